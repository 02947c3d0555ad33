//! `.control` blocks.

use kinetina::engine::{Analysis, EngineKind};

use crate::common::{Sandbox, has_program};
use crate::{assert_near, assert_warns, engines, remove_evidence, run_on, solved};

/// The script's first command is on line 6.
fn deck(script: &str) -> String {
    format!("V1 in 0 4\nR1 in out 3\nR2 out 0 1\n.control\n{script}\n.endc")
}

#[test]
fn analyses_are_run_once_however_they_are_asked_for() {
    for (script, rest) in [
        ("op", ""),
        ("run\nquit", ".op"),
        ("quit", ".op"),
        ("set noaskquit\nOP\nquit\ntran 1 2", ""),
        ("op\nforeach n 1 2\nlet v$n = 1\nend", ""),
    ] {
        for engine in engines() {
            let results = solved(engine, &format!("{}\n{rest}", deck(script)));
            assert_eq!(results.plots().len(), 1, "{engine}: {script}");
            assert_near(results.plots()[0].real("out").unwrap()[0], 1.0, script);
            assert_warns(&results, "");
        }
    }
    for engine in engines() {
        let results = solved(engine, &deck("save v(out)\nop"));
        assert_eq!(results.plots()[0].header().vectors(), ["v(out)"]);
    }
}

#[test]
fn no_other_command_is_run() {
    let sandbox = Sandbox::new();
    let made = sandbox.path("made").display().to_string();
    let commands = format!("shell touch {made}\necho a > {made}\nwrite {made}\nwrdata {made} out");
    for engine in engines() {
        let script = format!("{commands}\nop\n{commands}");
        let results = solved(engine, &format!("{}\n*# shell touch {made}", deck(&script)));
        assert_warns(&results, "but not `shell`, `echo`, `write`, `wrdata`");
        assert!(results.plot(Analysis::Op).is_ok() && !sandbox.path("made").exists());
    }
}

#[test]
fn a_script_whose_results_would_be_wrong_is_refused() {
    for (script, line, cause) in [
        ("op\nalter r1 1\nop", 8, "follows `alter` on line 7"),
        ("run\nset temp=80\nrun", 8, "follows `set` on line 7"),
        ("repeat 3\nop\nend", 7, "in a loop"),
        ("let t=2\ntran 1 $&t", 7, "`$&t` is a variable"),
        ("source other.cir\nop", 6, "`source` is not run"),
    ] {
        for engine in engines() {
            let error = run_on(engine, &deck(script)).unwrap_err();
            let is_right = error.message().contains(cause) && error.line() == Some(line);
            assert!(is_right, "{engine}: {error}");
        }
    }
}

#[test]
fn only_ngspice_alters_the_circuit_first() {
    let altered = deck("let ohms = 1\nalter r1 = $&ohms\nop");
    let error = run_on(EngineKind::Builtin, &altered).unwrap_err();
    assert!(
        error.message().contains("`alter`") && error.line() == Some(7),
        "{error}"
    );
    if has_program("ngspice") {
        let results = solved(EngineKind::Ngspice, &altered);
        assert_near(results.plots()[0].real("out").unwrap()[0], 2.0, &altered);
        let error = run_on(EngineKind::Ngspice, &deck("alter r9 1\nop")).unwrap_err();
        assert!(error.message().contains("no such device"), "{error}");
        remove_evidence(&error);
    }
}
