//! netgen's comparison of the extracted netlist with the schematic.

use std::process::Command;

use super::SignOffCheck;
use super::magic::EXTRACTED;
use super::tools::{Bench, file_name, unfinished};
use crate::Result;
use crate::silicon::handover::TOP;
use crate::silicon::layout::{Drawn, SCHEMATIC};

const SETUP: &str = "setup.tcl";
const REPORT: &str = "lvs.txt";
/// How far a size may be from the schematic's, as a fraction.
const TOLERANCE: f64 = 0.002;

pub(super) fn lvs(bench: &Bench, drawn: &Drawn) -> Result<SignOffCheck> {
    match &bench.tools.setup {
        Some(file) => bench.copy(file, SETUP)?,
        None => bench.write(SETUP, own_setup(drawn))?,
    }
    let circuits = [EXTRACTED, SCHEMATIC].map(|file| format!("{file} {TOP}"));
    let mut command = Command::new(&bench.tools.netgen);
    let log = bench.run(
        "LVS",
        command
            .args(["-batch", "lvs"])
            .args(circuits)
            .args([SETUP, REPORT]),
    )?;
    if !log.contains("LVS Done") {
        return Err(unfinished("LVS", &log));
    }
    let setup = bench
        .tools
        .setup
        .as_ref()
        .map_or("a set-up of our own".into(), |it| file_name(it));
    Ok(SignOffCheck::new(
        "lvs",
        format!("netgen and {setup}"),
        faults(&log, &bench.read(REPORT)),
    ))
}

/// Compares the devices' sizes, and lets a transistor's source and drain change places.
fn own_setup(drawn: &Drawn) -> String {
    let (kit, diode) = (&drawn.cells.kit, &drawn.signoff.diode);
    let mut setup = "permute default\nproperty default\nproperty parallel none\n".to_owned();
    let mut add = |device: &str, sizes: [&str; 2], more: &str| {
        let tolerances = sizes.map(|it| format!("{{{it} {TOLERANCE}}}")).join(" ");
        setup += &format!(
            "foreach circuit {{-circuit1 -circuit2}} {{\n\
             if {{[lsearch [cells list -all $circuit] {device}] < 0}} continue\n\
             set device \"$circuit {device}\"\nproperty $device tolerance {tolerances}\n{more}}}\n"
        );
    };
    let transistor = "permute $device 1 3\nproperty $device parallel enable\nproperty $device parallel {l critical}\n\
                      property $device parallel {w add}\nproperty $device delete ad as pd ps nrd nrs\n";
    add(&kit.devices.nmos, ["w", "l"], transistor);
    add(&kit.devices.pmos, ["w", "l"], transistor);
    add(
        &diode.device,
        diode.parameters.each_ref().map(String::as_str),
        "",
    );
    if let Some(capacitor) = &kit.capacitor.device {
        add(
            capacitor,
            kit.capacitor.parameters.each_ref().map(String::as_str),
            "",
        );
    }
    setup
}

/// netgen says that circuits "match uniquely" whatever their sizes, and at times whatever their pins.
fn faults(log: &str, report: &str) -> Vec<String> {
    let squeezed = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    let last = report
        .rsplit("Subcircuit summary:")
        .next()
        .unwrap_or_default();
    let count = |what: &str| {
        let line = last.lines().find(|it| it.starts_with(what))?;
        let numbers: Vec<usize> = line
            .split([' ', '|'])
            .filter_map(|it| it.parse().ok())
            .collect();
        <[usize; 2]>::try_from(numbers)
            .ok()
            .filter(|[layout, schematic]| layout != schematic)
    };
    let mut faults = Vec::new();
    faults.extend(count("Number of nets").map(|[layout, schematic]| {
        let kind = if layout > schematic {
            "an open"
        } else {
            "a short"
        };
        format!("{kind}: the layout has {layout} nets, and the schematic {schematic}")
    }));
    faults.extend(count("Number of devices").map(|[layout, schematic]| {
        format!("the layout has {layout} devices, and the schematic {schematic}")
    }));
    let mut device = String::new();
    for line in report.lines() {
        if line.contains(" vs. ") {
            device = squeezed(line);
        } else if line.contains("circuit1:") && line.contains("circuit2:") {
            let sizes = squeezed(line)
                .replace("circuit1:", "in the layout is")
                .replace("circuit2:", "and in the schematic");
            faults.push(format!(
                "a wrong size: {sizes}, at {}",
                device.trim_end_matches(':')
            ));
        }
    }
    let nets = last
        .lines()
        .flat_map(|it| it.split('|').nth(1)?.strip_prefix("Net: "));
    faults.extend(nets.map(|net| format!("the schematic's net {} has no match", net.trim())));
    let pins = last.split("Subcircuit pins:").skip(1).flat_map(str::lines);
    faults.extend(
        pins.filter(|it| it.contains("**Mismatch**") || it.contains("no matching pin"))
            .map(|it| format!("the pins differ: {}", squeezed(it))),
    );

    let verdict = log
        .lines()
        .rfind(|it| it.starts_with("Result:") || it.starts_with("Final result:"));
    let result = verdict
        .and_then(|it| {
            log.rsplit_once(it)
                .map(|(_, rest)| squeezed(&format!("{it}{rest}")))
        })
        .unwrap_or_default();
    let is_match = result.contains("Circuits match uniquely")
        && !format!("{log}{report}")
            .to_lowercase()
            .contains("property errors");
    if faults.is_empty() && !is_match {
        faults.push(format!(
            "the circuits differ. {}",
            result.split("Logging").next().unwrap_or_default().trim()
        ));
    }
    faults
}
