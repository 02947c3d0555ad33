//! Runs a study's chips as Slurm job arrays, whose tasks write into the study's folder.

mod queue;

use std::collections::HashMap;
use std::fs;
use std::io::ErrorKind as IoKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use kinetina_base::add_new;
use sha2::{Digest, Sha256};

use super::runner::{Lot, missing, run_here};
use super::scene::short_hex;
use super::store::{Results, Store, entries, read_json};
use crate::progress::{Progress, check_interrupt};
use crate::table::stage_json;
use crate::{Error, ErrorKind, Output, Result};
use queue::{Queue, call, last_lines};

/// How many times a chip is submitted before its task counts as failed for good.
const ATTEMPTS: usize = 3;
/// How long `squeue` may keep failing: enough for a controller to restart, or its backup to take over.
const PATIENCE: Duration = Duration::from_secs(300);
/// The least and the most time between two looks at the queue.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(30)];
/// In a job array's folder: what `sbatch` printed, and a mark that the array needs no more waiting.
const RECEIPT: &str = "job.id";
const ENDED: &str = "ended";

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
    /// has them all. Returns how many job arrays that took. Ctrl-C cancels them.
    pub(super) fn run(&self, lots: &[Lot<'_>], known: &mut Results) -> Result<usize> {
        let ran = self.submit_until_done(lots, known);
        check_interrupt().map_err(|interruption| self.cancel(interruption))?;
        ran
    }

    fn submit_until_done(&self, lots: &[Lot<'_>], known: &mut Results) -> Result<usize> {
        let mut batches = Vec::new();
        loop {
            self.wait(lots)?;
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
        let mut sbatch = queue::sbatch(&self.slurm.options, &self.job_name);
        let receipt = call(sbatch.current_dir(&folder).arg("job.sbatch"))?;
        // Not through `Output`, which writes nothing after Ctrl-C: `cancel` needs this.
        fs::write(folder.join(RECEIPT), receipt).map_err(unwritable)?;
        Ok(folder)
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

    /// The folders of the job arrays that may still be queued or running, from any run of the study.
    fn open_batches(&self) -> Result<Vec<PathBuf>> {
        let mut batches = entries(&self.store.folder().join("slurm"))?;
        batches.retain(|batch| batch.is_dir() && !batch.join(ENDED).exists());
        Ok(batches)
    }

    fn queues(&self, batches: &[PathBuf]) -> Vec<Queue<'_>> {
        let queue = |batch: &PathBuf| {
            let receipt = fs::read_to_string(batch.join(RECEIPT)).unwrap_or_default();
            Queue::that_took(&self.job_name, &receipt)
        };
        let mut queues = Vec::new();
        add_new(&mut queues, batches.iter().map(queue));
        queues
    }

    /// Cancels the study's jobs, and adds to `interruption` what to do if that fails.
    fn cancel(&self, interruption: Error) -> Error {
        let mut queues = self.queues(&self.open_batches().unwrap_or_default());
        queues.retain(|queue| queue.cancel().is_err());
        if queues.is_empty() {
            return interruption;
        }
        let commands: Vec<String> = queues.iter().map(Queue::how_to_cancel).collect();
        let commands = commands.join("; ");
        interruption.with_help(format!(
            "scancel failed, so jobs may still be running; try: {commands}"
        ))
    }

    /// Waits until none of this study's jobs is queued or running.
    fn wait(&self, lots: &[Lot<'_>]) -> Result<()> {
        let batches = self.open_batches()?;
        // If Slurm has taken no job, a failure comes from the set-up and not from a busy controller.
        let is_taken = batches.iter().any(|batch| batch.join(RECEIPT).exists());
        let patience = if is_taken { PATIENCE } else { Duration::ZERO };
        for queue in self.queues(&batches) {
            self.watch(&queue, lots, patience)?;
        }
        batches.iter().try_for_each(|batch| {
            fs::write(batch.join(ENDED), "").map_err(|cause| Error::io("write", batch, cause))
        })
    }

    fn watch(&self, queue: &Queue<'_>, lots: &[Lot<'_>], patience: Duration) -> Result<()> {
        let (progress, started) = (Progress::new("waiting for Slurm", None), Instant::now());
        let mut answered = started;
        loop {
            match queue.is_empty() {
                Ok(true) => return Ok(()),
                Ok(false) => answered = Instant::now(),
                // With every result in, the queue has nothing more to tell.
                Err(_) if missing(lots, &self.store.results()?).is_empty() => return Ok(()),
                Err(error) if error.kind() == ErrorKind::MissingTool => return Err(error),
                Err(error) if answered.elapsed() >= patience => {
                    let help = "any jobs keep running; the same command waits for them again";
                    return Err(error.with_help(help));
                }
                Err(_) => {}
            }
            let until = Instant::now() + (started.elapsed() / 10).clamp(PAUSES[0], PAUSES[1]);
            while Instant::now() < until {
                std::thread::sleep(Duration::from_millis(50));
                check_interrupt()?;
            }
            progress.step()?;
        }
    }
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
