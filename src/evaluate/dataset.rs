//! Finds the sequences in a folder, in our layout, Middlebury's, Sintel's and KITTI's.

use std::path::{Path, PathBuf};

use kinetina_base::folder::{entries, name_of};

use crate::media::is_picture_extension;
use crate::{Error, Result};

/// Deep enough for `data/MPI-Sintel/training/clean/alley_1`.
const DEEPEST: usize = 4;
const SINTEL_PASSES: [&str; 3] = ["clean", "final", "albedo"];
/// KITTI's folders for the left camera, of 2015 and of 2012; and for the truth with the occluded
/// pixels, and without. The first that is there is used.
const KITTI_FRAMES: [&str; 3] = ["image_2", "image_0", "colored_0"];
const KITTI_TRUTHS: [&str; 2] = ["flow_occ", "flow_noc"];
/// What the name of a KITTI scene's scored frame ends in.
const KITTI_SCORED: &str = "_10.png";

#[derive(Debug, Clone)]
pub(super) struct Sequence {
    /// Its path from the folder that was searched.
    pub name: String,
    /// A folder, or a pattern of names.
    pub frames: PathBuf,
    pub truth: Option<Truth>,
}

#[derive(Debug, Clone)]
pub(super) enum Truth {
    /// One file, for the middle frame.
    Middle(PathBuf),
    /// A folder of files named after their frames.
    Named(PathBuf),
    /// One file, for the frame of its name.
    Own(PathBuf),
}

/// The sequences at or under `root`, in the order of their names.
pub(super) fn find(root: &Path) -> Result<Vec<Sequence>> {
    let real = root
        .canonicalize()
        .map_err(|cause| Error::io("read", root, cause))?;
    let mut found = Vec::new();
    match recognise(&real, name_of(&real)) {
        Some(sequence) => found.push(sequence),
        None => search(&real, "", 1, &mut found)?,
    }
    if found.iter().all(|sequence| sequence.truth.is_none()) {
        let help = "expected NAME/frames with NAME/truth.flo; Middlebury's other-data with \
                    other-gt-flow; Sintel's clean or final with flow; or KITTI's image_2 or \
                    image_0 with flow_occ or flow_noc";
        return Err(Error::input("it holds no sequence with a true flow")
            .in_file(root)
            .with_help(help));
    }
    Ok(found)
}

fn search(folder: &Path, prefix: &str, depth: usize, found: &mut Vec<Sequence>) -> Result<()> {
    if let Some(scenes) = kitti(folder, prefix) {
        found.extend(scenes?);
        return Ok(());
    }
    let mut inside = entries(folder)?;
    inside.retain(|path| path.is_dir() && !name_of(path).starts_with('_'));
    for path in inside {
        let name = format!("{prefix}{}", name_of(&path));
        match recognise(&path, name.clone()) {
            Some(sequence) => found.push(sequence),
            // A folder that may not be read, such as lost+found, holds no sequence of the user's.
            None if depth < DEEPEST => drop(search(&path, &format!("{name}/"), depth + 1, found)),
            None => {}
        }
    }
    Ok(())
}

/// The scenes of a folder that is laid out as KITTI's `training` is.
fn kitti(folder: &Path, prefix: &str) -> Option<Result<Vec<Sequence>>> {
    let first = |names: &[&str]| {
        names
            .iter()
            .map(|it| folder.join(it))
            .find(|it| it.is_dir())
    };
    let (frames, truths) = (first(&KITTI_FRAMES)?, first(&KITTI_TRUTHS)?);
    let scene = |file: &PathBuf| {
        let (name, truth) = (name_of(file), truths.join(file.file_name()?));
        let scene = name.strip_suffix(KITTI_SCORED)?;
        Some(Sequence {
            name: format!("{prefix}{scene}"),
            frames: frames.join(format!("{scene}_*.png")),
            truth: truth.is_file().then_some(Truth::Own(truth)),
        })
    };
    Some(entries(&frames).map(|files| files.iter().filter_map(scene).collect()))
}

fn recognise(folder: &Path, name: String) -> Option<Sequence> {
    let sequence = |frames: PathBuf, truth| {
        Some(Sequence {
            name,
            frames,
            truth,
        })
    };
    let frames = folder.join("frames");
    if frames.is_dir() {
        return sequence(frames, truth_inside(folder));
    }
    let group = folder.parent().map(name_of).unwrap_or_default();
    let truth_group = match group.as_str() {
        pass if SINTEL_PASSES.contains(&pass) => Some("flow"),
        data if data.starts_with("other-data") || data.starts_with("eval-data") => {
            Some("other-gt-flow")
        }
        _ => None,
    };
    if let Some(truth_group) = truth_group {
        let truth = truth_beside(folder, truth_group).or_else(|| truth_inside(folder));
        return sequence(folder.into(), truth);
    }
    let truth = truth_inside(folder).filter(|_| count_files(folder, is_picture_extension) >= 2)?;
    sequence(folder.into(), Some(truth))
}

fn truth_inside(folder: &Path) -> Option<Truth> {
    let first = |names: &[&str], is: fn(&Path) -> bool| {
        names
            .iter()
            .map(|name| folder.join(name))
            .find(|path| is(path))
    };
    let lone = first(&["truth.flo", "truth.npy", "truth.png"], Path::is_file);
    let named = first(&["truth", "flow"], Path::is_dir);
    let loose = || (count_files(folder, |extension| extension == "flo") > 0).then(|| folder.into());
    lone.map(Truth::Middle)
        .or_else(|| named.or_else(loose).map(Truth::Named))
}

/// `../../GROUP/NAME`, also where each archive was unpacked into a folder of its own.
fn truth_beside(folder: &Path, group: &str) -> Option<Truth> {
    let name = folder.file_name()?;
    let groups = folder
        .ancestors()
        .skip(2)
        .take(2)
        .map(|above| above.join(group));
    let mut places = groups.flat_map(|place| [place.join(name), place.join(group).join(name)]);
    places.find(|place| place.is_dir()).map(Truth::Named)
}

fn count_files(folder: &Path, has_extension: impl Fn(&str) -> bool) -> usize {
    let extension = |file: &PathBuf| Some(file.extension()?.to_str()?.to_lowercase());
    let mut files = entries(folder).unwrap_or_default();
    files.retain(|file| extension(file).is_some_and(|it| has_extension(&it)));
    files.len()
}
