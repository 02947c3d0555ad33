//! The plots in ngspice's raw file.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use super::input::{is_ours, unescaped};
use crate::engine::raw::RawReader;
use crate::engine::{Analysis, Header, Sink, Values};
use crate::progress::check_interrupt;
use crate::{Error, Result};

pub(super) struct Plot {
    /// As the user is to see it.
    pub header: Header,
    /// Where its last point is.
    pub end: Option<f64>,
    /// Which of the file's vectors the header has.
    columns: Vec<usize>,
    offset: u64,
}

pub(super) struct Plots {
    pub all: Vec<Plot>,
    reader: RawReader<BufReader<File>>,
}

impl Plots {
    /// Fails unless the file is whole and its values are finite.
    pub fn survey(path: &Path) -> Result<Self> {
        let mut reader = RawReader::open(path)?;
        let mut all = Vec::new();
        while let (offset, Some(header)) = (reader.position()?, reader.next_plot()?) {
            // Noise referred to an input that does not reach the output is rightly infinite.
            let is_noise = matches!(header.analysis(), Analysis::Noise | Analysis::NoiseTotal);
            let mut end = None;
            while let Some((at, values)) = reader.next_point()? {
                check_interrupt()?;
                if !is_noise && !values.are_finite() {
                    return Err(Error::input(format!("a value at {at:e} is not finite")));
                }
                end = Some(at);
            }
            let vectors = header.vectors().iter().enumerate();
            let vectors = vectors.filter(|(_, name)| !is_ours(name));
            let (columns, names) = vectors.map(|(at, name)| (at, unescaped(name))).unzip();
            all.push(Plot {
                header: Header::new(header.name(), header.scale(), names, header.is_complex()),
                end,
                columns,
                offset,
            });
        }
        Ok(Self { all, reader })
    }

    /// Puts them in the order of these beginnings of their names. ngspice runs analyses kind by
    /// kind, and those of one kind from the last to the first.
    pub fn sort(&mut self, names: &[&str]) {
        let mut left = std::mem::take(&mut self.all);
        for name in names {
            let is_named = |plot: &Plot| plot.header.name().to_lowercase().starts_with(name);
            let Some(at) = left.iter().rposition(is_named) else {
                continue;
            };
            let is_total = |plot: &Plot| plot.header.analysis() == Analysis::NoiseTotal;
            let has_total = left[at].header.analysis() == Analysis::Noise
                && left.get(at + 1).is_some_and(is_total);
            self.all
                .extend(left.drain(at..=at + usize::from(has_total)));
        }
        self.all.append(&mut left);
    }

    pub fn stream(mut self, sink: &mut dyn Sink) -> Result<()> {
        let (mut real, mut complex) = (Vec::new(), Vec::new());
        for plot in &self.all {
            self.reader.seek(plot.offset)?;
            self.reader.next_plot()?;
            sink.begin(&plot.header)?;
            while let Some((at, values)) = self.reader.next_point()? {
                check_interrupt()?;
                let kept = match values {
                    Values::Real(all) => Values::Real(select(all, &plot.columns, &mut real)),
                    Values::Complex(all) => {
                        Values::Complex(select(all, &plot.columns, &mut complex))
                    }
                };
                sink.point(at, kept)?;
            }
        }
        Ok(())
    }
}

fn select<'a, T: Copy>(all: &[T], columns: &[usize], kept: &'a mut Vec<T>) -> &'a [T] {
    kept.clear();
    kept.extend(columns.iter().map(|&column| all[column]));
    kept
}
