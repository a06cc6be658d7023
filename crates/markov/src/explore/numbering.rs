//! Numbering keys of a fixed number of words, in the order that they are met.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};

use rayon::prelude::*;

use crate::graph::NONE;

/// Keys that differ only in this many low bits get neighbouring slots. A move often changes just
/// the first field of a state, so its target is then in a cache line that has been read.
const LOCAL_BITS: u32 = 3;
/// The fewest slots for each key. A search then mostly ends at its first slot.
const SLOTS_PER_KEY: usize = 3;
/// A table with fewer slots grows fourfold, to be rebuilt less often. A larger one grows twofold,
/// to waste less memory.
const LARGE: usize = 1 << 22;
/// Slots or keys that are worth a task.
const TASK: usize = 1 << 15;
/// Keys whose slots are fetched together when the table grows.
const RUN: usize = 256;
/// The size of an empty table. Every size is a power of two, so that a mask finds a slot.
const FIRST_SLOTS: usize = 256;

/// A hash table of numbers alone, with linear probing. The keys lie beside it in order, where a
/// breadth-first search finds the recent ones still in cache, and growing reads them in sequence.
///
/// One thread may add keys while others look them up. The count is kept by that thread.
pub(super) struct Numbering {
    words: usize,
    keys: Vec<AtomicU64>,
    slots: Vec<AtomicU32>,
}

impl Numbering {
    pub fn new(words: usize) -> Self {
        Self { words, keys: Vec::new(), slots: vacant(FIRST_SLOTS) }
    }

    #[inline]
    pub fn key(&self, number: usize) -> impl Iterator<Item = u64> {
        self.keys[number * self.words..][..self.words].iter().map(|word| word.load(Relaxed))
    }

    pub fn into_keys(mut self, count: usize) -> Vec<u64> {
        self.keys.truncate(count * self.words);
        self.keys.into_iter().map(AtomicU64::into_inner).collect()
    }

    pub fn bytes(&self) -> usize {
        8 * self.keys.len() + 4 * self.slots.len()
    }

    /// Appends the number of each key, or `NONE` for one that has none yet.
    pub fn find_all(&self, keys: &[u64], numbers: &mut Vec<u32>) {
        let (start, keys) = (numbers.len(), keys.chunks_exact(self.words));
        // With no branch to wait for, the cache misses of this first pass overlap.
        numbers.extend(keys.clone().map(|key| self.slots[self.home(key)].load(Acquire)));
        for (number, key) in numbers[start..].iter_mut().zip(keys) {
            if *number != NONE && !self.matches(*number, key) {
                *number = self.search(key).1;
            }
        }
    }

    /// The number of a key, which is `count` if it is new. Room must have been reserved.
    #[inline]
    pub fn number(&self, key: &[u64], count: &mut usize) -> u32 {
        let (slot, known) = self.search(key);
        if known != NONE {
            return known;
        }
        let number = *count as u32;
        for (stored, &word) in self.keys[*count * self.words..].iter().zip(key) {
            stored.store(word, Relaxed);
        }
        self.slots[slot].store(number, Release);
        *count += 1;
        number
    }

    /// Makes room for `more` keys beside the `count` that it holds.
    pub fn reserve(&mut self, count: usize, more: usize) {
        let words = (count + more) * self.words;
        if self.keys.len() < words {
            self.keys.resize_with(words, AtomicU64::default);
        }
        let mut slots = self.slots.len();
        while slots < SLOTS_PER_KEY * count + 2 * more {
            slots *= if slots < LARGE { 4 } else { 2 };
        }
        if slots > self.slots.len() {
            self.grow(count, slots);
        }
    }

    #[cold]
    fn grow(&mut self, count: usize, slots: usize) {
        // The old table is freed first.
        self.slots = Vec::new();
        self.slots = vacant(slots);
        let runs = (0..count).into_par_iter().step_by(RUN).with_min_len(TASK / RUN);
        runs.for_each(|first| self.reinsert(first..count.min(first + RUN)));
    }

    /// Gives slots to some of its keys, beside other threads that do the same.
    fn reinsert(&self, numbers: Range<usize>) {
        let keys: Vec<u64> = numbers.clone().flat_map(|number| self.key(number)).collect();
        let homes: Vec<usize> = keys.chunks_exact(self.words).map(|key| self.home(key)).collect();
        // An exchange waits for its cache miss, but those of plain loads overlap.
        let holders: Vec<u32> = homes.iter().map(|&home| self.slots[home].load(Relaxed)).collect();
        for ((number, home), holder) in numbers.zip(homes).zip(holders) {
            let mut slot = if holder == NONE { home } else { self.after(home) };
            while self.slots[slot].compare_exchange(NONE, number as u32, Relaxed, Relaxed).is_err()
            {
                slot = self.after(slot);
            }
        }
    }

    /// The slot that holds a key and its number, or the free one where it belongs and `NONE`.
    #[inline]
    fn search(&self, key: &[u64]) -> (usize, u32) {
        let mut slot = self.home(key);
        loop {
            let number = self.slots[slot].load(Acquire);
            if number == NONE || self.matches(number, key) {
                return (slot, number);
            }
            slot = self.after(slot);
        }
    }

    #[inline]
    fn home(&self, key: &[u64]) -> usize {
        // A folded multiplication, by the digits of π and of the golden ratio.
        let mix = |word: u64| {
            let product = u128::from(word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
            product as u64 ^ (product >> 64) as u64
        };
        let hash = key[1..].iter().fold(mix(key[0] >> LOCAL_BITS), |hash, word| mix(hash ^ word));
        (hash ^ key[0] & ((1 << LOCAL_BITS) - 1)) as usize & (self.slots.len() - 1)
    }

    /// Steps over the run of neighbours that the slot is likely to be part of.
    #[inline]
    fn after(&self, slot: usize) -> usize {
        (slot + (1 << LOCAL_BITS) + 1) & (self.slots.len() - 1)
    }

    #[inline]
    fn matches(&self, number: u32, key: &[u64]) -> bool {
        match key {
            [word] => self.keys[number as usize].load(Relaxed) == *word,
            _ => self.key(number as usize).eq(key.iter().copied()),
        }
    }
}

fn vacant(slots: usize) -> Vec<AtomicU32> {
    (0..slots).into_par_iter().with_min_len(TASK).map(|_| AtomicU32::new(NONE)).collect()
}
