//! Sources too far from every saved value to change it, whose corners need no stop.
//!
//! If each node only pulls its neighbours towards itself, and capacitors go to ground, no response
//! overshoots. A source can then move a saved value by at most its swing times its gain at DC.

use std::collections::HashSet;

use num_complex::Complex64;

use super::factors::sparse_solver;
use super::rows::Entry;
use super::system::System;
use crate::reader::{Source, Transient};

/// With fewer different corners than this, stopping at all of them costs less than the search.
const MANY_CORNERS: usize = 256;
/// Together they move a saved value by less than this fraction of what all the sources could.
const ROUNDING: f64 = 1e-12;

/// The indices of the distant sources; none if no bound is known, or none is needed.
pub(super) fn find(system: &System, sources: &[Source], run: &Transient) -> Option<Vec<usize>> {
    if !have_many_corners(sources, run) {
        return None;
    }
    let first = sources.len();
    let entries = || {
        let rows = first..system.variable_count;
        rows.flat_map(|row| {
            system
                .equation(row)
                .map(move |it| (row, it.column as usize, it))
        })
    };
    let matrix = || entries().filter(|&(_, column, _)| column >= first);
    let drive = || entries().filter(|&(_, column, _)| column < first);
    let only_pulls = |(row, column, Entry { g, c, .. })| {
        if row == column {
            c >= 0.0
        } else {
            g <= 0.0 && c == 0.0
        }
    };
    if !matrix().all(only_pulls) {
        return None;
    }
    let solver = |is_transposed: bool| {
        let mut entries = matrix().map(|(row, column, entry)| {
            let [row, column] = if is_transposed {
                [column, row]
            } else {
                [row, column]
            };
            (row - first, column - first, entry.g.into())
        });
        let solve = sparse_solver(system.variable_count - first, &mut entries).ok()?;
        Some(move |unknowns: &mut [f64]| {
            let mut vector: Vec<Complex64> = unknowns.iter().map(Into::into).collect();
            solve(&mut vector);
            unknowns
                .iter_mut()
                .zip(vector)
                .for_each(|(it, solved)| *it = solved.re);
        })
    };
    let (solve, solve_transposed) = (solver(false)?, solver(true)?);
    // It is stable if a current into every node raises them all.
    let mut raised = vec![1.0; system.variable_count - first];
    solve(&mut raised);
    if !raised.iter().all(|&volts| volts > 0.0) {
        return None;
    }

    // How far each variable can move, and how much it then moves the saved values.
    let mut reach = vec![0.0; system.variable_count];
    let mut weight = reach.clone();
    for (reach, source) in reach.iter_mut().zip(sources) {
        *reach = source.swing().unwrap_or(0.0);
    }
    drive().for_each(|(row, source, entry)| reach[row] += entry.g.abs() * reach[source]);
    solve(&mut reach[first..]);
    let mut probe_reach = vec![0.0; system.probe_count()];
    for &(probe, variable, factor) in system.probes() {
        probe_reach[probe as usize] += factor.abs() * reach[variable as usize];
        weight[variable as usize] += factor.abs();
    }
    solve_transposed(&mut weight[first..]);
    for (row, source, entry) in drive() {
        let gain = entry.g.abs() * weight[row];
        // Through a capacitor, the gain at DC is no bound.
        weight[source] += if entry.c == 0.0 { gain } else { f64::INFINITY };
    }
    let least = probe_reach
        .into_iter()
        .filter(|&it| it > 0.0)
        .reduce(f64::min)?;
    let is_distant = |&at: &usize| {
        let is_slight = |swing: f64| swing * weight[at] < ROUNDING * least / first as f64;
        sources[at].swing().is_some_and(is_slight)
    };
    Some((0..first).filter(is_distant).collect())
}

fn have_many_corners(sources: &[Source], run: &Transient) -> bool {
    // The first few of each show whether they share their times.
    const SAMPLED: usize = 3;
    let corners = sources.iter().flat_map(|source| {
        let next =
            |&time: &f64| Some(source.piece(time, 0.0, run).end).filter(|&end| end < run.stop);
        std::iter::successors(next(&0.0), next).take(SAMPLED)
    });
    corners.map(f64::to_bits).collect::<HashSet<_>>().len() >= MANY_CORNERS
}
