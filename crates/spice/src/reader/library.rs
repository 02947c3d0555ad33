//! Reads a SPICE model library, to know what it holds and to quote the part that a deck needs.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{Text, Words};
use crate::Result;
use crate::netlist::{Number, Sizes};

/// A statement as it was written, without comments.
type Card = String;

/// One corner of a library, with every file that it includes.
#[derive(Debug)]
pub struct Cards {
    cards: Vec<Card>,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
}

/// What an excerpt keeps.
pub struct Wanted<'a> {
    /// Subcircuits, in lower case. Those that they use are kept too.
    pub names: HashSet<String>,
    /// Transistors' sizes in metres. The bins of their devices that hold none are left out.
    pub sizes: Sizes,
    /// New values for the models' parameters.
    pub overrides: &'a BTreeMap<String, f64>,
}

impl Cards {
    /// Reads the files `first`, and then the one at `path` or a section of it. `built_in` stands
    /// for that file's text.
    pub fn read(
        first: &[PathBuf],
        path: &Path,
        section: Option<&str>,
        built_in: Option<&str>,
    ) -> Result<Self> {
        let mut text = Text::untitled();
        built_in.map_or(Ok(()), |written| text.provide(path, written.into()))?;
        first.iter().try_for_each(|file| text.include(file, None))?;
        text.include(path, section)?;
        Ok(Self {
            cards: text.statements().map(|it| it.quoted()).collect(),
            files: text.into_included(),
        })
    }

    /// The name and the number of ports of each subcircuit.
    pub fn subcircuits(&self) -> impl Iterator<Item = (String, usize)> {
        let headings = self.cards.iter().filter(|card| keyword(card) == ".subckt");
        headings.map(|card| {
            let heading = card.to_ascii_lowercase().replace("\n+", "");
            let mut words = Words::new(&heading);
            (
                name(card),
                std::iter::from_fn(|| words.positional()).skip(2).count(),
            )
        })
    }

    /// Whether `device` is a subcircuit, and not a model; none if it is neither.
    pub fn is_subcircuit(&self, device: &str) -> Option<bool> {
        let device = device.to_lowercase();
        let defines = |kind: &str| {
            let mut definitions = self.cards.iter().filter(|card| keyword(card) == kind);
            definitions.any(|card| name(card).split('.').next() == Some(&device))
        };
        let kind = [".subckt", ".model"].into_iter().find(|kind| defines(kind));
        kind.map(|kind| kind == ".subckt")
    }

    /// The `w` and `l` of each use of `device`, if all are plain numbers and have one finger.
    pub fn sizes(&self, device: &str) -> Option<Vec<[f64; 2]>> {
        let uses = |card: &&Card| {
            let mut words = card.split_whitespace();
            words.any(|word| word.eq_ignore_ascii_case(device))
        };
        let size = |card: &Card| {
            let has_one_finger = value_span(card, "nf").is_none_or(|span| &card[span] == "1");
            let size = [plain_number(card, "w")?, plain_number(card, "l")?];
            has_one_finger.then_some(size)
        };
        self.cards.iter().filter(uses).map(size).collect()
    }

    /// Every word in it, in lower case.
    pub fn words(&self) -> impl Iterator<Item = String> {
        let words = self.cards.iter().flat_map(|card| card.split_whitespace());
        words.map(str::to_lowercase)
    }

    /// Whether it has this name anywhere, in any case.
    pub fn mentions(&self, name: &str) -> bool {
        let is_gap = |c: char| !c.is_alphanumeric() && c != '_';
        let mut names = self.cards.iter().flat_map(|card| card.split(is_gap));
        names.any(|other| other.eq_ignore_ascii_case(name))
    }

    /// The first card that is a command to the simulator, and no part of a circuit.
    pub fn command(&self) -> Option<&str> {
        const COMMANDS: [&str; 6] = [".control", ".op", ".ac", ".dc", ".tran", ".noise"];
        let mut cards = self.cards.iter().map(String::as_str);
        cards.find(|card| COMMANDS.contains(&&*keyword(card)))
    }

    /// All that it says.
    pub fn text(&self) -> String {
        self.cards.join("\n")
    }

    /// Its cards, without the subcircuits and bins that are not wanted.
    pub fn excerpt(&self, wanted: Wanted) -> String {
        let owned = self.owned_cards();
        let mut names = wanted.names;
        loop {
            let is_kept = |owner: &Option<String>| owner.iter().any(|it| names.contains(it));
            let calls = owned
                .iter()
                .filter(|(_, card)| card.starts_with(['x', 'X']));
            let calls = calls.filter(|(owner, _)| is_kept(owner));
            let words = calls.flat_map(|(_, card)| card.split_whitespace().map(str::to_lowercase));
            let more: Vec<String> = words.filter(|word| !names.contains(word)).collect();
            if more.is_empty() {
                break;
            }
            names.extend(more);
        }
        let quote = |(owner, card): &(Option<String>, &str)| match owner {
            Some(owner) if !names.contains(owner) => None,
            _ if keyword(card) != ".model" => Some((*card).to_owned()),
            Some(owner) if wanted.sizes.get(owner).is_some_and(|it| !holds(card, it)) => None,
            _ => Some(wanted.overrides.iter().fold((*card).to_owned(), set)),
        };
        owned
            .iter()
            .filter_map(quote)
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// Each card, after the name of the outermost subcircuit that it is in.
    fn owned_cards(&self) -> Vec<(Option<String>, &str)> {
        let mut open: Vec<String> = Vec::new();
        let mut owned = Vec::with_capacity(self.cards.len());
        for card in &self.cards {
            let keyword = keyword(card);
            open.extend((keyword == ".subckt").then(|| name(card)));
            owned.push((open.first().cloned(), card.as_str()));
            if keyword == ".ends" {
                open.pop();
            }
        }
        owned
    }
}

fn keyword(card: &str) -> String {
    card.split_whitespace().next().unwrap_or("").to_lowercase()
}

fn name(card: &str) -> String {
    card.split_whitespace().nth(1).unwrap_or("").to_lowercase()
}

/// Where the value of `key = value` is in a card.
fn value_span(card: &str, key: &str) -> Option<Range<usize>> {
    let mut words = Words::new(card);
    while !(words.next()?.eq_ignore_ascii_case(key) && words.skip_word("=")) {}
    let length = words.next()?.len();
    let end = card.len() - words.rest().len();
    Some(end - length..end)
}

fn plain_number(card: &str, key: &str) -> Option<f64> {
    card[value_span(card, key)?].parse().ok()
}

fn set(mut card: Card, (key, value): (&String, &f64)) -> Card {
    let is_number = |span: &Range<usize>| card[span.clone()].parse::<f64>().is_ok();
    if let Some(span) = value_span(&card, key).filter(is_number) {
        card.replace_range(span, &Number(*value).to_string());
    }
    card
}

/// Whether a model's bin holds one of `sizes`. A bound that is not a plain number bounds nothing.
fn holds(model: &str, sizes: &[[f64; 2]]) -> bool {
    let bound = |key: &str| plain_number(model, key);
    let within = |length: f64, least: &str, most: &str| {
        // A size on the edge between two bins keeps both, and the simulator chooses as it would.
        bound(least).is_none_or(|it| length >= it * (1.0 - 1e-9))
            && bound(most).is_none_or(|it| length <= it * (1.0 + 1e-9))
    };
    let fits = |&[w, l]: &[f64; 2]| within(w, "wmin", "wmax") && within(l, "lmin", "lmax");
    sizes.iter().any(fits)
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIBRARY: &str = "* a comment\n.LIB slow\n.param speed=0 ; why\n\
        .lib 'kit.lib' parts\n.ENDL\n.lib fast\n.param speed=1\n.endl\n.lib parts\n\
        .subckt Fet d g s b w = 1\nXinner d g s b core\n\
        .model bin.1 nmos lmin = 1e-6\n* between\n+ lmax=2e-6 rbodymod = 1\n\
        .model bin.2 nmos lmin=2e-6 lmax=4e-6\n.ends\n\
        .subckt core d g s b\n.ends\n.subckt spare a\n.ends\n.model plain.1 pmos\n.endl\n\
        .lib loop\n.lib kit.lib loop\n.endl\n";

    fn corner(name: &str) -> Result<Cards> {
        Cards::read(&[], Path::new("kit.lib"), Some(name), Some(LIBRARY))
    }

    #[test]
    fn an_excerpt_has_the_corner_and_only_the_bins_and_subcircuits_in_use() {
        let cards = corner("SLOW").unwrap();
        let kinds = ["fet", "plain", "none"].map(|name| cards.is_subcircuit(name));
        assert_eq!(kinds, [Some(true), Some(false), None]);
        assert_eq!(cards.subcircuits().next(), Some(("fet".into(), 4)));
        let excerpt = cards.excerpt(Wanted {
            names: ["fet".into()].into(),
            sizes: [("fet".into(), vec![[1e-6, 1.5e-6]])].into(),
            overrides: &[("rbodymod".into(), 0.0)].into(),
        });
        let expected = ".param speed=0\n.subckt Fet d g s b w = 1\nXinner d g s b core\n\
            .model bin.1 nmos lmin = 1e-6\n+ lmax=2e-6 rbodymod = 0\n.ends\n\
            .subckt core d g s b\n.ends\n.model plain.1 pmos";
        assert_eq!(excerpt, expected);
    }

    #[test]
    fn sizes_are_read_only_where_all_are_plain() {
        let text = "X1 d g s b N w=4 l = 2\nX2 d g s b n L=1\n+ W=3 nf=1\n\
                    X3 d g s b p w={wide} l=1\nX4 d g s b q w=8 l=1 nf=2\n\
                    .lib unused\nX5 d g s b n w=9 l=9\n.endl";
        let cards = Cards::read(&[], Path::new("ota.spice"), None, Some(text)).unwrap();
        assert_eq!(cards.sizes("n"), Some(vec![[4.0, 2.0], [3.0, 1.0]]));
        assert_eq!([cards.sizes("p"), cards.sizes("q")], [None, None]);
    }

    #[test]
    fn a_missing_section_and_a_loop_are_errors() {
        assert!(corner("none").unwrap_err().message().contains("no section"));
        assert!(
            corner("loop")
                .unwrap_err()
                .message()
                .contains("includes itself")
        );
    }
}
