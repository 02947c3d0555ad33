//! Flags that take the units of a spec, in pixels and frames.

use kinetina::spec::units::{Degrees, Metres, Seconds};
use kinetina::{Chip, Error, Result, Spec};
pub use kinetina_base::units::{Frequency, SpatialFrequency, Speed};

/// What a frame and a pixel are in seconds and metres.
#[derive(Debug, Clone, Copy)]
pub struct Scale {
    pub frame: Seconds,
    pub pitch: Option<Metres>,
    /// The length that a speed in m/s moves by for each pixel.
    pub footprint: Option<Metres>,
}

impl Scale {
    pub fn of(chip: &Chip) -> Self {
        Self {
            frame: chip.circuit().frame,
            pitch: chip.array().pitch,
            footprint: chip.footprint(),
        }
    }

    pub fn speed(self, flag: &str, typed: Speed) -> Result<f64> {
        let no_distance = || {
            Error::input(format!(
                "{flag}: with a lens, a speed in m/s needs `optics.distance`"
            ))
        };
        let footprint = || self.pitch(flag).and(self.footprint.ok_or_else(no_distance));
        typed.in_pixels(self.frame, footprint)
    }

    /// `--fx` and `--fy`; 0 for one that is not given.
    pub fn wave(self, [fx, fy]: [Option<SpatialFrequency>; 2]) -> Result<[f64; 2]> {
        let in_pixels = |flag, typed: Option<SpatialFrequency>| {
            typed.map_or(Ok(0.0), |it| it.in_pixels(|| self.pitch(flag)))
        };
        Ok([in_pixels("--fx", fx)?, in_pixels("--fy", fy)?])
    }

    fn pitch(self, flag: &str) -> Result<Metres> {
        self.pitch.ok_or_else(|| {
            Error::input(format!("{flag}: a unit of length needs `array.pitch`"))
                .with_help("add --set array.pitch=30um, or give this in pixels")
        })
    }
}

/// A speed in pixels a frame, on which all of `specs` that have a circuit must agree.
pub fn speed_for(specs: &[Spec], flag: &str, typed: Speed) -> Result<f64> {
    if let Speed::PixelsPerFrame(speed) = typed {
        return Ok(speed);
    }
    let circuits = specs.iter().filter(|spec| spec.has_circuit());
    let speeds = circuits.map(|spec| Scale::of(&Chip::design(spec)?).speed(flag, typed));
    let cause = match speeds.collect::<Result<Vec<f64>>>()?[..] {
        [first, ref rest @ ..] if rest.iter().all(|&other| other == first) => return Ok(first),
        [] => "a comparison model has no frame time to convert this unit with",
        _ => "the specs differ in `circuit.frame` or `array.pitch`, so this is no one speed",
    };
    Err(Error::input(format!("{flag}: {cause}")).with_help("give it in pixels a frame"))
}

/// `45`, `45deg` or `0.8rad`.
pub fn degrees(text: &str) -> Result<f64> {
    text.parse().map(|Degrees(degrees)| degrees)
}
