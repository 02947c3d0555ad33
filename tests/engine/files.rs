//! Decks as people save them, and the raw files and tables of results.

use std::fs;
use std::process::Command;

use kinetina::engine::{Analysis, EngineKind, read_raw};

use crate::common::{Outcome, Sandbox, has_program};
use crate::{assert_agree, engines};

/// Its corner is at 159.15 Hz.
pub const LOW_PASS: &str = "R1 in the title is no resistor\n* 1 MΩ and 1 nF\nVin IN gnd DC 2\n\
    + AC 1 ; continued\nRa in Out 1Meg\nCa OUT 0 1nF\n.OP\n.AC LIN 3 0 318.30988618\n\
    .TRAN 10u 1m\n.END\n";

#[test]
fn a_deck_is_read_in_any_encoding_and_line_ending() {
    let sandbox = Sandbox::new();
    let marked = format!("\u{feff}{}", LOW_PASS.replace('\n', "\r\n"));
    let latin = LOW_PASS.replace('Ω', "°").replace("1nF", "0.001µF");
    for contents in [
        LOW_PASS.into(),
        LOW_PASS.replace('\n', "\r").replace(' ', "\t").into(),
        LOW_PASS.replace("Out 1Meg", "Out\u{a0}1Meg").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        latin.chars().map(|c| c as u8).collect::<Vec<u8>>(),
        marked.into(),
    ] {
        sandbox.write("deck.cir", contents);
        sandbox.json("simulate deck.cir -o out.raw");
        let results = read_raw(sandbox.path("out.raw")).unwrap();
        let gain = results.plot(Analysis::Ac).unwrap().complex("out").unwrap()[1];
        assert!((gain.norm() - 0.5_f64.sqrt()).abs() < 1e-9 && results.plots().len() == 3);
    }
}

#[test]
fn each_analysis_gets_a_table() {
    let sandbox = Sandbox::new();
    sandbox.write("deck.cir", LOW_PASS);
    let result = sandbox.json("simulate deck.cir -o out.csv");
    assert_eq!(result["plots"][2]["file"], "out.tran.csv");
    assert_eq!(
        sandbox.read("out.csv"),
        "v(in),v(out),i(vin)\n2e0,2e0,0e0\n"
    );
    let table = sandbox.read("out.ac.csv");
    assert!(table.starts_with("frequency,re(v(in)),im(v(in)),re(v(out)),im(v(out)),"));
    let corner = table.lines().nth(2).unwrap().split(',');
    for (found, expected) in corner.zip([159.15494309, 1.0, 0.0, 0.5, -0.5]) {
        assert!((found.parse::<f64>().unwrap() - expected).abs() < 1e-9);
    }
    assert_eq!(sandbox.read("out.tran.csv").lines().count(), 1 + 101);
}

#[test]
fn results_never_replace_the_deck_or_what_it_includes() {
    let sandbox = Sandbox::new();
    let deck = "t\nV1 a 0 1\n.include out.tran.csv\n.op\n.tran 1m 2m\n";
    sandbox.write("deck.raw", deck);
    sandbox.write("out.tran.csv", "R1 a 0 1\n");
    for output in ["deck.raw", "out.tran.csv", "out.csv"] {
        let outcome = sandbox.run(&format!("simulate deck.raw -o {output}"));
        outcome.exits(2).says("is an input");
    }
    let outcome = sandbox.run("simulate deck.raw -o out.txt");
    outcome.exits(2).says(".raw or .csv");
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 2);
    assert_eq!(sandbox.read("deck.raw"), deck);
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let sandbox = Sandbox::new();
    for bench in ["ac", "tran"] {
        sandbox.json(&format!(
            "netlist five --set array.size=[9,8] --bench {bench} -o a.cir"
        ));
        let [one, three] = [1, 3].map(|threads| {
            sandbox.json(&format!("simulate a.cir -o a.raw --threads {threads}"));
            fs::read(sandbox.path("a.raw")).unwrap()
        });
        assert!(one == three);
    }
}

#[test]
fn ngspice_reads_our_raw_files_and_we_read_its_ascii_ones() {
    if !has_program("ngspice") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("deck.cir", LOW_PASS);
    sandbox.json("simulate deck.cir -o ours.raw");
    let commands = "t\n.control\nload ours.raw\nset filetype=ascii\nset appendwrite\n\
                    setplot ac1\nwrite theirs.raw\nsetplot tran1\nwrite theirs.raw\nquit\n.endc\n.end\n";
    sandbox.write("copy.cir", commands);
    let mut ngspice = Command::new("ngspice");
    Outcome::of(
        ngspice
            .args(["-n", "-b", "copy.cir"])
            .current_dir(sandbox.path("")),
    )
    .exits(0);
    assert!(sandbox.read("theirs.raw").contains("Values:"));
    let [ours, theirs] =
        ["ours.raw", "theirs.raw"].map(|name| read_raw(sandbox.path(name)).unwrap());
    for analysis in [Analysis::Ac, Analysis::Tran] {
        let [ours, theirs] = [&ours, &theirs].map(|results| results.plot(analysis).unwrap());
        assert_agree(ours, theirs, 1e-12, LOW_PASS);
    }
}

/// spicelib tells a file's layout by the simulator that a `Command:` line after `Plotname:` names.
#[test]
fn each_plot_names_its_engine_and_the_format_of_ngspice() {
    let sandbox = Sandbox::new();
    sandbox.write("all.cir", LOW_PASS);
    sandbox.write("ac.cir", "t\nI1 0 a AC 1\nR1 a 0 1\n.ac lin 1 1 1\n");
    let third = cfg!(feature = "spice21").then_some((EngineKind::Spice21, "ac.cir", 1));
    for (engine, deck, plots) in engines().map(|it| (it, "all.cir", 3)).chain(third) {
        sandbox.json(&format!("simulate {deck} -o out.raw --engine {engine}"));
        let bytes = fs::read(sandbox.path("out.raw")).unwrap();
        let text = String::from_utf8_lossy(&bytes);
        let headers: Vec<&str> = text.split("Plotname:").skip(1).collect();
        assert_eq!(headers.len(), plots);
        for header in headers {
            let line = header.lines().nth(1).unwrap();
            let command = line.strip_prefix("Command: echo kinetina").unwrap();
            assert!(command.contains("format of ngspice") && command.ends_with(engine.name()));
        }
    }
}

pub const ASCII_RAW: &str = "Title: t\r\nDate: today\r\nCommand: another simulator\r\n\
    Plotname: Transient Analysis\r\nFlags: real\r\nNo. Variables: 2\r\nNo. Points: 2\r\n\
    Variables:\r\n\t0\ttime\ttime\r\n\t1\tV(Out)\tvoltage\r\nValues:\r\n\
    0\t0.0\r\n\t1.5\r\n\r\n1\t1e-3\r\n\t2.5\r\n";

#[test]
fn a_damaged_raw_file_is_named_with_its_fault() {
    let sandbox = Sandbox::new();
    let whole = read_raw(sandbox.write("a.raw", ASCII_RAW)).unwrap();
    assert_eq!(whole.plots()[0].sample("out", &[5e-4]).unwrap(), [2.0]);
    for (from, to, cause) in [
        ("Points: 2", "Points: 99999999999999", "cut short: 2 of"),
        (
            "Variables: 2",
            "Variables: 99999999999999",
            "variable 2 is missing",
        ),
        ("Points: 2", "Points: -1", "is not a count"),
        ("2.5", "two", "which is no number"),
        ("\t1.5\r\n", "", "one value for each variable"),
        ("real", "real forward", "`forward` layout is not supported"),
        (ASCII_RAW, "", "it is empty"),
        (ASCII_RAW, "a deck\n", "does not begin as"),
    ] {
        let path = sandbox.write("a.raw", ASCII_RAW.replace(from, to));
        let error = read_raw(&path).unwrap_err();
        assert!(
            error.message().contains(cause) && error.file() == Some(&path),
            "{error}"
        );
    }
}
