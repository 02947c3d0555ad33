//! A sparse pair of matrices, G and C, stored together by rows.

use num_complex::Complex64;

#[derive(Debug, Clone, Copy, Default)]
pub(in crate::engine) struct Entry {
    pub column: u32,
    pub g: f64,
    pub c: f64,
}

impl Entry {
    /// `g + jωc`.
    pub fn admittance(&self, omega: f64) -> Complex64 {
        Complex64::new(self.g, omega * self.c)
    }
}

#[derive(Debug, Clone)]
pub(in crate::engine) struct Rows {
    pub starts: Vec<u32>,
    pub entries: Vec<Entry>,
}

impl Rows {
    pub fn new() -> Self {
        Self {
            starts: vec![0],
            entries: Vec::new(),
        }
    }

    /// Sorts `(row, entry)` pairs into rows of rising columns, adding up those at one place.
    pub fn gather(count: usize, pairs: Vec<(u32, Entry)>) -> Self {
        let mut ends = vec![0; count + 1];
        for (row, _) in &pairs {
            ends[*row as usize + 1] += 1;
        }
        for row in 0..count {
            ends[row + 1] += ends[row];
        }
        let mut entries = vec![Entry::default(); pairs.len()];
        for (row, entry) in pairs {
            entries[ends[row as usize]] = entry;
            ends[row as usize] += 1;
        }
        let (mut starts, mut from, mut kept) = (vec![0], 0, 0);
        for &end in &ends[..count] {
            entries[from..end].sort_by_key(|entry| entry.column);
            let first = kept;
            for at in from..end {
                let entry = entries[at];
                if kept > first && entries[kept - 1].column == entry.column {
                    entries[kept - 1].g += entry.g;
                    entries[kept - 1].c += entry.c;
                } else {
                    entries[kept] = entry;
                    kept += 1;
                }
            }
            starts.push(kept as u32);
            from = end;
        }
        entries.truncate(kept);
        entries.shrink_to_fit();
        Self { starts, entries }
    }

    pub fn push(&mut self, row: impl Iterator<Item = Entry>) {
        self.entries.extend(row);
        self.starts.push(self.entries.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn row(&self, index: usize) -> &[Entry] {
        &self.entries[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Entry]> {
        self.starts
            .windows(2)
            .map(|ends| &self.entries[ends[0] as usize..ends[1] as usize])
    }

    /// The entries that are not zero in one of the matrices, as `(row, column, value)`.
    pub fn list(&self, value: impl Fn(&Entry) -> f64) -> Vec<(u32, u32, f64)> {
        let mut list = Vec::new();
        for (entries, row) in self.iter().zip(0..) {
            let all = entries
                .iter()
                .map(|entry| (row, entry.column, value(entry)));
            list.extend(all.filter(|&(.., value)| value != 0.0));
        }
        list
    }
}
