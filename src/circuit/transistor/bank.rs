//! Which bias each OTA of a bank takes, and the currents of those biases.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::bias::Line;
use super::cells::{Branch, Ota, SOURCES, Sheet};
use crate::Chip;
use crate::design::kit::Kit;
use crate::design::scanned::FEEDBACK_FARADS;
use crate::design::{Bank, Filter};

/// An OTA is left out if its gm, times the DC gain, is less than this fraction of the input's.
/// That changes H by about 1% at most, and a bias so weak would drown in leakage.
const NEGLIGIBLE: f64 = 0.012;
/// Roughly what each OTA adds to its node's capacitance.
const STRAY_FARADS: f64 = 25e-15;
/// A reference sheet has only stray capacitance. Its biases keep ωτ below this...
const REFERENCE_LAG: f64 = 0.015;
/// ...up to this many cycles a frame...
pub(crate) const BAND: f64 = 2.0;
/// ...unless that takes more than this in one OTA, which would leave weak inversion.
const MOST_AMPERES: f64 = 60e-9;

/// The positions of the input and the leak in [`SOURCES`].
pub(crate) const INPUT: usize = 0;
pub(crate) const LEAK: usize = 5;

/// The tail currents of a chip's banks, at 27 °C.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Biases {
    pub(crate) currents: BTreeMap<String, f64>,
    /// The largest error in H that ngspice found with them, over the DC gain.
    pub(crate) h_error: Option<f64>,
}

/// The gm of each of a node's OTAs over the input's, in the order of [`SOURCES`]:
/// 1, α ax, α bx, α ay, α by, and the leak α (4 - ax - bx - ay - by).
pub(crate) fn weights(filter: &Filter) -> [f64; 6] {
    let mut weights = [1.0, 0.0, 0.0, 0.0, 0.0, filter.leak()];
    let gains = filter.axes().flat_map(|gains| [gains.a, gains.b]);
    for (weight, gain) in weights[1..].iter_mut().zip(gains) {
        *weight = filter.alpha * gain;
    }
    weights
}

pub(crate) fn is_negligible(weight: f64, filter: &Filter) -> bool {
    weight.abs() < NEGLIGIBLE * (1.0 + filter.leak()).min(1.0)
}

/// The bias line of each of a node's OTAs. A bank's filters share the lines of equal weights, which
/// are named after their first use. A side whose weight is negligible has none.
pub(crate) fn nets(bank: &Bank, filter: &Filter) -> [Option<String>; 6] {
    let (peers, group) = match filter.tau > 0.0 {
        true => (bank.filters(), bank.suffix.to_owned()),
        false => (std::slice::from_ref(filter), format!("_{}", filter.name)),
    };
    let first_use = |weight: f64| {
        peers.iter().find_map(|peer| {
            let is_equal = |&side: &usize| (weights(peer)[side] / weight - 1.0).abs() < 1e-9;
            let side = (INPUT + 1..LEAK).find(is_equal)?;
            Some(format!("b_{}_{}", peer.name, SOURCES[side]))
        })
    };
    let weights = weights(filter);
    std::array::from_fn(|index| match index {
        INPUT => Some(format!("b_in{group}")),
        LEAK => Some(format!("b_leak{group}")),
        _ if is_negligible(weights[index], filter) => None,
        _ => first_use(weights[index]),
    })
}

impl Biases {
    /// The current of each bias line, by its net, in amperes. It is negative where the OTAs on that
    /// line have their inputs swapped.
    pub fn currents(&self) -> impl Iterator<Item = (&str, f64)> {
        let currents = self.currents.iter().map(|(net, &it)| (net.as_str(), it));
        currents.filter(|&(_, amperes)| amperes != 0.0)
    }

    /// From I = gm / (gm/I) and gm = weight · C / τ, without simulation.
    ///
    /// An OTA of gain A also leaks gm / A, and the OTA to the common mode takes that back. A scanned
    /// chip does without: its reference sheet leaks as much as its filters do.
    pub(crate) fn estimate(chip: &Chip, kit: &Kit) -> Self {
        let mut currents = BTreeMap::new();
        for bank in chip.banks() {
            for filter in bank.lattices() {
                let mut weights = weights(filter);
                let input = input_current(chip, bank, filter, kit);
                weights[LEAK] -= weights.iter().sum::<f64>() / kit.ota.gain;
                if chip.is_scanned() || is_negligible(weights[LEAK], filter) {
                    weights[LEAK] = 0.0;
                }
                for (net, weight) in nets(bank, filter).into_iter().zip(weights) {
                    currents.extend(net.map(|net| (net, weight * input)));
                }
            }
        }
        Self {
            currents,
            h_error: None,
        }
    }

    pub(crate) fn lines(&self) -> Vec<Line> {
        let line = |(net, amperes): (&str, f64)| Line::tail(net, amperes.abs());
        self.currents().map(line).collect()
    }

    /// A filter or a reference sheet of `bank`, on these biases.
    pub(crate) fn sheet(&self, chip: &Chip, bank: &Bank, filter: &Filter) -> Sheet {
        let branch = |(bias, source): (Option<String>, &'static str)| {
            let amperes = *self.currents.get(bias.as_ref()?)?;
            (amperes != 0.0).then_some(Branch {
                source,
                bias: bias?,
                is_negative: amperes < 0.0,
            })
        };
        let branches = nets(bank, filter).into_iter().zip(SOURCES);
        let kind = if filter.tau > 0.0 {
            "filter"
        } else {
            "reference sheet"
        };
        Sheet {
            name: format!("cell_{}", filter.name),
            description: format!("A node of the {kind} {}", filter.name),
            ota: Ota::Fast,
            boundary: chip.array().boundary,
            capacitance: (filter.tau > 0.0).then_some(chip.circuit().capacitance.0),
            branches: branches.filter_map(branch).collect(),
        }
    }
}

fn input_current(chip: &Chip, bank: &Bank, filter: &Filter, kit: &Kit) -> f64 {
    let circuit = chip.circuit();
    let stray = STRAY_FARADS * (2 + 2 * chip.array().axes()) as f64;
    let amperes = |farads: f64, tau: f64| farads / (tau * circuit.frame.0) / kit.ota.gm_per_ampere;
    if filter.tau > 0.0 {
        return amperes(circuit.capacitance.0 + stray, filter.tau);
    }
    let dc_gain = 1.0 / (1.0 + filter.leak());
    let tau = (REFERENCE_LAG / (TAU * BAND * dc_gain)).min(bank.filters()[0].tau / 50.0);
    let heaviest = weights(filter)
        .into_iter()
        .map(f64::abs)
        .fold(0.0, f64::max);
    // Each amplifier of a scanned chip loads the reference with about its feedback capacitor.
    let amplifiers = chip.pixel().map_or(0, |_| bank.filters().len()) as f64;
    amperes(stray + amplifiers * FEEDBACK_FARADS, tau).min(MOST_AMPERES / heaviest)
}
