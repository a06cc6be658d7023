//! Checking the mean times spent in the states of a stored chain.
//!
//! One more state, the outside, is numbered after the region's. Every move out of the region leads
//! there, and it leads back at the rates of the source. A stationary vector of that chain, scaled
//! to be 1 outside, solves x·A = source.

use num_traits::Zero;
use rayon::prelude::*;

use super::{Balance, Certified, GROSS_MARGIN, Proposal, Vector, refusal};
use crate::graph::{Rates, Region};
use crate::numbers::{ROUNDOFF, TERM_ERROR, vectorised};
use crate::tasks::ROWS_PER_TASK;
use crate::{Result, Total, Wide};

/// The solution of x·A = `source`, if the proposal proves it.
pub(crate) fn check_occupancy(
    region: &Region,
    rates: &Rates<Wide>,
    source: &[Wide],
    proposal: &Proposal,
) -> Result<Certified> {
    let outside = region.len();
    if !proposal.is_well_formed(outside + 1) || proposal.value(outside).is_zero() {
        return Err(refusal());
    }
    let chain = Regenerative { region, rates, source };
    let ((of_values, terms), of_witness) = rayon::join(
        || (chain.nets(proposal.values), chain.terms()),
        || chain.nets(proposal.witness),
    );
    let balances = (0..outside + 1).into_par_iter().with_min_len(ROWS_PER_TASK).map(|state| {
        let (exit_rate, rounding) = (chain.exit_rate(state), f64::from(terms[state]) * TERM_ERROR);
        let balance = |net: Total<Wide>, mass: Wide| {
            let (net, out) = (net.value(), mass * exit_rate);
            Balance { net, gross: (out + out + net.abs()) * Wide::from(GROSS_MARGIN), rounding }
        };
        [
            balance(of_values[state], proposal.value(state)),
            balance(of_witness[state], proposal.witness_at(state)),
        ]
    });
    let error = proposal.error_with_rates(balances, rates, outside);
    drop((of_values, of_witness));
    let scale = proposal.value(outside);
    // A value and the scale each lack a low part, and their quotient is rounded.
    Certified::new(error + 8.0 * ROUNDOFF, || {
        (0..outside).map(|place| proposal.value(place) / scale).collect()
    })
}

/// A region with its outside.
struct Regenerative<'a> {
    region: &'a Region,
    rates: &'a Rates<Wide>,
    source: &'a [Wide],
}

impl Regenerative<'_> {
    /// For each state, the flow of `vector` out less the flow in.
    fn nets(&self, vector: Vector) -> Vec<Total<Wide>> {
        let outside = self.region.len();
        let mut nets = vec![Total::default(); outside + 1];
        // For the processor's fused multiply-add, which gives a product's rounding at once.
        vectorised(
            #[inline(always)]
            || {
                for from in 0..outside {
                    let (mass, mut out) = (vector(from), Total::default());
                    for (to, kind) in self.region.moves(from) {
                        let flow = self.rates.times(mass, kind);
                        out.add_total(flow);
                        nets[outside.min(to as usize)].add_total(-flow);
                    }
                    nets[from].add_total(out);
                }
            },
        );
        for (to, &rate) in self.source.iter().enumerate().filter(|(_, rate)| !rate.is_zero()) {
            let flow = vector(outside).times(rate);
            nets[outside].add_total(flow);
            nets[to].add_total(-flow);
        }
        nets
    }

    /// For each state, at least the number of its moves in and out.
    fn terms(&self) -> Vec<u32> {
        let outside = self.region.len();
        let mut terms = vec![2u32; outside + 1];
        terms[outside] = self.source.iter().filter(|rate| !rate.is_zero()).count() as u32;
        for from in 0..outside {
            for (to, _) in self.region.moves(from) {
                for end in [from, outside.min(to as usize)] {
                    terms[end] = terms[end].saturating_add(1);
                }
            }
        }
        terms
    }

    /// The rate at which a state is left.
    fn exit_rate(&self, state: usize) -> Wide {
        if state == self.region.len() {
            return self.source.iter().copied().sum();
        }
        self.region.moves(state).map(|(_, kind)| self.rates[kind]).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solvers::Solved;
    use crate::{Chain, Time};

    /// A walk on 0, …, 7 that falls at rate 2, rises at rate 1, and is put back at 0 if it rises
    /// beyond 7. The flow up through every cut is 1, so the times are 2^(8−i) − 1.
    struct Walk {
        values: Vec<f64>,
        witness: Vec<f64>,
        /// The share of each value that is proposed as its low part.
        low_shares: Vec<f64>,
    }

    impl Walk {
        fn new() -> Self {
            let values = (0..8).map(|state| 2f64.powi(8 - state) - 1.0).chain([1.0]).collect();
            let witness = vec![0.0, 8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 3.0];
            Self { values, witness, low_shares: vec![0.0; 9] }
        }

        fn check(&self) -> Result<Solved<Wide>> {
            let up = (0..8).map(|state| (state, state + 1, 1.0));
            let down = (1..8).map(|state| (state, state - 1, 2.0));
            let chain = Chain::from_moves(Time::Continuous, 9, up.chain(down))?;
            let region = Region::of(&chain.graph, |state| state < 8);
            let proposal = Proposal {
                values: &|state| {
                    let low = self.values[state] * self.low_shares[state];
                    Total::from_parts((self.values[state] - low).into(), low.into())
                },
                witness: &|state| Wide::from(self.witness[state]).into(),
                reference: 0,
            };
            check_occupancy(&region, &chain.numbers()?, &region.unit(0), &proposal)
                .map(Certified::into_solved)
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
    fn a_right_sum_with_a_wrong_high_part_is_rejected() {
        for state in 0..9 {
            for share in [0.5, -0.5, 2f64.powi(-40)] {
                let mut walk = Walk::new();
                walk.low_shares[state] = share;
                assert!(walk.check().is_err(), "state {state} with a low share of {share}");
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
