//! Frames, video, flow files and pictures.
//!
//! A [`Clip`] streams the frames of a folder, a video or a stack, and is what a
//! [`FlowModel`](crate::FlowModel) runs on. Files are known by their content, not by their names.

pub mod picture;
pub(crate) mod video;

pub use kinetina_media::{ArrayFrames, Clip, Crop, FlowFormat, FrameNames, Row, Selection};
pub(crate) use kinetina_media::{TruthReader, check_size, is_picture_extension, number_in};
pub use kinetina_media::{read_flow, read_map, read_picture, write_map};
