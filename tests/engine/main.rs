//! The engines, the decks that they read and the files that they write.

#[path = "../common/mod.rs"]
mod common;

mod against_ngspice;
mod closed_forms;
mod currents;
mod dialects;
mod files;
mod fuzz;
mod includes;
mod libraries;
mod limits;
mod many_sources;
mod ngspice;
mod nonlinear;
mod parameters;
mod random;
mod refusals;
mod scripts;
#[cfg(feature = "spice21")]
mod spice21;

use kinetina::engine::{Analysis, Deck, EngineKind, EngineOptions, Plot, Results};
use kinetina::{Error, Result};

/// `builtin`, and then ngspice unless it is absent.
fn engines() -> impl Iterator<Item = EngineKind> {
    let ngspice = common::has_program("ngspice").then_some(EngineKind::Ngspice);
    [EngineKind::Builtin].into_iter().chain(ngspice)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, what: &str) {
    let is_near = (found / expected - 1.0).abs() < 1e-6;
    assert!(is_near, "{found}, not {expected}: {what}");
}

/// Asserts that the only warning holds `text`; if that is empty, that there is none.
#[track_caller]
fn assert_warns(results: &Results, text: &str) {
    let is_right = match results.warnings() {
        [] => text.is_empty(),
        [only] => !text.is_empty() && only.message.contains(text),
        _ => false,
    };
    assert!(is_right, "{:?}, not {text:?}", results.warnings());
}

/// Removes the folder in which a failure of ngspice has left a deck that had no file.
fn remove_evidence(error: &Error) {
    if let Some(folder) = error.file().and_then(|deck| deck.parent()) {
        assert!(folder.join("ngspice.log").is_file());
        std::fs::remove_dir_all(folder).unwrap();
    }
}

/// Runs a deck whose first statement, on line 2, is the first of `body`.
fn run_on(engine: EngineKind, body: &str) -> Result<Results> {
    let deck = Deck::from_text(format!("title\n{body}\n.end\n"));
    engine.open(&EngineOptions::default())?.run(&deck)
}

#[track_caller]
fn solved(engine: EngineKind, body: &str) -> Results {
    run_on(engine, body).unwrap_or_else(|error| panic!("{engine}: {error}\n{body}"))
}

#[track_caller]
fn builtin(body: &str, analysis: Analysis) -> Plot {
    let results = solved(EngineKind::Builtin, body);
    results.plot(analysis).unwrap().clone()
}

#[track_caller]
fn refusal(body: &str) -> Error {
    match run_on(EngineKind::Builtin, body) {
        Ok(_) => panic!("this ran: {body:.400}"),
        Err(error) => error,
    }
}

/// Asserts that each of `found`'s vectors is `expected`'s, to within `tolerance` of the largest
/// voltage or current. A transient is compared at `found`'s times.
#[track_caller]
fn assert_agree(found: &Plot, expected: &Plot, tolerance: f64, deck: &str) {
    let is_transient = found.header().analysis() == Analysis::Tran;
    if !is_transient {
        assert_eq!(found.scale().len(), expected.scale().len(), "{deck}");
        for (at, expected) in found.scale().iter().zip(expected.scale()) {
            assert!(
                (at - expected).abs() <= 1e-9 * at,
                "{at}, {expected}\n{deck}"
            );
        }
    }
    let names = found.header().vectors();
    assert!(!names.is_empty() && !found.scale().is_empty());
    for kind in ["v(", "i("] {
        let names = names.iter().filter(|name| name.starts_with(kind));
        let (mut peak, mut worst) = (0.0_f64, (0.0, "", 0.0));
        for name in names {
            let reference = match is_transient {
                true => {
                    let samples = expected.sample(name, found.scale()).unwrap();
                    samples.into_iter().map(Into::into).collect()
                }
                false => expected.complex(name).unwrap(),
            };
            let pairs = found.complex(name).unwrap().into_iter().zip(reference);
            for ((value, reference), &at) in pairs.zip(found.scale()) {
                peak = peak.max(reference.norm());
                let error = (value - reference).norm();
                if error > worst.0 || error.is_nan() {
                    worst = (error, name, at);
                }
            }
        }
        let is_near = worst.0 <= tolerance * peak + 1e-15;
        assert!(is_near, "{worst:?} against a peak of {peak}\n{deck}");
    }
}
