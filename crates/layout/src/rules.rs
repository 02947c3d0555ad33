//! A kit's layers and design rules, as its `[layout]` section gives them. `docs/layout.md` has the keys.

use serde::Deserialize;

use crate::{Layer, Nm};

/// How many metals carry wires. The next two hold the capacitors' plates and straps.
pub(crate) const ROUTED: usize = 3;
pub(crate) const PLATES: usize = 3;
pub(crate) const STRAPS: usize = 4;
const LONGEST: Nm = 1_000_000;

/// What a layout needs to know of a process.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rules {
    /// The manufacturing grid.
    pub grid: Nm,
    /// The pitch of the routing grid.
    pub track: Nm,
    /// The side of a small n+ diode.
    pub diode: Nm,
    pub(crate) layers: Layers,
    /// From the lowest. The last is the light shield.
    pub(crate) metals: Vec<Metal>,
    pub(crate) transistor: TransistorRules,
    pub(crate) capacitor: CapacitorRules,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Layers {
    pub well: Layer,
    pub diffusion: Layer,
    pub tap: Layer,
    pub poly: Layer,
    pub n_implant: Layer,
    pub p_implant: Layer,
    /// A mask that opens the poly around a gate's contact.
    pub gate_opening: Option<Layer>,
    pub diode: Layer,
    /// The top plate, and then any markers that cover it.
    pub capacitor: Vec<Layer>,
    pub boundary: Layer,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Metal {
    /// In LEF.
    pub name: String,
    pub layer: Layer,
    pub label: Layer,
    pub pin: Option<Layer>,
    pub wire: Nm,
    /// The cut from the metal below; for the lowest, the contact.
    pub via: Layer,
    pub cut: Nm,
    /// The squares below and above that cut.
    pub pads: [Nm; 2],
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TransistorRules {
    /// The least width and length.
    pub least: [Nm; 2],
    pub contact_to_gate: Nm,
    pub diffusion_enclosure: Nm,
    pub poly_enclosure: Nm,
    #[serde(default)]
    pub opening_enclosure: Nm,
    pub end_cap: Nm,
    pub poly_spacing: Nm,
    pub implant_enclosure: Nm,
    pub well_enclosure: Nm,
    pub tap_width: Nm,
    /// The farthest that a diffusion may be from a tap.
    pub tap_reach: Nm,
}

/// Each distance is from the edge of a top plate.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CapacitorRules {
    /// The least and the greatest side.
    pub sides: [Nm; 2],
    /// To the edge of the bottom plate.
    pub enclosure: Nm,
    /// The same on the side where the bottom plate has its via.
    pub tab: Nm,
    /// To other metal beside that tab.
    pub clearance: Nm,
    /// To the next top plate.
    pub spacing: Nm,
    /// To the centre of a via on the plate.
    pub via_inset: Nm,
    /// From a strap to the shield, where those share a metal.
    #[serde(default)]
    pub shield_spacing: Nm,
}

impl Rules {
    /// The first key that no layout could be drawn with, and why.
    pub fn fault(&self) -> Option<(String, String)> {
        let (fet, cap) = (&self.transistor, &self.capacitor);
        let fault = |key: &str, cause: &str| Some((key.to_owned(), cause.to_owned()));
        if !(1..=100).contains(&self.grid) {
            return fault(
                "grid",
                "this must be from 1 to 100; lengths here are in nanometres",
            );
        }
        if !(STRAPS + 1..=STRAPS + 2).contains(&self.metals.len()) {
            return fault(
                "metals",
                "there must be five or six: three for wires, two for capacitors, and any shield",
            );
        }
        let is_name = |name: &str| {
            !name.is_empty()
                && name
                    .bytes()
                    .all(|it| it.is_ascii_alphanumeric() || it == b'_')
        };
        if !self.metals.iter().all(|it| is_name(&it.name)) {
            return fault("metals", "a name may have only letters, digits and _");
        }
        if self.layers.capacitor.is_empty() {
            return fault("layers.capacitor", "this needs the top plate's layer");
        }
        // These are drawn about a centre, so their halves must be on the grid.
        let mut widths = vec![
            ("track", self.track),
            ("diode", self.diode),
            ("transistor.tap_width", fet.tap_width),
        ];
        for metal in &self.metals {
            widths.extend(
                [metal.wire, metal.cut, metal.pads[0], metal.pads[1]].map(|it| ("metals", it)),
            );
        }
        let distances = [
            ("transistor", fet.least[0]),
            ("transistor", fet.least[1]),
            ("transistor", fet.contact_to_gate),
            ("transistor", fet.diffusion_enclosure),
            ("transistor", fet.poly_enclosure),
            ("transistor", fet.opening_enclosure),
            ("transistor", fet.end_cap),
            ("transistor", fet.poly_spacing),
            ("transistor", fet.implant_enclosure),
            ("transistor", fet.well_enclosure),
            ("transistor", fet.tap_reach),
            ("capacitor", cap.sides[0]),
            ("capacitor", cap.sides[1]),
            ("capacitor", cap.enclosure),
            ("capacitor", cap.tab),
            ("capacitor", cap.clearance),
            ("capacitor", cap.spacing),
            ("capacitor", cap.via_inset),
            ("capacitor", cap.shield_spacing),
        ];
        let widths = widths
            .into_iter()
            .map(|(key, it)| (key, it, 2 * self.grid, 2 * self.grid));
        let distances = distances.map(|(key, it)| (key, it, self.grid, 0));
        for (key, length, step, least) in widths.chain(distances) {
            if !(least..=LONGEST).contains(&length) || length % step != 0 {
                return fault(
                    key,
                    &format!("{length} is not a multiple of {step} nm from {least} to {LONGEST}"),
                );
            }
        }
        let mut pads = self.metals[..ROUTED]
            .iter()
            .flat_map(|it| [it.wire, it.pads[0], it.pads[1]]);
        if !(100..=5000).contains(&self.track) || pads.any(|it| it >= self.track) {
            return fault(
                "track",
                "this must be from 100 to 5000 nm, and more than any wire or pad on it",
            );
        }
        None
    }

    /// The centre of a node of the routing grid.
    pub(crate) fn at(&self, node: [i32; 2]) -> [Nm; 2] {
        node.map(|it| it * self.track + self.track / 2)
    }

    /// How many tracks cover a length.
    pub(crate) fn tracks(&self, length: Nm) -> i32 {
        (length + self.track - 1).div_euclid(self.track)
    }

    /// Rounded down to the manufacturing grid.
    pub(crate) fn snapped(&self, length: Nm) -> Nm {
        length - length.rem_euclid(self.grid)
    }

    pub(crate) fn shield(&self) -> usize {
        self.metals.len() - 1
    }
}
