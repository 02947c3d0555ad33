//! The circuit against the theory, in AC.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustfft::FftDirection;

use super::Check;
use super::equations::Equations;
use super::record::{Recording, Samples};
use super::result::{Errors, largest_differences};
use super::session::{Session, Subject, is_linear, lattices};
use crate::analysis::{Frequency, exact_gain};
use crate::circuit::{Scope, bench, grid, stages};
use crate::design::{Array, Filter};
use crate::engine::Analysis;
use crate::fourier::fft;
use crate::progress::Progress;
use crate::spec::{Boundary, keys};
use crate::{Chip, Result};

/// For ideal components.
const TOLERANCE: f64 = 1e-6;
/// For a line and for a sheet of transistors.
const TRANSISTOR_TOLERANCES: [f64; 2] = [0.03, 0.05];
/// Between two simulations of a circuit that is not linear, whose operating points are inexact.
const NONLINEAR_TOLERANCE: f64 = 1e-3;
/// The fraction of the input below which rounding would exceed the tolerance for ideal components.
const LEAST_SCALE: f64 = 1e-5;
/// The highest frequency at which transistors are checked, in cycles a frame.
const TRANSISTOR_BAND: f64 = 2.0;

fn tolerance(chip: &Chip) -> f64 {
    match chip.has_transistors() {
        true => TRANSISTOR_TOLERANCES[chip.array().axes() - 1],
        false => TOLERANCE,
    }
}

/// Drives the inputs with `input` at a tenth of the filters' corner frequency, at it, and at ten
/// times it. So a resistor shows at the first and a capacitor at the last.
fn sweep(
    session: &mut Session<'_>,
    (chip, scope, subject): (&Chip, Scope, Subject),
    input: &[Complex64],
    points_per_decade: usize,
) -> Result<Recording> {
    let mut highest = 10.0 / (TAU * chip.banks()[0].filters()[0].tau);
    if chip.has_transistors() {
        highest = highest.min(TRANSISTOR_BAND);
    }
    let lowest_hertz = highest / 100.0 / chip.circuit().frame.0;
    let mut prefixes: Vec<String> = lattices(chip).map(|(_, it)| grid::prefix(it)).collect();
    if scope == Scope::Chip {
        prefixes.extend(chip.banks().iter().map(stages::bank_input));
    }
    session.simulate((chip, scope, subject), &prefixes, |netlist| {
        bench::sweep(lowest_hertz, 2, points_per_decade, netlist);
        let columns = chip.array().columns;
        bench::drive_ac(chip, scope, |x, y| input[y * columns + x], netlist)
    })
}

/// A small ring's answer to one driven node is, once transformed, H at each of its wavenumbers.
pub(super) fn check_transfer_function(session: &mut Session<'_>) -> Result<()> {
    let ideal = session.chip.with_mismatch(None)?;
    let ring = ideal.with(keys::array::BOUNDARY, Boundary::Ring)?;
    let ring = match (ring.array().is_line, ring.has_transistors()) {
        (true, _) => ring.resized(16, 1)?,
        (false, true) => ring.resized(4, 4)?,
        (false, false) => ring.resized(8, 8)?,
    };
    let array = ring.array();
    let mut input = vec![Complex64::ZERO; array.pixels()];
    input[0] = Complex64::ONE;
    let points = if ring.has_transistors() { 4 } else { 1 };
    let circuit = (&ring, Scope::Bank, Subject::Generated);
    let recording = sweep(session, circuit, &input, points)?;

    let mut error: f64 = 0.0;
    for (_, filter) in lattices(&ring) {
        let answers = recording.grid(&grid::prefix(filter));
        for (&ft, answer) in recording.scale.iter().zip(answers) {
            for ((x, y), gain) in grid::pixels(array).zip(spectrum(answer, array)) {
                let (fx, fy) = (
                    x as f64 / array.columns as f64,
                    y as f64 / array.rows as f64,
                );
                let exact = exact_gain(filter, Frequency::new(fx, fy, ft));
                error = error.max((gain - exact).norm() / filter.tuning().dc_gain);
            }
        }
    }
    let what = "AC: a ring of the cells against the exact H";
    let check = Check::new("transfer_function", what, error, tolerance(&ring), array);
    session.verification.add(check);
    Ok(())
}

/// The discrete Fourier transform along both axes.
fn spectrum(values: &[Complex64], array: &Array) -> Vec<Complex64> {
    let mut values = values.to_vec();
    for (length, count) in [(array.columns, array.rows), (array.rows, array.columns)] {
        for line in values.chunks_mut(length) {
            fft(line, FftDirection::Forward);
        }
        let transposed = (0..values.len()).map(|at| values[at % count * length + at / count]);
        values = transposed.collect();
    }
    values
}

/// Drives the array with 1 V plus half a volt of random phase at each pixel, so that every node and
/// every link carries a signal, and compares each node with the theory.
pub(super) fn check_nodes(session: &mut Session<'_>) -> Result<()> {
    let scope = session.node_scope;
    let Some(chip) = &session.sized_for(Analysis::Ac, scope)? else {
        return Ok(());
    };
    // Offsets move each part of such a chip to an operating point that the theory does not know.
    let has_theory = is_linear(chip) || chip.mismatch().is_none();
    if !has_theory {
        session.note("The theory has no AC answer for mismatched components that saturate.");
        if !session.has_edited_netlist() {
            return Ok(());
        }
    }
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let phasor = |_| 1.0 + Complex64::from_polar(0.5, random.gen_range(0.0..TAU));
    let input: Vec<Complex64> = (0..chip.array().pixels()).map(phasor).collect();
    let recording = sweep(session, (chip, scope, Subject::UnderTest), &input, 1)?;
    let inputs: Vec<Samples> = (chip.banks().iter())
        .map(|bank| match scope {
            Scope::Bank => vec![input.clone(); recording.scale.len()],
            Scope::Chip => recording.grid(&stages::bank_input(bank)).clone(),
        })
        .collect();
    let measured = Measured {
        chip,
        recording,
        inputs,
    };
    if has_theory {
        session.verification.add(measured.against_theory()?);
    }
    let (what, errors) = if is_linear(chip) {
        let errors = measured.imbalance(TOLERANCE, |bank, _, _| measured.inputs[bank].clone());
        ("AC: each node's own equation", errors)
    } else if session.has_edited_netlist() {
        let generated = sweep(session, (chip, scope, Subject::Generated), &input, 1)?;
        let needs = |_, filter: &Filter, law: &Equations| needed_input(&generated, filter, law);
        let what = "AC: each node against the generated netlist's";
        (what, measured.imbalance(NONLINEAR_TOLERANCE, needs))
    } else {
        return Ok(());
    };
    let verification = &mut session.verification;
    (verification.faulty_nodes, verification.faulty_node_count) = errors.faults();
    verification.add(errors.into_check("node_equations", what));
    Ok(())
}

/// A sweep's results, and each bank's input at each frequency.
struct Measured<'a> {
    chip: &'a Chip,
    recording: Recording,
    inputs: Vec<Samples>,
}

impl Measured<'_> {
    fn against_theory(&self) -> Result<Check> {
        let (chip, frequencies) = (self.chip, &self.recording.scale);
        let mut errors = Errors::new(chip.array(), tolerance(chip));
        let steps = lattices(chip).count() * frequencies.len();
        let progress = Progress::new("solving the theory", Some(steps));
        for (bank, filter) in lattices(chip) {
            let equations = Equations::new(chip, filter);
            let solve = |(&frequency, input): (&f64, &Vec<Complex64>)| {
                progress.step()?;
                Ok(equations.solver(frequency)?(input))
            };
            let theory = frequencies.iter().zip(&self.inputs[bank]).map(solve);
            let theory: Samples = theory.collect::<Result<_>>()?;
            let prefix = grid::prefix(filter);
            let scale = peak(&theory);
            let relative = |a: Complex64, b: Complex64| (a - b).norm() / scale;
            let circuit = self.recording.grid(&prefix);
            errors.add(&prefix, largest_differences(circuit, &theory, relative));
        }
        Ok(errors.into_check("circuit_ac", "AC: the circuit against the theory"))
    }

    /// A wrong part shifts the voltages all around it, but breaks the equation of its own node only.
    /// So this compares the input that each node's voltages call for with the `expected` one.
    fn imbalance(
        &self,
        tolerance: f64,
        expected: impl Fn(usize, &Filter, &Equations) -> Samples,
    ) -> Errors {
        let mut errors = Errors::new(self.chip.array(), tolerance);
        for (bank, filter) in lattices(self.chip) {
            let equations = Equations::new(self.chip, filter);
            let needed = needed_input(&self.recording, filter, &equations);
            // A fault's current goes with its node's voltage, which grounded edges can make tiny.
            let input = peak(&self.inputs[bank]);
            let output = peak(self.recording.grid(&grid::prefix(filter)));
            let scale = if is_linear(self.chip) {
                output.max(LEAST_SCALE * input).min(input)
            } else {
                input
            };
            let relative = |a: Complex64, b: Complex64| (a - b).norm() / scale;
            let expected = expected(bank, filter, &equations);
            let differences = largest_differences(&needed, &expected, relative);
            errors.add(&grid::prefix(filter), differences);
        }
        errors
    }
}

fn needed_input(recording: &Recording, filter: &Filter, equations: &Equations) -> Samples {
    let points = recording
        .scale
        .iter()
        .zip(recording.grid(&grid::prefix(filter)));
    let needed = points.map(|(&frequency, nodes)| equations.input_for(frequency, nodes));
    needed.collect()
}

pub(super) fn peak(samples: &Samples) -> f64 {
    let sizes = samples.iter().flatten().map(|value| value.norm());
    sizes.fold(0.0, f64::max)
}
