//! Checking the mean costs from the states of a stored chain.
//!
//! The proof is the same with the matrix transposed: net(y)ᵢ is Σ rate·(yᵢ − yₖ) over the moves
//! from i, less the cost of time in i. The outside is a state whose entry scales the costs, and it
//! is held fixed like the reference.

use num_traits::Zero;
use rayon::prelude::*;

use super::{Balance, Certified, GROSS_MARGIN, Proposal, Vector, check_occupancy, refusal};
use crate::graph::{NONE, Rates, Region};
use crate::numbers::{ROUNDOFF, TERM_ERROR};
use crate::{Result, Total, Wide};

/// States that are worth a task, where each of their moves takes products of twice a double's
/// digits.
const BALANCES_PER_TASK: usize = 256;

/// The system A·y = cost, and what has been proven of its solution.
pub(crate) struct Costs<'a> {
    region: &'a Region,
    rates: &'a Rates<Wide>,
    cost: &'a [Wide],
    anchor: Option<Anchor>,
}

/// The cost from one state.
#[derive(Clone, Copy)]
struct Anchor {
    place: usize,
    cost: Wide,
    relative_error: f64,
}

impl<'a> Costs<'a> {
    pub fn new(region: &'a Region, rates: &'a Rates<Wide>, cost: &'a [Wide]) -> Self {
        Self { region, rates, cost, anchor: None }
    }

    /// Works out the cost from one `place`, if the proposal proves the times spent from there. That
    /// lets the place be the reference of a proposal of all costs. The best proof so far is kept.
    pub fn anchor_at(&mut self, place: usize, times: &Proposal) -> Result<Certified> {
        let times = check_occupancy(self.region, self.rates, &self.region.unit(place), times)?;
        let terms = times.0.values.iter().zip(self.cost).map(|(&time, &cost)| time * cost);
        let relative_error = times.relative_error() + 2.0 * ROUNDOFF;
        if self.anchor.is_none_or(|known| relative_error < known.relative_error) {
            self.anchor = Some(Anchor { place, cost: Total::of(terms), relative_error });
        }
        Ok(times)
    }

    /// The anchor's place and cost, if there is one.
    pub fn anchor(&self) -> Option<(usize, Wide)> {
        self.anchor.map(|anchor| (anchor.place, anchor.cost))
    }

    /// The solution, if the proposal proves it. Its reference must be the outside or the anchor.
    pub fn check(&self, proposal: &Proposal) -> Result<Certified> {
        let outside = self.region.len();
        if !proposal.is_well_formed(outside + 1) || proposal.value(outside).is_zero() {
            return Err(refusal());
        }
        let balances = (0..outside).into_par_iter().with_min_len(BALANCES_PER_TASK).map(|place| {
            [proposal.values, proposal.witness].map(|vector| self.balance(vector, place))
        });
        let error = proposal.error_with_rates(balances, self.rates, outside);
        let cost_from = |place: usize| proposal.value(place) / proposal.value(outside);
        // Every cost is a positive part plus a share of the reference's, so it errs by no larger a
        // share.
        let of_reference = match self.anchor {
            _ if proposal.reference == outside => 0.0,
            Some(Anchor { place, cost, relative_error }) if place == proposal.reference => {
                ((cost_from(place) - cost) / cost).abs().saturating_f64() + relative_error
            }
            _ => f64::INFINITY,
        };
        // A cost and the scale each lack a low part, here and at the reference.
        Certified::new(error + of_reference + 12.0 * ROUNDOFF, || {
            (0..outside).map(cost_from).collect()
        })
    }

    fn balance(&self, vector: Vector, place: usize) -> Balance {
        let (mut net, mut gross, mut terms) = (Total::default(), Wide::ZERO, 0);
        let mut add = |term: Total<Wide>| {
            net.add_total(term);
            gross += term.value().abs();
            terms += 1;
        };
        add(-vector(self.region.len()).times(self.cost[place]));
        let own = vector(place);
        for (to, kind) in self.region.moves(place) {
            add(self.rates.times(own, kind));
            if to != NONE {
                add(-self.rates.times(vector(to as usize), kind));
            }
        }
        let gross = gross * Wide::from(GROSS_MARGIN);
        Balance { net: net.value(), gross, rounding: f64::from(terms) * TERM_ERROR }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Chain, Time};

    fn with_proposal<R>(
        [values, witness]: [[f64; 4]; 2],
        reference: usize,
        check: impl FnOnce(&Proposal) -> R,
    ) -> R {
        check(&Proposal {
            values: &|state| Wide::from(values[state]).into(),
            witness: &|state| Wide::from(witness[state]).into(),
            reference,
        })
    }

    /// Three stages in a row, each of which takes a mean time of 1. The anchor is the last, and is
    /// said to take `last_time`.
    fn check(values: [f64; 4], reference: usize, last_time: f64) -> Result<Vec<Wide>> {
        let chain = Chain::from_moves(Time::Continuous, 4, (0..3).map(|at| (at, at + 1, 1.0)))?;
        let (region, rates) = (Region::of(&chain.graph, |state| state < 3), chain.numbers()?);
        let ones = [Wide::ONE; 3];
        let mut costs = Costs::new(&region, &rates, &ones);
        let times = [[0.0, 0.0, last_time, 1.0], [0.0, 0.0, 1.0, 0.0]];
        with_proposal(times, 3, |times| costs.anchor_at(2, times))?;
        let witness = std::array::from_fn(|state| reference.saturating_sub(state) as f64);
        let found = with_proposal([values, witness], reference, |proposal| costs.check(proposal))?;
        Ok(found.into_solved().values)
    }

    #[test]
    fn only_the_right_costs_are_accepted() {
        let right = [6.0, 4.0, 2.0, 2.0];
        for reference in [2, 3] {
            assert_eq!(check(right, reference, 1.0).unwrap(), [3.0, 2.0, 1.0].map(Wide::from));
            for state in 0..4 {
                for factor in [1.0 + 1e-5, 0.0, -1.0, f64::INFINITY, f64::NAN] {
                    let mut spoiled = right;
                    spoiled[state] *= factor;
                    assert!(check(spoiled, reference, 1.0).is_err(), "{state} times {factor}");
                }
            }
        }
    }

    #[test]
    fn costs_that_agree_with_each_other_are_rejected_whatever_is_said_of_the_anchor() {
        for last_time in [1.0, 2.0] {
            assert!(check([4.0, 3.0, 2.0, 1.0], 2, last_time).is_err());
        }
    }

    #[test]
    fn only_the_anchor_or_the_outside_can_be_the_reference() {
        assert!(check([3.0, 2.0, 1.0, 1.0], 1, 1.0).is_err());
    }
}
