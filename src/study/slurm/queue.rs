//! Slurm's own commands: `sbatch`, `squeue` and `scancel`.

use std::env;
use std::process::{Command, Stdio};

use crate::{Error, ErrorKind, Result};

/// These would override the script's array or divert its logs, or keep `sbatch` from returning.
/// The user's other defaults, such as an account or a partition, are wanted.
const OVERRIDES: [&str; 4] = [
    "SBATCH_ARRAY_INX",
    "SBATCH_OUTPUT",
    "SBATCH_ERROR",
    "SBATCH_WAIT",
];

/// `sbatch` with the user's options. It prints what [`Queue::that_took`] reads.
pub(super) fn sbatch(options: &[String], job_name: &str) -> Command {
    let mut command = Command::new("sbatch");
    for name in OVERRIDES {
        command.env_remove(name);
    }
    // These come last, since the study depends on them.
    let ours = ["--parsable", "--chdir=.", "--job-name", job_name];
    command.args(options).args(ours);
    command
}

/// The jobs of one name on one cluster.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Queue<'a> {
    job_name: &'a str,
    /// `None` for the default one.
    cluster: Option<String>,
}

impl<'a> Queue<'a> {
    /// `receipt` is what `sbatch` printed: `ID` or `ID;CLUSTER`, perhaps among a site's notices.
    pub(super) fn that_took(job_name: &'a str, receipt: &str) -> Self {
        let cluster = receipt.lines().find_map(|line| {
            let (id, cluster) = line.trim().split_once(';')?;
            (id.parse::<u64>().is_ok() && !cluster.is_empty()).then(|| cluster.into())
        });
        Self { job_name, cluster }
    }

    pub(super) fn is_empty(&self) -> Result<bool> {
        let mut squeue = self.command("squeue", "SQUEUE_");
        let jobs = call(squeue.args(["--all", "--noheader", "--format=%i"]))?;
        // Some releases name the cluster in spite of --noheader.
        let is_job = |line: &str| !line.trim().is_empty() && !line.starts_with("CLUSTER:");
        Ok(!jobs.lines().any(is_job))
    }

    pub(super) fn cancel(&self) -> Result<()> {
        call(&mut self.command("scancel", "SCANCEL_")).map(drop)
    }

    /// The command line that does what [`Queue::cancel`] does.
    pub(super) fn how_to_cancel(&self) -> String {
        format!("scancel {}", self.arguments().join(" "))
    }

    fn arguments(&self) -> Vec<String> {
        let mut arguments = vec!["--name".into(), self.job_name.into()];
        arguments.extend(self.cluster.iter().map(|it| format!("--clusters={it}")));
        arguments
    }

    /// A user's defaults, in the variables that start with `prefix`, could hide the jobs.
    fn command(&self, program: &str, prefix: &str) -> Command {
        let mut command = Command::new(program);
        for (name, _) in env::vars_os() {
            if name.as_encoded_bytes().starts_with(prefix.as_bytes()) {
                command.env_remove(name);
            }
        }
        command.args(self.arguments());
        command
    }
}

/// Runs one of Slurm's commands, and returns what it printed.
pub(super) fn call(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.stdin(Stdio::null()).output().map_err(|cause| {
        let help = "run this on a cluster's login node, or leave out --slurm to use this machine";
        Error::new(
            ErrorKind::MissingTool,
            format!("cannot run {name}: {cause}"),
        )
        .with_help(help)
    })?;
    if !output.status.success() {
        let error = Error::input(format!("Slurm's {name} failed"));
        return Err(error.with_excerpt(last_lines(&output.stderr)));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

pub(super) fn last_lines(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    let lines: Vec<&str> = text.lines().collect();
    lines[lines.len().saturating_sub(6)..].join("\n")
}
