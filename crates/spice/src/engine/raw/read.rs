//! Reads a raw file a point at a time. Nothing is allocated on the word of its header.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use num_complex::Complex64;

use crate::engine::{Analysis, Header, Values};
use crate::{Error, Result};

const MAX_LINE_BYTES: u64 = 1 << 20;

/// How the points of a plot are stored.
#[derive(Debug, Default, Clone, Copy)]
struct Layout {
    variables: usize,
    points: usize,
    complex: bool,
    binary: bool,
    has_scale: bool,
}

pub(in crate::engine) struct RawReader<R> {
    input: R,
    layout: Layout,
    plots_read: usize,
    points_read: usize,
    bytes: Vec<u8>,
    numbers: Vec<f64>,
    pairs: Vec<Complex64>,
}

fn unreadable(cause: io::Error) -> Error {
    Error::input(format!("cannot read it: {cause}"))
}

impl RawReader<BufReader<File>> {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::io("read", path, cause))?;
        Ok(Self::new(BufReader::with_capacity(1 << 16, file)))
    }

    pub fn position(&mut self) -> Result<u64> {
        self.input.stream_position().map_err(unreadable)
    }

    /// Goes to a [`position`](Self::position) at which a plot began.
    pub fn seek(&mut self, position: u64) -> Result<()> {
        let moved = self.input.seek(SeekFrom::Start(position));
        moved.map(drop).map_err(unreadable)
    }
}

impl<R: BufRead> RawReader<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            layout: Layout::default(),
            plots_read: 0,
            points_read: 0,
            bytes: Vec::new(),
            numbers: Vec::new(),
            pairs: Vec::new(),
        }
    }

    /// The next plot's header, once every point of the one before has been read.
    pub fn next_plot(&mut self) -> Result<Option<Header>> {
        let (mut name, mut names) = (None, Vec::new());
        let (mut variables, mut points, mut complex) = (None, None, false);
        let mut started = false;
        let binary = loop {
            let Some(line) = self.line()? else {
                return match (started, self.plots_read) {
                    (false, 1..) => Ok(None),
                    (false, 0) => Err(Error::input("it is empty, so not a SPICE raw file")),
                    (true, _) => Err(self.malformed("the file ends inside its header")),
                };
            };
            let (key, value) = match line.split_once(':') {
                Some((key, value)) => (key.trim().to_lowercase(), value.trim()),
                None if started || line.trim().is_empty() => continue,
                None => return Err(self.malformed("it does not begin as a SPICE raw plot does")),
            };
            started = true;
            match key.as_str() {
                "plotname" => name = Some(value.to_owned()),
                "flags" => complex = self.flags_say_complex(value)?,
                "no. variables" => variables = Some(self.count(value)?),
                "no. points" => points = Some(self.count(value)?),
                "variables" => names = self.variable_names(variables, value)?,
                "binary" => break true,
                "values" => break false,
                _ => {}
            }
        };
        let (Some(name), Some(points), false) = (name, points, names.is_empty()) else {
            return Err(self.malformed("its header lacks `Plotname`, `No. Points` or `Variables`"));
        };
        let has_scale = has_scale(&name, &names[0], points);
        self.layout = Layout {
            variables: names.len(),
            points,
            complex,
            binary,
            has_scale,
        };
        self.plots_read += 1;
        self.points_read = 0;
        let scale = has_scale.then(|| names.remove(0));
        Ok(Some(Header::new(&name, scale.as_deref(), names, complex)))
    }

    /// The next point of the current plot.
    pub fn next_point(&mut self) -> Result<Option<(f64, Values<'_>)>> {
        let layout = self.layout;
        if self.points_read == layout.points {
            return Ok(None);
        }
        let count = layout.variables * (1 + usize::from(layout.complex));
        self.numbers.clear();
        match layout.binary {
            true => self.binary_point(count)?,
            false => self.ascii_point(count)?,
        }
        self.points_read += 1;
        let first = usize::from(layout.has_scale);
        let at = if layout.has_scale {
            self.numbers[0]
        } else {
            0.0
        };
        if !layout.complex {
            return Ok(Some((at, Values::Real(&self.numbers[first..]))));
        }
        let pairs = self.numbers.chunks_exact(2).skip(first);
        self.pairs.clear();
        self.pairs
            .extend(pairs.map(|pair| Complex64::new(pair[0], pair[1])));
        Ok(Some((at, Values::Complex(&self.pairs))))
    }

    fn binary_point(&mut self, count: usize) -> Result<()> {
        self.bytes.resize(8 * count, 0);
        match self.input.read_exact(&mut self.bytes) {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Err(self.cut_short()),
            other => other.map_err(unreadable),
        }?;
        let (words, _) = self.bytes.as_chunks();
        self.numbers
            .extend(words.iter().copied().map(f64::from_le_bytes));
        Ok(())
    }

    /// Reads the point's index and then `count` numbers, however they are spread over lines.
    fn ascii_point(&mut self, count: usize) -> Result<()> {
        let point = self.points_read;
        let fault = |cause: &str| Error::input(format!("point {point} {cause}"));
        while self.numbers.len() <= count {
            let line = self.line()?.ok_or_else(|| self.cut_short())?;
            let words = line.split(|c: char| c.is_whitespace() || c == ',');
            for word in words.filter(|word| !word.is_empty()) {
                let not_a_number = |_| fault(&format!("holds `{word:.40}`, which is no number"));
                self.numbers.push(word.parse().map_err(not_a_number)?);
            }
        }
        if self.numbers.len() != count + 1 || self.numbers.remove(0) != point as f64 {
            return Err(fault("does not hold one value for each variable"));
        }
        Ok(())
    }

    fn variable_names(&mut self, count: Option<usize>, same_line: &str) -> Result<Vec<String>> {
        let count = count.ok_or_else(|| self.malformed("its header lacks `No. Variables`"))?;
        let mut pending = Some(same_line.to_owned()).filter(|line| !line.is_empty());
        let mut names = Vec::new();
        while names.len() < count {
            let line = match pending.take() {
                Some(line) => line,
                None => self.line()?.unwrap_or_default(),
            };
            let mut words = line.split_whitespace();
            match (words.next().map(str::parse::<usize>), words.next()) {
                (Some(Ok(index)), Some(name)) if index == names.len() => names.push(name.into()),
                _ => return Err(self.malformed(&format!("variable {} is missing", names.len()))),
            }
        }
        Ok(names)
    }

    fn flags_say_complex(&self, flags: &str) -> Result<bool> {
        let has = |flag: &str| {
            flags
                .split_whitespace()
                .any(|f| f.eq_ignore_ascii_case(flag))
        };
        // These mark single precision or another order of values, which would be misread.
        match ["forward", "fastaccess", "unpadded"]
            .into_iter()
            .find(|flag| has(flag))
        {
            Some(flag) => Err(self.malformed(&format!("the `{flag}` layout is not supported"))),
            None => Ok(has("complex")),
        }
    }

    fn count(&self, text: &str) -> Result<usize> {
        let not_a_count = |_| self.malformed(&format!("`{text:.40}` is not a count"));
        text.parse().map_err(not_a_count)
    }

    fn line(&mut self) -> Result<Option<String>> {
        self.bytes.clear();
        let mut bounded = (&mut self.input).take(MAX_LINE_BYTES);
        match bounded
            .read_until(b'\n', &mut self.bytes)
            .map_err(unreadable)? as u64
        {
            0 => Ok(None),
            MAX_LINE_BYTES => Err(self.malformed("a line is longer than 1 MiB")),
            _ => Ok(Some(String::from_utf8_lossy(&self.bytes).into())),
        }
    }

    fn malformed(&self, cause: &str) -> Error {
        Error::input(format!("plot {}: {cause}", self.plots_read + 1))
    }

    fn cut_short(&self) -> Error {
        let (plot, read, points) = (self.plots_read, self.points_read, self.layout.points);
        Error::input(format!(
            "plot {plot} is cut short: {read} of {points} points"
        ))
    }
}

/// Whether a plot's first variable is what was swept.
fn has_scale(plot: &str, first_variable: &str, points: usize) -> bool {
    match Analysis::of_plot(plot) {
        Analysis::Op | Analysis::NoiseTotal => false,
        Analysis::Other => points > 1 || matches!(first_variable, "time" | "frequency"),
        _ => true,
    }
}
