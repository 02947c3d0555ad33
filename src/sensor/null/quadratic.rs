//! From a bank's node voltages to the quadratic N(u) = N0 + 2 g·u + uᵀ M u at each pixel.

use std::array::from_fn;
use std::f32::consts::FRAC_1_SQRT_2;

use crate::design::Bank;
use crate::design::stages::NullReadout;
use crate::sensor::bank::BankModel;
use crate::sensor::kernels::bands::{in_bands, with_scratch};
use crate::sensor::kernels::pixelwise::{map_slices, update_slices};
use crate::sensor::kernels::simd::LANES;
use crate::{Chip, Plane};

/// The quadratic's coefficients, as trace M, Mxx - Myy, 2 Mxy, gx, gy and N0.
pub(super) type Coefficients = [Plane; 6];
pub(super) const TRACE: usize = 0;
pub(super) const AT_REST: usize = 5;

pub(super) fn planes<const N: usize>((width, height): (usize, usize)) -> [Plane; N] {
    from_fn(|_| Plane::new(width, height))
}

/// The coefficients of the quadratic through the energies of a bank's filters.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fit {
    slope: f32,
    bend: f32,
}

impl Fit {
    /// For filters that are tuned to this speed.
    pub fn new(speed: f64) -> Self {
        let speed = speed as f32;
        Self {
            slope: 1.0 / speed,
            bend: 0.5 / speed.powi(2),
        }
    }

    #[inline(always)]
    pub fn three(self, [right, left, rest]: [f32; 3]) -> [f32; 6] {
        let xx = (right + left - 2.0 * rest) * self.bend;
        [xx, xx, 0.0, (right - left) * (self.slope / 4.0), 0.0, rest]
    }

    #[inline(always)]
    pub fn five(self, [right, down, left, up, rest]: [f32; 5]) -> [f32; 6] {
        let Self { slope, bend } = self;
        let (x, y) = (right + left, down + up);
        let (gx, gy) = ((right - left) * (slope / 4.0), (down - up) * (slope / 4.0));
        [
            (x + y - 4.0 * rest) * bend,
            (x - y) * bend,
            0.0,
            gx,
            gy,
            rest,
        ]
    }

    #[inline(always)]
    pub fn nine(self, [n0, n45, n90, n135, n180, n225, n270, n315, rest]: [f32; 9]) -> [f32; 6] {
        let Self { slope, bend } = self;
        let (s0, s45, s90, s135) = (n0 + n180, n45 + n225, n90 + n270, n135 + n315);
        let (d45, d135) = ((n45 - n225) * FRAC_1_SQRT_2, (n135 - n315) * FRAC_1_SQRT_2);
        [
            ((s0 + s90) + (s45 + s135) - 8.0 * rest) * (bend / 2.0),
            (s0 - s90) * bend,
            (s45 - s135) * bend,
            (n0 - n180 + (d45 - d135)) * (slope / 8.0),
            (n90 - n270 + (d45 + d135)) * (slope / 8.0),
            rest,
        ]
    }
}

/// One bank's squarers, the sums of their outputs, and the capacitors that hold those.
pub(super) struct Quadratic {
    pub held: Coefficients,
    speed: f64,
    /// Brings a squared difference to the units of the normalised signal's squared gradient.
    scale: f32,
    lattice_correction: f32,
    memory: f32,
}

impl Quadratic {
    pub fn new(chip: &Chip, bank: &Bank, readout: &NullReadout) -> Self {
        Self {
            held: planes((chip.array.columns, chip.array.rows)),
            speed: bank.speed(),
            scale: bank.difference_level(&chip.circuit).powi(-2) as f32,
            lattice_correction: readout.lattice_correction as f32,
            memory: readout.memory as f32,
        }
    }

    /// Takes in the bank's present node voltages.
    pub fn sample(&mut self, bank: &dyn BankModel) {
        let fit = Fit::new(self.speed);
        match bank.nodes().len() - 1 {
            3 => self.fit(
                bank,
                #[inline(always)]
                |energies| fit.three(energies),
            ),
            5 => self.fit(
                bank,
                #[inline(always)]
                |energies| fit.five(energies),
            ),
            _ => self.fit(
                bank,
                #[inline(always)]
                |energies| fit.nine(energies),
            ),
        }
    }

    fn fit<const FILTERS: usize>(
        &mut self,
        bank: &dyn BankModel,
        coefficients: impl Fn([f32; FILTERS]) -> [f32; 6] + Sync,
    ) {
        let nodes = bank.nodes();
        let width = nodes[0].width();
        let stride = (width + 2).next_multiple_of(LANES);
        let (kept, taken) = (self.memory, (1.0 - self.memory) * self.scale);
        let correction = self.lattice_correction;
        in_bands(self.held.each_mut(), |rows, mut held| {
            with_scratch((FILTERS + 2) * stride, |scratch| {
                let (target, rest) = scratch.split_at_mut(stride);
                let (padded, squares) = rest.split_at_mut(stride);
                let target = &mut target[..width];
                for (index, y) in rows.enumerate() {
                    corrected_reference(
                        &nodes[FILTERS],
                        &nodes[FILTERS - 1],
                        y,
                        correction,
                        padded,
                        target,
                    );
                    for (filter, square) in squares.chunks_exact_mut(stride).enumerate() {
                        subtract(target, nodes[filter].row(y), &mut square[..width]);
                        bank.square(filter, y, &mut square[..width]);
                    }
                    update_slices(
                        from_fn(|filter| &squares[filter * stride..]),
                        held.each_mut()
                            .map(|band| &mut band[index * width..][..width]),
                        #[inline(always)]
                        |squares, mut held| {
                            let fresh = coefficients(squares);
                            for index in 0..6 {
                                held[index] = held[index] * kept + fresh[index] * taken;
                            }
                            held
                        },
                    );
                }
            });
        });
    }
}

fn subtract(from: &[f32], taken: &[f32], difference: &mut [f32]) {
    map_slices(
        [from, taken],
        [difference],
        #[inline(always)]
        |[from, taken]| [from - taken],
    );
}

/// Row `y` of s* - c L (s* - s_zero). The lattice's gradient is sin k for k; this scales the
/// temporal term down to match.
fn corrected_reference(
    reference: &Plane,
    zero: &Plane,
    y: usize,
    c: f32,
    padded: &mut [f32],
    target: &mut [f32],
) {
    let width = target.len();
    subtract(reference.row(y), zero.row(y), &mut padded[1..=width]);
    (padded[0], padded[width + 1]) = (padded[1], padded[width]);
    let (up, down) = (y.saturating_sub(1), (y + 1).min(reference.height() - 1));
    map_slices(
        [
            reference.row(y),
            &padded[1..],
            padded,
            &padded[2..],
            reference.row(up),
            zero.row(up),
            reference.row(down),
            zero.row(down),
        ],
        [target],
        #[inline(always)]
        |[reference, here, left, right, up, zero_up, down, zero_down]| {
            let around = (left + right) + ((up - zero_up) + (down - zero_down));
            [reference - c * (4.0 * here - around)]
        },
    );
}
