//! `verify`: that it passes what is right, and fails and names what is not.

use kinetina::Chip;
use kinetina::engine::EngineKind;
use kinetina::export::{Bench, NetlistOptions, netlist};
use kinetina::verify::{Verification, VerifyOptions, verify};
use proptest::prelude::*;

use crate::common::{Sandbox, has_program, seeded};
use crate::{designed, given, reference};

fn verified(chip: &Chip, engine: EngineKind) -> Verification {
    let mut options = VerifyOptions::default();
    options.engine = Some(engine);
    verify(chip, &options).unwrap()
}

#[track_caller]
fn assert_passes(chip: &Chip, engine: EngineKind, checks: usize) {
    let found = verified(chip, engine);
    assert!(
        found.pass && found.checks.len() == checks,
        "{}{found}",
        chip.spec().to_toml()
    );
}

/// Verifies the chip's own netlist after `edit`.
pub fn edited(chip: &Chip, edit: impl FnOnce(String) -> String) -> Verification {
    let mut options = NetlistOptions::default();
    options.bench = Bench::None;
    let sandbox = Sandbox::new();
    let text = edit(netlist(chip, &options).unwrap().to_string());
    let mut options = VerifyOptions::default();
    options.netlist = Some(sandbox.write("bank.cir", text));
    verify(chip, &options).unwrap()
}

#[test]
fn the_report_has_its_keys_and_tolerances() {
    let result = Sandbox::new().json("verify five --set array.size=[12,9]");
    assert_eq!(
        (&result["pass"], &result["engine"]),
        (&true.into(), &"builtin".into())
    );
    let checks = result["checks"].as_array().unwrap();
    let expected = [
        ("stability", 1.0),
        ("transfer_function", 1e-6),
        ("circuit_ac", 1e-6),
        ("node_equations", 1e-6),
        ("circuit_transient", 1e-3),
        ("model_transient", 1e-3),
    ];
    assert_eq!(checks.len(), expected.len());
    for (check, (name, tolerance)) in checks.iter().zip(expected) {
        assert_eq!(
            (&check["name"], &check["tolerance"]),
            (&name.into(), &tolerance.into())
        );
        let error = check["error"].as_f64().unwrap();
        assert!(check["pass"] == true && error > 0.0 && error < tolerance);
    }
}

#[test]
fn ngspice_agrees_for_each_cell_and_boundary() {
    if !has_program("ngspice") {
        return;
    }
    for settings in [
        "array.size=[5,4] array.bank=5 readout.kind=null",
        "array.size=[2,3] array.bank=1 array.boundary=ring circuit.cell=gm filter.direction=200",
        "array.size=[20] array.boundary=grounded filter.v0=6 filter.dc_gain=2 circuit.cell=gm",
        "array.size=[20] filter.dbx=0.25 filter.dv=20 circuit.capacitance=1fF circuit.frame=10s",
        "array.size=[20] mismatch.gm=5% mismatch.offset=2mV mismatch.capacitor=5%",
    ] {
        assert_passes(&reference(settings), EngineKind::Ngspice, 6);
    }
    let saturating =
        reference("array.size=[8] mismatch.gm=5% mismatch.offset=2mV mismatch.saturation=20mV");
    assert_passes(&saturating, EngineKind::Ngspice, 4);
}

#[test]
fn saturating_cells_need_only_the_built_in_engine() {
    let chip = reference("array.size=[12,9] mismatch.gm=5% mismatch.saturation=20mV");
    let found = verify(&chip, &VerifyOptions::default()).unwrap();
    assert!(found.pass && found.engine == EngineKind::Builtin, "{found}");
}

#[cfg(feature = "spice21")]
#[test]
fn spice21_agrees_on_a_line_in_ac() {
    for boundary in ["ring", "mirror", "grounded"] {
        let chip = reference(&format!("array.size=[16] array.boundary={boundary}"));
        assert_passes(&chip, EngineKind::Spice21, 5);
    }
}

#[test]
fn given_values_with_negative_gains_verify() {
    assert_passes(
        &designed(&given(0.8, 2.0, -1.5, -0.4), ""),
        EngineKind::Builtin,
        6,
    );
}

#[test]
fn an_array_too_large_for_the_engine_is_checked_smaller_and_says_so() {
    if !has_program("ngspice") {
        return;
    }
    let line = "verify line --scope chip --set array.size=[65] --engine ngspice";
    let result = Sandbox::new().json(line);
    assert!(
        result["notes"][0]
            .as_str()
            .unwrap()
            .contains("a smaller array, 64 x 1")
    );
}

#[test]
fn a_stray_part_on_a_large_array_is_named() {
    let chip = reference("array.size=[64,48] array.bank=5");
    let found = edited(&chip, |text| text + "Cstray f180_63_17 0 0.05p\n");
    assert!(!found.pass && found.to_string().contains("The node f180_63_17 has"));
    assert_eq!(found.faulty_nodes, ["f180_63_17"]);
}

#[test]
fn a_changed_subcircuit_fails_its_whole_filter() {
    let chip = reference("array.size=[16]");
    let found = edited(&chip, |text| {
        text.replacen("right 0 0.05752", "right 0 0.06040", 1)
    });
    assert_eq!(found.faulty_node_count, 16);
    assert!(
        found
            .faulty_nodes
            .iter()
            .all(|node| node.starts_with("f000_"))
    );
}

#[test]
fn a_stray_current_fails_in_time() {
    let chip = reference("array.size=[8,8] array.bank=5");
    let found = edited(&chip, |text| text + "Istray 0 fzero_2_5 0.7p\n");
    let failed = found.checks.iter().find(|check| !check.pass).unwrap();
    assert_eq!(failed.node.as_deref(), Some("fzero_2_5"));
}

#[test]
fn an_edited_file_is_read_as_people_save_it() {
    let sandbox = Sandbox::new();
    sandbox.json("netlist line --bench none -o bank.cir");
    let text = sandbox.read("bank.cir");
    let stray = "RSTRAY F000_7_0 GND 28G\n";
    let check = |contents: Vec<u8>| {
        sandbox.write("my bank.cir", contents);
        let mut command = sandbox.command();
        crate::common::Outcome::of(command.args(["verify", "line", "--netlist", "my bank.cir"]))
    };
    let windows = format!("\u{feff}{text}.END\n").replace('\n', "\r\n");
    check(windows.encode_utf16().flat_map(u16::to_le_bytes).collect()).exits(0);
    for spoilt in [format!("{stray}{text}"), format!("{text}.end\n{stray}")] {
        assert!(
            check(spoilt.into())
                .exits(1)
                .stdout
                .contains("The node f000_7_0")
        );
    }
    check(format!("Q1 a b c npn\n{text}").into())
        .exits(2)
        .says("my bank.cir:1:");
    check(format!("{text}.control\n.endc\n").into())
        .exits(2)
        .says("belongs to a bench");
    check(Vec::new()).exits(2).says("no nets in_X_Y");
}

#[test]
fn a_netlist_of_something_else_is_refused_with_the_remedy() {
    let sandbox = Sandbox::new();
    for (made_with, remedy) in [
        ("--bench ac", "--bench none"),
        (
            "--bench none --set array.size=[9]",
            "--set array.size=[9,1]",
        ),
        ("--bench none --scope chip", "add --scope chip"),
        ("--bench none --set array.bank=1", "for this same spec"),
    ] {
        sandbox.json(&format!("netlist line -o a.cir {made_with}"));
        sandbox
            .run("verify line --netlist a.cir")
            .exits(2)
            .says(remedy);
    }
}

#[test]
fn a_device_that_only_ngspice_has_goes_to_it_unless_an_engine_is_named() {
    if !has_program("ngspice") {
        return;
    }
    let (sandbox, line) = (Sandbox::new(), "line --set array.size=[8] --scope chip");
    sandbox.json(&format!("netlist {line} --bench none -o chip.cir"));
    let spare = "Vspare spare 0 0.5\nQspare spare spare 0 bipolar\n.model bipolar npn\n";
    sandbox.write("chip.cir", sandbox.read("chip.cir") + spare);
    let command = format!("verify {line} --netlist chip.cir");
    let result = sandbox.json(&command);
    assert!(result["engine"] == "ngspice" && result["notes"].to_string().contains("refused"));
    sandbox.run(&format!("{command} --engine builtin")).exits(2);
}

fn designs() -> impl Strategy<Value = String> {
    let choose = |choices: &'static [&'static str]| prop::sample::select(choices);
    let arrays = choose(&["[2]", "[24]", "[2,2]", "[7,5]", "[3,9]"]);
    let boundaries = choose(&["mirror", "ring", "grounded"]);
    let extras = choose(&[
        "",
        "readout.kind=null",
        "filter.dc_gain=0.3",
        "filter.dc_gain=1.3",
    ]);
    let filter = (0.04..0.5f64, 1.0..20.0f64, 0.2..6.0f64);
    (
        filter,
        arrays,
        boundaries,
        choose(&["resistive", "gm"]),
        extras,
    )
        .prop_map(|((dbx, dv, v0), size, boundary, cell, extra)| {
            format!(
                "filter.dbx={dbx} filter.dv={dv} filter.v0={v0} array.size={size} \
                 array.boundary={boundary} circuit.cell={cell} {extra}"
            )
        })
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_design_passes(settings in designs()) {
        assert_passes(&reference(&settings), EngineKind::Builtin, 6);
    }

    #[test]
    fn any_stray_part_of_five_per_cent_is_named(
        settings in designs(), kind in 0..4, picks in any::<[prop::sample::Index; 3]>(),
        is_mismatched in prop::bool::weighted(0.25),
    ) {
        let mismatch = if is_mismatched { "mismatch.gm=7% mismatch.offset=2mV" } else { "" };
        let chip = reference(&format!("{settings} {mismatch}"));
        let lattices: Vec<_> = chip.banks()[0].lattices().collect();
        let (filter, array) = (picks[0].get(&lattices), chip.array());
        let (x, y) = (picks[1].index(array.columns), picks[2].index(array.rows));
        let [node, next] = [x, (x + 1) % array.columns].map(|x| format!("f{}_{x}_{y}", filter.name));
        let stray = match kind {
            0 => format!("Rstray {node} 0 {}", 20.0 * chip.r_input(filter).0),
            1 => format!("Rstray {node} in_{x}_{y} {}", 20.0 * chip.r_input(filter).0),
            2 => format!("Cstray {node} 0 0.05p"),
            _ => format!("Gstray 0 {node} {next} 0 {}", 0.05 * filter.x.b / chip.r_lateral(filter).0),
        };
        let found = edited(&chip, |text| text + &stray);
        prop_assert!(!found.pass);
        prop_assert_eq!(found.faulty_nodes, [node]);
    }
}
