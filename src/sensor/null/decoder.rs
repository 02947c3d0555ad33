//! The null read-out in software: from a scanned chip's energies to its flow.

use super::decision::{Decision, Start};
use super::evidence::{pool, with_maps};
use super::quadratic::{Coefficients, Fit, planes};
use crate::design::scanned::NOMINAL_SATURATION;
use crate::design::stages::{NullReadout, Readout};
use crate::sensor::front::Stages;
use crate::sensor::kernels::pixelwise;
use crate::sensor::kernels::simd::{larger, logarithm, smaller};
use crate::sensor::scanned::SpeedMap;
use crate::sensor::sheets::SheetChain;
use crate::{Chip, Estimate, Plane, Result, bail};

/// Past this fraction of a squarer's tail current, undoing its saturation would only magnify errors.
const MOST_SATURATED: f32 = 0.85;

pub(crate) struct Decoder {
    readout: NullReadout,
    /// How far downstream each filter shows what it has seen, in pixels: τ times its velocity.
    lags: Vec<[f32; 2]>,
    spare: Plane,
    /// The fraction of a squarer's tail current that is its pedestal.
    pedestal: f32,
    fit: Fit,
    /// Brings the square of a squarer's input, over Vs, to the units of the normalised signal's squared gradient.
    scale: f32,
    held: Coefficients,
    /// Whether `held` has no scan in it that should be remembered.
    is_fresh: bool,
    pooling: SheetChain,
    pooled: Coefficients,
    /// Fades towards the array's edge.
    weight: Plane,
    decision: Decision,
    pub speeds: SpeedMap,
}

impl Decoder {
    pub fn new(chip: &Chip, speeds: SpeedMap) -> Result<Self> {
        let (pixel, bank, figures) = (chip.require_pixel()?, &chip.banks[0], chip.pixel_model());
        let Readout::Null(readout) = &chip.readout else {
            bail!("a scanned chip has the null read-out");
        };
        let size = (chip.array.columns, chip.array.rows);
        let at_squarer =
            figures.closed_loop(pixel.channel_gain) * bank.difference_level(&chip.circuit);
        let unit = (at_squarer / NOMINAL_SATURATION).powi(2);
        Ok(Self {
            readout: readout.clone(),
            lags: bank
                .filters
                .iter()
                .map(|it| it.tuning().velocity.map(|part| (part * it.tau) as f32))
                .collect(),
            spare: Plane::new(size.0, size.1),
            pedestal: figures.pedestal as f32,
            fit: Fit::new(bank.speed()),
            scale: unit.recip() as f32,
            held: planes(size),
            is_fresh: true,
            pooling: SheetChain::smoothing(size, &bank.pooling),
            pooled: planes(size),
            weight: Plane::from_fn(size.0, size.1, |x, y| {
                bank.weight_at(&chip.array, x, y) as f32
            }),
            decision: Decision::new(chip, readout),
            speeds,
        })
    }

    /// Makes the next scan the first.
    pub fn forget(&mut self) {
        self.is_fresh = true;
    }

    /// Takes one scan's energies, a plane for each filter, and brings those into register.
    pub fn take(&mut self, energies: &mut [Plane]) {
        for (energy, &lag) in energies.iter_mut().zip(&self.lags) {
            linearise(energy, self.pedestal);
            shift(energy, lag, &mut self.spare);
            std::mem::swap(energy, &mut self.spare);
        }
        let fit = self.fit;
        match energies.len() {
            3 => self.hold(
                energies,
                #[inline(always)]
                |energies| fit.three(energies),
            ),
            5 => self.hold(
                energies,
                #[inline(always)]
                |energies| fit.five(energies),
            ),
            _ => self.hold(
                energies,
                #[inline(always)]
                |energies| fit.nine(energies),
            ),
        }
    }

    fn hold<const FILTERS: usize>(
        &mut self,
        energies: &[Plane],
        coefficients: impl Fn([f32; FILTERS]) -> [f32; 6] + Sync,
    ) {
        let is_fresh = std::mem::take(&mut self.is_fresh);
        let kept = if is_fresh {
            0.0
        } else {
            self.readout.memory as f32
        };
        let taken = (1.0 - kept) * self.scale;
        pixelwise::update(
            std::array::from_fn(|filter| &energies[filter]),
            self.held.each_mut(),
            #[inline(always)]
            |energies, mut held| {
                let fresh = coefficients(energies);
                for index in 0..6 {
                    held[index] = held[index] * kept + fresh[index] * taken;
                }
                held
            },
        );
    }

    /// The flow as of the newest scan.
    pub fn read(&mut self, estimate: &mut Estimate) {
        pool(&self.pooling, self.held.each_ref(), self.pooled.each_mut());
        self.decision.sum().0.add::<7>(
            true,
            &self.readout,
            with_maps(&self.pooled, &[&self.weight]),
            #[inline(always)]
            |&[.., weight]: &[f32; 7]| [weight, 1.0],
        );
        self.decision.find_apertures(None, &mut estimate.aperture);
        self.decision.solve(&mut estimate.flow, Start::Rest);
        self.decision.judge(estimate);
        for flow in [&mut estimate.flow]
            .into_iter()
            .chain(&mut estimate.unsmoothed)
        {
            self.speeds.correct(flow);
        }
    }

    pub fn components(&self, pixel: [usize; 2]) -> Vec<[f64; 2]> {
        self.decision.components(pixel)
    }

    pub(in crate::sensor) fn record(&self, stages: &mut Stages) {
        self.decision.record(stages);
    }
}

/// Sets `shifted` at each pixel to `plane` at that pixel plus `by`, to first order. Otherwise
/// opposite filters would see different places, and a change in contrast would read as motion.
fn shift(plane: &Plane, by: [f32; 2], shifted: &mut Plane) {
    let (width, height) = plane.size();
    let mut padded = vec![0.0; width + 2];
    for y in 0..height {
        let row = plane.row(y);
        padded[1..=width].copy_from_slice(row);
        (padded[0], padded[width + 1]) = (row[0], row[width - 1]);
        let [up, down] = [y.saturating_sub(1), (y + 1).min(height - 1)].map(|y| plane.row(y));
        pixelwise::map_slices(
            [row, &padded, &padded[2..], up, down],
            [shifted.row_mut(y)],
            #[inline(always)]
            |[here, left, right, up, down]| {
                [here + 0.5 * (by[0] * (right - left) + by[1] * (down - up))]
            },
        );
    }
}

/// Undoes a squarer's saturation. It gives (1 + r) / (1 + p r) pedestals, where r = sinh² x.
fn linearise(energy: &mut Plane, pedestal: f32) {
    let most = MOST_SATURATED / pedestal - 1.0;
    pixelwise::update(
        [],
        [energy],
        #[inline(always)]
        |[], [rise]| {
            let within = smaller(larger(rise, 0.0), most);
            let r = within / (1.0 - pedestal - pedestal * within);
            let x = logarithm(r.sqrt() + (1.0 + r).sqrt());
            [x * x + (rise - within) / (1.0 - pedestal)]
        },
    );
}
