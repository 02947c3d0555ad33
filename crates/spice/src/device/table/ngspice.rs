//! Measures a transistor in ngspice.
//!
//! Every run is a transient that takes one bias a step, with a copy of the device for each voltage
//! of the gate. For currents the steps are so long that nothing is charging. For charges they are
//! so short that nothing is conducted, and backward Euler makes a terminal's current times the step
//! exactly the change of its charge.

use std::time::Duration;

use super::bench::{Bench, Bias, Flowing, NUDGE, Resting, Subject};
use crate::device::parameters::{Parameters, is_among, unsupported};
use crate::device::polarity;
use crate::engine::{Analysis, Deck, Engine, EngineKind, EngineOptions};
use crate::reader::Settings;
use crate::{Error, ErrorKind, Result};

const SLOW_STEP: f64 = 1e9;
const FAST_STEP: f64 = 1e-21;
/// ngspice limits larger moves of a device's voltages, and might take the limited ones as solved.
const MAX_MOVE: f64 = 0.3;
/// Steps with no bias, in which ngspice's first short steps grow to their full length.
const LEAD_IN: usize = 3;
/// Only voltages are to converge, and no step is to be shortened for its error.
const OPTIONS: &str = "gmin=1e-40 reltol=1e-7 vntol=1e-10 abstol=1e6 chgtol=1e9 trtol=1e12 itl4=100 method=gear maxord=1";

/// ngspice reports the last iteration but one, whose sources' currents are by then exact only if
/// there were three. The first guess of this node's voltage is always wrong, which forces a third.
const THIRD_ITERATION: &str = "bswing swing 0 v=cos(3.14159265*v(count))\n";

/// Networks and delays that a table, being quasi-static, leaves out.
const BSIM3_DELAYS: &str = "nqsmod acnqsmod";
const BSIM4_DELAYS: &str = "trnqsmod acnqsmod rgatemod rbodymod";
const BSIM3_JUNCTIONS: &str = "js jsw";
const BSIM4_JUNCTIONS: &str =
    "jss jsd jsws jswd jswgs jswgd jtss jtsd jtssws jtsswd jtsswgs jtsswgd";
const BSIM3_RESISTANCES: &str = "rsh rd rs rdc rsc";
const BSIM4_RESISTANCES: &str = "rsh rdsmod";

pub(super) struct Ngspice<'a> {
    subject: Subject<'a>,
    engine: Box<dyn Engine>,
    is_bsim4: bool,
    polarity: f64,
}

/// The voltages of the drain, gate, source and bulk, and how much of its drive each gate has.
type Step = [f64; 5];
const STEP_NETS: [&str; 5] = ["d", "g", "s", "b", "driven"];

/// The saved vectors at each time, and which of those times are the biases that were asked for.
struct Run {
    times: Vec<f64>,
    vectors: Vec<Vec<f64>>,
    wanted: Vec<usize>,
}

impl<'a> Ngspice<'a> {
    pub fn open(subject: Subject<'a>, time_limit: Option<Duration>) -> Result<Self> {
        let options = EngineOptions {
            time_limit,
            ..EngineOptions::default()
        };
        let engine = EngineKind::Ngspice.open(&options).map_err(|error| {
            let cause = format!(
                "{}, and is needed once to characterise this size",
                error.message()
            );
            Error::new(error.kind(), cause).with_help(
                "install it (`apt install ngspice`, `brew install ngspice`); \
                 the generic kit and models of level 1 need none",
            )
        })?;
        let mut levels = subject
            .kind
            .bins
            .iter()
            .map(|bin| Parameters(&bin.settings).or("level", 1.0));
        Ok(Self {
            subject,
            engine,
            is_bsim4: levels.any(|level| level == 14.0 || level == 54.0),
            polarity: polarity(subject.kind),
        })
    }

    /// The models, and an instance's text after its nets. `zeroed` are parameters of the model.
    fn device(&self, zeroed: &str, instance: &Settings) -> Result<(String, String)> {
        let delays = if self.is_bsim4 {
            BSIM4_DELAYS
        } else {
            BSIM3_DELAYS
        };
        let kind = self.subject.kind;
        let channel = if kind.is_p_channel { "pmos" } else { "nmos" };
        let mut models = String::new();
        for (index, bin) in kind.bins.iter().enumerate() {
            let suffix = if kind.bins.len() > 1 {
                format!(".{index}")
            } else {
                String::new()
            };
            models += &format!(
                ".model dut{suffix} {channel}{}\n",
                written(&bin.settings, delays, zeroed)?
            );
        }
        Ok((models, format!("dut{}", written(instance, delays, "")?)))
    }

    /// The end of an instance, with these nudges of the threshold and the mobility.
    fn mismatch(&self, threshold: f64, mobility: f64) -> String {
        let shift = self.polarity * (self.subject.threshold_shift + threshold);
        let factor = (self.subject.mobility_shift + mobility).exp();
        format!("delvto={shift:e} mulu0={factor:e}")
    }

    fn run(
        &self,
        circuit: &str,
        saved: &[String],
        biases: &[Bias],
        drives: &[f64],
        step: f64,
    ) -> Result<Run> {
        let (steps, places) = path(biases, drives);
        let mut deck = format!(
            "A transistor to characterise\n* ngspice: set ngbehavior=hsa\n\
             .options {OPTIONS} tnom={}\n.option scale={:e}\n.temp {}\n{circuit}",
            self.subject.nominal.celsius(),
            self.subject.scale,
            self.subject.kind.celsius,
        );
        // Unlike PWL sources, these set no breakpoints, each of which would cost several steps.
        let count = format!("floor(time*{:e})", step.recip());
        deck += &format!("bcount count 0 v={count}\n");
        for (index, net) in STEP_NETS.iter().enumerate() {
            deck += &format!("b{net} {net} 0 v=pwl({count}");
            let held = steps.iter().chain(steps.last());
            for (count, volts) in held.enumerate() {
                deck += &format!(",{count},{:e}", self.polarity * volts[index]);
            }
            deck += ")\n";
        }
        // Steps a little shorter than a bias lasts cannot pass over one.
        let (longest, end) = (0.999 * step, steps.len() as f64 * step);
        deck += &format!(
            ".save {}\n.tran {longest:e} {end:e} 0 {longest:e}\n.end\n",
            saved.join(" ")
        );

        let results = self.engine.run(&Deck::from_text(deck))?;
        let plot = results.plot(Analysis::Tran)?;
        let times = plot.scale().to_vec();
        let mut reached = vec![None; steps.len() + 1];
        for (point, time) in times.iter().enumerate() {
            reached[((time * step.recip()) as usize).min(steps.len())] = Some(point);
        }
        let wanted: Option<Vec<usize>> = places.iter().map(|&place| reached[place]).collect();
        Ok(Run {
            times,
            vectors: saved
                .iter()
                .map(|name| plot.real(name))
                .collect::<Result<_>>()?,
            wanted: wanted
                .ok_or_else(|| Error::new(ErrorKind::Simulation, "ngspice passed over a bias"))?,
        })
    }
}

impl Bench for Ngspice<'_> {
    fn resting(&self, reverse_biases: &[f64]) -> Result<Vec<Resting>> {
        let (models, instance) = self.device("", &self.subject.kind.instance)?;
        let circuit = format!(
            "{models}m0 d g s b {instance} {}\n",
            self.mismatch(0.0, 0.0)
        );
        let bias = |&volts: &f64| Bias {
            bulk: -volts,
            ..Bias::default()
        };
        let biases: Vec<Bias> = reverse_biases.iter().map(bias).collect();
        let saved = ["@m0[vth]", "@m0[ibd]", "@m0[ibs]"].map(String::from);
        let Run {
            vectors, wanted, ..
        } = self.run(&circuit, &saved, &biases, &[], SLOW_STEP)?;
        let resting = |point: usize| Resting {
            threshold: vectors[0][point],
            junctions: [-vectors[1][point], -vectors[2][point]],
        };
        Ok(wanted.into_iter().map(resting).collect())
    }

    fn currents(&self, biases: &[Bias], drives: &[f64]) -> Result<Vec<Flowing>> {
        // A junction without an area would get a current of its own.
        let mut sized = self.subject.kind.instance.clone();
        sized.retain(|(name, _)| !is_among(name, "ad as"));
        sized.extend(["ad", "as"].map(|name| (name.into(), 1e-12 / self.subject.scale.powi(2))));
        let junctions = if self.is_bsim4 {
            BSIM4_JUNCTIONS
        } else {
            BSIM3_JUNCTIONS
        };
        let (mut circuit, instance) = self.device(junctions, &sized)?;
        let [plain, shifted, faster] = [(0.0, 0.0), (NUDGE, 0.0), (0.0, NUDGE)]
            .map(|(threshold, mobility)| self.mismatch(threshold, mobility));
        let nudge = self.polarity * NUDGE;
        let mut saved = Vec::new();
        for (k, drive) in drives.iter().enumerate() {
            // BSIM4 tells its leaks. In BSIM3 the only one is what reaches the bulk.
            let bulk = if self.is_bsim4 {
                "b".into()
            } else {
                format!("b{k}")
            };
            circuit += &format!(
                "e{k} g{k} g driven 0 {drive:e}\nvnudge{k} n{k} g{k} {nudge:e}\n\
                 mplain{k} d g{k} s {bulk} {instance} {plain}\n\
                 mshifted{k} d n{k} s b {instance} {shifted}\n\
                 mfaster{k} d g{k} s b {instance} {faster}\n"
            );
            saved.extend(["plain", "shifted", "faster"].map(|copy| format!("@m{copy}{k}[id]")));
            saved.push(format!("i(vnudge{k})"));
            if self.is_bsim4 {
                saved.extend(["isub", "igidl", "igisl"].map(|leak| format!("@mplain{k}[{leak}]")));
            } else {
                circuit += &format!("vbulk{k} b{k} b 0\n");
                saved.push(format!("i(vbulk{k})"));
            }
        }
        if !self.is_bsim4 {
            circuit += THIRD_ITERATION;
        }
        let run = self.run(&circuit, &saved, biases, drives, SLOW_STEP)?;
        let mut all = Vec::with_capacity(biases.len() * drives.len());
        for (bias, &point) in biases.iter().zip(&run.wanted) {
            for copy in run.vectors.chunks(saved.len() / drives.len()) {
                let at = |vector: usize| copy.get(vector).map_or(0.0, |it| it[point].abs());
                let mut leaks = [at(5), at(6)];
                leaks[usize::from(bias.source > bias.drain)] += at(4);
                all.push(Flowing {
                    channel: [at(0), at(1), at(2)],
                    leaks,
                    gate: at(3),
                });
            }
        }
        Ok(all)
    }

    fn charges(&self, biases: &[Bias], drives: &[f64]) -> Result<Vec<[f64; 3]>> {
        // Nothing would charge through a resistance in so short a time.
        let resistances = if self.is_bsim4 {
            BSIM4_RESISTANCES
        } else {
            BSIM3_RESISTANCES
        };
        let (mut circuit, instance) = self.device(resistances, &self.subject.kind.instance)?;
        let plain = self.mismatch(0.0, 0.0);
        let mut saved = Vec::new();
        for (k, drive) in drives.iter().enumerate() {
            circuit += &format!(
                "vd{k} d{k} d 0\ne{k} g{k} g driven 0 {drive:e}\nvs{k} s{k} s 0\n\
                 m{k} d{k} g{k} s{k} b {instance} {plain}\n"
            );
            saved.extend(["vd", "e", "vs"].map(|source| format!("i({source}{k})")));
        }
        circuit += THIRD_ITERATION;
        let mut run = self.run(&circuit, &saved, biases, drives, FAST_STEP)?;
        for vector in &mut run.vectors {
            let (mut charge, mut before) = (0.0, 0.0);
            for (value, &time) in vector.iter_mut().zip(&run.times) {
                charge -= self.polarity * *value * (time - before);
                (*value, before) = (charge, time);
            }
        }
        let at = |&point: &usize| {
            run.vectors
                .chunks(3)
                .map(move |copy| [0, 1, 2].map(|it| copy[it][point]))
        };
        Ok(run.wanted.iter().flat_map(at).collect())
    }
}

/// Small steps from no bias through each of `biases`, and which step each of those is.
fn path(biases: &[Bias], drives: &[f64]) -> (Vec<Step>, Vec<usize>) {
    let largest_drive = drives.iter().fold(0.0, |most, drive| drive.abs().max(most));
    let mut steps = vec![Step::default(); LEAD_IN];
    let mut places = vec![0; biases.len()];
    // Every other sweep of the drain is taken backwards, which saves the steps of returning.
    let mut order: Vec<usize> = (0..biases.len()).collect();
    let sweeps = order.chunk_by_mut(|&a, &b| biases[a].bulk == biases[b].bulk);
    sweeps.skip(1).step_by(2).for_each(<[usize]>::reverse);
    let mut from = Step::default();
    for index in order {
        let Bias {
            drain,
            gate,
            source,
            bulk,
        } = biases[index];
        let to = [drain, gate, source, bulk, 1.0];
        let moves = (0..4).map(|net| (to[net] - from[net]).abs());
        let distance = moves.fold((to[4] - from[4]) * largest_drive, f64::max);
        let count = (distance / MAX_MOVE).ceil() as usize;
        let between = |part: usize| -> Step {
            std::array::from_fn(|net| {
                from[net] + (to[net] - from[net]) * part as f64 / count as f64
            })
        };
        steps.extend((1..count).map(between).chain([to]));
        places[index] = steps.len() - 1;
        from = to;
    }
    (steps, places)
}

/// `settings` as a statement's continuation, without `dropped`, and with `zeroed` at 0 if they are
/// given or, being a junction's, are not 0 by default.
fn written(settings: &Settings, dropped: &str, zeroed: &str) -> Result<String> {
    let mut text = String::new();
    for (name, value) in settings.iter().filter(|(name, _)| !is_among(name, dropped)) {
        if !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            return Err(unsupported(format!("the parameter `{name}`")));
        }
        text += &match name.as_str() {
            name if is_among(name, zeroed) => format!("\n+ {name}=0"),
            // ngspice reads these as text.
            "level" | "version" => format!(" {name}={value}"),
            _ => format!("\n+ {name}={value:e}"),
        };
    }
    let is_default =
        |name: &&str| is_among(name, "js jss") && Parameters(settings).get(name).is_none();
    text.extend(
        zeroed
            .split(' ')
            .filter(is_default)
            .map(|name| format!(" {name}=0")),
    );
    Ok(text)
}
