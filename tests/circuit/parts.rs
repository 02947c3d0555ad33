//! The counts of components against the netlist's own text.

use kinetina::circuit::Scope;
use kinetina::export::{Bench, NetlistOptions, netlist};
use kinetina::{Chip, Spec};

/// The first word of each element that the pixel (1, 1) comes to, after its cell's name.
fn elements(chip: &Chip) -> Vec<(String, String)> {
    let mut options = NetlistOptions::default();
    (options.scope, options.bench) = (Scope::Chip, Bench::None);
    let text = netlist(chip, &options)
        .unwrap()
        .to_string()
        .replace("\n+", "");
    let own = if chip.array().is_line { "_1_0" } else { "_1_1" };
    let mut elements = Vec::new();
    for words in text.lines().map(|line| line.split(' ').collect::<Vec<_>>()) {
        if words[0].starts_with('X') && words[0].ends_with(own) {
            let cell = words.iter().rfind(|word| !word.contains('=')).unwrap();
            let body = text.split(&format!(".subckt {cell} ")).nth(1).unwrap();
            let lines = body
                .lines()
                .skip(1)
                .take_while(|it| !it.starts_with(".ends"));
            elements
                .extend(lines.map(|it| (cell.to_string(), it.split(' ').next().unwrap().into())));
        }
    }
    elements
}

#[test]
fn a_pixel_of_the_netlist_has_the_components_that_are_counted() {
    for (name, settings) in [
        ("line", "array.size=[4]"),
        ("line-chip", "array.size=[4] process.kit=generic"),
        ("five", "array.size=[4,4] filter.dc_gain=0.5"),
        ("nine", "array.size=[4,4] retina.horizontal=0"),
        ("chip", "array.size=[4,4] fill.guide=[1,2]"),
        ("chip", "array.size=[4,4] fill.guide=[1,2] fill.edge=0"),
        ("chip", "array.size=[4,4] fill.weight=0"),
    ] {
        let settings = settings.split(' ').chain(["circuit.cell=gm"]);
        let spec = settings.fold(Spec::load(name).unwrap(), |spec, it| spec.with(it).unwrap());
        let chip = Chip::design(&spec).unwrap();
        let (parts, elements) = (chip.parts(), elements(&chip));
        let count = |cell: &str, element: &str| {
            let is_wanted =
                |it: &&(String, String)| it.0.starts_with(cell) && it.1.starts_with(element);
            elements.iter().filter(is_wanted).count()
        };
        let found = [
            count("cell_", "Gin"),
            count("cell_", "G"),
            count("cell_", "C"),
            count("", "C") - count("cell_", "C"),
            count("sheet_", "Gin"),
            count("squarer", "B") + count("energy", "B") + count("fuse_", "Bedge"),
        ];
        let counted = [
            parts.filters + parts.reference_sheets,
            parts.transconductors,
            parts.capacitors,
            parts.hold_capacitors,
            parts.resistive_sheets,
            parts.squarers,
        ];
        assert_eq!(found, counted, "{}", spec.to_toml());
    }
}

#[test]
fn design_prints_the_counts() {
    let sandbox = crate::common::Sandbox::new();
    // Five filters, each with an input and four neighbours.
    let parts = &sandbox.json("design five")["parts"];
    assert_eq!([&parts["filters"], &parts["transconductors"]], [5, 25]);
    let text = sandbox.run("design five").exits(0).stdout;
    let row = text.lines().find(|line| line.contains("transconductors"));
    assert!(row.unwrap().ends_with(" 25"), "{text}");
}
