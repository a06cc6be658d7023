//! Limited queues, which block or lose those who are routed to them while they are full.

use super::keys::{Draft, Key, Keys, Owner};
use crate::fields::{Domain, Field};
use crate::{Network, Node};

pub(in crate::network) const QUEUE_CAPACITY: Field = Field::optional(
    "queue_capacity",
    Domain::Count(0),
    "Waiting places, besides the servers; unlimited by default",
)
.called("waiting places");
const WHEN_FULL: &str = "What happens to a customer who is routed here while it is full";

pub(super) const KEYS: Keys = &[
    (Owner::Node, Key::Limit(QUEUE_CAPACITY, None, store_places)),
    (
        Owner::Node,
        Key::Choice("when_full", WHEN_FULL, ["block", "lose"], |it, loses| {
            it.node.admission.loses = loses
        }),
    ),
];

/// The servers have been read, and a delay is never full.
fn store_places(draft: &mut Draft, places: Option<u32>) {
    draft.node.admission.queue_capacity = places.filter(|_| !draft.node.is_delay());
}

impl Network {
    /// Whether a node sends customers to one that blocks them when it is full.
    pub fn can_be_blocked(&self, node: &Node) -> bool {
        node.targets.iter().any(|&to| self.nodes[to].blocks_at().is_some())
    }
}

impl Node {
    /// Whether anybody ever waits here.
    pub fn has_queue(&self) -> bool {
        !self.is_delay() && self.admission.queue_capacity != Some(0)
    }

    /// The customers that it can hold; `None` is unlimited.
    pub fn capacity(&self) -> Option<u32> {
        self.admission.queue_capacity.map(|places| places + self.servers())
    }

    /// The customers at which it blocks those who are routed to it, if it ever does.
    pub fn blocks_at(&self) -> Option<u32> {
        self.capacity().filter(|_| !self.admission.loses)
    }

    /// Whether customers who are routed to it can be lost.
    pub fn can_lose(&self) -> bool {
        self.admission.loses && self.capacity().is_some()
    }
}
