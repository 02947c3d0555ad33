//! `decode`, on tables whose energies follow from a closed form.

use std::f64::consts::{FRAC_PI_4, TAU};
use std::fmt::Write;

use proptest::prelude::*;

use crate::common::{Sandbox, seeded};

const DECODE: &str = "decode silicon --set array.size=[4,4]";
const HEADINGS: &str = "time,hold,see,run,column0,column1,row0,row1,\
                        out000,out045,out090,out135,out180,out225,out270,out315,outzero\n";

/// The rows of one scan. Each channel has a reset level and a pedestal of its own, and falls by
/// `pedestals` of its filter.
fn scan(frame: u32, clocks: &str, pedestals: impl Fn(usize) -> f64) -> String {
    let mut text = String::new();
    for pixel in 0..16 {
        let time = 0.02 * f64::from(frame) - 8e-6 * (15 - pixel) as f64;
        let bits = [0, 1, 2, 3].map(|bit| (pixel >> bit & 1).to_string());
        write!(text, "{time:.6},{clocks},{}", bits.join(",")).unwrap();
        for filter in 0..9 {
            let own = ((9 * pixel + filter) as f64).powi(2);
            let volts = 0.7 + 0.02 * own.sin() - 0.23 * (1.0 + 0.1 * own.cos()) * pedestals(filter);
            write!(text, ",{volts:.7}").unwrap();
        }
        text.push('\n');
    }
    text
}

fn calibration() -> String {
    scan(1, "0,0,0", |_| 0.0) + &scan(2, "1,0,1", |_| 1.0)
}

/// On an isotropic texture, a filter's energy goes as the square of its distance from the velocity.
fn sight(frame: u32, [vx, vy]: [f64; 2]) -> String {
    scan(frame, "1,1,1", |filter| {
        let (sin, cos) = (FRAC_PI_4 * filter as f64).sin_cos();
        let speed = if filter < 8 { 3.3 } else { 0.0 };
        1.0 + 0.01 * ((vx - speed * cos).powi(2) + (vy - speed * sin).powi(2))
    })
}

fn table(velocity: [f64; 2]) -> String {
    format!("{HEADINGS}{}{}", calibration(), sight(4, velocity))
}

fn read(sandbox: &Sandbox, table: impl AsRef<[u8]>, flags: &str) -> [f64; 2] {
    sandbox.write("pins.csv", table);
    let decoded = sandbox.json(&format!("{DECODE} pins.csv -o out {flags}"));
    ["vx", "vy"].map(|part| decoded["flows"][0][part].as_f64().unwrap())
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn the_flow_points_to_the_least_energy_and_grows_with_its_distance(angle in 0.0..TAU, speed in 0.5..1.2f64) {
        let sandbox = Sandbox::new();
        let [slow, fast] = [speed, 1.5 * speed].map(|it| read(&sandbox, table([it * angle.cos(), it * angle.sin()]), ""));
        for [vx, vy] in [slow, fast] {
            prop_assert!((vx * angle.cos() + vy * angle.sin()) / vx.hypot(vy) > 0.9999);
        }
        prop_assert!(fast[0].hypot(fast[1]) > 1.2 * slow[0].hypot(slow[1]));
    }
}

#[test]
fn a_table_reads_the_same_however_it_was_saved_or_split() {
    let (sandbox, clean) = (Sandbox::new(), table([1.0, -0.5]));
    let expected = read(&sandbox, &clean, "");
    let wide: Vec<u8> = format!("\u{feff}{clean}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(read(&sandbox, wide, ""), expected);
    let typed = format!("# chip 7\n{clean}\n")
        .replace(',', " , ")
        .replace('\n', "\r\n")
        .replace("hold", "V(HOLD)");
    assert_eq!(read(&sandbox, typed, ""), expected);
    sandbox.write("grey.csv", format!("{HEADINGS}{}", calibration()));
    let alone = format!("{HEADINGS}{}", sight(4, [1.0, -0.5]));
    assert_eq!(read(&sandbox, alone, "--calibration grey.csv"), expected);
}

#[test]
fn scans_during_an_auto_zero_and_just_after_it_give_no_flow() {
    let sandbox = Sandbox::new();
    let later = scan(5, "0,0,1", |_| 1.0) + &sight(6, [-2.0, 0.0]) + &sight(7, [0.0, 1.0]);
    sandbox.write("pins.csv", table([1.0, 0.0]) + &later);
    let decoded = sandbox.json(&format!("{DECODE} pins.csv -o out"));
    assert_eq!(
        (
            &decoded["blind_scans"],
            decoded["flows"].as_array().unwrap().len()
        ),
        (&2.into(), 2)
    );
    assert!(
        decoded["flows"][1]["vx"].as_f64().unwrap().abs() < 0.01,
        "{decoded}"
    );
    assert!(sandbox.path("out/scan0001.flo").is_file());
}

#[test]
fn bad_samples_are_refused_with_their_place_and_leave_no_files() {
    let good = table([1.0, 0.0]);
    let cases = [
        (good.replace("outzero", "out0"), "no column `outzero`"),
        (
            good.replace("out045", "out000"),
            "two columns are named `out000`",
        ),
        (
            good.replacen("0.019888", "0,019888", 1),
            "pins.csv:3: this row has 18 values",
        ),
        (
            good.replacen("0.019888", "soon", 1),
            "pins.csv:3: \"soon\" under `time`",
        ),
        (
            good.replacen("0.019888", "0.5", 1),
            "pins.csv:4: the time goes back",
        ),
        (
            good.clone() + "0.1,1,1,1,0,0,0,0,1,1,1,1,1,1,1,1,nan\n",
            "outzero is not a finite",
        ),
        (
            format!("{HEADINGS}{}", sight(4, [1.0, 0.0])),
            "cannot be calibrated",
        ),
        (
            format!("{HEADINGS}{}", calibration()),
            "no whole scan of 4 x 4",
        ),
        (String::new(), "no column `time`"),
    ];
    for (text, cause) in cases {
        let sandbox = Sandbox::new();
        sandbox.write("pins.csv", text);
        sandbox
            .run(&format!("{DECODE} pins.csv -o out"))
            .exits(2)
            .says("pins.csv")
            .says(cause);
        assert!(!sandbox.path("out").exists(), "{cause}");
    }
    let sandbox = Sandbox::new();
    sandbox.write("pins.csv", good);
    sandbox
        .run("decode silicon --set array.size=[2,4] pins.csv -o out")
        .exits(2)
        .says("`column1`");
    sandbox
        .run("decode chip pins.csv -o out")
        .exits(2)
        .says("needs a scanned chip");
}
