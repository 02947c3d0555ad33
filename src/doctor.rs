//! Finds the simulators, tools and process kits on this machine, and says how to get the rest.

use std::{env, fmt};

use serde::Serialize;

use crate::engine::{Analysis, Deck, EngineKind, EngineOptions};
use crate::{Error, ErrorKind, Result, silicon};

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

/// The result of [`examine`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Checkup {
    /// This crate's version.
    pub version: &'static str,
    /// Each simulator, outside program and kit.
    pub tools: Vec<Tool>,
}

/// Looks for everything optional. Each simulator has to solve a small circuit.
pub fn examine() -> Checkup {
    let tools = [
        (
            "builtin",
            "simulating linear circuits",
            try_engine(EngineKind::Builtin),
        ),
        (
            "ngspice",
            "transistors, and the whole chip's netlist",
            try_engine(EngineKind::Ngspice),
        ),
        (
            "spice21",
            "a third check of a line",
            try_engine(EngineKind::Spice21),
        ),
        (
            "ffmpeg",
            "videos other than y4m",
            find_program(&["ffmpeg"], "ffmpeg"),
        ),
        (
            "netgen",
            "comparing a layout with the netlist",
            find_program(&["netgen-lvs", "netgen"], "netgen-lvs"),
        ),
        (
            "slurm",
            "studies on a cluster",
            find_program(&["sbatch"], "slurm-client"),
        ),
        (
            "generic",
            "transistors with no foundry kit",
            find_kit("generic"),
        ),
        ("sky130", "SkyWater's transistors", find_kit("sky130")),
        (
            "gf180mcu",
            "GlobalFoundries' transistors",
            find_kit("gf180mcu"),
        ),
    ];
    let tool = |(name, purpose, outcome): (_, _, Result<String>)| Tool {
        name,
        purpose,
        found: outcome.is_ok(),
        remedy: outcome
            .as_ref()
            .err()
            .and_then(Error::help)
            .map(String::from),
        detail: outcome.unwrap_or_else(|error| error.message().into()),
    };
    Checkup {
        version: env!("CARGO_PKG_VERSION"),
        tools: tools.map(tool).into(),
    }
}

fn try_engine(kind: EngineKind) -> Result<String> {
    const LOW_PASS: &str =
        "low pass\nV1 in 0 DC 0 AC 1\nR1 in out 1k\nC1 out 0 1u\n.ac dec 1 100 1000\n.end\n";
    let mut options = EngineOptions::default();
    options.time_limit = Some(std::time::Duration::from_secs(20));
    let results = kind.open(&options)?.run(&Deck::from_text(LOW_PASS))?;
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

fn find_kit(name: &str) -> Result<String> {
    let library = silicon::find_kit(name)?;
    Ok(library.map_or("built in".into(), |path| path.display().to_string()))
}

fn find_program(names: &[&str], package: &str) -> Result<String> {
    let path = names
        .iter()
        .find_map(|name| which::which(name).ok())
        .ok_or_else(|| {
            Error::new(
                ErrorKind::MissingTool,
                format!("{} is not on the PATH", names[0]),
            )
            .with_help(format!("on Debian or Ubuntu: apt install {package}"))
        })?;
    Ok(path.display().to_string())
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
