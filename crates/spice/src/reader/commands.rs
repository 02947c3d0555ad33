//! The dot statements that say what to do with a circuit.

use std::collections::{HashMap, HashSet};

use super::dc::{self, DcSweep, SweepText};
use super::expression::{Symbols, Value};
use super::scope::Scope;
use super::text::{Place, Statement, Text};
use super::words::Words;
use super::{Circuit, Node, unsupported};
use crate::{Error, Result, bail};

const MAX_FREQUENCIES: f64 = 1e6;
const MAX_TIME_POINTS: f64 = 1e8;
const MAX_PERIODS: f64 = 1e7;

/// An analysis.
#[derive(Debug, Clone)]
pub(crate) enum Command {
    Op,
    Dc(DcSweep),
    Ac(Sweep),
    Tran(Transient),
}

/// Frequencies in hertz, evenly spaced or in a constant ratio.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sweep {
    first: f64,
    last: f64,
    steps: usize,
    geometric: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Transient {
    pub step: f64,
    pub stop: f64,
    pub start: f64,
    /// The time between saved points: `step`, divided until it is within SPICE's largest step.
    pub spacing: f64,
    /// `TMAX`, or else SPICE's default: the lesser of `step` and a fiftieth of the run.
    pub largest_step: f64,
    /// `uic`: start from the given initial conditions, and not from the operating point.
    pub from_initial_conditions: bool,
}

impl Default for Transient {
    fn default() -> Self {
        Self {
            step: 1.0,
            stop: 1.0,
            start: 0.0,
            spacing: 1.0,
            largest_step: 1.0,
            from_initial_conditions: false,
        }
    }
}

/// Something to save.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Probe {
    Voltage(Node),
    /// Through the element with this index, which has a branch current.
    Current(usize),
}

/// The statements that are read once the circuit is flat.
pub(super) const KEYWORDS: [&str; 6] = [".op", ".dc", ".ac", ".tran", ".save", ".ic"];

/// A statement whose values wait for the parameters.
pub(super) enum Pending<'a> {
    Op,
    Dc(Vec<SweepText<'a>>),
    Ac(&'a str, Vec<Value>),
    Tran(Vec<Value>, bool),
    Save(Words<'a>),
    Initial(Vec<(&'a str, Value)>),
    /// With no net, for all.
    Guesses(Vec<(Option<&'a str>, Value)>),
}

pub(super) fn compile<'a>(
    statements: &[Statement<'a>],
    symbols: &mut Symbols<'a>,
    text: &Text<'_>,
) -> Result<Vec<(Place, Pending<'a>)>> {
    let compile = |statement: &Statement<'a>| match Pending::parse(statement.text, symbols) {
        Ok(pending) => Ok((statement.place, pending)),
        Err(error) => Err(text.locate(statement.place, error)),
    };
    statements.iter().map(compile).collect()
}

impl<'a> Pending<'a> {
    fn parse(statement: &'a str, symbols: &mut Symbols<'a>) -> Result<Self> {
        let mut words = Words::new(statement);
        let mut value = |word| Value::parse(word, symbols);
        Ok(match words.next().unwrap_or_default() {
            ".op" => Self::Op,
            ".dc" => Self::Dc(dc::parse(words, symbols)?),
            ".ac" => Self::Ac(
                words.next().unwrap_or_default(),
                words.map(value).collect::<Result<_>>()?,
            ),
            ".tran" => {
                let times = words.clone().filter(|&word| word != "uic").map(value);
                Self::Tran(
                    times.collect::<Result<_>>()?,
                    words.any(|word| word == "uic"),
                )
            }
            ".save" => Self::Save(words),
            ".ic" => {
                let words: Vec<&str> = words.collect();
                let setting = |group: &[&'a str]| match *group {
                    ["v", net, "=", voltage] => Ok((net, value(voltage)?)),
                    _ => Err(Error::input("`.ic` takes settings such as v(out)=1")),
                };
                Self::Initial(words.chunks(4).map(setting).collect::<Result<_>>()?)
            }
            _ => {
                let words: Vec<&str> = words.collect();
                let guess = |group: &[&'a str]| match *group {
                    ["v", net, "=", voltage] => Ok((Some(net), value(voltage)?)),
                    ["all", "=", voltage] => Ok((None, value(voltage)?)),
                    _ => Err(Error::input("`.nodeset` takes settings such as v(out)=1")),
                };
                Self::Guesses(words.chunks(4).map(guess).collect::<Result<_>>()?)
            }
        })
    }
}

/// The `guesses` are asked for only if the circuit has a use for them.
pub(super) fn apply<'a>(
    statements: Vec<(Place, Pending<'a>)>,
    guesses: Result<Vec<(Place, Pending<'a>)>>,
    scope: &Scope<'_>,
    circuit: &mut Circuit,
    text: &Text<'_>,
) -> Result<()> {
    let mut saves = Saves::default();
    let mut apply_all = |all: Vec<(Place, Pending<'a>)>, circuit: &mut Circuit| {
        all.into_iter().try_for_each(|(place, pending)| {
            let applied = apply_one(pending, scope, circuit, &mut saves);
            applied.map_err(|error| text.locate(place, error))
        })
    };
    apply_all(statements, circuit)?;
    // A linear circuit needs no first guess, but with `uic` that is where a transient starts.
    if circuit.skips_operating_point() || circuit.needs_newton() {
        apply_all(guesses?, circuit)?;
    }
    circuit.probes = saves.into_probes(circuit);
    Ok(())
}

fn apply_one(
    pending: Pending<'_>,
    scope: &Scope<'_>,
    circuit: &mut Circuit,
    saves: &mut Saves,
) -> Result<()> {
    match pending {
        Pending::Op => circuit.commands.push(Command::Op),
        Pending::Dc(sweeps) => {
            let sweep = DcSweep::new(&sweeps, scope, circuit)?;
            circuit.commands.push(Command::Dc(sweep));
        }
        Pending::Ac(kind, values) => {
            let sweep = Sweep::new(kind, &scope.evaluate_all(&values)?)?;
            circuit.commands.push(Command::Ac(sweep));
        }
        Pending::Tran(values, uic) => {
            let run = Transient::new(&scope.evaluate_all(&values)?, uic)?;
            // Only the linear solver follows a sine without stepping through it.
            let needs_newton = circuit.needs_newton();
            let mut periods = circuit.sources.iter().filter_map(|source| {
                source
                    .period(&run)
                    .or(source.shortest_period(&run).filter(|_| needs_newton))
            });
            if periods.any(|period| run.stop / period > MAX_PERIODS) {
                bail!("a source repeats over {MAX_PERIODS} times in this run");
            }
            circuit.commands.push(Command::Tran(run));
        }
        Pending::Save(words) => saves.add(words, circuit)?,
        Pending::Initial(settings) => {
            for (net, voltage) in settings {
                circuit
                    .initial
                    .push((find_net(circuit, net)?, scope.evaluate(&voltage)?));
            }
        }
        Pending::Guesses(guesses) => {
            for (net, voltage) in guesses {
                let node = net.map(|net| find_net(circuit, net)).transpose()?;
                circuit.guesses.push((node, scope.evaluate(&voltage)?));
            }
        }
    }
    Ok(())
}

fn find_net(circuit: &Circuit, name: &str) -> Result<Node> {
    let missing = || Error::input(format!("the circuit has no node `{name:.40}`"));
    circuit.node(name).ok_or_else(missing)
}

/// What the `.save` statements name.
#[derive(Default)]
struct Saves {
    named: Vec<Probe>,
    all: bool,
    sources: Option<HashMap<String, usize>>,
}

impl Saves {
    fn add(&mut self, mut words: Words<'_>, circuit: &Circuit) -> Result<()> {
        while let Some(word) = words.next() {
            let bracket = words.rest().trim_start().strip_prefix('(');
            let (inside, after) = bracket.and_then(|rest| rest.split_once(')')).unzip();
            words = after.map_or(words, Words::new);
            match (word, inside, word.strip_suffix("#branch")) {
                ("all", None, _) => self.all = true,
                ("i", Some(source), _) | (_, None, Some(source)) => {
                    self.current(source.trim(), circuit)?
                }
                ("v", Some(_), _) | (_, None, _) if !word.starts_with('@') => {
                    for net in Words::new(inside.unwrap_or(word)) {
                        self.named.push(Probe::Voltage(find_net(circuit, net)?));
                    }
                }
                _ => return Err(unsupported(format!("saving `{word:.40}`"))),
            }
        }
        Ok(())
    }

    fn current(&mut self, source: &str, circuit: &Circuit) -> Result<()> {
        let sources = self
            .sources
            .get_or_insert_with(|| circuit.branches_by_name());
        let missing = || {
            Error::input(format!(
                "the circuit has no voltage source or inductor `{source:.40}`"
            ))
        };
        self.named
            .push(Probe::Current(*sources.get(source).ok_or_else(missing)?));
        Ok(())
    }

    fn into_probes(mut self, circuit: &Circuit) -> Vec<Probe> {
        if self.all || self.named.is_empty() {
            let currents = circuit.branches().map(Probe::Current);
            let is_saved = |node: &Node| {
                circuit.unsaved_nodes.binary_search(node).is_err()
                    || self.named.contains(&Probe::Voltage(*node))
            };
            return circuit
                .nodes()
                .filter(is_saved)
                .map(Probe::Voltage)
                .chain(currents)
                .collect();
        }
        let mut seen = HashSet::with_capacity(self.named.len());
        self.named.retain(|&probe| seen.insert(probe));
        self.named
    }
}

impl Circuit {
    /// The index of each element that has a branch current.
    pub(super) fn branches(&self) -> impl Iterator<Item = usize> {
        (0..self.elements.len()).filter(|&index| self.elements[index].part.has_branch())
    }

    pub(super) fn branches_by_name(&self) -> HashMap<String, usize> {
        let name = |index: usize| (self.element_name(&self.elements[index]), index);
        self.branches().map(name).collect()
    }

    /// Whether a transient has `uic`.
    pub(super) fn skips_operating_point(&self) -> bool {
        let mut commands = self.commands.iter();
        commands.any(|it| matches!(it, Command::Tran(run) if run.from_initial_conditions))
    }

    /// The name of each saved vector, as ngspice spells it.
    pub(crate) fn probe_names(&self) -> Vec<String> {
        let name = |probe: &Probe| match *probe {
            Probe::Voltage(node) => ["v(", &self.node_name(node), ")"].concat(),
            Probe::Current(index) => {
                ["i(", &self.element_name(&self.elements[index]), ")"].concat()
            }
        };
        self.probes.iter().map(name).collect()
    }
}

impl Sweep {
    fn new(kind: &str, values: &[f64]) -> Result<Self> {
        let (&[count, first, stop], "dec" | "oct" | "lin") = (values, kind) else {
            bail!("`.ac` takes DEC, OCT or LIN, a count, and two frequencies");
        };
        let (count, geometric) = (count.round(), kind != "lin");
        if count < 1.0 || first < 0.0 || stop < first || (geometric && first == 0.0) {
            bail!(
                "`.ac` needs a count of 1 or more and rising frequencies, above 0 for DEC and OCT"
            );
        }
        let whole = |steps: f64| (steps + 1e-9).floor();
        // As in ngspice, DEC stretches its steps to end on the last frequency and OCT does not.
        let (steps, last) = match kind {
            "dec" => (whole(count * (stop / first).log10()), stop),
            "oct" => {
                let steps = whole(count * (stop / first).log2());
                (steps, first * (steps / count).exp2())
            }
            _ => (if stop > first { count - 1.0 } else { 0.0 }, stop),
        };
        if steps >= MAX_FREQUENCIES {
            bail!("a sweep may have at most {MAX_FREQUENCIES} frequencies");
        }
        Ok(Self {
            first,
            last,
            steps: steps as usize,
            geometric,
        })
    }

    pub fn frequencies(self) -> Vec<f64> {
        let Self {
            first,
            last,
            steps,
            geometric,
        } = self;
        let frequency = |step: usize| match step {
            0 => first,
            _ if step == steps => last,
            _ if geometric => {
                first * 10_f64.powf((last / first).log10() * step as f64 / steps as f64)
            }
            _ => first + (last - first) * step as f64 / steps as f64,
        };
        (0..=steps).map(frequency).collect()
    }
}

impl Transient {
    fn new(values: &[f64], from_initial_conditions: bool) -> Result<Self> {
        let (step, stop, start, largest) = match *values {
            [step, stop] => (step, stop, 0.0, 0.0),
            [step, stop, start] => (step, stop, start, 0.0),
            [step, stop, start, largest] => (step, stop, start, largest),
            _ => {
                bail!("`.tran` takes TSTEP TSTOP [TSTART [TMAX]] [UIC]");
            }
        };
        if step <= 0.0 || start < 0.0 || stop <= start || largest < 0.0 {
            bail!("`.tran` needs TSTEP above 0, and TSTOP after TSTART");
        }
        let largest = if largest > 0.0 {
            largest
        } else {
            step.min((stop - start) / 50.0)
        };
        let spacing = step / (step / largest - 1e-9).ceil().max(1.0);
        if !spacing.is_normal() || stop / spacing > MAX_TIME_POINTS {
            return Err(Error::input(format!(
                "a transient may have at most {MAX_TIME_POINTS} points"
            ))
            .with_help("lengthen TSTEP or TMAX: this engine's accuracy does not depend on them"));
        }
        Ok(Self {
            step,
            stop,
            start,
            spacing,
            largest_step: largest,
            from_initial_conditions,
        })
    }
}
