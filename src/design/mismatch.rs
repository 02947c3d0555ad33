//! The imperfections of one fabricated chip.
//!
//! Each draw is a hash of the seed and of the part's name and place. So it does not depend on the
//! order of asking, on threads, on the array's size or on how large the spreads are.

use std::sync::LazyLock;

use statrs::distribution::{ContinuousCDF, Normal};

use super::resolve::Resolver;
use super::{Array, Bank, Chip, Filter, PixelModel, Stage};
use crate::Result;
use crate::spec::Boundary;
use crate::spec::mismatch::MismatchSection;

/// What auto-zero leaves, over the offset, unless the spec says.
const RESIDUE: f64 = 0.02;
/// kT at 300 K, in joules.
pub(crate) const THERMAL_ENERGY: f64 = 1.380_649e-23 * 300.0;
/// A conductance to ground that is smaller than this, over 1/r, is rounding and has no part.
pub(super) const NO_LEAK: f64 = 1e-9;

/// The middles of 2¹⁶ equally likely slices of a standard normal; they end at ±4.3.
static QUANTILES: LazyLock<Box<[f32; 1 << 16]>> = LazyLock::new(|| {
    let normal = Normal::standard();
    let mut table = Box::new([0.0; 1 << 16]);
    for slice in 0..1 << 15 {
        let quantile = normal.inverse_cdf((slice as f64 + 0.5) / 65_536.0) as f32;
        (table[slice], table[0xffff - slice]) = (quantile, -quantile);
    }
    table
});

/// The `[mismatch]` section with its defaults filled in. Spreads are fractions and volts.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Mismatch {
    pub seed: u64,
    pub gm: f64,
    pub capacitor: f64,
    pub squarer: f64,
    pub offset: f64,
    /// Whether each lattice's resting voltages, for an input of 0, are subtracted from its output.
    pub auto_zero: bool,
    pub residue: f64,
    /// Vs; none for linear transconductors.
    pub saturation: Option<f64>,
    pub noise: f64,
    pub wiring: Wiring,
    pub pixel: PixelModel,
}

/// For each filter of two banks of nine: the hash of its name, and the error of its time constant.
pub(crate) type Wiring = [Option<(u64, f64)>; 18];

/// The transconductors that drive a node, by where their + input is. Their - input is the node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Branch {
    Input,
    /// x - 1, with the gain ax.
    Left,
    /// x + 1, with the gain bx.
    Right,
    /// y - 1, with the gain ay.
    Above,
    /// y + 1, with the gain by.
    Below,
    /// Ground, where the DC gain is not 1.
    Leak,
}

impl Branch {
    pub(crate) const ALL: [Self; 6] = [
        Self::Input,
        Self::Left,
        Self::Right,
        Self::Above,
        Self::Below,
        Self::Leak,
    ];

    /// Its designed gm at a node, over 1/r: 1, α a, α b or the leak. It is 0 where there is no such
    /// part, as at a `mirror` edge.
    pub(crate) fn weight(self, filter: &Filter, array: &Array, x: usize, y: usize) -> f64 {
        let (gain, at_edge) = match self {
            Self::Input => return 1.0,
            Self::Leak if filter.leak().abs() < NO_LEAK => return 0.0,
            Self::Leak => return filter.leak(),
            Self::Left => (filter.x.a, x == 0),
            Self::Right => (filter.x.b, x + 1 == array.columns),
            Self::Above => (filter.y.map_or(0.0, |gains| gains.a), y == 0),
            Self::Below => (filter.y.map_or(0.0, |gains| gains.b), y + 1 == array.rows),
        };
        match at_edge && array.boundary == Boundary::Mirror {
            true => 0.0,
            false => filter.alpha * gain,
        }
    }
}

/// How one part differs from its design.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Deviation {
    /// Its gain over the designed one.
    pub gain: f64,
    /// What is added to its input, in volts.
    pub offset: f64,
}

/// The parts of one filter or reference sheet of one chip.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Draws {
    key: u64,
    gm: Spread,
    capacitor: Spread,
    wiring: f64,
    squarer: Spread,
    offset: f64,
    squarer_offset: f64,
    noise: f64,
}

/// A factor that is log-normal, as in weak inversion, and so never negative:
/// exp(s z - s²/2) with s² = ln(1 + σ²) has the mean 1 and the standard deviation σ.
#[derive(Debug, Clone, Copy)]
struct Spread(f64);

impl Spread {
    fn new(sigma: f64) -> Self {
        Self(sigma.powi(2).ln_1p().sqrt())
    }

    #[inline]
    fn factor(self, normal: f64) -> f64 {
        match self.0 {
            0.0 => 1.0,
            s => (s * (normal - s / 2.0)).exp(),
        }
    }
}

impl Draws {
    // The slots before these are the branches.
    const CAPACITOR: u64 = 6;
    const SQUARER: u64 = 7;
    const FIRST_NOISE: u64 = 8;

    /// Two independent standard normal numbers.
    #[inline]
    fn normals(&self, slot: u64, x: usize, y: usize) -> [f64; 2] {
        let place = slot << 32 | (y as u64) << 16 | x as u64;
        let bits = scramble(self.key, place);
        let table = &**QUANTILES;
        let normal = |slice: u64| f64::from(table[usize::from(slice as u16)]);
        [normal(bits >> 48), normal(bits >> 32)]
    }

    /// One standard normal number for each pixel, of a stage that has no other draws.
    pub(crate) fn normal(&self, x: usize, y: usize) -> f64 {
        self.normals(0, x, y)[0]
    }

    /// A transconductor drives gain · weight / r · f(v+ - v- + offset) into its node, where f(v) is
    /// v, or Vs tanh(v / Vs) with saturation.
    #[inline]
    pub(crate) fn transconductor(&self, branch: Branch, x: usize, y: usize) -> Deviation {
        let [gain, offset] = self.normals(branch as u64, x, y);
        Deviation {
            gain: self.gm.factor(gain),
            offset: self.offset * offset,
        }
    }

    /// A node's capacitance over the designed one.
    pub(crate) fn capacitor(&self, x: usize, y: usize) -> f64 {
        let [normal, _] = self.normals(Self::CAPACITOR, x, y);
        self.capacitor.factor(normal) * (1.0 + self.wiring)
    }

    /// A squarer gives gain · (v + offset)². With auto-zero, its offset is the residue.
    pub(crate) fn squarer(&self, x: usize, y: usize) -> Deviation {
        let [gain, offset] = self.normals(Self::SQUARER, x, y);
        Deviation {
            gain: self.squarer.factor(gain),
            offset: self.squarer_offset * offset,
        }
    }

    /// The noise at a node when a frame is read out, in volts.
    pub(crate) fn noise(&self, frame: usize, x: usize, y: usize) -> f64 {
        self.noise * self.normals(Self::FIRST_NOISE + frame as u64, x, y)[0]
    }
}

impl Mismatch {
    fn new(chip: &Chip) -> Self {
        let (section, capacitance) = (&chip.mismatch, chip.circuit.capacitance.0);
        let gm = section.gm.map_or(0.0, |spread| spread.0);
        let offset = section.offset.map_or(0.0, |volts| volts.0);
        let thermal = section.noise_factor.unwrap_or(0.0) * THERMAL_ENERGY / capacitance;
        let noise = section.noise.map_or(0.0, |volts| volts.0);
        let mut wiring = chip
            .filters()
            .zip(&section.wiring)
            .map(|(filter, error)| (hash(0, &filter.name), error.0));
        Self {
            wiring: std::array::from_fn(|_| wiring.next()),
            seed: section.seed.unwrap_or(1),
            gm,
            capacitor: section.capacitor.map_or(0.0, |spread| spread.0),
            squarer: section.squarer.map_or(gm, |spread| spread.0),
            offset,
            auto_zero: section.auto_zero.unwrap_or(chip.is_scanned()),
            residue: section.residue.map_or(RESIDUE * offset, |volts| volts.0),
            saturation: section.saturation.map(|volts| volts.0),
            noise: (noise * noise + thermal).sqrt(),
            pixel: chip.pixel_model(),
        }
    }

    /// The spread of the offset at each squarer's input.
    pub(crate) fn squarer_offset(&self) -> f64 {
        match self.auto_zero {
            true => self.residue,
            false => self.offset,
        }
    }

    fn is_ideal(&self) -> bool {
        let spreads = [self.gm, self.capacitor, self.squarer, self.offset];
        spreads == [0.0; 4]
            && [self.squarer_offset(), self.noise] == [0.0; 2]
            && self.saturation.is_none()
            && self.wiring[0].is_none()
            && self.pixel == PixelModel::IDEAL
    }

    /// The keys of `[mismatch]` that give these figures, without the seed.
    pub(crate) fn figures(&self) -> toml::Table {
        let numbers = [
            ("gm", Some(self.gm)),
            ("capacitor", Some(self.capacitor)),
            ("squarer", Some(self.squarer)),
            ("offset", Some(self.offset)),
            ("residue", Some(self.residue)),
            ("saturation", self.saturation),
            ("noise", Some(self.noise)),
        ];
        let entry = |(key, value): (&str, Option<f64>)| Some((key.into(), value?.into()));
        let zeroing = ("auto_zero".into(), self.auto_zero.into());
        let wiring: Vec<f64> = self.wiring.iter().flatten().map(|it| it.1).collect();
        let wiring = (!wiring.is_empty()).then(|| ("wiring".into(), wiring.into()));
        let pixel = self.pixel.keys().zip(PixelModel::IDEAL.keys());
        let pixel =
            pixel.map(|((key, value), (_, ideal))| (key, (value != ideal).then_some(value)));
        numbers
            .into_iter()
            .chain(pixel)
            .filter_map(entry)
            .chain(wiring)
            .chain([zeroing])
            .collect()
    }

    /// The parts of `filter`, which is known by its name.
    pub(crate) fn draws(&self, filter: &Filter) -> Draws {
        self.draws_for(&filter.name)
    }

    pub(crate) fn draws_for(&self, key: &str) -> Draws {
        let wiring = self.wiring.iter().flatten().find(|it| it.0 == hash(0, key));
        Draws {
            wiring: wiring.map_or(0.0, |it| it.1),
            key: hash(self.seed, key),
            gm: Spread::new(self.gm),
            capacitor: Spread::new(self.capacitor),
            squarer: Spread::new(self.squarer),
            offset: self.offset,
            squarer_offset: self.squarer_offset(),
            noise: self.noise,
        }
    }
}

fn hash(seed: u64, name: &str) -> u64 {
    let bytes = name.bytes().map(u64::from);
    bytes.fold(scramble(0, seed), scramble)
}

/// The standard normal number that belongs to a name in the chip of this seed.
pub(crate) fn normal(seed: u64, name: &str) -> f64 {
    f64::from(QUANTILES[(hash(seed, name) >> 48) as usize])
}

/// Output number `index` of the SplitMix64 generator that starts from `key`.
///
/// Seeds in users' hands name chips through this, so it must never change.
pub(crate) fn scramble(key: u64, index: u64) -> u64 {
    let mut bits = key.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

impl Chip {
    /// Its imperfections; none if every component is ideal.
    pub(crate) fn mismatch(&self) -> Option<Mismatch> {
        Some(Mismatch::new(self)).filter(|it| !it.is_ideal())
    }

    /// Whether its model is ideal or as built, and what that leaves out. Every error that is
    /// reported comes with these words.
    pub fn components(&self) -> &'static str {
        match (self.mismatch().is_some(), self.is_scanned()) {
            (false, false) => "ideal components",
            (false, true) => "matched components, with the light, the converter and fixed gains",
            (true, false) => {
                "a mismatched bank and squarers; the retina, the pooling and the read-out are ideal"
            }
            (true, true) if !self.mismatch.wiring.is_empty() => {
                "as laid out, from the light to the converter; left out are the lens's blur and temperature"
            }
            (true, true) => {
                "as built, from the light to the converter; left out are wiring, the lens's blur and temperature"
            }
        }
    }

    /// The errors of a stage's components, unless they are ideal.
    pub(crate) fn draws(&self, stage: Stage) -> Option<Draws> {
        Some(self.mismatch()?.draws_for(stage.mismatch_key()?))
    }

    /// Which chip of its design it is.
    pub(crate) fn seed(&self) -> u64 {
        self.mismatch.seed.unwrap_or(1)
    }

    /// Whether some of its noise is kT/C, and so depends on the capacitance.
    pub(crate) fn has_thermal_noise(&self) -> bool {
        self.mismatch.noise_factor > Some(0.0)
    }

    /// Whether its transistors have an auto-zero, as they do unless the spec says otherwise.
    pub(crate) fn has_zeroing_circuit(&self) -> bool {
        self.mismatch.auto_zero.unwrap_or(true)
    }

    /// The same design with other imperfections.
    pub(crate) fn with_mismatch(&self, mismatch: Option<Mismatch>) -> Result<Self> {
        let section = mismatch.map(|it| {
            let mut figures = it.figures();
            figures.insert("seed".into(), (it.seed as i64).into());
            figures
        });
        Self::resolve(self.spec.with_section("mismatch", section))
    }
}

impl Resolver<'_> {
    pub(super) fn mismatch(&self, banks: &[Bank]) -> Result<MismatchSection> {
        let section = self.file.mismatch.clone().unwrap_or_default();
        let within = |name: &str, value: Option<f64>, range, unit: &str, help: &str| {
            let checked = value.map(|it| self.within(&format!("mismatch.{name}"), it, range, unit));
            checked.transpose().map_err(|error| error.with_help(help))
        };
        for (name, spread) in [
            ("gm", section.gm),
            ("capacitor", section.capacitor),
            ("squarer", section.squarer),
        ] {
            let help = "write a spread as a fraction, 0.035, or as \"3.5%\"";
            within(name, spread.map(|it| it.0), 0.0..=1.0, "", help)?;
        }
        for (name, volts, range) in [
            ("offset", section.offset, 0.0..=1.0),
            ("residue", section.residue, 0.0..=1.0),
            ("noise", section.noise, 0.0..=1.0),
            ("saturation", section.saturation, 1e-3..=10.0),
        ] {
            let help = "a bare number is in volts: give its unit, as in \"2.4 mV\"";
            within(name, volts.map(|it| it.0), range, "V", help)?;
        }
        let help = "it is the noise's variance over kT/C";
        within("noise_factor", section.noise_factor, 0.0..=1e4, "", help)?;
        let filters: usize = banks.iter().map(|it| it.filters.len()).sum();
        if ![0, filters].contains(&section.wiring.len()) {
            let cause = format!(
                "this has {} figures, and the chip {filters} filters",
                section.wiring.len()
            );
            return Err(self
                .error("mismatch.wiring", cause)
                .with_help("extract it again with `kinetina layout --extract`"));
        }
        for error in &section.wiring {
            within(
                "wiring",
                Some(error.0),
                -0.5..=1.0,
                "",
                "write each as a fraction, 0.02, or as \"2%\"",
            )?;
        }
        self.check_pixel_model(&section)?;
        Ok(section)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Spec;

    fn chip(mismatch: &str) -> Chip {
        let text = format!("filter = {{ dbx = 0.15, dv = 3, v0 = 3 }}\n[mismatch]\n{mismatch}");
        Chip::design(&Spec::parse(&text).unwrap()).unwrap()
    }

    /// One number from each node of a 200 x 200 filter.
    fn sample(chip: &Chip, filter: usize, draw: impl Fn(Draws, usize, usize) -> f64) -> Vec<f64> {
        let filter = chip.filters().nth(filter).unwrap();
        let draws = chip.mismatch().unwrap().draws(filter);
        (0..40_000).map(|n| draw(draws, n % 200, n / 200)).collect()
    }

    fn mean_product(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / a.len().min(b.len()) as f64
    }

    #[test]
    fn draws_have_their_spreads_and_are_independent() {
        let figures = "gm = 0.2\ncapacitor = 0.01\noffset = '2mV'\nnoise = '1mV'";
        let (one, two) = (chip(figures), chip(&format!("{figures}\nseed = 2")));
        let gain = |branch| move |d: Draws, x, y| (d.transconductor(branch, x, y).gain - 1.0) / 0.2;
        let samples = [
            sample(&one, 0, gain(Branch::Left)),
            sample(&one, 0, |d, x, y| gain(Branch::Left)(d, x + 1, y)),
            sample(&one, 0, |d, x, y| gain(Branch::Left)(d, x, y + 1)),
            sample(&one, 0, gain(Branch::Right)),
            sample(&one, 1, gain(Branch::Left)),
            sample(&two, 0, gain(Branch::Left)),
            sample(&one, 0, |d, x, y| {
                d.transconductor(Branch::Left, x, y).offset / 2e-3
            }),
            sample(&one, 0, |d, x, y| (d.capacitor(x, y) - 1.0) / 0.01),
            sample(&one, 0, |d, x, y| (d.squarer(x, y).gain - 1.0) / 0.2),
            sample(&one, 0, |d, x, y| d.squarer(x, y).offset / 2e-3),
            sample(&one, 0, |d, x, y| d.noise(0, x, y) / 1e-3),
            sample(&one, 0, |d, x, y| d.noise(1, x, y) / 1e-3),
        ];
        for (i, a) in samples.iter().enumerate() {
            assert!(mean_product(a, &[1.0; 40_000]).abs() < 0.02, "mean of {i}");
            for (j, b) in samples.iter().enumerate() {
                let expected = f64::from(i == j);
                assert!((mean_product(a, b) - expected).abs() < 0.03, "{i} and {j}");
            }
        }
    }

    #[test]
    fn the_hash_is_splitmix64() {
        assert_eq!(scramble(1_234_567, 0), 6_457_827_717_110_365_317);
        assert_eq!(scramble(1_234_567, 1), 3_203_168_211_198_807_973);
    }

    #[test]
    fn absent_figures_are_ideal_or_follow_the_others() {
        assert_eq!(chip("seed = 3\nauto_zero = true\ngm = 0").mismatch(), None);
        let figures = "gm = 0.03\noffset = '2mV'\nauto_zero = true\nnoise_factor = 1";
        let mismatch = chip(figures).mismatch().unwrap();
        assert_eq!((mismatch.squarer, mismatch.capacitor), (0.03, 0.0));
        assert!((mismatch.squarer_offset() - 40e-6).abs() < 1e-12);
        assert!((mismatch.noise - 64.4e-6).abs() < 0.1e-6);
    }
}
