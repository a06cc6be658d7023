//! Iterating to a fixed point, and to a witness for the checker.
//!
//! That a sweep changes little proves nothing: a slow mode changes little too. The witness comes
//! from a second, rough iteration, in which a little mass is fed in everywhere and taken out at one
//! entry. On a chain that is nearly decomposable it is huge or is not found.

use rayon::prelude::*;

use super::anderson::Anderson;
use super::real::Real;
use crate::scalar::ROUNDOFF;
use crate::{Error, Settings, Wide};

/// The error that is aimed for.
const TARGET: f64 = 2e-11;
/// The change below which no more is asked, as rounding alone causes nearly as much.
const FLOOR: f64 = 16.0 * ROUNDOFF;
/// Acceleration lets the scale drift, by a factor of 3 a sweep at most. It is reset this often.
const RESCALING: usize = 16;
/// Progress is judged after this many sweeps.
const REVIEW: usize = 50;

/// A linear map with no negative entry, which has one fixed point up to scale.
pub(super) trait Sweep<T> {
    fn apply(&mut self, old: &[T], new: &mut [T]);

    /// An entry's weight in the sum that the map conserves.
    fn weight(&self, index: usize) -> T;

    /// What a sweep gains if each state is fed as much again as `values` send through it.
    fn response(&mut self, values: &[T]) -> Vec<T>;
}

pub(super) enum Failure {
    /// The numbers' range is too small.
    OutOfRange,
    Other(Error),
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::OutOfRange => Self::Inaccurate(
                "some probabilities are too small for this iteration: use the direct method".into(),
            ),
            Failure::Other(error) => error,
        }
    }
}

/// What the iteration proposes.
pub(super) struct FixedPoint<T> {
    pub values: Vec<T>,
    /// Zero at the reference. Elsewhere about as much more leaves it than enters as leaves `values`.
    pub witness: Vec<T>,
    pub reference: usize,
}

pub(super) fn fixed_point<T: Real>(
    sweep: &mut impl Sweep<T>,
    mut values: Vec<T>,
    patience: usize,
    settings: &Settings,
) -> Result<FixedPoint<T>, Failure> {
    let mut iteration = Iteration {
        anderson: Anderson::new(values.len()),
        spare: values.clone(),
        sweeps: 0,
        patience,
        settings,
    };
    let (_, concentration) = heaviest(sweep, &values);
    let mut change =
        iteration.converge(&mut values, 1e-9 / concentration.max(1.0), |old, new| {
            sweep.apply(old, new)
        })?;
    // The bound is at least the change over the heaviest entry's share, so go that far at once.
    let (reference, concentration) = heaviest(sweep, &values);
    change = iteration.resume(&mut values, change, TARGET / 20.0 / concentration, sweep)?;
    let heights = iteration.heights(sweep, &values, reference)?;
    let highest = heights.iter().copied().fold(1.0, f64::max);
    iteration.resume(&mut values, change, TARGET / 2.0 / highest, sweep)?;
    let witness = values.iter().zip(heights).map(|(&value, height)| value * T::from(height));
    Ok(FixedPoint { witness: witness.collect(), values, reference })
}

/// Scales by a power of two, which changes no digit, so that the largest entry is near 1.
fn rescale<T: Real>(values: &mut [T]) {
    let largest = values.iter().fold(Wide::ZERO, |largest, value| largest.max(value.widen()));
    if largest.is_positive_and_finite() && largest.exponent().abs() > 32 {
        for value in values {
            *value = value.shifted(-largest.exponent());
        }
    }
}

/// The entry with the most weight, and how many times that the whole has.
fn heaviest<T: Real>(sweep: &impl Sweep<T>, values: &[T]) -> (usize, f64) {
    let weighted =
        || values.iter().enumerate().map(|(index, &value)| (index, value * sweep.weight(index)));
    let (index, most) =
        weighted().fold((0, T::zero()), |best, next| if next.1 > best.1 { next } else { best });
    let part =
        |part: &[(usize, T)]| part.iter().map(|&(_, weight)| (weight / most).to_f64()).sum::<f64>();
    let mut weighted = weighted();
    let parts = std::iter::from_fn(|| {
        Some(weighted.by_ref().take(1024).collect::<Vec<_>>()).filter(|part| !part.is_empty())
    });
    (index, parts.map(|items| part(&items)).sum())
}

fn crawls(sweeps: usize) -> Failure {
    Failure::Other(Error::Inaccurate(format!(
        "after {sweeps} sweeps the iteration has not converged, as the chain mixes too slowly: use the direct method"
    )))
}

struct Iteration<'a, T> {
    anderson: Anderson,
    spare: Vec<T>,
    sweeps: usize,
    patience: usize,
    settings: &'a Settings,
}

impl<T: Real> Iteration<'_, T> {
    fn resume(
        &mut self,
        values: &mut Vec<T>,
        change: f64,
        goal: f64,
        sweep: &mut impl Sweep<T>,
    ) -> Result<f64, Failure> {
        if change <= goal.max(FLOOR) {
            Ok(change)
        } else {
            self.converge(values, goal, |old, new| sweep.apply(old, new))
        }
    }

    /// Iterates until `apply` changes no entry by more than `goal`, or rounding prevents that.
    /// Returns the change that it makes to the `values` that are left.
    fn converge(
        &mut self,
        values: &mut Vec<T>,
        goal: f64,
        mut apply: impl FnMut(&[T], &mut [T]),
    ) -> Result<f64, Failure> {
        // The least change so far, after each sweep.
        let mut least: Vec<f64> = Vec::new();
        self.anderson.forget();
        loop {
            if least.len().is_multiple_of(RESCALING) {
                rescale(values);
            }
            apply(values, &mut self.spare);
            let change = self.anderson.observe(values, &self.spare);
            let (taken, best) = (
                least.len(),
                least.last().map_or(change.largest, |best| change.largest.min(*best)),
            );
            least.push(best);
            self.sweeps += 1;
            let is_stuck_on_rounding = taken > 12
                && best < 64.0 * FLOOR
                && best > 0.7 * least[taken - 12]
                && change.largest < 2.0 * best;
            if change.is_faint || change.largest.is_infinite() {
                return Err(Failure::OutOfRange);
            } else if change.largest <= goal.max(FLOOR) || is_stuck_on_rounding {
                return Ok(change.largest);
            }
            // The start is slow, so the pace is judged only once a part of the patience has gone.
            let pace = (least[taken / 2] / best).ln() / (taken - taken / 2) as f64;
            let is_due =
                taken.is_multiple_of(REVIEW) && taken > (self.patience / 8).clamp(REVIEW, 4000);
            if self.sweeps > self.patience
                || (is_due && (best / goal.max(FLOOR)).ln() > pace * self.patience as f64)
            {
                return Err(crawls(self.sweeps));
            }
            self.settings.report("iterating", self.sweeps as u64, None).map_err(Failure::Other)?;
            if taken > REVIEW && best > 0.99 * least[taken - REVIEW / 2] {
                // Half a step ends any cycle that whole ones go round.
                self.spare
                    .par_iter_mut()
                    .zip(&*values)
                    .for_each(|(new, &old)| *new = (*new + old) * T::from(0.5));
                self.anderson.forget();
            } else {
                self.anderson.extrapolate(&change, &mut self.spare);
            }
            std::mem::swap(values, &mut self.spare);
        }
    }

    /// The witness over the values: for each state, about the mean number of moves that the chain
    /// has made since it was last at the reference.
    fn heights(
        &mut self,
        sweep: &mut impl Sweep<T>,
        values: &[T],
        reference: usize,
    ) -> Result<Vec<f64>, Failure> {
        let mut scaled = values.to_vec();
        rescale(&mut scaled);
        let mut gains = sweep.response(&scaled);
        let mut gained = T::zero();
        for (index, &gain) in gains.iter().enumerate() {
            gained = gained + gain * sweep.weight(index);
        }
        let taken_out = gained / sweep.weight(reference);
        let feed = (1e-2 / (taken_out / scaled[reference]).to_f64()).min(1e-7);
        gains[reference] = gains[reference] - taken_out;
        let scale = (scaled[reference] / values[reference]).widen();
        let mut fed = scaled;
        self.converge(&mut fed, feed / 8.0, |old, new| {
            sweep.apply(old, new);
            new.par_iter_mut()
                .zip(&gains)
                .with_min_len(1 << 14)
                .for_each(|(new, &gain)| *new = *new + gain * T::from(feed));
        })?;
        let ratio =
            |index: usize| (fed[index].widen() / values[index].widen() / scale).saturating_f64();
        let height = |index: usize| {
            if values[index].is_zero() { 0.0 } else { (ratio(index) - ratio(reference)) / feed }
        };
        Ok((0..values.len()).map(height).collect())
    }
}
