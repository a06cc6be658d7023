//! Vouching for a vector that some other code has found.
//!
//! An iteration only proposes. What it proposes becomes a result here or not at all, so a fault in
//! a solver can cost an answer, but cannot give a wrong one. Nothing is shared with the solvers but
//! the chain and the kinds of number.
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
//! first inequality that is an M-matrix, whose inverse has no negative entry: the maximum principle.
//! Scale π so that πᵣ = xᵣ. Then ρ·w ± (x − π) is zero at r and has no negative net, so it is not
//! negative, and |x − π| ≤ ρ·w ≤ η·x, where η = ρ·max(w/x). So the ratio of any two sums of entries
//! of x, with positive weights, is within 2η/(1 − η) of the truth.

mod shape;
mod stepped;
mod stored;

use num_traits::Zero;

pub(crate) use self::shape::stray_mass;
pub(crate) use self::stepped::check_long_run;
pub(crate) use self::stored::check_occupancy;
use crate::solver::WORST_ERROR;
use crate::total::Total;
use crate::{Error, Result, Wide};

/// Widens the bound for the dozen roundings in working it out.
const MARGIN: f64 = 1.0 + 1e-12;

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
    fn doubt(&self, rate_error: f64) -> Wide {
        self.gross * Wide::from(self.rounding + rate_error)
    }
}

impl Proposal<'_> {
    /// Whether all entries are finite, none is negative, and the reference is as the proof needs.
    fn is_well_formed(&self, states: usize) -> bool {
        let is_fit = |entry: Wide| entry.is_zero() || entry.is_positive_and_finite();
        self.reference < states
            && (0..states).all(|state| is_fit(self.value(state)) && is_fit(self.evidence(state)))
            && !self.value(self.reference).is_zero()
            && self.evidence(self.reference).is_zero()
    }

    fn value(&self, state: usize) -> Wide {
        (self.values)(state).value()
    }

    fn evidence(&self, state: usize) -> Wide {
        (self.witness)(state).value()
    }

    /// The error that the proof gives, or infinity, from each state's balance of the values and of
    /// the witness. It holds for every chain whose rates are within `rate_error` of those used.
    fn error(&self, balances: impl Iterator<Item = [Balance; 2]>, rate_error: f64) -> f64 {
        let (mut rho, mut height) = (Wide::ZERO, Wide::ZERO);
        for (state, [of_values, of_witness]) in balances.enumerate() {
            let residual = of_values.net.abs() + of_values.doubt(rate_error);
            // Twice the doubt, to cover the rounding of the net itself where the two nearly cancel.
            let slack = of_witness.net - of_witness.doubt(rate_error) * Wide::from(2.0);
            let value = self.value(state);
            if state == self.reference || (value.is_zero() && residual.is_zero()) {
                continue;
            }
            let is_bounded = residual.is_zero() || residual.is_positive_and_finite();
            if value.is_zero() || !is_bounded || !slack.is_positive_and_finite() {
                return f64::INFINITY;
            }
            rho = rho.max(residual / slack);
            height = height.max(self.evidence(state) / value);
        }
        let eta = (rho * height).saturating_f64() * MARGIN;
        if eta < 0.5 { 2.0 * eta / (1.0 - eta) } else { f64::INFINITY }
    }
}

/// Passes an error that leaves enough digits.
fn accept(error: f64) -> Result<f64> {
    if error <= WORST_ERROR { Ok(error) } else { Err(refusal()) }
}

fn refusal() -> Error {
    Error::Inaccurate(
        "what the iteration found could not be proven right to six digits: use the direct method"
            .into(),
    )
}
