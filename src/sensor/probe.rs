//! Signals from inside the sensor, for driving a netlist and for checking it.

use super::lattice::{Lattice, Reading};
use super::response::{Bend, Response};
use super::retina::Retina;
use crate::design::Filter;
use crate::spec::Boundary;
use crate::{Chip, Error, Plane, Result};

/// What a chip's retinas make of a clip.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BankInputs {
    /// For each bank, its retina's gain in volts for each unit of the receptors' response; 1 for a
    /// blank clip. A gain that adapts is that at the last frame.
    pub gains: Vec<f64>,
    /// For each bank and each frame, the voltage at the bank's input.
    pub signals: Vec<Vec<Plane>>,
}

fn check_sizes(planes: &[Plane], size: (usize, usize)) -> Result<()> {
    match planes
        .iter()
        .position(|plane| plane.size() != size || plane.values().is_empty())
    {
        Some(index) => Err(super::wrong_size(index, &planes[index], size)),
        None => Ok(()),
    }
}

/// Runs `frames`, which have the array's size, through each of the chip's retinas.
pub fn bank_inputs(chip: &Chip, frames: &[Plane]) -> Result<BankInputs> {
    check_sizes(frames, (chip.array.columns, chip.array.rows))?;
    let (mut responses, response) = (frames.to_vec(), Response::of(chip));
    if let Some(response) = &response {
        let pairs = frames.iter().zip(&mut responses);
        pairs.for_each(|(light, answer)| response.apply(light, answer));
    }
    let through_retina = |bank| {
        let mut retina = Retina::new(chip, bank)?;
        let mut signals = frames.to_vec();
        for (index, signal) in signals.chunks_mut(1).enumerate() {
            let light = [&frames[index.saturating_sub(1)], &frames[index]];
            let bend = response.as_ref().map(|it| Bend::new(it, light));
            retina.see(&responses[index], bend, signal);
        }
        Ok((retina.gain().unwrap_or(1.0), signals))
    };
    let banks = chip.banks.iter().map(through_retina);
    let (gains, signals) = banks.collect::<Result<_>>()?;
    Ok(BankInputs { gains, signals })
}

/// An ideal, stable filter's node voltages at each frame's time. It starts at rest on the first of
/// `inputs`, which are linear in between.
pub fn node_voltages(filter: &Filter, boundary: Boundary, inputs: &[Plane]) -> Result<Vec<Plane>> {
    let first = inputs
        .first()
        .ok_or_else(|| Error::input("there are no frames"))?;
    check_sizes(inputs, first.size())?;
    let reading = Reading {
        size: first.size(),
        boundary,
        instant: 1.0,
        signal: 1.0,
        passband: None,
    };
    let lattice = Lattice::new(filter, reading)?;
    let mut voltages = inputs.to_vec();
    lattice.settle(first, &mut voltages[0]);
    for n in 1..inputs.len() {
        let (done, to_do) = voltages.split_at_mut(n);
        let start = &inputs[n - 1];
        lattice.step(&done[n - 1], [start, start, &inputs[n]], &mut to_do[0]);
    }
    Ok(voltages)
}
