//! The long run of a chain that has no end, but repeats itself from some level on: a
//! quasi-birth-and-death process (Neuts, "Matrix-Geometric Solutions in Stochastic Models").
//!
//! Such a chain is given *folded*: each state of its top level, a *phase*, also stands for those above
//! it. The chances at k levels above the top are then those at the top times Rᵏ.

mod reduction;

use ndarray::Array1;
use num_traits::Zero;

use self::reduction::{Blocks, MOST_DOUBLINGS, Matrix, product, too_slow};
use crate::numbers::ROUNDOFF;
use crate::{Chain, Distribution, Enclosure, Error, Result, Settings, Time, Total, Wide};

/// R is allowed so many roundings for each phase, and so many more, as elimination and the rounding of
/// the rates are. That is no theorem; the tests hold it against closed forms.
const ROUNDINGS_PER_PHASE: f64 = 4.0;
const FIXED_ROUNDINGS: f64 = 32.0;
/// The chances k levels up have k times the error of R. A mean length weighs about twice the mean level,
/// and the scale of all the chances weighs it once more.
const LEVELS_WEIGHED: f64 = 4.0;
/// The levels are worked in doubles. Beside the likeliest phase, a fainter one may have lost to underflow.
const FAINTEST: f64 = 1e-140;
/// So many matrices of doubles are held at once: those of a round, or the powers of R.
const MATRICES: f64 = 40.0;

/// What a move of a folded chain does to the level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    /// It is a move of the chain itself, from the top or from below. Among phases it is so at every level.
    Plain,
    /// From one phase to another a level higher.
    Up,
    /// From one phase to another a level lower, as it is made above the top.
    Down,
}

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
    error_per_level: f64,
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
    /// Solves a chain whose top level has these `phases`, which are in order. It must drift downwards.
    ///
    /// # Errors
    /// If it does not fit, drifts too slowly, or has chances too far apart for doubles.
    pub fn solve(
        chain: &Chain<(Wide, Fold)>,
        phases: &[usize],
        settings: &Settings,
    ) -> Result<Self> {
        let bytes = MATRICES * size_of::<f64>() as f64 * (phases.len() as f64).powi(2);
        settings.require_memory(bytes, || format!("reducing levels of {} states", phases.len()))?;
        let (blocks, unit) = blocks(chain, phases)?;
        let returns = blocks.returns(settings)?;
        let censored = censored(chain, phases, &returns, unit)?.long_run(0, settings)?;
        let chances = || phases.iter().map(|&state| censored.probabilities[state]);
        let scale = chances().fold(Wide::ZERO, Wide::max);
        let top = doubles(chances(), scale)?;

        // Each round doubles the levels that are summed.
        let mut powers = vec![Power(blocks.ratio(&returns)?, Wide::from(1.0))];
        let (mut from_top, mut excess) = (top.clone(), Array1::zeros(top.len()));
        loop {
            let (power, levels) = (&powers[powers.len() - 1], 2f64.powi(powers.len() as i32 - 1));
            let more_excess = power.applied_to(&(&excess + &from_top * levels));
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
        let mean_level = (&excess / &from_top).fold(0.0, |most: f64, &level| most.max(level));
        let error_per_level = (ROUNDINGS_PER_PHASE * top.len() as f64 + FIXED_ROUNDINGS) * ROUNDOFF;
        let relative_error =
            2.0 * censored.relative_error + LEVELS_WEIGHED * (1.0 + mean_level) * error_per_level;
        Ok(Self {
            folded: Distribution { probabilities, relative_error, ..censored },
            excess: Wide::from(excess.sum()) * scale,
            top,
            from_top,
            scale,
            powers,
            error_per_level,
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
}

fn times(row: &Array1<f64>, matrix: &Matrix) -> Array1<f64> {
    let mut sum = Array1::zeros(row.len());
    row.iter().zip(matrix.rows()).for_each(|(&weight, onward)| sum.scaled_add(weight, &onward));
    sum
}

/// Some numbers as multiples of the `largest`.
fn doubles(numbers: impl Iterator<Item = Wide>, largest: Wide) -> Result<Array1<f64>> {
    let double = |number: Wide| match (number / largest).saturating_f64() {
        share if share >= FAINTEST || (number.is_zero() && !largest.is_zero()) => Ok(share),
        _ => Err(Error::Inaccurate("the states of a level are too far apart for doubles".into())),
    };
    numbers.map(double).collect()
}

/// The rates among the phases, as multiples of the largest, and that one.
fn blocks(chain: &Chain<(Wide, Fold)>, phases: &[usize]) -> Result<(Blocks, Wide)> {
    let unit = chain.rates.iter().fold(Wide::ZERO, |most, &(rate, _)| most.max(rate));
    doubles(chain.rates.iter().map(|&(rate, _)| rate), unit)?;
    let [mut up, mut local, mut down] = [(); 3].map(|()| Matrix::zeros([phases.len(); 2]));
    for (from, &state) in phases.iter().enumerate() {
        for (target, &(rate, fold)) in chain.moves(state) {
            let Ok(to) = phases.binary_search(&target) else { continue };
            let block = match fold {
                Fold::Plain => &mut local,
                Fold::Up => &mut up,
                Fold::Down => &mut down,
            };
            block[[from, to]] += (rate / unit).saturating_f64();
        }
    }
    Ok((Blocks { up, local, down }, unit))
}

/// The chain as it is seen while it is not above the top.
fn censored(
    chain: &Chain<(Wide, Fold)>,
    phases: &[usize],
    returns: &Matrix,
    unit: Wide,
) -> Result<Chain<Wide>> {
    let plain = (0..chain.state_count()).flat_map(|from| {
        let moves = chain.moves(from).filter(|(_, (_, fold))| *fold == Fold::Plain);
        moves.map(move |(to, &(rate, _))| (from, to, rate))
    });
    let returns = returns.indexed_iter();
    let returns =
        returns.map(|((from, to), &rate)| (phases[from], phases[to], Wide::from(rate) * unit));
    let moves = plain.chain(returns).filter(|(from, to, _)| from != to);
    Chain::from_moves(Time::Continuous, chain.state_count(), moves)
}
