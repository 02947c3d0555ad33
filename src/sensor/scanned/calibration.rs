//! Each pixel's own reset level and pedestal, and the energies that follow from them.

use crate::Plane;
use crate::sensor::kernels::pixelwise;

/// A pedestal of fewer volts than this is a dead channel's.
const LEAST_FALL: f32 = 1e-3;

/// The mean of some scans.
#[derive(Debug, Clone, Default)]
pub(crate) struct MeanScan {
    pins: Vec<Plane>,
    count: usize,
}

impl MeanScan {
    pub fn add(&mut self, scan: &[Plane]) {
        if self.count == 0 {
            self.pins = scan.to_vec();
        }
        self.count += 1;
        let weight = 1.0 / self.count as f32;
        for (mean, pin) in self.pins.iter_mut().zip(scan) {
            pixelwise::update(
                [pin],
                [mean],
                #[inline(always)]
                |[volts], [mean]| [mean + weight * (volts - mean)],
            );
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn clear(&mut self) {
        self.count = 0;
    }
}

/// Scans with the integrators in reset, and with the receptors joined so that they see even grey.
#[derive(Debug, Clone, Default)]
pub(crate) struct Calibration {
    pub reset: MeanScan,
    pub grey: MeanScan,
}

impl Calibration {
    /// Each channel's pedestal at its pin, in volts.
    pub fn falls(&self) -> impl Iterator<Item = f32> {
        let pins = self.reset.pins.iter().zip(&self.grey.pins);
        pins.flat_map(|(reset, grey)| reset.values().iter().zip(grey.values()).map(|(a, b)| a - b))
    }

    /// How many channels have no pedestal.
    pub fn dead(&self) -> usize {
        self.falls().filter(|&fall| fall < LEAST_FALL).count()
    }

    /// Replaces a scan's voltages by how far each has fallen past its pedestal, in pedestals. A
    /// squarer's gain and its pedestal both follow its tail current, so the gain drops out.
    pub fn apply(&self, scan: &mut [Plane]) {
        for ((pin, reset), grey) in scan.iter_mut().zip(&self.reset.pins).zip(&self.grey.pins) {
            pixelwise::update(
                [reset, grey],
                [pin],
                #[inline(always)]
                |[reset, grey], [volts]| {
                    let fall = reset - grey;
                    [if fall < LEAST_FALL {
                        0.0
                    } else {
                        (grey - volts) / fall
                    }]
                },
            );
        }
    }
}
