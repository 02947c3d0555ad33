//! The limits of size and nesting: what is just within one runs, and what is past it is refused.

use std::fs::File;

use kinetina::engine::Analysis;

use crate::common::Sandbox;
use crate::{builtin, refusal};

#[track_caller]
fn assert_refused(deck: &str, cause: &str) {
    let error = refusal(deck);
    let is_right = error.message().contains(cause) && error.line().is_some();
    assert!(is_right && error.exit_code() == 2, "{error}");
}

/// Subcircuits `depth` deep, each of `copies` of the one below, around a resistor.
fn nested(depth: usize, copies: usize) -> String {
    let mut deck = format!("I1 0 a 1\nX1 a level{depth}\n.op\n.subckt level1 p\nR1 p 0 2\n.ends\n");
    for level in 2..=depth {
        let inner = |copy| format!("X{copy} p level{}\n", level - 1);
        let inner: String = (0..copies).map(inner).collect();
        deck += &format!(".subckt level{level} p\n{inner}.ends\n");
    }
    deck
}

#[test]
fn subcircuits_nest_100_deep() {
    assert_eq!(
        builtin(&nested(100, 1), Analysis::Op).real("a").unwrap(),
        [2.0]
    );
    assert_refused(&nested(101, 1), "nest over 100 deep");
    assert_refused(
        "X1 a own\n.subckt own p\nX1 p own\n.ends\n.op",
        "contains itself",
    );
    assert_refused(&".subckt a p\n".repeat(10_000), "at most 100 deep");
}

#[test]
fn a_short_deck_that_would_expand_without_bound_is_refused() {
    assert_refused(&nested(90, 10), "expands to more than 10000000");
}

#[test]
fn expressions_nest_100_deep_and_may_be_long() {
    let deck = |value: String| format!("V1 a 0 {{{value}}}\nR1 a 0 1\n.op");
    let bracketed = |depth| deck(format!("{}7{}", "(".repeat(depth), ")".repeat(depth)));
    assert_eq!(
        builtin(&bracketed(98), Analysis::Op).real("a").unwrap(),
        [7.0]
    );
    assert_refused(&bracketed(100_000), "at most 100 deep");
    assert_refused(&deck("1?1:".repeat(100_000) + "1"), "at most 100 deep");
    let sum = builtin(&deck("1+".repeat(100_000) + "0"), Analysis::Op);
    assert_eq!(sum.real("a").unwrap(), [1e5]);
}

#[test]
fn functions_that_would_expand_without_bound_are_refused() {
    let deck = |body: &str, depth: usize| {
        let level = |at: usize| {
            format!(
                ".func f{at}(x) {{{}}}\n",
                body.replace('f', &format!("f{}", at + 1))
            )
        };
        let levels: String = (0..depth).map(level).collect();
        format!("V1 a 0 {{f0(1)}}\n{levels}.func f{depth}(x) {{-x}}\n.op")
    };
    assert_eq!(
        builtin(&deck("f(x)+f(x)", 10), Analysis::Op)
            .real("a")
            .unwrap(),
        [-1024.0]
    );
    assert_refused(&deck("f(x)+f(x)", 40), "functions expand to more than");
    assert_refused(&deck("f(f(x))", 30), "nests over 400 deep");
    assert_refused(&deck("f(x)", 200), "at most 100 deep");
    assert_refused(
        "V1 a 0 {f(1)}\n.func f(x) {g(x)}\n.func g(x) {f(x)}",
        "`f` calls itself",
    );
    assert_refused(
        &format!("B1 a 0 V={}1", "1^".repeat(100_000)),
        "nests over 400 deep",
    );
}

#[test]
fn transistors_of_too_many_sizes_are_refused() {
    let sizes: String = (1..=257)
        .map(|at| format!("M{at} a a 0 0 n w={at}u l=1u\n"))
        .collect();
    let error = refusal(&format!("{sizes}.model n nmos\n.op"));
    assert!(error.message().contains("at most 256 kinds") && error.line() == Some(258));
}

#[test]
fn long_chains_of_parameters_and_of_sources_run() {
    let link = |at: usize| format!(".param p{at}={{p{0}+1}}\nV{at} n{at} n{0} 1\n", at + 1);
    let chain: String = (0..20_000).map(link).collect();
    let deck = format!("{chain}.param p20000=0\nVend n20000 0 {{p0}}\nR1 n0 0 1\n.save n0\n.op");
    assert_eq!(builtin(&deck, Analysis::Op).real("n0").unwrap(), [4e4]);
}

#[test]
fn an_analysis_that_would_not_end_is_refused() {
    for (rest, cause) in [
        ("1\n.ac dec 1e9 1 1k", "at most 1000000 frequencies"),
        ("1\n.dc V1 0 1 1e-300", "at most 1000000 points"),
        ("1\n.tran 1f 1", "at most 100000000 points"),
        (
            "PULSE(0 1 0 1f 1f 1f 1p)\n.tran 1m 1",
            "repeats over 10000000 times",
        ),
    ] {
        assert_refused(&format!("R1 a 0 1\nV1 a 0 {rest}"), cause);
    }
}

#[test]
fn includes_that_loop_or_multiply_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("loop.cir", "* t\n.include loop.cir\n");
    for level in 0..20 {
        let next = format!(".include {}.inc\n", level + 1);
        sandbox.write(&format!("{level}.inc"), format!("* t\n{next}{next}"));
    }
    sandbox.write("20.inc", "* the end\n");
    for (deck, cause) in [
        ("loop.cir", "includes itself"),
        ("0.inc", "at most 20000 includes"),
    ] {
        let outcome = sandbox.run(&format!("simulate {deck} -o out.raw"));
        outcome.exits(2).says(cause);
    }
}

#[test]
fn a_deck_past_the_size_limit_is_refused_unread() {
    let sandbox = Sandbox::new();
    let sparse = File::create(sandbox.path("huge.cir")).unwrap();
    sparse.set_len(257 << 20).unwrap();
    let outcome = sandbox.run("simulate huge.cir -o out.raw");
    outcome
        .exits(2)
        .says("huge.cir: a deck may hold at most 256 MiB");
}
