//! What the checks share: the engine, the circuit under test, and how large an array to take.

use super::edited::EditedNetlist;
use super::record::{Recorder, Recording};
use super::{Verification, VerifyOptions};
use crate::circuit::{self, Biases, Builder, Scope, bench};
use crate::decode::{DecodeOptions, flows_of};
use crate::design::Filter;
use crate::engine::{Analysis, Deck, Engine, EngineKind, EngineOptions, Feature};
use crate::export::{self, Bench, Light, NetlistOptions, circuit_for};
use crate::sensor::bank_inputs;
use crate::{Chip, Error, Flow, Plane, Result, add_new};

/// The most pixels of a line and of a sheet that is not linear, unless the user brings a netlist.
struct Limits {
    transistors: [usize; 2],
    /// In ideal components.
    whole_chip: [usize; 2],
}

impl Limits {
    const BUILTIN: Self = Self {
        transistors: [32, 8 * 8],
        whole_chip: [1024, 32 * 32],
    };
    /// What ngspice can finish.
    const OTHERS: Self = Self {
        transistors: [16, 4 * 4],
        whole_chip: [64, 10 * 10],
    };
}

/// Whether the chip's bank holds only resistors, capacitors and linear sources.
pub(super) fn is_linear(chip: &Chip) -> bool {
    let saturates = chip.mismatch().is_some_and(|it| it.saturation.is_some());
    !saturates && !chip.has_transistors()
}

/// What the chip's netlist of this scope asks of an engine, and how a message names each.
fn features(chip: &Chip, scope: Scope) -> impl Iterator<Item = (Feature, &'static str)> {
    let mut needed = Vec::new();
    if chip.has_transistors() {
        needed.push((Feature::Transistors, "transistors"));
    } else if !is_linear(chip) {
        needed.push((Feature::BehaviouralSources, "transconductors that saturate"));
    }
    if scope == Scope::Chip {
        let what = "the whole chip's squarers and read-out";
        needed.push((Feature::BehaviouralSources, what));
    }
    if !chip.array().is_line {
        needed.push((Feature::Sheets, "a sheet: it checks lines only"));
    }
    needed.into_iter()
}

/// The built-in engine, unless only ngspice can simulate the chip.
pub(super) fn default_engine(chip: &Chip, scope: Scope) -> Result<EngineKind> {
    let builtin = EngineKind::Builtin.open(&EngineOptions::default())?;
    let is_able = features(chip, scope).all(|(feature, _)| builtin.supports(feature));
    Ok(if is_able {
        EngineKind::Builtin
    } else {
        EngineKind::Ngspice
    })
}

/// Every filter and reference sheet, each with the index of its bank.
pub(super) fn lattices(chip: &Chip) -> impl Iterator<Item = (usize, &Filter)> {
    let banks = chip.banks().iter().enumerate();
    banks.flat_map(|(index, bank)| bank.lattices().map(move |filter| (index, filter)))
}

/// The chip with at most `pixels` pixels, and as near to square as its own size allows.
pub(super) fn shrunk(chip: &Chip, pixels: usize) -> Result<Chip> {
    let array = chip.array();
    if array.pixels() <= pixels {
        return Ok(chip.clone());
    }
    let shorter = array.columns.min(array.rows).min(pixels.isqrt().max(2));
    let longer = (pixels / shorter).max(2);
    match array.columns >= array.rows {
        true => chip.resized(longer, shorter),
        false => chip.resized(shorter, longer),
    }
}

/// Which circuit to simulate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Subject {
    /// The user's netlist if there is one, and else the generated one.
    UnderTest,
    Generated,
    /// The generated retinas, with nothing after them.
    Retinas,
}

pub(super) struct Session<'a> {
    pub chip: &'a Chip,
    pub verification: Verification,
    /// The scope of the user's netlist, or else the bank: where the checks of nodes drive it.
    pub node_scope: Scope,
    /// What sets the retinas' gains in a generated netlist of the whole chip.
    pub light: Light,
    engine: &'a dyn Engine,
    edited: Option<EditedNetlist>,
    biases: Option<Biases>,
}

impl<'a> Session<'a> {
    pub fn open(
        chip: &'a Chip,
        engine: &'a dyn Engine,
        options: &VerifyOptions,
        verification: Verification,
    ) -> Result<Self> {
        check_engine(chip, engine, options.scope)?;
        circuit::check(&shrunk(chip, 4)?, options.scope)?;
        let read = |path| {
            if chip.is_scanned() && options.scope == Scope::Chip {
                let error =
                    Error::input("the whole netlist of a scanned chip is checked through its pins");
                return Err(
                    error.with_help("run it with `kinetina simulate`, and then `kinetina decode`")
                );
            }
            circuit::check(chip, options.scope)?;
            EditedNetlist::read(path, chip, options.scope)
        };
        let edited = options.netlist.as_deref().map(read).transpose()?;
        Ok(Self {
            chip,
            verification,
            node_scope: edited.as_ref().map_or(Scope::Bank, |_| options.scope),
            light: Light::default(),
            engine,
            edited,
            biases: crate::silicon::biases(chip)?,
        })
    }

    pub fn has_edited_netlist(&self) -> bool {
        self.edited.is_some()
    }

    pub fn supports(&self, feature: Feature) -> bool {
        self.engine.supports(feature)
    }

    pub fn can(&self, analysis: Analysis) -> bool {
        self.engine.capacity(analysis) > 0
    }

    pub fn note(&mut self, note: impl Into<String>) {
        add_new(&mut self.verification.notes, [note.into()]);
    }

    /// The chip at the size at which the engine can take it through `analysis`, if it can at all.
    pub fn sized_for(&mut self, analysis: Analysis, scope: Scope) -> Result<Option<Chip>> {
        let (chip, engine) = (self.chip, self.engine.name().to_owned());
        let cells = self.engine.capacity(analysis).min(circuit::max_cells(chip));
        if cells == 0 {
            self.note(format!(
                "{engine} has no {analysis} analysis, so that was left out."
            ));
            return Ok(None);
        }
        if self.edited.is_some() {
            return Ok(Some(chip.clone()));
        }
        let axis = chip.array().axes() - 1;
        let limits = match self.verification.engine {
            EngineKind::Builtin => Limits::BUILTIN,
            _ => Limits::OTHERS,
        };
        let pixels = match (chip.has_transistors(), scope) {
            (true, _) => limits.transistors[axis],
            (false, Scope::Chip) => limits.whole_chip[axis],
            (false, _) if is_linear(chip) => cells / lattices(chip).count(),
            (false, _) => cells / lattices(chip).count() / 8,
        };
        let smaller = shrunk(chip, pixels)?;
        let (whole, part) = (chip.array(), smaller.array());
        if part != whole {
            let what = match scope {
                Scope::Bank => format!("{analysis} analysis"),
                Scope::Chip => "whole chip".into(),
            };
            self.note(format!(
                "{} x {} is too large for {engine}, so the {what} was checked on a smaller array, {} x {}.",
                whole.columns, whole.rows, part.columns, part.rows
            ));
        }
        Ok(Some(smaller))
    }

    /// The flow of each scan of a scanned chip's own netlist, which is shown these frames.
    pub fn decode(&mut self, chip: &Chip, frames: &[Plane]) -> Result<Vec<Flow>> {
        let options = NetlistOptions {
            scope: Scope::Chip,
            bench: Bench::Tran,
            light: Light::Frames(frames.to_vec()),
            wave: None,
        };
        let deck = Deck::from_text(export::netlist(chip, &options)?.to_string());
        let options = DecodeOptions {
            fading: true,
            ..DecodeOptions::default()
        };
        let (flows, _, warnings) =
            flows_of(chip, &options, |sink| self.engine.stream(&deck, sink))?;
        add_new(&mut self.verification.warnings, warnings);
        Ok(flows)
    }

    /// Simulates the circuit with the sources and analysis that `add_bench` gives it, and records
    /// the nets `PREFIX_X_Y` of each of `prefixes`.
    pub fn simulate(
        &mut self,
        (chip, scope, subject): (&Chip, Scope, Subject),
        prefixes: &[String],
        add_bench: impl FnOnce(&mut Builder) -> Result<()>,
    ) -> Result<Recording> {
        let edited = self
            .edited
            .as_ref()
            .filter(|_| subject == Subject::UnderTest);
        let mut netlist = match edited {
            Some(_) => Builder::new("The bench of `verify`"),
            None => {
                let frames = (scope == Scope::Chip).then(|| self.light.frames(chip));
                let frames = frames.transpose()?.unwrap_or_default();
                match subject {
                    Subject::Retinas => circuit::retinas(chip, &bank_inputs(chip, &frames)?.gains),
                    _ => circuit_for(chip, scope, self.biases.as_ref(), &frames)?,
                }
            }
        };
        add_bench(&mut netlist)?;
        bench::save(chip, prefixes, &mut netlist);
        netlist.command(".end");
        let text = netlist.finish()?.to_string();
        let deck = match edited {
            Some(edited) => edited.with_bench(text),
            None => Deck::from_text(text),
        };

        let mut recorder = Recorder::new(chip, prefixes);
        let outcome = self.engine.stream(&deck, &mut recorder);
        let warnings = outcome.map_err(|error| match edited {
            Some(edited) => edited.locate(error),
            None => error,
        })?;
        add_new(&mut self.verification.warnings, warnings);
        recorder.finish()
    }
}

fn check_engine(chip: &Chip, engine: &dyn Engine, scope: Scope) -> Result<()> {
    let Some((_, obstacle)) = features(chip, scope).find(|(it, _)| !engine.supports(*it)) else {
        return Ok(());
    };
    let error = Error::input(format!(
        "the engine {} cannot simulate {obstacle}",
        engine.name()
    ));
    Err(error.with_help(format!("use --engine {}", default_engine(chip, scope)?)))
}
