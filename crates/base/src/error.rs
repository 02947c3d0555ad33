//! Errors and warnings that say where a problem is and what to do about it.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::Serialize;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Returns an [`Error::input`] whose message is formatted as by [`format!`].
#[macro_export]
macro_rules! bail {
    ($($message:tt)+) => {
        return Err($crate::Error::input(format!($($message)+)))
    };
}

/// `value`, or an error that names it as `what` if it is not in `range`.
pub fn within<T: PartialOrd + fmt::Display>(
    what: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T> {
    if !range.contains(&value) {
        let (least, most) = range.into_inner();
        bail!("{what} must be from {least} to {most}, not {value}");
    }
    Ok(value)
}

/// What kind of thing went wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or an argument cannot be read, written or understood.
    Input,
    /// An outside program or a process kit is not installed.
    MissingTool,
    /// The design is unstable, so the result that was asked for has no meaning.
    Unstable,
    /// A simulation failed, did not converge or ran out of time.
    Simulation,
    /// The user asked the program to stop.
    Interrupted,
    /// The design cannot be laid out, or not within its limit of area.
    Layout,
}

/// A failure, with its file, its place in that file, its cause and a remedy.
#[derive(Debug, Clone, Serialize)]
#[serde(transparent)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, Serialize)]
struct Details {
    kind: ErrorKind,
    message: String,
    #[serde(serialize_with = "lossy_path")]
    file: Option<PathBuf>,
    line: Option<usize>,
    column: Option<usize>,
    excerpt: Option<String>,
    help: Option<String>,
}

fn lossy_path<S: serde::Serializer>(path: &Option<PathBuf>, to: S) -> Result<S::Ok, S::Error> {
    path.as_deref().map(Path::to_string_lossy).serialize(to)
}

impl Error {
    /// An error of any kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            file: None,
            line: None,
            column: None,
            excerpt: None,
            help: None,
        }))
    }

    /// An error in what the user gave.
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// A failure to `action` ("read", "write") the file at `path`.
    pub fn io(action: &str, path: impl AsRef<Path>, cause: impl fmt::Display) -> Self {
        Self::input(format!("cannot {action} it: {cause}")).in_file(path)
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        self.0.file.get_or_insert_with(|| path.as_ref().into());
        self
    }

    /// Names the line, counted from 1.
    #[must_use]
    pub fn at_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Names the column, counted from 1.
    #[must_use]
    pub fn at_column(mut self, column: usize) -> Self {
        self.0.column = Some(column);
        self
    }

    /// Adds text to quote: the offending line, or the end of a simulator's log.
    #[must_use]
    pub fn with_excerpt(mut self, excerpt: impl Into<String>) -> Self {
        self.0.excerpt = Some(excerpt.into());
        self
    }

    /// Adds a remedy.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The remedy.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// The status that the program exits with.
    pub fn exit_code(&self) -> u8 {
        match self.0.kind {
            ErrorKind::Unstable | ErrorKind::Simulation | ErrorKind::Layout => 1,
            ErrorKind::Input | ErrorKind::MissingTool => 2,
            ErrorKind::Interrupted => 130,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = &*self.0;
        match (&details.file, details.line) {
            (Some(file), Some(line)) => {
                write!(f, "{}:{line}", file.display())?;
                if let Some(column) = details.column {
                    write!(f, ":{column}")?;
                }
                f.write_str(": ")?;
            }
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&details.message)?;
        for line in details.excerpt.iter().flat_map(|text| text.lines()) {
            write!(f, "\n  | {line}")?;
        }
        if let Some(help) = &details.help {
            write!(f, "\n  help: {help}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// Something that does not stop the work, but that the user would want to know.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// What was noticed.
    pub message: String,
    /// What to do about it.
    pub remedy: String,
}

impl Warning {
    /// A warning and its remedy.
    pub fn new(message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            remedy: remedy.into(),
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n  help: {}", self.message, self.remedy)
    }
}
