//! A folder of pictures as a clip.

mod frame;
mod named;
mod order;
mod signs;
mod timestamp;
mod wildcard;

use std::path::{Path, PathBuf};

use kinetina_base::folder::{entries, name_of};

use super::format::{Format, is_picture_extension};
use super::levels::Coding;
use super::{Decoder, still};
use crate::{Error, Plane, Result, Warning};
pub(super) use frame::Frame;
pub(super) use wildcard::Wildcard;

/// What `flow` adds to a frame's name, so that its output can lie beside the frames.
const OUTPUTS: [&str; 6] = [
    "flow",
    "colour",
    "arrows",
    "confidence",
    "aperture",
    "normal",
];

/// The frames in `folder`, or else in its `frames`, in order.
pub(super) fn list(
    folder: &Path,
    wildcard: Option<&Wildcard>,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Frame>> {
    let mut files = entries(folder)?;
    let is_wanted = |name: &str| !is_clutter(name) && wildcard.is_none_or(|it| it.matches(name));
    files.retain(|file| is_wanted(&name_of(file)));
    let (pictures, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|file| is_frame(file));
    let inner = folder.join("frames");
    let numbered = pictures
        .iter()
        .filter(|file| super::number_in(&named::name_of(file)).is_some());
    if numbered.count() < 2 && wildcard.is_none() && others.contains(&inner) && inner.is_dir() {
        return list(&inner, None, warnings);
    }
    if pictures.is_empty() {
        return Err(no_frames(&others, wildcard.is_some()));
    }
    order::arrange(folder, pictures, warnings)
}

/// Editors' and browsers' leftovers, and our own output.
fn is_clutter(name: &str) -> bool {
    let leftovers = ["~", ".bak", ".orig", ".tmp", ".part", ".crdownload"];
    leftovers.iter().any(|ending| name.ends_with(ending)) || is_flow_output(name)
}

/// Whether `flow` gives such a name to a map, a picture or a flow that is no `.flo`.
pub fn is_flow_output(name: &str) -> bool {
    let is_output = |part: &str| {
        let stage = part
            .strip_prefix("stage")
            .and_then(|rest| rest.split_once('_'));
        OUTPUTS.contains(&part) || stage.is_some_and(|(order, _)| order.parse::<u16>().is_ok())
    };
    let parts: Vec<&str> = name.rsplitn(3, '.').collect();
    matches!(parts[..], [_, part, _] if is_output(part))
}

/// A file that is named as a picture counts even if it is damaged: to pass it over would hide that.
fn is_frame(file: &Path) -> bool {
    let extension = file.extension().unwrap_or_default().to_string_lossy();
    match is_picture_extension(&extension) {
        true => !file.is_dir(),
        false => Format::of_file(file).is_ok_and(Format::is_picture),
    }
}

fn no_frames(others: &[PathBuf], has_wildcard: bool) -> Error {
    if has_wildcard {
        return Error::input("no frames match this pattern");
    }
    let error = Error::input("this folder holds no frames");
    let may_be_video =
        |file: &&PathBuf| matches!(Format::of_file(file), Ok(Format::Y4m | Format::Unknown));
    match others
        .iter()
        .find(may_be_video)
        .or_else(|| others.iter().find(|path| path.is_dir()))
    {
        Some(inside) => error.with_help(format!(
            "name the clip itself, such as {}",
            inside.display()
        )),
        None => {
            error.with_help("frames are PNG, JPEG, TIFF, PNM, BMP, Sun raster, GIF or .npy files")
        }
    }
}

/// Picture files, a frame each.
pub(super) struct Files {
    files: Vec<PathBuf>,
    next: usize,
}

impl Files {
    pub(super) fn new(files: Vec<PathBuf>) -> Self {
        Self { files, next: 0 }
    }
}

impl Decoder for Files {
    fn read(&mut self, frame: &mut Plane, warnings: &mut Vec<Warning>) -> Result<Option<Coding>> {
        let file = self.files.get(self.next);
        self.next += 1;
        file.map(|file| still::decode(file, frame, warnings))
            .transpose()
    }

    fn skip(&mut self, _: &mut Plane, _: &mut Vec<Warning>) -> Result<bool> {
        self.next += 1;
        Ok(self.next <= self.files.len())
    }

    fn count(&self) -> Option<usize> {
        Some(self.files.len())
    }
}
