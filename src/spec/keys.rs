//! The keys of a lattice's spec with the type of each, for [`Spec::set`](super::Spec::set).
//! Plain numbers are in pixels and frames.

use std::marker::PhantomData;
use std::path::PathBuf;

use super::units::{
    Amperes, Degrees, Farads, Fraction, Hertz, Lux, Metres, Seconds, SquareMetres, Volts, Watts,
};
use super::{Boundary, Capacitors, Cell, LightResponse, ReadoutKind};

/// A key whose value is a `T`.
#[derive(Debug)]
pub struct Key<T>(pub(super) &'static str, PhantomData<fn(T)>);

macro_rules! keys {
    ($($section:ident { $($key:ident: $value:ty),* $(,)? })*) => {
        $(#[doc = concat!("`[", stringify!($section), "]`")]
        pub mod $section {
            use super::*;
            $(#[doc = concat!("`", stringify!($key), "`, in lower case")]
            pub const $key: Key<$value> =
                Key(concat!(stringify!($section), ".", stringify!($key)), PhantomData);)*
        })*
        #[cfg(test)]
        const ALL: &[&str] = &[$($($section::$key.0,)*)*];
    };
}

keys! {
    filter {
        DBX: f64, DBT: f64, DV: f64, V0: f64, DIRECTION: Degrees, DC_GAIN: f64,
        ALPHA: f64, TAU: f64, A: f64, B: f64,
    }
    array { SIZE: Vec<usize>, BOUNDARY: Boundary, BANK: usize, PITCH: Metres }
    circuit { FRAME: Seconds, CAPACITANCE: Farads, SWING: Volts, CELL: Cell }
    light { ILLUMINANCE: Lux, FLICKER: Fraction, FLICKER_FREQUENCY: Hertz, RESPONSIVITY: Amperes }
    optics { FOCAL_LENGTH: Metres, F_NUMBER: f64, DISTANCE: Metres }
    pixel { PHOTODIODE: Metres, RETINA_GAIN: f64, BIPOLAR: Vec<f64>, CHANNEL_GAIN: f64 }
    converter { BITS: u32, RANGE: Volts, NOISE: Volts, CALIBRATION_SCANS: u32 }
    range { SPEED: [f64; 2], DISTANCE: [Metres; 2], ILLUMINANCE: [Lux; 2], TEMPERATURE: [f64; 2] }
    retina {
        PHOTORECEPTORS: Vec<f64>, HORIZONTAL: f64, HORIZONTAL_LEAK: f64, PHOTORECEPTOR_TAU: Seconds,
        HORIZONTAL_TAU: Seconds, GAIN_TAU: Seconds, RESPONSE: LightResponse, SURROUND: Vec<f64>,
        DARK: f64, CANCEL_PATTERN: bool,
    }
    pooling { SHEETS: Vec<f64>, MEMORY: Fraction }
    readout {
        KIND: ReadoutKind, INSTANT: f64, LATTICE_CORRECTION: f64, FRAME_CORRECTION: f64,
        FLOOR: f64, MISFIT: f64, CONTOUR: f64, MARGIN: f64, CONTEXT: Vec<f64>,
    }
    coarse {
        DBX: f64, DV: f64, V0: f64, PHOTORECEPTORS: Vec<f64>, HORIZONTAL: f64, POOLING: Vec<f64>,
        HANDOVER: f64, WEIGHT: f64, MARGIN: f64,
    }
    fill { WEIGHT: f64, KNEE: f64, EDGE: f64, GUIDE: Vec<f64>, TOLERANCE: Fraction, RESUME: bool }
    pyramid { LEVELS: usize, PASSES: usize, FINEST_PASSES: usize, NEIGHBOURS: Vec<usize> }
    process {
        KIT: String, PATH: PathBuf, CORNER: String, TEMPERATURE: f64, MISMATCH: bool,
        OTA_FILE: PathBuf, OTA: String, RETINA_GAIN: f64, ZERO_PERIOD: Seconds, TRIM: bool,
        TIME_LIMIT: Seconds, SUPPLY: Volts,
    }
    layout { CAPACITORS: Capacitors }
    mismatch {
        SEED: u64, GM: Fraction, CAPACITOR: Fraction, SQUARER: Fraction, OFFSET: Volts,
        AUTO_ZERO: bool, RESIDUE: Volts, SATURATION: Volts, NOISE: Volts, NOISE_FACTOR: f64,
        FROM_KIT: bool, RECEPTOR: Fraction, RECEPTOR_SLOPE: Volts, DIODE_CAPACITANCE: Farads,
        DARK_CURRENT: Amperes, RETINA_RESIDUE: Volts, AMPLIFIER_GAIN: f64, SPEED: f64,
        LADDER: Fraction, BIAS: Fraction, PEDESTAL: Fraction, SQUARER_GAIN: f64, DROOP: f64,
        INTEGRATOR: Fraction, SCANNER_GAIN: f64, SCANNER_OFFSET: Volts, EVEN_GAIN: f64,
        WIRING: Vec<Fraction>, FEEDBACK_WIRING: Farads,
    }
    limits {
        AAE: Degrees, EPE: f64, SPEED_ERROR: Fraction, POWER: Watts, AREA: SquareMetres,
        H_ERROR: Fraction, LINEAR_RANGE: Volts, NOISE: Volts, OFFSET: Volts, LATENCY: Seconds,
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    #[test]
    fn the_keys_are_those_of_the_schema() {
        let schema = crate::spec::json_schema();
        let mut listed = BTreeSet::new();
        for (name, section) in schema["definitions"].as_object().unwrap() {
            let name = name.trim_end_matches("Section");
            let keys = section["properties"].as_object().into_iter().flatten();
            listed.extend(keys.map(|(key, _)| format!("{name}.{key}").to_lowercase()));
        }
        assert_eq!(
            listed,
            super::ALL.iter().map(|it| it.to_lowercase()).collect()
        );
    }
}
