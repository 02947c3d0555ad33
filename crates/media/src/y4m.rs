//! YUV4MPEG2 from a file or a pipe. Only luma is read.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::levels::Coding;
use super::{Decoder, check_size};
use crate::progress::check_interrupt;
use crate::{Error, Plane, Result, Warning, bail};

pub(super) const MAGIC: &[u8] = b"YUV4MPEG2";
const FRAME: &[u8] = b"FRAME";
const LONGEST_LINE: u64 = 1 << 20;

/// Bytes that can be read and passed over.
pub(super) trait Stream: BufRead + Send {
    /// Returns false if the stream ends first.
    fn pass(&mut self, mut count: usize) -> io::Result<bool> {
        while count > 0 {
            let ready = match self.fill_buf() {
                Ok([]) => return Ok(false),
                Ok(ready) => ready.len().min(count),
                Err(cause) if cause.kind() == ErrorKind::Interrupted => 0,
                Err(cause) => return Err(cause),
            };
            self.consume(ready);
            count -= ready;
        }
        Ok(true)
    }
}

pub(super) type Pipe = BufReader<Box<dyn Read + Send>>;

impl Stream for Pipe {}

impl Stream for BufReader<File> {
    fn pass(&mut self, count: usize) -> io::Result<bool> {
        if count == 0 {
            return Ok(true);
        }
        // A seek past the end succeeds, so the last byte is read.
        self.seek_relative(count as i64 - 1)?;
        Ok(self.read(&mut [0])? == 1)
    }
}

pub(super) struct Y4m<S> {
    stream: S,
    name: PathBuf,
    header: Header,
    line: Vec<u8>,
    luma: Vec<u8>,
    next: usize,
    count: Option<usize>,
}

#[derive(Debug, Clone, Copy)]
struct Header {
    width: usize,
    height: usize,
    bits: u32,
    /// The bytes of a frame after its luma.
    rest: usize,
    /// Whether black is 16 and white 235, in 8 bits.
    is_limited: bool,
    is_interlaced: bool,
}

impl Y4m<BufReader<File>> {
    /// Counts the frames, so that a damaged file is refused before the long work.
    pub(super) fn open(path: &Path, warnings: &mut Vec<Warning>) -> Result<Self> {
        let file = File::open(path).map_err(unreadable)?;
        // Little more than a frame's first line: the luma goes straight to its own buffer.
        let mut video = Self::new(BufReader::with_capacity(256, file), path, warnings)?;
        let start = video.stream.stream_position().map_err(unreadable)?;
        while video.advance(false, warnings)? {
            check_interrupt()?;
        }
        video
            .stream
            .seek(SeekFrom::Start(start))
            .map_err(unreadable)?;
        (video.count, video.next) = (Some(video.next), 0);
        Ok(video)
    }
}

impl Y4m<Pipe> {
    pub(super) fn from_pipe(
        pipe: impl Read + Send + 'static,
        name: &Path,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        Self::new(
            BufReader::with_capacity(1 << 16, Box::new(pipe)),
            name,
            warnings,
        )
    }
}

impl<S: Stream> Y4m<S> {
    fn new(mut stream: S, name: &Path, warnings: &mut Vec<Warning>) -> Result<Self> {
        let mut line = Vec::new();
        let is_whole = read_line(&mut stream, &mut line)?;
        let Some(fields) = line.strip_prefix(MAGIC) else {
            let cause = if line.is_empty() {
                "it holds no frames"
            } else {
                "this is not y4m"
            };
            let help = "a pipe must carry y4m: ffmpeg -i CLIP -f yuv4mpegpipe - | kinetina ...";
            return Err(Error::input(cause).with_help(help));
        };
        if !is_whole {
            bail!("its y4m header has no end");
        }
        let header = Header::parse(&String::from_utf8_lossy(fields))?;
        if header.is_interlaced {
            let message = format!(
                "{} is interlaced: its odd and even rows show different moments",
                name.display()
            );
            warnings.push(Warning::new(
                message,
                "deinterlace it first (ffmpeg -vf yadif), or use --scale 0.5",
            ));
        }
        Ok(Self {
            stream,
            name: name.into(),
            header,
            line,
            luma: Vec::new(),
            next: 0,
            count: None,
        })
    }

    /// Goes past one frame, keeping its luma if it `is_wanted`. Returns false at the end.
    fn advance(&mut self, is_wanted: bool, warnings: &mut Vec<Warning>) -> Result<bool> {
        if self.count == Some(self.next) {
            return Ok(false);
        }
        let has_line = read_line(&mut self.stream, &mut self.line)?;
        let is_end = self.line.trim_ascii().is_empty()
            && self.stream.fill_buf().map_err(unreadable)?.is_empty();
        if !is_end {
            self.check_frame_line(has_line)?;
            if has_line && self.take_planes(is_wanted).map_err(unreadable)? {
                self.next += 1;
                return Ok(true);
            }
            let (name, whole) = (self.name.display(), self.next);
            let message = format!(
                "{name}: frame {whole:06} is cut short, so only the {whole} whole frames before it are used"
            );
            warnings.push(Warning::new(
                message,
                "copy or record the clip again if its end matters",
            ));
        }
        self.count = Some(self.next);
        Ok(false)
    }

    fn check_frame_line(&self, is_whole: bool) -> Result<()> {
        let frame = self.next;
        if self.line.starts_with(FRAME) || !is_whole && FRAME.starts_with(&self.line) {
            return Ok(());
        }
        Err(match self.line.starts_with(MAGIC) {
            true => Error::input(format!("a second clip starts at frame {frame:06}"))
                .with_help("join clips with ffmpeg, not with cat"),
            false => Error::input(format!("frame {frame:06} does not start with FRAME"))
                .with_help("the file is damaged, or the size or colour tag in its header is wrong"),
        })
    }

    /// Returns false if the stream ends inside them.
    fn take_planes(&mut self, is_wanted: bool) -> io::Result<bool> {
        let Header {
            width,
            height,
            bits,
            rest,
            ..
        } = self.header;
        let luma = width * height * bits.div_ceil(8) as usize;
        if !is_wanted {
            return self.stream.pass(luma + rest);
        }
        self.luma.resize(luma, 0);
        match self.stream.read_exact(&mut self.luma) {
            Ok(()) => self.stream.pass(rest),
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => Ok(false),
            Err(cause) => Err(cause),
        }
    }
}

impl<S: Stream> Decoder for Y4m<S> {
    fn read(&mut self, frame: &mut Plane, warnings: &mut Vec<Warning>) -> Result<Option<Coding>> {
        Ok(self
            .advance(true, warnings)?
            .then(|| self.header.to_light(&self.luma, frame)))
    }

    fn skip(&mut self, _: &mut Plane, warnings: &mut Vec<Warning>) -> Result<bool> {
        self.advance(false, warnings)
    }

    fn count(&self) -> Option<usize> {
        self.count
    }
}

impl Header {
    fn parse(text: &str) -> Result<Self> {
        let fields = || text.split_ascii_whitespace();
        let field = |letter: char| fields().find_map(|field| field.strip_prefix(letter));
        let side = |letter: char, name: &str| {
            let number = field(letter).and_then(|number| number.parse().ok());
            number.ok_or_else(|| Error::input(format!("its y4m header gives no {name} ({letter})")))
        };
        let (width, height) = check_size(side('W', "width")?, side('H', "height")?)?;
        let older_tag = || fields().find_map(|field| field.strip_prefix("XYSCSS="));
        let tag = field('C')
            .or_else(older_tag)
            .unwrap_or("420")
            .to_ascii_lowercase();
        let Some((samples, bits)) = colour_planes(&tag, width, height) else {
            let tag: String = tag.chars().take(20).collect();
            let error = Error::input(format!("its y4m colour tag {tag:?} is unknown"));
            return Err(
                error.with_help("known are mono, 411, 420, 422, 440 and 444, of 8 to 16 bits")
            );
        };
        Ok(Self {
            width,
            height,
            bits,
            rest: samples * bits.div_ceil(8) as usize,
            is_limited: fields().any(|field| field == "XCOLORRANGE=LIMITED"),
            is_interlaced: matches!(field('I'), Some("t" | "b" | "m")),
        })
    }

    fn to_light(self, luma: &[u8], frame: &mut Plane) -> Coding {
        let step = (1 << (self.bits - 8)) as f32;
        let (black, span) = match self.is_limited {
            true => (16.0 * step, 219.0 * step),
            false => (0.0, 256.0 * step - 1.0),
        };
        // A division, as for pictures, so that the same bytes give exactly the same light.
        let light = |code: f32| (code - black).max(0.0) / span;
        frame.reshape(self.width, self.height);
        let values = frame.values_mut().iter_mut();
        if self.bits == 8 {
            values
                .zip(luma)
                .for_each(|(value, &byte)| *value = light(byte.into()));
        } else {
            let words = luma.as_chunks().0;
            values
                .zip(words)
                .for_each(|(value, &word)| *value = light(u16::from_le_bytes(word).into()));
        }
        if self.bits == 16 {
            Coding::Words
        } else {
            Coding::Full
        }
    }
}

/// How many samples follow a frame's luma, and the bits in each, for a tag such as `420p10`.
fn colour_planes(tag: &str, width: usize, height: usize) -> Option<(usize, u32)> {
    let (family, detail) = tag.split_at_checked(if tag.starts_with("mono") { 4 } else { 3 })?;
    let chroma = |across: usize, down: usize| 2 * width.div_ceil(across) * height.div_ceil(down);
    let samples = match family {
        "mono" => 0,
        "411" => chroma(4, 1),
        "420" => chroma(2, 2),
        "422" => chroma(2, 1),
        "440" => chroma(1, 2),
        "444" => chroma(1, 1),
        _ => return None,
    };
    match detail {
        "" | "jpeg" | "mpeg2" | "paldv" => Some((samples, 8)),
        "alpha" => Some((samples + width * height, 8)),
        _ => {
            let bits = detail.trim_start_matches('p').parse().ok();
            bits.filter(|bits| (8..=16).contains(bits))
                .map(|bits| (samples, bits))
        }
    }
}

/// Returns whether the line has its end.
fn read_line(stream: &mut impl BufRead, line: &mut Vec<u8>) -> Result<bool> {
    line.clear();
    stream
        .take(LONGEST_LINE)
        .read_until(b'\n', line)
        .map_err(unreadable)?;
    Ok(line.ends_with(b"\n"))
}

fn unreadable(cause: io::Error) -> Error {
    Error::input(format!("cannot read it: {cause}"))
}
