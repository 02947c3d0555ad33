//! Tells a minus sign in a frame's name from a dash that only separates.

use std::collections::BTreeMap;
use std::path::Path;

use super::named::Named;
use crate::Warning;
use crate::names::needs_no_separator;

/// Pictures, by the text about the numbers in their names.
pub(super) type Families = BTreeMap<Vec<String>, Vec<Named>>;

/// Marks negative numbers, and joins their pictures to those from 0 upwards.
pub(super) fn read(families: &mut Families, folder: &Path, warnings: &mut Vec<Warning>) {
    // Backwards, `frame--1` has joined `frame-0` before that family's own dash is judged.
    for texts in families.keys().rev().cloned().collect::<Vec<_>>() {
        for run in 0..texts.len() - 1 {
            let Some((family, start)) = families.get(&texts).zip(texts[run].strip_suffix('-'))
            else {
                continue;
            };
            let unsigned = [start.into(), format!("{start}+")].map(|text| {
                let mut texts = texts.clone();
                texts[run] = text;
                texts
            });
            let others = unsigned.iter().filter_map(|texts| families.get(texts));
            let others: Vec<&Named> = others.flatten().collect();
            if !is_sign(family, &others, run) {
                continue;
            }
            if others.is_empty() {
                warnings.push(all_negative(folder, &family[0]));
            }
            let mut joined = families.remove(&texts).unwrap_or_default();
            joined.iter_mut().for_each(|it| it.negative = Some(run));
            joined.extend(
                unsigned
                    .iter()
                    .filter_map(|it| families.remove(it))
                    .flatten(),
            );
            let [bare, _] = unsigned;
            families.insert(bare, joined);
        }
    }
}

/// Whether the dash before `run` in `dashed` is a sign. `others` are named alike without it.
fn is_sign(dashed: &[Named], others: &[&Named], run: usize) -> bool {
    let is_zero = |named: &Named| {
        named.number(run) == 0 && !(named.has_fraction(run) && named.number(run + 1) != 0)
    };
    // Nobody counts through -0.
    if dashed
        .iter()
        .any(|named| named.negative.is_some() || is_zero(named))
    {
        return false;
    }
    let text = &dashed[0].texts[run];
    let start = &text[..text.len() - 1];
    // Between two numbers, as in a date, a lone dash separates them.
    let is_separated = needs_no_separator(start) && (run == 0 || !start.is_empty());
    if others.is_empty() {
        let counter = Named::varying(dashed).first().copied();
        let is_in_fraction = dashed[0].has_fraction(run) && counter == Some(run + 1);
        return is_separated && (counter == Some(run) || is_in_fraction);
    }
    // After a letter, only a count that goes on through 0 shows it to be a sign.
    is_separated || others.len() > 1 && others.iter().any(|named| is_zero(named))
}

fn all_negative(folder: &Path, example: &Named) -> Warning {
    let (folder, name) = (folder.display(), example.file_name());
    Warning::new(
        format!(
            "{folder}: the dash in {name} is read as a minus sign, so the frames count up towards 0"
        ),
        "if it is no sign, the clip is running backwards: take the dash out of the names",
    )
}
