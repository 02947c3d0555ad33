//! The cell as Verilog-A.

use std::fmt::Write;

use super::CellModel;
use crate::Chip;
use crate::circuit::Number;
use crate::circuit::transistor::bank::weights;
use crate::circuit::transistor::cells::SOURCES;
use crate::design::Filter;
use crate::design::light::ELECTRON;

/// A module for each of the chip's filters and reference sheets. None instances another, since some
/// compilers take no hierarchy.
pub(super) fn modules(chip: &Chip, model: &CellModel) -> String {
    let mut text = String::from(
        "// The nodes of a velocity-tuned lattice, with the saturation that was extracted from transistors.\n\
         // Each OTA drives gm vs tanh((V(source, s) + offset) / vs) into s. `cm` is the common mode.\n\
         `include \"disciplines.vams\"\n",
    );
    for filter in chip.lattices() {
        module(&mut text, chip, filter, model).expect("a string takes any text");
    }
    text
}

fn module(text: &mut String, chip: &Chip, filter: &Filter, model: &CellModel) -> std::fmt::Result {
    // `in` would do as a name here, but not in every tool that reads these modules.
    let name = |source: &'static str| if source == "in" { "e" } else { source };
    // `above` is a keyword.
    let pin = |name: &'static str| if name == "above" { "up" } else { name };
    let sides: Vec<&str> = SOURCES[1..=2 * chip.array().axes()]
        .iter()
        .copied()
        .map(pin)
        .collect();
    let pins = format!("e, s, {}, cm", sides.join(", "));
    let branches = SOURCES.map(name).into_iter().zip(weights(filter));
    let branches: Vec<_> = branches.filter(|(_, weight)| weight.abs() > 1e-9).collect();
    let (siemens, farads) = (1.0 / chip.r_input(filter).0, chip.circuit().capacitance.0);
    let farads = if filter.tau > 0.0 { farads } else { 0.0 };
    let total: f64 = branches.iter().map(|(_, weight)| weight.abs()).sum();

    writeln!(text, "\nmodule cell_{}({pins});", filter.name)?;
    writeln!(text, "    inout {pins};\n    electrical {pins};")?;
    writeln!(
        text,
        "    parameter real c = {} from [0:inf);",
        Number(farads)
    )?;
    writeln!(
        text,
        "    parameter real vs = {} from (0:inf);",
        Number(model.saturation.0)
    )?;
    for (name, weight) in &branches {
        writeln!(
            text,
            "    parameter real gm_{name} = {};",
            Number(weight * siemens)
        )?;
        writeln!(text, "    parameter real offset_{name} = 0;")?;
    }
    writeln!(
        text,
        "    analog begin\n        I(s, cm) <+ ddt(c * V(s, cm));"
    )?;
    for (name, _) in &branches {
        let drive = format!("(V({}, s) + offset_{name}) / vs", pin(name));
        writeln!(text, "        I(s, cm) <+ -gm_{name} * vs * tanh({drive});")?;
    }
    // Four transistors each carry half of a tail current I = |gm| Vs, which makes 4 q I in all.
    let density = Number(4.0 * ELECTRON * total * siemens * model.saturation.0);
    writeln!(
        text,
        "        I(s, cm) <+ white_noise({density}, \"shot\");"
    )?;
    writeln!(text, "    end\nendmodule")
}
