//! The retina's circuit against the theory in AC, and against the behavioural model in time.
//!
//! A fixed gain is whatever suited the clip that a netlist was made for, so it is fitted.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::record::Samples;
use super::result::Errors;
use super::session::{Session, Subject, shrunk};
use super::transient::{differences, samples};
use crate::analysis::{Frequency, retina_gain};
use crate::circuit::{Scope, bench, grid, stages};
use crate::design::Bank;
use crate::engine::{Analysis, Feature};
use crate::export::Light;
use crate::sensor::bank_inputs;
use crate::{Chip, Result};

const AC_TOLERANCE: f64 = 1e-5;
/// The model takes sub-steps, and the simulator time steps.
const TIME_TOLERANCE: f64 = 5e-3;
const MOST_PIXELS: usize = 12 * 12;
const FRAMES: usize = 5;
/// The cosines that are driven, as fractions of the highest frequency along x and y.
const WAVES: [[f64; 2]; 5] = [[0.0, 0.0], [0.1, 0.0], [0.3, 0.2], [0.0, 0.6], [0.9, 0.7]];

/// A retina with capacitors or an adapting gain is always checked, and one with a logarithm or a
/// leak along with the whole chip.
pub(super) fn check(session: &mut Session<'_>, scope: Scope) -> Result<()> {
    let (chip, retina) = (session.chip, &session.chip.banks()[0].retina);
    let is_shaped = chip.logarithm().is_some() || retina.horizontal_leak > 0.0;
    let is_wanted = retina.has_memory() || scope == Scope::Chip && is_shaped;
    let is_edited = session.has_edited_netlist();
    if !is_wanted || chip.has_transistors() || is_edited && scope == Scope::Bank {
        return Ok(());
    }
    let is_behavioural = chip.logarithm().is_some() || retina.gain_tau.is_some();
    if is_behavioural && !session.supports(Feature::BehaviouralSources) {
        session.note("This engine has no behavioural sources, so the retina was left out.");
        return Ok(());
    }
    let (chip, subject) = match is_edited {
        true => (chip.clone(), Subject::UnderTest),
        false => (shrunk(chip, MOST_PIXELS)?, Subject::Retinas),
    };
    if session.can(Analysis::Ac) {
        check_waves(session, &chip, subject)?;
    }
    if session.can(Analysis::Tran) {
        check_frames(session, &chip, subject)?;
    }
    Ok(())
}

fn outputs(chip: &Chip) -> Vec<String> {
    chip.banks().iter().map(stages::bank_input).collect()
}

/// A sheet that ends at the array's edge passes each of the array's cosines as an endless one would.
fn check_waves(session: &mut Session<'_>, chip: &Chip, subject: Subject) -> Result<()> {
    let array = chip.array();
    let waves = WAVES.map(|[x, y]| {
        let half_cycles = |part: f64, side: usize| (part * (side - 1) as f64).ceil() / side as f64;
        [half_cycles(x, array.columns), half_cycles(y, array.rows)]
    });
    let sum = |x: usize, y: usize, gain: &dyn Fn([f64; 2]) -> Complex64| -> Complex64 {
        let wave = |(index, &[kx, ky]): (usize, &[f64; 2])| {
            let shape = (PI * kx * (x as f64 + 0.5)).cos() * (PI * ky * (y as f64 + 0.5)).cos();
            Complex64::cis(index as f64) * shape * gain([kx / 2.0, ky / 2.0])
        };
        waves.iter().enumerate().map(wave).sum()
    };
    let retina = &chip.banks()[0].retina;
    let slowest = retina.horizontal_tau.max(retina.photoreceptor_tau);
    let corner = 1.0 / (TAU * chip.circuit().frame.0 * if slowest > 0.0 { slowest } else { 1.0 });
    let recording = session.simulate((chip, Scope::Chip, subject), &outputs(chip), |netlist| {
        bench::sweep(corner / 10.0, 3, 1, netlist);
        let light = |x, y| sum(x, y, &|_| Complex64::ONE);
        bench::drive_ac(chip, Scope::Chip, light, netlist)
    })?;
    let theory = |bank: &Bank, ft: f64| {
        let gain = |[fx, fy]: [f64; 2]| retina_gain(chip, bank, Frequency::new(fx, fy, ft));
        grid::pixels(array).map(|(x, y)| sum(x, y, &gain)).collect()
    };
    let mut errors = Errors::new(array, AC_TOLERANCE);
    for (bank, net) in chip.banks().iter().zip(outputs(chip)) {
        let theory: Samples = recording.scale.iter().map(|&ft| theory(bank, ft)).collect();
        let circuit = recording.grid(&net);
        errors.add(&net, differences(circuit, &theory, gain(circuit, &theory)));
    }
    let what = "AC: the retina against the theory";
    let check = errors.into_check("retina_ac", what);
    session.verification.add(check);
    Ok(())
}

fn check_frames(session: &mut Session<'_>, chip: &Chip, subject: Subject) -> Result<()> {
    let scene = Light::texture().seen_by(chip.array()).scene()?;
    // Light that changes shows a logarithm from a straight line, and makes a gain adapt.
    let lit = |at: usize| scene.frame(at).map(|it| it * (1.0 - 0.15 * at as f32));
    let frames: Vec<_> = (0..FRAMES).map(lit).collect();
    let recording = session.simulate((chip, Scope::Chip, subject), &outputs(chip), |netlist| {
        bench::transient(chip, FRAMES, 4 * bench::STEPS, netlist);
        bench::drive_frames(chip, Scope::Chip, &frames, netlist)
    })?;
    let recording = recording.require_frames(FRAMES)?;
    let mut errors = Errors::new(chip.array(), TIME_TOLERANCE);
    let models = bank_inputs(chip, &frames)?.signals;
    for ((bank, net), model) in chip.banks().iter().zip(outputs(chip)).zip(models) {
        let (circuit, model) = (recording.grid(&net), samples(&model));
        let gain = (bank.retina.gain_tau).map_or_else(|| gain(circuit, &model), |_| 1.0);
        errors.add(&net, differences(circuit, &model, gain));
    }
    let what = "time: the retina against the behavioural model";
    let check = errors.into_check("retina_transient", what);
    session.verification.add(check);
    Ok(())
}

/// The positive factor that gives `expected` the size of `found`.
fn gain(found: &Samples, expected: &Samples) -> f64 {
    let power = |it: &Samples| it.iter().flatten().map(Complex64::norm_sqr).sum::<f64>();
    (power(found) / power(expected)).sqrt()
}
