//! A node's servers, and the phases of their services.

use knotq_markov::FieldRole;

use super::activities::{Activities, Activity};
use super::blocking::Transfer;
use super::breakdowns::Breakdowns;
use super::layout::{Layout, Phase, role_of};
use super::routing::{Completion, completions};
use super::tag::{Stage, Tag};
use crate::Result;
use crate::network::rates::Sink;
use crate::rules::Event;

#[derive(Clone, PartialEq)]
pub(in crate::network) struct Service {
    node: usize,
    /// `u32::MAX` for a delay.
    pub servers: u32,
    /// One for each slot.
    pools: Vec<Pool>,
    breakdowns: Breakdowns,
}

/// The servers that are at work on one slot, up or down.
#[derive(Clone, PartialEq)]
pub(super) struct Pool {
    slot: usize,
    /// It counts them. The pool of a node's only slot needs none.
    field: Option<usize>,
    activities: Activities,
    phases: Vec<Phase<Vec<Completion>>>,
}

/// Some servers of a pool that are at the same activity.
#[derive(Clone, Copy)]
pub(super) struct Group<'a> {
    pub(super) pool: &'a Pool,
    pub activity: Activity,
    pub count: u32,
    /// There is one if the group is just the server of the customer who is followed.
    pub tag: Option<&'a Tag>,
}

impl Group<'_> {
    pub fn slot(self) -> usize {
        self.pool.slot
    }

    /// One of them ends its service. If its customer is followed, that is then at a `stage`.
    #[inline(always)]
    pub fn finish(self, state: &mut [u32], stage: impl FnOnce(&Tag) -> Stage) {
        if let Some(tag) = self.tag {
            tag.set(state, stage(tag));
        }
        self.pool.activities.shift(state, self.activity, Activity::FRESH);
        if let Some(field) = self.pool.field {
            state[field] -= 1;
        }
    }
}

impl Service {
    /// The `transfers` are those into each node.
    pub(super) fn new(
        layout: &mut Layout,
        index: usize,
        transfers: &[Vec<Transfer>],
    ) -> Result<Self> {
        let (network, node) = (layout.network, &layout.network.nodes[index]);
        let (mut times, mut pools) = (Vec::new(), Vec::new());
        for (slot, traffic) in node.traffic.iter().enumerate() {
            times.push(layout.phases(&traffic.service, |rates, rate| {
                completions(network, (index, slot), transfers, rate, rates)
            }));
        }
        let breakdowns = Breakdowns::new(layout, index);
        let in_use = node.servers().min(layout.bounds[index]);
        for (slot, phases) in times.into_iter().enumerate() {
            let counted = if node.traffic.len() > 1 { in_use } else { 0 };
            let field = layout.field(counted, FieldRole::Position);
            let counts = [phases.len() as u32, breakdowns.repair_phases()];
            let role = role_of(&node.traffic[slot].service);
            let activities = Activities::new(layout, in_use, counts, role)?;
            pools.push(Pool { slot, field, activities, phases });
        }
        Ok(Self { node: index, servers: node.servers(), pools, breakdowns })
    }

    /// The servers that hold a customer, whether they serve, are down or are blocked.
    #[inline(always)]
    pub fn occupied(&self, state: &[u32]) -> u32 {
        state[self.node].min(self.servers)
    }

    #[inline(always)]
    pub(super) fn has_idle(&self, state: &[u32]) -> bool {
        state[self.node] < self.servers
    }

    /// The phases of the service or the repair that has most.
    pub(super) fn most_phases(&self) -> u32 {
        let services = self.pools.iter().map(|pool| pool.phases.len() as u32);
        services.fold(self.breakdowns.repair_phases(), u32::max)
    }

    /// How many servers are down, while so many are `blocked`.
    #[inline(always)]
    pub fn down(&self, state: &[u32], blocked: u32) -> u32 {
        let mut down = 0;
        if self.breakdowns.repair_phases() > 0 {
            self.for_each_group(state, blocked, |it| down += it.count * it.activity.repair.min(1));
        }
        down
    }

    /// Calls `visit` with each group of the servers at work, while so many others are `blocked`.
    #[inline(always)]
    pub(super) fn for_each_group(&self, state: &[u32], blocked: u32, mut visit: impl FnMut(Group)) {
        let at_work = self.occupied(state) - blocked;
        for pool in &self.pools {
            let size = pool.field.map_or(at_work, |field| state[field]);
            pool.activities.for_each(state, size, |activity, count| {
                visit(Group { pool, activity, count, tag: None });
            });
        }
    }

    /// A server takes a customer of a slot.
    #[inline]
    pub(super) fn start(&self, state: &mut [u32], slot: usize) {
        if let Some(field) = self.pools[slot].field {
            state[field] += 1;
        }
    }

    /// Adds the moves of a group that end no service, and returns the ways in which it can end one.
    #[inline(always)]
    pub(super) fn progress<'a>(&self, group: Group<'a>, sink: &mut impl Sink) -> &'a [Completion] {
        let Group { pool, activity, count, tag } = group;
        let mut shift = |rate, to: Activity| {
            sink.add(Event(rate, count), |next| {
                pool.activities.shift(next, activity, to);
                if let Some(tag) = tag {
                    tag.set(next, Stage::Served { node: self.node, slot: pool.slot, activity: to });
                }
            });
        };
        if activity.repair > 0 {
            self.breakdowns.progress(activity, shift);
            return &[];
        }
        let Phase { steps, end } = &pool.phases[activity.phase as usize];
        for &(rate, phase) in steps {
            shift(rate, Activity { phase, ..activity });
        }
        self.breakdowns.progress(activity, shift);
        end.as_deref().unwrap_or_default()
    }

    /// Such as `up`, `phase_2` or `down_phase_2_repair_1`, with only the parts that can differ.
    pub(super) fn name_of(&self, Group { pool, activity, .. }: Group<'_>) -> String {
        let (has_phases, repairs) = (pool.phases.len() > 1, self.breakdowns.repair_phases());
        let words = [
            (activity.repair > 0).then(|| "down".to_owned()),
            (activity.repair == 0 && repairs > 0 && !has_phases).then(|| "up".to_owned()),
            has_phases.then(|| format!("phase_{}", activity.phase + 1)),
            (activity.repair > 0 && repairs > 1).then(|| format!("repair_{}", activity.repair)),
        ];
        Vec::from_iter(words.into_iter().flatten()).join("_")
    }
}
