//! What the page shows of the flow: a short film, and one pixel's components.

use std::f64::consts::TAU;

use serde::Serialize;

use super::controls::Controls;
use crate::evaluate::{DoubtLog, GlobalMotion, score};
use crate::media::picture::{arrow_grid, overlay_image, top_speed};
use crate::plot::{Chart, encode_png};
use crate::report::embedded;
use crate::report::theory::evenly;
use crate::sensor::Sensor;
use crate::stimulus::{Scene, Stimulus};
use crate::{Chip, Estimate, FlowModel, FrameSource, Plane, Request, Result, Warning, within};

const SCENE_SIZE: [usize; 2] = [96, 72];
const SCENE_FRAMES: usize = 21;
const MOST_SPEED: f64 = 16.0;
/// The direction of a scene's motion, in radians.
const HEADING: f64 = 0.4;
/// Along the longer side.
const ARROWS: usize = 16;
/// Above this aperture, the components are those of a contour.
const CONTOUR: f32 = 0.5;

#[derive(Serialize)]
pub(super) struct Film {
    /// The columns and rows of each picture. A line's is a band.
    size: [u32; 2],
    frames: Vec<Frame>,
    scale: String,
    warnings: Vec<Warning>,
}

#[derive(Serialize)]
struct Frame {
    picture: String,
    /// An SVG path, in the picture's pixels.
    arrows: String,
    caption: String,
}

#[derive(Serialize)]
pub(super) struct Components {
    picture: String,
    caption: String,
    /// Each one's direction in degrees, and its length in pixels a frame.
    components: Vec<[f64; 2]>,
}

/// None for the user's clip.
fn scene(controls: &Controls, chip: &Chip) -> Result<Option<Scene>> {
    let (name, speed) = (controls.choice("scene"), controls.speed());
    if name == "clip" {
        return Ok(None);
    }
    within("`speed`", speed, 0.0..=MOST_SPEED)?;
    let mut stimulus = Stimulus::new(name.parse()?)
        .size(SCENE_SIZE[0], SCENE_SIZE[1])
        .frames(SCENE_FRAMES);
    (stimulus.spin, stimulus.growth) = (speed * stimulus.spin, speed * stimulus.growth);
    if stimulus.velocity != [0.0; 2] {
        stimulus = stimulus.velocity(speed * HEADING.cos(), speed * HEADING.sin());
    }
    if chip.array().is_line {
        stimulus = stimulus.one_row().velocity(speed, 0.0);
    }
    stimulus.scene().map(Some)
}

fn source<'a>(scene: &'a Option<Scene>, clip: &'a [Plane]) -> Box<dyn FrameSource + 'a> {
    match scene {
        Some(scene) => Box::new(scene.play()),
        None => Box::new(clip.iter()),
    }
}

pub(super) fn film(controls: &Controls) -> Result<Film> {
    let (chip, clip) = (controls.chip()?, &controls.explorer.clip);
    let (scene, mut estimates, mut doubts) =
        (scene(controls, &chip)?, Vec::new(), DoubtLog::default());
    Sensor::new(&chip)?.run(
        &mut *source(&scene, clip),
        Request::all(),
        &mut |index, estimate| {
            doubts.add(index, estimate.doubts);
            estimates.push(estimate.clone());
            Ok(())
        },
    )?;
    let middle = estimates.len() / 2;
    let top = top_speed(
        &scene
            .as_ref()
            .map_or_else(|| estimates[middle].flow.clone(), |it| it.truth(middle)),
    );
    let mut size = [0; 2];
    let frame = |(index, estimate): (usize, &Estimate)| {
        let light = scene
            .as_ref()
            .map_or_else(|| clip[index].clone(), |it| it.frame(index));
        let picture = overlay_image(&estimate.flow, Some(&light), top);
        size = picture.dimensions().into();
        let GlobalMotion { vx, vy, .. } = GlobalMotion::of(estimate);
        let error = scene
            .as_ref()
            .and_then(|it| score(&estimate.flow, &it.truth(index)).ok());
        let error = error.map_or(String::new(), |it| {
            format!("; angular error {:.1}°", it.aae)
        });
        Frame {
            arrows: arrow_grid(&estimate.flow, top, ARROWS)
                .1
                .into_iter()
                .map(arrow_path)
                .collect(),
            picture: embedded("image/png", encode_png(&picture)),
            caption: format!("Frame {index}: mean velocity ({vx:.2}, {vy:.2}){error}"),
        }
    };
    let frames = estimates.iter().enumerate().map(frame).collect();
    Ok(Film {
        size,
        frames,
        scale: format!("Hue is direction. Full colour is {top:.1} pixels a frame."),
        warnings: doubts.warnings(&|index| format!("frame {index}")),
    })
}

fn arrow_path(((x, y), (dx, dy)): ((f64, f64), (f64, f64))) -> String {
    let barb = |side: f64| format!("l{:.2} {:.2}", -0.3 * dx + side * dy, -0.3 * dy - side * dx);
    let (x, y) = (x + 0.5, y + 0.5);
    format!(
        "M{x} {y}l{dx:.2} {dy:.2}{}M{:.2} {:.2}{}",
        barb(0.18),
        x + dx,
        y + dy,
        barb(-0.18)
    )
}

/// As in the paper's figure 5. `x`, `y` and `frame` are clamped to the film.
pub(super) fn components(controls: &Controls) -> Result<Components> {
    let (chip, clip) = (controls.chip()?, &controls.explorer.clip);
    let scene = scene(controls, &chip)?;
    let index = |key: &str, count: usize| {
        controls
            .number(key)
            .map_or(count / 2, |it| it as usize)
            .min(count - 1)
    };
    let frame = index(
        "frame",
        scene.as_ref().map_or(clip.len(), Scene::frame_count) - 1,
    );
    let running = Sensor::new(&chip)?.run_to(
        &mut *source(&scene, clip),
        Request::at(frame),
        &mut |_, _| Ok(()),
    )?;
    let (estimate, (width, height)) = (running.estimate(), running.estimate().flow.size());
    let (x, y) = (index("x", width), index("y", height));
    let (components, [vx, vy]) = (
        running.components([x, y]),
        estimate.flow.at(x, y).map(f64::from),
    );
    let truth = scene
        .map(|it| it.truth(frame).at(x, y).map(f64::from))
        .filter(|it| it[0].is_finite());
    let reach = 1.8
        * vx.hypot(vy)
            .max(truth.map_or(0.0, |it| it[0].hypot(it[1])))
            .max(0.2);
    let tip = |&[degrees, length]: &[f64; 2]| {
        let (sin, cos) = degrees.to_radians().sin_cos();
        ((0.0, 0.0), (length * cos, length * sin))
    };
    let is_contour = estimate.aperture[(x, y)] > CONTOUR;
    let guide: Vec<(f64, f64)> = if is_contour {
        [-9.0, 9.0]
            .map(|along| (vx - along * vy, vy + along * vx))
            .into()
    } else {
        let radius = vx.hypot(vy) / 2.0;
        evenly(0.0, TAU, 90)
            .map(|at| (vx / 2.0 + radius * at.cos(), vy / 2.0 + radius * at.sin()))
            .collect()
    };
    let chart = Chart::new(
        &format!("The components at ({x}, {y}) in frame {frame}"),
        "vx (pixels/frame)",
        "vy (pixels/frame)",
    )
    .arrows("components", components.iter().map(tip))
    .points("flow", [(vx, vy)])
    .points(truth.map_or("", |_| "true"), truth.map(|[x, y]| (x, y)))
    .dashed("", guide)
    .gray();
    let chart = chart
        .x_range(-reach, reach)
        .y_range(-reach, reach)
        .y_down()
        .equal_scales()
        .size(480, 460);
    let caption = match (components.len(), is_contour) {
        (4, true) => {
            "A contour: the four tips lie on a line, and only the motion across it can be seen."
        }
        (4, false) => {
            "No aperture problem is flagged. On an isotropic texture, the four tips lie on a circle through the origin."
        }
        _ => "It takes the four components of a bank of nine to tell a contour from a texture.",
    };
    Ok(Components {
        picture: embedded("image/png", chart.png()),
        caption: caption.into(),
        components,
    })
}
