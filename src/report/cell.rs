//! A schematic of one node of a filter, with its values, as SVG.

use std::fmt;

use super::page::escape;
use crate::Chip;
use crate::design::Filter;
use crate::spec::units::with_prefix;
use crate::table::significant;

const ROW: usize = 62;
const TOP: usize = 38;
/// Where the branches join the node.
const BUS: usize = 470;

/// What feeds the node from one source.
struct Branch {
    source: &'static str,
    /// The name and value of the gain; none from the input.
    gain: Option<(String, f64)>,
}

/// Every branch is a row, and the rows meet at the node.
pub(crate) struct Drawing {
    shapes: String,
    rows: usize,
}

impl Drawing {
    pub(crate) fn of(chip: &Chip, filter: &Filter) -> Self {
        let mut drawing = Self {
            shapes: String::new(),
            rows: 0,
        };
        let (r, lateral) = (chip.r_input(filter), chip.r_lateral(filter));
        let is_resistive = chip.circuit().cell.kind().has_resistors;
        for branch in branches(filter) {
            let y = drawing.start_row(branch.source);
            match (is_resistive, branch.gain) {
                (true, None) => drawing.resistor(y, 120, &format!("r = {r}")),
                (true, Some((name, gain))) => {
                    drawing.gain(y, &format!("{name} = {}", significant(gain, 4)));
                    drawing.resistor(y, 225, &format!("R = {lateral}"));
                }
                (false, None) => drawing.transconductor(y, "g", 1.0 / r.0),
                (false, Some((name, gain))) => {
                    drawing.transconductor(y, &format!("g α {name}"), gain / lateral.0);
                }
            }
        }
        let leak = filter.leak();
        if !is_resistive && leak.abs() > 1e-9 {
            let y = drawing.start_row("signal ground");
            drawing.transconductor(y, "g (1/H0 − 1)", leak / r.0);
        }
        drawing.node(&format!("C = {}", chip.circuit().capacitance));
        drawing
    }

    fn path(&mut self, data: String) {
        self.shapes += &format!("<path d=\"{data}\"/>\n");
    }

    fn text(&mut self, x: usize, y: usize, anchor: &str, text: &str) {
        self.shapes += &format!(
            "<text x=\"{x}\" y=\"{y}\" text-anchor=\"{anchor}\" fill=\"#212934\" stroke=\"none\">{}</text>\n",
            escape(text)
        );
    }

    fn dot(&mut self, x: usize, y: usize, fill: &str) {
        self.shapes += &format!("<circle cx=\"{x}\" cy=\"{y}\" r=\"3\" fill=\"{fill}\"/>\n");
    }

    fn start_row(&mut self, source: &str) -> usize {
        let y = TOP + ROW * self.rows;
        self.rows += 1;
        self.text(107, y + 5, "end", source);
        self.dot(117, y, "none");
        y
    }

    fn gain(&mut self, y: usize, label: &str) {
        self.path(format!("M120 {y} H190 m0 -14 l35 14 l-35 14 z"));
        self.text(205, y - 20, "middle", label);
    }

    fn resistor(&mut self, y: usize, from: usize, label: &str) {
        let zigzag = "l5 -8 l10 16 l10 -16 l10 16 l10 -16 l10 16 l5 -8";
        self.path(format!("M{from} {y} H320 {zigzag} H{BUS}"));
        self.text(350, y - 16, "middle", label);
    }

    /// Its inverting input is tied to its output.
    fn transconductor(&mut self, y: usize, name: &str, siemens: f64) {
        self.path(format!("M120 {y} H180 m0 -11 l44 13 v14 l-44 13 z"));
        self.path(format!("M224 {} H250 v-9 H{BUS}", y + 9));
        self.path(format!("M180 {} h-16 v18 H250 v-27", y + 18));
        self.dot(250, y + 9, "#006bb3");
        self.text(189, y + 6, "middle", "+");
        self.text(189, y + 22, "middle", "−");
        let label = format!("{name} = {}", with_prefix(siemens, "S"));
        self.text(262, y - 9, "start", &label);
    }

    fn node(&mut self, capacitor: &str) {
        let (middle, last) = (TOP + ROW * (self.rows / 2), TOP + ROW * (self.rows - 1));
        self.path(format!("M{BUS} {TOP} V{last} M{BUS} {middle} h167"));
        for row in 1..self.rows - 1 {
            self.dot(BUS, TOP + ROW * row, "#006bb3");
        }
        let (plates, ground) = (
            "m-17 0 h34 m-34 9 h34 m-17 0",
            "m-14 0 h28 m-23 6 h18 m-13 6 h8",
        );
        self.path(format!("M{} {middle} v28 {plates} v24 {ground}", BUS + 70));
        self.dot(BUS + 70, middle, "#006bb3");
        self.dot(BUS + 170, middle, "none");
        self.text(BUS + 95, middle + 38, "start", capacitor);
        self.text(BUS + 180, middle + 5, "start", "output s");
    }
}

fn branches(filter: &Filter) -> Vec<Branch> {
    let mut branches = vec![Branch {
        source: "input e",
        gain: None,
    }];
    let axes = [
        ("x", ["s at x − 1", "s at x + 1"]),
        ("y", ["s at y − 1", "s at y + 1"]),
    ];
    for (gains, (axis, sources)) in filter.axes().zip(axes) {
        let axis = if filter.y.is_some() { axis } else { "" };
        for (source, (name, gain)) in sources.into_iter().zip([("a", gains.a), ("b", gains.b)]) {
            let gain = Some((format!("{name}{axis}"), gain));
            branches.push(Branch { source, gain });
        }
    }
    branches
}

impl fmt::Display for Drawing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let height = TOP + ROW * self.rows - 18;
        writeln!(
            f,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" width=\"730\" viewBox=\"0 0 730 {height}\" \
             font-family=\"sans-serif\" font-size=\"14\" fill=\"none\" stroke=\"#006bb3\" \
             stroke-width=\"1.6\" stroke-linejoin=\"round\">\n<title>One node of a filter</title>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\" stroke=\"none\"/>\n{}</svg>",
            self.shapes
        )
    }
}
