//! Magic's DRC, its antenna check, and its extraction.

use std::process::Command;

use super::tools::{Bench, TECHNOLOGY, file_name, unfinished};
use super::{SignOffCheck, place};
use crate::Result;
use crate::silicon::handover::TOP;
use crate::silicon::layout::{Drawn, MASK};

/// The netlist that [`antennas`] leaves for LVS.
pub(super) const EXTRACTED: &str = "extracted.spice";
/// What our scripts start their own lines with.
const FAULT: &str = "kinetina: fault";
const DONE: &str = "kinetina: done";

/// Loads the layout, which must have transistors in it, runs `script` and returns the log.
fn run(bench: &Bench, job: &str, script: &str) -> Result<String> {
    let name = format!("{}.tcl", job.replace(' ', "_"));
    let whole = format!(
        "if {{[catch {{\n\
         crashbackups stop\ndrc off\ngds read {MASK}\nload {TOP}\nselect top cell\nexpand\n\
         select area poly\nif {{[lindex [what -listall] 0] eq {{}}}} {{error {{{TOP} is missing or empty}}}}\n\
         select top cell\n{script}\nputs {{{DONE}}}\n}} cause]}} {{puts $cause}}\nquit -noprompt\n"
    );
    bench.write(&name, whole)?;
    let mut command = Command::new(&bench.tools.magic);
    let log = bench.run(
        job,
        command.args([
            "-dnull",
            "-noconsole",
            "-rcfile",
            "/dev/null",
            "-T",
            TECHNOLOGY,
            &name,
        ]),
    )?;
    let is_sound = log.contains(DONE) && !log.contains(&format!("{TECHNOLOGY}: line"));
    if is_sound {
        Ok(log)
    } else {
        Err(unfinished(job, &log))
    }
}

fn detail(bench: &Bench) -> String {
    format!("Magic and {}", file_name(&bench.tools.technology))
}

pub(super) fn drc(bench: &Bench) -> Result<SignOffCheck> {
    let script = format!(
        "drc euclidean on\ndrc style drc(full)\ndrc on\ndrc check\ndrc catchup\n\
         foreach {{rule boxes}} [drc listall why] {{\n\
         lassign [lindex $boxes 0] x y\n\
         puts \"{FAULT} [expr {{$x * [cif scale out]}}] [expr {{$y * [cif scale out]}}] [llength $boxes] $rule\"\n}}"
    );
    let log = run(bench, "DRC", &script)?;
    let fault = |line: &str| match line.trim().splitn(4, ' ').collect::<Vec<_>>()[..] {
        [x, y, count, rule] => {
            let at = place([x, y].map(|it| it.parse().unwrap_or(f64::NAN)));
            format!("{rule}, in {count} places, the first at {at}")
        }
        _ => line.into(),
    };
    let faults = log
        .lines()
        .filter_map(|it| it.strip_prefix(FAULT))
        .map(fault);
    Ok(SignOffCheck::new("drc", detail(bench), faults.collect()))
}

/// It also extracts the netlist.
pub(super) fn antennas(bench: &Bench) -> Result<SignOffCheck> {
    let script = format!(
        "extract do local\nextract no capacitance\nextract no coupling\nextract no resistance\nextract no adjust\n\
         extract unique\nextract all\next2spice lvs\next2spice -o {EXTRACTED}\nantennacheck debug\nantennacheck"
    );
    let log = run(bench, "antenna check", &script)?;
    if !log.contains("antennacheck finished") {
        return Err(unfinished("antenna check", &log));
    }
    let faults = log.split("Antenna violation detected").skip(1);
    let fault = |report: &str| {
        report
            .lines()
            .take(4)
            .map(str::trim)
            .collect::<Vec<_>>()
            .join("; ")
    };
    Ok(SignOffCheck::new(
        "antenna",
        detail(bench),
        faults.map(fault).collect(),
    ))
}

/// The devices and every capacitance of a mask. It is flattened, or some would be negative.
pub(in crate::silicon::layout) fn extract(drawn: &Drawn, mask: &[u8]) -> Result<String> {
    let bench = Bench::new(drawn, mask)?;
    let script = format!(
        "flatten flat\nload flat\nextract do local\nextract no resistance\nextract all\n\
         ext2spice lvs\next2spice cthresh 0\next2spice -o {EXTRACTED}"
    );
    run(&bench, "extraction", &script)?;
    Ok(bench.read(EXTRACTED))
}
