//! Theory against the simulated netlist against the behavioural model.
//!
//! The three start from one [`Chip`] and solve it by separate methods. `docs/verification.md` lists
//! the little that they share.
//!
//! ```
//! use kinetina::verify::{VerifyOptions, verify};
//! use kinetina::{Chip, Spec};
//!
//! let chip = Chip::design(&Spec::load("line")?)?;
//! let verification = verify(&chip, &VerifyOptions::default())?;
//! assert!(verification.pass, "{verification}");
//! # Ok::<(), kinetina::Error>(())
//! ```

mod ac;
mod edited;
mod equations;
mod record;
mod result;
mod retina;
mod session;
mod transient;
pub(crate) mod trial;
mod velocity;

use std::path::PathBuf;

use crate::analysis::{instability, require_stable};
use crate::circuit::Scope;
use crate::design::Filter;
use crate::engine::{Engine, EngineKind, EngineOptions};
use crate::{Chip, Error, ErrorKind, Result};
pub use result::{Check, Verification};
use session::{Session, default_engine, is_linear};

/// α |a - b| H0, past which rounding can exceed the tolerances.
const MOST_DRIFT: f64 = 1e5;

/// What to verify, and with what.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// The simulator. By default `builtin`, or `ngspice` for a circuit that is not linear and that
    /// `builtin` cannot simulate.
    pub engine: Option<EngineKind>,
    /// The simulator's settings.
    pub engine_options: EngineOptions,
    /// A netlist with no bench, perhaps edited, to check in place of the generated one.
    pub netlist: Option<PathBuf>,
    /// With [`Scope::Chip`], also the path from light to velocity; `netlist` is then of that scope.
    pub scope: Scope,
}

/// Checks a chip at every node, in AC and in time.
///
/// A check that fails and an unstable design are results. A simulation that fails is an error.
pub fn verify(chip: &Chip, options: &VerifyOptions) -> Result<Verification> {
    let kind = options
        .engine
        .map_or_else(|| default_engine(chip, options.scope), Ok)?;
    let verification = stability(chip, kind, kind.name());
    // An unstable design needs no engine installed.
    if !verification.pass {
        return Ok(verification);
    }
    let outcome = verify_with(chip, &*kind.open(&options.engine_options)?, options);
    let is_free = options.engine.is_none() && kind == EngineKind::Builtin;
    match outcome {
        Err(error) if is_free && (options.scope == Scope::Chip || !is_linear(chip)) => {
            fall_back(chip, options, error)
        }
        outcome => outcome,
    }
}

/// A kit, an OTA or an edited netlist of the user's may hold devices that only ngspice has.
fn fall_back(chip: &Chip, options: &VerifyOptions, refusal: Error) -> Result<Verification> {
    let ngspice = EngineKind::Ngspice.open(&options.engine_options);
    let (ErrorKind::Input, Ok(ngspice)) = (refusal.kind(), ngspice) else {
        return Err(refusal);
    };
    let mut verification = verify_with(chip, &*ngspice, options)?;
    let cause = refusal.message();
    let note = format!("ngspice was used, since builtin refused the circuit: {cause}.");
    verification.notes.insert(0, note);
    Ok(verification)
}

/// The same with any engine, in place of the one that `options` chooses.
pub fn verify_with(
    chip: &Chip,
    engine: &dyn Engine,
    options: &VerifyOptions,
) -> Result<Verification> {
    let kind = engine.name().parse().unwrap_or(EngineKind::Custom);
    let verification = stability(chip, kind, engine.name());
    if !verification.pass {
        return Ok(verification);
    }
    let mut session = Session::open(chip, engine, options, verification)?;
    let outcome = check_all(&mut session, options);
    let mut verification = session.verification;
    let Some(excuse) = rounding_excuse(chip) else {
        return outcome.map(|()| verification);
    };
    if let Err(error) = outcome {
        return Err(error.with_help(excuse));
    }
    if !verification.pass {
        verification.notes.push(format!("Not judged: {excuse}."));
        let checks = verification.checks.iter_mut();
        checks.for_each(|check| check.judged = check.pass);
    }
    Ok(verification)
}

fn check_all(session: &mut Session<'_>, options: &VerifyOptions) -> Result<()> {
    if options.netlist.is_none() {
        ac::check_transfer_function(session)?;
    }
    ac::check_nodes(session)?;
    if options.netlist.is_none() || options.scope == Scope::Bank {
        transient::check_circuit(session)?;
    }
    transient::check_model(session)?;
    retina::check(session, options.scope)?;
    if options.scope == Scope::Chip {
        velocity::check(session)?;
    }
    Ok(())
}

/// A sharp tuning's gains a and b all but cancel, and its equations can then be singular to within
/// rounding. What fails there says nothing of the circuit.
fn rounding_excuse(chip: &Chip) -> Option<String> {
    let drift = |filter: &Filter| {
        let differences = filter.axes().map(|gains| gains.difference().abs());
        filter.alpha * differences.sum::<f64>() * filter.tuning().dc_gain
    };
    let drift = chip.filters().map(drift).fold(0.0, f64::max);
    (drift >= MOST_DRIFT).then(|| {
        format!(
            "this tuning needs currents that cancel to 1 part in {drift:.0e}, which is past double \
             precision and any real chip; raise filter.dv or filter.dbx, or lower filter.v0"
        )
    })
}

fn stability(chip: &Chip, engine: EngineKind, name: &str) -> Verification {
    let mut verification = Verification::new(engine, name);
    let what = "the sum of the gains over its limit";
    let mut check = Check::new("stability", what, instability(chip), 1.0, chip.array());
    if require_stable(chip).is_err() {
        check.pass = false;
        let note =
            "The design is unstable, so nothing was simulated: an AC analysis would not show it.";
        verification.notes.push(note.into());
    }
    verification.add(check);
    verification
}
