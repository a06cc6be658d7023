//! Vouching for a vector that some other code has found.
//!
//! An iteration only proposes. What it proposes becomes a result here or not at all, so a fault in
//! a solver can cost an answer, but cannot give a wrong one. Nothing is shared with the solvers but
//! the chain and the kinds of number, and only this module can make a [`Certified`] solution.
//!
//! # The proof
//!
//! For a vector v, write net(v)ᵢ for the flow out of state i less the flow into it. The truth π has
//! net(π) = 0. A [`Proposal`] is a vector x, a reference state r, and a witness w ≥ 0 with wᵣ = 0.
//! Suppose that no flow enters a state where x is zero, and that at every other state but r
//!
//! ```text
//! net(w) > 0   and   |net(x)| ≤ ρ·net(w).
//! ```
//!
//! Without r, net is multiplication by a matrix with no positive entry off its diagonal. By the
//! first inequality that is an M-matrix, whose inverse has no negative entry: the maximum
//! principle. Scale π so that πᵣ = xᵣ. Then ρ·w ± (x − π) is zero at r and has no negative net, so
//! it is not negative, and |x − π| ≤ ρ·w ≤ η·x, where η = ρ·max(w/x). So the ratio of any two sums
//! of entries of x, with positive weights, is within 2η/(1 − η) of the truth.

mod costs;
mod shape;
mod stepped;
mod stored;

use num_traits::Zero;
use rayon::prelude::*;

pub(crate) use self::costs::Costs;
pub(crate) use self::shape::{ratio_range, stray_mass};
pub(crate) use self::stepped::check_long_run;
pub(crate) use self::stored::check_occupancy;
use crate::graph::Rates;
use crate::numbers::{ROUNDOFF, is_vouched_for};
use crate::solvers::Solved;
use crate::tasks::ENTRIES_PER_TASK;
use crate::{Error, Result, Total, Wide};

/// Widens the bound for the dozen roundings in working it out.
const MARGIN: f64 = 1.0 + 1e-12;

/// Widens a gross flow for the roundings of its plain sum, which has at most 4e9 terms.
const GROSS_MARGIN: f64 = 1.0 + 1e-6;
/// The most that the low part of a value, and of a witness's entry, may be of its high part. The
/// balances are of both parts, while the result and the heights are of the high ones alone.
const VALUE_REMAINDER: f64 = 2.0 * ROUNDOFF;
const WITNESS_REMAINDER: f64 = 8.0 * ROUNDOFF;

/// A solution that has been proven.
#[derive(Debug)]
pub(crate) struct Certified(Solved<Wide>);

impl Certified {
    /// Passes an error that leaves enough digits.
    fn new(relative_error: f64, values: impl FnOnce() -> Vec<Wide>) -> Result<Self> {
        if !is_vouched_for(relative_error) {
            return Err(refusal());
        }
        Ok(Self(Solved { values: values(), relative_error }))
    }

    pub fn relative_error(&self) -> f64 {
        self.0.relative_error
    }

    pub fn into_solved(self) -> Solved<Wide> {
        self.0
    }
}

/// A vector that is read entry by entry, so that a solver need not store it in this form.
pub(crate) type Vector<'a> = &'a (dyn Fn(usize) -> Total<Wide> + Sync);

/// A stationary vector of any scale, with the evidence for it.
pub(crate) struct Proposal<'a> {
    pub values: Vector<'a>,
    pub witness: Vector<'a>,
    pub reference: usize,
}

/// The flows of a vector through one state.
#[derive(Clone, Copy)]
struct Balance {
    /// The flow out less the flow in.
    net: Wide,
    /// At least the flow out plus the flow in.
    gross: Wide,
    /// The most that rounding has cost `net`, as a share of `gross`.
    rounding: f64,
}

impl Balance {
    fn uncertainty(&self, rate_error: f64) -> Wide {
        self.gross * Wide::from(self.rounding + rate_error)
    }
}

impl Proposal<'_> {
    /// Whether all entries are finite, none is negative, each is its high part to within a rounding
    /// or so, and the reference is as the proof needs.
    fn is_well_formed(&self, states: usize) -> bool {
        let is_fit = |entry: Total<Wide>, remainder: f64| {
            let (high, low) = (entry.value(), entry.remainder());
            (high.is_zero() || high.is_positive_and_finite())
                && low.is_finite()
                && low.abs() <= high * Wide::from(remainder)
        };
        self.reference < states
            && (0..states).into_par_iter().with_min_len(ENTRIES_PER_TASK).all(|state| {
                is_fit((self.values)(state), VALUE_REMAINDER)
                    && is_fit((self.witness)(state), WITNESS_REMAINDER)
            })
            && !self.value(self.reference).is_zero()
            && self.witness_at(self.reference).is_zero()
    }

    fn value(&self, state: usize) -> Wide {
        (self.values)(state).value()
    }

    fn witness_at(&self, state: usize) -> Wide {
        (self.witness)(state).value()
    }

    /// The error that the proof gives, or infinity, from each state's balance of the values and of
    /// the witness. There is one for each of `rate_errors`, and it holds for every chain whose
    /// rates are within that share of those used.
    fn errors<const N: usize>(&self, balances: impl Balances, rate_errors: [f64; N]) -> [f64; N] {
        let of_state =
            |(state, balances)| rate_errors.map(|error| self.bound(state, balances, error));
        let join = |a: [Option<Bound>; N], b: [Option<Bound>; N]| {
            std::array::from_fn(|index| Some(a[index]?.join(b[index]?)))
        };
        let bounds =
            balances.enumerate().map(of_state).reduce(|| [Some(Bound::default()); N], join);
        bounds.map(|bound| bound.map_or(f64::INFINITY, Bound::error))
    }

    /// The error with that of the rates, by whichever of two theorems makes it smaller.
    fn error_with_rates(&self, balances: impl Balances, rates: &Rates<Wide>, states: usize) -> f64 {
        let [as_used, by_witness] = self.errors(balances, [0.0, rates.error_of_products()]);
        by_witness.min(as_used + 2.0 * states as f64 * rates.error_of_products())
    }

    /// What one state asks of ρ and of max(w/x). `None` if it breaks the proof.
    #[inline]
    fn bound(
        &self,
        state: usize,
        [values, witness]: [Balance; 2],
        rate_error: f64,
    ) -> Option<Bound> {
        let residual = values.net.abs() + values.uncertainty(rate_error);
        // Twice the uncertainty, to cover the rounding of the net itself where the two nearly
        // cancel.
        let slack = witness.net - witness.uncertainty(rate_error) * Wide::from(2.0);
        let value = self.value(state);
        if state == self.reference || (value.is_zero() && residual.is_zero()) {
            return Some(Bound::default());
        }
        if value.is_zero() || !residual.is_finite() || !slack.is_positive_and_finite() {
            return None;
        }
        Some(Bound { rho: residual / slack, height: self.witness_at(state) / value })
    }
}

/// Each state's balance of the values and of the witness.
trait Balances: IndexedParallelIterator<Item = [Balance; 2]> {}

impl<I: IndexedParallelIterator<Item = [Balance; 2]>> Balances for I {}

#[derive(Clone, Copy, Default)]
struct Bound {
    rho: Wide,
    height: Wide,
}

impl Bound {
    #[inline]
    fn join(self, other: Self) -> Self {
        Self { rho: self.rho.max(other.rho), height: self.height.max(other.height) }
    }

    fn error(self) -> f64 {
        let eta = (self.rho * self.height).saturating_f64() * MARGIN;
        if eta < 0.5 { 2.0 * eta / (1.0 - eta) } else { f64::INFINITY }
    }
}

fn refusal() -> Error {
    Error::Inaccurate(
        "what the iteration found could not be proven right to six digits: use the direct method"
            .into(),
    )
}
