//! Rewards on single moves, and the mean reward of a move from each state.
//!
//! Every measure of a reward is an expectation, so the solvers need only that mean.

use std::collections::BTreeMap;

use knotq_markov::Rational;

use super::{Decimal, Draft, Reward};

/// The mean of some values by their weights, as those are added.
#[derive(Default)]
struct Mean {
    sum: Rational,
    weight: Rational,
}

impl Mean {
    fn value(self) -> Decimal {
        Decimal::of_fraction(self.sum / self.weight)
    }
}

impl Draft {
    /// Adds a reward that some entries earn, by their number.
    pub fn add_reward(&mut self, name: String, earnings: &[(usize, Decimal)]) {
        self.rewards.push(Reward { on_moves: self.by_pair(earnings), ..Reward::named(name) });
    }

    /// What pairs of states earn, from what entries do. A pair that is listed twice earns the mean
    /// of its rewards, by weight.
    pub(super) fn by_pair(&self, earnings: &[(usize, Decimal)]) -> Vec<(u32, u32, Decimal)> {
        let mut pairs = BTreeMap::<_, Mean>::new();
        for (entry, value) in earnings.iter().filter(|(_, value)| !value.is_zero()) {
            let (from, to, weight) = &self.entries[*entry];
            if !weight.is_negative() && !weight.is_zero() {
                pairs.entry((*from, *to)).or_default().sum += weight.exact() * value.exact();
            }
        }
        for (from, to, weight) in self.entries.iter().filter(|(.., weight)| !weight.is_negative()) {
            pairs.entry((*from, *to)).and_modify(|mean| mean.weight += weight.exact());
        }
        pairs.into_iter().map(|((from, to), mean)| (from, to, mean.value())).collect()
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
                    kept.2 = Decimal::of_fraction(kept.2.exact() + next.2.exact());
                }
                is_repeat
            });
            let mut rows =
                BTreeMap::from_iter(reward.on_moves.iter().map(|it| (it.0, Mean::default())));
            for (from, to, weight) in &self.entries {
                let Some(row) = rows.get_mut(from) else { continue };
                let weight = weight.exact();
                row.sum +=
                    &weight * reward.on_move(*from, *to).map_or(Rational::ZERO, Decimal::exact);
                row.weight += weight;
            }
            rows.retain(|_, row| !row.sum.is_zero());
            reward.mean_on_moves.extend(rows.into_iter().map(|(state, row)| (state, row.value())));
        }
    }
}
