//! The strobe, and the gated leaky integrators that it opens once a frame.

use super::cell::PixelCell;
use crate::Chip;
use crate::circuit::anchor::anchor;
use crate::circuit::grid::Wire;
use crate::circuit::{Builder, Device, Expr, Source, v};
use crate::design::stages::NullReadout;

/// How long the strobe's rise, its top and its fall each last, in frames.
const PHASE: f64 = 1e-3;
/// The least fraction that a strobe leaves in place, since an integrator never forgets quite all.
const LEAST_MEMORY: f64 = 1e-3;

pub(super) struct Strobe {
    /// In seconds.
    frame: f64,
    /// When it starts to rise, as a fraction of the frame.
    start: f64,
    farads: f64,
    /// The gate's conductance while the strobe is high.
    siemens: f64,
}

impl Strobe {
    pub fn new(chip: &Chip, readout: &NullReadout) -> Self {
        let (circuit, memory) = (chip.circuit(), readout.memory.max(LEAST_MEMORY));
        // At 1 V it holds the charge of a filter's node, which the deck's tolerances are made for.
        let farads = circuit.capacitance.0 * circuit.swing.0;
        Self {
            frame: circuit.frame.0,
            // About the instant, but over by the next frame's time, when the velocity is read.
            start: (readout.instant - 1.5 * PHASE).min(1.0 - 3.5 * PHASE),
            farads,
            siemens: -memory.ln() * farads / (2.0 * PHASE * circuit.frame.0),
        }
    }

    /// The ports that a cell with an integrator needs.
    pub fn ports() -> [(&'static str, Wire); 2] {
        ["strobe", "armed"].map(|net| (net, Wire::shared(net)))
    }

    /// Adds the clocks, and says in the header when the outputs are valid.
    pub fn write(&self, netlist: &mut Builder) {
        let [start, end] = [self.start, self.start + 3.0 * PHASE].map(|at| format!("{at:.4}"));
        netlist.note(format!(
            "\nTiming, in frames: the net `strobe` is high from n + {start} to n + {end}.\n\
             The outputs change only then, and are held until the next strobe. So at the time of\n\
             frame n + 1 they are the flow of frame n, whose strobe saw light between those two\n\
             frames. Before the first strobe they are 0: `reset` empties the integrators at time 0.\n\
             The outputs are 0 in DC and AC analyses too. confidence_X_Y and aperture_X_Y are\n\
             the maps of `flow --maps`, from 0 to 1 V, before software checks the flow against the\n\
             frames. The read-out lives on small differences: keep a transient's step to a\n\
             sixteenth of a frame."
        ));
        let times = [self.start, PHASE, PHASE, PHASE, 1.0].map(|it| it * self.frame);
        let (top, points) = (&mut netlist.top, vec![[0.0, 1.0], [times[0], 0.0]]);
        top.comment("The read-out's clocks");
        top.hold(
            "strobe",
            "0",
            Source::Pulse {
                dc: 0.0,
                high: 1.0,
                times,
            },
        );
        // After a rounding error ngspice 46 may miss that a pulse has begun, and step over all of
        // it. This one's corners, which are the strobe's later ones, then stop it.
        let guard = [
            self.start + PHASE,
            PHASE,
            PHASE,
            1.0 - self.start - 3.0 * PHASE,
            1.0,
        ];
        let [delay, rise, width, fall, period] = guard.map(|it| it * self.frame);
        top.hold(
            "strobe_guard",
            "0",
            Source::Pulse {
                dc: 0.0,
                high: 1.0,
                times: [delay, rise, fall, width, period],
            },
        );
        top.hold(
            "reset",
            "0",
            Source::Pwl {
                dc: Some(1.0),
                points,
            },
        );
        // Newton's method starts with every net at 0 V, and that must empty the integrators too,
        // or its first matrix is singular.
        top.formula("armed", 1.0 - v("reset"));
        for net in ["strobe", "strobe_guard", "reset", "armed"] {
            anchor(top, net);
        }
    }

    /// Makes `net` an integrator that each strobe moves towards `fresh`:
    ///
    /// ```text
    /// C dv/dt = g strobe (fresh - v)          exp(-g ∫ strobe dt / C) = memory
    /// ```
    pub fn hold(&self, cell: &mut PixelCell, net: &str, fresh: Expr) {
        let (body, gated) = (
            cell.body(),
            v("strobe") * (fresh - v(net)) - (1.0 - v("armed")) * v(net),
        );
        body.add(
            net,
            ["0", net],
            Device::BehaviouralCurrent(self.siemens * gated),
        );
        body.capacitor(net, [net, "0"], self.farads);
    }
}
