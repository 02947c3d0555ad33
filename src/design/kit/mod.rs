//! Process kits: what a kit file says, and where its models are. `docs/kits.md` has the format.

mod file;
mod locate;
mod signoff;

use std::path::{Path, PathBuf};

use super::Chip;
use super::resolve::Resolver;
use crate::spec::document::{Document, suggestion};
use crate::spec::units::Volts;
use crate::{Error, Result};
pub(crate) use file::{Devices, Kit, Size};
pub(crate) use locate::Library;
pub(crate) use signoff::SignOff;

const BUILT_IN: [(&str, &str); 3] = [
    ("generic", include_str!("../../../kits/generic.toml")),
    ("sky130", include_str!("../../../kits/sky130.toml")),
    ("gf180mcu", include_str!("../../../kits/gf180mcu.toml")),
];

impl Kit {
    /// The kit of this name that comes with the program.
    pub(crate) fn built_in(name: &str) -> Option<Self> {
        let is_named = |(known, _): &(&str, &str)| known.eq_ignore_ascii_case(name.trim());
        let (name, text) = BUILT_IN.into_iter().find(is_named)?;
        let kit = Document::parse(text, Path::new(name)).and_then(|it| Self::read(&it, None));
        Some(kit.expect("a built-in kit is valid"))
    }
}

impl Chip {
    /// The kit that its spec names. The kit's models need not be installed.
    pub(crate) fn kit(&self) -> Result<Kit> {
        let mut kit = self.named_kit()?;
        if self.is_scanned() {
            (kit.sizes.tail, kit.sizes.mirror) = (kit.sizes.slow_tail, kit.sizes.slow_mirror);
            kit.has_own_passives = true;
        }
        Ok(kit)
    }

    fn named_kit(&self) -> Result<Kit> {
        let name = self.process.kit.as_deref().unwrap_or("generic");
        if let Some(kit) = Kit::built_in(name) {
            return Ok(kit);
        }
        let path = self.process_path("process.kit", Path::new(name))?;
        if !path.is_file() {
            let cause = format!("{name:?} is neither a built-in kit nor a kit file");
            let help = suggestion(name, &BUILT_IN.map(|(name, _)| name));
            return Err(self.process_error("process.kit", cause).with_help(help));
        }
        Kit::read(&Document::read(&path)?, Some(path))
    }

    /// Finds the models of its kit.
    pub(crate) fn library(&self, kit: &Kit) -> Result<Library> {
        let typed = self.process.path.as_deref();
        let root = typed.map(|path| self.process_path("process.path", path));
        kit.locate(root.transpose()?.as_deref())
    }

    /// The rule file whose path ends in `wanted`, if it is installed.
    pub(crate) fn rule_file(&self, kit: &Kit, wanted: &Path) -> Result<Option<PathBuf>> {
        let typed = self.process.path.as_deref();
        let root = typed.map(|path| self.process_path("process.path", path));
        kit.locate_rules(root.transpose()?, wanted)
    }

    /// The file of the user's own OTA, if there is one.
    pub(crate) fn ota_file(&self) -> Result<Option<PathBuf>> {
        let typed = self.process.ota_file.as_deref();
        let path = typed.map(|path| self.process_path("process.ota_file", path));
        path.transpose()
    }

    /// The supply and the common mode. The OTA is balanced when its output is as far below the
    /// supply as its mirror is, so the one follows the other.
    pub(crate) fn rails(&self, kit: &Kit) -> (Volts, Volts) {
        let supply = self.process.supply.unwrap_or(kit.supply);
        (supply, kit.common_mode + (supply - kit.supply))
    }

    pub(crate) fn process_error(&self, key: &str, cause: impl AsRef<str>) -> Error {
        self.spec.document().error_at(key, cause)
    }

    /// A path as typed: from the home folder after `~`, else from here or from the spec's folder.
    fn process_path(&self, key: &str, typed: &Path) -> Result<PathBuf> {
        if let (Ok(rest), Some(home)) = (typed.strip_prefix("~"), std::env::home_dir()) {
            return Ok(home.join(rest));
        }
        let folder = self.spec.path().and_then(Path::parent);
        let beside = folder.unwrap_or(Path::new("")).join(typed);
        match (typed.canonicalize(), beside.canonicalize()) {
            (Ok(here), Ok(there)) if here != there => {
                let cause = format!("this could be {} or {}", here.display(), there.display());
                Err(self.process_error(key, cause).with_help("give a full path"))
            }
            (Ok(_), _) => Ok(typed.into()),
            _ => Ok(beside),
        }
    }
}

/// Checks the `[process]` section.
pub(super) fn check(chip: &Chip, resolver: &Resolver) -> Result<()> {
    let section = &chip.process;
    let within = |name: &str, value: Option<f64>, range, unit: &str| {
        let checked = value.map(|it| resolver.within(&format!("process.{name}"), it, range, unit));
        checked.transpose()
    };
    within("temperature", section.temperature, -100.0..=200.0, "°C")?;
    within("retina_gain", section.retina_gain, 0.1..=30.0, "")?;
    within(
        "time_limit",
        section.time_limit.map(|it| it.0),
        1e-3..=1e7,
        "s",
    )?;
    let least_frames = if chip.is_scanned() { 4.0 } else { 32.0 };
    let shortest = least_frames * chip.circuit.frame.0;
    within(
        "zero_period",
        section.zero_period.map(|it| it.0),
        shortest..=1e9,
        "s",
    )?;
    if section.ota.is_some() && section.ota_file.is_none() {
        let cause = "this names a subcircuit, and `process.ota_file` does not name its file";
        return Err(resolver.error("process.ota", cause));
    }
    if section.kit.is_none() && section.corner.is_none() && section.supply.is_none() {
        return Ok(());
    }
    let kit = chip.kit()?;
    let supplies = 0.7 * kit.supply.0..=2.0 * kit.supply.0;
    within("supply", section.supply.map(|it| it.0), supplies, "V")?;
    match &section.corner {
        Some(name) if kit.corner(name).is_none() => {
            let cause = format!("the kit {} has no corner {name:?}", kit.name);
            let help = format!("its corners are {}", kit.models.corners.join(", "));
            Err(resolver.error("process.corner", cause).with_help(help))
        }
        _ => Ok(()),
    }
}
