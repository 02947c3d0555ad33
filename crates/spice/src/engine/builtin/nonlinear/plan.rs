//! Splits the equations into stages that can be solved one after another.
//!
//! Signals flow one way through controlled sources, and at DC through gates too. So the unknowns
//! fall into small strongly connected components. Those that are alike and need the same earlier
//! stages, such as one net of every pixel, make one stage.

use std::collections::HashMap;

use super::equations::{Device, Equations, GATE};
use super::graph::{Lists, NONE, components, match_equations};
use super::singular;
use super::stage::Stage;
use crate::Result;
use crate::engine::builtin::rows::Entry;
use crate::progress::check_interrupt;

/// Which terms of the equations count.
pub(super) enum Regime {
    /// Nothing changes, and these unknowns, in rising order, are held at these values.
    AtRest(Vec<(u32, f64)>),
    /// All of them. The list has the variables of the sources that have corners.
    Changing(Vec<u32>),
}

/// What a stage is like.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Class {
    /// Whether a device reads one of the stage's own unknowns.
    pub is_nonlinear: bool,
    /// Whether its equations have charge or flux.
    pub has_state: bool,
    /// Whether it is reached by a clock that does not reach the largest stage that has state.
    pub is_late: bool,
    /// Whether it has no state, and leads to a stage that has: one that is not late; one that is.
    pub feeds: [bool; 2],
}

/// The pattern of the equations in one regime.
pub(super) struct Structure<'a> {
    pub equations: &'a Equations<'a>,
    regime: Regime,
    /// The variables in each equation.
    pub columns: Lists,
    /// The devices in each equation.
    pub devices: Lists,
    /// The equation that decides each unknown.
    pub row_of: Vec<u32>,
}

impl<'a> Structure<'a> {
    pub fn of(equations: &'a Equations<'a>, regime: Regime) -> Result<Self> {
        let count = equations.unknown_count();
        let mut structure = Self {
            equations,
            regime,
            columns: Lists::new(),
            devices: Lists::new(),
            row_of: Vec::new(),
        };
        let mut members = Vec::new();
        for (device, index) in equations.devices.iter().zip(0..) {
            members.extend(structure.rows_of(device).map(|(_, row)| (row, index)));
        }
        structure.devices = Lists::gather(count, &members);
        let (mut columns, mut seen_in, mut found) = (
            Lists::new(),
            vec![0; equations.one() as usize + 1],
            Vec::new(),
        );
        columns.push([0]);
        for row in 1..count as u32 {
            let mut add = |column: u32| {
                if column != 0 && std::mem::replace(&mut seen_in[column as usize], row) != row {
                    found.push(column);
                }
            };
            structure.terms(row).for_each(|term| add(term.column));
            for device in structure.devices_in(row) {
                equations.columns_of(device).for_each(&mut add);
            }
            found.sort_unstable();
            columns.push(found.drain(..));
        }
        structure.row_of =
            match_equations(&columns).map_err(|row| singular(equations, row as u32))?;
        structure.columns = columns;
        Ok(structure)
    }

    fn held(&self, row: u32) -> Option<f64> {
        let Regime::AtRest(held) = &self.regime else {
            return None;
        };
        Some(held[held.binary_search_by_key(&row, |it| it.0).ok()?].1)
    }

    pub fn is_at_rest(&self) -> bool {
        matches!(self.regime, Regime::AtRest(_))
    }

    /// The linear terms of an equation.
    pub fn terms(&self, row: u32) -> impl Iterator<Item = Entry> {
        let clamp = self.held(row).map(|value| {
            [(row, 1.0), (self.equations.one(), -value)].map(|(column, g)| Entry {
                column,
                g,
                c: 0.0,
            })
        });
        let own = clamp.map_or(self.equations.linear.row(row as usize), |_| &[]);
        let is_at_rest = self.is_at_rest();
        let own = own.iter().map(move |&entry| Entry {
            c: if is_at_rest { 0.0 } else { entry.c },
            ..entry
        });
        let own = own.filter(|entry| entry.g != 0.0 || entry.c != 0.0);
        clamp.into_iter().flatten().chain(own)
    }

    /// The equations that a device adds to, each after the number of its terminal.
    pub fn rows_of(&self, device: &Device) -> impl Iterator<Item = (usize, u32)> {
        let is_insulated = self.is_at_rest() && matches!(device, Device::Mosfet(..));
        let rows = Equations::rows_of(device).iter().copied().enumerate();
        rows.filter(move |&(terminal, row)| {
            row != 0 && !(is_insulated && terminal == GATE) && self.held(row).is_none()
        })
    }

    pub fn devices_in(&self, row: u32) -> impl Iterator<Item = &'a Device> {
        let indices = self.devices.get(row as usize).iter();
        indices.map(|&index| &self.equations.devices[index as usize])
    }

    /// The variables that an unknown's equation has.
    pub fn needs(&self, unknown: u32) -> &[u32] {
        self.columns.get(self.row_of[unknown as usize] as usize)
    }

    /// The stages that the `wanted` variables need, each after those that it needs.
    pub fn stages(&self, wanted: &[u32]) -> Result<Vec<Stage<'a>>> {
        let count = self.equations.unknown_count();
        let roots = wanted.iter().copied().filter(|&it| it != 0);
        let parts = components(count, roots, |unknown| self.needs(unknown));
        let mut part_of = vec![NONE; self.equations.one() as usize + 1];
        for (members, part) in parts.iter().zip(0..) {
            members.iter().for_each(|&it| part_of[it as usize] = part);
        }
        let mut pairs = Vec::new();
        for (members, part) in parts.iter().zip(0..) {
            let needed = members.iter().flat_map(|&it| self.needs(it));
            let earlier = needed
                .map(|&it| part_of[it as usize])
                .filter(|&it| it < part);
            pairs.extend(earlier.map(|earlier| (part, earlier)));
        }
        let earlier = Lists::gather(parts.len(), &pairs);
        let classes = self.classes(&parts, &part_of, &earlier);

        let (mut known, mut stage_of) = (HashMap::new(), Vec::<u32>::new());
        let (mut stage_classes, mut members) = (Vec::new(), Vec::new());
        for (part, &class) in classes.iter().enumerate() {
            let mut after: Vec<u32> = earlier
                .get(part)
                .iter()
                .map(|&it| stage_of[it as usize])
                .collect();
            after.sort_unstable();
            after.dedup();
            // A search that may be hard is not made to drag others along.
            let stands_alone = class.is_nonlinear && parts.get(part).len() > 1;
            let key = (class, after, stands_alone.then_some(part));
            let stage = *known.entry(key).or_insert_with(|| {
                stage_classes.push(class);
                stage_classes.len() as u32 - 1
            });
            stage_of.push(stage);
            members.extend(parts.get(part).iter().map(|&unknown| (stage, unknown)));
        }
        let mut places = [(); 2].map(|()| vec![NONE; part_of.len()]);
        let members = Lists::gather(stage_classes.len(), &members);
        let stage = |(unknowns, class)| {
            check_interrupt().map(|()| Stage::new(self, unknowns, class, &mut places))
        };
        members.iter().zip(stage_classes).map(stage).collect()
    }

    fn classes(&self, parts: &Lists, part_of: &[u32], earlier: &Lists) -> Vec<Class> {
        let class = |(members, part): (&[u32], u32)| {
            let rows = || members.iter().map(|&it| self.row_of[it as usize]);
            let devices = || rows().flat_map(|row| self.devices_in(row));
            let mut read = devices().flat_map(|device| self.equations.columns_of(device));
            let has_charge = |device: &Device| !matches!(device, Device::Formula { .. });
            Class {
                is_nonlinear: read.any(|it| part_of[it as usize] == part),
                has_state: rows().flat_map(|row| self.terms(row)).any(|it| it.c != 0.0)
                    || !self.is_at_rest() && devices().any(has_charge),
                ..Class::default()
            }
        };
        let mut classes: Vec<Class> = parts.iter().zip(0..).map(class).collect();
        let with_state = (0..parts.len()).filter(|&part| classes[part].has_state);
        let largest = with_state.max_by_key(|&part| parts.get(part).len());
        let (Regime::Changing(clocks), Some(largest)) = (&self.regime, largest) else {
            return classes;
        };
        let read_by = |part: usize| parts.get(part).iter().flat_map(|&it| self.needs(it));
        let mut is_late_clock = vec![false; part_of.len()];
        clocks
            .iter()
            .for_each(|&it| is_late_clock[it as usize] = true);
        let ancestors = components(parts.len(), [largest as u32].into_iter(), |it| {
            earlier.get(it as usize)
        });
        for &variable in ancestors.items.iter().flat_map(|&it| read_by(it as usize)) {
            is_late_clock[variable as usize] = false;
        }
        for part in 0..parts.len() {
            classes[part].is_late = read_by(part).any(|&it| is_late_clock[it as usize])
                || earlier
                    .get(part)
                    .iter()
                    .any(|&it| classes[it as usize].is_late);
        }
        for part in (0..parts.len()).rev() {
            let Class {
                has_state,
                is_late,
                feeds,
                ..
            } = classes[part];
            let feeds = if has_state {
                [!is_late, is_late]
            } else {
                feeds
            };
            for &before in earlier.get(part) {
                let before = &mut classes[before as usize];
                before.feeds =
                    [0, 1].map(|it| !before.has_state && (before.feeds[it] || feeds[it]));
            }
        }
        classes
    }
}
