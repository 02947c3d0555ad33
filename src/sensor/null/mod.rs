//! The null read-out: each filter's difference from a reference sheet is squared, and the velocity
//! is where the quadratic through those squares is least. `docs/readout.md` derives it.

mod aperture;
mod decision;
mod decoder;
mod evidence;
mod focal_plane;
mod multiscale;
mod neighbours;
mod quadratic;

pub(crate) use decoder::Decoder;
pub(super) use focal_plane::FocalPlane;
pub(super) use multiscale::Multiscale;
