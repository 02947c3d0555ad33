//! Studies on stand-ins for Slurm's commands, which have several clusters and heed the environment.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use crate::common::{Outcome, Sandbox};
use crate::{sandbox, wait_until};

const STUDY: &str = "sweep small.toml --over filter.dv=3 --chips 4";

/// Each cluster's queue is a file, which holds the commands of its one job.
const OPTIONS: &str = r#"#!/bin/sh
cluster=
for word; do
    case $word in --clusters=*) cluster=${word#*=} ;; --parsable) parsable=1 ;; esac
done
"#;

const SBATCH: &str = r#"
cluster=${cluster:-$SBATCH_CLUSTERS}
tasks=${SBATCH_ARRAY_INX:-$(sed -n 's/^#SBATCH --array=//p' job.sbatch)}
log=${SBATCH_OUTPUT:-$(sed -n 's/^#SBATCH --output=//p' job.sbatch)}
for task in $(seq "${tasks%-*}" "${tasks#*-}"); do
    echo "cd '$PWD'; SLURM_ARRAY_TASK_ID=$task sh job.sbatch >$(echo "$log" | sed "s/%a/$task/") 2>&1"
done >"$MOCK/queue-$cluster"
echo "$SBATCH_ACCOUNT" >>"$MOCK/submitted"
[ -z "$RUNS_AT_ONCE" ] || sh "$MOCK/queue-$cluster"
echo "Notice: the cluster is down on Friday; plan for it"
if [ "$parsable" ]; then echo "7${cluster:+;$cluster}"; else echo "Submitted batch job 7"; fi
"#;

/// A job runs when its own cluster is asked about it, so no test depends on timing.
const SQUEUE: &str = r#"
echo "$cluster" >>"$MOCK/asked"
if [ "$(wc -l <"$MOCK/asked")" -le "${FAILURES:-0}" ]; then echo "Socket timed out" >&2; exit 1; fi
[ -z "$cluster" ] || echo "CLUSTER: $cluster"
if env | grep -q ^SQUEUE_ || [ ! -e "$MOCK/queue-$cluster" ]; then exit 0; fi
echo 7_0
[ "$HOLDS" ] || { sh "$MOCK/queue-$cluster"; rm "$MOCK/queue-$cluster"; }
"#;

const SCANCEL: &str = r#"
[ -z "$FAILS_TO_CANCEL" ] || exit 1
env | grep -q ^SCANCEL_ || rm -f "$MOCK/queue-$cluster"
"#;

fn cluster() -> Sandbox {
    let sandbox = sandbox();
    for (name, body) in [("sbatch", SBATCH), ("squeue", SQUEUE), ("scancel", SCANCEL)] {
        let path = sandbox.write(&format!("mock/{name}"), [OPTIONS, body].concat());
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
    }
    sandbox
}

fn study(sandbox: &Sandbox, flags: &str, variables: &[(&str, &str)]) -> Command {
    let mock = sandbox.path("mock");
    let path = format!("{}:{}", mock.display(), std::env::var("PATH").unwrap());
    let mut command = sandbox.command();
    command
        .args(format!("{STUDY} --json -o out --slurm --tasks 2 {flags}").split_whitespace())
        .env("PATH", path)
        .env("MOCK", mock)
        .envs(variables.iter().copied());
    command
}

/// Starts a study whose job stays queued on the cluster `far`, and sends it a signal.
fn stop(sandbox: &Sandbox, signal: &str, variable: (&str, &str)) -> std::process::Output {
    let mut command = study(
        sandbox,
        "--sbatch=--clusters=far",
        &[("HOLDS", "1"), variable],
    );
    let child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    wait_until(|| sandbox.path("mock/asked").exists());
    let kill = format!("kill -{signal} {}", child.id());
    Outcome::of(Command::new("sh").args(["-c", &kill])).exits(0);
    child.wait_with_output().unwrap()
}

#[test]
fn the_cluster_that_took_the_job_is_the_one_that_is_asked() {
    for (flags, variables) in [
        ("", &[][..]),
        ("--sbatch=--clusters=far", &[]),
        ("", &[("SBATCH_CLUSTERS", "far")]),
    ] {
        let sandbox = cluster();
        let run = Outcome::of(&mut study(&sandbox, flags, variables)).exits(0);
        assert_eq!(run.says("from 1 job array").json(), sandbox.json(STUDY));
    }
}

#[test]
fn defaults_in_the_environment_neither_change_the_array_nor_hide_it() {
    let sandbox = cluster();
    let variables = [
        ("SBATCH_ARRAY_INX", "0-0"),
        ("SBATCH_OUTPUT", "/dev/null"),
        ("SBATCH_ACCOUNT", "vision"),
        ("SQUEUE_LICENSES", "other"),
    ];
    Outcome::of(&mut study(&sandbox, "", &variables)).exits(0);
    assert_eq!(sandbox.read("mock/submitted"), "vision\n");
    assert!(
        sandbox
            .read("out/study/slurm/0001/task-1.log")
            .contains("done")
    );
}

#[test]
fn a_failing_squeue_is_waited_out_and_is_not_needed_once_the_results_are_in() {
    for variables in [
        [("FAILURES", "8"), ("RUNS_AT_ONCE", "")],
        [("FAILURES", "1000000"), ("RUNS_AT_ONCE", "1")],
    ] {
        let run = Outcome::of(&mut study(&cluster(), "", &variables));
        run.exits(0).says("from 1 job array");
    }
}

#[test]
fn an_interruption_cancels_the_job_on_its_cluster_or_says_how_to() {
    let sandbox = cluster();
    let stopped = stop(&sandbox, "INT", ("SCANCEL_PARTITION", "other"));
    assert_eq!(stopped.status.code(), Some(130));
    wait_until(|| !sandbox.path("mock/queue-far").exists());

    let stopped = stop(&cluster(), "INT", ("FAILS_TO_CANCEL", "1"));
    let said = String::from_utf8_lossy(&stopped.stderr);
    assert!(
        said.contains("scancel --name kinetina-") && said.contains("--clusters=far"),
        "{said}"
    );
}

#[test]
fn a_killed_study_finds_its_job_on_the_other_cluster() {
    let sandbox = cluster();
    stop(&sandbox, "KILL", ("FAILURES", "0"));
    let resumed = Outcome::of(&mut study(&sandbox, "", &[])).exits(0);
    assert_eq!(resumed.json(), sandbox.json(STUDY));
    assert_eq!(sandbox.read("mock/submitted").lines().count(), 1);
}
