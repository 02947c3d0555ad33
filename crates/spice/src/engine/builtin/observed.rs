//! The part of a system that the saved values depend on.
//!
//! A transient stops at every corner of every source, and each stop costs as much as the system is
//! large. So what cannot be seen is left out, and the many sources of one equation become one sum.

use super::rows::{Entry, Rows};
use super::system::System;
use super::waves::Term;
use crate::Result;
use crate::reader::Source;

/// Fewer sources than this are not worth a second system, or a sum.
const MANY_SOURCES: usize = 32;

pub(super) struct Observed {
    pub system: System,
    /// What its sources are of the whole system's: first single ones, and then sums.
    pub singles: Vec<usize>,
    pub sums: Vec<Vec<Term>>,
    /// Which of the whole system's variables each of its unknowns is.
    pub unknowns: Vec<usize>,
}

impl Observed {
    /// None if it would not be much smaller than the whole.
    pub fn of(whole: &System, sources: &[Source]) -> Result<Option<Self>> {
        if sources.len() < MANY_SOURCES || 2 * whole.probes().len() > whole.variable_count {
            return Ok(None);
        }
        let mut search = Search {
            sources,
            is_met: vec![false; whole.variable_count],
            met: Vec::new(),
            sums: Vec::new(),
        };
        let mut probes = Vec::new();
        for terms in whole.probes().chunk_by(|one, other| one.0 == other.0) {
            let row = terms
                .iter()
                .map(|&(_, column, g)| Entry { column, g, c: 0.0 });
            probes.extend(search.follow(row).into_iter().map(|it| (terms[0].0, it)));
        }
        let (mut unknowns, mut equations, mut next) = (Vec::new(), Vec::new(), 0);
        while let Some(&variable) = search.met.get(next) {
            next += 1;
            if 2 * (search.met.len() + search.sums.len()) > whole.variable_count {
                return Ok(None);
            }
            if variable >= sources.len() {
                let row = search.follow(whole.equation(variable));
                equations.extend(row.into_iter().map(|it| (unknowns.len() as u32, it)));
                unknowns.push(variable);
            }
        }
        let (mut singles, sums) = (search.met, search.sums);
        singles.retain(|&variable| variable < sources.len());
        let sum_variables = whole.variable_count..whole.variable_count + sums.len();
        let mut moved = vec![0; sum_variables.end];
        let kept = singles.iter().copied().chain(sum_variables);
        for (old, new) in kept.chain(unknowns.iter().copied()).zip(0..) {
            moved[old] = new;
        }
        for (_, entry) in equations.iter_mut().chain(&mut probes) {
            entry.column = moved[entry.column as usize];
        }
        let source_count = singles.len() + sums.len();
        let kinds: Vec<_> = unknowns.iter().map(|&it| whole.unknown(it)).collect();
        let equations = Rows::gather(unknowns.len(), equations);
        let probes = Rows::gather(whole.probe_count(), probes);
        let (system, placed) = System::assemble(&equations, &probes, &kinds, source_count)?;
        let mut ordered = vec![0; unknowns.len()];
        for (&old, &new) in unknowns.iter().zip(&placed[source_count..]) {
            ordered[new as usize - source_count] = old;
        }
        Ok(Some(Self {
            system,
            singles,
            sums,
            unknowns: ordered,
        }))
    }

    /// Its own variables, from the whole system's.
    pub fn restrict(&self, whole: &[f64]) -> Vec<f64> {
        let sum = |terms: &Vec<Term>| terms.iter().map(|&(at, by)| by * whole[at]).sum();
        let singles = self.singles.iter().map(|&at| whole[at]);
        let unknowns = self.unknowns.iter().map(|&at| whole[at]);
        singles
            .chain(self.sums.iter().map(sum))
            .chain(unknowns)
            .collect()
    }
}

struct Search<'a> {
    sources: &'a [Source],
    is_met: Vec<bool>,
    /// The variables that are needed, in the order met.
    met: Vec<usize>,
    /// These are numbered on from the whole system's variables.
    sums: Vec<Vec<Term>>,
}

impl Search<'_> {
    /// Notes what a row needs, and gives it with sums in the place of many sources.
    fn follow(&mut self, row: impl Iterator<Item = Entry>) -> Vec<Entry> {
        let source = |entry: &Entry| self.sources.get(entry.column as usize);
        let (mut straight, mut kept): (Vec<Entry>, Vec<Entry>) =
            row.partition(|entry| source(entry).is_some_and(|it| !it.is_sine()));
        if straight.len() < MANY_SOURCES {
            kept.append(&mut straight);
        }
        for variable in kept.iter().map(|entry| entry.column as usize) {
            if !std::mem::replace(&mut self.is_met[variable], true) {
                self.met.push(variable);
            }
        }
        for (g, c) in [(1.0, 0.0), (0.0, 1.0)] {
            let terms = straight
                .iter()
                .map(|it| (it.column as usize, g * it.g + c * it.c));
            let terms: Vec<Term> = terms.filter(|term| term.1 != 0.0).collect();
            if !terms.is_empty() {
                let column = (self.is_met.len() + self.sums.len()) as u32;
                kept.push(Entry { column, g, c });
                self.sums.push(terms);
            }
        }
        kept
    }
}
