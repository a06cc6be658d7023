//! Solving a region's strongly connected components one after another.
//!
//! A component of one state takes one division, so an acyclic chain takes one pass. Errors add up
//! from component to component, so each state keeps a bound of its own.

mod small;

use std::ops::Range;
use std::sync::Arc;

use num_traits::Zero;

use super::auto::Auto;
use crate::graph::{Graph, NONE, Region, inverse};
use crate::numbers::{ROUNDOFF, is_vouched_for};
use crate::solvers::{Algorithm, Problem, Side, Solved};
use crate::{Error, Method, Result, Total, Wide};

/// A region of fewer states is solved whole in no time.
const FEWEST_STATES: usize = 64;
/// Nothing is gained if one component has more than this share of the states.
const LARGEST_SHARE: f64 = 0.9;
/// Bounds are kept in single precision, and raised by this factor so that its roundings never lower
/// them.
const UPWARDS: f64 = 1.0 + f32::EPSILON as f64;
/// Components between two reports of progress, as most take only a division.
const REPORT: usize = 1 << 16;
/// An allowance for the search's stacks, the order, and the vectors of a solve.
const BYTES_PER_STATE: f64 = 80.0;

pub(crate) struct ByComponents {
    problem: Problem,
    /// The places, component by component. Each component comes after all those that it leads to.
    order: Vec<u32>,
    /// Where each component starts in `order`, and where the last ends.
    starts: Vec<u32>,
    /// Where each place stands in the order. It is empty if every component is one state.
    positions: Vec<u32>,
    used: Method,
}

/// A right-hand side that turns into the solution, with the relative error of each entry.
struct Entries {
    values: Vec<Wide>,
    errors: Vec<f32>,
}

impl Entries {
    #[inline]
    fn error(&self, place: usize) -> f64 {
        self.errors[place].into()
    }

    #[inline]
    fn set(&mut self, place: usize, value: Wide, error: f64) {
        self.values[place] = value;
        self.errors[place] = (error * UPWARDS) as f32;
    }
}

impl ByComponents {
    /// `None` unless the region falls into components that are worth solving apart.
    pub fn new(problem: &Problem) -> Result<Option<Self>> {
        let (region, graph) = (&problem.region, &problem.region.graph);
        // A region that lacks just one state is that of a long run, which comes round to it.
        let may_be_reducible = graph.states.as_ref().is_some_and(|states| states.may_be_reducible)
            && region.len() >= FEWEST_STATES
            && (region.len() + 1 < graph.len() || region.places[0] != NONE);
        if !may_be_reducible {
            return Ok(None);
        }
        let bytes = region.bytes() + BYTES_PER_STATE * region.len() as f64;
        let work = || format!("solving {} states in order", region.len());
        problem.settings.require_memory(bytes, work)?;
        let (mut order, mut starts, mut largest) = (Vec::with_capacity(region.len()), vec![0], 0);
        let append = |members: &[u32]| {
            let start = order.len();
            order.extend(members.iter().map(|&state| region.places[state as usize]));
            order[start..].sort_unstable();
            starts.push(order.len() as u32);
            largest = members.len().max(largest);
        };
        graph.for_each_component(|state| region.places[state] != NONE, append);
        if largest as f64 > LARGEST_SHARE * region.len() as f64 {
            return Ok(None);
        }
        let positions = if largest > 1 { inverse(&order) } else { Vec::new() };
        Ok(Some(Self { problem: problem.clone(), order, starts, positions, used: Method::Direct }))
    }

    /// The index of the place `to` among a component's `members`, if it is one of them and not the
    /// only one.
    #[inline]
    fn index_in(&self, members: &Range<usize>, to: u32) -> Option<usize> {
        if members.len() == 1 || to == NONE {
            return None;
        }
        let position = self.positions[to as usize] as usize;
        members.contains(&position).then(|| position - members.start)
    }

    /// For each move out of a component, adds the entry at one end, times the rate, to the entry at
    /// the other. Times pass along the move, and costs against it.
    #[inline(always)]
    fn pass_along_exits(&self, members: &Range<usize>, entries: &mut Entries, side: Side) {
        let Problem { region, rates, .. } = &self.problem;
        let rounding = rates.relative_error() + ROUNDOFF;
        for &from in &self.order[members.clone()] {
            for (to, kind) in region.moves(from as usize) {
                if to != NONE && self.index_in(members, to).is_none() {
                    let ends = if side == Side::Left { [from, to] } else { [to, from] };
                    let [source, sink] = ends.map(|place| place as usize);
                    let error = entries.error(sink).max(entries.error(source) + rounding);
                    let sum = entries.values[sink] + entries.values[source] * rates[kind];
                    entries.set(sink, sum, error + ROUNDOFF);
                }
            }
        }
    }

    #[inline]
    fn solve_one(&mut self, range: &Range<usize>, entries: &mut Entries, side: Side) -> Result<()> {
        let Problem { region, rates, .. } = &self.problem;
        let members = &self.order[range.clone()];
        if let [place] = *members {
            let place = place as usize;
            let leaving = Total::of(region.moves(place).map(|(_, kind)| rates[kind]));
            // The sum and the quotient are each rounded, and one rounding is spare.
            let error = entries.error(place) + rates.relative_error() + 3.0 * ROUNDOFF;
            entries.set(place, entries.values[place] / leaving, error);
            return Ok(());
        }
        let places = || members.iter().map(|&place| place as usize);
        let known: Vec<Wide> = places().map(|place| entries.values[place]).collect();
        if known.iter().all(Wide::is_zero) {
            return Ok(());
        }
        let solved = if members.len() <= small::MOST_STATES {
            small::solve(&self.problem, members, known, side)
        } else {
            let mut auto = Auto::new(self.problem.on(self.on_its_own(range)))?;
            let solved = auto.solve(&known, side)?;
            self.used = self.used.max(auto.method());
            solved
        };
        let inherited = places().map(|place| entries.error(place)).fold(0.0, f64::max);
        for (place, value) in places().zip(solved.values) {
            entries.set(place, value, inherited + solved.relative_error);
        }
        Ok(())
    }

    /// A component as the region of a graph of its own, whose last state stands for all others.
    fn on_its_own(&self, component: &Range<usize>) -> Arc<Region> {
        let Problem { region, rates, .. } = &self.problem;
        let (members, others) = (&self.order[component.clone()], component.len());
        let moves_from = |from: usize| {
            let renumbered = |to: u32| self.index_in(component, to).unwrap_or(others);
            region.moves(members[from] as usize).map(move |(to, kind)| (from, renumbered(to), kind))
        };
        let mut graph =
            Graph::from_moves(others + 1, rates.len(), || (0..others).flat_map(moves_from));
        let state = |&place: &u32| region.states[place as usize] as usize;
        let states = members.iter().chain(&members[..1]).map(state);
        graph.states = region.graph.states.as_ref().map(|all| all.subset(states));
        Region::of(&Arc::new(graph), |state| state < others)
    }
}

impl Algorithm for ByComponents {
    fn solve(&mut self, known: &[Wide], side: Side) -> Result<Solved<Wide>> {
        let mut entries = Entries { values: known.to_vec(), errors: vec![0.0; known.len()] };
        let components = self.starts.len() - 1;
        for turn in 0..components {
            if turn.is_multiple_of(REPORT) {
                let total = Some(components as u64);
                self.problem.settings.report("solving in order", turn as u64, total)?;
            }
            let component = if side == Side::Left { components - 1 - turn } else { turn };
            let members = self.starts[component] as usize..self.starts[component + 1] as usize;
            if side == Side::Right {
                self.pass_along_exits(&members, &mut entries, side);
            }
            self.solve_one(&members, &mut entries, side)?;
            if side == Side::Left {
                self.pass_along_exits(&members, &mut entries, side);
            }
        }
        // The bound is to hold for the ratio of two sums as well.
        let error = 2.0 * f64::from(entries.errors.iter().copied().fold(0.0, f32::max));
        if !is_vouched_for(error) {
            let fault = "the errors of the chain's many stages add up to too much";
            return Err(Error::Inaccurate(format!("{fault}: try --method direct")));
        }
        Ok(Solved { values: entries.values, relative_error: error / (1.0 - error) })
    }

    fn method(&self) -> Method {
        self.used
    }
}
