//! `verify` with an engine of the caller's own.

use kinetina::engine::{Analysis, Deck, Engine, EngineKind, EngineOptions, Feature, Sink};
use kinetina::verify::{VerifyOptions, verify_with};
use kinetina::{Result, Warning};

use crate::reference;

/// The built-in engine, on a deck in which every capacitor has this value.
struct Mine(&'static str);

impl Engine for Mine {
    fn name(&self) -> &str {
        "mine"
    }

    fn capacity(&self, _: Analysis) -> usize {
        1000
    }

    fn supports(&self, feature: Feature) -> bool {
        feature != Feature::Sheets
    }

    fn stream(&self, deck: &Deck, sink: &mut dyn Sink) -> Result<Vec<Warning>> {
        let text = deck.text().replace("s 0 1e-12", &format!("s 0 {}", self.0));
        let builtin = EngineKind::Builtin.open(&EngineOptions::default())?;
        builtin.stream(&Deck::from_text(text), sink)
    }
}

#[test]
fn a_sound_engine_passes_and_one_that_misreads_capacitors_fails() {
    let (line, options) = (reference("array.size=[12]"), VerifyOptions::default());
    let sound = verify_with(&line, &Mine("1p"), &options).unwrap();
    assert!(sound.pass && sound.checks.len() == 6, "{sound}");
    assert_eq!(
        (sound.engine, &*sound.engine_name),
        (EngineKind::Custom, "mine")
    );
    assert!(!verify_with(&line, &Mine("1.05p"), &options).unwrap().pass);
}

#[test]
fn an_engine_is_not_given_what_it_does_not_support() {
    let error = verify_with(&reference(""), &Mine("1p"), &VerifyOptions::default()).unwrap_err();
    assert!(
        error.message().contains("mine cannot simulate a sheet"),
        "{error}"
    );
}
