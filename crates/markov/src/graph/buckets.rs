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
        let mut offsets = vec![0; keys + 2];
        pairs().for_each(|(key, _)| offsets[key + 2] += 1);
        for key in 2..offsets.len() {
            offsets[key] += offsets[key - 1];
        }
        let mut items = vec![T::default(); offsets[keys + 1]];
        pairs().for_each(|(key, item)| {
            items[offsets[key + 1]] = item;
            offsets[key + 1] += 1;
        });
        offsets.pop();
        Self { offsets, items }
    }

    #[inline]
    pub fn get(&self, key: usize) -> &[T] {
        &self.items[self.offsets[key]..self.offsets[key + 1]]
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }
}
