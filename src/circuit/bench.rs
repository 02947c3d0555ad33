//! Sources and analyses around a circuit.

use num_complex::Complex64;

use super::{Builder, Name, Number, Scope, Source, grid};
use crate::{Chip, Plane, Result};

/// The brightness about which the whole chip is driven in AC.
const GREY: f64 = 0.5;

/// Drives each input with `phasor(x, y)`: about the common mode, or about grey for the whole chip.
pub(crate) fn drive_ac(
    chip: &Chip,
    scope: Scope,
    phasor: impl Fn(usize, usize) -> Complex64,
    netlist: &mut Builder,
) -> Result<()> {
    let dc = match scope {
        Scope::Bank => chip.common_mode()?.0,
        Scope::Chip => GREY,
    };
    drive(chip, scope, netlist, |x, y| {
        let (magnitude, radians) = phasor(x, y).to_polar();
        Source::Ac {
            dc,
            magnitude,
            degrees: radians.to_degrees(),
        }
    });
    Ok(())
}

/// Drives each input with its pixel of `frames`, joined by straight lines: volts about the common
/// mode for the bank, and brightness for the whole chip.
pub(crate) fn drive_frames(
    chip: &Chip,
    scope: Scope,
    frames: &[Plane],
    netlist: &mut Builder,
) -> Result<()> {
    let offset = match scope {
        Scope::Bank => chip.common_mode()?.0,
        Scope::Chip => 0.0,
    };
    drive(chip, scope, netlist, |x, y| Source::Samples {
        step: chip.circuit().frame.0,
        offset,
        samples: frames.iter().map(|frame| frame[(x, y)]).collect(),
    });
    Ok(())
}

/// A source on each of the scope's inputs.
fn drive(
    chip: &Chip,
    scope: Scope,
    netlist: &mut Builder,
    source: impl Fn(usize, usize) -> Source,
) {
    netlist.top.comment("The bench's sources");
    for (x, y) in grid::pixels(chip.array()) {
        netlist
            .top
            .hold(Name::at(scope.input(), x, y), "0", source(x, y));
    }
}

/// Saves the voltage of `PREFIX_X_Y` at every pixel, for each of `prefixes`.
pub(crate) fn save(chip: &Chip, prefixes: &[impl AsRef<str>], netlist: &mut Builder) {
    for prefix in prefixes {
        let nets = grid::nets(chip.array(), prefix.as_ref());
        let voltages: Vec<String> = nets.map(|net| format!("v({net})")).collect();
        // ngspice joins continuation lines in quadratic time, so each line stands alone.
        for some in voltages.chunks(6) {
            netlist.command(format!(".save {}", some.join(" ")));
        }
    }
}

/// A transient over `frames` frames, with at least `steps` steps in each.
pub(crate) fn transient(chip: &Chip, frames: usize, steps: usize, netlist: &mut Builder) {
    let frame = chip.circuit().frame.0;
    let step = Number(frame / steps as f64);
    let stop = Number(frame * (frames - 1) as f64);
    netlist.command(format!(".tran {step} {stop} 0 {step}"));
}

/// An AC sweep from `lowest` hertz, with `points` points in each of its `decades`.
pub(crate) fn sweep(lowest: f64, decades: i32, points: usize, netlist: &mut Builder) {
    let [lowest, highest] = [lowest, lowest * 10f64.powi(decades)].map(Number);
    netlist.command(format!(".ac dec {points} {lowest} {highest}"));
}

/// Time steps per frame that keep ngspice's nodes within 1e-3, and its velocities well within 2%.
pub(crate) const STEPS: usize = 16;
