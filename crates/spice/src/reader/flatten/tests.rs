//! What the flat circuit says of devices, which results show only in part.

use crate::engine::Deck;
use crate::reader::{Circuit, Operand, Part};

fn read(body: &str) -> Circuit {
    let circuit = Circuit::parse(&Deck::from_text(format!("title\n{body}\n.end\n")));
    circuit.unwrap_or_else(|error| panic!("{error}"))
}

const KIT: &str = ".option scale=1u\n.param on=0\n.subckt fet d g w=1 l=1 nf=1\n\
    M1 d g 0 0 n w={w} l={l} nf={nf} delvto={on*agauss(0,1m,1)}\n\
    .model n.1 nmos lmin=1u lmax=2u wmin=1u wmax=2u rsh={10/w} version=4.6.2\n\
    .model n.2 nmos (lmin=1u lmax=2u wmin=2u wmax=9u rsh={20/w+0*agauss(0,1,1)})\n.ends\n";

#[test]
fn a_kind_has_the_bins_that_hold_one_finger_with_the_values_of_its_instance() {
    let circuit = read(&format!(
        "{KIT}X1 a b fet w=1\nX2 a b fet w=2\nX3 a b fet w=4\nX4 a b fet w=5 nf=4\nX5 a b fet w=4"
    ));
    let sheets = circuit.transistors.iter().map(|transistor| {
        let bins = circuit.transistor_kinds[transistor.kind].bins.iter();
        bins.map(|bin| bin.settings[4].1).collect::<Vec<_>>()
    });
    let expected: [&[f64]; 5] = [&[10.0], &[5.0, 10.0], &[5.0], &[2.0], &[5.0]];
    assert_eq!(sheets.collect::<Vec<_>>(), expected);
    assert_eq!(circuit.transistor_kinds.len(), 4);
    let card = &circuit.transistor_kinds[0].bins[0];
    assert_eq!((&*card.name, card.settings[5].1), ("n", 4.62));
    assert!(circuit.warnings.is_empty());
}

#[test]
fn mismatch_makes_no_new_kind() {
    let calls: String = (0..1000).map(|at| format!("X{at} a b fet m=2\n")).collect();
    let circuit = read(&format!("{KIT}.param on=1\n{calls}"));
    assert_eq!(circuit.transistor_kinds.len(), 1);
    let shifts = || {
        circuit
            .transistors
            .iter()
            .map(|it| it.threshold_shift * 1e3)
    };
    let [mean, variance] = [1, 2].map(|n| shifts().map(|it| it.powi(n)).sum::<f64>() / 1e3);
    assert!(mean.abs() < 0.1 && (variance - 1.0).abs() < 0.15);
    assert!(circuit.transistors.iter().all(|it| it.copies == 2.0));
}

#[test]
fn a_model_sees_the_parameters_where_it_is_defined() {
    let circuit = read(
        ".param n=1\n.model d d n={n}\n.subckt own p n=2\n.model d d n={n}\nD1 p 0 d\n.ends\n\
         .subckt outer p n=3\nD1 p 0 d 2 dtemp=3\n.ends\nX1 a own\nX2 a outer\n.temp 50",
    );
    let kinds = circuit.diode_kinds.iter();
    let kinds = kinds.map(|it| [it.card.settings[0].1, it.area, it.celsius]);
    assert_eq!(
        kinds.collect::<Vec<_>>(),
        [[2.0, 1.0, 50.0], [1.0, 2.0, 53.0]]
    );
}

#[test]
fn a_diodes_resistance_is_a_resistor_to_a_node_that_is_not_saved() {
    let circuit = read("D1 a 0 d area=2 m=3\n.model d d rs=12");
    let [resistor, junction] = circuit.elements[..] else {
        panic!("{:?}", circuit.elements);
    };
    assert_eq!(resistor.part, Part::Resistor { conductance: 0.5 });
    assert_eq!(resistor.minus, junction.plus);
    assert_eq!(circuit.probe_names(), ["v(a)"]);
}

#[test]
fn instances_share_a_shape_and_read_their_own_nets_and_currents() {
    let circuit = read(
        ".subckt s p k=1\nB1 p 0 I=k*v(q)*i(Vs)+time*{k}\nVs p q 0\n.ends\nX1 a s\nX2 a s k=2",
    );
    assert_eq!(circuit.shapes.len(), 1);
    let inner = Operand::Voltage(circuit.node("x2.q").unwrap());
    let expected = [
        Operand::Constant(2.0),
        inner,
        Operand::Current(3),
        Operand::Time,
    ];
    assert_eq!(*circuit.formulas[1].operands, expected);
}
