//! `verify` over the whole legal range: it fails no sound design, and names a 5% fault in each.
//!
//! `KINETINA_DESIGNS=300 cargo test --test circuit legal_range -- --nocapture` takes a larger sample.

use kinetina::Chip;
use kinetina::verify::{VerifyOptions, verify};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{Sandbox, has_program};
use crate::reference;
use crate::verify::edited;

fn settings(random: &mut ChaCha8Rng) -> String {
    let mut between = |low: f64, high: f64| random.gen_range(low.ln()..high.ln()).exp();
    let [dbx, dv, v0] = [between(1e-3, 0.5), between(1e-4, 1e4), between(1e-3, 1e4)];
    let dc_gain = format!("filter.dc_gain={}", between(0.01, 1.3));
    let [columns, rows] = [(); 2].map(|()| random.gen_range(2..=12));
    let arrays = [
        format!("array.size=[{}]", columns * rows / 2),
        format!("array.size=[{columns},{rows}] array.bank=5"),
        format!("array.size=[{columns},{rows}] array.bank=9"),
    ];
    let array = arrays.choose(random).unwrap();
    let boundary = ["mirror", "ring", "grounded"].choose(random).unwrap();
    let cell = ["resistive", "gm"].choose(random).unwrap();
    let extras = ["", "", "readout.kind=null", &dc_gain];
    let extra = extras.choose(random).unwrap();
    format!(
        "filter.dbx={dbx} filter.dv={dv} filter.v0={v0} {array} array.boundary={boundary} \
         circuit.cell={cell} {extra}"
    )
}

/// A node, and a component beside it that is 5% of one of its own.
fn fault(chip: &Chip, random: &mut ChaCha8Rng) -> (String, String) {
    let filters: Vec<_> = chip.filters().collect();
    let (filter, array) = (filters.choose(random).unwrap(), chip.array());
    let (x, y) = (
        random.gen_range(0..array.columns),
        random.gen_range(0..array.rows),
    );
    let [node, next] = [x, (x + 1) % array.columns].map(|x| format!("f{}_{x}_{y}", filter.name));
    let (input, lateral) = (chip.r_input(filter).0, chip.r_lateral(filter).0);
    let strays = [
        format!("Rstray {node} 0 {:e}", 20.0 * input),
        format!("Rstray {node} in_{x}_{y} {:e}", 20.0 * input),
        format!("Cstray {node} 0 {:e}", 0.05 * chip.circuit().capacitance.0),
        format!("Gstray 0 {node} {next} 0 {:e}", 0.05 * filter.x.b / lateral),
    ];
    let stray = strays.choose(random).unwrap().clone();
    (node, stray)
}

#[test]
fn no_sound_design_fails_and_each_shows_a_fault_of_five_per_cent() {
    let count = std::env::var("KINETINA_DESIGNS").map_or(40, |text| text.parse().unwrap());
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let (mut passed, mut unjudged, mut wrong) = (0, 0, Vec::new());
    while passed < count {
        let settings = settings(&mut random);
        let chip = reference(&settings);
        let sound = verify(&chip, &VerifyOptions::default());
        let said = sound
            .as_ref()
            .map_or_else(ToString::to_string, ToString::to_string);
        if said.contains("past double precision") {
            let tuning = chip.filters().next().unwrap().tuning();
            assert!(chip.banks()[0].speed() > 1e4 * tuning.dbt, "{settings}");
            unjudged += 1;
            continue;
        }
        let sound = sound.expect(&settings);
        passed += 1;
        let (node, stray) = fault(&chip, &mut random);
        let faulty = edited(&chip, |text| text + &stray);
        if !sound.pass || faulty.pass || faulty.faulty_nodes != [node] {
            wrong.push(format!("{settings}\n{sound}with {stray}\n{faulty}"));
        }
    }
    println!("{passed} designs were judged, and {unjudged} were past double precision");
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(unjudged * 10 <= count, "{unjudged}");
}

#[test]
fn a_wide_filter_on_a_small_grounded_array_keeps_the_models_tolerance() {
    for settings in ["dbx=0.005", "dbx=0.0024 --set array.size=[2,2]"] {
        Sandbox::new().json(&format!(
            "verify five --set array.boundary=grounded --set filter.{settings}"
        ));
    }
}

#[test]
fn frames_too_large_for_an_accurate_answer_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.json("stimulus texture -o scene --size 300x100 --frames 2");
    let flow = sandbox.run("flow five scene/frames -o flow --set filter.dbx=0.002");
    flow.exits(2).says("tuned too sharply");
}

#[test]
fn a_sound_whole_chip_on_a_small_array_passes_or_is_not_judged() {
    if !has_program("ngspice") {
        return;
    }
    let run = |spec: &str| Sandbox::new().run(&format!("verify {spec} --scope chip"));
    run("five --set array.size=[4,4]").exits(0);
    run("nine --set array.size=[4,4] --set filter.v0=0.36 --set filter.dv=11.5").exits(0);
    let singular = run(
        "nine --set array.size=[4,3] --set array.boundary=mirror --set readout.kind=null \
         --set filter.dbx=0.413 --set filter.dv=3.02 --set filter.v0=0.384",
    );
    let text = singular.exits(1).stdout;
    assert!(
        text.contains("too small to judge") && !text.contains("FAIL"),
        "{text}"
    );
}

#[test]
fn a_fault_in_the_read_out_of_a_small_array_is_a_failure() {
    if !has_program("ngspice") {
        return;
    }
    let (sandbox, spec) = (Sandbox::new(), "five --set array.size=[4,4] --scope chip");
    sandbox.json(&format!("netlist {spec} --bench none -o chip.cir"));
    let swapped = sandbox
        .read("chip.cir")
        .replace(" vx_1_2 vy_1_2 ", " vy_1_2 vx_1_2 ");
    sandbox.write("chip.cir", swapped);
    let outcome = sandbox.run(&format!("verify {spec} --netlist chip.cir"));
    assert!(outcome.exits(1).stdout.contains("FAILED"));
}
