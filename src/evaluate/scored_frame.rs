//! The one frame of a clip that a report or a study scores.

use std::path::Path;

use super::truth::central_truth;
use crate::media::Clip;
use crate::{Flow, Output, Result, Warning};

/// A frame that was chosen by its name or by its truth.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ScoredFrame {
    /// Its number, from 0; none if neither was given.
    pub at: Option<usize>,
    /// The true motion from it to the next frame.
    pub truth: Option<Flow>,
    /// What was assumed in matching the two.
    pub warnings: Vec<Warning>,
}

impl ScoredFrame {
    /// Finds the frame `at` of an unread clip, and its truth in a file or a folder, which `output`
    /// will then not replace. Of several truths and no frame, it takes the middle one.
    pub fn find(
        clip: &Clip,
        at: Option<&str>,
        truth: Option<&Path>,
        output: &mut Output,
    ) -> Result<Self> {
        let at = at.map(|name| clip.names().find(name)).transpose();
        let mut scored = Self {
            at: at.map_err(|error| error.in_file(clip.path()))?,
            truth: None,
            warnings: Vec::new(),
        };
        if let Some(path) = truth {
            let (frame, file) = central_truth(path, clip, scored.at, &mut scored.warnings)?;
            output.protect(&file);
            (scored.at, scored.truth) = (Some(frame), Some(clip.read_truth(file)?));
        }
        Ok(scored)
    }
}
