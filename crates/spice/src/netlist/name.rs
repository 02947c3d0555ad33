//! Names, numbers and text as SPICE must see them.

use std::fmt;
use std::sync::Arc;

/// The name of a net or an element. One that belongs to a pixel is written `STEM_X_Y`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Name {
    stem: Arc<str>,
    pixel: Option<[u32; 2]>,
}

impl Name {
    /// The name of the pixel at (x, y).
    pub fn at(stem: impl Into<Arc<str>>, x: usize, y: usize) -> Self {
        let (stem, pixel) = (stem.into(), Some([x as u32, y as u32]));
        Self { stem, pixel }
    }

    /// The name without its pixel.
    pub fn stem(&self) -> &str {
        &self.stem
    }

    /// Its column and row, unless the whole array shares it.
    pub fn pixel(&self) -> Option<[usize; 2]> {
        self.pixel.map(|pixel| pixel.map(|at| at as usize))
    }

    pub(crate) fn is_ground(&self) -> bool {
        *self == *"0"
    }
}

/// Takes the pixel from the text, so that two names are equal whenever they are written alike.
impl<T: AsRef<str>> From<T> for Name {
    fn from(text: T) -> Self {
        fn split_index(text: &str) -> Option<(&str, u32)> {
            let (rest, digits) = text.rsplit_once('_')?;
            let is_plain = digits == "0" || !digits.starts_with(['0', '+']);
            Some((rest, digits.parse().ok().filter(|_| is_plain)?))
        }
        let text = text.as_ref();
        let place = split_index(text).and_then(|(rest, y)| Some((split_index(rest)?, y)));
        let (stem, pixel) = place.map_or((text, None), |((stem, x), y)| (stem, Some([x, y])));
        Self {
            stem: stem.into(),
            pixel,
        }
    }
}

impl From<&Self> for Name {
    fn from(name: &Self) -> Self {
        name.clone()
    }
}

impl PartialEq<str> for Name {
    fn eq(&self, shared: &str) -> bool {
        self.pixel.is_none() && *self.stem == *shared
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.stem)?;
        self.pixel.map_or(Ok(()), |[x, y]| write!(f, "_{x}_{y}"))
    }
}

/// Writes a number to 15 digits with an exponent and never a suffix, since SPICE reads `M` as milli.
#[derive(Debug, Clone, Copy)]
pub struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded: f64 = format!("{:.14e}", self.0).parse().unwrap_or(self.0);
        match rounded.abs() {
            0.0 => f.write_str("0"),
            1e-3..1e6 => write!(f, "{rounded}"),
            _ => write!(f, "{rounded:e}"),
        }
    }
}

/// Whether `name` may name a net, an element, a parameter or a subcircuit. SPICE ignores case, so
/// with lower case alone two names never differ by case only. `gnd` would silently be ground.
pub(super) fn is_name(name: &str) -> bool {
    is_foreign_name(name) && !name.bytes().any(|byte| byte.is_ascii_uppercase()) && name != "gnd"
}

/// Whether `name` may name a model or a subcircuit of someone else's.
pub(super) fn is_foreign_name(name: &str) -> bool {
    let is_legal = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    !name.is_empty() && name.bytes().all(is_legal)
}

pub(super) fn is_one_line(text: &str) -> bool {
    !text.chars().any(breaks_line)
}

fn breaks_line(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}' | '\u{2029}')
}

/// Anyone's text as the body of one comment line.
pub(super) fn inert(text: &str) -> String {
    let mut line = text.replace(breaks_line, " ").trim_end().to_owned();
    // ngspice joins the next line to one that ends in backslashes.
    if line.ends_with('\\') {
        line.push_str(" .");
    }
    line
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_million_has_an_exponent_and_nothing_rounds_to_zero() {
        let written = [1e6, 1e-30, -0.0, 0.1 + 0.2, 1e-3].map(|value| Number(value).to_string());
        assert_eq!(written, ["1e6", "1e-30", "0", "0.3", "0.001"]);
    }

    #[test]
    fn a_name_knows_its_pixel() {
        assert_eq!(Name::from("pool1_045_12_0"), Name::at("pool1_045", 12, 0));
        for shared in ["vdd", "not_row_3", "b_045_1", "a_1_+2"] {
            assert_eq!(Name::from(shared).pixel(), None);
            assert_eq!(Name::from(shared).to_string(), shared);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn numbers_read_back(mantissa in -10.0..10.0, exponent in -40..40) {
            let value: f64 = mantissa * 10f64.powi(exponent);
            let read: f64 = Number(value).to_string().parse().unwrap();
            prop_assert!((read - value).abs() <= 1e-14 * value.abs());
        }

        #[test]
        fn any_text_stays_on_its_line(text in "(.|\n|\r|\\\\){0,20}") {
            let line = inert(&text);
            prop_assert!(!line.contains(['\n', '\r']) && !line.ends_with('\\'));
        }
    }
}
