//! What a verification found.

use std::fmt;

use serde::Serialize;

use crate::Warning;
use crate::circuit::grid;
use crate::design::Array;
use crate::engine::EngineKind;
use crate::table::{significant, write_table};

/// The most faulty nodes that are named.
const MAX_NAMED: usize = 10;

/// One comparison.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// A fixed name, such as `transfer_function`.
    pub name: String,
    /// What is compared with what.
    pub description: String,
    /// The largest difference, relative to the signal.
    pub error: f64,
    /// The most that the error may be.
    pub tolerance: f64,
    /// Whether the error is within the tolerance.
    pub pass: bool,
    /// False if the comparison cannot tell a fault from the error of the methods. It has then not
    /// passed, and a note says why.
    pub judged: bool,
    /// The columns and rows of the array that was checked.
    pub size: [usize; 2],
    /// If it failed, the net at which the error is largest.
    pub node: Option<String>,
}

impl Check {
    pub(super) fn new(name: &str, what: &str, error: f64, tolerance: f64, on: &Array) -> Self {
        Self {
            name: name.into(),
            description: what.into(),
            error,
            tolerance,
            pass: error <= tolerance,
            judged: true,
            size: [on.columns, on.rows],
            node: None,
        }
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.judged && !self.pass
    }
}

/// Collects a check's error at each node.
pub(super) struct Errors {
    array: Array,
    tolerance: f64,
    largest: f64,
    /// The worst nodes past the tolerance, worst first.
    faults: Vec<(f64, String)>,
    fault_count: usize,
}

impl Errors {
    pub fn new(array: &Array, tolerance: f64) -> Self {
        Self {
            array: *array,
            tolerance,
            largest: 0.0,
            faults: Vec::new(),
            fault_count: 0,
        }
    }

    /// Adds the errors of the nets `prefix_X_Y`, row after row.
    pub fn add(&mut self, prefix: &str, errors: impl IntoIterator<Item = f64>) {
        for (net, error) in grid::nets(&self.array, prefix).zip(errors) {
            // `max` would drop a NaN, and JSON has no infinity.
            let error = if error.is_finite() { error } else { f64::MAX };
            self.largest = self.largest.max(error);
            if error > self.tolerance {
                self.fault_count += 1;
                let rank = self.faults.partition_point(|(worse, _)| *worse >= error);
                self.faults.insert(rank, (error, net.to_string()));
                self.faults.truncate(MAX_NAMED);
            }
        }
    }

    /// The worst nodes past the tolerance, and how many there are in all.
    pub fn faults(&self) -> (Vec<String>, usize) {
        let names = self.faults.iter().map(|(_, name)| name.clone());
        (names.collect(), self.fault_count)
    }

    pub fn into_check(self, name: &str, what: &str) -> Check {
        Check {
            node: self.faults.into_iter().next().map(|(_, name)| name),
            ..Check::new(name, what, self.largest, self.tolerance, &self.array)
        }
    }
}

/// For each node, the largest `difference` of two values over a list of times or frequencies.
pub(super) fn largest_differences<T: Copy>(
    first: &[impl AsRef<[T]>],
    second: &[impl AsRef<[T]>],
    difference: impl Fn(T, T) -> f64,
) -> Vec<f64> {
    let mut largest = vec![0.0; first.first().map_or(0, |values| values.as_ref().len())];
    for (first, second) in first.iter().zip(second) {
        let pairs = first.as_ref().iter().zip(second.as_ref());
        for (largest, (&a, &b)) in largest.iter_mut().zip(pairs) {
            let difference = difference(a, b);
            if difference > *largest || difference.is_nan() {
                *largest = difference;
            }
        }
    }
    largest
}

/// The outcome of [`verify`](super::verify).
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// Whether every check passed.
    pub pass: bool,
    /// The simulator.
    pub engine: EngineKind,
    /// Its name, which tells one [`EngineKind::Custom`] from another.
    pub engine_name: String,
    /// The comparisons that were made.
    pub checks: Vec<Check>,
    /// Comparisons that this design is not meant to meet. They are not judged, and have no bearing on
    /// `pass`. A note says why.
    pub for_information: Vec<Check>,
    /// The nodes whose parts are not the design's: the ten worst, worst first.
    pub faulty_nodes: Vec<String>,
    /// How many such nodes there are.
    pub faulty_node_count: usize,
    /// What was left out or checked on a smaller array, and why.
    pub notes: Vec<String>,
    /// What the simulator noticed.
    pub warnings: Vec<Warning>,
}

impl Verification {
    pub(super) fn new(engine: EngineKind, name: &str) -> Self {
        Self {
            pass: true,
            engine,
            engine_name: name.into(),
            checks: Vec::new(),
            for_information: Vec::new(),
            faulty_nodes: Vec::new(),
            faulty_node_count: 0,
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, check: Check) {
        self.pass &= check.pass;
        self.checks.push(check);
    }

    pub(super) fn add_for_information(&mut self, mut check: Check) {
        (check.pass, check.judged) = (false, false);
        self.for_information.push(check);
    }

    fn write_faults(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nodes = self.faulty_nodes.join(", ");
        match self.faulty_node_count {
            0 => Ok(()),
            1 => writeln!(f, "The node {nodes} has a stray or changed component."),
            count if count <= MAX_NAMED => {
                writeln!(f, "The nodes {nodes} have stray or changed components.")
            }
            count => writeln!(
                f,
                "{count} nodes differ from the design, so look for a changed subcircuit or another \
                 spec. The worst are {nodes}."
            ),
        }
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = (self.checks.iter().chain(&self.for_information)).map(|check| {
            let verdict = match (&check.node, check.pass) {
                (_, true) => "pass".into(),
                _ if !check.judged => "not judged".into(),
                (Some(node), false) => format!("FAIL at {node}"),
                (None, false) => "FAIL".into(),
            };
            let size = format!("{} x {}", check.size[0], check.size[1]);
            let [error, tolerance] = [check.error, check.tolerance].map(|v| significant(v, 3));
            vec![check.description.clone(), size, error, tolerance, verdict]
        });
        write_table(f, &["check", "array", "error", "tolerance", "result"], rows)?;
        writeln!(f)?;
        for note in &self.notes {
            writeln!(f, "{note}")?;
        }
        self.write_faults(f)?;
        let verdict = if self.pass {
            "Passed"
        } else if self.checks.iter().any(Check::has_failed) {
            "FAILED"
        } else {
            "Not judged"
        };
        writeln!(f, "{verdict}, with the engine {}.", self.engine_name)
    }
}
