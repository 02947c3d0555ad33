//! The frames that every chip of a study sees.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::design::Array;
use crate::media::Clip;
use crate::stimulus::{Kind, Stimulus};
use crate::{Error, Flow, FrameSource, Plane, Result, bail};

/// The most pixels, over all frames, that a study holds: 512 MB.
const MAX_HELD_PIXELS: usize = 1 << 27;

/// Frames in memory. A chip runs through them all, and is scored on the last pair. Clones share them.
#[derive(Debug, Clone)]
pub struct TestScene(Arc<Content>);

#[derive(Debug)]
struct Content {
    frames: Vec<Plane>,
    truth: Option<Flow>,
    label: SceneLabel,
}

/// What a store knows of a scene without its pixels.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct SceneLabel {
    /// A digest of the sizes and of every pixel.
    pub id: String,
    pub description: String,
    pub size: [usize; 2],
    pub frames: usize,
    pub has_truth: bool,
}

/// The first 128 bits of a digest, in hexadecimal.
pub(super) fn short_hex(digest: Sha256) -> String {
    crate::silicon::hex(digest)[..32].into()
}

pub(super) fn check_room((columns, rows): (usize, usize), frames: usize) -> Result<()> {
    if columns.saturating_mul(rows).saturating_mul(frames) > MAX_HELD_PIXELS {
        let cause = format!(
            "{frames} frames of {columns} x {rows} are past a study's limit of {MAX_HELD_PIXELS} pixels"
        );
        let help =
            "use fewer or smaller frames; for a clip, with --first, --last, --crop or --scale";
        return Err(Error::input(cause).with_help(help));
    }
    Ok(())
}

fn bytes_of(plane: &Plane) -> Vec<u8> {
    plane
        .values()
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

impl TestScene {
    /// `truth` is the motion between the last two frames. Without it, a chip is scored against the
    /// flow that the ideal sensor finds.
    pub fn new(frames: Vec<Plane>, truth: Option<Flow>, description: &str) -> Result<Self> {
        if frames.len() < 2 {
            return Err(crate::motion::too_few_frames(frames.len(), 2));
        }
        let (columns, rows) = frames[0].size();
        let mut digest = Sha256::new_with_prefix(format!("{columns} {rows} {}\n", frames.len()));
        for plane in planes(&frames, truth.as_ref()) {
            if plane.size() != (columns, rows) {
                bail!("the frames and the truth must all have one size");
            }
            digest.update(bytes_of(plane));
        }
        let label = SceneLabel {
            id: short_hex(digest),
            description: description.into(),
            size: [columns, rows],
            frames: frames.len(),
            has_truth: truth.is_some(),
        };
        Ok(Self(Arc::new(Content {
            frames,
            truth,
            label,
        })))
    }

    /// A clip up to the successor of its frame `at`, or else to its end. `truth` belongs to the
    /// last pair that is kept.
    pub fn of_clip(clip: &mut Clip, at: Option<usize>, truth: Option<Flow>) -> Result<Self> {
        let wanted = at.map_or(usize::MAX, |at| at.saturating_add(2));
        let path = clip.path().to_owned();
        let in_clip = |error: Error| error.in_file(&path);
        let expected = clip.frames_left().unwrap_or(0).min(wanted);
        check_room(clip.size(), expected).map_err(in_clip)?;
        let (mut frames, mut frame) = (Vec::new(), Plane::default());
        while frames.len() < wanted && clip.read(&mut frame)? {
            check_room(frame.size(), frames.len() + 1).map_err(in_clip)?;
            frames.push(frame.clone());
        }
        let name = clip
            .names()
            .get(at.unwrap_or(frames.len().saturating_sub(2)));
        if at.is_some() && frames.len() < wanted {
            let cause = format!("frame {name} has no successor, so it has no motion");
            return Err(in_clip(Error::input(cause)));
        }
        let description = format!("{} at frame {name}", path.display());
        Self::new(frames, truth, &description).map_err(in_clip)
    }

    /// The first `frames` frames of a generated scene, with its truth.
    pub(super) fn generated(stimulus: &Stimulus, frames: usize, name: &str) -> Result<Self> {
        check_room(stimulus.size.into(), frames)?;
        let (scene, [vx, vy]) = (stimulus.scene()?, stimulus.velocity);
        let [vx, vy] = [vx, vy].map(|part| (part * 100.0).round() / 100.0);
        Self::new(
            (0..frames).map(|index| scene.frame(index)).collect(),
            Some(scene.truth(frames - 2)),
            &format!("{name} moving at ({vx}, {vy}) pixels a frame"),
        )
    }

    /// The fixed 1/f texture that slides at (1, 0.5) pixels a frame, at the array's size.
    pub(super) fn standard(array: &Array, frames: usize) -> Result<Self> {
        let texture = Stimulus::new(Kind::Texture).seen_by(array);
        Self::generated(&texture.frames(frames), frames, "a 1/f texture")
    }

    pub(super) fn frames(&self) -> &[Plane] {
        &self.0.frames
    }

    pub(super) fn truth(&self) -> Option<&Flow> {
        self.0.truth.as_ref()
    }

    pub(super) fn label(&self) -> &SceneLabel {
        &self.0.label
    }

    /// Writes each frame, and then the truth's vx and vy, as little-endian f32.
    pub(super) fn write_pixels(&self, to: &mut impl std::io::Write) -> std::io::Result<()> {
        planes(self.frames(), self.truth()).try_for_each(|plane| to.write_all(&bytes_of(plane)))
    }

    /// The scene that `label` describes, from what [`Self::write_pixels`] wrote.
    pub(super) fn from_pixels(label: &SceneLabel, mut from: impl std::io::Read) -> Result<Self> {
        let damaged = || Error::input("this stored scene is damaged").with_help("delete it");
        let [columns, rows] = label.size;
        check_room((columns, rows), label.frames.max(1))?;
        let mut bytes = vec![0; 4 * columns * rows];
        let mut plane = || {
            from.read_exact(&mut bytes).map_err(|_| damaged())?;
            let values = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes);
            Ok(Plane::from_values(columns, rows, values.collect()))
        };
        let frames = (0..label.frames).map(|_| plane()).collect::<Result<_>>()?;
        let truth = match label.has_truth {
            true => Some(Flow {
                vx: plane()?,
                vy: plane()?,
            }),
            false => None,
        };
        let scene = Self::new(frames, truth, &label.description)?;
        (scene.label() == label)
            .then_some(scene)
            .ok_or_else(damaged)
    }
}

fn planes<'a>(frames: &'a [Plane], truth: Option<&'a Flow>) -> impl Iterator<Item = &'a Plane> {
    let components = truth.into_iter().flat_map(|flow| [&flow.vx, &flow.vy]);
    frames.iter().chain(components)
}
