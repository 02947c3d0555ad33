//! The feedforward models: Heeger's energy filters, a Reichardt array, and FFV1MT with its
//! extensions and decoders.
//!
//! [`open_model`](crate::open_model) runs them, and [`train`] teaches the two that learn.

mod backpropagation;
mod cascade;
mod decode;
mod fill;
pub(super) mod filters;
mod gabor;
mod heeger;
mod lateral;
mod mt;
mod network;
mod panels;
mod quality;
mod reichardt;
mod scenes;
mod search;
mod settings;
mod train;
mod v1;
mod v2;
mod weights;
mod window;

use crate::{FlowModel, Result, Spec};
use cascade::{Cascade, Surround};
use decode::Decoder;
use heeger::Heeger;
use mt::Cell;
use network::Regression;
use reichardt::Reichardt;
use settings::Settings;
pub use train::{TrainOptions, Trained, train};
use window::{Estimator, Sliding};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Heeger,
    Reichardt,
    Ffv1mt,
    Trilateral,
    Apmd,
    Intersection,
    Likelihood,
    Linear,
    Network,
}

impl Kind {
    const ALL: [Self; 9] = [
        Self::Heeger,
        Self::Reichardt,
        Self::Ffv1mt,
        Self::Trilateral,
        Self::Apmd,
        Self::Intersection,
        Self::Likelihood,
        Self::Linear,
        Self::Network,
    ];

    fn of(spec: &Spec) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|kind| kind.name() == spec.model())
    }

    fn name(self) -> &'static str {
        match self {
            Self::Heeger => "heeger",
            Self::Reichardt => "reichardt",
            Self::Ffv1mt => "ffv1mt",
            Self::Trilateral => "ffv1mt-tf",
            Self::Apmd => "apmd",
            Self::Intersection => "ffv1mt-ioc",
            Self::Likelihood => "ffv1mt-ml",
            Self::Linear => "ffv1mt-linear",
            Self::Network => "ffv1mt-network",
        }
    }

    /// The top-level keys that its spec may have, with spaces between them.
    fn sections(self) -> &'static str {
        match self {
            Self::Heeger => "gabor",
            Self::Reichardt => "correlator",
            Self::Ffv1mt => "v1 window mt pyramid fill decoder",
            Self::Trilateral => "v1 window mt pyramid fill decoder trilateral",
            Self::Apmd => "v1 window v2 pooling diffusion pyramid fill decoder",
            Self::Intersection => "v1 window mt population pyramid fill decoder",
            Self::Likelihood => "v1 window mt population likelihood pyramid fill decoder",
            Self::Linear => "v1 window mt population pyramid fill weights",
            Self::Network => "v1 window pyramid weights",
        }
    }
}

/// The model that `spec` names, if it is one of these.
pub(super) fn open(spec: &Spec) -> Result<Option<Box<dyn FlowModel>>> {
    let Some(kind) = Kind::of(spec) else {
        return Ok(None);
    };
    let settings = Settings::read(spec.document(), kind)?;
    let (speeds, directions) = (&settings.v1.speeds, settings.population.directions);
    let cascade = |surround, decoder: Decoder| -> Result<Box<dyn Estimator>> {
        let gain = match kind {
            Kind::Linear => 1.0,
            _ => gain(spec, &settings, &decoder)?,
        };
        Ok(Box::new(Cascade::new(
            settings.clone(),
            surround,
            decoder,
            gain,
        )))
    };
    let estimator: Box<dyn Estimator> = match kind {
        Kind::Heeger => Box::new(Heeger::new(settings.gabor)),
        Kind::Reichardt => Box::new(Reichardt(settings.correlator)),
        Kind::Ffv1mt => cascade(Surround::Fixed, Decoder::cardinal(speeds))?,
        Kind::Trilateral => cascade(Surround::Trilateral, Decoder::cardinal(speeds))?,
        Kind::Apmd => cascade(Surround::Adaptive, Decoder::cardinal(speeds))?,
        Kind::Intersection => cascade(Surround::Fixed, Decoder::intersection(directions, speeds))?,
        Kind::Likelihood => {
            let width = settings.likelihood.width;
            cascade(
                Surround::Fixed,
                Decoder::likelihood(directions, speeds, width),
            )?
        }
        Kind::Linear => {
            let (cells, votes) = (
                Cell::all_round(directions, speeds),
                weights::linear(spec, &settings)?,
            );
            cascade(Surround::Fixed, Decoder::linear(cells, votes))?
        }
        Kind::Network => Box::new(Regression::new(
            &settings,
            weights::network(spec, &settings)?,
        )),
    };
    Ok(Some(Box::new(Sliding(estimator))))
}

/// The spec's gain, or else the one with which the decoder reads random dots at their true speed.
fn gain(spec: &Spec, settings: &Settings, decoder: &Decoder) -> Result<f32> {
    if let Some(gain) = settings.decoder.gain {
        return Ok(gain);
    }
    match cascade::sensitivity(settings, decoder)? {
        sensitivity @ 0.01.. => Ok(sensitivity.recip()),
        _ => {
            let error = spec
                .document()
                .error_at("", "with these settings the model sees no motion");
            Err(error.with_help("bring them nearer to the shipped ones, or set decoder.gain"))
        }
    }
}
