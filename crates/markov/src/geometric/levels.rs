//! A folded chain, and what its levels above the top come to.

use ndarray::{Array1, Axis};
use num_traits::Zero;

use super::reduction::{Blocks, Matrix, product};
use crate::numbers::ROUNDOFF;
use crate::{Chain, Error, Result, Settings, Time, Wide};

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

/// A chain whose top level stands for all above it.
pub struct FoldedChain {
    /// Its moves.
    pub chain: Chain<(Wide, Fold)>,
    /// The states of the top level that have moves, in order.
    pub phases: Vec<usize>,
    /// Its other states, in order.
    pub ends: Vec<usize>,
}

/// The levels of such a chain, with all rates as multiples of a `unit`, and times in the inverse of that.
pub(super) struct Levels {
    pub unit: Wide,
    pub down: Matrix,
    /// From each phase to each end.
    pub ending: Matrix,
    /// As [`Blocks::reduced`] has them.
    pub returns: Matrix,
    pub times: Matrix,
    /// Neuts's R: the time in each phase of the next level, for each unit of time in a phase of this one.
    pub ratio: Matrix,
}

impl FoldedChain {
    pub(super) fn levels(&self, settings: &Settings) -> Result<Levels> {
        let Self { chain, phases, ends } = self;
        let bytes = MATRICES * size_of::<f64>() as f64 * (phases.len() as f64).powi(2);
        settings.require_memory(bytes, || format!("reducing levels of {} states", phases.len()))?;
        let unit = chain.rates.iter().fold(Wide::ZERO, |most, &(rate, _)| most.max(rate));
        doubles(chain.rates.iter().map(|&(rate, _)| rate), unit)?;
        let [mut up, mut local, mut down] = [(); 3].map(|()| Matrix::zeros([phases.len(); 2]));
        let mut ending = Matrix::zeros((phases.len(), ends.len()));
        for (from, &state) in phases.iter().enumerate() {
            for (target, &(rate, fold)) in chain.moves(state) {
                let (block, to) =
                    match (phases.binary_search(&target), fold, ends.binary_search(&target)) {
                        (Ok(to), Fold::Plain, _) => (&mut local, to),
                        (Ok(to), Fold::Up, _) => (&mut up, to),
                        (Ok(to), Fold::Down, _) => (&mut down, to),
                        (Err(_), _, Ok(to)) => (&mut ending, to),
                        (Err(_), _, Err(_)) => continue,
                    };
                block[[from, to]] += (rate / unit).saturating_f64();
            }
        }
        let blocks =
            Blocks { up, local, down, ending: ending.sum_axis(Axis(1)).insert_axis(Axis(1)) };
        let [returns, times] = blocks.reduced(settings)?;
        Ok(Levels {
            unit,
            ratio: product(&blocks.up, &times),
            down: blocks.down,
            ending,
            returns,
            times,
        })
    }

    /// The chain as it is seen while it is not above the top. From each phase, it goes up and comes to each
    /// end at these `ending` rates.
    pub(super) fn censored(&self, levels: &Levels, ending: &Matrix) -> Result<Chain<Wide>> {
        let Self { chain, phases, ends } = self;
        let mut moves = Vec::new();
        for from in 0..chain.state_count() {
            for (to, &(rate, fold)) in chain.moves(from) {
                let is_seen =
                    fold == Fold::Plain || (fold == Fold::Up && ends.binary_search(&to).is_ok());
                moves.extend(is_seen.then_some((from, to, rate)));
            }
        }
        for (rates, targets) in [(&levels.returns, phases), (ending, ends)] {
            let listed = rates.indexed_iter();
            moves.extend(listed.map(|((from, to), &rate)| {
                (phases[from], targets[to], Wide::from(rate) * levels.unit)
            }));
        }
        moves.retain(|(from, to, _)| from != to);
        Chain::from_moves(Time::Continuous, chain.state_count(), moves)
    }

    /// The relative error that each level adds.
    pub(super) fn error_per_level(&self) -> f64 {
        (ROUNDINGS_PER_PHASE * self.phases.len() as f64 + FIXED_ROUNDINGS) * ROUNDOFF
    }

    /// That of a sum over all levels, from its terms in each phase and the same weighted by their levels.
    pub(super) fn error_of_sums(&self, sums: &Array1<f64>, weighted: &Array1<f64>) -> f64 {
        let mean_level = (weighted / sums).fold(0.0, |most: f64, &level| most.max(level));
        LEVELS_WEIGHED * (1.0 + mean_level) * self.error_per_level()
    }
}

/// Some numbers as multiples of the `largest`.
pub(super) fn doubles(numbers: impl Iterator<Item = Wide>, largest: Wide) -> Result<Array1<f64>> {
    let double = |number: Wide| match (number / largest).saturating_f64() {
        share if share >= FAINTEST || (number.is_zero() && !largest.is_zero()) => Ok(share),
        _ => Err(Error::Inaccurate("the states of a level are too far apart for doubles".into())),
    };
    numbers.map(double).collect()
}
