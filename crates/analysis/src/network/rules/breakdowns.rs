//! Servers that fail while they serve, are repaired, and go on where they stopped.

use super::activities::Activity;
use super::layout::{Layout, Phase};
use crate::network::rates::RateId;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Breakdowns {
    /// There is none, and there is no repair, if the servers never fail.
    failure: Option<RateId>,
    repair: Vec<Phase<RateId>>,
}

impl Breakdowns {
    pub fn new(layout: &mut Layout, index: usize) -> Self {
        let node = &layout.network.nodes[index];
        let Some(repair) = node.repairs() else { return Self::default() };
        Self {
            failure: Some(layout.rates.add(node.service.failure_rate.clone(), &[])),
            repair: layout.phases(repair, |rates, rate| rates.add(rate.clone(), &[])),
        }
    }

    pub fn repair_phases(&self) -> u32 {
        self.repair.len() as u32
    }

    /// Calls `shift` with each activity that a failure or a repair leads to, and its rate.
    #[inline(always)]
    pub fn progress(&self, activity: Activity, mut shift: impl FnMut(RateId, Activity)) {
        let (end, repair) = match activity.repair.checked_sub(1) {
            Some(phase) => {
                let Phase { steps, end } = &self.repair[phase as usize];
                for &(rate, to) in steps {
                    shift(rate, Activity { repair: to + 1, ..activity });
                }
                (*end, 0)
            }
            None => (self.failure, 1),
        };
        if let Some(rate) = end {
            shift(rate, Activity { repair, ..activity });
        }
    }
}
