//! The multigrid solver against the sheets' equations, relaxed a node at a time in `f64`.

use rand::{Rng, SeedableRng};

use super::*;

fn random_sheets(width: usize, height: usize) -> FillIn {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64((width * height) as u64);
    let mut sheets = FillIn::new(width, height);
    let network = &mut sheets.network;
    for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
        let [gx, gy, noise, right, down] = [(); 5].map(|()| random.gen_range(-1.0..1.0f32));
        let along = if 2 * x < width { gx } else { gy - gx } + 0.2 * noise;
        let values = [
            gx * gx + 0.01,
            gx * gy,
            gy * gy + 0.01,
            gx * along,
            gy * along,
        ];
        let planes = network.conductance.iter_mut().chain(&mut network.current);
        planes
            .zip(values)
            .for_each(|(plane, value)| plane[(x, y)] = value);
        network.links[0][(x, y)] = if x + 1 < width { 2.0 + right } else { 0.0 };
        network.links[1][(x, y)] = if y + 1 < height { 2.0 + down } else { 0.0 };
    }
    sheets
}

fn fill(tolerance: f64) -> Fill {
    Fill {
        resumes: false,
        weight: 1.0,
        knee: 0.1,
        edge: f64::INFINITY,
        guide: Vec::new(),
        tolerance,
    }
}

fn plain_rest(network: &Network, knee: f64) -> Vec<[f64; 2]> {
    let (width, height) = network.size();
    let count = width * height;
    let mut v = vec![[0.0f64; 2]; count];
    for at in (0..300 * count).map(|turn| turn % count) {
        let value = |plane: &Plane| f64::from(plane.values()[at]);
        let [mut xx, xy, mut yy] = network.conductance.each_ref().map(value);
        let [mut bx, mut by] = network.current.each_ref().map(value);
        for (links, offset) in network.links.iter().zip([1, width]) {
            let others = [at.wrapping_sub(offset), at + offset];
            for other in others.into_iter().filter(|&other| other < count) {
                let gap = (v[other][0] - v[at][0]).hypot(v[other][1] - v[at][1]);
                let g = f64::from(links.values()[at.min(other)]) / (gap / knee).hypot(1.0);
                (xx, yy, bx, by) = (xx + g, yy + g, bx + g * v[other][0], by + g * v[other][1]);
            }
        }
        v[at] = [yy * bx - xy * by, xx * by - xy * bx].map(|top| top / (xx * yy - xy * xy));
    }
    v
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let solved = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let mut flow = Flow::new(333, 301);
        pool.unwrap()
            .install(|| random_sheets(333, 301).solve(&fill(1e-2), &mut flow));
        flow
    };
    assert!([2, 3, 7].map(solved).iter().all(|flow| *flow == solved(1)));
}

#[test]
fn multigrid_finds_where_the_sheets_come_to_rest() {
    let fill = fill(1e-6);
    for (width, height) in [(3, 1), (41, 1), (2, 9), (7, 5), (33, 18), (251, 67)] {
        let (mut sheets, mut flow) = (random_sheets(width, height), Flow::new(width, height));
        sheets.solve(&fill, &mut flow);
        for (at, plain) in plain_rest(&sheets.network, fill.knee)
            .into_iter()
            .enumerate()
        {
            let [u, v] = flow.at(at % width, at / width).map(f64::from);
            let error = (u - plain[0]).hypot(v - plain[1]);
            assert!(error < 2e-3, "{width} x {height}, node {at}: {error}");
        }
    }
}
