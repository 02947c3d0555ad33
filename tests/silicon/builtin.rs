//! The whole chip in transistors, in `builtin` and in ngspice.

use kinetina::engine::{Analysis, Plot, read_raw};

use crate::common::Sandbox;
use crate::{kits, sandbox, set};

const LINE: &str = "line-chip --set circuit.cell=ota --set array.size=[3] --scope chip";

fn transient(sandbox: &Sandbox, deck: &str, engine: &str) -> Plot {
    sandbox.json(&format!("simulate {deck} -o out.raw --engine {engine}"));
    let results = read_raw(sandbox.path("out.raw")).unwrap();
    results.plot(Analysis::Tran).unwrap().clone()
}

/// The worst rms difference over a net's swing, among the nets that start with `prefix`.
fn disagreement(ours: &Plot, theirs: &Plot, prefix: &str) -> f64 {
    let times: Vec<f64> = (0..400).map(|step| f64::from(step) * 1e-5).collect();
    let of = |net: &String| {
        let [ours, theirs] = [ours, theirs].map(|plot| plot.sample(net, &times).unwrap());
        let end = |pick: fn(f64, f64) -> f64| theirs.iter().copied().reduce(pick).unwrap();
        let squares: f64 = ours.iter().zip(&theirs).map(|(a, b)| (a - b).powi(2)).sum();
        (squares / times.len() as f64).sqrt() / (end(f64::max) - end(f64::min))
    };
    let nets = theirs.header().vectors().iter();
    nets.filter(|it| it.starts_with(prefix))
        .map(of)
        .reduce(f64::max)
        .unwrap()
}

#[test]
fn a_line_agrees_with_ngspice_in_each_kit() {
    let Some(sandbox) = sandbox() else { return };
    let conditions = [
        "process.corner=ss process.temperature=85",
        "process.mismatch=true",
        "process.mismatch=true",
    ];
    for (kit, conditions) in kits().iter().zip(conditions) {
        let flags = set(&format!("process.kit={kit} {conditions}"));
        sandbox.json(&format!(
            "netlist {LINE} {flags} --bench tran --length 5 -o line.cir"
        ));
        let [ours, theirs] = ["builtin", "ngspice"].map(|it| transient(&sandbox, "line.cir", it));
        let [filters, energies] = ["v(f", "v(e"].map(|it| disagreement(&ours, &theirs, it));
        assert!(
            filters < 0.01 && energies < 0.02,
            "{kit}: {filters}, {energies}"
        );

        let fault = "\nCstray f000_1_0 0 0.5p\n.tran";
        sandbox.write(
            "fault.cir",
            sandbox.read("line.cir").replace("\n.tran", fault),
        );
        let faulty = transient(&sandbox, "fault.cir", "builtin");
        assert!(disagreement(&faulty, &theirs, "v(f") > 0.01, "{kit}");
    }
}

#[test]
fn threads_do_not_change_the_result() {
    let sandbox = Sandbox::new();
    let sheet = "nine --set circuit.cell=ota --set array.size=[6,6] --bench tran --length 3";
    sandbox.json(&format!("netlist {sheet} -o bank.cir"));
    let [one, three] = [1, 3].map(|threads| {
        sandbox.json(&format!("simulate bank.cir -o out.csv --threads {threads}"));
        sandbox.read("out.csv")
    });
    assert!(one.lines().count() > 20 && one == three);
}

#[test]
fn either_engine_calibrates_to_the_same_biases() {
    let Some(sandbox) = sandbox() else { return };
    let [ours, theirs] = ["builtin", "ngspice"].map(|engine| {
        let found = sandbox.json(&format!("calibrate ring.toml --engine {engine}"));
        assert_eq!(found["engine"], engine);
        let biases = found["biases"].as_object().unwrap().values();
        biases.map(|it| it.as_f64().unwrap()).collect::<Vec<_>>()
    });
    assert!(!ours.is_empty() && ours.len() == theirs.len());
    for (ours, theirs) in ours.iter().zip(theirs) {
        assert!((ours / theirs - 1.0).abs() < 0.01, "{ours}, {theirs}");
    }
}
