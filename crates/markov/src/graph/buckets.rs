//! Compressed rows, by a counting sort.

/// Items grouped by a small key, each group in the order given: a counting sort.
#[derive(Debug)]
pub(crate) struct Buckets<T> {
    pub offsets: Vec<usize>,
    pub items: Vec<T>,
}

impl<T: Copy + Default> Buckets<T> {
    /// Goes through the pairs of key and item twice.
    pub fn new<I: Iterator<Item = (usize, T)>>(keys: usize, pairs: impl Fn() -> I) -> Self {
        let mut offsets = cursors(keys, pairs().map(|(key, _)| key));
        let mut items = vec![T::default(); offsets.pop().unwrap_or(0)];
        pairs().for_each(|(key, item)| {
            items[offsets[key + 1]] = item;
            offsets[key + 1] += 1;
        });
        Self { offsets, items }
    }

    #[inline]
    pub fn get(&self, key: usize) -> &[T] {
        &self.items[self.offsets[key]..self.offsets[key + 1]]
    }
}

/// A zero, where the items of each key start, and the number of all. If each item that is placed
/// advances the entry at its key + 1, all entries but the last end as the offsets of the rows.
pub(super) fn cursors(count: usize, keys: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut cursors = vec![0; count + 2];
    keys.for_each(|key| cursors[key + 2] += 1);
    (2..cursors.len()).for_each(|key| cursors[key] += cursors[key - 1]);
    cursors
}
