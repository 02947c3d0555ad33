//! Included files: where they are found, and how they are read.

use kinetina::engine::{EngineKind, read_raw};

use crate::common::{Outcome, Sandbox, has_program};
use crate::{assert_near, engines};

/// Drives 1 A into the net `out` of what `statement` includes, from a folder with a space.
fn simulate(sandbox: &Sandbox, statement: &str, engine: EngineKind, flags: &[&str]) -> Outcome {
    sandbox.write(
        "my chip/deck.cir",
        format!("t\nI1 0 out 1\n{statement}\n.op\n.end\n"),
    );
    let mut command = sandbox.command();
    command.args([
        "simulate",
        "my chip/deck.cir",
        "-o",
        "out.raw",
        "--engine",
        engine.name(),
    ]);
    command.env("PARTS", sandbox.path("my chip/a b"));
    Outcome::of(command.env("TMPDIR", sandbox.path("")).args(flags))
}

fn ohms(sandbox: &Sandbox) -> f64 {
    read_raw(sandbox.path("out.raw")).unwrap().plots()[0]
        .real("out")
        .unwrap()[0]
}

#[test]
fn files_are_found_and_read_alike_by_each_engine() {
    let sandbox = Sandbox::new();
    let wide = "* µ\r\nR1 out 0 3000000µ\r\n.end\r\n".encode_utf16();
    sandbox.write(
        "my chip/a b/wide.txt",
        wide.flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    sandbox.write("my chip/a b/latin.inc", b"R1 out 0 3000000\xb5\r");
    sandbox.write(
        "my chip/a b/joined.inc",
        "\u{feff}R1 out 0 6\n\u{feff}R2 out 0 6\n",
    );
    sandbox.write("my chip/a b/from deck.inc", ".include \"a b/c/leaf.inc\"");
    sandbox.write("my chip/a b/c/leaf.inc", "R1 out 0 3");
    let corners = ".lib ff\nR1 out 0 2\n.endl\n.lib tt\n.lib 'kit.lib' parts\n.endl tt\n\
                   .lib parts\n.inc c/leaf.inc\n.endl\n";
    sandbox.write("my chip/a b/kit.lib", corners);
    std::os::unix::fs::symlink("a b/kit.lib", sandbox.path("my chip/link.lib")).unwrap();
    for statement in [
        ".inc \"a b/wide.txt\"",
        ".include a b\\latin.inc",
        ".include 'a b/joined.inc' ; two files",
        ".include \"a b/from deck.inc\"",
        ".lib \"a b/from deck.inc\"",
        ".LIB \"a b/kit.lib\" TT",
        ".lib link.lib 'tt'",
        ".lib $PARTS/kit.lib tt $ typical",
        ".include ${PARTS}/c/leaf.inc",
    ] {
        for engine in engines() {
            let outcome = simulate(&sandbox, statement, engine, &[]).exits(0);
            assert_near(ohms(&sandbox), 3.0, statement);
            assert!(!outcome.stderr.contains("warning"), "{outcome:?}");
        }
    }
}

#[test]
fn a_fault_or_a_doubt_names_the_included_file() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "my chip/sub/wrong.inc",
        "* parts\nR1 out 0 1\nR2 out 0 1 colour=2\n",
    );
    sandbox.write("my chip/sub/odd.inc", "\nR1 out 0 4k7\n");
    sandbox.write("my chip/sub/kit.lib", ".lib tt\nR1 out 0 1\n.endl\n");
    sandbox.write("my chip/sub/top.inc", ".include r.inc\n");
    sandbox.write("my chip/sub/r.inc", "R1 out 0 2\n");
    sandbox.write("my chip/r.inc", "R1 out 0 3\n");
    for engine in engines() {
        for (statement, code, message) in [
            (".inc sub/wrong.inc", 2, "wrong.inc:3: "),
            (".inc sub/absent.inc", 2, "deck.cir:3: cannot include"),
            (".lib sub/kit.lib", 2, "it has sections"),
            (".inc sub/odd.inc", 0, "odd.inc, line 2: `4k7`"),
            (
                ".inc sub/top.inc",
                0,
                "sub/r.inc is included, where ngspice",
            ),
        ] {
            simulate(&sandbox, statement, engine, &[])
                .exits(code)
                .says(message);
        }
        assert_near(ohms(&sandbox), 2.0, "the file beside the one that names it");
    }
}

#[test]
fn ngspices_search_path_is_followed() {
    if !has_program("ngspice") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("models/r.inc", "R1 out 0 3\n");
    let flags = ["--startup", "set sourcepath = ( other models )"];
    simulate(&sandbox, ".include r.inc", EngineKind::Ngspice, &flags).exits(0);
    assert_near(ohms(&sandbox), 3.0, "models/r.inc");
}

#[test]
fn a_file_is_protected_however_it_is_included() {
    let sandbox = Sandbox::new();
    sandbox.write("out.raw", "R1 out 0 3\n");
    sandbox.write("my chip/sub/top.inc", ".lib ../out.raw\n");
    for statement in [".inc sub/top.inc", ".inc absent.inc\n.inc ../out.raw"] {
        let outcome = simulate(&sandbox, statement, EngineKind::Builtin, &[]);
        outcome.exits(2).says("is an input");
    }
}
