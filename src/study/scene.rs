//! The frames that every chip of a study sees.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::design::mismatch::scramble;
use crate::media::Clip;
use crate::sensor::receptors::faded;
use crate::stimulus::{Kind, Stimulus};
use crate::{Chip, Error, Flow, FrameSource, Plane, Result, bail};

/// The most pixels, over all frames, that a study holds: 512 MB.
const MAX_HELD_PIXELS: usize = 1 << 27;
/// How many pictures of a generated scene are held for each frame, if a chip sees between them.
const INSTANTS: usize = 8;
/// The turn from one scene's direction to the next, which keeps any number of them well spread.
const GOLDEN_ANGLE: f64 = 137.507_764;

/// Frames in memory. A chip runs through them all, and is scored on the last pair. Clones share them.
#[derive(Debug, Clone)]
pub struct TestScene(Arc<Content>);

#[derive(Debug)]
struct Content {
    /// With the instants between them.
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
    /// How many more pictures lie between two frames.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub between: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl SceneLabel {
    fn pictures(&self) -> usize {
        let gaps = self.frames.saturating_sub(1);
        gaps.saturating_mul(self.between)
            .saturating_add(self.frames)
    }
}

/// A scene's frames, in order.
pub(super) struct Showing<'a> {
    pictures: &'a [Plane],
    stride: usize,
    next: usize,
}

impl FrameSource for Showing<'_> {
    fn read(&mut self, frame: &mut Plane) -> Result<bool> {
        let picture = self.pictures.get(self.next);
        self.next += self.stride;
        Ok(picture.map(|it| frame.clone_from(it)).is_some())
    }

    fn between(&self, fraction: f64, frame: &mut Plane) -> bool {
        let stride = self.stride as f64;
        *frame = faded(self.pictures, self.next as f64 + (fraction - 2.0) * stride);
        self.stride > 1
    }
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
        Self::of_pictures((frames, 0), truth, description)
    }

    fn of_pictures(
        (frames, between): (Vec<Plane>, usize),
        truth: Option<Flow>,
        description: &str,
    ) -> Result<Self> {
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
            frames: frames.len().div_ceil(between + 1),
            has_truth: truth.is_some(),
            between,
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

    /// The first `frames` frames of a generated scene as `chip` sees it, with its truth.
    fn generated(chip: &Chip, stimulus: Stimulus, frames: usize, name: &str) -> Result<Self> {
        let stride = if chip.sees_continuously() {
            INSTANTS
        } else {
            1
        };
        let stimulus = stimulus.seen_by(chip.array());
        check_room(stimulus.size.into(), frames.saturating_mul(stride))?;
        let (scene, [vx, vy]) = (stimulus.scene()?, stimulus.velocity);
        let [vx, vy] = [vx, vy].map(|part| (part * 100.0).round() / 100.0);
        let pictures =
            (0..=(frames - 1) * stride).map(|index| scene.at(index as f64 / stride as f64));
        Self::of_pictures(
            (pictures.collect(), stride - 1),
            Some(scene.truth(frames - 2)),
            &format!("{name} moving at ({vx}, {vy}) pixels a frame"),
        )
    }

    /// The fixed 1/f texture that slides at (1, 0.5) pixels a frame, at the array's size.
    pub(super) fn standard(chip: &Chip, frames: usize) -> Result<Self> {
        Self::generated(
            chip,
            Stimulus::new(Kind::Texture).frames(frames),
            frames,
            "a 1/f texture",
        )
    }

    /// A scene for each of `motions`: a stimulus, its name and its speed. `seed` chooses their
    /// textures and directions. A line's go to and fro, the first to the left if `is_reversed`.
    pub(super) fn spread(
        chip: &Chip,
        motions: Vec<(Stimulus, &str, f64)>,
        frames: usize,
        (seed, is_reversed): (u64, bool),
    ) -> Result<Vec<Self>> {
        let array = chip.array();
        check_room(
            (array.columns, array.rows),
            frames.saturating_mul(motions.len()),
        )?;
        let scene = |(index, (stimulus, name, speed)): (usize, (Stimulus, &str, f64))| {
            let degrees = match array.is_line {
                true => 180.0 * ((index + usize::from(is_reversed)) % 2) as f64,
                false => (seed % 360) as f64 + GOLDEN_ANGLE * index as f64,
            };
            let (sin, cos) = degrees.to_radians().sin_cos();
            // An object crosses the centre at a scene's middle frame, so that is the one scored.
            let stimulus = stimulus
                .frames((2 * frames - 3).max(2))
                .velocity(speed * cos, speed * sin);
            Self::generated(
                chip,
                stimulus.seed(scramble(seed, index as u64)),
                frames,
                name,
            )
        };
        motions.into_iter().enumerate().map(scene).collect()
    }

    pub(super) fn show(&self) -> Showing<'_> {
        Showing {
            pictures: &self.0.frames,
            stride: self.0.label.between + 1,
            next: 0,
        }
    }

    pub(super) fn truth(&self) -> Option<&Flow> {
        self.0.truth.as_ref()
    }

    pub(super) fn label(&self) -> &SceneLabel {
        &self.0.label
    }

    /// Writes each frame, and then the truth's vx and vy, as little-endian f32.
    pub(super) fn write_pixels(&self, to: &mut impl std::io::Write) -> std::io::Result<()> {
        planes(&self.0.frames, self.truth()).try_for_each(|plane| to.write_all(&bytes_of(plane)))
    }

    /// The scene that `label` describes, from what [`Self::write_pixels`] wrote.
    pub(super) fn from_pixels(label: &SceneLabel, mut from: impl std::io::Read) -> Result<Self> {
        let damaged = || Error::input("this stored scene is damaged").with_help("delete it");
        let [columns, rows] = label.size;
        check_room((columns, rows), label.pictures().max(1))?;
        let mut bytes = vec![0; 4 * columns * rows];
        let mut plane = || {
            from.read_exact(&mut bytes).map_err(|_| damaged())?;
            let values = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes);
            Ok(Plane::from_values(columns, rows, values.collect()))
        };
        let frames = (0..label.pictures())
            .map(|_| plane())
            .collect::<Result<_>>()?;
        let truth = match label.has_truth {
            true => Some(Flow {
                vx: plane()?,
                vy: plane()?,
            }),
            false => None,
        };
        let scene = Self::of_pictures((frames, label.between), truth, &label.description)?;
        (scene.label() == label)
            .then_some(scene)
            .ok_or_else(damaged)
    }
}

fn planes<'a>(frames: &'a [Plane], truth: Option<&'a Flow>) -> impl Iterator<Item = &'a Plane> {
    let components = truth.into_iter().flat_map(|flow| [&flow.vx, &flow.vy]);
    frames.iter().chain(components)
}
