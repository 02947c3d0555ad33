//! Photoreceptors in real light: flicker, shot noise, dark current, and a lag that grows in the dark.

use super::kernels::pixelwise::{map_slices, update_slices};
use super::kernels::simd::larger;
use super::noise::Noise;
use crate::design::light::{ELECTRON, FLARE, Receptor};
use crate::{Chip, FrameSource, Plane};

/// The fewest sub-steps in a frame.
pub(crate) const SUBSTEPS: usize = 6;
/// The least current that a load carries, over white: noise cannot turn it off.
const DARKEST: f32 = 1e-3;

/// The frames at a time between two of them, where each fades into the next.
pub(crate) fn faded(frames: &[Plane], time: f64) -> Plane {
    let [start, end] =
        [time.floor(), time.ceil()].map(|it| &frames[(it as usize).min(frames.len() - 1)]);
    let mut now = start.clone();
    fade([start, end], time.fract() as f32, &mut now);
    now
}

pub(super) fn fade([start, end]: [&Plane; 2], fraction: f32, now: &mut Plane) {
    map_slices(
        [start.values(), end.values()],
        [now.values_mut()],
        #[inline(always)]
        |[start, end]| [start + fraction * (end - start)],
    );
}

/// A scene at the instants between two frames.
pub(super) struct Interval {
    start: Plane,
    now: Plane,
}

impl Interval {
    pub fn new(first: &Plane) -> Self {
        Self {
            start: first.clone(),
            now: first.clone(),
        }
    }

    /// Calls `visit` at the end of each sub-step up to `frame`, which `source` has just given. A
    /// source that does not know the instants between has each frame fade into the next.
    pub fn cross(
        &mut self,
        (frame, source): (&Plane, &dyn FrameSource),
        substeps: usize,
        mut visit: impl FnMut(&Plane),
    ) {
        for step in 1..substeps {
            let fraction = step as f64 / substeps as f64;
            if source.between(fraction, &mut self.now) {
                super::keep_middle_row(&mut self.now, frame.height() == 1);
            } else {
                fade([&self.start, frame], fraction as f32, &mut self.now);
            }
            visit(&self.now);
        }
        visit(frame);
        self.start.clone_from(frame);
    }
}

/// The current in each receptor's load, over that of white.
pub(super) struct Receptors {
    /// None for ideal light.
    receptor: Option<Receptor>,
    /// One sub-step, in seconds.
    step: f64,
    substeps: usize,
    steps_taken: usize,
    noise: Noise,
    pub currents: Plane,
}

impl Receptors {
    /// At rest on `frame`, to take `substeps` steps in each frame.
    pub fn settled(chip: &Chip, frame: &Plane, substeps: usize) -> Self {
        let receptor = chip.receptor();
        let floor = (FLARE + receptor.map_or(0.0, |it| it.dark / it.white)) as f32;
        Self {
            receptor,
            step: chip.circuit.frame.0 / substeps as f64,
            substeps,
            steps_taken: 0,
            noise: Noise::new(!chip.seed(), frame.values().len()),
            currents: frame.map(|light| (light + floor).max(DARKEST)),
        }
    }

    /// One sub-step, to the instant at which the scene has this `reflectance`.
    ///
    /// 1/y obeys a linear equation, whose backward Euler step has the exact delay, C U / I.
    pub fn step(&mut self, reflectance: &Plane) {
        self.steps_taken += 1;
        let flare = FLARE as f32;
        let Some(receptor) = self.receptor else {
            return map_slices(
                [reflectance.values()],
                [self.currents.values_mut()],
                #[inline(always)]
                |[light]| [larger(light + flare, DARKEST)],
            );
        };
        let lamp = receptor.lamp(self.steps_taken as f64 / self.substeps as f64) as f32;
        let dark = (receptor.dark / receptor.white) as f32;
        let rate = (self.step * receptor.white / receptor.charge) as f32;
        // The diode and its load each have shot noise.
        let variance = (2.0 * ELECTRON / (receptor.white * self.step)) as f32;
        update_slices(
            [reflectance.values(), self.noise.plane()],
            [self.currents.values_mut()],
            #[inline(always)]
            |[light, normal], [load]| {
                let mean = larger((light + flare) * lamp + dark, DARKEST);
                let current = larger(mean + normal * (variance * mean).sqrt(), DARKEST);
                [load * (1.0 + rate * current) / (1.0 + rate * load)]
            },
        );
    }
}

/// The receptors of a chip that is not scanned, as a camera whose frames its sensor then takes.
pub(super) struct Camera {
    interval: Interval,
    receptors: Receptors,
}

impl Camera {
    /// None unless the chip has a `[light]` and no `[pixel]`. It replaces `frame` by its own.
    pub fn settled(chip: &Chip, frame: &mut Plane) -> Option<Self> {
        let receptor = chip.receptor().filter(|_| !chip.is_scanned())?;
        let camera = Self {
            interval: Interval::new(frame),
            receptors: Receptors::settled(chip, frame, receptor.least_substeps().max(SUBSTEPS)),
        };
        frame.clone_from(&camera.receptors.currents);
        Some(camera)
    }

    /// Replaces the `frame` that `source` has just given by what the receptors make of it.
    pub fn see(&mut self, frame: &mut Plane, source: &dyn FrameSource) {
        let substeps = self.receptors.substeps;
        let step = |now: &Plane| self.receptors.step(now);
        self.interval.cross((frame, source), substeps, step);
        frame.clone_from(&self.receptors.currents);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use kinetina_base::statistics::deviation;

    use super::*;
    use crate::Spec;

    fn grey_receptors(settings: &[&str], substeps: usize) -> (Chip, Receptors, Plane) {
        let spec = Spec::load("silicon").unwrap();
        let spec = settings.iter().fold(spec, |it, key| it.with(key).unwrap());
        let (chip, grey) = (
            Chip::design(&spec).unwrap(),
            Plane::from_fn(40, 40, |_, _| 0.5),
        );
        let receptors = Receptors::settled(&chip, &grey, substeps);
        (chip, receptors, grey)
    }

    #[test]
    fn flicker_is_attenuated_as_by_one_pole_at_the_stated_bandwidth() {
        let light = ["light.illuminance=50", "light.flicker=5%"];
        let (chip, mut receptors, grey) = grey_receptors(&light, 400);
        let mut means = Vec::new();
        for _ in 0..1200 {
            receptors.step(&grey);
            means.push(receptors.currents.rms());
        }
        let found = deviation(&means[400..]) * 2f64.sqrt() / (0.05 * (0.5 + FLARE));
        let expected = 1.0 / 1f64.hypot(100.0 / chip.photometry().unwrap().bandwidth.0);
        assert!(
            expected < 0.6 && (found / expected - 1.0).abs() < 0.03,
            "{found} {expected}"
        );
    }

    #[test]
    fn shot_noise_over_a_frame_is_that_of_counting_electrons() {
        let (chip, mut receptors, grey) = grey_receptors(&["light.illuminance=1000"], SUBSTEPS);
        let mut sums = vec![0.0; grey.values().len()];
        for _ in 0..SUBSTEPS {
            receptors.step(&grey);
            let currents = receptors.currents.values().iter();
            sums.iter_mut()
                .zip(currents)
                .for_each(|(sum, &it)| *sum += f64::from(it));
        }
        let light = chip.photometry().unwrap();
        assert!(TAU * light.bandwidth.0 * chip.circuit.frame.0 > 30.0);
        let electrons = light.photocurrent.0 * chip.circuit.frame.0 / ELECTRON;
        let found = deviation(&sums) / SUBSTEPS as f64 / 0.5;
        assert!(
            (found / (2.0 / electrons).sqrt() - 1.0).abs() < 0.1,
            "{found}"
        );
    }
}
