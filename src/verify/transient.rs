//! The behavioural model against the circuit and against the theory, in time.

use nalgebra::DMatrix;
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::ac::peak;
use super::equations::{Equations, neighbour};
use super::record::Samples;
use super::result::{Errors, largest_differences};
use super::session::{Session, Subject, lattices};
use crate::circuit::{Scope, bench, grid};
use crate::design::{Filter, Gains};
use crate::engine::Analysis;
use crate::progress::check_interrupt;
use crate::{Chip, Plane, Result, sensor};

const FRAMES: usize = 5;
/// For ideal components.
const TOLERANCE: f64 = 1e-3;
/// For transistors, whose offsets are left out.
const TRANSISTOR_TOLERANCE: f64 = 0.05;
/// The longest side of the array whose transient the theory works out with dense matrices.
const THEORY_SIDE: usize = 64;

/// A flicker, a moving wave and noise, which together stay within the swing.
fn test_signal(chip: &Chip) -> Vec<Plane> {
    let (array, swing) = (chip.array(), chip.circuit().swing.0);
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let frame = |time: usize| {
        Plane::from_fn(array.columns, array.rows, |x, y| {
            let flicker = (0.5 * time as f64).cos();
            let wave = (0.5 * x as f64 + 0.3 * y as f64 - 0.7 * time as f64).sin();
            (swing * (0.4 * flicker + 0.4 * wave + random.gen_range(-0.2..0.2))) as f32
        })
    };
    (0..FRAMES).map(frame).collect()
}

pub(super) fn samples(planes: &[Plane]) -> Samples {
    let volts = |&volts: &f32| Complex64::from(f64::from(volts));
    let of_plane = |plane: &Plane| plane.values().iter().map(volts).collect();
    planes.iter().map(of_plane).collect()
}

fn model(chip: &Chip, filter: &Filter, input: &[Plane]) -> Result<Samples> {
    check_interrupt()?;
    Ok(samples(&match chip.mismatch() {
        Some(_) if !chip.has_transistors() => {
            sensor::imperfect::node_voltages(chip, filter, input)?
        }
        _ => sensor::node_voltages(filter, chip.array().boundary, input)?,
    }))
}

/// Each node's largest difference once `found` is divided by `gain`, over the peak of `expected`.
pub(super) fn differences(found: &Samples, expected: &Samples, gain: f64) -> Vec<f64> {
    let scale = peak(expected);
    largest_differences(found, expected, |a, b| (a / gain - b).norm() / scale)
}

/// Each frame less the first.
fn changes(samples: &Samples) -> Samples {
    let change =
        |frame: &Vec<Complex64>| frame.iter().zip(&samples[0]).map(|(a, b)| a - b).collect();
    samples.iter().map(change).collect()
}

pub(super) fn check_circuit(session: &mut Session<'_>) -> Result<()> {
    let Some(chip) = &session.sized_for(Analysis::Tran, Scope::Bank)? else {
        return Ok(());
    };
    let mut input = test_signal(chip);
    let mut tolerance = TOLERANCE;
    if chip.has_transistors() {
        // From rest, so that the first frame gives each node's offset. At half the swing, since the
        // model is linear and the swing is where transistors stop being so.
        input = input.iter().map(|frame| frame.map(|v| v / 2.0)).collect();
        input[0].values_mut().fill(0.0);
        tolerance = TRANSISTOR_TOLERANCE;
    }
    let prefixes: Vec<String> = lattices(chip).map(|(_, it)| grid::prefix(it)).collect();
    let steps = bench::STEPS;
    let circuit = (chip, Scope::Bank, Subject::UnderTest);
    let recording = session.simulate(circuit, &prefixes, |netlist| {
        bench::transient(chip, FRAMES, steps, netlist);
        bench::drive_frames(chip, Scope::Bank, &input, netlist)
    })?;
    let recording = recording.require_frames(FRAMES)?;

    let mut errors = Errors::new(chip.array(), tolerance);
    for ((_, filter), prefix) in lattices(chip).zip(&prefixes) {
        let (circuit, model) = (recording.grid(prefix), model(chip, filter, &input)?);
        match chip.has_transistors() {
            true => errors.add(prefix, differences(&changes(circuit), &model, 1.0)),
            false => errors.add(prefix, differences(circuit, &model, 1.0)),
        }
    }
    let what = "time: the circuit against the behavioural model";
    let check = errors.into_check("circuit_transient", what);
    session.verification.add(check);
    Ok(())
}

pub(super) fn check_model(session: &mut Session<'_>) -> Result<()> {
    let array = session.chip.array();
    let [columns, rows] = [array.columns, array.rows].map(|side| side.min(THEORY_SIDE));
    let chip = &session.chip.with_mismatch(None)?.resized(columns, rows)?;
    let input = test_signal(chip);
    let mut errors = Errors::new(chip.array(), TOLERANCE);
    for (_, filter) in lattices(chip) {
        let theory = exact_transient(chip, filter, &samples(&input))?;
        let model = model(chip, filter, &input)?;
        errors.add(&grid::prefix(filter), differences(&model, &theory, 1.0));
    }
    let what = "time: the behavioural model against the theory";
    let check = errors.into_check("model_transient", what);
    session.verification.add(check);
    Ok(())
}

/// Solves τ ds/dt = e - G s for an input that is linear from each frame to the next:
///
/// ```text
/// s(t) = p(t) + exp(-G t / τ) (s(0) - p(0))        p(t) = G⁻¹ e(t) - τ G⁻² de/dt
/// ```
///
/// G is a sum over the axes, so its exponential is a product of two small ones.
fn exact_transient(chip: &Chip, filter: &Filter, input: &Samples) -> Result<Samples> {
    let equations = Equations::new(chip, filter);
    let settle = equations.solver(0.0)?;
    let settled: Samples = input.iter().map(|frame| settle(frame)).collect();
    if filter.tau == 0.0 {
        return Ok(settled);
    }
    let array = chip.array();
    let matrix = |values: &[Complex64]| {
        DMatrix::from_iterator(array.columns, array.rows, values.iter().map(|v| v.re))
    };
    let along_x = axis_decay(chip, filter, filter.x, array.columns);
    let along_y = match filter.y {
        Some(gains) => axis_decay(chip, filter, gains, array.rows).transpose(),
        None => DMatrix::identity(1, 1),
    };
    let spare: f64 = filter.axes().map(|gains| 2.0 - gains.sum().abs()).sum();
    let decay = (-(1.0 + filter.alpha * spare) / filter.tau).exp();

    let mut nodes = matrix(&settled[0]);
    let mut exact = vec![settled[0].clone()];
    for pair in settled.windows(2) {
        let [start, end] = [&pair[0], &pair[1]].map(|frame| matrix(frame));
        let lag = (matrix(&settle(&pair[1])) - matrix(&settle(&pair[0]))) * filter.tau;
        nodes = end - &lag + &along_x * (nodes - start + &lag) * &along_y * decay;
        exact.push(nodes.iter().map(Complex64::from).collect());
    }
    Ok(exact)
}

/// exp(α (a s[x-1] + b s[x+1] - |a + b| s) / τ), which neither overflows nor vanishes.
fn axis_decay(chip: &Chip, filter: &Filter, gains: Gains, length: usize) -> DMatrix<f64> {
    let mut links = DMatrix::from_diagonal_element(length, length, -gains.sum().abs());
    for node in 0..length {
        for (offset, gain) in [(-1, gains.a), (1, gains.b)] {
            if let Some(other) = neighbour(node, offset, length, chip.array().boundary) {
                links[(node, other)] += gain;
            }
        }
    }
    (links * (filter.alpha / filter.tau)).exp()
}
