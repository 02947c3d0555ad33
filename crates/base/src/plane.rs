//! A rectangle of values: a frame, a map, or the node voltages of a sheet.

use std::ops::{Index, IndexMut};

/// The most pixels along one side of an array or a frame.
pub const MAX_SIDE: usize = 16_384;
/// The most pixels in an array or a frame.
pub const MAX_PIXELS: usize = 4096 * 4096;

/// One `f32` a pixel, row after row. Indexed by `(x, y)`; x points right and y down.
#[derive(Debug, Default, PartialEq)]
pub struct Plane {
    width: usize,
    height: usize,
    values: Vec<f32>,
}

impl Plane {
    /// A plane of zeros.
    pub fn new(width: usize, height: usize) -> Self {
        Self::from_values(width, height, vec![0.0; width * height])
    }

    /// A plane whose value at `(x, y)` is `value(x, y)`.
    pub fn from_fn(
        width: usize,
        height: usize,
        mut value: impl FnMut(usize, usize) -> f32,
    ) -> Self {
        let mut values = Vec::with_capacity(width * height);
        for y in 0..height {
            values.extend((0..width).map(|x| value(x, y)));
        }
        Self::from_values(width, height, values)
    }

    /// A plane of the given values, row after row.
    ///
    /// # Panics
    /// If there are not `width * height` of them.
    pub fn from_values(width: usize, height: usize, values: Vec<f32>) -> Self {
        assert_eq!(values.len(), width * height, "one value a pixel");
        Self {
            width,
            height,
            values,
        }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.height
    }

    /// Columns and rows.
    pub fn size(&self) -> (usize, usize) {
        (self.width, self.height)
    }

    /// Changes the size and keeps the allocation. The values are then arbitrary.
    pub fn reshape(&mut self, width: usize, height: usize) {
        self.values.resize(width * height, 0.0);
        (self.width, self.height) = (width, height);
    }

    /// All values, row after row.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// All values, row after row, to change.
    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }

    /// Row `y`.
    #[inline]
    pub fn row(&self, y: usize) -> &[f32] {
        &self.values[y * self.width..][..self.width]
    }

    /// Row `y`, to change.
    #[inline]
    pub fn row_mut(&mut self, y: usize) -> &mut [f32] {
        &mut self.values[y * self.width..][..self.width]
    }

    /// A plane of `change(value)` for each value.
    pub fn map(&self, change: impl FnMut(f32) -> f32) -> Self {
        let values = self.values.iter().copied().map(change).collect();
        Self::from_values(self.width, self.height, values)
    }

    /// The root mean square of the values.
    pub fn rms(&self) -> f64 {
        let squares = self.values.iter().map(|&value| f64::from(value).powi(2));
        (squares.sum::<f64>() / self.values.len().max(1) as f64).sqrt()
    }
}

impl Clone for Plane {
    fn clone(&self) -> Self {
        Self::from_values(self.width, self.height, self.values.clone())
    }

    // The derived one would allocate for every frame.
    fn clone_from(&mut self, source: &Self) {
        (self.width, self.height) = source.size();
        self.values.clone_from(&source.values);
    }
}

impl Index<(usize, usize)> for Plane {
    type Output = f32;

    #[inline]
    fn index(&self, (x, y): (usize, usize)) -> &f32 {
        &self.row(y)[x]
    }
}

impl IndexMut<(usize, usize)> for Plane {
    #[inline]
    fn index_mut(&mut self, (x, y): (usize, usize)) -> &mut f32 {
        &mut self.row_mut(y)[x]
    }
}
