//! Frames, flow files, stimuli and scoring, and the commands that use them.

#[path = "../common/mod.rs"]
mod common;

mod bench;
mod defects;
mod fixtures;
mod flow_command;
mod flow_files;
mod folders;
mod fuzz;
mod orientation;
mod pictures;
mod scoring;
mod stacks;
mod stimuli;
mod video;
