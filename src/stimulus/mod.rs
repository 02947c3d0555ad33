//! Test scenes and their true motion.
//!
//! A scene is a continuous, band-limited picture of position and time that is sampled for each
//! frame, so its motion is exact to any fraction of a pixel.
//!
//! ```
//! use kinetina::stimulus::{Kind, Stimulus};
//!
//! let scene = Stimulus::new(Kind::Texture).size(32, 32).velocity(1.0, 0.5).scene()?;
//! assert_eq!(scene.frames().len(), 24);
//! assert_eq!(scene.truth(scene.middle()).at(3, 7), [1.0, 0.5]);
//! # Ok::<(), kinetina::Error>(())
//! ```

mod compose;
mod defects;
mod files;
mod layer;
mod scene;
mod surface;

use serde::Serialize;

use crate::design::Array;
use crate::media::check_size;
use crate::{Error, Plane, Result, within};
pub use defects::Defects;
pub use scene::{Playback, Scene};

/// The most frames in a scene.
pub const MAX_FRAMES: usize = 100_000;

/// What a scene shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    /// A small bright spot
    Dot,
    /// A straight line without ends
    #[cfg_attr(feature = "cli", value(alias = "line"))]
    Contour,
    /// The outline of a circle
    Circle,
    /// Two textured discs that pass in opposite directions
    #[cfg_attr(feature = "cli", value(alias = "two-objects"))]
    Passing,
    /// A 1/f texture that slides
    #[cfg_attr(feature = "cli", value(alias = "slide"))]
    Texture,
    /// A 1/f texture that turns
    #[cfg_attr(feature = "cli", value(alias = "turn"))]
    Rotation,
    /// A 1/f texture that expands
    #[cfg_attr(feature = "cli", value(alias = "expand"))]
    Expansion,
    /// A sine grating
    Grating,
    /// The sum of two gratings
    Plaid,
    /// A bar with two ends, tilted by 45° to its motion
    Bar,
    /// Textured shapes that move over a moving textured ground
    Layers,
    /// A picture of your own
    Picture,
}

impl Kind {
    /// The scenes that need no picture, under each name that a task file may give them.
    pub(crate) const GENERATED: [(&str, Self); 16] = [
        ("dot", Self::Dot),
        ("contour", Self::Contour),
        ("line", Self::Contour),
        ("circle", Self::Circle),
        ("passing", Self::Passing),
        ("two-objects", Self::Passing),
        ("texture", Self::Texture),
        ("slide", Self::Texture),
        ("rotation", Self::Rotation),
        ("turn", Self::Rotation),
        ("expansion", Self::Expansion),
        ("expand", Self::Expansion),
        ("grating", Self::Grating),
        ("plaid", Self::Plaid),
        ("bar", Self::Bar),
        ("layers", Self::Layers),
    ];
}

impl std::str::FromStr for Kind {
    type Err = crate::Error;

    /// Any kind but [`Kind::Picture`], in any case.
    fn from_str(name: &str) -> Result<Self> {
        let found = Self::GENERATED
            .into_iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(_, kind)| kind).ok_or_else(|| {
            let error = crate::Error::input(format!("unknown scene {name:?}"));
            error.with_help(crate::spec::document::suggestion(
                name,
                &Self::GENERATED.map(|(name, _)| name),
            ))
        })
    }
}

/// The description of a scene. Lengths are in pixels, times in frames and angles in degrees from
/// +x towards +y. An object crosses the centre at the middle frame.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stimulus {
    /// What it shows.
    pub kind: Kind,
    /// Columns and rows.
    pub size: [usize; 2],
    /// How many frames it lasts.
    pub frames: usize,
    /// Its motion. Each shape of [`Kind::Layers`] has a random one, of up to twice this speed.
    pub velocity: [f64; 2],
    /// How far it turns about its centre in a frame.
    pub spin: f64,
    /// The fraction by which it grows in a frame.
    pub growth: f64,
    /// From 0 to 1: light spans 0.5 ± contrast / 2. A texture's rms is a third of that swing.
    pub contrast: f64,
    /// The standard deviation of the white noise on each pixel, where 1 is white.
    pub noise: f64,
    /// What the camera does to it, before that noise.
    pub defects: Defects,
    /// Chooses the textures, the shapes of [`Kind::Layers`], the noise and the defects.
    pub seed: u64,
    /// The direction of the normal of a contour, grating or bar, or midway between a plaid's two.
    /// By default it is that of the motion, plus 45° for a bar.
    pub angle: Option<f64>,
    /// The diameter of a dot, circle or disc, the width of a contour, the length of a bar, or the
    /// period of a grating or plaid.
    pub extent: Option<f64>,
    /// For [`Kind::Picture`]. It is mirrored beyond its edges.
    #[serde(skip)]
    pub picture: Option<Plane>,
}

impl Stimulus {
    /// 24 frames of 64 x 64, at contrast 0.8 without noise. It moves at (1, 0.5), or turns by 2°
    /// or grows by 3% a frame.
    pub fn new(kind: Kind) -> Self {
        let stays = matches!(kind, Kind::Rotation | Kind::Expansion);
        Self {
            kind,
            size: [64, 64],
            frames: 24,
            velocity: if stays { [0.0, 0.0] } else { [1.0, 0.5] },
            spin: if kind == Kind::Rotation { 2.0 } else { 0.0 },
            growth: if kind == Kind::Expansion { 0.03 } else { 0.0 },
            contrast: 0.8,
            noise: 0.0,
            defects: Defects::default(),
            seed: 1,
            angle: None,
            extent: None,
            picture: None,
        }
    }

    /// The user's own picture, at its own size and contrast.
    pub fn of_picture(picture: Plane) -> Self {
        Self {
            size: picture.size().into(),
            contrast: 1.0,
            picture: Some(picture),
            ..Self::new(Kind::Picture)
        }
    }

    /// The same with another size.
    #[must_use]
    pub fn size(mut self, columns: usize, rows: usize) -> Self {
        self.size = [columns, rows];
        self
    }

    /// The same as one row, which moves along x alone.
    #[must_use]
    pub fn one_row(mut self) -> Self {
        (self.size[1], self.velocity[1]) = (1, 0.0);
        self
    }

    /// The same at the size of `array`.
    pub(crate) fn seen_by(self, array: &Array) -> Self {
        let sized = self.size(array.columns, array.rows);
        if array.is_line {
            sized.one_row()
        } else {
            sized
        }
    }

    /// The same with another number of frames.
    #[must_use]
    pub fn frames(self, frames: usize) -> Self {
        Self { frames, ..self }
    }

    /// The same with another motion.
    #[must_use]
    pub fn velocity(mut self, vx: f64, vy: f64) -> Self {
        self.velocity = [vx, vy];
        self
    }

    /// The same with another contrast.
    #[must_use]
    pub fn contrast(self, contrast: f64) -> Self {
        Self { contrast, ..self }
    }

    /// The same with noise.
    #[must_use]
    pub fn noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// The same through a camera with these defects.
    #[must_use]
    pub fn defects(self, defects: Defects) -> Self {
        Self { defects, ..self }
    }

    /// The same with another seed.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The same with another direction of its normal.
    #[must_use]
    pub fn angle(mut self, degrees: f64) -> Self {
        self.angle = Some(degrees);
        self
    }

    /// The same with another diameter, width, length or period.
    #[must_use]
    pub fn extent(mut self, pixels: f64) -> Self {
        self.extent = Some(pixels);
        self
    }

    /// Checks the description and builds its scene.
    pub fn scene(&self) -> Result<Scene> {
        self.check()?;
        Ok(Scene::new(self, compose::layers(self)?))
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_size(self.size[0] as u64, self.size[1] as u64)?;
        let is_periodic = matches!(self.kind, Kind::Grating | Kind::Plaid);
        let least_extent = if is_periodic { 2.0 } else { 0.5 };
        within("the number of frames", self.frames, 2..=MAX_FRAMES)?;
        within("the velocity", self.velocity[0], -1000.0..=1000.0)?;
        within("the velocity", self.velocity[1], -1000.0..=1000.0)?;
        within("the spin", self.spin, -180.0..=180.0)?;
        within("the growth", self.growth, -0.5..=1.0)?;
        within("the contrast", self.contrast, 0.0..=1.0)?;
        within("the noise", self.noise, 0.0..=1.0)?;
        self.defects.check()?;
        within("the angle", self.angle.unwrap_or(0.0), -360.0..=360.0)?;
        within("the extent", self.extent.unwrap_or(2.0), least_extent..=1e5)?;
        if self.growth.ln_1p().abs() * self.frames as f64 > 1e6f64.ln() {
            let cause = "over so many frames the scene would change its size a millionfold";
            return Err(Error::input(cause).with_help("lower the growth or the number of frames"));
        }
        Ok(())
    }
}
