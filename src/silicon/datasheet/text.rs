//! A datasheet for people to read.

use std::fmt;

use super::{Check, Datasheet, Operating, Peer};
use crate::plot::Chart;
use crate::spec::units::{SquareMetres, Volts, with_prefix};
use crate::table::{significant, write_table};

pub(in crate::silicon) fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// To three digits, which is as many as any figure here deserves.
pub(in crate::silicon) fn quantity(value: f64, unit: &str) -> String {
    with_prefix(significant(value, 3).parse().unwrap_or(value), unit)
}

impl Operating {
    /// Its conditions in a few words, such as `ss, 85 °C, 1.8 V`.
    pub fn label(&self) -> String {
        let label = format!("{}, {} °C, {}", self.corner, self.temperature, self.supply);
        let capacitor = 100.0 * (self.capacitor - 1.0);
        match (self.capacitor != 1.0, self.trim != 1.0) {
            (false, _) => label,
            (true, false) => format!("{label}, C {capacitor:+.0}%"),
            (true, true) => format!("{label}, C {capacitor:+.0}% trimmed"),
        }
    }

    fn row(&self) -> Vec<String> {
        vec![
            self.label() + if self.judged { "" } else { " *" },
            significant(self.dbx, 3),
            significant(self.dbt, 3),
            significant(self.v0, 3),
            percent(self.h_error),
            quantity(self.linear_range.0, "V"),
            quantity(self.noise.0, "V"),
            quantity(self.offset.0, "V"),
            quantity(self.latency.0, "s"),
            quantity(self.power.0, "W"),
        ]
    }
}

impl Check {
    /// One of its values, with its unit.
    pub fn show(&self, value: f64) -> String {
        match self.name.as_str() {
            "h_error" => percent(value),
            "latency" => quantity(value, "s"),
            "power" => quantity(value, "W"),
            "area" => SquareMetres(value).to_string(),
            _ => quantity(value, "V"),
        }
    }

    /// Its name, its typical and worst values, where it is worst, and its limit.
    pub(crate) fn cells(&self) -> Vec<String> {
        let [typical, worst] = [self.typical, self.worst].map(|value| self.show(value));
        let limit = self.limit.map_or("none".into(), |limit| self.show(limit));
        vec![
            self.name.clone(),
            typical,
            worst,
            self.worst_at.clone(),
            limit,
        ]
    }

    fn row(&self) -> Vec<String> {
        let verdict = |pass| if pass { "pass" } else { "FAIL" };
        [self.cells(), vec![self.pass.map_or("", verdict).into()]].concat()
    }
}

impl Datasheet {
    /// A PNG of the error in H against temperature, with a line for each corner.
    pub fn plot(&self) -> Vec<u8> {
        let typical = &self.conditions[0];
        let is_nominal = |it: &&Operating| it.supply == typical.supply && it.capacitor == 1.0;
        let nominal: Vec<&Operating> = self.conditions.iter().filter(is_nominal).collect();
        let title = format!("The error in H in {}, simulated", self.kit);
        let mut chart = Chart::new(&title, "temperature (°C)", "largest |H - exact| (%)");
        for corner in nominal.chunk_by(|a, b| a.corner == b.corner) {
            let mut points: Vec<_> = corner
                .iter()
                .map(|it| (it.temperature, 100.0 * it.h_error))
                .collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            chart = chart.line(&corner[0].corner, points).marked();
        }
        match self.checks[0].limit {
            Some(limit) => chart.y_limit("limit", 100.0 * limit).png(),
            None => chart.png(),
        }
    }

    fn write_cell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (cell, volts) = (&self.cell, |volts: Volts| quantity(volts.0, "V"));
        let headings = ["gm", "offset", "saturation", "noise", "residue", "squarer"];
        let row = vec![
            percent(cell.gm.0),
            volts(cell.offset),
            volts(cell.saturation),
            volts(cell.noise),
            volts(cell.residue),
            percent(cell.squarer.0),
        ];
        let error = percent(self.model_error);
        writeln!(
            f,
            "\nThe cell, as [mismatch] takes it; within {error} rms of the transistors on a moving scene"
        )?;
        write_table(f, &headings, [row])?;
        let hot = self.hot_residue.map(volts);
        let hottest = self
            .conditions
            .iter()
            .map(|it| it.temperature)
            .fold(f64::MIN, f64::max);
        hot.map_or(Ok(()), |hot| {
            writeln!(f, "At {hottest} °C the residue is {hot}.")
        })
    }
}

impl fmt::Display for Datasheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "Simulated in ngspice with the kit {}; never built.\n",
            self.kit
        )?;
        let headings = [
            "conditions",
            "ΔBx",
            "ΔBt",
            "v0",
            "H error",
            "linear",
            "noise",
            "offset",
            "latency",
            "power",
        ];
        write_table(f, &headings, self.conditions.iter().map(Operating::row))?;
        if self.conditions.iter().any(|it| !it.judged) {
            writeln!(
                f,
                "* Before its biases are trimmed, so not judged; process.trim = false judges it."
            )?;
        }
        writeln!(f)?;
        let headings = ["figure", "typical", "worst", "at", "limit", ""];
        write_table(f, &headings, self.checks.iter().map(Check::row))?;
        for limit in &self.not_judged {
            writeln!(f, "{limit}")?;
        }
        self.write_cell(f)?;
        if let Some(trial) = &self.trial {
            write!(f, "\n{trial}")?;
        }
        if let Some(chip) = &self.chip {
            write!(f, "\n{chip}")?;
        }
        writeln!(f)?;
        let power = quantity(self.conditions[0].power.0, "W");
        let mut chips = vec![vec!["this design".into(), power, "simulated".into()]];
        for Peer { name, power, basis } in &self.peers {
            chips.push(vec![name.clone(), power.to_string(), basis.clone()]);
        }
        write_table(f, &["chip", "power a pixel", ""], chips)?;
        let (transistors, behavioural) = (self.transistors, self.behavioural.join(", "));
        let extent = match self.chip {
            Some(_) => "; the power has its fraction of the biases' and the scanner's",
            None => ", from light to pooled energy",
        };
        writeln!(
            f,
            "\nPower and area are for one pixel's {transistors} transistors{extent}."
        )?;
        let source = if self.laid_out {
            "the layout's"
        } else {
            "an estimate from the devices"
        };
        writeln!(f, "The pixel's area is {source}.")?;
        writeln!(f, "Behavioural, and not counted: {behavioural}.")
    }
}
