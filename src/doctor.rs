//! Finds the simulators, tools and process kits on this machine, and says how to get the rest.

use std::path::PathBuf;
use std::{env, fmt};

use serde::Serialize;

use crate::circuit::Builder;
use crate::circuit::transistor::{Conditions, Models, Process};
use crate::engine::EngineKind::{Builtin, Ngspice, Spice21};
use crate::engine::{Analysis, Deck, Engine, EngineKind, EngineOptions};
use crate::{Chip, Error, ErrorKind, Result, Spec, silicon};

/// Something that a part of the program relies on.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Tool {
    /// Its name.
    pub name: &'static str,
    /// Whether it can be used.
    pub found: bool,
    /// What it is needed for.
    pub purpose: &'static str,
    /// Where it is, or what is wrong.
    pub detail: String,
    /// How to get it, if it was not found.
    pub remedy: Option<String>,
}

impl Tool {
    fn new(name: &'static str, purpose: &'static str, outcome: Result<String>) -> Self {
        let remedy = outcome.as_ref().err().and_then(Error::help);
        Self {
            name,
            purpose,
            found: outcome.is_ok(),
            remedy: remedy.map(String::from),
            detail: outcome.unwrap_or_else(|error| error.message().into()),
        }
    }
}

/// The result of [`examine`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Checkup {
    /// This crate's version.
    pub version: &'static str,
    /// Each simulator, outside program and kit.
    pub tools: Vec<Tool>,
}

/// Looks for everything optional. Each simulator has to solve a small circuit, and each kit has
/// to load and, if there is ngspice, to conduct.
pub fn examine() -> Checkup {
    let engine = |kind: EngineKind, purpose| Tool::new(kind.name(), purpose, try_engine(kind));
    let ngspice = engine(
        Ngspice,
        "a foundry's transistors, datasheets, and a second opinion",
    );
    let can_simulate = ngspice.found;
    let kit = |name, purpose| Tool::new(name, purpose, try_kit(name, can_simulate));
    let program = |name, purpose, found: Result<PathBuf>| {
        Tool::new(name, purpose, found.map(|it| it.display().to_string()))
    };
    let rules = |name, kit, purpose| Tool::new(name, purpose, find_rules(kit));
    let tools = vec![
        engine(Builtin, "simulating circuits"),
        ngspice,
        engine(Spice21, "a third check of a line"),
        program(
            "ffmpeg",
            "videos other than y4m",
            find_program(&["ffmpeg"], "ffmpeg"),
        ),
        Tool::new(
            "magic",
            "a layout's design rules and parasitics",
            silicon::try_magic(),
        ),
        program(
            "netgen",
            "comparing a layout with the netlist",
            silicon::find_netgen(),
        ),
        program(
            "klayout",
            "a shuttle's own design rules",
            find_program(&["klayout"], "klayout"),
        ),
        program(
            "slurm",
            "studies on a cluster",
            find_program(&["sbatch"], "slurm-client"),
        ),
        kit("generic", "transistors with no foundry kit"),
        kit("sky130", "SkyWater's transistors"),
        kit("gf180mcu", "GlobalFoundries' transistors"),
        rules(
            "sky130A",
            "sky130",
            "signing off a layout by SkyWater's rules",
        ),
        rules(
            "gf180mcuD",
            "gf180mcu",
            "signing off a layout by GlobalFoundries' rules",
        ),
    ];
    Checkup {
        version: env!("CARGO_PKG_VERSION"),
        tools,
    }
}

fn open(kind: EngineKind) -> Result<Box<dyn Engine>> {
    let mut options = EngineOptions::default();
    options.time_limit = Some(std::time::Duration::from_secs(20));
    kind.open(&options)
}

fn try_engine(kind: EngineKind) -> Result<String> {
    const LOW_PASS: &str =
        "low pass\nV1 in 0 DC 0 AC 1\nR1 in out 1k\nC1 out 0 1u\n.ac dec 1 100 1000\n.end\n";
    let results = open(kind)?.run(&Deck::from_text(LOW_PASS))?;
    let gains = results.plot(Analysis::Ac)?.complex("out")?;
    let expected = 1.0 / f64::hypot(1.0, std::f64::consts::TAU * 100.0 * 1e-3);
    match gains.first() {
        Some(gain) if (gain.norm() - expected).abs() < 1e-6 => {
            Ok("it solved a test circuit".into())
        }
        _ => Err(Error::new(
            ErrorKind::Simulation,
            "it got a test circuit wrong",
        )),
    }
}

fn line_in(kit: &str) -> Result<Chip> {
    Chip::design(&Spec::load("builtin:line")?.with(&format!("process.kit={kit}"))?)
}

fn find_rules(kit: &str) -> Result<String> {
    let (technology, others) = silicon::Tools::rule_files(&line_in(kit)?)?;
    let absences = [
        "netgen's set-up is not there, so ours is used",
        "KLayout's deck is not there, so it is not run",
    ];
    let others = others.iter().zip(absences).map(|(file, absence)| {
        file.as_ref()
            .map_or(absence.into(), |it| it.display().to_string())
    });
    Ok(format!(
        "{}\n{}",
        technology.display(),
        others.collect::<Vec<_>>().join("\n")
    ))
}

fn try_kit(name: &str, can_simulate: bool) -> Result<String> {
    let library = silicon::find_kit(name)?;
    let place = library.map_or("built in".into(), |path| path.display().to_string());
    let chip = line_in(name)?;
    let process = load_corners(&chip).map_err(|error| unusable(&place, &error))?;
    let devices = &process.kit.devices;
    let names = format!("{} and {}", devices.nmos, devices.pmos);
    if !can_simulate {
        return Ok(format!(
            "{place}\nit defines {names}; simulating them needs ngspice"
        ));
    }
    try_transistors(&process).map_err(|error| unusable(&place, &error))?;
    Ok(format!("{place}\n{names} conduct in a test circuit"))
}

/// Reads the models of every corner, and gives those of the typical one.
fn load_corners(chip: &Chip) -> Result<Process> {
    let kit = chip.kit()?;
    let typical = Conditions::typical(chip, &kit);
    for corner in kit.models.corners {
        // With a seed, the parameter that turns mismatch on is looked for too.
        let conditions = Conditions {
            corner,
            seed: Some(1),
            ..typical.clone()
        };
        Process::open(chip, conditions)?;
    }
    Process::open(chip, typical)
}

/// Each transistor, connected as a diode through a resistor, must take a part of the supply.
fn try_transistors(process: &Process) -> Result<()> {
    const LOAD: f64 = 1e8;
    let mut netlist = Builder::new("two diode-connected transistors");
    let (top, size) = (&mut netlist.top, process.kit.sizes.pair);
    process.add_rails(top);
    process.cells.nmos(top, "n", ["nmos", "nmos", "vss"], size);
    process.cells.pmos(top, "p", ["pmos", "pmos", "vdd"], size);
    top.resistor("n", ["vdd", "nmos"], LOAD);
    top.resistor("p", ["pmos", "vss"], LOAD);
    process.add_models(Models::Quoted, &mut netlist);
    netlist.command(".op");
    let results = open(Ngspice)?.run(&Deck::from_text(netlist.finish()?.to_string()))?;
    for net in ["nmos", "pmos"] {
        let volts = results.plot(Analysis::Op)?.real(net)?[0];
        if !(0.02..0.98).contains(&(volts / process.conditions.supply)) {
            let cause = format!("its {net} is open or shorted: the drain is at {volts:.2} V");
            return Err(Error::new(ErrorKind::Simulation, cause));
        }
    }
    Ok(())
}

fn unusable(place: &str, error: &Error) -> Error {
    let cause = format!("{place}\nit does not work: {}", error.message());
    Error::new(error.kind(), cause).with_help(error.help().unwrap_or("install the kit again"))
}

pub(crate) fn find_program(names: &[&str], package: &str) -> Result<PathBuf> {
    let Some(path) = names.iter().find_map(|name| which::which(name).ok()) else {
        let cause = format!("{} is not on the PATH", names[0]);
        let help = format!("on Debian or Ubuntu: apt install {package}");
        return Err(Error::new(ErrorKind::MissingTool, cause).with_help(help));
    };
    Ok(path)
}

impl fmt::Display for Checkup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "kinetina {}\n", self.version)?;
        for tool in &self.tools {
            let state = if tool.found { "found" } else { "missing" };
            writeln!(f, "{state:9}{:10}for {}", tool.name, tool.purpose)?;
            for line in tool.detail.lines().chain(tool.remedy.as_deref()) {
                writeln!(f, "{:19}{line}", "")?;
            }
        }
        writeln!(
            f,
            "\nOnly builtin is needed for `kinetina run` on a folder of pictures."
        )
    }
}
