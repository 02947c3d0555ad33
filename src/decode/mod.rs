//! The software after a scanned chip's pins: from their samples to flow.
//!
//! The samples may be a test bench's or a simulator's. `docs/silicon.md` has their format, and how
//! to measure a chip's calibration. The sensor's model goes through the same arithmetic.

mod samples;
mod scans;
mod stream;

use std::fmt;
use std::path::{Path, PathBuf};

use kinetina_base::statistics::mean;
use serde::Serialize;

use crate::design::scanned::PEDESTAL_VOLTS;
use crate::engine::Sink;
use crate::media::FlowFormat;
use crate::progress::check_interrupt;
use crate::spec::units::{Seconds, Volts};
use crate::table::{significant, write_figures};
use crate::{Chip, Error, Estimate, Flow, Output, Plane, Result, Warning};
use samples::Transient;
use scans::{Scan, Scanner};
use stream::Stream;

/// A pedestal that is further than this from the typical one is warned of, and the most flows listed.
const NOTABLE_TRIM: f64 = 0.08;
const MOST_LISTED: usize = 20;

/// How to read the samples.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DecodeOptions {
    /// Samples with the chip's scans of reset and of grey, if the others have none.
    pub calibration: Option<PathBuf>,
    /// Pass the samples through the spec's `[converter]` first, as a simulator's need.
    pub convert: bool,
    /// The chip was shown a recording whose frames fade into each other, and not a moving scene.
    pub fading: bool,
    /// The format of the flow files.
    pub format: FlowFormat,
}

/// One scan's flow, summed up.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// Its file's name, without the extension.
    pub name: String,
    /// When the scan ended.
    pub time: Seconds,
    /// The mean velocity to the right, in pixels a frame.
    pub vx: f64,
    /// The same downwards.
    pub vy: f64,
    /// The mean confidence, from 0 to 1.
    pub confidence: f64,
}

/// What [`decode`] found.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Decoded {
    /// Columns and rows.
    pub size: [usize; 2],
    /// A flow for each scan that saw.
    pub flows: Vec<Reading>,
    /// How many scans were during an auto-zero or just after one.
    pub blind_scans: usize,
    /// The median fall of an output from reset to grey.
    pub pedestal: Volts,
    /// The factor on the current into `tune` that would make that the typical chip's.
    pub trim: f64,
    /// What was noticed about the samples.
    pub warnings: Vec<Warning>,
}

/// Decodes the samples in a SPICE `.raw` file or a CSV table, and stages in `folder` a flow for each
/// scan: `scan0000.flo` and so on.
pub fn decode(
    chip: &Chip,
    samples: &Path,
    folder: &Path,
    options: &DecodeOptions,
    output: &mut Output,
) -> Result<Decoded> {
    let mut stream = Stream::new(chip, options)?;
    let file = |name: &str| folder.join(format!("{name}.{}", options.format.extension()));
    output.protect(samples);
    output.check(file("scan0000"))?;
    if let Some(path) = &options.calibration {
        output.protect(path);
        samples::read(path, &mut Scanner::new(chip)?, &mut |mut scan| {
            stream.calibrate(&mut scan);
            Ok(())
        })?;
    }
    let (mut scanner, mut flows) = (Scanner::new(chip)?, Vec::new());
    samples::read(samples, &mut scanner, &mut |scan: Scan<'_>| {
        check_interrupt()?;
        let time = Seconds(scan.time);
        let Some(Estimate {
            flow, confidence, ..
        }) = stream.take(scan)?
        else {
            return Ok(());
        };
        let name = format!("scan{:04}", flows.len());
        output.write_with(file(&name), |file| options.format.write(flow, file))?;
        let [vx, vy, confidence] = [&flow.vx, &flow.vy, confidence].map(mean_of);
        flows.push(Reading {
            name,
            time,
            vx,
            vy,
            confidence,
        });
        Ok(())
    })?;
    let size = [chip.array().columns, chip.array().rows];
    if flows.is_empty() {
        let cause = format!(
            "there is no whole scan of {} x {} pixels in which the chip sees",
            size[0], size[1]
        );
        let help = "such a scan has `hold`, `see` and `run` high, and visits each address once";
        return Err(Error::input(cause).in_file(samples).with_help(help));
    }
    let (pedestal, trim) = (stream.pedestal(), trim(chip, &stream));
    Ok(Decoded {
        size,
        warnings: warnings(
            &scanner.unfinished,
            stream.calibration.dead(),
            trim,
            file(&format!("scan{:04}", flows.len())),
        ),
        flows,
        blind_scans: stream.blind_scans,
        pedestal: Volts(pedestal),
        trim,
    })
}

fn trim(chip: &Chip, stream: &Stream) -> f64 {
    PEDESTAL_VOLTS * chip.pixel_model().scanner_gain / stream.pedestal()
}

pub(crate) fn mean_of(plane: &Plane) -> f64 {
    mean(plane.values().iter().copied().map(f64::from))
}

fn warnings(unfinished: &[f64], dead: usize, trim: f64, next_file: PathBuf) -> Vec<Warning> {
    let warnings = [
        unfinished.first().map(|first| {
            let message = format!(
                "{} scans are not whole, and were left out; the first stops at {first} s",
                unfinished.len()
            );
            Warning::new(
                message,
                "visit each address once between two changes of the clocks",
            )
        }),
        (dead > 0).then(|| {
            Warning::new(
                format!("{dead} channels have no pedestal, and count as seeing nothing"),
                "check them in the scans of reset and of grey",
            )
        }),
        ((trim - 1.0).abs() > NOTABLE_TRIM).then(|| {
            let message =
                "the pedestal is far from the typical chip's, and so is the scale of these speeds";
            Warning::new(
                message,
                format!(
                    "multiply the current into `tune` by {}",
                    significant(trim, 3)
                ),
            )
        }),
        next_file.exists().then(|| {
            Warning::new(
                format!(
                    "{} and any later flows there are from another run",
                    next_file.display()
                ),
                "use an empty folder",
            )
        }),
    ];
    warnings.into_iter().flatten().collect()
}

/// The flow of each scan in the results that `simulate` streams, the trim that they ask for,
/// and what it returns.
pub(crate) fn flows_of<T>(
    chip: &Chip,
    options: &DecodeOptions,
    simulate: impl FnOnce(&mut dyn Sink) -> Result<T>,
) -> Result<(Vec<Flow>, f64, T)> {
    let (mut stream, mut flows) = (Stream::new(chip, options)?, Vec::new());
    let mut take = |scan: Scan<'_>| {
        flows.extend(stream.take(scan)?.map(|it| it.flow.clone()));
        Ok(())
    };
    let outcome = Transient::feed(&mut Scanner::new(chip)?, &mut take, simulate)?;
    Ok((flows, trim(chip, &stream), outcome))
}

impl fmt::Display for Decoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |it: &Reading| {
            let numbers = [it.vx, it.vy, it.confidence].map(|number| format!("{number:.3}"));
            [vec![it.name.clone(), it.time.to_string()], numbers.into()].concat()
        };
        let rows = self.flows.iter().take(MOST_LISTED).map(row);
        write_figures(
            f,
            &["flow", "time", "mean vx", "mean vy", "confidence"],
            rows,
            1,
        )?;
        let ([columns, rows], flows) = (self.size, self.flows.len());
        writeln!(
            f,
            "\nFlows of {columns} x {rows}, in pixels a frame: {flows}. Blind scans: {}.",
            self.blind_scans
        )?;
        writeln!(
            f,
            "The pedestal is {}; a trim of {} on `tune` would make it typical.",
            self.pedestal,
            significant(self.trim, 3)
        )
    }
}
