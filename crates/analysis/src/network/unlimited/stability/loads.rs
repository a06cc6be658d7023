//! What the traffic equations show of stability.
//!
//! A node to which more come than it can pass is unstable. The converse takes a theorem, since nodes that
//! several classes go round can starve each other at any load (Rybko and Stolyar; Lu and Kumar). It holds:
//!
//! - for one node, as its servers never idle while there is work;
//! - where each node has one class (Dai, "On Positive Harris Recurrence of Multiclass Queueing Networks");
//! - where each serves in order of arrival, with one mean for all classes (Bramson, "Convergence to
//!   Equilibria for Fluid Models of FIFO Queueing Networks");
//! - where the loads sum to less than 1, as the work of all the nodes together then falls.

use std::cmp::Ordering;

use knotq_markov::{Enclosure, Rational, Settings, Wide};
use knotq_model::{Network, Node, total};

use super::saturated;
use crate::network::lines::Line;
use crate::network::traffic::{flows, hold, overloaded, trapped};
use crate::{Analysis, Result};

/// For each class at each node, bounds on how many come in a unit of time.
pub(super) struct Loads<'a> {
    network: &'a Network,
    /// For each node, by slot.
    flows: Vec<Vec<Flow>>,
}

struct Flow {
    /// If nobody were lost on the way.
    most: Rational,
    /// Whether nobody is.
    is_exact: bool,
    /// Whether customers come besides those whom the traffic equations count.
    is_unknown: bool,
}

impl<'a> Loads<'a> {
    pub fn of(network: &'a Network, settings: &Settings) -> Result<Self> {
        let (all, routes) = (network.all_traffic(), network.traffic_graph());
        let is_thinned = routes.downstream(|at| {
            let (node, traffic) = (&network.nodes[all[at].0], all[at].1);
            let is_limited = node.capacity().is_some() || traffic.admission_limit.is_some();
            node.can_lose()
                || (traffic.arrivals.is_some() && is_limited)
                || (traffic.is_impatient() && node.has_queue())
        });
        let is_trapped = trapped(network, |_, traffic| traffic.can_exit());
        let can_leave = routes.upstream(|at| all[at].1.can_exit());
        let is_in_use = routes.downstream(|at| all[at].1.has_customers());
        let is_unknown = routes.downstream(|at| {
            all[at].1.is_saturated || is_trapped[at] || (is_in_use[at] && !can_leave[at])
        });
        let flow = |(at, most): (usize, _)| Flow {
            most,
            is_exact: !is_thinned[at],
            is_unknown: is_unknown[at],
        };
        let mut flows = flows(network, settings)?.into_iter().enumerate().map(flow);
        let of_node = |node: &Node| flows.by_ref().take(node.traffic.len()).collect();
        Ok(Self { network, flows: network.nodes.iter().map(of_node).collect() })
    }

    /// Whether they show that a `group` of lines is stable, whose nodes affect each other and so are among
    /// some `members`. It is an error if they show that one is not.
    pub fn show_stability(
        &self,
        group: &[Line],
        members: &[bool],
        settings: &Settings,
    ) -> Result<bool> {
        if self.one_server_would_do(members) {
            return Ok(true);
        }
        let mut loads = Vec::new();
        for lines in group.chunk_by(|one, other| one.node == other.node) {
            loads.push(self.load(lines, settings)?);
        }
        let Some(loads) = loads.into_iter().collect::<Option<Vec<Enclosure>>>() else {
            return Ok(false);
        };
        let is_below_one = |load: &Enclosure| load.compare(&Enclosure::ONE) == Some(Ordering::Less);
        let nodes = || group.iter().map(|line| &self.network.nodes[line.node]);
        let is_kellys = |index: usize| {
            let node = &self.network.nodes[index];
            group.iter().any(|line| line.node == index)
                && node.discipline.levels.len() == 1
                && node.traffic.iter().all(|its| its.service.mean == node.traffic[0].service.mean)
                && self.flows[index].iter().all(|flow| flow.is_exact)
        };
        Ok(loads.iter().all(is_below_one)
            && (nodes().all(|node| node.traffic.len() == 1)
                || (0..members.len()).filter(|&node| members[node]).all(is_kellys)
                || is_below_one(&loads.into_iter().sum())))
    }

    /// Whether all the work that comes to the `members` is less than one server does. Short of a deadlock, one
    /// of theirs works while any customer is there, whoever is blocked and whatever the shapes of the times.
    fn one_server_would_do(&self, members: &[bool]) -> bool {
        let nodes = || (0..members.len()).filter(|&index| members[index]);
        let work = |index: usize| {
            let node = &self.network.nodes[index];
            let flows = self.flows[index].iter().zip(&node.traffic);
            total(flows.map(|(flow, traffic)| &flow.most * &hold(node, traffic)[0]))
        };
        !self.network.can_deadlock()
            && nodes().flat_map(|index| &self.flows[index]).all(|flow| !flow.is_unknown)
            && total(nodes().map(work)) < Rational::ONE
    }

    /// The most that the load of a node with these growing `lines` can be, if that is known.
    fn load(&self, lines: &[Line], settings: &Settings) -> Result<Option<Enclosure>> {
        let (index, lowest) = (lines[0].node, lines[lines.len() - 1].level);
        let (node, flows) = (&self.network.nodes[index], &self.flows[index]);
        let is_blocked = self.network.can_be_blocked(node);
        if is_blocked
            && let [Flow { most, is_exact, is_unknown: false }] = &flows[..]
            && let Some(passes) = saturated::own_capacity(self.network, &lines[0], settings)?
        {
            let comes = Enclosure::from(most);
            if *is_exact && comes.compare(&passes) == Some(Ordering::Greater) {
                return Err(saturated::verdict(self.network, &lines[0], &comes, &passes));
            }
            return Ok(Some(comes / passes));
        }
        let load_of = |slots: &[usize]| {
            let held =
                slots.iter().map(|&slot| &flows[slot].most * &hold(node, &node.traffic[slot])[0]);
            total(held) / Rational::from(node.servers())
        };
        let sure: Vec<usize> = (0..flows.len()).filter(|&slot| flows[slot].is_exact).collect();
        // Where it can be blocked, saturating it tells the most that it can really pass.
        if load_of(&sure) >= Rational::ONE && !(is_blocked && saturated::takes(self.network, lines))
        {
            let comes = total(sure.iter().map(|&slot| &flows[slot].most));
            return Err(overloaded(
                &node.name,
                Wide::from(&comes),
                Wide::from(&(&comes / load_of(&sure))),
            ));
        }
        // Behind a long line, or in it, nobody is served who is impatient.
        let mut served = node.discipline.levels[..lowest].concat();
        served.extend(
            node.discipline.levels[lowest].iter().filter(|&&it| !node.traffic[it].is_impatient()),
        );
        let is_known = !is_blocked && served.iter().all(|&slot| !flows[slot].is_unknown);
        Ok(is_known.then(|| load_of(&served).into()))
    }
}
