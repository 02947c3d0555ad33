//! A chip as a SPICE netlist: calibrated if it is made of transistors, and with a bench if wanted.
//!
//! ```
//! use kinetina::export::{Bench, NetlistOptions, netlist};
//! use kinetina::{Chip, Spec};
//!
//! let mut options = NetlistOptions::default();
//! options.bench = Bench::None;
//! let text = netlist(&Chip::design(&Spec::load("line")?)?, &options)?.to_string();
//! assert!(text.contains("Xf000_3_0 in_3_0 f000_3_0 f000_2_0 f000_4_0 cell_000"));
//! # Ok::<(), kinetina::Error>(())
//! ```

use std::borrow::Cow;
use std::f64::consts::TAU;

use num_complex::Complex64;
use serde::Serialize;

use crate::circuit::transistor::scanned::bench::Schedule;
use crate::circuit::{self, Biases, Builder, Netlist, Number, Scope, bench, grid, stages};
use crate::sensor::bank_inputs;
use crate::sensor::receptors::faded;
use crate::stimulus::{Kind, Stimulus};
use crate::{Chip, Error, FrameSource, Plane, Result, bail};

/// The most points, which is pixels times frames, in a bench's sources: about 500 MB of text.
pub const MAX_SAMPLES: usize = 20_000_000;

/// What surrounds the circuit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Bench {
    /// No input source, analysis or .end, so that a deck can .include it
    None,
    /// A sinusoid across the inputs, swept in frequency
    #[default]
    Ac,
    /// Frames on the inputs, in time
    Tran,
}

/// The light that drives a transient bench, and that sets the retina's gain.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Light {
    /// A scene, which is made at the array's size.
    Scene(Stimulus),
    /// Frames, whose size the array takes. A line takes their middle row.
    Frames(Vec<Plane>),
}

impl Default for Light {
    /// 12 frames of a texture that slides at (1, 0.5) pixels a frame.
    fn default() -> Self {
        Self::Scene(Self::texture())
    }
}

impl Light {
    pub(crate) fn texture() -> Stimulus {
        Stimulus::new(Kind::Texture).frames(12)
    }

    /// All the frames of a clip, unless they are past [`MAX_SAMPLES`].
    pub fn read(clip: &mut dyn FrameSource) -> Result<Self> {
        let (mut frames, mut frame) = (Vec::new(), Plane::default());
        while clip.read(&mut frame)? {
            let count = frames.len() + 1 + clip.frames_left().unwrap_or(0);
            check_samples(frame.values().len(), count)?;
            frames.push(frame.clone());
        }
        Ok(Self::Frames(frames))
    }

    /// The chip at the size of this light.
    fn fit(&self, chip: &Chip) -> Result<Chip> {
        match self {
            Self::Scene(_) => Ok(chip.clone()),
            Self::Frames(frames) => {
                let first = frames.first().ok_or(Error::input("there are no frames"))?;
                chip.resized(first.width(), first.height())
            }
        }
    }

    /// The frames as the array of a fitted chip sees them.
    pub(crate) fn frames(&self, chip: &Chip) -> Result<Cow<'_, [Plane]>> {
        let array = chip.array();
        match self {
            Self::Scene(stimulus) => {
                check_samples(array.pixels(), stimulus.frames)?;
                Ok(stimulus.clone().seen_by(array).scene()?.frames().into())
            }
            Self::Frames(frames) => {
                check_samples(array.pixels(), frames.len())?;
                let middle_row = |frame: &Plane| match frame.height() {
                    0 => frame.clone(),
                    rows => Plane::from_values(frame.width(), 1, frame.row(rows / 2).into()),
                };
                Ok(match array.is_line {
                    true => frames.iter().map(middle_row).collect(),
                    false => frames.into(),
                })
            }
        }
    }
}

fn check_samples(pixels: usize, frames: usize) -> Result<()> {
    if pixels.saturating_mul(frames) <= MAX_SAMPLES {
        return Ok(());
    }
    let cause = format!(
        "{frames} frames of {pixels} pixels are past a bench's limit of {MAX_SAMPLES} samples"
    );
    Err(Error::input(cause)
        .with_help("use fewer frames (--last) or smaller ones (--crop, --scale)"))
}

/// What to write.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct NetlistOptions {
    /// How much of the chip.
    pub scope: Scope,
    /// What surrounds it.
    pub bench: Bench,
    /// The light on it.
    pub light: Light,
    /// An AC bench's fx and fy, in cycles a pixel. By default, the wave that fits the array, lies
    /// near ΔBx / 2 and moves to the right.
    pub wave: Option<[f64; 2]>,
}

/// The netlist of a stable chip.
pub fn netlist(chip: &Chip, options: &NetlistOptions) -> Result<Netlist> {
    let (chip, scope) = (&options.light.fit(chip)?, options.scope);
    circuit::check(chip, scope)?;
    let wave = wave(chip, options.wave)?;
    let frames = match (options.bench, scope) {
        (Bench::Tran, _) | (_, Scope::Chip) => options.light.frames(chip)?,
        _ => Cow::default(),
    };
    if options.bench == Bench::Tran && frames.len() < 2 {
        bail!("a transient bench needs at least 2 frames");
    }
    if scope == Scope::Chip && chip.is_scanned() {
        return scanned_netlist(chip, options, &frames);
    }
    let biases = crate::silicon::biases(chip)?;
    let mut netlist = circuit_for(chip, scope, biases.as_ref(), &frames)?;
    match options.bench {
        Bench::None => return netlist.finish(),
        Bench::Ac => ac_bench(chip, scope, wave, &mut netlist)?,
        Bench::Tran => transient_bench(chip, scope, &frames, &mut netlist)?,
    }
    bench::save(chip, &named_nets(chip, scope), &mut netlist);
    netlist.command(".end");
    netlist.finish()
}

/// Its bench calibrates it, shows it the light, and scans it in every frame that sees.
fn scanned_netlist(chip: &Chip, options: &NetlistOptions, frames: &[Plane]) -> Result<Netlist> {
    if options.bench == Bench::Ac {
        let error = Error::input("a scanned chip is clocked, so the whole of it has no AC bench");
        return Err(error.with_help("use --bench tran, or --scope bank"));
    }
    let mut netlist = circuit::circuit(chip, Scope::Chip, None, &[])?;
    if options.bench == Bench::None {
        return netlist.finish();
    }
    let mut schedule = Schedule::calibrating(chip)?;
    match &options.light {
        Light::Scene(stimulus) => {
            let scene = stimulus.clone().seen_by(chip.array()).scene()?;
            schedule.play(frames.len(), |time| scene.at(time))?;
        }
        Light::Frames(_) => schedule.play(frames.len(), |time| faded(frames, time))?,
    }
    netlist.note(format!(
        "\nThe bench: a scan of reset, one of grey, and then {} frames.",
        frames.len()
    ));
    schedule.write(chip.rails(&chip.kit()?).0.0, &mut netlist);
    netlist.command(".end");
    netlist.finish()
}

/// The circuit alone, with the retinas' gains that the sensor would take for `frames`.
pub(crate) fn circuit_for(
    chip: &Chip,
    scope: Scope,
    biases: Option<&Biases>,
    frames: &[Plane],
) -> Result<Builder> {
    let gains = match scope {
        Scope::Bank => Vec::new(),
        Scope::Chip => bank_inputs(chip, frames)?.gains,
    };
    circuit::circuit(chip, scope, biases, &gains)
}

/// What the nets that a bench saves start with.
fn named_nets(chip: &Chip, scope: Scope) -> Vec<String> {
    let mut nets = vec![scope.input().to_owned()];
    nets.extend(chip.lattices().map(grid::prefix));
    if scope == Scope::Chip {
        nets.extend(chip.banks().iter().map(stages::bank_input));
        nets.extend(chip.filters().map(stages::energy));
        nets.extend(stages::outputs(chip).iter().map(ToString::to_string));
    }
    nets
}

fn wave(chip: &Chip, chosen: Option<[f64; 2]>) -> Result<[f64; 2]> {
    match chosen {
        Some(wave) if wave.iter().all(|f| f.abs() <= 0.5) => Ok(wave),
        Some(_) => bail!("fx and fy must be from -0.5 to 0.5 cycles a pixel"),
        None => {
            let columns = chip.array().columns as f64;
            let dbx = chip.banks()[0].filters()[0].tuning().dbx.min(0.5);
            Ok([-(columns * dbx / 2.0).round().max(1.0) / columns, 0.0])
        }
    }
}

fn ac_bench(chip: &Chip, scope: Scope, [fx, fy]: [f64; 2], netlist: &mut Builder) -> Result<()> {
    netlist.note(format!(
        "\nThe bench: each input is exp(j 2 pi (fx X + fy Y)) with fx = {} and fy = {},\n\
         so away from the edges a filter's output over its input is H.",
        Number(fx),
        Number(fy)
    ));
    let phasor = |x, y| Complex64::cis(TAU * (fx * x as f64 + fy * y as f64));
    bench::drive_ac(chip, scope, phasor, netlist)?;
    let corner = 1.0 / (TAU * chip.banks()[0].filters()[0].tau * chip.circuit().frame.0);
    bench::sweep(10f64.powf(corner.log10().round() - 2.0), 4, 10, netlist);
    Ok(())
}

fn transient_bench(
    chip: &Chip,
    scope: Scope,
    light: &[Plane],
    netlist: &mut Builder,
) -> Result<()> {
    let count = light.len();
    match scope {
        Scope::Chip => {
            netlist.note(format!("\nThe bench: {count} frames, with 1 V for white."));
            bench::drive_frames(chip, scope, light, netlist)?;
        }
        Scope::Bank => {
            netlist.note(format!(
                "\nThe bench: the retina's output for {count} frames."
            ));
            let signals = bank_inputs(chip, light)?.signals;
            bench::drive_frames(chip, scope, &signals[0], netlist)?;
        }
    }
    bench::transient(chip, count, bench::STEPS, netlist);
    Ok(())
}
