//! Finds a kit's model library and its rule files on disk.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{env, fs};

use super::Kit;
use crate::progress::check_interrupt;
use crate::{Error, ErrorKind, Result};

/// How many folders down a search goes.
const MAX_DEPTH: usize = 12;
/// How many folders it looks in.
const MAX_FOLDERS: usize = 100_000;
/// Where ciel and volare install, under the home folder, and open_pdks, without `PDK_ROOT`.
const IN_HOME: [&str; 2] = [".ciel", ".volare"];
const IN_SYSTEM: [&str; 2] = ["/usr/local/share/pdk", "/usr/share/pdk"];
/// The variants that are fabricated. They are installed beside the others.
const USUAL_VARIANTS: [&str; 2] = ["sky130A", "gf180mcuD"];

/// Where a kit's models are.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Library {
    /// In the program, as this text.
    BuiltIn(&'static str),
    /// In the file at this full path.
    File(PathBuf),
}

impl Kit {
    /// Looks under `root`; with none, beside the kit file, and then under `PDK_ROOT` or, if that
    /// is not set, where installers put kits.
    pub(crate) fn locate(&self, root: Option<&Path>) -> Result<Library> {
        if self.file.is_none() && self.name == "generic" {
            return Ok(Library::BuiltIn(include_str!(
                "../../../kits/generic.spice"
            )));
        }
        let wanted = &self.models.library;
        let beside = self.file.as_ref().map(|file| file.with_file_name(wanted));
        let beside = beside.filter(|path| path.is_file());
        let from_environment = pdk_root();
        let (root, source) = match (root, &beside, &from_environment) {
            (Some(root), ..) => (root, "process.path"),
            (None, Some(path), _) => return found(path),
            (None, None, Some(root)) => (root.as_path(), "PDK_ROOT"),
            _ => return self.locate_installed(),
        };
        match search(root, wanted)?.or(beside) {
            Some(path) => found(&path),
            None if !root.exists() => {
                Err(self.missing(format!("{source}, {}, does not exist", root.display())))
            }
            None => Err(self.missing(format!(
                "there is no {} under {} ({source}){}",
                wanted.display(),
                root.display(),
                self.broken_link(root).unwrap_or_default()
            ))),
        }
    }

    /// Looks under `root`, beside the kit file, and where models are looked for. It goes on past
    /// `root`, since models often come without rules.
    pub(super) fn locate_rules(
        &self,
        root: Option<PathBuf>,
        wanted: &Path,
    ) -> Result<Option<PathBuf>> {
        let beside = self.file.as_ref().map(|file| file.with_file_name(wanted));
        let usual = pdk_root().map_or_else(|| installed().collect(), |root| vec![root]);
        for root in root.into_iter().chain(beside).chain(usual) {
            if let Some(path) = search(&root, wanted)? {
                return Ok(Some(path));
            }
        }
        Ok(None)
    }

    fn locate_installed(&self) -> Result<Library> {
        let mut broken = None;
        for root in installed() {
            if let Some(path) = search(&root, &self.models.library)? {
                return found(&path);
            }
            broken = broken.or_else(|| self.broken_link(&root));
        }
        Err(self.missing(format!(
            "neither process.path nor PDK_ROOT is set, and they are not in ~/{} or {}{}",
            IN_HOME.join(", ~/"),
            IN_SYSTEM.join(" or "),
            broken.unwrap_or_default()
        )))
    }

    /// Says that a link to one of this kit's variants leads nowhere, if one does.
    fn broken_link(&self, root: &Path) -> Option<String> {
        let mut entries = fs::read_dir(root).ok()?.flatten();
        let link = entries.find(|entry| {
            entry.file_name().to_string_lossy().starts_with(&self.name) && !entry.path().exists()
        })?;
        Some(format!(
            "; the link {} leads nowhere",
            link.path().display()
        ))
    }

    fn missing(&self, why: String) -> Error {
        let cause = format!("the models of the kit {} were not found: {why}", self.name);
        let obtain = self.obtain.as_deref().unwrap_or("install the kit");
        let help = format!("{obtain}; then set process.path or PDK_ROOT to its folder");
        Error::new(ErrorKind::MissingTool, cause).with_help(help)
    }
}

fn pdk_root() -> Option<PathBuf> {
    env::var_os("PDK_ROOT")
        .filter(|root| !root.is_empty())
        .map(PathBuf::from)
}

fn installed() -> impl Iterator<Item = PathBuf> {
    let home = env::home_dir().into_iter();
    let in_home = home.flat_map(|home| IN_HOME.map(|folder| home.join(folder)));
    in_home.chain(IN_SYSTEM.map(PathBuf::from))
}

fn found(path: &Path) -> Result<Library> {
    let full = std::path::absolute(path).map_err(|cause| Error::io("find", path, cause))?;
    Ok(Library::File(full))
}

/// The shallowest file under `root` whose path ends in `wanted`. Among equals it is that of the
/// variant in `PDK`, or else of the usual one, or else the first by name.
fn search(root: &Path, wanted: &Path) -> Result<Option<PathBuf>> {
    let Ok(root) = root.canonicalize() else {
        return Ok(None);
    };
    let name = wanted.file_name().unwrap_or_default();
    if root.is_file() {
        return Ok(root.ends_with(name).then_some(root));
    }
    // The root may be the library's own folder, under any name, if it is not found deeper.
    let in_root = Some(root.join(name)).filter(|path| path.is_file());
    let (mut level, mut seen) = (vec![root], HashSet::new());
    for _ in 0..MAX_DEPTH {
        let mut candidates = level.iter().map(|folder| folder.join(wanted));
        if let Some(path) = candidates.find(|path| path.is_file()) {
            return Ok(Some(path));
        }
        check_interrupt()?;
        let is_new = |folder: &PathBuf| {
            seen.len() < MAX_FOLDERS && folder.canonicalize().is_ok_and(|real| seen.insert(real))
        };
        let below = level.iter().flat_map(|folder| subfolders(folder));
        level = below.filter(is_new).collect();
    }
    Ok(in_root)
}

fn subfolders(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let entries = entries.filter(|entry| entry.file_type().is_ok_and(|kind| !kind.is_file()));
    let mut folders: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    folders.retain(|path| path.is_dir() && !path.ends_with(".git"));
    folders.sort();
    let chosen = env::var_os("PDK");
    folders.sort_by_key(|path| {
        let is_usual = USUAL_VARIANTS.iter().any(|name| path.ends_with(name));
        (path.file_name() != chosen.as_deref(), !is_usual)
    });
    folders
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_library_is_found_from_any_folder_above_it_and_not_mistaken_for_its_namesake() {
        let root = tempfile::tempdir().unwrap();
        let root = root.path().canonicalize().unwrap();
        let wanted = root.join("a/models/continuous/kit.lib");
        fs::create_dir_all(wanted.parent().unwrap()).unwrap();
        fs::write(&wanted, "").unwrap();
        fs::write(root.join("a/models/kit.lib"), "").unwrap();
        #[cfg(unix)]
        std::os::unix::fs::symlink(&root, root.join("a/loop")).unwrap();
        for start in wanted.ancestors().take(5) {
            let found = search(start, Path::new("continuous/kit.lib")).unwrap();
            assert_eq!(found.as_ref(), Some(&wanted), "from {start:?}");
        }
        assert_eq!(search(&root, Path::new("other.lib")).unwrap(), None);
    }
}
