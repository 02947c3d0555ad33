//! A pattern that chooses some of a folder's files: `left*.png`, or `frame%04d.png` as for ffmpeg.

use std::path::Path;

use crate::names::needs_no_separator;

pub(crate) struct Wildcard(Vec<Piece>);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Piece {
    Letter(char),
    /// `?`
    AnyLetter,
    /// `*`
    Anything,
    /// `%d` or `%04d`
    Number,
    /// A minus sign, or nothing.
    Sign,
}

impl Wildcard {
    /// The folder and the pattern, if the last part of `path` is one.
    pub(crate) fn in_path(path: &Path) -> Option<(&Path, Self)> {
        let name = path.file_name()?.to_str()?;
        let mut rest = name;
        let mut pieces = Vec::new();
        while let Some(letter) = rest.chars().next() {
            let before = &name[..name.len() - rest.len()];
            rest = &rest[letter.len_utf8()..];
            let after_number = rest
                .trim_start_matches(|digit: char| digit.is_ascii_digit())
                .strip_prefix('d');
            let piece = match (letter, after_number) {
                ('*', _) => Piece::Anything,
                ('?', _) => Piece::AnyLetter,
                ('%', Some(after)) => {
                    rest = after;
                    pieces.extend(needs_no_separator(before).then_some(Piece::Sign));
                    Piece::Number
                }
                _ => Piece::Letter(letter),
            };
            pieces.push(piece);
        }
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty());
        let is_pattern = pieces
            .iter()
            .any(|piece| !matches!(piece, Piece::Letter(_)));
        is_pattern.then(|| (folder.unwrap_or(Path::new(".")), Self(pieces)))
    }

    pub(super) fn matches(&self, name: &str) -> bool {
        let letters: Vec<char> = name.chars().collect();
        // Whether the pieces so far can end before each letter. It never backtracks.
        let mut ends = vec![false; letters.len() + 1];
        ends[0] = true;
        for &piece in &self.0 {
            let mut next = vec![matches!(piece, Piece::Anything | Piece::Sign) && ends[0]];
            for (at, &letter) in letters.iter().enumerate() {
                next.push(match piece {
                    Piece::Letter(wanted) => ends[at] && letter == wanted,
                    Piece::AnyLetter => ends[at],
                    Piece::Anything => ends[at + 1] || next[at],
                    Piece::Number => (ends[at] || next[at]) && letter.is_ascii_digit(),
                    Piece::Sign => ends[at + 1] || ends[at] && letter == '-',
                });
            }
            ends = next;
        }
        ends[letters.len()]
    }
}
