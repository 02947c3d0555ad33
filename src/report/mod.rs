//! What a whole [`job`](crate::job) found, and its page: one HTML file that needs no other.

pub(crate) mod cell;
mod design;
mod evidence;
mod figures;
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
use crate::verify::Verification;
use crate::{Chip, Spec, Warning, add_new};
pub use figures::figures;
pub use motion::Motion;
pub(crate) use motion::{Glimpse, History};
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
    /// Whether no finding is a failure.
    pub pass: bool,
    /// The verdict, line by line.
    pub findings: Vec<Finding>,
    /// What may need attention.
    pub warnings: Vec<Warning>,
    /// Circuit values and stability.
    pub design: Option<Summary>,
    /// Theory against circuit against behavioural model.
    pub verification: Option<Verification>,
    /// What the sensor saw.
    pub motion: Option<Motion>,
    /// What its transistors do over the kit's corners.
    pub datasheet: Option<Datasheet>,
    /// How many mismatched chips meet the limits.
    #[serde(rename = "yield")]
    pub chip_yield: Option<YieldReport>,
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
            findings: Vec::new(),
            warnings: Vec::new(),
            design: None,
            verification: None,
            motion: None,
            datasheet: None,
            chip_yield: None,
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
        page.verdict(
            self.pass,
            &self.headline(),
            self.findings.iter().map(verdict_row).collect(),
        );
        self.warnings
            .iter()
            .for_each(|warning| page.warning(warning));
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
            motion::flow(&mut page, motion);
        }
        if let Some(sheet) = &self.datasheet {
            evidence::datasheet(&mut page, sheet);
        }
        if let Some(batch) = &self.chip_yield {
            evidence::chip_yield(&mut page, batch);
        }
        self.provenance(&mut page);
        page.finish(&format!("Design report: {}", self.spec.name()))
    }

    fn subject(&self) -> String {
        let subject = match &self.chip {
            Some(chip) => {
                let cell = format!("{:?}", chip.circuit().cell).to_lowercase();
                format!(
                    "A lattice sensor of {cell} cells: {}",
                    describe_array(chip.array())
                )
            }
            None => format!(
                "The comparison model {}, which has no circuit",
                self.spec.model()
            ),
        };
        format!("{subject}. Calculated and simulated; never built.")
    }

    fn headline(&self) -> String {
        let failures = self.findings.iter().filter(|one| one.pass == Some(false));
        let failed: Vec<String> = failures.map(|one| one.name.to_lowercase()).collect();
        if !failed.is_empty() {
            return format!("Fail: {}", failed.join(", "));
        }
        match (
            self.findings.iter().any(|one| one.pass.is_some()),
            self.warnings.len(),
        ) {
            (false, _) => "Done; there was nothing to judge".into(),
            (true, 0) => "Pass".into(),
            (true, 1) => "Pass, with 1 warning".into(),
            (true, count) => format!("Pass, with {count} warnings"),
        }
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

fn verdict_row(finding: &Finding) -> Vec<Cell> {
    let mark = finding.pass.map_or(Cell::from(""), Cell::Mark);
    vec![mark, finding.name.into(), finding.detail.as_str().into()]
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Finding { name, pass, detail } in &self.findings {
            let mark = pass.map_or("", |pass| if pass { "pass" } else { "FAIL" });
            writeln!(f, "{mark:6}{name:14}{detail}")?;
        }
        writeln!(f, "{}.", self.headline())
    }
}
