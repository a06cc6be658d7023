//! The long run of a folded chain.

use ndarray::Array1;

use super::levels::{FoldedChain, doubles};
use super::reduction::{MOST_DOUBLINGS, Matrix, product, too_slow};
use crate::numbers::ROUNDOFF;
use crate::{Distribution, Enclosure, Result, Settings, Total, Wide};

/// The long run of a folded chain.
pub struct Geometric {
    /// A phase has the chance of all the states that it stands for.
    pub folded: Distribution,
    /// The mean number of levels that it is above the top, with the same relative error.
    pub excess: Wide,
    /// The chances of the top level itself and of it with all above, as multiples of `scale`.
    top: Array1<f64>,
    from_top: Array1<f64>,
    scale: Wide,
    /// R, R², R⁴, …
    powers: Vec<Power>,
    down: Power,
    error_per_level: f64,
}

/// The time until a chain that goes up no more has come down from its long run to below the top.
///
/// That is the time in one level alone, whose moves among the phases have the `rates` R·A₂ besides their own
/// (Sengupta, "Markov Processes Whose Steady State Distribution Is Matrix-Exponential"). To make it a chain,
/// each rate is multiplied by the weight of where it leads, which is 1 below the top, over that of where it starts.
pub struct Remaining {
    /// (I − R)⁻¹·1
    pub weights: Vec<f64>,
    /// The long run, with each phase at its own chance times its weight.
    pub start: Distribution,
    /// From each phase to each.
    pub rates: Vec<Vec<Wide>>,
}

/// A matrix as a multiple of a wide number, so that a far tail keeps its digits.
#[derive(Clone)]
struct Power(Matrix, Wide);

impl Power {
    fn squared(&self) -> Self {
        let square = product(&self.0, &self.0);
        let largest = square.fold(f64::MIN_POSITIVE, |most, &entry| entry.max(most));
        Self(square / largest, self.1 * self.1 * Wide::from(largest))
    }

    fn applied_to(&self, row: &Array1<f64>) -> Array1<f64> {
        times(row, &self.0) * self.1.saturating_f64()
    }
}

impl Geometric {
    /// Solves a chain that drifts downwards, and has no ends.
    ///
    /// # Errors
    /// If it does not fit, drifts too slowly, or has chances too far apart for doubles.
    pub fn solve(chain: &FoldedChain, settings: &Settings) -> Result<Self> {
        let (levels, phases) = (chain.levels(settings)?, &chain.phases);
        let censored = chain.censored(&levels, &levels.ending)?.long_run(0, settings)?;
        let chances = || phases.iter().map(|&state| censored.probabilities[state]);
        let scale = chances().fold(Wide::ZERO, Wide::max);
        let top = doubles(chances(), scale)?;

        // Each round doubles the levels that are summed.
        let mut powers = vec![Power(levels.ratio, Wide::from(1.0))];
        let (mut from_top, mut excess) = (top.clone(), Array1::zeros(top.len()));
        loop {
            let (power, summed) = (&powers[powers.len() - 1], 2f64.powi(powers.len() as i32 - 1));
            let more_excess = power.applied_to(&(&excess + &from_top * summed));
            let more = power.applied_to(&from_top);
            let is_complete =
                more_excess.iter().zip(&excess).all(|(new, old)| *new <= ROUNDOFF * old);
            (from_top, excess) = (from_top + more, excess + more_excess);
            if is_complete {
                break;
            }
            if powers.len() == MOST_DOUBLINGS {
                return Err(too_slow());
            }
            powers.push(power.squared());
        }

        let mut probabilities = censored.probabilities.clone();
        for (&state, &chance) in phases.iter().zip(&from_top) {
            probabilities[state] = Wide::from(chance) * scale;
        }
        let total = Total::of(probabilities.iter().copied());
        probabilities.iter_mut().for_each(|chance| *chance = *chance / total);
        let scale = scale / total;
        let relative_error =
            2.0 * censored.relative_error + chain.error_of_sums(&from_top, &excess);
        Ok(Self {
            folded: Distribution { probabilities, relative_error, ..censored },
            excess: Wide::from(excess.sum()) * scale,
            top,
            from_top,
            scale,
            powers,
            down: Power(levels.down, levels.unit),
            error_per_level: chain.error_per_level(),
        })
    }

    /// The chance of being at least so many `levels` above the top.
    pub fn tail(&self, levels: u64) -> Enclosure {
        let (mut row, mut scale) = (self.from_top.clone(), self.scale);
        let mut further = self.powers[self.powers.len() - 1].clone();
        for digit in 0..(u64::BITS - levels.leading_zeros()) as usize {
            if digit >= self.powers.len() {
                further = further.squared();
            }
            if levels >> digit & 1 == 1 {
                let Power(matrix, size) = self.powers.get(digit).unwrap_or(&further);
                row = times(&row, matrix);
                let sum = row.sum().max(f64::MIN_POSITIVE);
                (row, scale) = (row / sum, scale * *size * Wide::from(sum));
            }
        }
        let error = self.folded.relative_error + levels as f64 * self.error_per_level;
        Enclosure::new(&(scale * Wide::from(row.sum())), error)
    }

    /// The chance of each level, from the top upwards.
    pub fn levels(&self) -> impl Iterator<Item = Wide> {
        let next = |row: &Array1<f64>| Some(self.powers[0].applied_to(row));
        std::iter::successors(Some(self.top.clone()), next)
            .map(|row| Wide::from(row.sum()) * self.scale)
    }

    /// Draws the level of a phase from above, one level at a time. The first chance is that the phase is
    /// at the top. The others are that its height is one more than that of each phase.
    pub fn descent(&self, phase: usize) -> Vec<f64> {
        let through = &self.from_top * &self.powers[0].0.column(phase);
        let weights = Array1::from_iter([self.top[phase]].into_iter().chain(through));
        (&weights / weights.sum().max(f64::MIN_POSITIVE)).to_vec()
    }

    /// For the chain with these `phases`, if it goes up at one rate, and from each phase to the same.
    pub fn remaining(&self, phases: &[usize]) -> Remaining {
        let mut weights = Array1::ones(phases.len());
        for Power(matrix, size) in &self.powers {
            weights = &weights + matrix.dot(&weights) * size.saturating_f64();
        }
        let mut start = self.folded.clone();
        for (&state, &chance) in phases.iter().zip(&(&self.top * &weights)) {
            start.probabilities[state] = Wide::from(chance) * self.scale;
        }
        let rates = product(&self.powers[0].0, &self.down.0);
        let rates = rates
            .rows()
            .into_iter()
            .map(|row| row.iter().map(|&rate| Wide::from(rate) * self.down.1).collect());
        Remaining { weights: weights.to_vec(), start, rates: rates.collect() }
    }
}

fn times(row: &Array1<f64>, matrix: &Matrix) -> Array1<f64> {
    let mut sum = Array1::zeros(row.len());
    row.iter().zip(matrix.rows()).for_each(|(&weight, onward)| sum.scaled_add(weight, &onward));
    sum
}
