//! The live page, apart from its server: what each of its addresses answers.
//!
//! The page computes nothing. Each address takes the same query, which is the page's whole state.

mod controls;
mod design;
mod motion;

use std::path::Path;

use serde::Serialize;
use serde_json::json;

use crate::export::{NetlistOptions, netlist};
use crate::media::{Clip, Selection};
use crate::motion::too_few_frames;
use crate::{Chip, Error, FrameSource, Plane, Result, Spec};
use controls::Controls;

/// The most of a clip that is kept: its first frames, shrunk to this longer side.
const MOST_FRAMES: usize = 40;
const LONGEST_SIDE: usize = 160;
/// The most pixels of an array whose netlist may be asked for.
const MOST_NETLIST_PIXELS: usize = 128 * 128;

/// A design to start from, and perhaps a clip. It reads that clip once, when it is made.
#[derive(Debug)]
pub struct Explorer {
    start: Chip,
    clip: Vec<Plane>,
}

/// What to send for an address.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Answer {
    /// The HTTP status.
    pub status: u16,
    /// The media type.
    pub content_type: &'static str,
    /// The content.
    pub body: String,
}

impl Answer {
    fn new(content_type: &'static str, body: impl Into<String>) -> Self {
        Self {
            status: 200,
            content_type,
            body: body.into(),
        }
    }

    fn json(value: &impl Serialize) -> Self {
        Self::new("application/json", json!(value).to_string())
    }

    /// An error as JSON, which the page shows in place.
    pub fn refusal(status: u16, error: &Error) -> Self {
        Self {
            status,
            ..Self::json(&json!({ "error": error }))
        }
    }
}

impl Explorer {
    /// Starts from a lattice's spec, with the chosen frames of `input` as one of its scenes.
    pub fn new(spec: &Spec, input: Option<(&Path, &Selection)>) -> Result<Self> {
        let start = Chip::design(spec)?;
        let clip = input
            .map(|(path, selection)| read(path, selection.clone().for_line(start.array().is_line)));
        Ok(Self {
            clip: clip.transpose()?.unwrap_or_default(),
            start,
        })
    }

    /// Answers a path and its decoded query.
    pub fn answer(&self, path: &str, query: &[(String, String)]) -> Answer {
        let computed = |compute: &dyn Fn(Controls) -> Result<Answer>| {
            Controls::parse(self, query)
                .and_then(compute)
                .unwrap_or_else(|error| Answer::refusal(400, &error))
        };
        match path {
            "/" => Answer::new("text/html; charset=utf-8", include_str!("page.html")),
            "/page.js" => Answer::new("text/javascript; charset=utf-8", include_str!("page.js")),
            "/page.css" => Answer::new("text/css; charset=utf-8", include_str!("page.css")),
            "/design" => computed(&|it| design::view(&it).map(|view| Answer::json(&view))),
            "/flow" => computed(&|it| motion::film(&it).map(|view| Answer::json(&view))),
            "/components" => {
                computed(&|it| motion::components(&it).map(|view| Answer::json(&view)))
            }
            "/spec.toml" => computed(&|it| {
                Ok(Answer::new(
                    "application/toml",
                    it.chip()?.spec().to_commented_toml(),
                ))
            }),
            "/bank.cir" => computed(&|it| deck(&it.chip()?)),
            _ => Answer::refusal(404, &Error::input("there is no such page")),
        }
    }
}

fn deck(chip: &Chip) -> Result<Answer> {
    if chip.array().pixels() > MOST_NETLIST_PIXELS {
        let error = Error::input("this array is too large for the page to write its netlist");
        return Err(error.with_help("download the spec, and run `kinetina netlist` on it"));
    }
    Ok(Answer::new(
        "text/plain; charset=utf-8",
        netlist(chip, &NetlistOptions::default())?.to_string(),
    ))
}

fn read(path: &Path, mut selection: Selection) -> Result<Vec<Plane>> {
    let mut clip = Clip::open(path, &selection)?;
    let longer = clip.size().0.max(clip.size().1);
    if longer > LONGEST_SIDE {
        selection.scale =
            Some(selection.scale.unwrap_or(1.0) * LONGEST_SIDE as f64 / longer as f64);
        clip.reframe(&selection)?;
    }
    let (mut frames, mut frame) = (Vec::new(), Plane::default());
    while frames.len() < MOST_FRAMES && clip.read(&mut frame)? {
        frames.push(frame.clone());
    }
    match frames.len() {
        count @ 0..2 => Err(too_few_frames(count, 2).in_file(path)),
        _ => Ok(frames),
    }
}
