//! `simulate -o` a picture: read back through its own tick marks, and held to closed forms.

use std::f64::consts::TAU;
use std::fs;

use kinetina::engine::{Deck, EngineKind, EngineOptions, simulate};
use serde_json::json;

use crate::common::{Outcome, Sandbox, has_program};

const RC: &str = "RC\nV1 in 0 ac 1 pwl(0 0 1n 2)\nR1 in out 1k\nC1 out 0 1u\n";
const TICK_COLOR: &str = "#606A78";
const TITLES: [&str; 5] = ["Transient", "AC: ", "DC sweep", "Noise", "Operating point"];

type Point = (f64, f64);

/// One chart of an SVG, in the file's units.
#[derive(Debug, Default)]
struct Panel {
    texts: Vec<String>,
    /// Each tick's place and value, along x and along y.
    ticks: [Vec<Point>; 2],
    /// Those drawn after the axes, and so not in the legend.
    lines: Vec<Vec<Point>>,
    dots: Vec<Point>,
}

impl Panel {
    /// The values at a place, on axes of which some are logarithmic.
    fn read(&self, (x, y): Point, is_log: [bool; 2]) -> Point {
        let along = |axis: usize, place: f64| {
            let scaled = |value: f64| if is_log[axis] { value.ln() } else { value };
            let ticks = &self.ticks[axis];
            let ((start, low), (end, high)) = (ticks[0], ticks[ticks.len() - 1]);
            let share = (place - start) / (end - start);
            let value = scaled(low) + share * (scaled(high) - scaled(low));
            if is_log[axis] { value.exp() } else { value }
        };
        (along(0, x), along(1, y))
    }

    fn curve(&self, line: usize, is_log: [bool; 2]) -> Vec<Point> {
        let read = |&place| self.read(place, is_log);
        self.lines[line].iter().map(read).collect()
    }

    fn says(&self, text: &str) -> bool {
        self.texts.iter().any(|it| it == text)
    }
}

fn tick_value(label: &str) -> Option<f64> {
    let powers = "p e-12,n e-9,µ e-6,m e-3,k e3,M e6,− -".split(',');
    let replace = |text: String, pair: &str| {
        let (prefix, power) = pair.split_once(' ').unwrap();
        text.replace(prefix, power)
    };
    powers.fold(label.into(), replace).parse().ok()
}

fn panels(svg: &str) -> Vec<Panel> {
    let mut panels = vec![Panel::default()];
    for element in svg.split('<') {
        let attribute = |name: &str| {
            let rest = element.split_once(&format!(" {name}=\"")).unwrap().1;
            rest.split('"').next().unwrap()
        };
        let number = |name| attribute(name).parse::<f64>().unwrap();
        let text = element.split_once('>').map_or("", |(_, text)| text.trim());
        if TITLES.iter().any(|title| text.starts_with(title)) {
            panels.push(Panel::default());
        }
        let panel = panels.last_mut().unwrap();
        let has_axes = !panel.ticks[0].is_empty();
        match element.split(' ').next().unwrap() {
            "text" => match tick_value(text).filter(|_| attribute("fill") == TICK_COLOR) {
                Some(value) if attribute("text-anchor") == "middle" => {
                    panel.ticks[0].push((number("x"), value));
                }
                Some(value) => panel.ticks[1].push((number("y"), value)),
                None => panel.texts.push(text.into()),
            },
            "polyline" if has_axes => {
                let pairs = attribute("points").split_whitespace();
                let pairs = pairs.map(|pair| pair.split_once(',').unwrap());
                let point = |(x, y): (&str, &str)| (x.parse().unwrap(), y.parse().unwrap());
                panel.lines.push(pairs.map(point).collect());
            }
            "circle" if attribute("fill") != "#FFFFFF" => {
                panel.dots.push((number("cx"), number("cy")));
            }
            _ => {}
        }
    }
    panels.split_off(1)
}

#[track_caller]
fn drawn(deck: &str, flags: &str) -> (Vec<Panel>, Outcome) {
    let sandbox = Sandbox::new();
    sandbox.write("a.cir", deck);
    let outcome = sandbox.run(&format!("simulate a.cir -o a.svg {flags}"));
    let outcome = outcome.exits(0);
    (panels(&sandbox.read("a.svg")), outcome)
}

#[track_caller]
fn assert_follows(curve: &[Point], exact: impl Fn(f64) -> f64, tolerance: f64) {
    assert!(curve.len() > 5);
    for &(x, y) in curve {
        let exact = exact(x);
        assert!((y - exact).abs() < tolerance, "{y} is not {exact} at {x}");
    }
}

#[test]
fn a_step_response_is_its_exponential_with_the_current_in_a_panel_of_its_own() {
    let (panels, _) = drawn(&format!("{RC}.tran 20u 5m 20u\n"), "");
    let [volts, amperes] = &panels[..] else {
        panic!("{panels:?}");
    };
    assert!(volts.says("voltage (V)") && volts.says("v(out)") && amperes.says("current (A)"));
    let decay = |time: f64| (-time / 1e-3).exp();
    let linear = [false; 2];
    assert_follows(&volts.curve(1, linear), |t| 2.0 - 2.0 * decay(t), 5e-3);
    assert_follows(&amperes.curve(0, linear), |t| -2e-3 * decay(t), 5e-6);
}

#[test]
fn a_bode_plot_is_in_decibels_and_its_phase_runs_past_half_a_turn() {
    let stage = |n| {
        format!(
            "E{n} b{n} 0 n{n} 0 1\nR{n} b{n} n{m} 1k\nC{n} n{m} 0 1u\n",
            m = n + 1
        )
    };
    let stages: String = (0..5).map(stage).collect();
    let deck = format!("five poles\nV1 n0 0 ac 1\n{stages}.ac dec 10 1 100k\n");
    let (panels, _) = drawn(&deck, "--show N5");
    let [magnitude, phase] = [0, 1].map(|at| panels[at].curve(0, [true, false]));
    let turn = |hertz: f64| TAU * hertz * 1e-3;
    assert_follows(&magnitude, |f| -50.0 * (1.0 + turn(f).powi(2)).log10(), 0.4);
    assert_follows(&phase, |f| -5.0 * turn(f).atan().to_degrees(), 0.7);
    assert!(phase.last().unwrap().1 < -445.0);
}

#[test]
fn zero_hertz_no_signal_and_a_single_frequency_are_drawn_as_far_as_they_can_be() {
    let deck = format!("{RC}Vdd vdd 0 3\nR2 vdd 0 1k\n.ac lin 21 0 2k\n.ac lin 1 1k 1k\n");
    let (panels, outcome) = drawn(&deck, "--show out --show vdd");
    outcome.says("0 Hz");
    let decibels = |hertz: f64| -10.0 * (1.0 + (TAU * hertz * 1e-3).powi(2)).log10();
    assert!(panels[0].says("v(vdd): no signal") && panels[0].lines.len() == 1);
    assert_follows(&panels[0].curve(0, [true, false]), decibels, 0.05);
    let (hertz, level) = panels[2].read(panels[2].dots[0], [true, false]);
    assert!((hertz - 1e3).abs() < 2.0 && (level - decibels(1e3)).abs() < 0.01);
    drawn(&format!("{RC}.ac lin 1 0 0\n"), "");
}

#[test]
fn a_spike_of_one_point_in_a_million_survives_in_a_small_file() {
    let source = "V1 a 0 pwl(0 0 0.612344 0 0.612345 3 0.612346 0)";
    let (panels, _) = drawn(&format!("t\n{source}\nR1 a 0 1\n.tran 1u 1\n"), "--show a");
    let curve = panels[0].curve(0, [false; 2]);
    let (time, peak) = *curve.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    assert!((time - 0.612345).abs() < 1e-3 && (peak - 3.0).abs() < 0.01);
    assert!(curve.len() < 5000);
}

#[test]
fn a_sweep_of_two_sources_has_a_curve_for_each_value_of_the_second() {
    if !has_program("ngspice") {
        return;
    }
    let deck = |outer| format!("t\nV1 a 0 0\nI1 0 b 0\nR1 a b 1k\n.dc V1 2 -2 -0.25 I1 {outer}\n");
    let (panels, _) = drawn(&deck("0 2mA 1m"), "--engine ngspice --show b");
    assert!(panels[0].says("v1 (V)") && panels[0].says("i1 = 2 mA"));
    assert_eq!(panels[0].lines.len(), 3);
    for line in 0..3 {
        let curve = panels[0].curve(line, [false; 2]);
        assert_follows(&curve, |volts| volts + line as f64, 0.01);
    }
    let (panels, outcome) = drawn(&deck("0 201m 1m"), "--engine ngspice --show b");
    outcome.says("1 in 4");
    assert!(panels[0].lines.len() == 52 && panels[0].says("i1 = 201 mA"));
}

#[test]
fn noise_is_on_logarithmic_axes_and_an_operating_point_is_in_figures() {
    let divider = "t\nV1 in 0 dc 3 ac 1\nR1 in out 2k\nR2 out 0 2k\nC1 out 0 1u\n";
    let (panels, _) = drawn(&format!("{divider}.op\n"), "");
    assert!(panels[0].says("v(out) = 1.5 V") && panels[1].says("i(v1) = −750 µA"));
    if !has_program("ngspice") {
        return;
    }
    let deck = format!("{divider}.noise v(out) V1 dec 10 1 1Meg\n");
    let (panels, _) = drawn(&deck, "--engine ngspice --show onoise_spectrum");
    let thermal = 4.0 * 1.380649e-23 * 300.15 * 1e3;
    let exact = |hertz: f64| 0.5 * (thermal / (1.0 + (TAU * hertz * 1e-3).powi(2))).ln();
    let curve = panels[0].curve(0, [true; 2]).into_iter();
    assert_follows(
        &Vec::from_iter(curve.map(|(f, v)| (f, v.ln()))),
        exact,
        0.02,
    );
}

#[test]
fn a_png_from_the_library_has_its_line_where_the_svg_has() {
    let sandbox = Sandbox::new();
    let deck = Deck::from_text(format!("{RC}.save v(out)\n.tran 20u 5m\n"));
    let engine = EngineKind::Builtin.open(&EngineOptions::default()).unwrap();
    for name in ["a.PNG", "a.svg"] {
        simulate(&*engine, &deck, &sandbox.path(name)).unwrap();
    }
    let png = image::open(sandbox.path("a.PNG")).unwrap().into_rgb8();
    let line = &panels(&sandbox.read("a.svg"))[0].lines[0];
    assert!(line.len() > 200);
    for (x, y) in line {
        let [red, _, blue] = png[((x / 10.0) as u32, (y / 10.0) as u32)].0;
        assert!(red < 130 && blue > 170, "nothing at {x}, {y}");
    }
}

#[test]
fn of_an_array_the_middle_pixel_is_drawn_unless_nets_are_named() {
    let sandbox = Sandbox::new();
    sandbox.json("netlist five --set array.size=[7,5] --bench tran -o a.cir");
    let drawn = |flags: &str| {
        let result = sandbox.json(&format!("simulate a.cir -o a.svg {flags}"));
        let panels = panels(&sandbox.read("a.svg"));
        let lines: Vec<usize> = panels.iter().map(|panel| panel.lines.len()).collect();
        (result["plots"][0]["drawn"].clone(), lines)
    };
    let middle = ["in", "f000", "f090", "f180", "f270", "fzero"].map(|it| format!("v({it}_3_2)"));
    assert_eq!(drawn(""), (json!(middle), vec![1, 5]));
    assert_eq!(
        drawn("--show V(in_0_4) --show f180"),
        (json!(["v(in_0_4)", "v(f180_3_2)"]), vec![2])
    );
}

#[test]
fn a_title_and_a_net_name_are_text_and_never_markup() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.cir",
        "<b>R&D\u{1}\u{ffff}\nV1 a<i> 0 1\nR1 a<i> 0 1\n.tran 1 2\n",
    );
    sandbox.json("simulate a.cir -o a.svg");
    let svg = sandbox.read("a.svg");
    assert!(svg.contains("&lt;b&gt;R&amp;D") && svg.contains("v(a&lt;i&gt;)"));
    assert!(!svg.contains(['\u{1}', '\u{ffff}']) && !svg.contains("<image"));
}

#[test]
fn a_refusal_comes_before_the_work_and_leaves_every_file_as_it_was() {
    let sandbox = Sandbox::new();
    // Far longer than the time limit, if it ran.
    let deck = "t\nV1 input 0 sin(0 1 1Meg)\n.include part.svg\n.tran 20n 1\n";
    let files = [
        ("deck.png", deck),
        ("part.svg", "R1 input output 1k\nC1 output 0 1n\n"),
        ("old.png", "old"),
    ];
    for (name, contents) in files {
        sandbox.write(name, contents);
    }
    let run = |flags: &str| sandbox.run(&format!("simulate deck.png --time-limit 0.5 {flags}"));
    run("-o deck.png").exits(2).says("is an input");
    run("-o part.svg").exits(2).says("is an input");
    run("-o a.raw --show output").exits(2).says(".png");
    let misspelt = "-o old.png --show outptu";
    run(misspelt).exits(2).says("did you mean `output`?");
    run("-o old.png").exits(1).says("time limit");
    if has_program("ngspice") {
        let outcome = run(&format!("{misspelt} --engine ngspice"));
        outcome.exits(2).says("no `outptu`");
    }
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 3);
    assert!(files.iter().all(|(name, text)| sandbox.read(name) == *text));
}
