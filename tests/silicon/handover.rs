//! The files for layout.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use kinetina::engine::Analysis;
use kinetina::{Chip, Spec};

use crate::common::{Outcome, Sandbox, has_program, skip};
use crate::{in_sky130, ngspice, sandbox};

/// What makes `netlists/handover`.
const EXAMPLE: &str = "handover line-chip --set array.size=[2] -o out";

fn matches_its_flat_form(sandbox: &Sandbox) -> bool {
    let mut command = Command::new("netgen-lvs");
    command.args([
        "-batch",
        "lvs",
        "sensor.spice sensor",
        "sensor_flat.spice sensor",
        "nosetup",
    ]);
    let outcome = Outcome::of(command.current_dir(sandbox.path("out")));
    outcome.stdout.contains("Result: Circuits match uniquely")
        && !outcome.stdout.contains("Property errors")
}

#[test]
fn netgen_matches_a_sheet_with_its_flat_form_and_finds_a_wrong_wire() {
    let Some(sandbox) = sandbox().filter(|_| has_program("netgen-lvs")) else {
        return;
    };
    sandbox.json("handover five --set array.size=[2,2] --set pooling.sheets=[4,4] -o out");
    assert!(matches_its_flat_form(&sandbox));
    let wrong = sandbox.read("out/sensor.spice");
    sandbox.write(
        "out/sensor.spice",
        wrong.replacen("out mirror vdd", "out tail vdd", 1),
    );
    assert!(!matches_its_flat_form(&sandbox));
}

#[test]
fn the_address_pins_choose_the_pixel_that_sees_a_flash() {
    let Some(sandbox) = sandbox() else { return };
    let narrow = "--set array.size=[4] --set pooling.sheets=[] --set retina.photoreceptors=[]";
    let handover = sandbox.json(&format!("handover line-chip {narrow} -o out"));
    let pins = handover["pins"].as_array().unwrap().iter();
    let pins: Vec<&str> = pins.map(|pin| pin[0].as_str().unwrap()).collect();
    let light = |x: usize| {
        let flicker = if x == 1 { 0.7e-9 } else { 0.0 };
        format!("Ilight{x} xchip.photo_{x}_0 0 SIN(1n {flicker} 500 2m)\n")
    };
    let deck = format!(
        "pins\n.include out/supplies.spice\n.include out/sensor.spice\nXchip {} sensor\n{}\
         Vbit0 column0 0 1.8\nVbit1 column1 0 PWL(0 0 5m 0 5.1m 1.8)\n\
         .save i(voutzero)\n.tran 0.1m 8m\n.end\n",
        pins.join(" "),
        (0..4).map(light).collect::<String>()
    );
    let results = ngspice(&sandbox, &deck);
    let plot = results.plot(Analysis::Tran).unwrap();
    let current = |from: f64| -> f64 {
        let times: Vec<f64> = (0..20).map(|step| from + 1e-4 * f64::from(step)).collect();
        plot.sample("i(voutzero)", &times).unwrap().iter().sum()
    };
    let (flashed, far) = (current(3e-3), current(6e-3));
    assert!(flashed > 3.0 * far && far > 0.0, "{flashed} {far}");
}

#[test]
fn the_verilog_a_has_the_designs_transconductances_and_the_example_is_current() {
    let Some(sandbox) = sandbox() else { return };
    sandbox.json(EXAMPLE);
    let modules = sandbox.read("out/cells.va");
    let parameter = |name: &str| -> f64 {
        let (_, rest) = modules
            .split_once(&format!("parameter real {name} = "))
            .unwrap();
        rest.split([';', ' ']).next().unwrap().parse().unwrap()
    };
    let filter = &sandbox.json("design line-chip")["filters"][0];
    let value = |key: &str| filter[key].as_f64().unwrap();
    assert!((parameter("gm_e") * value("r_input") - 1.0).abs() < 1e-9);
    assert!((parameter("gm_left") * value("r_lateral") - value("ax")).abs() < 1e-9);
    sandbox.write(
        "cell.toml",
        format!("{}{}", crate::RING, sandbox.read("out/mismatch.toml")),
    );
    sandbox.json("design cell.toml");

    let without_numbers = |text: String| text.replace(|c: char| c.is_ascii_digit(), "");
    for name in ["sensor.spice", "supplies.spice", "cells.va"] {
        let kept = fs::read_to_string(format!("netlists/handover/{name}")).unwrap();
        let made = sandbox.read(&format!("out/{name}"));
        assert!(
            without_numbers(kept) == without_numbers(made),
            "{name}: run netlists/remake"
        );
    }
}

/// Each subcircuit's elements, with their nets and values, in lower case and in order.
fn subcircuits(netlist: &str) -> BTreeMap<String, Vec<String>> {
    // xschem comments out the top cell's first and last lines.
    let text = netlist
        .to_lowercase()
        .replace("\n*+", "\n+")
        .replace("**.", ".")
        .replace("\n+", " ");
    let (mut cells, mut name) = (BTreeMap::<String, Vec<String>>::new(), String::new());
    for line in text
        .lines()
        .filter(|it| it.starts_with(['x', 'm', 'c']) || it.starts_with(".subckt"))
    {
        let words: Vec<&str> = line.split_whitespace().collect();
        if words[0] == ".subckt" {
            name = words[1].into();
        }
        cells.entry(name.clone()).or_default().push(words.join(" "));
    }
    cells.values_mut().for_each(|lines| lines.sort());
    cells
}

fn netlisted_by_xschem(sandbox: &Sandbox) -> String {
    fs::create_dir_all(sandbox.path("out/xschem/netlist")).unwrap();
    let mut command = Command::new("xschem");
    command
        .args(["-x", "-r", "-n", "-s", "-q", "sensor.sch"])
        .env("HOME", sandbox.path(""));
    Outcome::of(command.current_dir(sandbox.path("out/xschem")));
    sandbox.read("out/xschem/netlist/sensor.spice")
}

#[test]
fn xschem_netlists_the_schematics_to_the_same_circuit_and_a_moved_label_shows() {
    let Some(sandbox) = in_sky130().filter(|_| has_program("xschem")) else {
        return;
    };
    sandbox.json("handover silicon --set array.size=[3,2] -o out");
    let ours = subcircuits(&sandbox.read("out/sensor.spice"));
    assert!(
        ours.len() > 20 && ours["sensor"].len() > 200,
        "{}",
        ours.len()
    );
    assert_eq!(subcircuits(&netlisted_by_xschem(&sandbox)), ours);
    let sheet = sandbox.read("out/xschem/squarer.sch");
    sandbox.write(
        "out/xschem/squarer.sch",
        sheet.replacen("lab=middle", "lab=tail", 1),
    );
    assert_ne!(subcircuits(&netlisted_by_xschem(&sandbox)), ours);
}

#[test]
fn the_verilog_a_of_a_sheet_compiles_and_a_misspelt_node_does_not() {
    let Some(sandbox) = sandbox().filter(|_| has_program("python3")) else {
        return;
    };
    let python = |script: &str| {
        let mut command = Command::new("python3");
        command
            .args(["-c", script])
            .env("XDG_CACHE_HOME", sandbox.path("cache"));
        Outcome::of(command.current_dir(sandbox.path("")))
    };
    if python("import verilogae").code != Some(0) {
        return skip("the Python package verilogae");
    }
    sandbox.json("handover five --set array.size=[2,2] -o out");
    let compile = "import verilogae; print(sorted(verilogae.load('out/cells.va').modelcard))";
    assert!(python(compile).exits(0).stdout.contains("'gm_above'"));
    sandbox.write(
        "out/cells.va",
        sandbox.read("out/cells.va").replace("V(left", "V(lift"),
    );
    python(compile).exits(1).says("lift");
}

#[test]
fn the_built_chip_keeps_to_its_budget_of_pins_transistors_and_power() {
    let Some(sandbox) = in_sky130() else { return };
    let handover = sandbox.json("handover silicon -o out");
    assert_eq!(handover["pins"].as_array().unwrap().len(), 24);
    let flat = sandbox.read("out/sensor_flat.spice").replace("\n+", "");
    let elements = || {
        flat.lines()
            .filter(|it| it.starts_with(char::is_alphabetic))
    };
    assert!(elements().all(|it| it.starts_with('X') && it.contains("sky130_fd_pr__")));
    let transistors = elements().filter(|it| it.contains("fet_01v8")).count();
    assert!(handover["transistors"] == transistors && transistors <= 600 * 256);
    assert_eq!(
        elements().filter(|it| it.contains("photodiode")).count(),
        256
    );
    let chip = Chip::design(&Spec::load("silicon").unwrap()).unwrap();
    assert!(kinetina::silicon::budget(&chip).unwrap().power.0 < 1e-6);
}
