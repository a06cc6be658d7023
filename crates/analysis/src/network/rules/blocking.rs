//! Customers who were sent to a full node, and keep their servers until it has room.

use std::ops::Range;

use knotq_model::Network;

use super::fifo::Fifo;
use super::layout::Layout;
use super::{NetworkShape, PerNode, Scope, Station};
use crate::Result;
use crate::network::supply::most_in_all;

/// A customer on its way from one node to another.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(in crate::network) struct Transfer {
    pub from: usize,
    /// Its slot where it stands, and where it goes.
    pub slot: usize,
    pub next_slot: usize,
}

impl Transfer {
    /// For each node, all the ways to come to it from a service, in order.
    pub(super) fn into_each(network: &Network) -> Vec<Vec<Self>> {
        let mut transfers = vec![Vec::new(); network.nodes.len()];
        for (from, node) in network.nodes.iter().enumerate() {
            for (slot, traffic) in node.traffic.iter().enumerate() {
                for route in &traffic.routing.routes {
                    let next_slot = network.next_slot(route);
                    transfers[route.to].push(Self { from, slot, next_slot });
                }
            }
        }
        transfers
    }
}

/// The customers blocked on one node, longest first.
#[derive(Clone, PartialEq)]
pub(in crate::network) struct Blocked {
    transfers: Vec<Transfer>,
    pub(super) line: Fifo,
}

impl Blocked {
    /// Those who come by these `transfers`. Each node holds at `most` so many.
    pub(super) fn new(
        layout: &mut Layout,
        index: usize,
        transfers: &[Transfer],
        most: &[u64],
        scope: Scope,
    ) -> Result<Self> {
        let longest = most_blocked_on(layout.network, index, transfers, most);
        let (longest, what) = (longest.min(u32::MAX.into()) as u32, "servers that can be blocked");
        let line = Fifo::new(layout, transfers.len(), longest, scope != Scope::Sketch, what)?;
        Ok(Self { transfers: transfers.to_vec(), line })
    }

    pub fn fields(&self) -> Range<usize> {
        self.line.fields.clone()
    }

    /// Calls `visit` with each run of customers who are alike, and its length.
    #[inline(always)]
    pub fn for_each_run(&self, state: &[u32], mut visit: impl FnMut(Transfer, u32)) {
        self.line.for_each_run(state, |kind, count| visit(self.transfers[kind], count));
    }

    pub(super) fn list(&self, state: &[u32]) -> impl Iterator<Item = Transfer> {
        self.line.kinds(state).into_iter().map(|kind| self.transfers[kind])
    }
}

/// No more are blocked on a node than its sources have servers in use, or than are left when it is full.
fn most_blocked_on(network: &Network, node: usize, transfers: &[Transfer], most: &[u64]) -> u64 {
    let capacity = match network.nodes[node].blocks_at() {
        Some(capacity) if u64::from(capacity) <= most[node] => u64::from(capacity),
        _ => return 0,
    };
    let in_use = |from: usize| most[from].min(network.nodes[from].servers().into());
    let own = if network.nodes[node].targets.contains(&node) { in_use(node) } else { 0 };
    let sources = transfers.chunk_by(|a, b| a.from == b.from).map(|alike| in_use(alike[0].from));
    sources.sum::<u64>().min((most_in_all(network) - capacity).saturating_add(own))
}

impl NetworkShape {
    /// How many of each node's servers are blocked.
    #[inline]
    pub(in crate::network) fn blocked(&self, state: &[u32]) -> PerNode<u32> {
        let mut all = PerNode::new();
        all.resize(self.stations.len(), 0);
        let counts: &mut [u32] = &mut all;
        for station in &self.stations {
            station.blocked.for_each_run(state, |transfer, count| counts[transfer.from] += count);
        }
        all
    }

    /// Whether one who joins a node's queue may be served in the same instant, as the place that it left
    /// lets a blocked server go.
    pub(in crate::network) fn may_serve_in_passing(&self, state: &[u32], node: usize) -> bool {
        let Station { queue, service, .. } = &self.stations[node];
        queue.has_places() && !service.has_idle(state) && self.blocked(state)[node] > 0
    }

    /// A place has opened at `node`. It goes to the customer blocked on it longest, and so on upstream.
    #[inline]
    pub(super) fn unblock(&self, state: &mut [u32], mut node: usize) {
        while let Some(kind) = self.stations[node].blocked.line.pop(state) {
            let Transfer { from, next_slot, .. } = self.stations[node].blocked.transfers[kind];
            if let Some(tag) = &self.tag {
                tag.note_unblocking(state, node, 0);
            }
            self.release(state, from);
            self.enter(state, node, next_slot);
            node = from;
        }
        self.fill(state);
    }
}
