//! Resistive sheets with no capacitors: the retina and the pooling.

use std::ops::Range;

use num_complex::Complex64;

use super::exposure::sample_places;
use super::kernels::bands::{in_bands, with_held};
use super::kernels::pixelwise::map_slices;
use super::kernels::series::{FINEST, Series};
use super::kernels::spectral::Spectral;
use super::kernels::stencil::Stencil;
use crate::Plane;
use crate::design::retina::Retina;

/// The error allowed in a sheet's gain.
const TOLERANCE: f64 = 2e-4;
/// Past this many terms the cosine transform is the cheaper way.
const MOST_TERMS: usize = 96;

/// A chain of sheets, for planes of one size.
pub(crate) enum SheetChain {
    Narrow(Series<1>),
    Wide(Spectral),
}

/// The output of a chain of sheets. A wide chain's is kept small, and made whole only as it is read.
#[derive(Clone, Default)]
pub(crate) struct Pooled {
    input: Plane,
    output: Plane,
}

/// Π 1 / (1 + γ L).
fn in_series(gammas: &[f64], laplacian: Complex64) -> Complex64 {
    gammas
        .iter()
        .map(|gamma| (1.0 + gamma * laplacian).inv())
        .product()
}

/// Sets all of `output` from the plane of its size whose rows `give` writes.
fn filter_whole(
    spectral: &Spectral,
    give: &(dyn Fn(Range<usize>, &mut [f32]) + Sync),
    output: &mut Plane,
) {
    with_held(spectral.held_length(), |held| {
        spectral.filter(give, held);
        spectral.expand(held, 0..output.height(), output.values_mut());
    });
}

impl SheetChain {
    /// Sheets in series.
    pub fn smoothing(size: (usize, usize), gammas: &[f64]) -> Self {
        Self::new(size, TOLERANCE, |laplacian| in_series(gammas, laplacian))
    }

    /// Sheets in series whose output only weights other signals, and so can be less exact.
    pub fn weighting(size: (usize, usize), gammas: &[f64]) -> Self {
        Self::new(size, 5.0 * TOLERANCE, |laplacian| {
            in_series(gammas, laplacian)
        })
    }

    /// The photoreceptors' gain, times 1 - 1 / (1 + β + γ L) for the horizontal cells.
    pub fn retina(size: (usize, usize), retina: &Retina) -> Self {
        Self::new(size, TOLERANCE, |laplacian| {
            let surround = retina
                .horizontal
                .map(|gamma| (1.0 + retina.horizontal_leak + gamma * laplacian).inv());
            in_series(&retina.photoreceptors, laplacian) * (1.0 - surround.unwrap_or_default())
        })
    }

    fn new(size: (usize, usize), tolerance: f64, gain: impl Fn(Complex64) -> Complex64) -> Self {
        let laplacian = Stencil::laplacian(size.1);
        let tolerance = (tolerance * super::room_for_motion(size)).max(FINEST);
        // Sampling the spectrum could miss a very wide sheet, so the fit is also checked near DC.
        let is_resolved = (gain(1e-3.into()) - gain(0.0.into())).norm() < 0.1;
        match Series::fit(&laplacian, tolerance, MOST_TERMS, |value| [gain(value)]) {
            Some(series) if is_resolved => Self::Narrow(series),
            _ => Self::Wide(Spectral::new(size, |value| gain(value.into()).re)),
        }
    }

    pub fn apply(&self, input: &Plane, output: &mut Plane) {
        let width = input.width();
        match self {
            Self::Narrow(series) => series.apply([input], output),
            Self::Wide(spectral) => {
                let give = |rows: Range<usize>, values: &mut [f32]| {
                    values.copy_from_slice(&input.values()[rows.start * width..rows.end * width]);
                };
                filter_whole(spectral, &give, output);
            }
        }
    }

    /// [`Self::apply`] to what `input` has above the least of a sample, which it returns.
    pub fn apply_above_least(&self, input: &Plane, output: &mut Plane) -> f32 {
        let Self::Wide(spectral) = self else {
            // A series is exact for a constant.
            self.apply(input, output);
            return 0.0;
        };
        let least = sample_places(input).map(|at| input.values()[at]);
        let least = least.fold(f32::INFINITY, f32::min);
        let give = |rows: Range<usize>, values: &mut [f32]| {
            map_slices(
                [&input.values()[rows.start * input.width()..]],
                [values],
                #[inline(always)]
                |[value]| [value - least],
            );
        };
        filter_whole(spectral, &give, output);
        least
    }

    /// Takes as input the plane of this size whose rows `give` writes.
    pub fn pool(
        &self,
        (width, height): (usize, usize),
        give: &(dyn Fn(Range<usize>, &mut [f32]) + Sync),
        Pooled { input, output }: &mut Pooled,
    ) {
        match self {
            Self::Narrow(series) => {
                input.reshape(width, height);
                output.reshape(width, height);
                in_bands([&mut *input], |rows, [band]| give(rows, band));
                series.apply([input], output);
            }
            Self::Wide(spectral) => {
                output.reshape(width, spectral.held_length() / width);
                spectral.filter(give, output.values_mut());
            }
        }
    }

    /// Sets `values` to some `rows` of its output.
    pub fn read(&self, Pooled { output, .. }: &Pooled, rows: Range<usize>, values: &mut [f32]) {
        match self {
            Self::Narrow(_) => values
                .copy_from_slice(&output.values()[rows.start * output.width()..][..values.len()]),
            Self::Wide(spectral) => spectral.expand(output.values(), rows, values),
        }
    }
}
