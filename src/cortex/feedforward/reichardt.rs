//! An array of Reichardt correlators: two a pixel, with a delay of one frame.

use super::filters::{blur, gradient, zip};
use super::settings::ReichardtSettings;
use super::window::{Estimator, Footprint, Stages, Window};
use crate::{Flow, Plane, Result};

/// Keeps a blank frame from dividing by zero.
const BLANK: f32 = 1e-10;

pub(super) struct Reichardt(pub ReichardtSettings);

impl Estimator for Reichardt {
    fn footprint(&self) -> Footprint {
        Footprint {
            frames: 2,
            is_causal: true,
            filters: 2,
            planes: 22,
        }
    }

    /// With a and b the delayed and the present signal, R = ⟨a(x) b(x + 1) - b(x) a(x + 1)⟩, taken
    /// on both sides of a pixel, which is ⟨a ∇b - b ∇a⟩. It grows as the square of contrast, so the
    /// velocity is R / ⟨|∇(a + b) / 2|²⟩: right for slow texture that has no main orientation.
    fn flow(&self, window: Window, stages: &mut Stages) -> Result<Flow> {
        let settings = &self.0;
        let band_pass = |frame: &Plane| {
            let (centre, surround) = (blur(frame, settings.centre), blur(frame, settings.surround));
            zip(&centre, &surround, |centre, surround| centre - surround)
        };
        let (delayed, present) = (band_pass(&window.frames[0]), band_pass(&window.frames[1]));
        stages.record("receptors", || present.clone());
        let [dx, dy] = gradient(&zip(&delayed, &present, f32::midpoint));
        let power = blur(&zip(&dx, &dy, |x, y| x * x + y * y), settings.pooling);
        let (delayed_slopes, present_slopes) = (gradient(&delayed), gradient(&present));
        let [vx, vy] = [(0, "correlator x"), (1, "correlator y")].map(|(axis, name)| {
            let with = zip(&delayed, &present_slopes[axis], |a, b| a * b);
            let against = zip(&present, &delayed_slopes[axis], |a, b| a * b);
            let output = blur(&zip(&with, &against, |a, b| a - b), settings.pooling);
            stages.record(name, || output.clone());
            zip(&output, &power, |output, power| output / (power + BLANK))
        });
        Ok(Flow { vx, vy })
    }
}
