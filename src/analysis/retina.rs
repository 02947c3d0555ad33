//! The transfer function of an endless retina.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Frequency;
use crate::Chip;
use crate::design::Bank;

/// The gain of a bank's retina for a faint wave on even light, before its amplifier:
///
/// ```text
/// (1 - S) P (1 - Q)        a sheet = 1 / (1 + β + γ L + jωτ)        L = 4 - 2 cos kx - 2 cos ky
/// ```
///
/// P is the product of the photoreceptor sheets, Q the horizontal cells, and S the product of a
/// logarithmic response's surround. Only Q has a leak β. Q and S are 0 where there is no such sheet.
///
/// ```
/// use kinetina::analysis::{Frequency, retina_gain};
/// use kinetina::{Chip, Spec};
///
/// let chip = Chip::design(&Spec::load("line")?.with("retina.horizontal_tau=5 ms")?)?;
/// let flicker = |ft| retina_gain(&chip, &chip.banks()[0], Frequency::new(0.0, 0.0, ft)).norm();
/// assert!(flicker(0.0) == 0.0 && flicker(100.0) > 0.99);
/// # Ok::<(), kinetina::Error>(())
/// ```
pub fn retina_gain(chip: &Chip, bank: &Bank, at: Frequency) -> Complex64 {
    let axes = [at.fx, at.fy].into_iter().take(chip.array().axes());
    let laplacian: f64 = axes.map(|f| 4.0 * (TAU * f / 2.0).sin().powi(2)).sum();
    let chain = |gammas: &[f64], leak: f64, tau: f64| -> Complex64 {
        let local = Complex64::new(1.0 + leak, TAU * at.ft * tau);
        gammas
            .iter()
            .map(|gamma| (local + gamma * laplacian).inv())
            .product()
    };
    let less = |gammas: &[f64], leak: f64, tau: f64| match gammas {
        [] => Complex64::ONE,
        _ => 1.0 - chain(gammas, leak, tau),
    };
    let (retina, surround) = (&bank.retina, chip.logarithm().map(|it| &*it.surround));
    less(surround.unwrap_or_default(), 0.0, 0.0)
        * chain(&retina.photoreceptors, 0.0, retina.photoreceptor_tau)
        * less(
            retina.horizontal.as_slice(),
            retina.horizontal_leak,
            retina.horizontal_tau,
        )
}
