//! The report's sections on the circuit: values, transfer functions and stability.

use super::cell::Drawing;
use super::page::{Cell, Figure, Layout, Page};
use super::theory::{self, Sweep, principal_filters};
use crate::Chip;
use crate::analysis::{FilterSummary, Summary};
use crate::design::Bank;
use crate::design::stages::Readout;
use crate::spec::units::{Seconds, with_prefix};
use crate::table::significant;

fn brief(value: f64) -> String {
    significant(value, 4)
}

pub(super) fn values(page: &mut Page, chip: &Chip, summary: &Summary) {
    page.section("Values");
    page.path(&signal_path(chip));
    let circuit = chip.circuit();
    page.paragraph(format!(
        "A frame lasts {}. Signals swing by {} about {}.",
        circuit.frame, circuit.swing, summary.common_mode
    ));
    page.table(
        &[
            "Bank",
            "ΔBx (cycles/pixel)",
            "ΔBt",
            "v0",
            "ΔV (pixels/frame)",
            "H0",
        ],
        (1..).zip(chip.banks()).map(|(number, bank)| {
            let (tuning, frame) = (bank.filters()[0].tuning(), circuit.frame.0);
            let mut speed = format!("{} pixels/frame", brief(bank.speed()));
            speed += &match chip.footprint() {
                Some(pitch) => format!(" ({})", with_prefix(bank.speed() * pitch.0 / frame, "m/s")),
                None => format!(" ({} pixels/s)", brief(bank.speed() / frame)),
            };
            let hertz = with_prefix(tuning.dbt / frame, "Hz");
            let dbt = format!("{} cycles/frame ({hertz})", brief(tuning.dbt));
            let [dbx, dv, gain] = [tuning.dbx, tuning.dv(), tuning.dc_gain].map(brief);
            [brief(number.into()), dbx, dbt, speed, dv, gain]
                .map(Cell::from)
                .into()
        }),
    );
    let gains = summary.gain_names();
    let headings = [&["Filter", "α", "τ (frames)"], gains, &["r", "R", "C"]].concat();
    let row = |it: &FilterSummary| it.value_cells().into_iter().map(Cell::from).collect();
    page.table(&headings, summary.lattices().map(row));
    parts(page, chip);
    cell(page, chip);
}

fn sheets(gammas: &[f64]) -> String {
    let gammas: Vec<String> = gammas.iter().copied().map(brief).collect();
    match gammas.is_empty() {
        true => "none".into(),
        false => format!("γ = {}", gammas.join(", ")),
    }
}

fn signal_path(chip: &Chip) -> Vec<(&'static str, String)> {
    let of_banks = |describe: &dyn Fn(&Bank) -> String| {
        let lines: Vec<String> = chip.banks().iter().map(describe).collect();
        lines.join("\nsecond bank: ")
    };
    let lag = |what: &str, tau: f64| match tau > 0.0 {
        true => format!("{what} τ = {}", Seconds(tau * chip.circuit().frame.0)),
        false => String::new(),
    };
    let retina = of_banks(&|Bank { retina, .. }| {
        let leak = match retina.horizontal_leak {
            0.0 => String::new(),
            leak => format!(", β = {}", brief(leak)),
        };
        format!(
            "photoreceptors {}{}; horizontal cells {}{leak}{}{}",
            sheets(&retina.photoreceptors),
            lag(",", retina.photoreceptor_tau),
            sheets(retina.horizontal.as_slice()),
            lag(",", retina.horizontal_tau),
            lag("; the gain adapts with", retina.gain_tau.unwrap_or(0.0)),
        )
    });
    let filters = of_banks(&|bank| match bank.reference() {
        Some(_) => format!("{} and a reference sheet", bank.filters().len()),
        None => format!("{} a pixel", bank.filters().len()),
    });
    let mut path = vec![("Retina", retina), ("Filters", filters)];
    if let Some(logarithm) = chip.logarithm() {
        let surround = sheets(&logarithm.surround);
        path.insert(
            0,
            ("Receptors", format!("logarithmic; surround {surround}")),
        );
    }
    if chip.filters().count() == 1 {
        return path;
    }
    let (squared, readout) = match chip.readout() {
        Readout::Published(_) => ("output", "Torralba and Hérault's"),
        Readout::Null(_) => ("difference from the reference", "the null read-out (ours)"),
    };
    path.push(("Squarers", format!("each filter's {squared}")));
    path.push(("Pooling", of_banks(&|bank| sheets(&bank.pooling))));
    path.push(("Read-out", readout.into()));
    let Readout::Null(readout) = chip.readout() else {
        return path;
    };
    if readout.fill.is_some() {
        path.push(("Fill-in", "resistive sheets with fuses (ours)".into()));
    }
    if readout.pyramid.is_some() {
        let remark = "needs frame memory, so this is no focal-plane chip";
        path.insert(0, ("Pyramid", remark.into()));
    }
    path
}

fn parts(page: &mut Page, chip: &Chip) {
    let parts = chip.parts();
    let counts = [
        ("Filter nodes", parts.filters),
        ("Reference nodes", parts.reference_sheets),
        ("Their transconductors", parts.transconductors),
        ("Capacitors", parts.capacitors + parts.hold_capacitors),
        (
            "Resistive sheets",
            parts.resistive_sheets + parts.fill_sheets,
        ),
        ("Squarers", parts.squarers),
        ("Fuses", parts.fuses),
    ];
    let present = counts.into_iter().filter(|&(_, count)| count > 0);
    let (names, cells): (Vec<_>, Vec<_>) = present
        .map(|(name, count)| (name, Cell::from(count.to_string())))
        .unzip();
    page.heading("Components in one pixel");
    page.table(&names, [cells]);
}

fn cell(page: &mut Page, chip: &Chip) {
    let filter = &chip.banks()[0].filters()[0];
    page.heading(&format!("One node of the filter {}", filter.name));
    let caption = chip.circuit().cell.kind().caption;
    page.drawing(&Drawing::of(chip, filter), caption);
}

pub(super) fn transfer(page: &mut Page, chip: &Chip, sweep: &Sweep) {
    page.section("Transfer functions");
    page.paragraph(format!(
        "Lines are the exact H. Points are the netlist, closed into a ring and driven by one wave \
         in the {} engine.",
        sweep.engine
    ));
    page.figures(
        Layout::Pair,
        sweep.charts().map(|chart| Figure::of(&chart, "")),
    );
    for bank in chip.banks() {
        let map = theory::gain_map(bank, principal_filters(bank)[0]);
        let figures = [
            Figure::of(
                &map,
                "Theory. A pattern at the tuned velocity lies on the dashed line.",
            ),
            match bank.reference() {
                Some(reference) => Figure::of(
                    &theory::null_chart(bank, reference),
                    "Theory. A filter equals the reference where the motion is that of its tuning.",
                ),
                None => Figure::of(
                    &theory::energy_chart(bank),
                    "Theory, along the first filter's direction.",
                ),
            },
        ];
        page.figures(Layout::Pair, figures);
    }
}

pub(super) fn stability(page: &mut Page, summary: &Summary) {
    page.section("Stability");
    let margin = match summary.array.is_line {
        true => "2 + 1/α − |a + b|",
        false => "4 + 1/α − |ax + bx| − |ay + by|",
    };
    page.paragraph(format!(
        "A filter is stable when the endless lattice's margin, {margin}, is positive and this \
         array's slowest pole is negative. Growth is the most that a disturbance is amplified on \
         its way across the array; it is reported, and not judged."
    ));
    let figures = |filter: &FilterSummary| {
        let stability = &filter.stability;
        let decay = match -summary.circuit.frame.0 / stability.slowest_pole {
            seconds if seconds > 0.0 => Seconds(seconds).to_string(),
            _ => "-".into(),
        };
        let [margin, pole] = [stability.margin, stability.slowest_pole].map(brief);
        (
            [margin, pole, decay, filter.growth_cell()],
            stability.stable,
        )
    };
    // Filters with the same figures share a row.
    let mut alike: Vec<(String, _)> = Vec::new();
    for filter in summary.lattices() {
        let own = figures(filter);
        match alike.iter_mut().find(|(_, theirs)| *theirs == own) {
            Some((names, _)) => *names += &format!(", {}", filter.name),
            None => alike.push((filter.name.clone(), own)),
        }
    }
    let row = |(names, (cells, is_stable)): (String, ([String; 4], bool))| {
        let texts = [names].into_iter().chain(cells).map(Cell::from);
        texts.chain([Cell::Mark(is_stable)]).collect()
    };
    let headings = [
        "Filters",
        "Margin",
        "Slowest pole (per frame)",
        "Time constant",
        "Growth",
        "Stable",
    ];
    page.table(&headings, alike.into_iter().map(row));
}
