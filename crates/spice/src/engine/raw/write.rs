//! Writes a binary raw file as its points arrive.

use std::io::{self, Seek, SeekFrom, Write};

use crate::engine::{Header, Values};

/// The plot being written, whose count of points is filled in when it ends.
struct OpenPlot {
    count_position: u64,
    points: usize,
    has_scale: bool,
}

pub(in crate::engine) struct RawWriter<W> {
    file: W,
    title: String,
    engine: String,
    plot: Option<OpenPlot>,
    row: Vec<[u8; 8]>,
}

impl<W: Write + Seek> RawWriter<W> {
    pub fn new(file: W, title: &str, engine: &str) -> Self {
        // ngspice reads a header's lines into 512 bytes.
        let printable = title.chars().filter(|c| !c.is_control());
        // It becomes part of a command.
        let word = engine
            .chars()
            .filter(|&c| c.is_ascii_alphanumeric() || "-_".contains(c));
        Self {
            file,
            title: printable.take(120).collect(),
            engine: word.take(120).collect(),
            plot: None,
            row: Vec::new(),
        }
    }

    pub fn begin(&mut self, header: &Header) -> io::Result<()> {
        self.end_plot()?;
        let vectors = header.vectors().iter().map(String::as_str);
        let names = header.scale().into_iter().chain(vectors);
        let flags = if header.is_complex() {
            "complex"
        } else {
            "real"
        };
        // No date, so that the same deck gives the same file.
        writeln!(self.file, "Title: {}\nDate: not recorded", self.title)?;
        writeln!(self.file, "Plotname: {}", header.name())?;
        // spicelib tells the layout by the simulator that this line names, and ngspice runs the
        // line as a command, so it is one that only prints.
        writeln!(
            self.file,
            "Command: echo kinetina wrote this in the format of ngspice with the engine {}",
            self.engine
        )?;
        writeln!(self.file, "Flags: {flags}")?;
        write!(
            self.file,
            "No. Variables: {}\nNo. Points: ",
            names.clone().count()
        )?;
        self.plot = Some(OpenPlot {
            count_position: self.file.stream_position()?,
            points: 0,
            has_scale: header.scale().is_some(),
        });
        writeln!(self.file, "{:<12}\nVariables:", 0)?;
        for (index, name) in names.enumerate() {
            writeln!(self.file, "\t{index}\t{name}\t{}", quantity(name))?;
        }
        writeln!(self.file, "Binary:")
    }

    pub fn point(&mut self, at: f64, values: Values<'_>) -> io::Result<()> {
        let plot = self.plot.as_mut();
        let plot = plot.ok_or_else(|| io::Error::other("a point came before its plot began"))?;
        plot.points += 1;
        let scale = plot.has_scale.then_some(at);
        self.row.clear();
        match values {
            Values::Real(values) => {
                self.row.extend(scale.map(f64::to_le_bytes));
                self.row
                    .extend(values.iter().map(|value| value.to_le_bytes()));
            }
            Values::Complex(values) => {
                let all = scale
                    .map(Into::into)
                    .into_iter()
                    .chain(values.iter().copied());
                self.row
                    .extend(all.flat_map(|value| [value.re, value.im].map(f64::to_le_bytes)));
            }
        }
        self.file.write_all(self.row.as_flattened())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.end_plot()?;
        self.file.flush()
    }

    fn end_plot(&mut self) -> io::Result<()> {
        if let Some(plot) = self.plot.take() {
            self.file.seek(SeekFrom::Start(plot.count_position))?;
            write!(self.file, "{}", plot.points)?;
            self.file.seek(SeekFrom::End(0))?;
        }
        Ok(())
    }
}

/// SPICE's word for what a vector measures.
fn quantity(name: &str) -> &str {
    match name {
        "time" | "frequency" => name,
        _ if name.starts_with("v(") => "voltage",
        _ if name.starts_with("i(") => "current",
        _ => "notype",
    }
}
