//! A library may hold anything, so long as the deck does not use it.

use crate::common::Sandbox;

const LIBRARY: &str = "* parts\n.param good=2k lost={nowhere*2} odd={1 +* 2}\n\
    .param ring={round} round={ring}\n.param stray word broken=1\n.param after={lost+1}\n\
    .model bjt npn bf=100\n.model garbled r rsh={(}\n.model vague r res={nowhere}\n\
    .subckt bipolar p\nQ1 p p 0 bjt\n.ends\n\
    .subckt branching p\n.if (good>1)\nR1 p 0 1\n.else\nR1 p 0 2\n.endif\n.ends\n\
    .subckt comma p\nR1 p 0 1,5k\n.ends\n\
    .subckt load p\n.param spare={nowhere}\nR1 p 0 {good}\n.ends\n";

fn with_library(statement: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("parts.lib", LIBRARY);
    let deck = format!("t\n.include parts.lib\nI1 0 a 1\n{statement}\n.op\n.end\n");
    sandbox.write("deck.cir", deck);
    sandbox
}

#[test]
fn faults_in_what_is_not_used_are_passed_over() {
    let sandbox = with_library("X1 a load");
    sandbox.run("simulate deck.cir -o out.raw").exits(0);
    let results = kinetina::engine::read_raw(sandbox.path("out.raw")).unwrap();
    assert_eq!(results.plots()[0].real("a").unwrap(), [2e3]);
}

#[test]
fn a_fault_in_what_is_used_is_named_where_it_is() {
    for (statement, place, cause) in [
        (
            "R1 a 0 {after}",
            "parts.lib, line 2",
            "`nowhere` is neither",
        ),
        ("R1 a 0 {odd}", "parts.lib, line 2", "nor an expression"),
        ("R1 a 0 {ring}", "parts.lib, line 3", "one another"),
        ("R1 a 0 {broken}", "parts.lib, line 4", "is not expected"),
        ("D1 a 0 bjt", "deck.cir:4", "of type `npn`"),
        ("R1 a 0 garbled", "parts.lib:7", "nor an expression"),
        ("R1 a 0 vague", "parts.lib, line 8", "`nowhere` is neither"),
        ("X1 a bipolar", "parts.lib:10", "the transistor `q1`"),
        ("X1 a branching", "parts.lib:13", "`.if`"),
        ("X1 a comma", "parts.lib:20", "has a comma"),
    ] {
        let outcome = with_library(statement).run("simulate deck.cir -o out.raw");
        outcome.exits(2).says(place).says(cause);
    }
}
