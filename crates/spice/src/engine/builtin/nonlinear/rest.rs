//! The operating point, and DC sweeps of it.

use super::Job;
use super::equations::voltage;
use super::newton::Solver;
use super::plan::{Regime, Structure};
use super::tape::Registers;
use crate::Result;
use crate::engine::Sink;
use crate::engine::groups::Groups;
use crate::progress::Progress;
use crate::reader::{DcSweep, Node, Source};

/// A circuit in which nothing changes.
pub(super) struct Rest<'a> {
    job: &'a Job<'a>,
    solvers: Vec<Solver<'a>>,
    registers: Registers,
    pub variables: Vec<f64>,
}

impl<'a> Rest<'a> {
    /// Prepares to find the `wanted` variables, with some nodes `held` at given voltages.
    pub fn new(
        job: &'a Job<'a>,
        held: Vec<(u32, f64)>,
        wanted: &[u32],
        level: impl Fn(&Source) -> f64,
    ) -> Result<Self> {
        let stages = Structure::of(&job.equations, Regime::AtRest(held))?.stages(wanted)?;
        let mut variables = job.first_guess();
        job.set_sources(&mut variables, level);
        Ok(Self {
            job,
            solvers: stages.into_iter().map(Solver::new).collect::<Result<_>>()?,
            registers: Registers::default(),
            variables,
        })
    }

    /// `when` says which operating point this is.
    pub fn solve(&mut self, when: &dyn Fn() -> String) -> Result<()> {
        for solver in &mut self.solvers {
            self.job.deadline.check()?;
            let settled = solver.settle(&mut self.variables, &mut self.registers);
            settled.map_err(|failure| self.job.failed(solver, failure, &when()))?;
            self.job.check_range(solver, &self.variables, when)?;
        }
        Ok(())
    }
}

/// The nodes that are at 0 V or that have a setting, but for those that sources set already. Of
/// two settings for one node, the later holds.
pub(super) fn held(job: &Job<'_>, at_zero: &[Node], settings: &[(Node, f64)]) -> Vec<(u32, f64)> {
    let circuit = job.equations.circuit;
    let mut tied = Groups::new(circuit.node_count());
    for source in circuit.elements.iter().filter(|it| it.part.has_branch()) {
        tied.join(source.plus.index(), source.minus.index());
    }
    let all = settings
        .iter()
        .rev()
        .copied()
        .chain(at_zero.iter().map(|&node| (node, 0.0)));
    let free = all.filter(|(node, _)| tied.join(0, node.index()));
    let mut held: Vec<(u32, f64)> = free.map(|(node, volts)| (voltage(node), volts)).collect();
    held.sort_by_key(|it| it.0);
    held
}

/// The `wanted` variables with every source at its DC value.
pub(super) fn operating_point(job: &Job<'_>, wanted: &[u32]) -> Result<Vec<f64>> {
    let held = held(job, &job.floating.nodes, &[]);
    let mut rest = Rest::new(job, held, wanted, Source::dc)?;
    rest.solve(&|| "at the operating point".into())?;
    Ok(rest.variables)
}

/// Each point starts from the one before, so a circuit with hysteresis shows it.
pub(super) fn sweep(job: &Job<'_>, sweep: &DcSweep, sink: &mut dyn Sink) -> Result<()> {
    let held = held(job, &job.floating.nodes, &[]);
    let mut rest = Rest::new(job, held, &job.probes, Source::dc)?;
    let outer = sweep.outer.iter().flat_map(|outer| {
        outer
            .values()
            .into_iter()
            .map(|value| Some((outer.source, value)))
    });
    let outer: Vec<_> = outer.chain(sweep.outer.is_none().then_some(None)).collect();
    let inner = sweep.inner.values();
    let progress = Progress::new("DC sweep", Some(outer.len() * inner.len()));
    for outer in outer {
        for &value in &inner {
            for (source, value) in outer.into_iter().chain([(sweep.inner.source, value)]) {
                rest.variables[job.equations.source(source) as usize] = value;
            }
            rest.solve(&|| match outer {
                Some((_, outer)) => format!("where the swept sources are {value:e} and {outer:e}"),
                None => format!("where the swept source is {value:e}"),
            })?;
            job.save(sink, value, &rest.variables)?;
            progress.step()?;
        }
    }
    Ok(())
}
