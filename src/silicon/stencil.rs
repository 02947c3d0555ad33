//! A transistor lattice's H at every k, from a ring of three nodes a side.
//!
//! A node meets only its neighbours, so 1/H = c + l e^(-jkx) + r e^(jkx) + a e^(-jky) + b e^(jky),
//! stray capacitances and all. The three k that such a ring has along each axis fix those terms.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::analysis::{Frequency, exact_gain};
use crate::circuit::transistor::Process;
use crate::circuit::transistor::bank::{BAND, LEAK, weights};
use crate::circuit::{Biases, Builder, Name, Source, bench, grid};
use crate::design::{Array, Bank, Filter, Gains};
use crate::engine::{Analysis, Results};
use crate::spec::Boundary;
use crate::{Chip, Result};

/// The step to each side, in the order of [`grid::SIDES`].
const STEPS: [[f64; 2]; 4] = [[-1.0, 0.0], [1.0, 0.0], [0.0, -1.0], [0.0, 1.0]];
const POINTS_A_DECADE: usize = 8;

/// The chip's lattices, but for those that are another one turned or mirrored.
pub(super) fn distinct_lattices(chip: &Chip) -> Vec<(&Bank, &Filter)> {
    let shape = |filter: &Filter| {
        let mut weights = weights(filter);
        weights[1..LEAK].sort_by(f64::total_cmp);
        weights
    };
    let is_alike = |a: &Filter, b: &Filter| {
        let mut pairs = shape(a).into_iter().zip(shape(b));
        a.tau == b.tau && pairs.all(|(a, b)| (a - b).abs() <= 1e-9 * (1.0 + a.abs()))
    };
    let mut distinct = Vec::new();
    for bank in chip.banks() {
        let first = distinct.len();
        for filter in bank.lattices() {
            if !distinct[first..]
                .iter()
                .any(|&(_, other)| is_alike(filter, other))
            {
                distinct.push((bank, filter));
            }
        }
    }
    distinct
}

/// An array like the chip's, with `side` nodes along each of its axes.
pub(super) fn square(chip: &Chip, side: usize) -> Array {
    let mut array = *chip.array();
    (array.columns, array.rows) = (side, if array.is_line { 1 } else { side });
    array
}

/// Places `filter` on a ring as `output_X_Y`, with an AC impulse on `output_in_0_0`.
pub(super) fn add_ring(
    (chip, bank, filter): (&Chip, &Bank, &Filter),
    (process, biases): (&Process, &Biases),
    (output, side): (&str, usize),
    netlist: &mut Builder,
) {
    let (array, input) = (square(chip, side), format!("{output}_in"));
    let mut sheet = biases.sheet(chip, bank, filter);
    sheet.boundary = Boundary::Ring;
    process.place(&sheet, &array, [&input, output], netlist);
    add_impulse(process, &array, &input, netlist);
}

/// Holds the nets `input_X_Y` at the common mode, with an AC source on the first.
pub(super) fn add_impulse(process: &Process, array: &Array, input: &str, netlist: &mut Builder) {
    for (x, y) in grid::pixels(array) {
        let source = Source::Ac {
            dc: process.common_mode(),
            magnitude: if (x, y) == (0, 0) { 1.0 } else { 0.0 },
            degrees: 0.0,
        };
        netlist.top.hold(Name::at(input, x, y), "0", source);
    }
}

/// Adds a ring for each distinct lattice, and the sweep.
pub(super) fn add_probes(chip: &Chip, process: &Process, biases: &Biases, netlist: &mut Builder) {
    for (bank, filter) in distinct_lattices(chip) {
        let ring = (&*grid::prefix(filter), 3);
        add_ring((chip, bank, filter), (process, biases), ring, netlist);
    }
    add_sweep(chip, netlist);
}

/// From far below the lowest corner frequency to 2 cycles a frame.
pub(super) fn add_sweep(chip: &Chip, netlist: &mut Builder) {
    let bandwidths = chip.filters().map(|filter| filter.tuning().dbt);
    let lowest = bandwidths.fold(0.1, f64::min) / 100.0;
    let decades = (BAND / lowest).log10().ceil() as i32;
    let start = BAND / 10f64.powi(decades) / chip.circuit().frame.0;
    bench::sweep(start, decades, POINTS_A_DECADE, netlist);
}

/// The terms of 1/H at one frequency.
#[derive(Debug, Clone, Copy)]
struct Terms {
    /// In cycles a frame.
    ft: f64,
    centre: Complex64,
    sides: [Complex64; 4],
}

impl Terms {
    fn inverse_gain(&self, [fx, fy]: [f64; 2]) -> Complex64 {
        let sides = self.sides.iter().zip(STEPS);
        let sides = sides.map(|(term, [x, y])| term * Complex64::cis(TAU * (fx * x + fy * y)));
        self.centre + sides.sum::<Complex64>()
    }
}

/// What a lattice does in transistors.
#[derive(Debug, Clone)]
pub(super) struct Stencil<'a> {
    pub bank: &'a Bank,
    /// What it should do.
    pub filter: &'a Filter,
    terms: Vec<Terms>,
}

impl<'a> Stencil<'a> {
    /// Of each ring that [`add_probes`] placed.
    pub fn read_all(chip: &'a Chip, results: &Results) -> Result<Vec<Self>> {
        let read = |(bank, filter)| Self::read(chip, bank, filter, results);
        distinct_lattices(chip).into_iter().map(read).collect()
    }

    /// Of the ring `fNAME_X_Y`.
    pub fn read(
        chip: &Chip,
        bank: &'a Bank,
        filter: &'a Filter,
        results: &Results,
    ) -> Result<Self> {
        let (plot, array) = (results.plot(Analysis::Ac)?, square(chip, 3));
        let voltage = |net: Name| plot.complex(&net.to_string());
        let nets = grid::nets(&array, &grid::prefix(filter));
        let voltages: Vec<_> = nets.map(voltage).collect::<Result<_>>()?;
        let places: Vec<_> = grid::pixels(&array)
            .map(|(x, y)| [x as f64, y as f64])
            .collect();
        let transform = |values: &[Complex64], [u, v]: [f64; 2]| -> Complex64 {
            let wave = |&[x, y]: &[f64; 2]| Complex64::cis(-TAU * (u * x + v * y) / 3.0);
            values
                .iter()
                .zip(&places)
                .map(|(value, at)| value * wave(at))
                .sum()
        };
        let at_frequency = |(index, hertz): (usize, &f64)| {
            let impulse: Vec<_> = voltages.iter().map(|voltage| voltage[index]).collect();
            let inverse: Vec<_> = places
                .iter()
                .map(|&k| transform(&impulse, k).inv())
                .collect();
            let term = |step| transform(&inverse, step) / places.len() as f64;
            let mut sides = STEPS.map(term);
            sides[2 * array.axes()..].fill(Complex64::ZERO);
            Terms {
                ft: hertz * chip.circuit().frame.0,
                centre: term([0.0, 0.0]),
                sides,
            }
        };
        Ok(Self {
            bank,
            filter,
            terms: plot.scale().iter().enumerate().map(at_frequency).collect(),
        })
    }

    /// As [`weights`] gives them for the design.
    pub fn weights(&self) -> [f64; 6] {
        let [left, right, above, below] = self.terms[0].sides.map(|term| -term.re);
        let leak = self.terms[0].inverse_gain([0.0; 2]).re - 1.0;
        [1.0, left, right, above, below, leak]
    }

    /// τ, in frames.
    pub fn tau(&self) -> f64 {
        self.terms[0].inverse_gain([0.0; 2]).im / (TAU * self.terms[0].ft)
    }

    /// The ideal filter that it is at low frequencies.
    pub fn achieved(&self) -> Filter {
        let [_, left, right, above, below, _] = self.weights();
        let alpha = (self.terms[0].centre.re - 1.0) / (2 * self.filter.axes().count()) as f64;
        let gains = |a: f64, b: f64| Gains {
            a: a / alpha,
            b: b / alpha,
        };
        let y = self.filter.y.map(|_| gains(above, below));
        Filter::new(alpha, self.tau(), gains(left, right), y)
    }

    /// The largest |H - exact| over all k and the sweep, over the DC gain. Infinite, and never NaN,
    /// for a circuit that passes nothing.
    pub fn error(&self) -> f64 {
        self.errors().map(|(_, error)| error).fold(0.0, f64::max)
    }

    /// The same at each frequency, in cycles a frame.
    pub fn errors(&self) -> impl Iterator<Item = (f64, f64)> {
        let [columns, rows] = self.filter.y.map_or([256, 1], |_| [48, 48]);
        let wave = move |n: usize| {
            [
                (n % columns) as f64 / columns as f64,
                (n / columns) as f64 / rows as f64,
            ]
        };
        self.terms.iter().map(move |terms| {
            let errors = (0..columns * rows).map(wave).map(|[fx, fy]| {
                let exact = exact_gain(self.filter, Frequency::new(fx, fy, terms.ft));
                (terms.inverse_gain([fx, fy]).inv() - exact).norm()
            });
            let errors = errors.map(|error| if error.is_nan() { f64::INFINITY } else { error });
            (
                terms.ft,
                errors.fold(0.0, f64::max) * (1.0 + self.filter.leak()),
            )
        })
    }

    /// |H| for one grating, at each frequency.
    pub fn gains(&self, wave: [f64; 2]) -> impl Iterator<Item = (f64, f64)> {
        self.terms
            .iter()
            .map(move |it| (it.ft, it.inverse_gain(wave).inv().norm()))
    }
}

/// The largest error of any of them.
pub(super) fn worst_error(stencils: &[Stencil]) -> f64 {
    stencils.iter().map(Stencil::error).fold(0.0, f64::max)
}
