//! The names by which a user's own bench or layout reaches into a netlist.

use crate::Desk;
use crate::pins::{check, check_facts, lines};

#[test]
fn a_bench_still_saves_the_same_nets() {
    let desk = Desk::bare();
    check_facts("nets.txt", |command| {
        desk.run(command).exits(0);
        let deck = desk.sandbox.read("deck.cir");
        let saves = deck.lines().filter_map(|line| line.strip_prefix(".save "));
        // One pixel stands for all. Its column and row differ, so their order is pinned too.
        let nets = saves.flat_map(str::split_whitespace);
        let nets = nets.filter(|net| net.ends_with("_3_0)"));
        let saved = nets.map(|net| ("saves".into(), net.into()));
        // The paper's nine filters have this net too, though no bench saves it.
        let aperture = deck.split_whitespace().find(|&net| net == "aperture_3_0");
        let aperture = aperture.map(|net| ("has".into(), net.into()));
        saved.chain(aperture).collect()
    });
}

/// An instance connects by position, so the order counts and no pin can be added.
#[test]
fn the_chip_that_is_handed_over_has_the_same_pins() {
    let Some(desk) = Desk::with_ngspice() else {
        return;
    };
    check("handover.txt", |command, pinned, faults| {
        desk.run(command).exits(0);
        let deck = desk.sandbox.read("out/sensor.spice").replace("\n+", " ");
        let mut statements = deck.lines();
        let pins = statements.find_map(|line| line.strip_prefix(".subckt sensor "));
        let pins = pins.unwrap().split_whitespace();
        let found = lines(pins.map(|pin| ("pins".into(), pin.into())));
        if found != *pinned {
            faults.push(format!("now {found:?}"));
        }
        found
    });
}
