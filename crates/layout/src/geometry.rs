//! Rectangles on layers, and cells of them.

use std::sync::Arc;

/// A length in nanometres.
pub type Nm = i32;
/// A GDSII layer and data type.
pub type Layer = [u8; 2];

/// A rectangle, by its lower left and upper right corners.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Rect(pub [Nm; 2], pub [Nm; 2]);

impl Rect {
    /// A wire of this width between two points, with square ends.
    pub fn between(a: [Nm; 2], b: [Nm; 2], width: Nm) -> Self {
        let low = [a[0].min(b[0]), a[1].min(b[1])];
        Self(low, [a[0].max(b[0]), a[1].max(b[1])]).grown(width / 2)
    }

    /// A square about a point.
    pub fn square(centre: [Nm; 2], side: Nm) -> Self {
        Self::between(centre, centre, side)
    }

    /// With each edge moved outwards.
    #[must_use]
    pub fn grown(self, by: Nm) -> Self {
        Self(self.0.map(|it| it - by), self.1.map(|it| it + by))
    }

    /// Moved.
    #[must_use]
    pub fn shifted(self, [x, y]: [Nm; 2]) -> Self {
        Self(
            [self.0[0] + x, self.0[1] + y],
            [self.1[0] + x, self.1[1] + y],
        )
    }

    /// Its width and height.
    pub fn size(self) -> [Nm; 2] {
        [self.1[0] - self.0[0], self.1[1] - self.0[1]]
    }

    pub(crate) fn contains(self, point: [Nm; 2]) -> bool {
        (0..2).all(|axis| (self.0[axis]..=self.1[axis]).contains(&point[axis]))
    }

    /// All of it but `holes`, which lie inside it and apart, as horizontal slabs.
    pub(crate) fn without(self, holes: &[Self]) -> Vec<Self> {
        let mut levels: Vec<Nm> = holes
            .iter()
            .chain([&self])
            .flat_map(|it| [it.0[1], it.1[1]])
            .collect();
        levels.sort_unstable();
        levels.dedup();
        let mut slabs = Vec::new();
        for pair in levels.windows(2) {
            let mut crossed: Vec<_> = holes
                .iter()
                .filter(|it| it.0[1] < pair[1] && it.1[1] > pair[0])
                .collect();
            crossed.sort_by_key(|it| it.0[0]);
            let lefts = [self.0[0]]
                .into_iter()
                .chain(crossed.iter().map(|it| it.1[0]));
            let rights = crossed.iter().map(|it| it.0[0]).chain([self.1[0]]);
            slabs.extend(
                lefts
                    .zip(rights)
                    .map(|(left, right)| Self([left, pair[0]], [right, pair[1]])),
            );
        }
        slabs
    }
}

/// The name of the net at a point.
#[derive(Debug, Clone)]
pub struct Label {
    /// The net.
    pub text: String,
    /// The layer of the text.
    pub layer: Layer,
    /// Where it is.
    pub at: [Nm; 2],
}

/// A GDSII structure.
#[derive(Debug, Clone, Default)]
pub struct Cell {
    /// Its name.
    pub name: String,
    /// Its own rectangles.
    pub shapes: Vec<(Layer, Rect)>,
    /// Its labels.
    pub labels: Vec<Label>,
    /// Other cells, each with the place of its origin.
    pub children: Vec<(Arc<Cell>, [Nm; 2])>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slabs_cover_each_point_outside_the_holes_once_and_none_inside() {
        let holes = [
            Rect([2, 2], [8, 10]),
            Rect([12, 6], [16, 14]),
            Rect([4, 14], [6, 18]),
        ];
        let slabs = Rect([0, 0], [20, 20]).without(&holes);
        for point in (0..100).map(|index| [index % 10 * 2 + 1, index / 10 * 2 + 1]) {
            let covering = slabs.iter().chain(&holes).filter(|it| it.contains(point));
            assert_eq!(covering.count(), 1, "{point:?}");
        }
    }
}
