//! The sections of a feedforward model's spec, with their defaults and ranges.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Kind;
use crate::Result;
use crate::spec::document::{Document, suggestion};

/// The most speeds that V1 can be tuned to, not counting rest and their opposites.
const MAX_SPEEDS: usize = 8;
/// The papers give widths as a sixth of a range; this is how the shipped specs write it.
const SIXTH: f32 = 0.1667;

/// Declares a section: each key with its type, its default and, if it has one, its range.
macro_rules! section {
    ($(#[$meta:meta])* $name:ident $section:literal {
        $($key:ident: $type:ty = $default:expr $(, in $range:expr)?;)*
    }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
        #[serde(default, deny_unknown_fields)]
        pub(super) struct $name {
            $(pub $key: $type,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default,)* }
            }
        }

        impl $name {
            fn check(&self, document: &Document) -> Result<()> {
                $($(document.within(concat!($section, ".", stringify!($key)), self.$key, $range, "")?;)?)*
                Ok(())
            }
        }
    };
}

section!(V1Settings "v1" {
    sigma: f32 = 2.27, in 0.5..=8.0;
    support: usize = 11, in 3..=31;
    frequency: f32 = 0.25, in 0.02..=0.45;
    tau: f32 = 2.5, in 0.5..=100.0;
    frames: usize = 5, in 2..=15;
    orientations: usize = 8, in 2..=24;
    speeds: Vec<f32> = vec![0.4, 0.6, 0.9];
    exponent: f32 = 1.0, in 0.1..=1.0;
});

impl V1Settings {
    /// How many complex cells look at a pixel.
    pub(super) fn cells(&self) -> usize {
        self.orientations * self.cells_an_orientation()
    }

    pub(super) fn cells_an_orientation(&self) -> usize {
        2 * self.speeds.len() + 1
    }

    pub(super) fn top_speed(&self) -> f32 {
        self.speeds[self.speeds.len() - 1]
    }
}

section!(#[derive(Copy)] MtSettings "mt" {
    sigma: f32 = 0.9, in 0.1..=8.0;
    support: usize = 5, in 1..=31;
});

section!(PyramidSettings "pyramid" {
    levels: usize = 6, in 1..=10;
});

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct WindowSettings {
    /// Whether V1's frames end at the one after the frame whose motion is wanted, or lie about it.
    pub causal: bool,
}

section!(FillSettings "fill" {
    alpha: f32 = 2.5, in 0.5..=10.0;
    gamma: f32 = SIXTH, in 0.001..=100.0;
    threshold: f32 = 2e-4, in 0.0..=1.0;
});

section!(
    /// Unless `gain` is given, it is measured on random dots at `calibration` of V1's top speed.
    DecoderSettings "decoder" {
        gain: Option<f32> = None;
        calibration: f32 = 0.25, in 0.05..=1.0;
    }
);

section!(TrilateralSettings "trilateral" {
    alpha: Vec<f32> = vec![0.5, 0.83, 1.16, 1.5, 1.83];
    beta: f32 = SIXTH, in 0.001..=100.0;
    gamma: f32 = SIXTH, in 0.001..=100.0;
    iterations: usize = 3, in 0..=20;
});

impl TrilateralSettings {
    /// The filter of a level, counted from the finest, which takes the last `alpha`.
    pub(super) fn at(&self, level: usize) -> DiffusionSettings {
        DiffusionSettings {
            alpha: self.alpha[self.alpha.len().saturating_sub(level + 1)],
            beta: self.beta,
            gamma: self.gamma,
            lambda: 0.0,
            iterations: self.iterations,
        }
    }
}

section!(V2Settings "v2" {
    xi: f32 = 1e-3, in 0.0..=1.0;
});

section!(PoolingSettings "pooling" {
    alpha_max: f32 = 1.5, in 0.3..=5.0;
    eta: f32 = 1.0, in 0.0..=10.0;
    lambda: f32 = 2.0, in 0.0..=10.0;
    nu: f32 = 0.0, in -2.0..=2.0;
    threshold: f32 = 0.1, in 0.0..=1.0;
});

section!(#[derive(Copy)] DiffusionSettings "diffusion" {
    alpha: f32 = 1.83, in 0.3..=5.0;
    beta: f32 = SIXTH, in 0.001..=100.0;
    gamma: f32 = SIXTH, in 0.001..=100.0;
    lambda: f32 = 0.5, in 0.0..=1.0;
    iterations: usize = 3, in 0..=20;
});

section!(#[derive(Copy)] PopulationSettings "population" {
    directions: usize = 19, in 3..=64;
});

section!(LikelihoodSettings "likelihood" {
    width: f32 = 0.6, in 0.1..=5.0;
});

section!(HeegerSettings "gabor" {
    sigma: f32 = 4.0, in 1.0..=10.0;
    frequency: f32 = 0.25, in 0.05..=0.45;
    temporal_sigma: f32 = 1.0, in 0.5..=3.0;
    temporal_frequency: f32 = 0.25, in 0.05..=0.35;
    pooling: f32 = 4.0, in 0.1..=32.0;
    levels: usize = 3, in 1..=10;
    trough: f32 = 1e-4, in 0.0..=1.0;
});

impl HeegerSettings {
    pub(super) fn frames(&self) -> usize {
        2 * (3.0 * self.temporal_sigma).round() as usize + 1
    }

    pub(super) fn radius(&self) -> usize {
        (2.75 * self.sigma).round() as usize
    }

    pub(super) fn tuned_speed(&self) -> f32 {
        self.temporal_frequency / self.frequency
    }
}

section!(ReichardtSettings "correlator" {
    centre: f32 = 2.0, in 0.1..=16.0;
    surround: f32 = 6.0, in 0.2..=64.0;
    pooling: f32 = 6.0, in 0.1..=64.0;
});

/// Every section. [`Settings::read`] refuses those that the model does not use.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default)]
pub(super) struct Settings {
    pub weights: Option<PathBuf>,
    pub v1: V1Settings,
    pub mt: MtSettings,
    pub window: WindowSettings,
    pub pyramid: PyramidSettings,
    pub fill: FillSettings,
    pub decoder: DecoderSettings,
    pub trilateral: TrilateralSettings,
    pub v2: V2Settings,
    pub pooling: PoolingSettings,
    pub diffusion: DiffusionSettings,
    pub population: PopulationSettings,
    pub likelihood: LikelihoodSettings,
    pub gabor: HeegerSettings,
    pub correlator: ReichardtSettings,
}

impl Settings {
    pub(super) fn read(document: &Document, kind: Kind) -> Result<Self> {
        let sections: Vec<&str> = kind.sections().split(' ').collect();
        let is_foreign = |key: &&String| {
            !["format", "model"].contains(&key.as_str()) && !sections.contains(&key.as_str())
        };
        if let Some(key) = document.table().keys().find(is_foreign) {
            let error = document.error_at(key, format!("unknown key for {}", kind.name()));
            return Err(error.with_help(suggestion(key, &sections)));
        }
        let mut settings: Self = document.deserialize()?;
        if kind == Kind::Network && document.get("v1.orientations").is_none() {
            settings.v1.orientations = 12;
        }
        settings.check_ranges(document)?;
        settings.check_lists(document)?;
        settings.check_shapes(document)?;
        Ok(settings)
    }

    /// How far from the frame's edge an MT cell must be to see nothing beyond it.
    pub(super) fn margin(&self) -> usize {
        self.v1.support / 2 + self.mt.support / 2
    }

    fn check_ranges(&self, document: &Document) -> Result<()> {
        self.v1.check(document)?;
        self.decoder.check(document)?;
        self.mt.check(document)?;
        self.pyramid.check(document)?;
        self.fill.check(document)?;
        self.trilateral.check(document)?;
        self.v2.check(document)?;
        self.pooling.check(document)?;
        self.diffusion.check(document)?;
        self.population.check(document)?;
        self.likelihood.check(document)?;
        self.gabor.check(document)?;
        self.correlator.check(document)?;
        let gain = self.decoder.gain.unwrap_or(1.0);
        document.within("decoder.gain", gain, 0.001..=100.0, "")?;
        Ok(())
    }

    fn check_lists(&self, document: &Document) -> Result<()> {
        let (speeds, aliased) = (&self.v1.speeds, 0.5 / self.v1.frequency);
        if !(1..=MAX_SPEEDS).contains(&speeds.len())
            || !speeds.is_sorted_by(|a, b| a < b)
            || speeds[0] < 0.01
            || self.v1.top_speed() >= aliased
        {
            let cause =
                format!("give 1 to {MAX_SPEEDS} rising speeds, from 0.01 to below {aliased}");
            let help = "rest and the opposite speeds are implied; the limit is 0.5 / v1.frequency";
            return Err(document.error_at("v1.speeds", cause).with_help(help));
        }
        let alphas = &self.trilateral.alpha;
        if alphas.is_empty() || !alphas.iter().all(|alpha| (0.3..=5.0).contains(alpha)) {
            let cause = "give one or more widths, each from 0.3 to 5";
            return Err(document.error_at("trilateral.alpha", cause));
        }
        Ok(())
    }

    fn check_shapes(&self, document: &Document) -> Result<()> {
        for (key, support) in [
            ("v1.support", self.v1.support),
            ("mt.support", self.mt.support),
        ] {
            if support.is_multiple_of(2) {
                return Err(document.error_at(key, "it must be odd, to have a middle"));
            }
        }
        let ReichardtSettings {
            centre, surround, ..
        } = self.correlator;
        if surround <= centre {
            let cause =
                format!("the surround, {surround}, must be wider than the centre, {centre}");
            return Err(document.error_at("correlator", cause));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Spec;

    #[test]
    fn a_model_s_name_alone_means_its_shipped_spec_but_for_the_window_and_the_calibration() {
        for kind in Kind::ALL {
            let read = |spec: Spec| Settings::read(spec.document(), kind).unwrap();
            let bare = Spec::parse(&format!("model = {:?}", kind.name())).unwrap();
            // Their defaults are what specs of format 1 have always meant.
            let shipped = Settings {
                window: WindowSettings::default(),
                decoder: DecoderSettings::default(),
                ..read(Spec::load(kind.name()).unwrap())
            };
            assert_eq!(read(bare), shipped);
        }
    }
}
