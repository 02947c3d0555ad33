//! Keeps as much of a simulation as a picture can show.

use super::choice::{self, Panel, Quantity};
use super::trace::Trace;
use super::{Analysis, Header, Simulation, Sink, Values};
use crate::{Error, Result, Warning, add_new};

/// The most analyses in a picture.
const MOST_PLOTS: usize = 12;
/// The most curves of an outer sweep that are drawn. Of more, every second or fourth ... is.
const MOST_CURVES: usize = 64;

/// One pass along a plot's scale. A `.dc` of two sources makes one for each value of the second.
#[derive(Debug)]
pub(super) struct Pass {
    pub index: usize,
    /// For each chosen vector its values or, if they are complex, its decibels and then its degrees.
    pub traces: Vec<Trace>,
}

/// What is kept of one plot.
#[derive(Debug)]
pub(super) struct Sketch {
    pub header: Header,
    pub panels: Vec<Panel>,
    pub passes: Vec<Pass>,
    /// How many plots of this analysis came before.
    pub ordinal: usize,
    /// The panels' columns, end to end.
    columns: Vec<usize>,
    /// Each one's last phase that was defined, in degrees.
    phases: Vec<Option<f64>>,
    /// The last place on the scale, and the last step along it in this pass.
    last: Option<(f64, f64)>,
    /// The passes that are kept are multiples of this, and the last.
    stride: usize,
}

impl Sketch {
    fn new(header: &Header, panels: Vec<Panel>, ordinal: usize) -> Self {
        let columns = Vec::from_iter(panels.iter().flat_map(|it| &it.columns).copied());
        Self {
            header: header.clone(),
            panels,
            passes: Vec::new(),
            ordinal,
            phases: vec![None; columns.len()],
            columns,
            last: None,
            stride: 1,
        }
    }

    /// A vector's trace in `pass`. Its phase, if it has one, is part 1.
    pub fn trace<'a>(&self, pass: &'a Pass, column: usize, part: usize) -> &'a [(f64, f64)] {
        let at = self.columns.iter().position(|&other| other == column);
        at.map_or(&[], |at| pass.traces[at * self.parts() + part].points())
    }

    /// Whether the scale is a frequency, which is drawn in decades.
    pub fn is_spectrum(&self) -> bool {
        matches!(self.header.analysis(), Analysis::Ac | Analysis::Noise)
    }

    /// Whether a logarithmic axis would have anything to show.
    pub fn reaches_above_zero(&self) -> bool {
        self.last.is_some_and(|(at, _)| at > 0.0)
    }

    fn parts(&self) -> usize {
        1 + usize::from(self.header.is_complex())
    }

    fn end_pass(&mut self) {
        let traces = self.passes.last_mut().into_iter();
        (traces.flat_map(|pass| &mut pass.traces)).for_each(Trace::finish);
    }

    fn begin_pass(&mut self) {
        self.end_pass();
        let index = self.passes.last().map_or(0, |pass| pass.index + 1);
        self.passes.retain(|pass| pass.index % self.stride == 0);
        if self.passes.len() == MOST_CURVES {
            self.stride *= 2;
            self.passes.retain(|pass| pass.index % self.stride == 0);
        }
        let traces = vec![Trace::new(self.is_spectrum()); self.columns.len() * self.parts()];
        self.passes.push(Pass { index, traces });
        self.phases.fill(None);
    }

    fn add(&mut self, at: f64, values: Values<'_>) {
        let is_sweep = self.header.analysis() == Analysis::Dc;
        let step = self.last.and_then(|(before, last_step)| {
            let step = at - before;
            let restarts = step * last_step < 0.0 || step == 0.0 && is_sweep;
            (!restarts).then_some(if step == 0.0 { last_step } else { step })
        });
        if step.is_none() {
            self.begin_pass();
        }
        self.last = Some((at, step.unwrap_or(0.0)));
        let parts = self.parts();
        let Some(pass) = self.passes.last_mut() else {
            return;
        };
        let vectors = self.columns.iter().zip(&mut self.phases);
        for ((&column, phase), traces) in vectors.zip(pass.traces.chunks_mut(parts)) {
            let value = values.complex(column);
            if let [decibels, degrees] = traces {
                let (size, angle) = value.to_polar();
                let is_defined = size > 0.0 && size.is_finite();
                let unwrapped = is_defined.then(|| nearest_turn(angle.to_degrees(), *phase));
                decibels.push((at, rounded(20.0 * size.log10())));
                degrees.push((at, unwrapped.map_or(f64::NAN, rounded)));
                *phase = unwrapped.or(*phase).filter(|_| at > 0.0);
            } else {
                traces[0].push((at, value.re));
            }
        }
    }

    /// What the picture leaves out of this plot.
    fn omissions(&self) -> impl Iterator<Item = Warning> {
        let first = self.passes.first().and_then(|pass| pass.traces.first());
        let start = first.and_then(|trace| trace.points().first());
        let is_cut = self.is_spectrum() && self.reaches_above_zero();
        let zero = start.filter(|start| is_cut && start.0 <= 0.0);
        let zero = zero.map(|_| "0 Hz has no place on a logarithmic axis, and is not drawn".into());
        let thinned = (self.stride > 1)
            .then(|| format!("only 1 in {} of the sweep's curves is drawn", self.stride));
        zero.into_iter().chain(thinned).map(left_out)
    }
}

/// `degrees`, plus the whole turns that bring it nearest to the phase before.
fn nearest_turn(degrees: f64, before: Option<f64>) -> f64 {
    degrees + before.map_or(0.0, |before| 360.0 * ((before - degrees) / 360.0).round())
}

/// Else the axis of a flat 0 dB or 0° would be fitted to its rounding errors.
fn rounded(value: f64) -> f64 {
    (value * 1e9).round() / 1e9
}

fn left_out(message: String) -> Warning {
    Warning::new(message, "a .raw or .csv file holds everything")
}

/// A sketch of each plot.
pub(super) struct Sketchbook<'a> {
    show: &'a [String],
    /// Those of `show` that no plot has had yet.
    missing: Vec<&'a String>,
    /// The vectors of the newest plot, for a message about those.
    vectors: Vec<String>,
    /// One for each plot, with none if it is not drawn.
    plots: Vec<(Analysis, Option<Sketch>)>,
    warnings: Vec<Warning>,
}

impl<'a> Sketchbook<'a> {
    pub fn new(show: &'a [String]) -> Self {
        Self {
            show,
            missing: show.iter().collect(),
            vectors: Vec::new(),
            plots: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The sketches. `simulation` is told what they hold and what they leave out.
    pub fn finish(mut self, simulation: &mut Simulation) -> Result<Vec<Sketch>> {
        if let Some(name) = self.missing.first() {
            return Err(choice::unknown(name, &self.vectors));
        }
        let mut sketches = Vec::new();
        for ((_, sketch), summary) in self.plots.into_iter().zip(&mut simulation.plots) {
            let Some(mut sketch) = sketch.filter(|it| !it.passes.is_empty()) else {
                continue;
            };
            sketch.end_pass();
            let name = |&column: &usize| sketch.header.vectors()[column].clone();
            summary.drawn = sketch.columns.iter().map(name).collect();
            add_new(&mut self.warnings, sketch.omissions());
            sketches.push(sketch);
        }
        if sketches.is_empty() {
            let error = Error::input("the results hold nothing that can be drawn");
            return Err(error.with_help("write them to a .raw or .csv file"));
        }
        simulation.warnings.append(&mut self.warnings);
        Ok(sketches)
    }

    fn sketch(&mut self, header: &Header) -> Option<Sketch> {
        let analysis = header.analysis();
        let omission = if analysis == Analysis::Other {
            format!("the analysis `{}` is not drawn", header.name())
        } else if self.plots.iter().filter(|it| it.1.is_some()).count() == MOST_PLOTS {
            format!("only the first {MOST_PLOTS} analyses are drawn")
        } else {
            let mut panels = choice::panels(header, self.show);
            // Noise has names of its own, so naming nets says nothing of it.
            if panels.is_empty() && !choice::has_nets(header) {
                panels = choice::panels(header, &[]);
            }
            let ordinal = self.plots.iter().filter(|it| it.0 == analysis).count();
            return (!panels.is_empty()).then(|| Sketch::new(header, panels, ordinal));
        };
        add_new(&mut self.warnings, [left_out(omission)]);
        None
    }
}

impl Sink for Sketchbook<'_> {
    fn begin(&mut self, header: &Header) -> Result<()> {
        (self.missing).retain(|name| choice::find(header, name).is_none());
        // Every analysis of nets saves the same ones, so there is no need to wait for the next.
        let is_noise = |name: &str| Quantity::of(&name.to_lowercase()).1.contains("noise");
        match self.missing.iter().find(|name| !is_noise(name)) {
            Some(name) if choice::has_nets(header) => {
                return Err(choice::unknown(name, header.vectors()));
            }
            _ if self.missing.is_empty() => {}
            _ => self.vectors = header.vectors().into(),
        }
        let sketch = self.sketch(header);
        self.plots.push((header.analysis(), sketch));
        Ok(())
    }

    fn point(&mut self, at: f64, values: Values<'_>) -> Result<()> {
        if let Some((_, Some(sketch))) = self.plots.last_mut() {
            sketch.add(at, values);
        }
        Ok(())
    }
}
