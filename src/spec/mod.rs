//! The spec file: reading it, overriding its keys, and its units.
//!
//! ```
//! use kinetina::Spec;
//! use kinetina::spec::{keys, units::Farads};
//!
//! let spec = Spec::load("five")?.with("filter.v0=2000px/s")?;
//! let spec = spec.set(keys::circuit::CAPACITANCE, Farads(2e-12))?;
//! assert!(spec.has_circuit());
//! # Ok::<(), kinetina::Error>(())
//! ```

pub(crate) mod cell;
pub mod keys;
pub(crate) mod lattice;
pub(crate) mod layout;
pub(crate) mod limits;
pub(crate) mod mismatch;
pub(crate) mod process;
mod rewrite;
pub(crate) mod scanned;
mod shipped;
pub(crate) mod stages;
/// Physical quantities, read as engineers type them: `1 pF`, `1000f`, `1e-12`, `20µs`, `90 mm/s`.
pub mod units {
    pub use kinetina_base::units::{Amperes, Farads, Metres, Ohms, Seconds, Volts, Watts};
    pub use kinetina_base::units::{Degrees, Fraction, Hertz, Lux, SquareMetres, with_prefix};
    pub(crate) use kinetina_base::units::{Duration, Frequency, SpatialFrequency, Speed};
}

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;
use toml::{Table, Value};

use crate::{Error, Output, Result};
pub use cell::Cell;
use document::{Document, excerpt, suggestion};
use keys::Key;
pub(crate) use kinetina_base::document;
pub use lattice::Boundary;
use lattice::LatticeFile;
pub use layout::Capacitors;
pub use shipped::{json_schema, shipped_names};
pub use stages::{LightResponse, ReadoutKind};

/// The newest version of the spec file's format.
const FORMAT: i64 = 1;

/// A spec file with its overrides. Its keys are checked when a [`Chip`](crate::Chip) or a model is
/// made from it.
#[derive(Debug, Clone)]
pub struct Spec {
    document: Document,
    is_file: bool,
}

impl Spec {
    /// Reads the file at `path`. If there is none, `chip`, `chip.toml` and `models/chip.toml` name
    /// a shipped model; `builtin:chip` names it whatever files there are.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if path.exists() && !path.is_dir() {
            return Self::new(Document::read(path)?, true);
        }
        // Windows hides extensions, and Notepad adds its own.
        let longer = [".toml", ".txt", ".toml.txt"].map(|extension| {
            let mut name = path.as_os_str().to_owned();
            name.push(extension);
            PathBuf::from(name)
        });
        let near_file = longer.into_iter().find(|name| name.is_file());
        let refusal = |cause: &str, help: String| Error::input(cause).in_file(path).with_help(help);
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        match (shipped::find(path), near_file) {
            (Some(text), Some(file))
                if !fs::read(&file).is_ok_and(|own| own == text.as_bytes()) =>
            {
                let file = file.display();
                let help = format!("write `{file}` for yours, or `builtin:{name}` for the model");
                Err(refusal(
                    "this names a shipped model, and nearly a file of yours",
                    help,
                ))
            }
            (Some(text), _) => Self::new(Document::parse(text, shipped::unprefixed(path))?, false),
            (None, Some(file)) => {
                let help = format!("did you mean `{}`?", file.display());
                Err(refusal("there is no such spec file", help))
            }
            (None, None) if path.is_dir() => {
                let help = "name the spec first: a .toml file, or a shipped model such as `chip`";
                Err(refusal("this is a folder, not a spec file", help.into()))
            }
            (None, None) => Err(refusal(
                "there is no such file, and no shipped model has this name",
                suggestion(&name, &shipped_names()),
            )),
        }
    }

    /// A lattice to start from, with a comment on every key.
    pub fn template() -> Result<Self> {
        Self::parse(include_str!("template.toml"))
    }

    /// Parses the text of a spec.
    pub fn parse(text: &str) -> Result<Self> {
        Self::new(Document::parse(text, Path::new("spec"))?, false)
    }

    fn new(document: Document, is_file: bool) -> Result<Self> {
        document.check_format(FORMAT)?;
        if document.get("model").is_some_and(|model| !model.is_str()) {
            return Err(document.error_at("model", "expected a name, such as \"lattice\""));
        }
        Ok(Self { document, is_file })
    }

    /// The same spec with `KEY=VALUE` applied, where VALUE is TOML or bare text.
    /// Setting `filter.dv` replaces `filter.dbt`, and the reverse.
    pub fn with(mut self, setting: &str) -> Result<Self> {
        match self.document.set(setting)?.as_str() {
            "filter.dv" => self.document.remove("filter", "dbt"),
            "filter.dbt" => self.document.remove("filter", "dv"),
            _ => {}
        }
        Self::new(self.document, self.is_file)
    }

    /// The same spec with one of its [`keys`] set, as [`Spec::with`] would set it.
    pub fn set<T: Serialize>(self, key: Key<T>, value: T) -> Result<Self> {
        let key = key.0.to_lowercase();
        let value = Value::try_from(value);
        let value = value.map_err(|cause| Error::input(format!("`{key}`: {cause}")))?;
        self.with(&format!("{key}={value}"))
    }

    /// The same spec with a whole section replaced, or with none removed.
    pub(crate) fn with_section(&self, section: &str, keys: Option<Table>) -> Self {
        let mut spec = self.clone();
        spec.document.replace_section(section, keys);
        spec
    }

    /// The value of `model`: `"lattice"`, or the name of a comparison model.
    pub fn model(&self) -> &str {
        let model = self.document.table().get("model");
        model.and_then(Value::as_str).unwrap_or("lattice")
    }

    /// Whether this is a lattice, and so a circuit.
    pub fn has_circuit(&self) -> bool {
        self.model() == "lattice"
    }

    /// The file's name without its extension. It is the user's text: escape it before use.
    pub fn name(&self) -> String {
        let stem = self.document.origin().file_stem().unwrap_or_default();
        stem.to_string_lossy().into_owned()
    }

    /// The file that it was read from, unless it is shipped or was parsed from text.
    pub fn path(&self) -> Option<&Path> {
        self.is_file.then(|| self.document.origin())
    }

    /// An empty set of output files, which will refuse to replace this spec's file, or the kit,
    /// models or OTA that it names.
    pub fn output(&self) -> Output {
        let mut output = Output::new();
        self.path().iter().for_each(|path| output.protect(path));
        let folder = self.path().and_then(Path::parent).unwrap_or(Path::new(""));
        for key in ["process.kit", "process.path", "process.ota_file"] {
            if let Some(named) = self.document.get(key).and_then(Value::as_str) {
                output.protect(named);
                output.protect(folder.join(named));
            }
        }
        output
    }

    /// The spec as TOML, overrides included and comments left out.
    pub fn to_toml(&self) -> String {
        self.document.table().to_string()
    }

    /// The spec as it was typed, comments included, with its overrides written in.
    pub fn to_commented_toml(&self) -> String {
        rewrite::with_values(self.document.text(), self.document.table())
    }

    /// Writes the spec, with its comments, to a file that does not exist unless `replace` is set.
    pub fn save(&self, path: impl AsRef<Path>, replace: bool) -> Result<()> {
        let path = path.as_ref();
        let mut output = Output::new();
        // Saving a spec over its own file is an edit.
        if self
            .path()
            .is_some_and(|own| own.canonicalize().ok() == path.canonicalize().ok())
        {
            kinetina_base::inputs::release(path);
        }
        output.check(path)?;
        if !replace && path.symlink_metadata().is_ok() {
            let error = Error::input("this file exists already").in_file(path);
            return Err(error.with_help("choose another name, or replace it with --force"));
        }
        output.write(path, self.to_commented_toml())?;
        output.commit().map(drop)
    }

    pub(crate) fn document(&self) -> &Document {
        &self.document
    }

    /// The sections of a lattice, or an error if this is another model.
    pub(crate) fn lattice(&self) -> Result<LatticeFile> {
        if self.has_circuit() {
            return self.document.deserialize();
        }
        if !shipped::is_model(self.model()) {
            return Err(self.unknown_model());
        }
        let cause = format!(
            "{:?} is a comparison model: it has no circuit",
            self.model()
        );
        let help = "`flow` and `bench` run it; circuit commands need model = \"lattice\"";
        Err(self.document.error_at("model", cause).with_help(help))
    }

    /// The error for a `model` that nothing implements.
    pub(crate) fn unknown_model(&self) -> Error {
        let models = shipped::models();
        let models: Vec<&str> = models.iter().map(String::as_str).collect();
        let cause = format!("unknown model {:?}", excerpt(self.model()));
        let error = self.document.error_at("model", cause);
        error.with_help(suggestion(self.model(), &models))
    }
}
