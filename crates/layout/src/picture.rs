//! A window on a cell, painted a layer at a time.

use crate::rules::{PLATES, STRAPS};
use crate::{Cell, Layer, Rect, Rules};

/// How far up the layers a picture goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// Wells, diffusion, poly, contacts and the routed metals.
    Wires,
    /// The capacitors and the power rings too.
    Capacitors,
    /// The shield too.
    Shield,
}

/// From the bottom: each layer, its colour and its opacity.
fn palette(rules: &Rules, depth: Depth) -> Vec<(Layer, [u8; 3], f32)> {
    let (layers, metals) = (&rules.layers, &rules.metals);
    let mut palette = vec![
        (layers.well, [250, 235, 170], 1.0),
        (layers.tap, [150, 110, 60], 1.0),
        (layers.diffusion, [70, 170, 90], 1.0),
        (layers.poly, [238, 130, 120], 0.9),
        (metals[0].layer, [90, 90, 110], 0.6),
        (metals[0].via, [0, 0, 0], 1.0),
        (metals[1].layer, [30, 90, 230], 0.75),
        (metals[2].layer, [190, 50, 200], 0.65),
        (metals[1].via, [255, 255, 255], 0.9),
        (metals[2].via, [0, 0, 0], 0.9),
    ];
    if depth != Depth::Wires {
        palette.extend([
            (metals[PLATES].layer, [0, 150, 160], 0.45),
            (layers.capacitor[0], [150, 230, 230], 0.45),
        ]);
        palette.extend((rules.shield() != STRAPS).then_some((
            metals[STRAPS].layer,
            [60, 40, 120],
            0.9,
        )));
    }
    palette.extend((depth == Depth::Shield).then_some((
        metals[rules.shield()].layer,
        [50, 55, 70],
        0.4,
    )));
    palette
}

/// The rows of an RGB picture of this size, from the top.
pub fn paint(
    rules: &Rules,
    cell: &Cell,
    window: Rect,
    [width, height]: [usize; 2],
    depth: Depth,
) -> Vec<u8> {
    let scale = width as f64 / f64::from(window.size()[0]);
    let mut colours = vec![[255.0f32; 3]; width * height];
    for (layer, colour, opacity) in palette(rules, depth) {
        let mut cover = vec![0.0f32; width * height];
        let on_layer = |cell: &Cell| -> Vec<Rect> {
            cell.shapes
                .iter()
                .filter(|it| it.0 == layer)
                .map(|it| it.1)
                .collect()
        };
        let mut add = |rect: &Rect, at| {
            let Rect(low, high) = rect.shifted(at);
            let [left, right] = [low[0], high[0]]
                .map(|it| (f64::from(it - window.0[0]) * scale).clamp(0.0, width as f64));
            let [top, bottom] = [high[1], low[1]]
                .map(|it| (f64::from(window.1[1] - it) * scale).clamp(0.0, height as f64));
            let overlap = |at: usize, low: f64, high: f64| {
                (high.min(at as f64 + 1.0) - low.max(at as f64)) as f32
            };
            for y in top as usize..bottom.ceil() as usize {
                for x in left as usize..right.ceil() as usize {
                    cover[y * width + x] += overlap(x, left, right) * overlap(y, top, bottom);
                }
            }
        };
        on_layer(cell).iter().for_each(|it| add(it, [0; 2]));
        for copies in cell.children.chunk_by(|a, b| a.0.name == b.0.name) {
            let rects = on_layer(&copies[0].0);
            copies
                .iter()
                .for_each(|(_, at)| rects.iter().for_each(|it| add(it, *at)));
        }
        for (below, cover) in colours.iter_mut().zip(cover) {
            *below = [0, 1, 2].map(|it| {
                below[it] + (f32::from(colour[it]) - below[it]) * opacity * cover.min(1.0)
            });
        }
    }
    colours
        .into_iter()
        .flatten()
        .map(|it| it.round() as u8)
        .collect()
}
