//! Checking the mean times spent in the states of a stored chain.
//!
//! One more state, the outside, is numbered after the region's. Every move out of the region leads
//! there, and it leads back at the rates of the source. A stationary vector of that chain, scaled
//! to be 1 outside, solves x·A = source.

use num_traits::Zero;

use super::{Balance, Proposal, Vector, accept, refusal};
use crate::graph::NONE;
use crate::rates::Rates;
use crate::region::Region;
use crate::scalar::ROUNDOFF;
use crate::solver::Solved;
use crate::total::{TERM_ERROR, Total};
use crate::{Result, Wide};

/// The solution of x·A = `source`, if the proposal proves it.
pub(crate) fn check_occupancy(
    region: &Region,
    rates: &Rates<Wide>,
    source: &[Wide],
    proposal: &Proposal,
) -> Result<Solved<Wide>> {
    let outside = region.len();
    if !proposal.is_well_formed(outside + 1) || proposal.value(outside).is_zero() {
        return Err(refusal());
    }
    let chain = Renewed { region, rates, source };
    let (of_values, of_witness) =
        rayon::join(|| chain.flows(proposal.values), || chain.flows(proposal.witness));
    let balances = || of_values.iter().zip(&of_witness).map(|(x, w)| [x.balance(), w.balance()]);
    // The rates were rounded. Either of two theorems bounds what that costs.
    let by_trees = proposal.error(balances(), 0.0) + rates.effect_of_rounding(outside);
    let by_witness = proposal.error(balances(), rates.relative_error());
    let relative_error = accept(by_trees.min(by_witness) + 4.0 * ROUNDOFF)?;
    let scale = proposal.value(outside);
    let values = (0..outside).map(|place| proposal.value(place) / scale).collect();
    Ok(Solved { values, relative_error })
}

/// A region with its outside.
struct Renewed<'a> {
    region: &'a Region,
    rates: &'a [Wide],
    source: &'a [Wide],
}

#[derive(Clone, Copy, Default)]
struct Flows {
    net: Total<Wide>,
    out: Wide,
    terms: u64,
}

impl Renewed<'_> {
    fn flows(&self, vector: Vector) -> Vec<Flows> {
        let outside = self.region.len();
        let mut flows = vec![Flows::default(); outside + 1];
        let mut send = |from: usize, to: usize, flow: Total<Wide>| {
            flows[from].net.add_total(flow);
            flows[from].out += flow.value();
            flows[from].terms += 1;
            flows[to].net.add_total(-flow);
            flows[to].terms += 1;
        };
        for from in 0..outside {
            let mass = vector(from);
            for (to, kind) in self.region.moves(from) {
                let to = if to == NONE { outside } else { to as usize };
                send(from, to, mass.times(self.rates[kind]));
            }
        }
        let mass = vector(outside);
        for (to, &rate) in self.source.iter().enumerate().filter(|(_, rate)| !rate.is_zero()) {
            send(outside, to, mass.times(rate));
        }
        flows
    }
}

impl Flows {
    fn balance(&self) -> Balance {
        let net = self.net.value();
        let gross = (self.out + self.out + net.abs()) * Wide::from(1.0 + 1e-6);
        Balance { net, gross, rounding: self.terms as f64 * TERM_ERROR }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::{Chain, Time};

    /// A walk on 0, …, 7 that falls at rate 2, rises at rate 1, and is put back at 0 if it rises
    /// beyond 7. The flow up through every cut is 1, so the times are 2^(8−i) − 1.
    struct Walk {
        values: Vec<f64>,
        witness: Vec<f64>,
    }

    impl Walk {
        fn new() -> Self {
            let values = (0..8).map(|state| 2f64.powi(8 - state) - 1.0).chain([1.0]).collect();
            let witness = vec![0.0, 8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 3.0];
            Self { values, witness }
        }

        fn check(&self) -> Result<Solved<Wide>> {
            let up = (0..8).map(|state| (state, state + 1, 1.0));
            let down = (1..8).map(|state| (state, state - 1, 2.0));
            let chain = Chain::from_moves(Time::Continuous, 9, up.chain(down))?;
            let region = Arc::new(Region::new(&chain.graph, (0..8).collect()));
            let proposal = Proposal {
                values: &|state| Wide::from(self.values[state]).into(),
                witness: &|state| Wide::from(self.witness[state]).into(),
                reference: 0,
            };
            check_occupancy(&region, &chain.numbers()?, &region.unit(0), &proposal)
        }
    }

    #[test]
    fn the_right_vector_is_accepted() {
        let solved = Walk::new().check().unwrap();
        assert_eq!(solved.values[0], Wide::from(255.0));
        assert!(solved.relative_error < 1e-14);
    }

    #[test]
    fn any_one_spoiled_entry_is_rejected() {
        for state in 0..9 {
            for factor in [1.0 + 1e-5, 1.0 - 1e-5, 2.0, 1e300, 0.0, -1.0, f64::INFINITY, f64::NAN] {
                let mut walk = Walk::new();
                walk.values[state] *= factor;
                assert!(walk.check().is_err(), "state {state} times {factor}");
            }
        }
    }

    #[test]
    fn a_slight_fault_is_within_the_stated_error() {
        for state in 0..9 {
            let mut walk = Walk::new();
            walk.values[state] *= 1.0 + 1e-11;
            assert!(walk.check().unwrap().relative_error >= 1e-11, "state {state}");
        }
    }

    #[test]
    fn a_witness_that_proves_nothing_is_rejected() {
        for state in 1..9 {
            for entry in [0.0, -1.0, f64::INFINITY, f64::NAN] {
                let mut walk = Walk::new();
                walk.witness[state] = entry;
                assert!(walk.check().is_err(), "state {state} set to {entry}");
            }
        }
    }
}
