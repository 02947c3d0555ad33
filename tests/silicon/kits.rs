//! Kit files, kits as they are installed, and the cache of calibrations.

use std::os::unix::fs::symlink;
use std::path::Path;
use std::{env, fs};

use serde_json::Value;

use crate::cell::error_in_h;
use crate::common::{Outcome, Sandbox, skip};
use crate::sandbox;

/// A kit of the first format, which every later release must open.
const KIT: &str = r#"format = 1
name = "mine"
supply = "1.8 V"
common_mode = "1.3 V"

[models]
library = "generic.spice"
corners = ["tt", "ss"]
mismatch_switch = "generic_mismatch"

[devices]
nmos = "generic_nmos"
pmos = "generic_pmos"

[sizes]
pair = [6, 3]
"#;

fn with_kit() -> Option<Sandbox> {
    let sandbox = sandbox()?;
    sandbox.write(
        "my kit/kit.toml",
        format!("\u{feff}{}", KIT.replace('\n', "\r\n")),
    );
    sandbox.write(
        "my kit/generic.spice",
        include_str!("../../kits/generic.spice"),
    );
    sandbox.write(
        "ring.toml",
        format!("{}process.kit = 'my kit/kit.toml'", crate::RING),
    );
    Some(sandbox)
}

#[test]
fn one_file_adds_a_kit() {
    let Some(sandbox) = with_kit() else { return };
    assert!(error_in_h(&sandbox, "", [16, 1]) < 0.03);
    assert!(
        sandbox
            .read("cell.cir")
            .contains("generic_nmos w=6e-6 l=3e-6")
    );
}

#[test]
fn a_mistake_in_a_kit_is_named() {
    let Some(sandbox) = with_kit() else { return };
    for (from, to, message) in [
        ("supply = \"1.8 V\"", "supply = \"1.8 pF\"", "kit.toml:3"),
        ("corners", "cornres", "did you mean `corners`"),
        ("format = 1", "format = 2", "format 1"),
        (
            "\"generic_nmos\"",
            "\"nfet\\n.control\"",
            "not a SPICE name",
        ),
        ("\"generic_nmos\"", "\"absent\"", "absent"),
        ("[\"tt\",", "[\"typical\",", "no section `.lib typical`"),
    ] {
        sandbox.write("my kit/kit.toml", KIT.replace(from, to));
        sandbox.run("calibrate ring.toml").exits(2).says(message);
    }
}

#[test]
fn a_missing_kit_says_how_to_get_it() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command();
    command.args(["calibrate", "line", "--set", "process.kit=sky130"]);
    let outcome = Outcome::of(command.env("PDK_ROOT", sandbox.path(""))).exits(2);
    outcome.says("pip download").says("PDK_ROOT");
}

const OLD_NAMES: [&str; 2] = ["nmos_3p3", "pmos_3p3"];
const NEW_NAMES: [&str; 2] = ["nfet_03v3", "pfet_03v3"];
const RELEASED_KIT: &str = include_str!("../released/format-1/kits/gf180mcu.toml");

/// The generic models, with the names of GF180MCU's.
fn renamed([nmos, pmos]: [&str; 2]) -> String {
    include_str!("../../kits/generic.spice")
        .replace("generic_nmos", nmos)
        .replace("generic_pmos", pmos)
        .replace("generic_mismatch", "sw_stat_mismatch")
        .replace("generic.spice", "sm141064.ngspice")
        .replace(".lib tt", ".lib typical")
}

/// Lays `models` out under `root` as ciel does: in a folder of versions, behind a link.
fn install(sandbox: &Sandbox, root: &str, variant: &str, models: &str) {
    let version = format!("ciel/gf180mcu/versions/0a1b/{variant}");
    let folder = format!("{root}/{version}/libs.tech/ngspice");
    sandbox.write(&format!("{folder}/sm141064.ngspice"), models);
    sandbox.write(
        &format!("{folder}/design.ngspice"),
        ".param sw_stat_global=1\n",
    );
    symlink(version, sandbox.path(root).join(variant)).unwrap();
}

/// Runs the program for a user whose home is the sandbox, and who has set only these variables.
fn as_user(sandbox: &Sandbox, arguments: &str, variables: &[(&str, &str)]) -> Value {
    let mut command = sandbox.command();
    command.args(arguments.split(' ')).arg("--json");
    command.env_remove("PDK_ROOT").env_remove("PDK");
    command
        .env("HOME", sandbox.path(""))
        .env("TMPDIR", sandbox.path(""));
    Outcome::of(command.envs(variables.iter().copied()))
        .exits(0)
        .json()
}

/// What `doctor` says of GF180MCU: whether it is found, and why.
fn diagnosis(sandbox: &Sandbox, variables: &[(&str, &str)]) -> (bool, String) {
    let checkup = as_user(sandbox, "doctor", variables);
    let mut tools = checkup["tools"].as_array().unwrap().iter();
    let kit = tools.find(|tool| tool["name"] == "gf180mcu").unwrap();
    (kit["found"] == true, kit["detail"].as_str().unwrap().into())
}

#[test]
fn either_kit_file_works_with_either_set_of_device_names() {
    for names in [OLD_NAMES, NEW_NAMES] {
        let Some(sandbox) = sandbox() else { return };
        install(&sandbox, "my pdks", "gf180mcuD", &renamed(names));
        sandbox.write("released.toml", RELEASED_KIT);
        for kit in ["gf180mcu", "released.toml"] {
            let arguments = format!("netlist ring.toml -o ring.cir --set process.kit={kit}");
            as_user(&sandbox, &arguments, &[("PDK_ROOT", "my pdks")]);
            let netlist = sandbox.read("ring.cir");
            assert!(
                names
                    .iter()
                    .all(|name| netlist.contains(&format!("{name} w=")))
            );
            sandbox.json("simulate ring.cir -o ring.raw --engine ngspice");
        }
    }
}

#[test]
fn the_foundrys_models_give_the_same_biases_under_their_new_names() {
    let root = env::var_os("PDK_ROOT").map(|root| Path::new(&root).join("gf180mcuD"));
    let Some(installed) = root.filter(|folder| folder.is_dir()) else {
        return skip("gf180mcuD under PDK_ROOT");
    };
    let Some(sandbox) = sandbox() else { return };
    fs::create_dir(sandbox.path(".ciel")).unwrap();
    symlink(
        installed.canonicalize().unwrap(),
        sandbox.path(".ciel/gf180mcuD"),
    )
    .unwrap();
    let (is_found, detail) = diagnosis(&sandbox, &[]);
    assert!(is_found && detail.contains("nfet_03v3"), "{detail}");
    let calibrate = "calibrate ring.toml --set process.kit=gf180mcu";
    let [new, old] = [as_user(&sandbox, calibrate, &[]), sandbox.json(calibrate)]
        .map(|result| result["biases"]["b_in"].as_f64().unwrap());
    assert!((new / old - 1.0).abs() < 0.01, "{new}, {old}");
}

#[test]
fn kits_are_found_where_installers_put_them() {
    for root in [".ciel", ".volare"] {
        let sandbox = Sandbox::new();
        for variant in ["gf180mcuA", "gf180mcuC", "gf180mcuD"] {
            install(&sandbox, root, variant, &renamed(NEW_NAMES));
        }
        for (variables, variant) in [
            (&[][..], "gf180mcuD"),
            (&[("PDK", "gf180mcuC")], "gf180mcuC"),
        ] {
            let (is_found, detail) = diagnosis(&sandbox, variables);
            assert!(
                is_found && detail.contains(&format!("{root}/{variant}/")),
                "{detail}"
            );
        }
    }
}

#[test]
fn doctor_says_why_a_kit_does_not_work() {
    let sound = renamed(NEW_NAMES);
    for (models, cause) in [
        (String::new(), "no section `.lib typical`"),
        (renamed(["nfet_03v3", "other"]), "no pfet_03v3 or pmos_3p3"),
        (
            sound.replace(".lib fs", ".lib other"),
            "no section `.lib fs`",
        ),
        (
            sound.replace("sw_stat_mismatch", "other"),
            "no parameter sw_stat_mismatch",
        ),
        (
            sound.replace(".lib ss", ".lib ss\n.include lost.spice"),
            "lost.spice",
        ),
        (
            sound.replace("nfactor=1.5", "nfactor={lost}"),
            "ngspice cannot read",
        ),
    ] {
        let Some(sandbox) = sandbox() else { return };
        install(&sandbox, "pdks", "gf180mcuD", &models);
        let (is_found, detail) = diagnosis(&sandbox, &[("PDK_ROOT", "pdks")]);
        assert!(!is_found && detail.contains(cause), "{cause}: {detail}");
        fs::remove_dir_all(sandbox.path("pdks/ciel")).unwrap();
        let (is_found, detail) = diagnosis(&sandbox, &[("PDK_ROOT", "pdks")]);
        assert!(
            !is_found && detail.contains("gf180mcuD leads nowhere"),
            "{detail}"
        );
    }
}

#[test]
fn the_cache_follows_the_spec_and_the_models_and_outlives_damage() {
    let Some(sandbox) = with_kit() else { return };
    let bias = |setting: &str| {
        let mut command = sandbox.command();
        command.args(["calibrate", "ring.toml", "--json", "--set", setting]);
        let outcome = Outcome::of(command.env("KINETINA_CACHE", sandbox.path("cache")));
        outcome.exits(0).json()["biases"]["b_in"].as_f64().unwrap()
    };
    let entries = || -> Vec<_> {
        let files = fs::read_dir(sandbox.path("cache/calibration")).unwrap();
        files.map(|file| file.unwrap().path()).collect()
    };
    let first = bias("array.size=[16]");
    assert_eq!((bias("array.size=[64]"), entries().len()), (first, 1));
    fs::write(&entries()[0], "{\"format\": 1, \"val").unwrap();
    assert_eq!(bias("array.size=[16]"), first);

    assert!(bias("circuit.capacitance=8pF") > 1.8 * first);
    let models = sandbox.read("my kit/generic.spice");
    sandbox.write(
        "my kit/generic.spice",
        models.replace("nfactor=1.5", "nfactor=2.5"),
    );
    assert!(bias("array.size=[16]") > 1.05 * first);
    assert_eq!(entries().len(), 3);
}
