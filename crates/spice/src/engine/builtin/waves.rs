//! What drives a transient: single sources, and then sums of many straight ones.

use crate::reader::{Piece, Source, Transient};

/// A source's index, and what it is multiplied by.
pub(super) type Term = (usize, f64);

pub(super) struct Waves<'a> {
    singles: Vec<&'a Source>,
    sums: Vec<Sum<'a>>,
}

impl<'a> Waves<'a> {
    pub fn new(
        sources: &'a [&'a Source],
        singles: impl Iterator<Item = usize>,
        sums: &'a [Vec<Term>],
    ) -> Self {
        let stale = (0.0, Piece::line(0.0, 0.0, f64::NEG_INFINITY));
        let sum = |terms: &'a Vec<Term>| Sum {
            sources,
            terms,
            nodes: vec![stale; 2 * terms.len()],
        };
        Self {
            singles: singles.map(|at| sources[at]).collect(),
            sums: sums.iter().map(sum).collect(),
        }
    }

    /// Each one's [`Source::piece`]. The time must not go back.
    pub fn pieces(
        &mut self,
        time: f64,
        slack: f64,
        run: &Transient,
    ) -> impl Iterator<Item = Piece> {
        let singles = self.singles.iter();
        let singles = singles.map(move |source| source.piece(time, slack, run));
        let sums = self.sums.iter_mut();
        singles.chain(sums.map(move |sum| sum.piece(1, time, slack, run)))
    }
}

/// A binary tree of partial sums, so that a corner changes only those above it. A running total
/// would keep the rounding of every steep edge for ever.
struct Sum<'a> {
    sources: &'a [&'a Source],
    terms: &'a [Term],
    /// A piece, after the time that it is counted from. Node n is the sum of 2n and 2n + 1.
    nodes: Vec<(f64, Piece)>,
}

impl Sum<'_> {
    fn piece(&mut self, node: usize, time: f64, slack: f64, run: &Transient) -> Piece {
        let (since, known) = self.nodes[node];
        if known.end > time + slack {
            return Piece::line(known.after(time - since), known.slope, known.end);
        }
        let piece = match node.checked_sub(self.terms.len()) {
            Some(leaf) => {
                let (source, weight) = self.terms[leaf];
                let piece = self.sources[source].piece(time, slack, run);
                Piece::line(weight * piece.level, weight * piece.slope, piece.end)
            }
            None => {
                let [a, b] = [2 * node, 2 * node + 1].map(|it| self.piece(it, time, slack, run));
                Piece::line(a.level + b.level, a.slope + b.slope, a.end.min(b.end))
            }
        };
        self.nodes[node] = (time, piece);
        piece
    }
}
