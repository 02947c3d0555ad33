//! Places and routes an array of analogue pixels, and writes it as GDSII, as LEF and as a picture.
//! Use it through `kinetina`, whose paths are the stable ones.
//!
//! Every contact and wire lies on one grid of tracks, whose pitch leaves room for any via beside
//! any other. So a route that shares no node with another net breaks no spacing rule.
//!
//! Lengths are in nanometres, and y points up.

mod block;
mod capacitor;
mod chain;
mod chip;
mod circuit;
mod drawing;
pub mod gds;
mod geometry;
mod group;
mod lef;
mod pack;
mod photodiode;
mod picture;
mod pixel;
mod router;
mod rules;
mod strip;
mod tile;

pub use chip::{Mask, Periphery};
pub use circuit::{Axis, Class, Crossing, Device, Options, Part, Transistor};
pub use geometry::{Cell, Label, Layer, Nm, Rect};
pub use picture::{Depth, paint};
pub use pixel::Pixel;
pub use rules::Rules;

use kinetina_base::{Error, ErrorKind};

fn impossible(cause: impl Into<String>, help: impl Into<String>) -> Error {
    Error::new(ErrorKind::Layout, cause).with_help(help)
}
