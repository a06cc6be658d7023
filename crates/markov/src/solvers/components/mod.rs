//! Solving a region's strongly connected components one after another.
//!
//! A component of one state takes one division, so an acyclic chain takes one pass. Errors add up
//! from component to component, so each state keeps a bound of its own.

mod small;

use std::ops::Range;
use std::sync::Arc;

use num_traits::Zero;

use self::small::SmallComponent;
use super::auto::Auto;
use super::solver::{Side, Solved, Solver};
use crate::graph::classes::for_each_component;
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::graph::{Graph, Kinds, NONE};
use crate::numbers::scalar::{ROUNDOFF, is_vouched_for};
use crate::numbers::total::Total;
use crate::{Error, Method, Result, Settings, Wide};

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
    region: Arc<Region>,
    rates: Rates<Wide>,
    settings: Settings,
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
    /// Adds a term to an entry.
    #[inline]
    fn add(&mut self, place: usize, term: Wide, error: f64) {
        self.values[place] += term;
        self.set_error(place, error.max(self.errors[place].into()) + ROUNDOFF);
    }

    #[inline]
    fn set_error(&mut self, place: usize, error: f64) {
        self.errors[place] = (error * UPWARDS) as f32;
    }
}

impl ByComponents {
    /// `None` unless the region falls into components that are worth solving apart.
    pub fn new(
        region: &Arc<Region>,
        rates: &Rates<Wide>,
        settings: &Settings,
    ) -> Result<Option<Self>> {
        let graph = &region.graph;
        // A region that lacks just one state is that of a long run, which comes round to it.
        let may_be_reducible = graph.states.as_ref().is_some_and(|states| states.may_be_reducible)
            && region.len() >= FEWEST_STATES
            && (region.len() + 1 < graph.len() || region.places[0] != NONE);
        if !may_be_reducible {
            return Ok(None);
        }
        settings.require_memory(region.bytes() + BYTES_PER_STATE * region.len() as f64, || {
            format!("solving {} states in order", region.len())
        })?;
        let (mut order, mut starts, mut largest) = (Vec::with_capacity(region.len()), vec![0], 0);
        for_each_component(
            graph,
            |state| region.places[state] != NONE,
            |members| {
                let start = order.len();
                order.extend(members.iter().map(|&state| region.places[state as usize]));
                order[start..].sort_unstable();
                starts.push(order.len() as u32);
                largest = members.len().max(largest);
            },
        );
        if largest as f64 > LARGEST_SHARE * region.len() as f64 {
            return Ok(None);
        }
        let mut positions = Vec::new();
        if largest > 1 {
            positions.resize(order.len(), 0);
            for (position, &place) in (0..).zip(&order) {
                positions[place as usize] = position;
            }
        }
        let (region, rates, settings) = (Arc::clone(region), rates.clone(), settings.clone());
        Ok(Some(Self { region, rates, settings, order, starts, positions, used: Method::Direct }))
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
    /// the other.
    #[inline]
    fn pass_along_exits(
        &self,
        members: Range<usize>,
        entries: &mut Entries,
        source_and_sink: impl Fn(usize, usize) -> [usize; 2],
    ) {
        let rounding = self.rates.relative_error() + ROUNDOFF;
        for &from in &self.order[members.clone()] {
            for (to, kind) in self.region.moves(from as usize) {
                if to != NONE && self.index_in(&members, to).is_none() {
                    let [source, sink] = source_and_sink(from as usize, to as usize);
                    entries.add(
                        sink,
                        entries.values[source] * self.rates[kind],
                        f64::from(entries.errors[source]) + rounding,
                    );
                }
            }
        }
    }

    #[inline]
    fn solve_component(
        &mut self,
        component: Range<usize>,
        entries: &mut Entries,
        side: Side,
    ) -> Result<()> {
        let members = &self.order[component.clone()];
        if let [place] = *members {
            let place = place as usize;
            entries.values[place] = entries.values[place]
                / Total::of(self.region.moves(place).map(|(_, kind)| self.rates[kind]));
            // The sum and the quotient are each rounded, and one rounding is spare.
            entries.set_error(
                place,
                f64::from(entries.errors[place]) + self.rates.relative_error() + 3.0 * ROUNDOFF,
            );
            return Ok(());
        }
        let known: Vec<Wide> =
            members.iter().map(|&place| entries.values[place as usize]).collect();
        if known.iter().all(Wide::is_zero) {
            return Ok(());
        }
        let solved = if members.len() <= small::MOST_STATES {
            SmallComponent::new(&self.region, &self.rates, members).solve(known, side)
        } else {
            let mut solver = Auto::new(&self.on_its_own(&component), &self.rates, &self.settings)?;
            let solved = solver.solve(&known, side)?;
            self.used = self.used.max(solver.method());
            solved
        };
        let inherited =
            members.iter().map(|&place| entries.errors[place as usize]).fold(0.0, f32::max);
        for (&place, value) in members.iter().zip(solved.values) {
            entries.values[place as usize] = value;
            entries.set_error(place as usize, f64::from(inherited) + solved.relative_error);
        }
        Ok(())
    }

    /// A component as the region of a graph of its own, whose last state stands for all others.
    fn on_its_own(&self, component: &Range<usize>) -> Arc<Region> {
        let members = &self.order[component.clone()];
        let (mut offsets, mut targets, mut kinds) = (vec![0], Vec::new(), Vec::new());
        for &place in members {
            for (to, kind) in self.region.moves(place as usize) {
                targets.push(self.index_in(component, to).unwrap_or(members.len()) as u32);
                kinds.push(kind as u32);
            }
            offsets.push(targets.len());
        }
        offsets.push(targets.len());
        let mut graph = Graph::new(offsets, targets, Kinds::new(kinds, self.rates.len()));
        let states = members
            .iter()
            .chain(&members[..1])
            .map(|&place| self.region.states[place as usize] as usize);
        graph.states = self.region.graph.states.as_ref().map(|all| all.subset(states));
        Arc::new(Region::new(&Arc::new(graph), (0..members.len() as u32).collect()))
    }
}

impl Solver<Wide> for ByComponents {
    fn solve(&mut self, known: &[Wide], side: Side) -> Result<Solved<Wide>> {
        let mut entries = Entries { values: known.to_vec(), errors: vec![0.0; known.len()] };
        let components = self.starts.len() - 1;
        for turn in 0..components {
            if turn.is_multiple_of(REPORT) {
                self.settings.report("solving in order", turn as u64, Some(components as u64))?;
            }
            let component = if side == Side::Left { components - 1 - turn } else { turn };
            let members = self.starts[component] as usize..self.starts[component + 1] as usize;
            if side == Side::Right {
                self.pass_along_exits(members.clone(), &mut entries, |from, to| [to, from]);
            }
            self.solve_component(members.clone(), &mut entries, side)?;
            if side == Side::Left {
                self.pass_along_exits(members, &mut entries, |from, to| [from, to]);
            }
        }
        // The bound is to hold for the ratio of two sums as well.
        let error = 2.0 * f64::from(entries.errors.iter().copied().fold(0.0, f32::max));
        if !is_vouched_for(error) {
            return Err(Error::Inaccurate(
                "the errors of the chain's many stages add up to too much: try --method direct"
                    .into(),
            ));
        }
        Ok(Solved { values: entries.values, relative_error: error / (1.0 - error) })
    }

    fn method(&self) -> Method {
        self.used
    }
}
