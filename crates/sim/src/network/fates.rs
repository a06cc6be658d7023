//! Where a network's customers can end up: outside, in a part that nobody leaves, or in an endless queue.

use knotq_markov::{Chain, Time};

use super::Topology;
use super::facility::Stop;

impl Topology {
    /// The routes as a chain. Its states are the lanes in order, and last the outside.
    fn routes(&self) -> Chain {
        let (mut firsts, mut outside) = (Vec::new(), 0);
        for node in &self.nodes {
            firsts.push(outside);
            outside += node.lanes.len();
        }
        let state = |to: &Option<Stop>| to.map_or(outside, |stop| firsts[stop.node] + stop.lane);
        let mut moves = Vec::new();
        for (from, lane) in self.lanes().enumerate() {
            let onward = lane.destinations.iter().map(state).filter(|&to| to != from);
            moves.extend(onward.map(|to| (from, to, 1.0)));
        }
        Chain::from_moves(Time::Continuous, outside + 1, moves).expect("routes lead to lanes")
    }

    /// Whether chance decides where some customers stay for ever, or how many do.
    pub fn has_several_fates(&self) -> bool {
        let routes = self.routes();
        let outside = routes.state_count() - 1;
        let mut is_passing = vec![true; outside + 1];
        let endings: Vec<Vec<usize>> = routes.closed_classes().collect();
        endings.iter().flatten().for_each(|&state| is_passing[state] = false);
        let (mut open, mut may_lose) = (Vec::new(), Vec::new());
        for (index, node) in self.nodes.iter().enumerate() {
            for (slot, lane) in node.lanes.iter().enumerate() {
                let is_source = self.saturated.contains(&Stop { node: index, lane: slot });
                let has_customers = is_source || lane.gaps.is_some() || lane.initial_customers > 0;
                let state = may_lose.len();
                open.extend((has_customers && is_passing[state]).then_some(state));
                may_lose.push(node.loses || lane.mean_patience.is_some());
            }
        }
        let mut is_reached = vec![false; outside + 1];
        while let Some(state) = open.pop() {
            if !std::mem::replace(&mut is_reached[state], true) && state != outside {
                open.extend(routes.moves(state).map(|(to, _)| to));
                open.extend(may_lose[state].then_some(outside));
            }
        }
        endings.iter().filter(|ending| is_reached[ending[0]]).count() > 1
    }

    /// A node at which customers of a `class` pile up, if the levels of some lanes are `endless`. They also
    /// do behind such a lane. With no `node` or no `class`, any counts.
    pub fn endless_node(
        &self,
        endless: &[usize],
        node: Option<usize>,
        class: Option<usize>,
    ) -> Option<usize> {
        let nodes = self.nodes.iter().enumerate();
        let lanes =
            nodes.flat_map(|(index, node)| node.lanes.iter().map(move |lane| (index, lane)));
        let mut growing = lanes.enumerate().filter(|(place, _)| endless.contains(place));
        growing.find_map(|(_, (index, ahead))| {
            let piles_up = self.nodes[index].lanes.iter().any(|lane| {
                let is_behind = lane.level >= ahead.level && lane.mean_patience.is_none();
                is_behind && class.is_none_or(|class| class == lane.class)
            });
            (piles_up && node.is_none_or(|node| node == index)).then_some(index)
        })
    }
}
