//! From scans to flow: it keeps the calibration, and passes over the scans that are blind.

use kinetina_base::statistics::quantile;

use super::DecodeOptions;
use super::scans::{Kind, Scan};
use crate::sensor::scanned::{Calibration, Decoder, Digitiser, SpeedMap};
use crate::{Chip, Error, Estimate, Result};

/// A scan that ends within this many frames of an auto-zero has the filters' transient in it.
const WAKING: f64 = 1.5;

pub(super) struct Stream {
    frame: f64,
    digitiser: Option<Digitiser>,
    pub calibration: Calibration,
    /// Whether the scans of reset and of grey are from before the chip last saw, so that new ones
    /// replace them.
    are_old: [bool; 2],
    last_blind: Option<f64>,
    decoder: Decoder,
    estimate: Estimate,
    pub blind_scans: usize,
}

impl Stream {
    pub fn new(chip: &Chip, options: &DecodeOptions) -> Result<Self> {
        let converter = chip.require_pixel()?.converter;
        Ok(Self {
            frame: chip.circuit().frame.0,
            digitiser: options.convert.then(|| Digitiser::new(chip, converter)),
            calibration: Calibration::default(),
            are_old: [false; 2],
            last_blind: None,
            decoder: Decoder::new(chip, SpeedMap::of(chip, !options.fading)?)?,
            estimate: Estimate::new(chip.array().columns, chip.array().rows),
            blind_scans: 0,
        })
    }

    /// Takes a scan if it is one of the calibration's.
    pub fn calibrate(&mut self, scan: &mut Scan<'_>) {
        if let Some(digitiser) = &mut self.digitiser {
            digitiser.convert(scan.pins);
        }
        let (mean, is_old) = match scan.kind {
            Kind::Reset => (&mut self.calibration.reset, &mut self.are_old[0]),
            Kind::Grey => (&mut self.calibration.grey, &mut self.are_old[1]),
            Kind::Zero => return,
            Kind::Sight => return self.are_old = [true; 2],
        };
        if std::mem::take(is_old) {
            mean.clear();
        }
        mean.add(scan.pins);
    }

    /// Takes any scan, and returns its flow if it has one.
    pub fn take(&mut self, mut scan: Scan<'_>) -> Result<Option<&Estimate>> {
        self.calibrate(&mut scan);
        if scan.last_blind != self.last_blind {
            self.last_blind = scan.last_blind;
            self.decoder.forget();
        }
        let is_waking = scan
            .last_blind
            .is_some_and(|it| scan.time - it < WAKING * self.frame);
        if scan.kind != Kind::Sight || is_waking {
            self.blind_scans += usize::from(matches!(scan.kind, Kind::Zero | Kind::Sight));
            return Ok(None);
        }
        self.check_calibration(scan.time)?;
        self.calibration.apply(scan.pins);
        self.decoder.take(scan.pins);
        self.decoder.read(&mut self.estimate);
        Ok(Some(&self.estimate))
    }

    fn check_calibration(&self, time: f64) -> Result<()> {
        let Calibration { reset, grey } = &self.calibration;
        let lacking = [
            (reset, "with `run` low"),
            (grey, "with `see` low and `hold` high"),
        ];
        if let Some((_, how)) = lacking.into_iter().find(|(mean, _)| mean.count() == 0) {
            let cause =
                format!("the scan at {time} s cannot be calibrated: no scan {how} comes before it");
            return Err(Error::input(cause).with_help(
                "start with the calibration's scans, or name their file with --calibration",
            ));
        }
        if 2 * self.calibration.dead() > self.calibration.falls().count() {
            let cause = "most outputs do not fall from the scan of reset to that of grey";
            return Err(Error::input(cause).with_help("check the supply, the references and `run`"));
        }
        Ok(())
    }

    /// The median pedestal, in volts.
    pub fn pedestal(&self) -> f64 {
        quantile(
            &self.calibration.falls().map(f64::from).collect::<Vec<_>>(),
            0.5,
        )
    }
}
