//! Reusing the memory of fronts.
//!
//! Left to the allocator, it goes back to the system and is faulted in again many times over, and
//! each return interrupts the other threads. That was a third of the time of a large elimination.

use std::sync::{Mutex, PoisonError};

use crate::tasks::WRITES_PER_TASK;
use rayon::prelude::*;

/// Buffers have room for 2ᵏ cells, with k below this. Larger fronts are too few to gain from reuse.
const CLASSES: usize = 22;

pub(super) struct Buffers<T>([Mutex<Vec<Vec<T>>>; CLASSES]);

/// Memory that is written before it is read. A page of zeros that is read first faults twice, and
/// the second time interrupts every thread.
pub(super) fn fresh<T: Clone + Send>(value: T, length: usize) -> Vec<T> {
    rayon::iter::repeat_n(value, length).with_min_len(WRITES_PER_TASK).collect()
}

impl<T: Clone + Send> Buffers<T> {
    /// The most cells in a buffer that is reused.
    pub const LARGEST: usize = 1 << (CLASSES - 1);

    pub fn new() -> Self {
        Self(Default::default())
    }

    pub fn filled(&self, value: T, length: usize) -> Vec<T> {
        let capacity = length.next_power_of_two();
        let Some(spares) = self.0.get(capacity.ilog2() as usize) else {
            return fresh(value, length);
        };
        let spare = spares.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let mut buffer = spare.unwrap_or_else(|| Vec::with_capacity(capacity));
        buffer.resize(length, value);
        buffer
    }

    /// Gives the spare buffers back to the system.
    pub fn release(&self) {
        for spares in &self.0 {
            spares.lock().unwrap_or_else(PoisonError::into_inner).clear();
        }
    }

    pub fn recycle(&self, mut buffer: Vec<T>) {
        if buffer.capacity().is_power_of_two()
            && let Some(spares) = self.0.get(buffer.capacity().ilog2() as usize)
        {
            buffer.clear();
            spares.lock().unwrap_or_else(PoisonError::into_inner).push(buffer);
        }
    }
}
