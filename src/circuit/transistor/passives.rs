//! Plain equivalents of a kit's photodiode, and of its capacitor where the library has none.
//!
//! SKY130's own diode model has no capacitance in ngspice 39, and leaks 0.2 A in ngspice 46.

use super::ROOM;
use crate::circuit::Number;
use crate::design::kit::Kit;

/// Boltzmann's constant, in electronvolts a kelvin.
const BOLTZMANN: f64 = 8.617_333e-5;

/// Their subcircuits, under the kit's own names, which its file has been checked for.
pub(super) fn equivalents(kit: &Kit, celsius: f64, has_capacitor: bool) -> String {
    let (diode, unit) = (&kit.photodiode, kit.devices.micrometre());
    let [now, room] = [celsius, ROOM].map(|it| it + 273.15);
    let heat = (diode.activation / BOLTZMANN * (1.0 / room - 1.0 / now)).exp();
    let sum = |[area, edge]: [f64; 2]| {
        format!(
            "{{{}*area+{}*perim}}",
            Number(area / unit / unit),
            Number(edge / unit)
        )
    };
    let mut text = format!(
        "* The photodiode in reverse bias, at {celsius} C\n\
         .subckt {0} a c area=1 perim=1\nCjunction c a {1}\nIdark c a dc {2}\n.ends {0}\n",
        diode.device,
        sum(diode.capacitance.map(|it| it.0)),
        sum(diode.dark_current.map(|it| it.0 * heat)),
    );
    let capacitor = &kit.capacitor;
    if let Some(device) = capacitor.device.as_ref().filter(|_| !has_capacitor) {
        let [width, length] = &capacitor.parameters;
        let density = Number(capacitor.per_square_micrometre.0 / unit / unit);
        let overhang = Number(capacitor.overhang.0 * 1e6 * unit);
        text += &format!(
            "* The capacitor, which this section of the library lacks\n\
             .subckt {device} top bottom {width}=1 {length}=1\n\
             Cplates top bottom {{{density}*({width}+({overhang}))*({length}+({overhang}))}}\n.ends {device}\n"
        );
    }
    text
}
