use kinetina::spec::{Boundary, json_schema, shipped_names};
use kinetina::{Chip, Result, Spec};
use proptest::prelude::*;
use serde_json::Value;

use crate::common::{Sandbox, seeded};

const STORED: &str = include_str!("format-1.toml");
const FILTER: &str = "[filter]\ndbx = 0.15\ndv = 3\nv0 = 3\n";

fn design(text: &str) -> Result<Chip> {
    Chip::design(&Spec::parse(text)?)
}

#[track_caller]
fn assert_is_the_reference(chip: &Chip) {
    let filter = chip.filters().next().unwrap();
    assert!((filter.alpha - 2.2515818587).abs() < 1e-9);
    assert!((filter.tau - 1.4147106053).abs() < 1e-9);
    assert!((filter.tuning().velocity[0] - 3.0).abs() < 1e-9);
}

#[test]
fn a_spec_of_the_first_release_still_opens() {
    let chip = design(STORED).unwrap();
    assert_is_the_reference(&chip);
    assert_eq!((chip.array().columns, chip.array().rows), (24, 16));
    assert_eq!(chip.array().boundary, Boundary::Ring);
    assert_eq!(chip.circuit().capacitance.0, 5e-13);
    assert_eq!(chip.filters().count(), 5);
}

#[test]
fn files_as_windows_saves_them_read_alike() {
    let text = STORED.replace("30um", "30µm").replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let files: [Vec<u8>; 8] = [
        text.replace(" =", "\u{a0}=").into(),
        marked.clone().into(),
        text.replace('\n', "").into(),
        format!("{text}\u{1a}").into(),
        text.chars().map(|c| c as u8).collect(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
    ];
    let sandbox = Sandbox::new();
    for bytes in files {
        let spec = Spec::load(sandbox.write("my spec (2).TOML", bytes)).unwrap();
        assert_is_the_reference(&Chip::design(&spec).unwrap());
    }
}

#[test]
fn speeds_and_frequencies_take_physical_units() {
    let settings = [
        "filter.v0=3000px/s",
        "filter.v0=3 kpx/s",
        "filter.v0=3 px/ms",
        "filter.v0=3 pixels per frame",
        "filter.dbt=0.225kHz",
        "filter.dc_gain=1.",
        " filter.dbx = .15",
    ];
    for setting in settings {
        let spec = Spec::parse(FILTER).unwrap().with(setting).unwrap();
        assert_is_the_reference(&Chip::design(&spec).unwrap());
    }
}

#[test]
fn a_mistake_is_placed_and_explained() {
    let mistakes = [
        ("dc_gian = 1", "did you mean `dc_gain`?"),
        ("DC-gain = 1", "did you mean `dc_gain`?"),
        ("capacitance = \"1p\"", "belongs under [circuit]"),
        ("format = 1", "at the top of the file"),
        (
            "dc_gain = nan",
            "`filter.dc_gain`: NaN is not a finite number",
        ),
        ("dc_gain = 0,5", "decimal point"),
        ("dc_gain = \"one\"", "expected a number"),
        ("dc_gain: 1", "key = value"),
        ("dc_gain = 1 ; unity", "starts with #"),
        ("v0 = 2", "`v0` is given twice"),
        ("[arary]", "did you mean `array`?"),
        ("[array]\nboundary = \"Ring\"", "did you mean `ring`?"),
        ("[array]\nboundary = 3", "expected a name in quotes"),
        ("[array]\nsize = [8,\n-8]", "a whole number"),
        ("[circuit]\nframe = 1ms", "frame = \"1ms\""),
        ("[circuit]\nframe = “1ms”", "curly"),
        ("[circuit]\nframe = \"1 pF\"", "wrong unit, pF"),
        ("[process]\npath = \"C:\\pdk\"", "single quotes"),
        ("[process]\npath = \"C:\\tools\"", "single quotes"),
    ];
    for (lines, advice) in mistakes {
        let text = format!("{FILTER}{lines}");
        let error = design(&text).unwrap_err();
        assert!(error.to_string().contains(advice), "{error}");
        assert_eq!(error.line(), Some(text.lines().count()), "{error}");
    }
    let error = design(&format!("{FILTER}dbt = 0.2"))
        .unwrap_err()
        .to_string();
    assert!(error.contains("filter.dbt") && error.contains("filter.dv"));
    assert!(
        design("format = 2")
            .unwrap_err()
            .message()
            .contains("reads format 1")
    );
}

#[test]
fn huge_and_deep_files_are_refused() {
    let texts = [
        "# padding\n".repeat(110_000) + FILTER,
        format!("a = {}", "[".repeat(500_000)),
        format!("a = {}", "{a = ".repeat(100_000)),
        format!("{}a = 1", "a.".repeat(400_000)),
        format!("[{}a]", "a.".repeat(400_000)),
    ];
    for text in texts {
        assert!(Spec::parse(&text).unwrap_err().to_string().len() < 500);
    }
}

#[test]
fn init_writes_the_defaults_and_replaces_nothing_unasked() {
    let sandbox = Sandbox::new();
    sandbox.run("init my.toml").exits(0);
    let (written, bare) = (
        design(&sandbox.read("my.toml")).unwrap(),
        design(FILTER).unwrap(),
    );
    assert_eq!(written.banks(), bare.banks());
    assert_eq!(
        (written.array(), written.circuit()),
        (bare.array(), bare.circuit())
    );

    sandbox.write("my.toml", "mine");
    sandbox.run("init my.toml").exits(2).says("--force");
    sandbox
        .run("init my.toml --force --set v0=1")
        .exits(2)
        .says("`filter.v0`");
    assert_eq!(sandbox.read("my.toml"), "mine");

    sandbox.json("init my.toml --force --set filter.dbt=225Hz --set limits.aae=5");
    let text = sandbox.read("my.toml");
    assert!(
        text.contains("\n# dv = 3") && text.contains("\naae = 5 "),
        "{text}"
    );
    assert_is_the_reference(&design(&text).unwrap());
}

#[test]
fn a_name_that_could_mean_two_specs_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("five.toml", FILTER);
    sandbox.write("mine.toml.txt", FILTER);
    sandbox
        .run("init a --from five")
        .exits(2)
        .says("builtin:five");
    sandbox
        .run("init a --from mine.toml")
        .exits(2)
        .says("mine.toml.txt");
    sandbox
        .run("init a --from nien")
        .exits(2)
        .says("did you mean `nine`?");
    sandbox.run("init a --from builtin:five").exits(0);
    assert!(sandbox.read("a").contains("bank = 5"));
}

/// Whether `schema` has a property for each key of `value`, at every depth.
fn describes(root: &Value, schema: &Value, value: &toml::Value) -> bool {
    let Some(table) = value.as_table() else {
        return schema.is_object();
    };
    if let Some(link) = schema["$ref"].as_str() {
        return describes(root, root.pointer(&link[1..]).unwrap(), value);
    }
    if let Some(choices) = schema["anyOf"].as_array().or(schema["allOf"].as_array()) {
        return choices.iter().any(|one| describes(root, one, value));
    }
    let has = |(key, inner): (&String, _)| describes(root, &schema["properties"][key], inner);
    schema["additionalProperties"] == false && table.iter().all(has)
}

#[test]
fn the_schema_knows_every_key_in_use() {
    let schema = Sandbox::new().json("schema");
    assert_eq!(schema, json_schema());
    let knows = |text: &str| describes(&schema, &schema, &toml::from_str(text).unwrap());
    let shipped = shipped_names()
        .into_iter()
        .map(|name| Spec::load(name).unwrap());
    for spec in shipped.filter(Spec::has_circuit) {
        assert!(knows(&spec.to_toml()), "{}", spec.name());
    }
    assert!(knows(STORED));
    assert!(!knows("filter.speed = 1"));
}

const VALUES: &str =
    r#"-?[0-9]{1,20}|-?[0-9]\.[0-9]e-?[0-9]{1,3}|\[[0-9, ]{0,9}\]|"[0-9][a-zA-Zµ/]{0,4}"|.{0,6}"#;

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_damaged_spec_is_read_or_refused(at in 0..STORED.len(), cut in 0..6usize, text in ".{0,3}|[\\[\\]=\"'.#\n]{1,3}") {
        let damaged = [&STORED[..at], &text, STORED.get(at + cut..).unwrap_or("")].concat();
        match design(&damaged) {
            Ok(chip) => prop_assert!(chip.filters().all(|filter| filter.alpha.is_finite())),
            Err(error) => prop_assert!(error.file().is_some() && error.exit_code() == 2),
        }
    }

    #[test]
    fn any_override_survives_being_written_out(line in 0..30usize, value in VALUES) {
        let table: toml::Table = STORED.parse().unwrap();
        let sections = table.iter().filter_map(|(name, inner)| Some((name, inner.as_table()?)));
        let keys = sections.flat_map(|(name, inner)| inner.keys().map(move |key| format!("{name}.{key}")));
        let keys: Vec<String> = keys.collect(); let key = &keys[line % keys.len()];
        if let Ok(spec) = Spec::template().unwrap().with(&format!("{key}={value}")) {
            let reread = Spec::parse(&spec.to_commented_toml()).unwrap();
            prop_assert_eq!(reread.to_toml(), spec.to_toml());
            if let Ok(chip) = Chip::design(&spec) {
                prop_assert!(chip.filters().all(|filter| (filter.alpha * filter.tau).is_normal()));
            }
        }
    }
}

#[test]
fn typed_keys_give_the_chip_that_their_text_gives() {
    use kinetina::spec::units::{Farads, Fraction};
    use kinetina::spec::{Cell, ReadoutKind, keys};
    let typed = || -> kinetina::Result<Spec> {
        Spec::load("five")?
            .set(keys::filter::DBT, 0.1 + 0.2)?
            .set(keys::array::SIZE, vec![5, 7])?
            .set(keys::circuit::CAPACITANCE, Farads(3e-13))?
            .set(keys::circuit::CELL, Cell::Gm)?
            .set(keys::readout::KIND, ReadoutKind::Null)?
            .set(keys::mismatch::GM, Fraction(0.04))
    };
    let settings = "filter.dbt=0.30000000000000004 array.size=[5,7] circuit.capacitance=300fF \
                    circuit.cell=gm readout.kind=null mismatch.gm=4%";
    let with = |spec: Spec, setting| spec.with(setting).unwrap();
    let spelt = settings
        .split_whitespace()
        .fold(Spec::load("five").unwrap(), with);
    let [typed, spelt] = [typed().unwrap(), spelt].map(|it| Chip::design(&it).unwrap());
    assert_eq!(
        (typed.banks(), typed.array(), typed.circuit()),
        (spelt.banks(), spelt.array(), spelt.circuit())
    );

    // Text stays text, and a number that is none is refused at its key.
    let odd = "x\"\n[limits]\naae = 1";
    let spec = typed.spec().clone().set(keys::process::OTA, odd.into());
    let table: toml::Table = spec.unwrap().to_toml().parse().unwrap();
    assert_eq!(table["process"]["ota"].as_str(), Some(odd));
    let error = typed.spec().clone().set(keys::filter::V0, f64::NAN);
    assert!(error.unwrap_err().message().contains("filter.v0"));
}
