//! A kit with its models read, at one corner, temperature and supply.

use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::path::{Path, PathBuf};

use kinetina_spice::netlist::{Draws, Sizes};
use kinetina_spice::reader::{Cards, Wanted};
use sha2::{Digest, Sha256};

use super::bias::{self, Line};
use super::cells::{Cells, OTA_PORTS, RAILS, Sheet};
use super::{draws, passives};
use crate::circuit::{Block, Builder, Device, Number, Source, grid};
use crate::design::kit::{Devices, Kit, Library};
use crate::design::{Array, mismatch};
use crate::spec::units::Volts;
use crate::{Chip, Error, Result};

/// The temperature that biases are given for, in °C.
pub(crate) const ROOM: f64 = 27.0;

/// What can differ between two chips of one design, and between two days.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Conditions {
    pub corner: String,
    pub celsius: f64,
    /// In volts.
    pub supply: f64,
    /// Each capacitor over its design.
    pub capacitor: f64,
    /// Each bias over its design.
    pub bias: f64,
    /// The seed of the kit's mismatch, if that is on.
    pub seed: Option<u64>,
}

impl Conditions {
    /// Those that biases are calibrated at.
    pub fn typical(chip: &Chip, kit: &Kit) -> Self {
        Self {
            corner: kit.typical().into(),
            celsius: ROOM,
            supply: chip.rails(kit).0.0,
            capacitor: 1.0,
            bias: 1.0,
            seed: None,
        }
    }

    /// Those that the spec asks a netlist for.
    pub fn of(chip: &Chip) -> Result<Self> {
        let (kit, section) = (chip.kit()?, chip.process());
        let corner = section.corner.as_deref().and_then(|name| kit.corner(name));
        Ok(Self {
            corner: corner.unwrap_or(kit.typical()).into(),
            celsius: section.temperature.unwrap_or(ROOM),
            seed: section.mismatch.then(|| chip.seed()),
            ..Self::typical(chip, &kit)
        })
    }
}

impl fmt::Display for Conditions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (corner, celsius, supply) = (&self.corner, self.celsius, Volts(self.supply));
        write!(f, "at the corner {corner}, {celsius} °C and {supply}")?;
        match self.seed {
            Some(seed) => write!(f, ", with the kit's mismatch for the seed {seed}"),
            None => write!(f, ", with no mismatch"),
        }
    }
}

/// How a deck gets its models.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Models {
    /// By `.lib`, unless the kit says otherwise or ngspice could not read the deck that way.
    Linked,
    /// As an excerpt, which loads quickly.
    Quoted,
    /// As an excerpt, with each transistor's mismatch for this seed written in the deck, so that
    /// every simulator runs the same chip.
    Drawn(u64),
}

pub(crate) struct Process {
    pub kit: Kit,
    pub conditions: Conditions,
    pub cells: Cells,
    library: Library,
    cards: Cards,
    /// The name and the file of the user's own OTA.
    own_ota: Option<(String, Cards)>,
}

impl Process {
    pub fn open(chip: &Chip, conditions: Conditions) -> Result<Self> {
        Self::with_kit(chip, chip.kit()?, conditions)
    }

    pub fn with_kit(chip: &Chip, mut kit: Kit, conditions: Conditions) -> Result<Self> {
        if conditions.seed.is_some() && kit.models.mismatch_switch.is_none() {
            let cause = format!("the kit {} has no `models.mismatch_switch`", kit.name);
            let help = "spreads need the parameter that turns its mismatch on; `netlist`, \
                        `calibrate` and `verify` work without";
            return Err(chip.process_error("process.kit", cause).with_help(help));
        }
        let library = chip.library(&kit)?;
        let (path, built_in) = match &library {
            Library::File(path) => (path, None),
            Library::BuiltIn(text) => (&kit.models.library, Some(*text)),
        };
        let first: Vec<_> = kit
            .models
            .include
            .iter()
            .map(|it| path.with_file_name(it))
            .collect();
        let cards = Cards::read(&first, path, Some(&conditions.corner), built_in)?;
        refuse_commands(&cards, path)?;
        let lacks = |what: String, help: &str| {
            let cause = format!("its section {} defines no {what}", conditions.corner);
            Error::input(cause).in_file(path).with_help(help)
        };
        let mut kinds = [false; 2];
        let devices = [&mut kit.devices.nmos, &mut kit.devices.pmos];
        for (device, is_subcircuit) in devices.into_iter().zip(&mut kinds) {
            let names = Devices::spellings(device);
            let defined = |name: &String| Some((name.clone(), cards.is_subcircuit(name)?));
            let help = "name the library's own transistors under [devices] in a kit file";
            let found = names.iter().find_map(defined);
            (*device, *is_subcircuit) = found.ok_or_else(|| lacks(names.join(" or "), help))?;
        }
        // Setting a parameter that the models do not have would give chips that all match.
        let switch = kit.models.mismatch_switch.as_ref();
        if let Some(name) = switch.filter(|it| conditions.seed.is_some() && !cards.mentions(it)) {
            let help = "name the library's own parameter as `models.mismatch_switch` in a kit file";
            return Err(lacks(format!("parameter {name}"), help));
        }
        let own_ota = own_ota(chip)?;
        let own_name = own_ota.as_ref().map(|(name, _)| name.as_str());
        Ok(Self {
            cells: Cells::new(&kit, kinds, conditions.capacitor, own_name),
            own_ota,
            kit,
            conditions,
            library,
            cards,
        })
    }

    pub fn common_mode(&self) -> f64 {
        self.kit.common_mode.0 + (self.conditions.supply - self.kit.supply.0)
    }

    /// The model files that it has read.
    pub fn files(&self) -> Vec<PathBuf> {
        let own = self.own_ota.iter().flat_map(|(_, cards)| &cards.files);
        self.cards.files.iter().chain(own).cloned().collect()
    }

    /// Feeds a hash with the content of every model.
    pub fn hash(&self, hash: &mut Sha256) {
        hash.update(self.cards.text());
        hash.update(self.own_ota_text().unwrap_or_default());
    }

    fn own_ota_text(&self) -> Option<String> {
        self.own_ota.as_ref().map(|(_, cards)| cards.text())
    }

    /// Adds the supply, the common mode, and a source and a mirror's input for each bias.
    pub fn supply(&self, lines: &[Line], netlist: &mut Builder) {
        self.add_rails(&mut netlist.top);
        bias::add_sources(lines, self.conditions.bias, netlist);
        bias::add_diodes(lines, &self.cells, netlist);
    }

    pub fn add_rails(&self, top: &mut Block) {
        top.comment("The supply and the common mode");
        let supply = Device::VoltageSource(Source::dc(self.conditions.supply).into());
        top.add("dd", ["vdd", "0"], supply);
        top.ammeter("ss", ["vss", "0"]);
        top.hold("cm", "0", Source::dc(self.common_mode()));
    }

    /// Places a sheet of the bank, and tells the simulator where its nodes rest. Without that,
    /// Newton's method often cycles, and the fallback takes twenty times as long.
    pub fn place(&self, sheet: &Sheet, array: &Array, nets: [&str; 2], netlist: &mut Builder) {
        sheet.write(&self.cells, array, nets, netlist);
        self.guess(array, nets[1], netlist);
    }

    /// Says that the nets `STEM_X_Y` rest near the common mode.
    pub fn guess(&self, array: &Array, stem: &str, netlist: &mut Builder) {
        let rest = Number(self.common_mode());
        let guess = |net| format!("v({net})={rest}");
        let guesses: Vec<String> = grid::nets(array, stem).map(guess).collect();
        for some in guesses.chunks(4) {
            netlist.command(format!(".nodeset {}", some.join(" ")));
        }
    }

    /// Adds the options, and the models of the transistors that the netlist has by now.
    pub fn add_models(&self, models: Models, netlist: &mut Builder) {
        self.add_models_of(models, netlist.sizes(), netlist);
    }

    /// The same for transistors of these sizes, wherever they are.
    pub fn add_models_of(&self, models: Models, sizes: Sizes, netlist: &mut Builder) {
        let (kit, conditions) = (&self.kit, &self.conditions);
        netlist.preamble("* Foundries write for HSPICE. This setting is not needed, but loads their bins faster:");
        netlist.preamble("* ngspice: set ngbehavior=hsa");
        match (&self.library, models) {
            (Library::File(path), Models::Linked)
                if !kit.models.quote && !kit.has_own_passives && can_link(path) =>
            {
                for name in &kit.models.include {
                    netlist.include(path.with_file_name(name));
                }
                netlist.library(path, &conditions.corner);
            }
            _ => {
                netlist.preamble(
                    "* The part of the kit's models that this circuit uses, under the kit's own licence",
                );
                let mut excerpt = self.excerpt(sizes);
                if let Models::Drawn(seed) = models {
                    netlist.draws = Some(self.take_draws(&mut excerpt, seed));
                }
                netlist.preamble(excerpt);
                if kit.has_own_passives {
                    netlist.preamble(passives::equivalents(
                        kit,
                        conditions.celsius,
                        self.own_capacitor().is_some(),
                    ));
                }
            }
        }
        let is_on = f64::from(u8::from(conditions.seed.is_some()));
        let switch = kit.models.mismatch_switch.iter().map(|name| (name, &is_on));
        for (name, value) in kit.models.parameters.iter().chain(switch) {
            netlist.preamble(format!(".param {name}={}", Number(*value)));
        }
        // The defaults are of the size of these biases.
        netlist.preamble(".options gmin=1e-15 abstol=1e-16 pivtol=1e-19 itl4=100 method=gear");
        if let Some(seed) = conditions.seed {
            // ngspice takes a seed from 1 to 2³¹ - 1.
            let seed = 1 + seed.wrapping_sub(1) % (i32::MAX as u64);
            netlist.preamble(format!(".options seed={seed}"));
        }
        if conditions.celsius != ROOM {
            netlist.preamble(format!(".temp {}", Number(conditions.celsius)));
        }
        if let Some(text) = self.own_ota_text() {
            netlist.preamble(format!("\n* From process.ota_file\n{text}"));
        }
    }

    /// The kit's capacitor, if a netlist uses it and the library has it.
    fn own_capacitor(&self) -> Option<&String> {
        let device = self.kit.capacitor.device.as_ref();
        device.filter(|it| self.kit.has_own_passives && self.cards.is_subcircuit(it) == Some(true))
    }

    /// The devices that a deck takes from the library.
    fn devices(&self) -> impl Iterator<Item = &String> {
        let devices = &self.kit.devices;
        [&devices.nmos, &devices.pmos]
            .into_iter()
            .chain(self.own_capacitor())
    }

    /// Makes the devices in `excerpt` take their random numbers as parameters.
    fn take_draws(&self, excerpt: &mut String, seed: u64) -> Draws {
        let mut parameters = BTreeMap::new();
        for device in self.devices() {
            parameters.entry(device.clone()).or_insert_with(|| {
                let names;
                (*excerpt, names) = draws::expose(excerpt, device);
                names
            });
        }
        Draws {
            parameters,
            seed,
            normal: mismatch::normal,
        }
    }

    fn excerpt(&self, mut sizes: Sizes) -> String {
        let devices = &self.kit.devices;
        let mut names = self
            .devices()
            .map(|it| it.to_lowercase())
            .collect::<HashSet<_>>();
        if let Some((_, cards)) = &self.own_ota {
            names.extend(cards.words());
            // A device whose sizes cannot be read keeps all its bins.
            sizes.retain(|device, known| cards.sizes(device).map(|it| known.extend(it)).is_some());
        }
        for length in sizes.values_mut().flatten().flatten() {
            *length *= 1e-6 / devices.micrometre();
        }
        self.cards.excerpt(Wanted {
            names,
            sizes,
            overrides: &self.kit.models.excerpt_overrides,
        })
    }
}

/// ngspice cannot read a `.lib` line whose path has a space, even in quotes.
fn can_link(path: &Path) -> bool {
    let is_plain = |c: char| c.is_ascii_graphic() && !"\"';$".contains(c);
    path.to_str().is_some_and(|path| path.chars().all(is_plain))
}

fn refuse_commands(cards: &Cards, path: &Path) -> Result<()> {
    let Some(command) = cards.command() else {
        return Ok(());
    };
    let error = Error::input("it has a command, where only models and subcircuits belong");
    let excerpt: String = command.chars().take(80).collect();
    Err(error.in_file(path).with_excerpt(excerpt))
}

fn own_ota(chip: &Chip) -> Result<Option<(String, Cards)>> {
    let Some(path) = chip.ota_file()? else {
        return Ok(None);
    };
    let cards = Cards::read(&[], &path, None, None)?;
    let ports = [&OTA_PORTS[..], &RAILS].concat();
    refuse_commands(&cards, &path)?;
    let wanted = chip.process().ota.as_deref().map(str::to_lowercase);
    let fits = |(name, pins): &(String, usize)| {
        *pins == ports.len() && wanted.as_ref().is_none_or(|wanted| wanted == name)
    };
    let fitting: Vec<String> = cards.subcircuits().filter(fits).map(|it| it.0).collect();
    let (cause, help) = match (&fitting[..], wanted) {
        ([name], _) => return Ok(Some((name.clone(), cards))),
        ([], name) => (
            format!(
                "it has no subcircuit {}with six pins",
                name.map_or(String::new(), |it| it + " ")
            ),
            format!("an OTA starts `.subckt NAME {}`", ports.join(" ")),
        ),
        (names, _) => (
            format!("the OTA could be any of {}", names.join(", ")),
            "name one with process.ota".into(),
        ),
    };
    Err(Error::input(cause).in_file(path).with_help(help))
}
