//! What a whole [`job`](crate::job) found, and its page: one HTML file that needs no other.

pub(crate) mod cell;
mod circuit_flow;
mod design;
mod evidence;
mod figures;
mod layout;
pub(crate) mod motion;
mod page;
pub(crate) mod pictures;
mod stages;
pub(crate) mod theory;

use std::fmt;

use serde::Serialize;

use crate::analysis::{Summary, describe_array};
use crate::silicon::Datasheet;
use crate::study::YieldReport;
use crate::verdict::{Judgement, Status};
use crate::verify::Verification;
use crate::{Chip, Spec, Warning, add_new};
pub use circuit_flow::{CircuitFlow, Components};
pub use figures::figures;
pub use layout::LaidOut;
pub use motion::Motion;
pub(crate) use motion::{Glimpse, History};
pub(crate) use page::embedded;
use page::{Cell, Page};
use theory::Sweep;

/// One line of the verdict.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// What was looked at, such as `Stability`.
    pub name: &'static str,
    /// Whether it passed; none if it is reported and not judged.
    pub pass: Option<bool>,
    /// What was found, and after a failure what to change.
    pub detail: String,
}

/// Everything that a job found. A part is absent if it was not run.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Whether no finding and no limit is a failure.
    pub pass: bool,
    /// The verdict in a line, as the terminal and the page give it.
    pub verdict: String,
    /// What each stage of the job found.
    pub findings: Vec<Finding>,
    /// Each limit that the spec states.
    pub limits: Vec<Judgement>,
    /// What may need attention.
    pub warnings: Vec<Warning>,
    /// Circuit values and stability.
    pub design: Option<Summary>,
    /// Theory against circuit against behavioural model.
    pub verification: Option<Verification>,
    /// What the sensor saw.
    pub motion: Option<Motion>,
    /// What the whole chip's netlist saw in a crop of the same clip. If none, a finding says why.
    pub circuit_flow: Option<CircuitFlow>,
    /// What its transistors do over the kit's corners.
    pub datasheet: Option<Datasheet>,
    /// How many mismatched chips meet the limits.
    #[serde(rename = "yield")]
    pub chip_yield: Option<YieldReport>,
    /// The mask, its sign-off and its parasitics.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layout: Option<LaidOut>,
    /// The files beside the page, each with what it holds.
    #[serde(skip)]
    pub(crate) files: Vec<(&'static str, String)>,
    #[serde(skip)]
    pub(crate) sweep: Option<Sweep>,
    #[serde(skip)]
    pub(crate) chip: Option<Chip>,
    #[serde(skip)]
    spec: Spec,
    #[serde(skip)]
    command: Option<String>,
}

impl Report {
    pub(crate) fn new(spec: &Spec, command: Option<String>) -> Self {
        Self {
            pass: true,
            verdict: String::new(),
            findings: Vec::new(),
            limits: Vec::new(),
            warnings: Vec::new(),
            design: None,
            verification: None,
            motion: None,
            circuit_flow: None,
            datasheet: None,
            chip_yield: None,
            layout: None,
            files: Vec::new(),
            sweep: None,
            chip: None,
            spec: spec.clone(),
            command,
        }
    }

    pub(crate) fn find(&mut self, name: &'static str, pass: Option<bool>, detail: String) {
        self.pass &= pass != Some(false);
        self.findings.push(Finding { name, pass, detail });
    }

    pub(crate) fn warn(&mut self, warnings: &[Warning]) {
        add_new(&mut self.warnings, warnings.to_vec());
    }

    pub(crate) fn advise(&mut self, message: impl Into<String>, remedy: &str) {
        self.warn(&[Warning::new(message, remedy)]);
    }

    /// The page, with its pictures inside it.
    pub fn to_html(&self) -> String {
        let mut page = Page::default();
        page.note(self.subject());
        let is_whole = self.limits.iter().all(|it| it.pass.is_some());
        let tone = Some(self.pass).filter(|&pass| !pass || is_whole);
        page.verdict(tone, &self.verdict, self.lines().map(verdict_row).collect());
        self.warnings
            .iter()
            .for_each(|warning| page.warning(warning));
        if let Some(motion) = &self.motion {
            motion::flow(&mut page, motion);
        }
        if let (Some(chip), Some(summary)) = (&self.chip, &self.design) {
            design::values(&mut page, chip, summary);
            if let Some(sweep) = &self.sweep {
                design::transfer(&mut page, chip, sweep);
            }
            design::stability(&mut page, summary);
        }
        if let Some(verification) = &self.verification {
            evidence::verification(&mut page, verification);
        }
        if let Some(motion) = &self.motion {
            stages::stages(&mut page, motion, self.chip.as_ref());
            if let Some(flow) = &self.circuit_flow {
                circuit_flow::section(&mut page, flow, motion);
            }
        }
        if let Some(sheet) = &self.datasheet {
            evidence::datasheet(&mut page, sheet);
        }
        if let Some(batch) = &self.chip_yield {
            evidence::chip_yield(&mut page, batch);
        }
        if let Some(laid_out) = &self.layout {
            layout::section(&mut page, laid_out);
        }
        self.provenance(&mut page);
        page.finish(&format!("Design report: {}", self.spec.name()))
    }

    fn subject(&self) -> String {
        let subject = match &self.chip {
            Some(chip) => {
                let cell = format!("{:?}", chip.circuit().cell).to_lowercase();
                let array = chip.array();
                let size = self.motion.as_ref().map(|motion| motion.size);
                let other = size.filter(|&size| size != [array.columns, array.rows]);
                let flow = other.map_or(String::new(), |[columns, rows]| {
                    format!(". Its flow is that of the same design at {columns} x {rows}")
                });
                format!(
                    "A lattice sensor of {cell} cells: {}{flow}",
                    describe_array(array)
                )
            }
            None => format!(
                "The comparison model {}, which has no circuit",
                self.spec.model()
            ),
        };
        format!("{subject}. Calculated and simulated; never built.")
    }

    /// Gives the verdict, once all is measured.
    pub(crate) fn conclude(&mut self) {
        self.pass &= self.limits.iter().all(|it| it.pass != Some(false));
        self.verdict = self.headline();
    }

    fn headline(&self) -> String {
        let keys = |status: Status| {
            let limits = self.limits.iter().filter(move |it| it.status == status);
            limits.map(Judgement::key)
        };
        let failures = self.findings.iter().filter(|one| one.pass == Some(false));
        let failed = failures.map(|one| one.name.to_lowercase());
        let failed = Vec::from_iter(failed.chain(keys(Status::Missed))).join(", ");
        let unjudged = Vec::from_iter(keys(Status::NotJudged)).join(", ");
        let warnings = match self.warnings.len() {
            0 => String::new(),
            1 => ", with 1 warning".into(),
            count => format!(", with {count} warnings"),
        };
        if !failed.is_empty() {
            format!("Fail: {failed}")
        } else if !self.pass {
            format!("No pass; not judged: {unjudged}")
        } else if !unjudged.is_empty() {
            format!("Nothing failed{warnings}; not judged: {unjudged}")
        } else if self.findings.iter().any(|one| one.pass.is_some()) {
            format!("Pass{warnings}")
        } else {
            "Done; there was nothing to judge".into()
        }
    }

    /// The findings and then the limits, each as a mark, a name and a sentence.
    fn lines(&self) -> impl Iterator<Item = (Option<bool>, String, String)> {
        let finding = |it: &Finding| (it.pass, it.name.into(), it.detail.clone());
        let limit = |it: &Judgement| {
            let mark = it.pass.filter(|_| it.status != Status::NotJudged);
            (mark, it.key(), it.outcome())
        };
        (self.findings.iter().map(finding)).chain(self.limits.iter().map(limit))
    }

    fn provenance(&self, page: &mut Page) {
        page.section("Spec and command");
        page.paragraph(format!("Made by kinetina {}.", env!("CARGO_PKG_VERSION")));
        if let Some(command) = &self.command {
            page.code("command", command);
        }
        page.paragraph("The spec, with every override written in:");
        page.code("spec", &self.spec.to_commented_toml());
        let row = |(name, content): &(&str, String)| vec![Cell::from(*name), content.into()];
        page.table(&["Beside this page", "Holds"], self.files.iter().map(row));
    }
}

fn verdict_row((pass, name, detail): (Option<bool>, String, String)) -> Vec<Cell> {
    vec![
        pass.map_or(Cell::from(""), Cell::Mark),
        name.into(),
        detail.into(),
    ]
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (pass, name, detail) in self.lines() {
            let mark = pass.map_or("", |pass| if pass { "pass" } else { "FAIL" });
            writeln!(f, "{mark:6}{name:13} {detail}")?;
        }
        writeln!(f, "{}.", self.verdict)
    }
}
