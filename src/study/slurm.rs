//! Runs a study's chips as Slurm job arrays, whose tasks write into the study's folder.

use std::collections::HashMap;
use std::fs;
use std::io::ErrorKind as IoKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};

use super::runner::{Lot, missing, run_here};
use super::scene::short_hex;
use super::store::{Results, Store, read_json};
use crate::progress::{Progress, check_interrupt};
use crate::table::stage_json;
use crate::{Error, ErrorKind, Output, Result};

/// How many times a chip is submitted before its task counts as failed for good.
const ATTEMPTS: usize = 3;
/// How many times in a row a busy controller may fail to list the queue.
const QUERIES: usize = 5;
/// The least and the most time between two looks at the queue.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(30)];

/// How a study uses Slurm.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Slurm {
    /// The `kinetina` program, as the cluster's nodes see it.
    pub program: PathBuf,
    /// The most tasks in one job array.
    pub tasks: usize,
    /// More arguments for `sbatch`, such as `--partition=short`.
    pub options: Vec<String>,
}

impl Default for Slurm {
    fn default() -> Self {
        Self {
            program: "kinetina".into(),
            tasks: 16,
            options: Vec::new(),
        }
    }
}

/// For each task of a job array, its cases with their seeds.
type Plan = Vec<Vec<(String, Vec<u64>)>>;

/// Deals the chips out in runs of equal length, so that a task reads few cases.
fn plan(lots: &[Lot<'_>], tasks: usize) -> Plan {
    let total: usize = lots.iter().map(|(_, seeds)| seeds.len()).sum();
    let tasks = tasks.clamp(1, total);
    let mut plan: Plan = vec![Vec::new(); tasks];
    let chips = lots
        .iter()
        .flat_map(|(case, seeds)| seeds.iter().map(|&seed| (&case.id, seed)));
    for (index, (id, seed)) in chips.enumerate() {
        let task = &mut plan[index * tasks / total];
        match task.last_mut() {
            Some((last, seeds)) if last == id => seeds.push(seed),
            _ => task.push((id.clone(), vec![seed])),
        }
    }
    plan
}

/// Runs task number `task` of the job array that `plan` describes, for the study in `folder`.
/// This is what each Slurm task does. Returns how many chips it ran.
pub fn work(folder: &Path, plan: &Path, task: usize) -> Result<usize> {
    let tasks: Plan = read_json(plan)?;
    let no_task = || Error::input(format!("this plan has no task {task}")).in_file(plan);
    let (store, mut scenes) = (Store::open(folder)?, HashMap::new());
    let mut chips = 0;
    for (id, seeds) in tasks.get(task).ok_or_else(no_task)? {
        let case = store.case(id, &mut scenes)?;
        run_here(&[(&case, seeds.clone())], Some(&store), &mut Results::new())?;
        chips += seeds.len();
    }
    Ok(chips)
}

/// One study's dealings with Slurm.
pub(super) struct Cluster<'a> {
    slurm: &'a Slurm,
    store: &'a Store,
    /// Made from the study's folder, so that a resumed study finds the jobs of a killed one.
    job_name: String,
}

impl<'a> Cluster<'a> {
    pub(super) fn new(slurm: &'a Slurm, store: &'a Store) -> Result<Self> {
        let folder = fs::canonicalize(store.folder());
        let folder = folder.map_err(|cause| Error::io("read", store.folder(), cause))?;
        let digest = Sha256::new_with_prefix(folder.as_os_str().as_encoded_bytes());
        Ok(Self {
            slurm,
            store,
            job_name: format!("kinetina-{}", &short_hex(digest)[..12]),
        })
    }

    /// Submits the chips of `lots`, and again those that come back without a result, until `known`
    /// has them all. Returns how many job arrays that took.
    pub(super) fn run(&self, lots: &[Lot<'_>], known: &mut Results) -> Result<usize> {
        let mut batches = Vec::new();
        loop {
            self.wait()?;
            *known = self.store.results()?;
            let left = missing(lots, known);
            if left.is_empty() {
                return Ok(batches.len());
            }
            if batches.len() == ATTEMPTS {
                return Err(failure(&left, batches.pop().unwrap_or_default()));
            }
            batches.push(self.submit(&left)?);
        }
    }

    /// Writes a job array into a new folder, submits it, and returns the folder.
    fn submit(&self, lots: &[Lot<'_>]) -> Result<PathBuf> {
        let batches = self.store.folder().join("slurm");
        let unwritable = |cause| Error::io("write", &batches, cause);
        fs::create_dir_all(&batches).map_err(unwritable)?;
        let mut number = fs::read_dir(&batches).map_err(unwritable)?.count();
        let folder = loop {
            number += 1;
            let folder = batches.join(format!("{number:04}"));
            match fs::create_dir(&folder) {
                Err(cause) if cause.kind() == IoKind::AlreadyExists => {}
                made => break made.map(|()| folder).map_err(unwritable)?,
            }
        };
        let plan = plan(lots, self.slurm.tasks);
        let mut output = Output::new();
        stage_json(&mut output, &folder.join("plan.json"), &plan)?;
        output.write(folder.join("job.sbatch"), self.script(plan.len())?)?;
        output.commit()?;
        let mut sbatch = Command::new("sbatch");
        sbatch.current_dir(&folder).args(&self.slurm.options);
        // These come last, since the study depends on them.
        sbatch.args(["--chdir=.", "--job-name", &self.job_name, "job.sbatch"]);
        call(&mut sbatch).map(|_| folder)
    }

    fn script(&self, tasks: usize) -> Result<String> {
        let program = &self.slurm.program;
        let is_bare_name = program.components().count() == 1;
        let absolute = std::path::absolute(program).ok().filter(|_| !is_bare_name);
        let text = absolute.as_ref().unwrap_or(program).to_str();
        let text = text.ok_or_else(|| Error::input("this path is not UTF-8").in_file(program))?;
        Ok(format!(
            "#!/bin/sh\n\
             #SBATCH --array=0-{}\n\
             #SBATCH --output=task-%a.log\n\
             exec '{}' worker ../.. plan.json \"$SLURM_ARRAY_TASK_ID\" \
             --threads \"${{SLURM_CPUS_PER_TASK:-1}}\"\n",
            tasks - 1,
            text.replace('\'', r"'\''"),
        ))
    }

    /// Waits until none of this study's jobs is queued or running. Ctrl-C cancels them.
    fn wait(&self) -> Result<()> {
        let waited = self.watch_queue();
        if let Err(interruption) = check_interrupt() {
            let _ = call(Command::new("scancel").args(["--name", &self.job_name]));
            return Err(interruption);
        }
        waited
    }

    fn watch_queue(&self) -> Result<()> {
        let (progress, started) = (Progress::new("waiting for Slurm", None), Instant::now());
        let mut squeue = Command::new("squeue");
        // A user's defaults for squeue could hide the jobs.
        for name in ["STATES", "PARTITION", "ACCOUNT", "QOS", "USERS"] {
            squeue.env_remove(format!("SQUEUE_{name}"));
        }
        squeue.args([
            "--all",
            "--noheader",
            "--format=%i",
            "--name",
            &self.job_name,
        ]);
        let mut failures = 0;
        loop {
            match call(&mut squeue) {
                Ok(jobs) if jobs.trim().is_empty() => return Ok(()),
                Ok(_) => failures = 0,
                // With nothing submitted yet, the cause is the set-up and not a busy controller.
                Err(error) if failures + 1 == QUERIES || !self.has_submitted() => {
                    return Err(error);
                }
                Err(_) => failures += 1,
            }
            let until = Instant::now() + (started.elapsed() / 10).clamp(PAUSES[0], PAUSES[1]);
            while Instant::now() < until {
                std::thread::sleep(Duration::from_millis(50));
                check_interrupt()?;
            }
            progress.step()?;
        }
    }

    fn has_submitted(&self) -> bool {
        self.store.folder().join("slurm").exists()
    }
}

/// Runs one of Slurm's commands, and returns what it printed.
fn call(command: &mut Command) -> Result<String> {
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

fn last_lines(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    let lines: Vec<&str> = text.lines().collect();
    lines[lines.len().saturating_sub(6)..].join("\n")
}

/// The error for chips that no attempt ran, with the log of the first task of the last `batch`
/// that has something to say. A task that succeeds prints one line, which ends in "done".
fn failure(left: &[Lot<'_>], batch: PathBuf) -> Error {
    let chips: usize = left.iter().map(|(_, seeds)| seeds.len()).sum();
    let cause = format!("{chips} chips have no result after {ATTEMPTS} job arrays");
    let logs = (0..).map_while(|task| fs::read(batch.join(format!("task-{task}.log"))).ok());
    let mut logs = logs.map(|log| last_lines(&log));
    let excerpt = logs.find(|log| !log.is_empty() && !log.ends_with("done"));
    Error::new(ErrorKind::Simulation, cause)
        .with_excerpt(excerpt.unwrap_or_default())
        .in_file(&batch)
        .with_help("the tasks' logs are in that folder; the same command runs only what is missing")
}
