//! Which equation decides which unknown, and which unknowns must be found together.

pub(super) const NONE: u32 = u32::MAX;

/// Lists of indices, stored end to end.
#[derive(Debug, Clone)]
pub(super) struct Lists {
    pub starts: Vec<u32>,
    pub items: Vec<u32>,
}

impl Lists {
    pub fn new() -> Self {
        Self {
            starts: vec![0],
            items: Vec::new(),
        }
    }

    /// Sorts `(list, item)` pairs into `count` lists that rise and have no repeats.
    pub fn gather(count: usize, pairs: &[(u32, u32)]) -> Self {
        let mut ends = vec![0; count + 1];
        for &(list, _) in pairs {
            ends[list as usize + 1] += 1;
        }
        for list in 0..count {
            ends[list + 1] += ends[list];
        }
        let mut items = vec![0; pairs.len()];
        for &(list, item) in pairs {
            items[ends[list as usize]] = item;
            ends[list as usize] += 1;
        }
        let (mut lists, mut start) = (Self::new(), 0);
        for &end in &ends[..count] {
            items[start..end].sort_unstable();
            lists.push(items[start..end].chunk_by(u32::eq).map(|same| same[0]));
            start = end;
        }
        lists
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn range(&self, list: usize) -> std::ops::Range<usize> {
        self.starts[list] as usize..self.starts[list + 1] as usize
    }

    pub fn get(&self, list: usize) -> &[u32] {
        &self.items[self.range(list)]
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[u32]> + ExactSizeIterator {
        (0..self.len()).map(|list| self.get(list))
    }

    /// Where an item of a rising list is among all the items.
    pub fn position(&self, list: usize, item: u32) -> Option<usize> {
        let at = self.get(list).binary_search(&item).ok()?;
        Some(self.starts[list] as usize + at)
    }
}

/// Gives each unknown an equation that has it: its own if possible. Columns past the last
/// equation's number are known. The error is an equation that is left with no unknown.
pub(super) fn match_equations(equations: &Lists) -> Result<Vec<u32>, usize> {
    let count = equations.len();
    let has_own = |row: u32| equations.position(row as usize, row).is_some();
    let (mut row_of, mut column_of): (Vec<u32>, Vec<u32>) = (0..count as u32)
        .map(|row| {
            if has_own(row) {
                (row, row)
            } else {
                (NONE, NONE)
            }
        })
        .unzip();
    let mut waiting: Vec<usize> = (0..count).filter(|&row| column_of[row] == NONE).collect();
    // Grounded sources go first, so that no later search wanders through a supply's equation.
    waiting.sort_by_key(|&row| equations.get(row).len());
    let (mut seen_for, mut reached_from) = (vec![usize::MAX; count], vec![NONE; count]);
    let mut queue = Vec::new();
    for start in waiting {
        queue.clear();
        queue.push(start as u32);
        let (mut next, mut free) = (0, None);
        while free.is_none() {
            let row = *queue.get(next).ok_or(start)?;
            next += 1;
            let columns = equations.get(row as usize).iter().map(|&it| it as usize);
            for column in columns.take_while(|&column| column < count) {
                if std::mem::replace(&mut seen_for[column], start) == start {
                    continue;
                }
                reached_from[column] = row;
                if row_of[column] == NONE {
                    free = Some(column as u32);
                    break;
                }
                queue.push(row_of[column]);
            }
        }
        while let Some(column) = free.filter(|&column| column != NONE) {
            let row = reached_from[column as usize];
            row_of[column as usize] = row;
            free = Some(std::mem::replace(&mut column_of[row as usize], column));
        }
    }
    Ok(row_of)
}

/// The strongly connected components of what `roots` need, each after those that it needs, by
/// Tarjan's method. Vertices from `count` on are left out.
pub(super) fn components<'a>(
    count: usize,
    roots: impl Iterator<Item = u32>,
    needs: impl Fn(u32) -> &'a [u32],
) -> Lists {
    const FINISHED: u32 = NONE - 1;
    // For an open vertex, the least depth in `open` that it is known to reach.
    let mut lowest = vec![NONE; count];
    let (mut found, mut open, mut path) = (Lists::new(), Vec::new(), Vec::new());
    for root in roots {
        let mut entering = Some(root).filter(|&it| lowest.get(it as usize) == Some(&NONE));
        loop {
            if let Some(vertex) = entering.take() {
                lowest[vertex as usize] = open.len() as u32;
                path.push((vertex as usize, open.len(), needs(vertex)));
                open.push(vertex);
            }
            let Some((vertex, depth, rest)) = path.last_mut() else {
                break;
            };
            match rest.first().map(|&next| (next, lowest.get(next as usize))) {
                Some((next, Some(&NONE))) => entering = Some(next),
                Some((_, reached)) => {
                    lowest[*vertex] = lowest[*vertex].min(*reached.unwrap_or(&FINISHED));
                    *rest = &rest[1..];
                }
                None => {
                    if lowest[*vertex] as usize == *depth {
                        let members = open.drain(*depth..);
                        found.push(members.inspect(|&it| lowest[it as usize] = FINISHED));
                    }
                    path.pop();
                }
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const COUNT: usize = 7;

    fn graphs() -> impl Strategy<Value = Lists> {
        let vertex = || 0..COUNT as u32;
        prop::collection::vec((vertex(), vertex()), 0..24).prop_map(|it| Lists::gather(COUNT, &it))
    }

    fn can_match(equations: &Lists, row: usize, taken: u32) -> bool {
        let fits =
            |&it: &u32| taken >> it & 1 == 0 && can_match(equations, row + 1, taken | 1 << it);
        row == COUNT || equations.get(row).iter().any(fits)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_matching_is_found_whenever_there_is_one(equations in graphs()) {
            let matched = match_equations(&equations);
            prop_assert_eq!(matched.is_ok(), can_match(&equations, 0, 0));
            let mut rows = matched.unwrap_or_default();
            for (&row, column) in rows.iter().zip(0..) {
                prop_assert!(equations.get(row as usize).contains(&column));
            }
            rows.sort();
            prop_assert!(rows.windows(2).all(|pair| pair[0] != pair[1]));
        }

        #[test]
        fn components_agree_with_the_transitive_closure(graph in graphs()) {
            let mut reaches: [[bool; COUNT]; COUNT] = std::array::from_fn(|from| {
                std::array::from_fn(|to| from == to || graph.position(from, to as u32).is_some())
            });
            let pairs = || (0..COUNT).flat_map(|from| (0..COUNT).map(move |to| (from, to)));
            for by in 0..COUNT {
                pairs().for_each(|(from, to)| reaches[from][to] |= reaches[from][by] && reaches[by][to]);
            }
            let found = components(COUNT, 0..COUNT as u32, |it| graph.get(it as usize));
            let place = |it: usize| found.iter().position(|all| all.contains(&(it as u32))).unwrap();
            for (from, to) in pairs() {
                prop_assert_eq!(place(from) == place(to), reaches[from][to] && reaches[to][from]);
                prop_assert!(!reaches[from][to] || place(to) <= place(from));
            }
        }
    }
}
