//! A behavioural cell that stands at every pixel, with its wiring.
//!
//! At each iteration ngspice evaluates a behavioural source's derivative by each net in it, with
//! no sharing, and those of `max` and `min` never simplify. So the cells keep their expressions
//! short, with a net for each shared term. Newton's trial value on such a net can have any sign:
//! where the true value cannot be negative, `abs` guards a division at less cost than `max`.

use crate::circuit::grid::{self, Parameters, Wiring};
use crate::circuit::sheet::SHEET_OHMS;
use crate::circuit::{Block, Builder, Device, Expr, Subcircuit, v};
use crate::design::Array;

/// The conductance that the read-out's formulas call 1.
pub(super) const UNIT: f64 = 1.0 / SHEET_OHMS;

pub(super) struct PixelCell<'a> {
    wiring: Wiring<'a>,
    pub subcircuit: Subcircuit,
}

impl<'a> PixelCell<'a> {
    pub fn new(name: &str, description: &str, wiring: Wiring<'a>) -> Self {
        let subcircuit = Subcircuit::new(name, &grid::ports(&wiring), description);
        Self { wiring, subcircuit }
    }

    pub fn body(&mut self) -> &mut Block {
        &mut self.subcircuit.body
    }

    /// Drives `volts` times the unit conductance into `net`.
    pub fn drive(&mut self, net: &str, volts: Expr) {
        self.body()
            .add(net, ["0", net], Device::BehaviouralCurrent(UNIT * volts));
    }

    /// Joins `net` to ground through this many unit conductances.
    pub fn load(&mut self, net: &str, conductance: f64) {
        let ohms = SHEET_OHMS / conductance;
        self.body().resistor(net, [net, "0"], ohms);
    }

    /// Brings `net` to the value of an expression. A current into a load gives the simulator half
    /// the unknowns that a voltage source would.
    pub fn compute(&mut self, net: &str, volts: Expr) {
        self.drive(net, volts);
        self.load(net, 1.0);
    }

    /// The same, and returns the voltage there.
    pub fn term(&mut self, net: &str, volts: Expr) -> Expr {
        self.compute(net, volts);
        v(net)
    }

    /// Brings `net` to Σ gain · (v(plus) - v(minus)), with ideal transconductors into a load.
    pub fn combine<'n>(&mut self, net: &str, terms: impl IntoIterator<Item = (f64, [&'n str; 2])>) {
        for (gain, [plus, minus]) in terms {
            let name = format!("{net}_{plus}_{minus}");
            self.body()
                .vccs(&name, ["0", net, plus, minus], gain * UNIT);
        }
        self.load(net, 1.0);
    }

    /// Defines it, and places it at every pixel.
    pub fn place(self, array: &Array, netlist: &mut Builder) {
        self.place_where(array, &|_, _| Some(Vec::new()), netlist);
    }

    /// Defines it, and places it at the pixels for which `parameters` gives a list.
    pub fn place_where(self, array: &Array, parameters: &Parameters, netlist: &mut Builder) {
        let cell = netlist.define(self.subcircuit);
        grid::place_where(
            array,
            (&cell.name, &cell),
            &self.wiring,
            parameters,
            netlist,
        );
    }
}
