//! Measures a transistor at the sites of a table, and fits the table.

use super::bench::{Bench, Bias, Flowing, NUDGE, Subject};
use super::vectors::{LANES, Lanes};
use super::{
    BY_MOBILITY, BY_THRESHOLD, CHANNEL, CHARGE_UNIT, Coefficients, GATE_CHARGE, HIGH_CHARGE,
    HIGH_LEAK, LEAK_FLOOR, LOW_CHARGE, LOW_LEAK, grid,
};
use crate::device::parameters::unsupported;
use crate::{Result, bail};

/// Stands for no voltage across the channel, where its current has no logarithm.
const LEAST_VOLTS: f64 = 1e-6;
/// Far below any current that matters, in amperes.
const CHANNEL_FLOOR: f64 = 1e-26;
/// A table has no gate current, so a model with more than this many amperes is refused.
const MAX_GATE_CURRENT: f64 = 1e-15;
/// No transistor's threshold is beyond this many volts.
const MAX_THRESHOLD: f64 = 20.0;
/// One in this many biases is also measured reversed, to see whether the two ends differ.
const REVERSED_SAMPLING: usize = 97;
/// Lanes that differ by less than this part of their size, or of 1, are the same.
const SAMENESS: f64 = 1e-5;

type Values = [f64; LANES];

/// A bias of the channel, for which the gate is swept about the threshold.
#[derive(Clone, Copy)]
struct Row {
    across: f64,
    body: f64,
    threshold: f64,
    is_reversed: bool,
}

impl Row {
    fn bias(&self, least_across: f64) -> Bias {
        let across = self.across.max(least_across);
        let (drain, source) = if self.is_reversed {
            (0.0, across)
        } else {
            (across, 0.0)
        };
        Bias {
            drain,
            gate: self.threshold,
            source,
            bulk: -self.body,
        }
    }

    fn reversed(&self) -> Self {
        Self {
            is_reversed: true,
            ..*self
        }
    }
}

pub(super) fn characterise(subject: &Subject<'_>, bench: &dyn Bench) -> Result<Coefficients> {
    let range = subject.range;
    let (drain, body, junction) = (grid::drain(range), grid::body(range), grid::junction(range));
    let resting = bench.resting(&[body.sites(), junction.sites()].concat())?;
    let (at_body, at_junction) = resting.split_at(body.len());
    if !at_body.iter().all(|it| it.threshold.abs() < MAX_THRESHOLD) {
        bail!("its threshold is beyond {MAX_THRESHOLD} V");
    }
    let threshold = body.curve(at_body.iter().map(|it| it.threshold).collect());
    let drive = grid::drive(range, &threshold);
    let drives = drive.sites();

    let mut rows = Vec::new();
    for (body, at) in body.sites().into_iter().zip(at_body) {
        let row = |across| Row {
            across,
            body,
            threshold: at.threshold,
            is_reversed: false,
        };
        rows.extend(drain.sites().into_iter().map(row));
    }
    let samples = rows.iter().step_by(REVERSED_SAMPLING).map(Row::reversed);
    let with_samples: Vec<Row> = rows.iter().copied().chain(samples).collect();
    let mut values = measure(subject, bench, &with_samples, &drives)?;
    let block = rows.len() * drives.len();
    let samples = values.split_off(block);
    let sampled = values
        .chunks(drives.len())
        .step_by(REVERSED_SAMPLING)
        .flatten();
    if !sampled
        .zip(&samples)
        .all(|(forward, reversed)| are_same(forward, reversed))
    {
        let reversed: Vec<Row> = rows.iter().map(Row::reversed).collect();
        values.extend(measure(subject, bench, &reversed, &drives)?);
    }
    join_blocks(&mut values, block, [drives.len(), drain.len()]);

    let mut stride = LANES;
    for axis in [&drive, &drain, &body] {
        axis.fit(values.as_flattened_mut(), stride);
        stride *= axis.len();
    }
    let blocks: Vec<Lanes> = values
        .iter()
        .map(|it| Lanes(it.map(|value| value as f32)))
        .collect();
    let junctions =
        [0, 1].map(|end| junction.curve(at_junction.iter().map(|it| it.junctions[end]).collect()));
    if !blocks.iter().flat_map(|it| it.0).all(f32::is_finite)
        || !junctions.iter().flatten().all(|it| it.is_finite())
    {
        bail!("its currents or charges are not finite");
    }
    Ok(Coefficients {
        threshold,
        junctions,
        blocks,
    })
}

fn measure(
    subject: &Subject<'_>,
    bench: &dyn Bench,
    rows: &[Row],
    drives: &[f64],
) -> Result<Vec<Values>> {
    let biases = |least| rows.iter().map(|row| row.bias(least)).collect::<Vec<_>>();
    let currents = bench.currents(&biases(LEAST_VOLTS), drives)?;
    let points = || {
        rows.iter()
            .flat_map(|row| drives.iter().map(move |drive| (row, drive)))
    };
    let gate_current = points()
        .zip(&currents)
        .filter_map(|((row, drive), flowing)| {
            let gate = row.threshold + drive;
            let is_in_range = [gate, gate - row.across, gate + row.body]
                .iter()
                .all(|it| it.abs() <= subject.range);
            is_in_range.then_some(flowing.gate.abs())
        });
    let gate_current = gate_current.fold(0.0, f64::max);
    if gate_current > MAX_GATE_CURRENT {
        return Err(unsupported(format!(
            "a gate that leaks (up to {gate_current:.1e} A)"
        )));
    }
    let charges = bench.charges(&biases(0.0), drives)?;
    let thermal = subject.temperature.thermal_voltage();
    let measured = points().zip(currents.iter().zip(charges));
    Ok(measured
        .map(|((row, _), (flowing, charges))| lanes(row, flowing, charges, thermal))
        .collect())
}

fn lanes(row: &Row, flowing: &Flowing, charges: [f64; 3], thermal: f64) -> Values {
    let saturation = -(-row.across.max(LEAST_VOLTS) / thermal).exp_m1();
    let [plain, shifted, faster] = flowing
        .channel
        .map(|it| (it / saturation + CHANNEL_FLOOR).ln());
    let (high, low) = if row.is_reversed { (1, 0) } else { (0, 1) };
    let leak = |end: usize| (flowing.leaks[end].max(0.0) + LEAK_FLOOR).ln();
    let mut values = Values::default();
    values[CHANNEL] = plain;
    values[HIGH_LEAK] = leak(high);
    values[LOW_LEAK] = leak(low);
    values[BY_THRESHOLD] = (shifted - plain) / NUDGE;
    values[BY_MOBILITY] = (faster - plain) / NUDGE;
    values[HIGH_CHARGE] = charges[2 * high] / CHARGE_UNIT;
    values[GATE_CHARGE] = charges[1] / CHARGE_UNIT;
    values[LOW_CHARGE] = charges[2 * low] / CHARGE_UNIT;
    values
}

fn are_same(a: &Values, b: &Values) -> bool {
    let size = a[GATE_CHARGE].abs();
    let charges = [HIGH_CHARGE, GATE_CHARGE, LOW_CHARGE].map(|lane| (lane, size));
    let currents = [CHANNEL, HIGH_LEAK, LOW_LEAK].map(|lane| (lane, a[lane].abs()));
    let mut lanes = charges.into_iter().chain(currents);
    lanes.all(|(lane, size)| (a[lane] - b[lane]).abs() <= SAMENESS * size.max(1.0))
}

/// Makes the two directions agree exactly where the channel has no voltage, so that nothing jumps
/// as the ends change places.
fn join_blocks(values: &mut [Values], block: usize, [drives, drains]: [usize; 2]) {
    let reversed = values.len() - block;
    for index in (0..block)
        .step_by(drives * drains)
        .flat_map(|row| row..row + drives)
    {
        for lane in [CHANNEL, BY_THRESHOLD, BY_MOBILITY, GATE_CHARGE] {
            values[reversed + index][lane] = values[index][lane];
        }
        for (high, low) in [(HIGH_LEAK, LOW_LEAK), (HIGH_CHARGE, LOW_CHARGE)] {
            values[reversed + index][high] = values[index][low];
            values[reversed + index][low] = values[index][high];
        }
    }
}
