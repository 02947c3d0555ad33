//! Which true flow belongs to which frame.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use kinetina_base::folder::{entries, name_of};
use serde::Serialize;

use super::{FrameScore, leftovers, score, score_at_density};
use crate::media::{Clip, FrameNames, number_in, read_flow, read_map};
use crate::progress::Progress;
use crate::{Error, Flow, FrameSource, Result, Warning};

/// The file of true flow for each frame that has one.
pub(super) type Truths = BTreeMap<usize, PathBuf>;

/// Matches a file or a folder of true flow to an unread clip's frames; to `at` alone, if given.
pub(super) fn locate(
    path: &Path,
    clip: &Clip,
    at: Option<usize>,
    warnings: &mut Vec<Warning>,
) -> Result<Truths> {
    let names = clip.names();
    if path.is_dir() {
        return in_folder(path, clip, at);
    }
    let (named, file) = (frame_named_by(path, names), path.display());
    let frame = match (at, named, clip.frames_left()) {
        (Some(at), Some(named), _) if at != named => {
            let (at_name, named) = (names.get(at), names.get(named));
            let message = format!("{file} is named for {named}, but is used for {at_name}");
            warnings.push(Warning::new(message, "check --at"));
            at
        }
        (Some(frame), _, _) | (None, Some(frame), _) => frame,
        (None, None, Some(..=2)) => 0,
        (None, None, Some(count)) => {
            let middle = middle(count);
            let message = format!(
                "{file} is taken as the truth of the middle frame, {}",
                names.get(middle)
            );
            warnings.push(Warning::new(message, "name its frame with --at"));
            middle
        }
        (None, None, None) => {
            let error = Error::input("nothing says which frame this truth belongs to");
            return Err(error.in_file(path).with_help("name its frame with --at"));
        }
    };
    Ok([(frame, path.into())].into())
}

/// One frame and its truth, for a report: of several, the middle one.
pub(crate) fn central_truth(
    path: &Path,
    clip: &Clip,
    at: Option<usize>,
    warnings: &mut Vec<Warning>,
) -> Result<(usize, PathBuf)> {
    let mut truths = Vec::from_iter(locate(path, clip, at, warnings)?);
    Ok(truths.swap_remove(truths.len() / 2))
}

/// The frame that a sequence's lone truth belongs to, by the custom of the public sequences.
pub(super) fn middle(frames: usize) -> usize {
    frames.saturating_sub(1) / 2
}

fn in_folder(folder: &Path, clip: &Clip, at: Option<usize>) -> Result<Truths> {
    let has_successor = |frame: &usize| clip.frames_left().is_none_or(|count| frame + 1 < count);
    let mut truths = Truths::new();
    for file in flow_files(folder)? {
        let frame = frame_named_by(&file, clip.names()).filter(has_successor);
        if let Some(frame) = frame.filter(|&frame| at.is_none_or(|at| at == frame)) {
            truths.entry(frame).or_insert(file);
        }
    }
    if truths.is_empty() {
        let name = clip.names().get(at.unwrap_or(0));
        let wanted = if at.is_some() {
            &name
        } else {
            "any frame of the clip"
        };
        let error = Error::input(format!("it holds no true flow for {wanted}")).in_file(folder);
        return Err(error.with_help(format!("a truth is named after its frame: {name}.flo")));
    }
    Ok(truths)
}

/// The frame that a name such as `frame10.flo`, `flow10.flo` or `000010.flo` points to.
fn frame_named_by(file: &Path, names: &FrameNames) -> Option<usize> {
    let stem = stem(file)?;
    let is_numbered = ["flow", "frame"]
        .iter()
        .any(|start| stem.to_lowercase().starts_with(start));
    let by_number = || {
        names
            .find(&number_in(stem).filter(|_| is_numbered)?.to_string())
            .ok()
    };
    names.find(stem).ok().or_else(by_number)
}

/// A flow file's name without `.flo`, `.flow.png` or the like.
fn stem(file: &Path) -> Option<&str> {
    let stem = file.file_stem()?.to_str()?;
    Some(stem.strip_suffix(".flow").unwrap_or(stem))
}

/// The flow files in a folder, in order. Frames, maps and pictures may lie beside them, so where
/// any file is named as flow, only such files count.
pub(super) fn flow_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let files = entries(folder)?;
    let ending_in = |endings: &[&str]| -> Vec<PathBuf> {
        let matches = |file: &&PathBuf| {
            let name = name_of(file).to_lowercase();
            endings.iter().any(|ending| name.ends_with(ending))
        };
        files.iter().filter(matches).cloned().collect()
    };
    let kinds = [
        &[".flo"][..],
        &[".flow.npy"],
        &[".flow.png"],
        &[".npy", ".png"],
    ];
    Ok(kinds
        .into_iter()
        .map(ending_in)
        .find(|found| !found.is_empty())
        .unwrap_or_default())
}

/// Scores a flow file against a true one, or each flow in a folder against its namesake in
/// another.
///
/// With a `density` below 1, only that most confident fraction of the pixels is scored. The confidence
/// is `confidence`, or else `NAME.confidence.npy` beside the flow. [`FileScores::of`] also gives
/// warnings.
pub fn score_files(
    flow: &Path,
    truth: &Path,
    density: Option<f64>,
    confidence: Option<&Path>,
) -> Result<Vec<FrameScore>> {
    score_pairs(&pair_up(flow, truth)?, truth, density, confidence)
}

/// The scores of flow files, and what was noticed about those files.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct FileScores {
    /// The score of each flow that has a truth.
    pub scores: Vec<FrameScore>,
    /// Of files that an earlier run left in the folder.
    pub warnings: Vec<Warning>,
}

impl FileScores {
    /// [`score_files`], with a warning if the files come from more than the latest run.
    pub fn of(
        flow: &Path,
        truth: &Path,
        density: Option<f64>,
        confidence: Option<&Path>,
    ) -> Result<Self> {
        let pairs = pair_up(flow, truth)?;
        let flows = || pairs.iter().map(|(file, _)| file);
        // A file that the user named is the one that is wanted.
        let mut used = Vec::from_iter(flows().filter(|&file| file != flow).cloned());
        if density.is_some() && confidence.is_none() {
            used.extend(flows().map(|file| confidence_beside(file)));
        }
        let folder = pairs[0].0.with_file_name("");
        Ok(Self {
            warnings: Vec::from_iter(leftovers::among(&folder, &used)?),
            scores: score_pairs(&pairs, truth, density, confidence)?,
        })
    }
}

fn confidence_beside(flow: &Path) -> PathBuf {
    flow.with_file_name(format!("{}.confidence.npy", stem(flow).unwrap_or_default()))
}

fn score_pairs(
    pairs: &[(PathBuf, PathBuf)],
    truth: &Path,
    density: Option<f64>,
    confidence: Option<&Path>,
) -> Result<Vec<FrameScore>> {
    let progress = Progress::new("scoring", Some(pairs.len()));
    let score_pair = |(file, truth_file): &(PathBuf, PathBuf)| {
        let name = stem(file).unwrap_or_default();
        let (flow, truth) = (read_flow(file)?, read_flow(truth_file)?);
        progress.step()?;
        if pairs.len() > 1 && !is_known_anywhere(&truth) {
            return Ok(None);
        }
        let scored = match density {
            None => score(&flow, &truth),
            Some(density) => {
                let beside = confidence_beside(file);
                let help =
                    "a density needs the confidence that `flow --maps` writes, or --confidence";
                let map = read_map(confidence.unwrap_or(&beside));
                score_at_density(
                    &flow,
                    &map.map_err(|error| error.with_help(help))?,
                    &truth,
                    density,
                )
            }
        };
        let score = scored.map_err(|error| error.in_file(truth_file))?;
        Ok(Some(FrameScore {
            frame: name.into(),
            score,
        }))
    };
    let scores = pairs.iter().map(score_pair).filter_map(Result::transpose);
    let scores: Vec<FrameScore> = scores.collect::<Result<_>>()?;
    if scores.is_empty() {
        return Err(
            Error::input("the truth is unknown at every pixel of every frame").in_file(truth),
        );
    }
    Ok(scores)
}

fn pair_up(flow: &Path, truth: &Path) -> Result<Vec<(PathBuf, PathBuf)>> {
    let listed = |path: &Path| match path.is_dir() {
        true => flow_files(path),
        false => fs::metadata(path)
            .map(|_| vec![path.into()])
            .map_err(|cause| Error::io("read", path, cause)),
    };
    let (flows, truths) = (listed(flow)?, listed(truth)?);
    if let ([flow], false) = (&flows[..], truth.is_dir()) {
        return Ok(vec![(flow.clone(), truth.into())]);
    }
    let by_name: BTreeMap<_, _> = truths
        .iter()
        .filter_map(|file| Some((stem(file)?, file)))
        .collect();
    // In names with two numbers, such as KITTI's `000003_10`, the last is not the frame's own.
    let number = |name: &str| {
        let runs = name.split(|letter: char| !letter.is_ascii_digit());
        number_in(name).filter(|_| runs.filter(|run| !run.is_empty()).count() == 1)
    };
    let mut by_number: BTreeMap<_, _> = by_name
        .iter()
        .filter_map(|(name, file)| Some((number(name)?, *file)))
        .collect();
    // A number that two flows share, as `frame-3` and `frame3` do, points to neither.
    let mut seen = BTreeSet::new();
    for number in flows.iter().filter_map(|file| number(stem(file)?)) {
        if !seen.insert(number) {
            by_number.remove(&number);
        }
    }
    let partner = |file: &PathBuf| {
        let name = stem(file)?;
        let truth = by_name
            .get(name)
            .or_else(|| by_number.get(&number(name)?))?;
        Some((file.clone(), (*truth).clone()))
    };
    let pairs: Vec<_> = flows.iter().filter_map(partner).collect();
    if pairs.is_empty() {
        let cause = format!(
            "no flow here has the name or the number of a truth in {}",
            truth.display()
        );
        return Err(Error::input(cause)
            .in_file(flow)
            .with_help("name one flow file and one truth file"));
    }
    Ok(pairs)
}

/// False for a frame of a generated scene whose object is out of sight.
pub(super) fn is_known_anywhere(truth: &Flow) -> bool {
    truth.vx.values().iter().any(|vx| vx.is_finite())
}
