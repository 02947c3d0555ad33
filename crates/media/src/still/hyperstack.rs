//! Whether a TIFF's pages are moments in time, going by the description that ImageJ, OME or
//! tifffile gave it.

use std::path::Path;

use serde::Deserialize;

use crate::{Error, Result, Warning};

/// The length of each axis that the pages run through.
struct Axes {
    frames: usize,
    channels: usize,
    /// Any more axes, with a word for their steps.
    others: Vec<(usize, &'static str)>,
}

/// Refuses pages that interleave several clips, and warns of pages that are labelled as channels.
pub(super) fn check(path: &Path, description: &str, pages: usize) -> Result<Option<Warning>> {
    let axes = imagej(description).or_else(|| ome(description));
    let Some(axes) = axes.or_else(|| tifffile(description, pages)) else {
        return Ok(None);
    };
    // The other axes of an OME image may be in other files.
    if pages == axes.frames {
        return Ok(None);
    }
    let mut long = vec![(axes.frames, "frames"), (axes.channels, "channels")];
    long.extend(axes.others);
    long.retain(|&(length, _)| length > 1);
    let shape = long.iter().map(|(length, name)| format!("{length} {name}"));
    let shape = shape.collect::<Vec<_>>().join(" x ");
    if pages == 1 && !long.is_empty() {
        let cause = format!("this TIFF lists one page for its {shape}, as ImageJ does past 4 GB");
        return Err(Error::input(cause).with_help("save it as a BigTIFF or as an image sequence"));
    }
    if long.len() > 1 {
        let cause = format!("this is a hyperstack of {shape}, so its pages are not one clip");
        return Err(Error::input(cause).with_help(
            "choose one channel and one slice, and save them as a stack; \
             in ImageJ, Image > Duplicate does that",
        ));
    }
    Ok((axes.channels > 1).then(|| {
        Warning::new(
            format!(
                "{} says that it holds {shape}, and they are read as frames",
                path.display()
            ),
            "if they are moments in time, label them so; in ImageJ, under Image > Properties",
        )
    }))
}

/// Lines such as `channels=2`.
fn imagej(description: &str) -> Option<Axes> {
    let length = |key| {
        let value = description.lines().find_map(|line| line.strip_prefix(key));
        value
            .and_then(|value| value.trim().parse().ok())
            .unwrap_or(1)
    };
    let is_imagej = description.starts_with("ImageJ=") || description.starts_with("SCIFIO=");
    is_imagej.then(|| Axes {
        frames: length("frames="),
        channels: length("channels="),
        others: vec![(length("slices="), "slices")],
    })
}

/// XML, in which each image has attributes such as `SizeC="2"`.
fn ome(description: &str) -> Option<Axes> {
    let values = |name: &'static str| {
        description.split_whitespace().filter_map(move |word| {
            let value = word.strip_prefix(name)?.split(['"', '\'']).nth(1)?;
            value.parse::<usize>().ok()
        })
    };
    // Red, green and blue count as three channels, and share a page.
    let samples = values("SamplesPerPixel=").next().unwrap_or(1).max(1);
    Some(Axes {
        frames: values("SizeT=").next()?,
        channels: values("SizeC=").next()? / samples,
        others: vec![
            (values("SizeZ=").next()?, "slices"),
            (values("SizeT=").count(), "series"),
        ],
    })
}

/// JSON with the shape of a NumPy array, whose first axes run through the pages.
fn tifffile(description: &str, pages: usize) -> Option<Axes> {
    #[derive(Deserialize)]
    struct Array {
        shape: Vec<usize>,
    }
    let mut shape = serde_json::from_str::<Array>(description).ok()?.shape;
    shape.truncate(shape.len().checked_sub(2)?);
    shape.retain(|&length| length > 1);
    let (&frames, rest) = shape.split_first()?;
    // If not, the array was one page of several, and its first axis may be rows.
    let spans_pages = rest.first().is_some_and(|&next| {
        let both = frames.saturating_mul(next);
        pages.is_multiple_of(both)
    });
    spans_pages.then(|| Axes {
        frames,
        channels: 1,
        others: vec![(pages / frames, "planes")],
    })
}
