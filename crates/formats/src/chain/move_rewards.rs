//! Rewards on single moves, and the mean reward of a move from each state.
//!
//! Every measure of a reward is an expectation, so the solvers need only that mean.

use std::collections::BTreeMap;

use knotq_markov::Rational;

use super::{Decimal, Draft, Reward};

#[derive(Default)]
struct StateMoves {
    weight: Rational,
    earned: Rational,
}

impl Draft {
    /// Adds a reward that some entries earn, by their number.
    pub fn add_reward(&mut self, name: String, earnings: &[(usize, Decimal)]) {
        let on_moves = self.by_pair(earnings);
        self.rewards.push(Reward { name, on_moves, ..Reward::default() });
    }

    /// What pairs of states earn, from what entries do. A pair that is listed twice earns the mean
    /// of its rewards, by weight.
    pub(super) fn by_pair(&self, earnings: &[(usize, Decimal)]) -> Vec<(u32, u32, Decimal)> {
        let mut pairs: BTreeMap<(u32, u32), [Rational; 2]> = BTreeMap::new();
        for (entry, value) in earnings.iter().filter(|(_, value)| !value.is_zero()) {
            let (from, to, weight) = &self.entries[*entry];
            if !weight.is_negative() && !weight.is_zero() {
                pairs.entry((*from, *to)).or_default()[0] +=
                    weight.to::<Rational>() * value.to::<Rational>();
            }
        }
        for (from, to, weight) in self.entries.iter().filter(|(.., weight)| !weight.is_negative()) {
            if let Some([_, total]) = pairs.get_mut(&(*from, *to)) {
                *total += weight.to::<Rational>();
            }
        }
        let mean = |((from, to), [earned, weight]): (_, [Rational; 2])| {
            (from, to, Decimal::of_fraction(earned / weight))
        };
        pairs.into_iter().map(mean).collect()
    }

    /// Puts each reward's `on_moves` in order, and finds their means. The entries must be final and
    /// positive.
    pub(super) fn average_move_rewards(&mut self, transposed: bool) {
        for reward in self.rewards.iter_mut().filter(|reward| !reward.on_moves.is_empty()) {
            if transposed {
                reward.on_moves.iter_mut().for_each(|(from, to, _)| std::mem::swap(from, to));
            }
            reward.on_moves.sort_unstable_by_key(|&(from, to, _)| (from, to));
            reward.on_moves.dedup_by(|next, kept| {
                let is_repeat = (next.0, next.1) == (kept.0, kept.1);
                if is_repeat {
                    kept.2 =
                        Decimal::of_fraction(kept.2.to::<Rational>() + next.2.to::<Rational>());
                }
                is_repeat
            });
            let mut rows: BTreeMap<u32, StateMoves> =
                reward.on_moves.iter().map(|&(from, ..)| (from, StateMoves::default())).collect();
            for (from, to, weight) in &self.entries {
                let Some(row) = rows.get_mut(from) else { continue };
                let weight = weight.to::<Rational>();
                if let Some(value) = reward.on_move(*from, *to) {
                    row.earned += &weight * value.to::<Rational>();
                }
                row.weight += weight;
            }
            for (state, StateMoves { weight, earned }) in rows {
                if !earned.is_zero() {
                    reward.mean_on_moves.push((state, Decimal::of_fraction(earned / weight)));
                }
            }
        }
    }
}
