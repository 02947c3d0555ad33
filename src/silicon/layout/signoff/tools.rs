//! Finds the tools and the rule files, and runs the tools in a folder of their own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use kinetina_base::program::Running;
use kinetina_base::scratch::Scratch;

use crate::doctor::find_program;
use crate::progress::check_interrupt;
use crate::silicon::layout::{Drawn, MASK};
use crate::{Chip, Error, ErrorKind, Result};

/// Every file has a fixed name in that folder, so no path of the user's goes into a script.
pub(super) const TECHNOLOGY: &str = "rules.tech";
const GET_MAGIC: &str =
    "`micromamba install -c conda-forge magic`; that of Debian 12 is too old for the kits' rules";
const OLDEST_MAGIC: [u32; 3] = [8, 3, 411];
/// How many lines of a log a failure quotes.
const LAST_LINES: usize = 8;

/// Where Magic is and its version, unless that is too old.
pub(crate) fn try_magic() -> Result<String> {
    let program = find_magic()?;
    let said = Command::new(&program)
        .arg("--version")
        .stdin(Stdio::null())
        .output();
    let said = said.map_or(String::new(), |it| {
        String::from_utf8_lossy(&it.stdout).trim().to_owned()
    });
    let version: Vec<u32> = said.split('.').map_while(|it| it.parse().ok()).collect();
    if version[..] < OLDEST_MAGIC[..] {
        let cause = format!(
            "{} has the version {said:?}, which the kits' rules do not load in",
            program.display()
        );
        return Err(Error::new(ErrorKind::MissingTool, cause).with_help(GET_MAGIC));
    }
    Ok(format!("{}, version {said}", program.display()))
}

fn find_magic() -> Result<PathBuf> {
    find_program(&["magic"], "magic").map_err(|error| error.with_help(GET_MAGIC))
}

pub(crate) fn find_netgen() -> Result<PathBuf> {
    find_program(&["netgen-lvs", "netgen"], "netgen-lvs")
}

/// What signs off a chip in its kit.
pub(crate) struct Tools {
    pub(super) magic: PathBuf,
    pub(super) netgen: PathBuf,
    pub(super) technology: PathBuf,
    pub(super) setup: Option<PathBuf>,
    /// The program and its deck.
    pub(super) klayout: Option<[PathBuf; 2]>,
}

impl Tools {
    pub fn find(chip: &Chip) -> Result<Self> {
        let (technology, [setup, deck]) = Self::rule_files(chip)?;
        let klayout = deck.map(|deck| Result::Ok([find_program(&["klayout"], "klayout")?, deck]));
        Ok(Self {
            magic: find_magic()?,
            netgen: find_netgen()?,
            technology,
            setup,
            klayout: klayout.transpose()?,
        })
    }

    /// Magic's, and then netgen's and KLayout's if the kit has them.
    pub fn rule_files(chip: &Chip) -> Result<(PathBuf, [Option<PathBuf>; 2])> {
        let Drawn {
            chip,
            cells,
            signoff,
            ..
        } = Drawn::new(chip)?;
        let find = |wanted: &PathBuf| chip.rule_file(&cells.kit, wanted);
        let technology = find(&signoff.magic)?.ok_or_else(|| {
            let cause = format!("Magic's rules for {} were not found: no path ends in {}", cells.kit.name, signoff.magic.display());
            let help = "install the whole kit with ciel or open_pdks, since no package of models has them; then set process.path or PDK_ROOT to its folder";
            Error::new(ErrorKind::MissingTool, cause).with_help(help)
        })?;
        let [setup, deck] =
            [signoff.netgen, signoff.klayout].map(|it| it.as_ref().map_or(Ok(None), find));
        Ok((technology, [setup?, deck?]))
    }
}

pub(super) struct Bench {
    pub tools: Tools,
    folder: Scratch,
}

impl Bench {
    pub fn new(drawn: &Drawn, mask: &[u8]) -> Result<Self> {
        let bench = Self {
            tools: Tools::find(&drawn.chip)?,
            folder: Scratch::temporary("kinetina-signoff-")?,
        };
        bench.copy(&bench.tools.technology, TECHNOLOGY)?;
        bench.write(MASK, mask)?;
        Ok(bench)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        fs::write(self.path(name), contents)
            .map_err(|cause| Error::io("write", self.path(name), cause))
    }

    pub fn copy(&self, file: &Path, name: &str) -> Result<()> {
        self.write(
            name,
            fs::read(file).map_err(|cause| Error::io("read", file, cause))?,
        )
    }

    /// Empty if a tool did not write it.
    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap_or_default()).into()
    }

    /// Runs a program for one `job`, and returns what it printed.
    pub fn run(&self, job: &str, command: &mut Command) -> Result<String> {
        let log = format!("{job}.log");
        let running = Running::start(command.current_dir(self.folder.path()), &self.path(&log));
        let running = running.map_err(|cause| {
            Error::new(
                ErrorKind::MissingTool,
                format!("cannot run {}: {cause}", command.get_program().display()),
            )
        })?;
        let status = running.wait(job, || Ok(()))?;
        // Ctrl-C reaches the tool too, whose death may be noticed first.
        check_interrupt()?;
        let log = self.read(&log);
        if status.success() {
            Ok(log)
        } else {
            Err(unfinished(job, &log))
        }
    }
}

/// The error for a tool that gave no verdict.
pub(super) fn unfinished(job: &str, log: &str) -> Error {
    let lines: Vec<&str> = log.lines().filter(|it| !it.trim().is_empty()).collect();
    let error = Error::new(
        ErrorKind::MissingTool,
        format!("the {job} did not run to its end"),
    );
    let error = error.with_excerpt(lines[lines.len().saturating_sub(LAST_LINES)..].join("\n"));
    error.with_help(format!(
        "the tool and the kit's rule files must suit each other. For Magic: {GET_MAGIC}"
    ))
}

pub(super) fn file_name(path: &Path) -> std::borrow::Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}
