//! The fast lattice against a plain one in f64, written from the circuit's equation.

use nalgebra::DMatrix;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::design::mismatch::{Branch, scramble};
use crate::sensor::choose_bank::bank_model;
use crate::spec::Boundary;
use crate::{ErrorKind, Spec};

const SWING: f32 = 0.02;

fn chip(settings: &str) -> Chip {
    let spec = Spec::parse("filter = { dbx = 0.25, dv = 20, v0 = 2 }").unwrap();
    let with = |spec: Spec, setting| spec.with(setting).unwrap();
    Chip::design(&settings.split_whitespace().fold(spec, with)).unwrap()
}

fn white_noise(array: &Array, frames: u64) -> Vec<Plane> {
    let frame = |frame| {
        Plane::from_fn(array.columns, array.rows, |x, y| {
            let bits = scramble(frame + 99, (y * 1000 + x) as u64);
            SWING * ((bits >> 40) as f32 / (1 << 23) as f32 - 1.0)
        })
    };
    (0..frames).map(frame).collect()
}

/// A transconductor: its node, where its + input is, its rate a frame, and its offset.
type Part = (usize, Plus, f64, f64);

#[derive(Clone, Copy)]
enum Plus {
    Input,
    Ground,
    Node(usize),
}

fn parts(chip: &Chip, filter: &Filter) -> Vec<Part> {
    let (array, draws) = (&chip.array, chip.mismatch().unwrap().draws(filter));
    let (columns, rows) = (array.columns as isize, array.rows as isize);
    let mut parts = Vec::new();
    for node in 0..array.pixels() {
        let (x, y) = (node % array.columns, node / array.columns);
        let neighbour = |dx: isize, dy: isize| {
            let (x, y) = (x as isize + dx, y as isize + dy);
            let wrapped = (x.rem_euclid(columns), y.rem_euclid(rows));
            match wrapped == (x, y) || array.boundary == Boundary::Ring {
                true => Plus::Node((wrapped.1 * columns + wrapped.0) as usize),
                false => Plus::Ground,
            }
        };
        let sides = [(-1, 0), (1, 0), (0, -1), (0, 1)].map(|(dx, dy)| neighbour(dx, dy));
        let pluses = [Plus::Input].into_iter().chain(sides).chain([Plus::Ground]);
        let tau = if filter.tau > 0.0 { filter.tau } else { 1.0 } * draws.capacitor(x, y);
        for (branch, plus) in Branch::ALL.into_iter().zip(pluses) {
            let part = draws.transconductor(branch, x, y);
            let rate = branch.weight(filter, array, x, y) * part.gain / tau;
            parts.push((node, plus, rate, part.offset));
        }
    }
    parts
}

/// The midpoint rule with small steps. A steady state is a long wait.
fn plain_voltages(chip: &Chip, filter: &Filter, inputs: &[Plane]) -> Vec<Vec<f64>> {
    let (parts, saturation) = (parts(chip, filter), chip.mismatch().unwrap().saturation);
    let moved = |base: &[f64], state: &[f64], ends: [&Plane; 2], time: f64, step: f64| {
        let mut next = base.to_vec();
        for &(node, plus, rate, offset) in &parts {
            let [from, to] = ends.map(|input| f64::from(input.values()[node]));
            let plus = match plus {
                Plus::Input => from + time * (to - from),
                Plus::Ground => 0.0,
                Plus::Node(other) => state[other],
            };
            let v = plus - state[node] + offset;
            next[node] += step * rate * saturation.map_or(v, |vs| vs * (v / vs).tanh());
        }
        next
    };
    let tau = if filter.tau > 0.0 { filter.tau } else { 1.0 };
    let safe_step = 0.3 * tau / (1.0 + 8.0 * filter.alpha);
    let mut state = vec![0.0; chip.array.pixels()];
    let at_frame = |index: usize| {
        let ends = [&inputs[index.saturating_sub(1)], &inputs[index]];
        if index > 0 && filter.tau > 0.0 {
            let steps = (1.0 / safe_step).ceil().max(200.0);
            for time in (0..steps as usize).map(|count| count as f64 / steps) {
                let middle = moved(&state, &state, ends, time, 0.5 / steps);
                state = moved(&state, &middle, ends, time + 0.5 / steps, 1.0 / steps);
            }
        } else {
            for _ in 0..(30.0 * tau / safe_step) as usize {
                state = moved(&state, &state, ends, 1.0, safe_step);
            }
        }
        state.clone()
    };
    (0..inputs.len()).map(at_frame).collect()
}

fn largest_gap(found: &Plane, expected: impl IntoIterator<Item = f64>) -> f64 {
    let gaps = found.values().iter().zip(expected);
    let gaps = gaps.map(|(&found, expected)| (f64::from(found) - expected).abs());
    gaps.max_by(f64::total_cmp).unwrap() / f64::from(SWING)
}

fn widened(plane: &Plane) -> impl Iterator<Item = f64> {
    plane.values().iter().map(|&value| f64::from(value))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn the_fast_lattice_is_the_plain_one(
        size in prop::sample::select(&["[2,2]", "[7,3]", "[3,5]", "[19,2]", "[21]"]),
        boundary in prop::sample::select(&["mirror", "ring", "grounded"]),
        tuning in prop::sample::select(&[
            "",
            "filter.dbx=0.15 filter.dv=3 filter.v0=3",
            "filter.dbx=0.25 filter.dv=2 filter.v0=4",
            "filter.dbx=0.2 filter.dv=3 filter.v0=5",
            "filter.dv=60 filter.dc_gain=1.3",
            "filter.dbx=0.1 filter.dv=10 filter.dc_gain=0.8",
        ]),
        saturation in prop::sample::select(&["", "mismatch.saturation=30mV"]),
        seed in 0..1000,
    ) {
        let chip = chip(&format!(
            "array.size={size} array.boundary={boundary} {tuning} {saturation} mismatch.gm=0.05 \
             mismatch.capacitor=0.05 mismatch.offset=2mV mismatch.seed={seed}"
        ));
        let inputs = white_noise(&chip.array, 3);
        let filters = &chip.banks[0].filters;
        for filter in [&filters[0], &filters[1], &filters[0].reference()] {
            let found = node_voltages(&chip, filter, &inputs).unwrap();
            for (found, expected) in found.iter().zip(plain_voltages(&chip, filter, &inputs)) {
                let gap = largest_gap(found, expected);
                prop_assert!(gap < 3e-4, "{}: {gap:e}", filter.name);
            }
        }
    }
}

#[test]
fn without_mismatch_it_is_the_ideal_lattice_at_full_size() {
    for tuning in ["", "filter.dbx=0.04 filter.dv=3 filter.v0=3"] {
        let chip = chip(&format!("array.size=[64,48] {tuning}"));
        let (inputs, filter) = (white_noise(&chip.array, 4), &chip.banks[0].filters[1]);
        let ideal = crate::sensor::node_voltages(filter, Boundary::Mirror, &inputs).unwrap();
        let found = node_voltages(&chip, filter, &inputs).unwrap();
        for (found, ideal) in found.iter().zip(&ideal) {
            assert!(largest_gap(found, widened(ideal)) < 5e-4);
        }
    }
}

fn bank_after(chip: &Chip, inputs: &[Plane]) -> ImperfectBank {
    let mut bank =
        ImperfectBank::new(chip, &chip.mismatch().unwrap(), &chip.banks[0], 0.5).unwrap();
    bank.settle(&inputs[0]).unwrap();
    for input in &inputs[1..] {
        bank.advance(input).unwrap();
    }
    bank
}

/// The null read-out lives on this difference, which is a small part of the signal.
#[test]
fn between_frames_its_differences_from_the_reference_are_those_of_the_ideal_bank() {
    for dv in [3, 30, 100] {
        let chip = chip(&format!(
            "array.size=[20,12] readout.kind=null filter.dv={dv} mismatch.gm=1e-12"
        ));
        let inputs = white_noise(&chip.array, 5);
        let mut ideal = bank_model(&chip.with_mismatch(None).unwrap(), 0, 1, 0.5).unwrap();
        ideal.settle(&inputs[0]).unwrap();
        inputs[1..].iter().for_each(|it| ideal.advance(it).unwrap());
        let [found, ideal] = [bank_after(&chip, &inputs).nodes(), ideal.nodes()]
            .map(|nodes| Plane::from_fn(20, 12, |x, y| nodes[9][(x, y)] - nodes[1][(x, y)]));
        let error = Plane::from_fn(20, 12, |x, y| found[(x, y)] - ideal[(x, y)]);
        assert!(error.rms() < 5e-3 * ideal.rms(), "{dv}: {error:?}");
    }
}

#[test]
fn auto_zero_leaves_only_the_residue() {
    let settings = "array.size=[40,40] mismatch.gm=0.035";
    let without_offsets = chip(settings);
    let inputs = white_noise(&without_offsets.array, 3);
    let clean = bank_after(&without_offsets, &inputs);
    for (auto_zero, squarer_offset) in [(true, 48e-6), (false, 2.4e-3)] {
        let offsets = format!("{settings} mismatch.offset=2.4mV mismatch.auto_zero={auto_zero}");
        let bank = bank_after(&chip(&offsets), &inputs);
        let gap = largest_gap(&bank.nodes()[0], widened(&clean.nodes()[0]));
        assert!(if auto_zero { gap < 1e-4 } else { gap > 0.1 }, "{gap}");
        let mut pedestal = Plane::new(40, 40);
        (0..40).for_each(|y| bank.square(0, y, pedestal.row_mut(y)));
        assert!((pedestal.map(f32::sqrt).rms() / squarer_offset - 1.0).abs() < 0.06);
    }
}

#[test]
fn noise_has_its_size_and_is_new_at_each_frame() {
    let chip = chip("array.size=[40,40] mismatch.noise=100uV");
    let dark = vec![Plane::new(40, 40); 3];
    let [first, second] = [2, 3].map(|count| bank_after(&chip, &dark[..count]).nodes[0].clone());
    let change = Plane::from_fn(40, 40, |x, y| first[(x, y)] - second[(x, y)]);
    assert!((first.rms() / 100e-6 - 1.0).abs() < 0.06);
    assert!((change.rms() / 141e-6 - 1.0).abs() < 0.06);
}

#[test]
fn stability_agrees_with_the_poles_of_a_small_ring() {
    let mut verdicts = [0, 0];
    for seed in 0..60 {
        let chip = chip(&format!(
            "array.size=[6] array.boundary=ring filter.dbx=0.15 filter.dv=3 filter.dc_gain=4 \
             mismatch.gm=0.6 mismatch.capacitor=0.1 mismatch.seed={seed}"
        ));
        let filter = &chip.banks[0].filters[0];
        let mut matrix = DMatrix::<f64>::zeros(6, 6);
        for (node, plus, rate, _) in parts(&chip, filter) {
            matrix[(node, node)] -= rate;
            if let Plus::Node(other) = plus {
                matrix[(node, other)] += rate;
            }
        }
        let poles = matrix.complex_eigenvalues();
        let is_stable = poles.iter().all(|pole| pole.re < 0.0);
        let lattice = Lattice::new(filter, &chip.array, &chip.mismatch().unwrap());
        let refusal = lattice.err().map(|error| error.kind());
        assert_eq!(
            refusal,
            (!is_stable).then_some(ErrorKind::Unstable),
            "{seed}: {poles}"
        );
        verdicts[usize::from(is_stable)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count >= 5), "{verdicts:?}");
}
