//! A picture's name as its runs of digits and the text about them.

use std::path::{Path, PathBuf};

use super::Frame;
use crate::format::is_picture_extension;

#[derive(Debug, Clone)]
pub(super) struct Named {
    pub frame: Frame,
    /// In lower case; one more than there are runs.
    pub texts: Vec<String>,
    pub runs: Vec<String>,
    /// The run whose dash is a minus sign.
    pub negative: Option<usize>,
}

/// A file's name without its extension. In `yos.10`, `nasa.-9` or `img.0001a` the number is no
/// extension.
pub(super) fn name_of(file: &Path) -> String {
    let extension = file.extension().unwrap_or_default().to_string_lossy();
    let unsigned = extension.trim_start_matches(['-', '+']);
    let is_number = unsigned.starts_with(|digit: char| digit.is_ascii_digit())
        && !is_picture_extension(&extension);
    let name = if is_number {
        file.file_name()
    } else {
        file.file_stem()
    };
    name.unwrap_or_default().to_string_lossy().into_owned()
}

impl Named {
    pub(super) fn new(file: PathBuf) -> Self {
        let name = name_of(&file);
        let (mut texts, mut runs) = (vec![String::new()], Vec::new());
        for part in name
            .as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
        {
            let text = String::from_utf8_lossy(part).to_lowercase();
            if part[0].is_ascii_digit() {
                runs.push(text);
                texts.push(String::new());
            } else {
                texts[runs.len()] = text;
            }
        }
        Self {
            frame: Frame {
                file,
                name,
                number: None,
                time: None,
            },
            texts,
            runs,
            negative: None,
        }
    }

    /// The runs whose numbers are not the same in all of `family`.
    pub(super) fn varying(family: &[Self]) -> Vec<usize> {
        let first = &family[0];
        let varies = |&run: &usize| family.iter().any(|it| it.number(run) != first.number(run));
        (0..first.runs.len()).filter(varies).collect()
    }

    pub(super) fn sign(&self, run: usize) -> i128 {
        if self.negative == Some(run) { -1 } else { 1 }
    }

    pub(super) fn number(&self, run: usize) -> i128 {
        self.sign(run) * self.runs[run].parse().unwrap_or(i128::MAX)
    }

    pub(super) fn numbers(&self) -> Vec<i128> {
        (0..self.runs.len()).map(|run| self.number(run)).collect()
    }

    /// Whether a point and more digits follow this run.
    pub(super) fn has_fraction(&self, run: usize) -> bool {
        run + 1 < self.runs.len() && self.texts[run + 1] == "."
    }

    pub(super) fn file_name(&self) -> String {
        kinetina_base::folder::name_of(&self.frame.file)
    }

    /// Its path with a wildcard for the run `counter`.
    pub(super) fn pattern(&self, counter: usize) -> PathBuf {
        let mut pattern = self.file_name();
        let mut end = 0;
        for (index, run) in self.runs.iter().enumerate().take(counter + 1) {
            let start = end + pattern[end..].find(run).unwrap_or(0);
            end = start + run.len();
            if index == counter && self.negative == Some(counter) {
                pattern.replace_range(start - 1..end, "*");
            } else if index == counter {
                pattern.replace_range(start..end, "%d");
            }
        }
        self.frame.file.with_file_name(pattern)
    }
}
