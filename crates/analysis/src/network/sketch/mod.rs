//! A small exact copy of a network, which tells how near any state is to one type of deadlock.
//!
//! The copy has exponential times and one class, and only counts its customers. If it is still too
//! large, it leaves out the nodes that matter least, and then shrinks the rest. It only guides a
//! simulation, so what it gets wrong costs time and nothing else.

mod copy;
mod outline;

use std::collections::HashMap;

use foldhash::fast::FixedState;
use knotq_markov::Settings;
use knotq_model::{Feature, Network, features};
use smallvec::SmallVec;

use self::outline::{Loaded, Outline};

/// The features that the copy follows or averages out. With any other, no copy is made.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};
/// The most memory that solving a copy may take.
const MOST_BYTES: u64 = 1 << 30;

/// For each state of the copy, the logarithm of the chance that the deadlock comes soon.
pub struct Sketch {
    outline: Outline,
    /// By the states' keys. It is empty if no copy could be solved, and then places are just counted.
    nearness: HashMap<u64, f32, FixedState>,
}

impl Sketch {
    /// For the deadlock of the nodes in `knot`, where `soon` is about so much time. `flows` has the
    /// usual services in a unit of time, for each class at each node.
    pub fn new(
        network: &Network,
        knot: &[usize],
        soon: f64,
        flows: &[Vec<f64>],
        most_states: f64,
        settings: &Settings,
    ) -> Self {
        let settings = Settings::default().max_memory(settings.memory_limit().min(MOST_BYTES));
        let loaded = Loaded { network, flows };
        if network.has_only(TAKES)
            && let Some(outline) = Outline::fitted(loaded, knot, most_states)
            && let Some(nearness) = copy::nearness(&outline, loaded, knot, soon, &settings)
        {
            return Self { outline, nearness };
        }
        Self { outline: Outline::new(loaded, knot, 1.0), nearness: HashMap::default() }
    }

    /// For the state with so many customers `present` at each node, and so many servers of one node
    /// `blocked` on another.
    #[inline]
    pub fn nearness(
        &self,
        present: impl Fn(usize) -> u64,
        blocked: impl Fn(usize, usize) -> u64,
    ) -> f64 {
        if self.nearness.is_empty() {
            return -self.outline.moves_lacking(present, blocked);
        }
        // A state of a shrunken copy lies between some of the copy's own.
        let (mut key, mut between) = (0u64, SmallVec::<[(f64, u64); 16]>::new());
        self.outline.for_each_count(present, blocked, |station, count, stride| {
            let coordinate = station.shrunken(count);
            let whole = coordinate as u64;
            key = key.wrapping_add(whole.wrapping_mul(stride));
            if coordinate > whole as f64 {
                between.push((coordinate - whole as f64, stride));
            }
        });
        // Kuhn's simplex keeps the order among the coordinates, so each of its corners is a state.
        between.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let (mut sum, mut weights, mut above) = (0.0, 0.0, 1.0);
        for &(share, stride) in between.iter().chain(&[(0.0, 0)]) {
            if above > share
                && let Some(&nearness) = self.nearness.get(&key)
            {
                sum += (above - share) * f64::from(nearness);
                weights += above - share;
            }
            (key, above) = (key.wrapping_add(stride), share);
        }
        if weights > 0.0 { sum / weights } else { f64::NEG_INFINITY }
    }
}
