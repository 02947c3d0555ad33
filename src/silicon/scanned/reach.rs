//! The speeds and the light over which a scanned chip reads the mean velocity, by its model, and
//! how those stand against the spec's `[range]`.

use std::f64::consts::TAU;

use rayon::prelude::*;
use serde::Serialize;

use super::proof::speed_limit;
use crate::evaluate::score;
use crate::sensor::Sensor;
use crate::spec::keys;
use crate::spec::units::{Lux, Metres, Speed};
use crate::stimulus::{Kind, Stimulus};
use crate::table::significant;
use crate::{Chip, Request, Result};

/// How many chips see each speed and light, each on a texture and in a direction of its own, and
/// how many of them must read it.
const CHIPS: usize = 40;
const READING: usize = 36;
const FRAMES: usize = 8;
/// The speeds that are tried are v0 times powers of this, and the light 1000 lux times powers of that.
const SPEED_STEP: f64 = 1.122_018_454_301_963;
const LIGHT_STEP: f64 = 3.162_277_660_168_379;
/// The search starts from the first of these speeds, over v0, that is read.
const FIRST_SPEEDS: [f64; 4] = [1.0 / 3.0, 0.5, 2.0 / 3.0, 0.85];
/// The most steps down and up from that speed, and from 1000 lux.
const SPEED_STEPS: [i32; 2] = [36, 16];
const LIGHT_STEPS: [i32; 2] = [8, 4];
/// A larger array is judged on so many pixels a side.
const MOST_SIDE: usize = 48;

/// Where nine chips of ten read a texture's mean velocity within the limit, as built.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reach {
    /// `limits.speed_error`, or else 15%.
    pub limit: f64,
    /// The least and the greatest speed in the spec's light, in pixels a frame; none if there is no
    /// such range.
    pub speed: Option<[f64; 2]>,
    /// The least and the greatest illuminance, at one of those speeds. None above 100 klux is tried.
    pub illuminance: Option<[Lux; 2]>,
    /// Each part of the spec's `[range]`.
    pub demands: Vec<Demand>,
}

/// One part of what the chip must do.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Demand {
    /// What the spec asks for.
    pub asked: String,
    /// What the chip does.
    pub found: String,
    /// Whether that covers it.
    pub pass: bool,
}

fn reads(chip: &Chip, speed: f64) -> Result<bool> {
    let is_read = |index: usize| {
        let turn = if chip.array().is_line {
            (index % 2) as f64 / 2.0
        } else {
            index as f64 / CHIPS as f64
        };
        let (sin, cos) = (TAU * turn).sin_cos();
        let texture = Stimulus::new(Kind::Texture)
            .seed(200 + index as u64)
            .frames(FRAMES);
        let scene = texture
            .velocity(speed * cos, speed * sin)
            .seen_by(chip.array())
            .scene()?;
        let sensor = Sensor::bare(
            &chip.with(keys::mismatch::SEED, chip.seed().wrapping_add(index as u64))?,
        )?;
        let flow = sensor
            .watch(&mut scene.play(), Request::at(FRAMES - 2))?
            .flow;
        Ok(score(&flow, &scene.truth(0))?
            .speed_error
            .is_some_and(|it| it <= speed_limit(chip)))
    };
    let outcomes: Vec<bool> = (0..CHIPS)
        .into_par_iter()
        .map(is_read)
        .collect::<Result<_>>()?;
    Ok(outcomes.into_iter().filter(|&it| it).count() >= READING)
}

/// The ends of the unbroken run about `start`, by factors of `step`, over which `holds`.
fn span(
    start: f64,
    (step, most): (f64, [i32; 2]),
    holds: impl Fn(f64) -> Result<bool>,
) -> Result<Option<[f64; 2]>> {
    if !holds(start)? {
        return Ok(None);
    }
    let mut ends = [start; 2];
    for (end, sign) in [(0, -1), (1, 1)] {
        for value in (1..=most[end]).map(|count| start * step.powi(sign * count)) {
            if !holds(value)? {
                break;
            }
            ends[end] = value;
        }
    }
    Ok(Some(ends))
}

/// Measures a scanned chip's reach with the figures in its spec. It needs no simulator.
pub fn reach(chip: &Chip) -> Result<Reach> {
    chip.require_pixel()?;
    let array = chip.array();
    let side = |length: usize| {
        if array.is_line {
            length.min(MOST_SIDE * MOST_SIDE)
        } else {
            length.min(MOST_SIDE)
        }
    };
    let small = &chip.resized(side(array.columns), side(array.rows))?;
    let starts = FIRST_SPEEDS.map(|fraction| fraction * chip.banks()[0].speed());
    let (mut middle, mut speed) = (starts[0], None);
    for start in starts {
        speed = span(start, (SPEED_STEP, SPEED_STEPS), |it| reads(small, it))?;
        if speed.is_some() {
            middle = start;
            break;
        }
    }
    let in_light = |lux: f64| reads(&small.with(keys::light::ILLUMINANCE, Lux(lux))?, middle);
    let illuminance = span(1000.0, (LIGHT_STEP, LIGHT_STEPS), in_light)?;
    let mut demands = speed_demands(chip, speed);
    let show = |lux: f64| format!("{} lux", significant(lux, 3));
    demands.extend(
        chip.range()
            .illuminance
            .map(|asked| demand("", asked.map(|it| it.0), illuminance, &show)),
    );
    Ok(Reach {
        limit: speed_limit(chip),
        speed,
        illuminance: illuminance.map(|ends| ends.map(Lux)),
        demands,
    })
}

/// One for each end of the range of distance.
fn speed_demands(chip: &Chip, reached: Option<[f64; 2]>) -> Vec<Demand> {
    let (Some(asked), frame) = (chip.range().speed, chip.circuit().frame) else {
        return Vec::new();
    };
    let at = |place: &str, footprint: Option<Metres>| {
        let asked_pixels = asked.map(|it| {
            it.in_pixels(frame, || footprint.ok_or(()))
                .unwrap_or(f64::NAN)
        });
        let show = |pixels: f64| match (asked[0], footprint) {
            (Speed::MetresPerSecond(_), Some(length)) => {
                format!("{} m/s", significant(pixels * length.0 / frame.0, 2))
            }
            _ => format!("{} px/frame", significant(pixels, 2)),
        };
        demand(place, asked_pixels, reached, &show)
    };
    match chip.range().distance {
        Some(ends) => ends
            .map(|it| at(&format!(" at {it}"), chip.footprint_at(it)))
            .into(),
        None => vec![at("", chip.footprint())],
    }
}

fn demand(
    place: &str,
    asked: [f64; 2],
    reached: Option<[f64; 2]>,
    show: &dyn Fn(f64) -> String,
) -> Demand {
    let between = |[least, most]: [f64; 2]| format!("{} to {}", show(least), show(most));
    let Some([least, most]) = reached else {
        return Demand {
            asked: between(asked) + place,
            found: "it reads none".into(),
            pass: false,
        };
    };
    // Powers of a step are rounded.
    let [is_too_low, is_too_high] = [asked[0] * 1.000_001 < least, asked[1] > most * 1.000_001];
    let misses = [
        is_too_low.then(|| format!("below {}", show(least))),
        is_too_high.then(|| format!("above {}", show(most))),
    ];
    let misses: Vec<String> = misses.into_iter().flatten().collect();
    Demand {
        asked: between(asked) + place,
        found: if misses.is_empty() {
            format!("it reads {}", between([least, most]))
        } else {
            format!("it misses all {}", misses.join(" and "))
        },
        pass: misses.is_empty(),
    }
}
