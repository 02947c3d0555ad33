//! Each tuned stage against the plain stencil, on seeded noise, at every node.

use kinetina::{Chip, Estimate, Plane, Request};
use proptest::prelude::*;
use rand::{Rng, SeedableRng};

use crate::plain::{Grid, plus, widen};
use crate::{common, model, spec, stage};

const FRAMES: usize = 3;

fn noise(grid: Grid, seed: u64) -> Vec<Plane> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let frame = |_| Plane::from_fn(grid.width, grid.height, |_, _| random.r#gen());
    (0..FRAMES).map(frame).collect()
}

/// The first frame is shown twice, so that each frame has an estimate that ends on it.
fn estimates(words: &str, frames: &[Plane]) -> Vec<Estimate> {
    let (clip, mut all) = ([&frames[..1], frames].concat(), Vec::new());
    let mut keep = |_, estimate: &Estimate| {
        all.push(estimate.clone());
        Ok(())
    };
    let request = Request::all().with_stages();
    model(words)
        .run(&mut clip.iter(), request, &mut keep)
        .unwrap();
    all
}

#[track_caller]
fn assert_close(tuned: &Plane, plain: &[f64], tolerance: f64, what: &str) {
    let peak = |values: &[f64]| values.iter().fold(0.0, |most: f64, v| most.max(v.abs()));
    let error = peak(&plus(&widen(tuned), -1.0, plain)) / peak(plain);
    assert!(error < tolerance, "{what}: off by {error:e} of its peak");
}

fn check_bank(words: &str, grid: Grid, instant: f64, seed: u64) {
    check_bank_to(1e-3, words, grid, instant, seed);
}

fn check_bank_to(tolerance: f64, words: &str, grid: Grid, instant: f64, seed: u64) {
    let words = format!("{words} array.boundary={}", grid.boundary);
    let chip = Chip::design(&spec(&words)).unwrap();
    let seen = estimates(&words, &noise(grid, seed));
    let inputs: Vec<_> = seen.iter().map(|e| widen(stage(e, "retina"))).collect();
    for filter in chip.banks()[0].lattices() {
        let mut nodes = grid.rest(filter, &inputs[0]);
        for (index, pair) in inputs.windows(2).enumerate() {
            let until = if index + 2 == FRAMES { instant } else { 1.0 };
            grid.advance(filter, &mut nodes, [&pair[0], &pair[1]], until);
        }
        let name = format!("filter_{}", filter.name);
        assert_close(stage(&seen[FRAMES - 1], &name), &nodes, tolerance, &name);
    }
}

fn check_sheets(grid: Grid, horizontal: f64, pooling: [f64; 2], seed: u64) {
    let [first, second] = pooling;
    let words = format!(
        "five retina.photoreceptors=[0.4,1.5] retina.horizontal={horizontal} \
         pooling.sheets=[{first},{second}]"
    );
    let frames = noise(grid, seed);
    let seen = &estimates(&words, &frames)[FRAMES - 1];
    let retina = |frame: &Plane| {
        let centre = grid.sheets(&[0.4, 1.5], &widen(frame));
        plus(&centre, -1.0, &grid.sheets(&[horizontal], &centre))
    };
    let power = retina(&frames[0]).iter().map(|v| v * v).sum::<f64>();
    let gain = 0.02 / 3.0 / (power / (grid.width * grid.height) as f64).sqrt();
    let volts: Vec<_> = retina(&frames[FRAMES - 1])
        .iter()
        .map(|v| v * gain)
        .collect();
    assert_close(stage(seen, "retina"), &volts, 1e-3, "the retina");
    let squares = widen(&stage(seen, "filter_090").map(|node| node * node));
    let pooled = grid.sheets(&pooling, &squares);
    assert_close(stage(seen, "energy_090"), &pooled, 2e-3, "the pooling");
}

fn grids() -> impl Strategy<Value = Grid> {
    let boundary = prop::sample::select(vec!["mirror", "ring", "grounded"]);
    (3..37usize, 3..14usize, boundary).prop_map(|(width, height, boundary)| Grid {
        width,
        height,
        boundary,
    })
}

proptest! {
    #![proptest_config(common::seeded(10))]

    #[test]
    fn a_bank_follows_the_plain_stencil(
        grid in grids(), dbx in 0.12..0.45, dv in 2.5..12.0, v0 in 0.5..3.0, seed: u64,
    ) {
        let words = format!("five filter.dbx={dbx} filter.dv={dv} filter.v0={v0}");
        check_bank(&words, grid, 1.0, seed);
    }

    #[test]
    fn a_strobed_bank_follows_it_between_frames(
        grid in grids(), dv in 3.0..30.0, instant in 0.3..1.0, seed: u64,
    ) {
        let words = format!("chip retina.response=linear filter.dv={dv} readout.instant={instant}");
        check_bank(&words, grid, instant, seed);
    }

    #[test]
    fn a_line_follows_it(grid in grids(), seed: u64) {
        check_bank("line", Grid { height: 1, ..grid }, 1.0, seed);
    }

    #[test]
    fn sheets_follow_it(grid in grids(), first in 0.1..4.0, power in -1.0..3.0f64, seed: u64) {
        check_sheets(grid, 3.0, [first, 10f64.powf(power)], seed);
    }
}

/// From 100 pixels a side, a series is shortened by what its retina takes out.
#[test]
fn a_shortened_series_follows_it_on_white_noise_up_to_the_edges() {
    let grid = Grid {
        width: 103,
        height: 100,
        boundary: "mirror",
    };
    for retina in ["[0.4,0.4]", "[1.1,1.1,1.1,1.1] filter.v0=3"] {
        check_bank_to(
            2e-4,
            &format!("chip retina.photoreceptors={retina}"),
            grid,
            0.53,
            1,
        );
    }
}

#[test]
fn tiles_and_coarse_grids_leave_no_seam() {
    let grid = |width, height, boundary| Grid {
        width,
        height,
        boundary,
    };
    check_bank("five", grid(701, 5, "mirror"), 1.0, 1);
    check_bank("five", grid(337, 41, "grounded"), 1.0, 2);
    check_sheets(grid(347, 71, "mirror"), 3.0, [200.0, 300.0], 3);
    check_sheets(grid(45, 19, "mirror"), 400.0, [0.3, 0.5], 4);
}
