//! The power and area of each block of a scanned chip, from its netlist and without simulation.

use serde::Serialize;

use crate::circuit::Builder;
use crate::circuit::transistor::cells::Cells;
use crate::circuit::transistor::scanned::{Circuit, Part, scanner};
use crate::design::kit::Kit;
use crate::design::light::GREY;
use crate::silicon::Budget;
use crate::silicon::budget::{area_and_transistors, tail_currents};
use crate::spec::units::{SquareMetres, Watts};
use crate::{Chip, Result};

/// One block, summed over the whole chip.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Block {
    /// What it is.
    pub name: String,
    /// Whether each pixel has its own.
    pub in_pixel: bool,
    /// How many transistors it has.
    pub transistors: usize,
    /// Its static power at 27 °C, on a mid-grey scene.
    pub power: Watts,
    /// Its transistors, capacitors and photodiodes, side by side.
    pub area: SquareMetres,
}

pub(in crate::silicon) fn blocks(chip: &Chip, kit: &Kit) -> Result<Vec<Block>> {
    let (cells, one) = (
        Cells::new(kit, [true; 2], 1.0, None),
        chip.test_structure(1, 1)?,
    );
    let (pixel, whole) = (Circuit::new(&one, &cells)?, Circuit::new(chip, &cells)?);
    let block = |name: &str, netlist: &Builder, amperes: f64, in_pixel: bool| {
        let count = if in_pixel { chip.array().pixels() } else { 1 };
        let (square_micrometres, transistors) = area_and_transistors(netlist, kit);
        Block {
            name: name.into(),
            in_pixel,
            transistors: count * transistors,
            power: Watts(count as f64 * amperes * chip.rails(kit).0.0),
            area: SquareMetres(count as f64 * square_micrometres * 1e-12),
        }
    };
    let mut blocks = Vec::new();
    for (part, name) in Part::ALL {
        let mut netlist = Builder::default();
        pixel.write_part(part, &mut netlist);
        let amperes = match part {
            Part::Receptor => GREY * chip.lit_receptor().white,
            _ => tail_currents(&netlist, &pixel.lines),
        };
        blocks.push(block(name, &netlist, amperes, true));
    }
    let [mut biases, mut reading] = [(); 2].map(|()| Builder::default());
    // A design that the generator cannot bias still has its model, and a yield.
    let generated = whole
        .write_biases(&mut biases)
        .and_then(|()| whole.generator());
    blocks.push(block(
        "biases",
        &biases,
        generated.map_or(0.0, |it| it.amperes(&cells)),
        false,
    ));
    scanner::write(chip, &cells, false, &mut reading);
    blocks.push(block(
        "scanner and outputs",
        &reading,
        scanner::amperes(chip),
        false,
    ));
    Ok(blocks)
}

/// The power has a pixel's fraction of the periphery's; the rest is the pixel's own.
pub(in crate::silicon) fn budget(chip: &Chip, kit: &Kit) -> Result<Budget> {
    let (blocks, pixels) = (blocks(chip, kit)?, chip.array().pixels());
    let own = || blocks.iter().filter(|it| it.in_pixel);
    Ok(Budget {
        power: Watts(blocks.iter().map(|it| it.power.0).sum::<f64>() / pixels as f64),
        area: SquareMetres(own().map(|it| it.area.0).sum::<f64>() / pixels as f64),
        transistors: own().map(|it| it.transistors).sum::<usize>() / pixels,
    })
}
