//! Rewards: what each state earns, and what that comes to.

use knotq_markov::{Rational, Scalar, Total};
use knotq_prism::{Earner, Earning, Operator, Real, Weight};

use super::amount::Amount;
use super::checker::{Checked, Checker, FEW_STARTS, Trouble};
use super::flags::opposite;
use super::stepping::{Entries, rounded};
use crate::chunks::in_chunks;

/// A state's reward is a compensated sum of products of two rounded numbers.
pub(super) const RATE_ROUNDINGS: f64 = 5.0;

/// Each a state, a value and the weight at which it is earned, by state.
type Earnings = Vec<(u32, Weight, Weight)>;

fn by_state(chunks: &[Earnings]) -> impl Iterator<Item = &[(u32, Weight, Weight)]> {
    chunks.iter().flat_map(|chunk| chunk.chunk_by(|a, b| a.0 == b.0))
}

/// What some `work` that takes no negative values makes of the gains, less what it makes of the losses.
pub(super) fn net<T: Scalar>(
    values: &[T],
    work: impl Fn(&[T]) -> Checked<Vec<Amount>>,
) -> Checked<Vec<Amount>> {
    if values.iter().all(|value| *value >= T::zero()) {
        return work(values);
    }
    let positive = |value: T| if value > T::zero() { value } else { T::zero() };
    let gains = work(&values.iter().cloned().map(positive).collect::<Vec<_>>())?;
    let losses =
        work(&values.iter().map(|value| positive(T::zero() - value.clone())).collect::<Vec<_>>())?;
    gains.iter().zip(&losses).map(|(gain, loss)| gain.apply(Operator::Minus, loss)).collect()
}

impl<T: Scalar> Checker<'_, T> {
    /// What each state earns per unit of time under a structure, or under none, 1.
    pub(super) fn reward_rates<S: Scalar>(
        &self,
        structure: Option<usize>,
        counts_moves: bool,
    ) -> Checked<Vec<S>> {
        let Some(structure) = structure else {
            return Ok(vec![S::one(); self.chain.state_count()]);
        };
        let earner = Earner::new(&self.explored.explorer, &self.program.rewards[structure]);
        let chunks = in_chunks(
            &self.chain,
            || Ok(Vec::new()),
            |found: &mut knotq_model::Result<Vec<_>>, state, fields| {
                if let Ok(earnings) = found
                    && let Err(error) = earner.for_each(fields, counts_moves, |value, weight| {
                        earnings.push((state as u32, value, weight))
                    })
                {
                    *found = Err(error);
                }
            },
        );
        let chunks: Vec<_> = chunks.into_iter().collect::<knotq_model::Result<_>>()?;
        let values = earner.catalogue().with_values(<[_]>::to_vec);
        if S::ROUNDOFF == 0.0 && values.iter().any(|value| value.is_rounded) {
            return Err(Trouble::NoFraction);
        }
        if values.iter().any(|value| value.value < Rational::ZERO) {
            return self.summed_with_losses(&chunks, &values);
        }
        Ok(self.summed(&chunks, &values))
    }

    /// Only fractions keep the digits of a small difference, and those of roots may keep none.
    fn summed_with_losses<S: Scalar>(
        &self,
        chunks: &[Earnings],
        values: &[Real],
    ) -> Checked<Vec<S>> {
        let weights = self.explored.explorer.catalogue().with_values(<[_]>::to_vec);
        let mut rates = S::zeros(self.chain.state_count());
        for earnings in by_state(chunks) {
            let state = earnings[0].0;
            let sum = earnings.iter().try_fold(Real::from(0u8), |sum, (_, value, weight)| {
                let term =
                    values[value.index()].apply(Operator::Times, &weights[weight.index()])?;
                sum.apply(Operator::Plus, &term)
            });
            let sum = sum.map_err(|fault| Trouble::Fault(fault, Some(state)))?;
            rates[state as usize] = S::from_rational(&sum.value);
        }
        Ok(rates)
    }

    /// For each state, the sum of its earnings, each a value at a weight.
    fn summed<S: Scalar>(&self, chunks: &[Earnings], values: &[Real]) -> Vec<S> {
        let values: Vec<S> = values.iter().map(|value| S::from_rational(&value.value)).collect();
        let weights: Vec<S> = self.explored.explorer.catalogue().with_values(|weights| {
            weights.iter().map(|weight| S::from_rational(&weight.value)).collect()
        });
        let mut rates = S::zeros(self.chain.state_count());
        for earnings in by_state(chunks) {
            let terms = earnings.iter().map(|(_, value, weight)| {
                values[value.index()].clone() * weights[weight.index()].clone()
            });
            rates[earnings[0].0 as usize] = Total::of(terms);
        }
        rates
    }

    pub(super) fn rewards(
        &self,
        structure: Option<usize>,
        earning: &Earning,
        states: &[u32],
    ) -> Checked<Vec<Amount>> {
        let rates: Vec<T> = self.reward_rates(structure, !matches!(earning, Earning::At(_)))?;
        let error = RATE_ROUNDINGS * T::ROUNDOFF;
        net(&rates, |rates| match earning {
            Earning::Until(target) => self.earned_until(rates, &self.flags(target)?, states),
            Earning::Total => self.earned_until(rates, &self.beyond_all_earning(rates), states),
            Earning::LongRun => self.long_run_means(rates, states),
            Earning::At(time) => {
                self.means_at(None, &Entries::new(rates.to_vec(), error), time, states)
            }
            Earning::UpTo(time) => {
                let forwards = |state: u32| {
                    Ok(Amount::from(&self.chain.reward_until(
                        &(state as usize).into(),
                        &rounded(rates),
                        time,
                        &self.settings,
                    )?))
                };
                let nothing = || Entries::new(T::zeros(rates.len()), error);
                self.either_way(states, forwards, || {
                    self.backwards(&vec![true; rates.len()], &nothing(), rates, time)
                })
            }
        })
        .or_else(|trouble| match (trouble, earning) {
            // Its gains and its losses are both infinite, as the target may be missed.
            (Trouble::Undefined(_), Earning::Until(target)) => {
                self.earned_until(&rates, &self.flags(target)?, states)
            }
            (trouble, _) => Err(trouble),
        })
    }

    /// Flags the states from which nothing more is earned.
    pub(super) fn beyond_all_earning(&self, rates: &[T]) -> Vec<bool> {
        let earns: Vec<bool> = rates.iter().map(|rate| !rate.is_zero()).collect();
        opposite(&self.chain.leading_to(&earns, &vec![false; earns.len()]))
    }

    pub(super) fn earned_until(
        &self,
        rates: &[T],
        target: &[bool],
        states: &[u32],
    ) -> Checked<Vec<Amount>> {
        let moving = opposite(target);
        if states.len() <= FEW_STARTS {
            let from = |&state: &u32| {
                self.with_passage(state, &moving, target, |passage| {
                    passage.reward(|state| rates[state].clone())
                })
            };
            return states.iter().map(|state| Ok(Amount::from(&from(state)?))).collect();
        }
        let all = self
            .with_passage(states[0], &moving, target, |passage| passage.reward_by_state(rates))?;
        Ok(states.iter().map(|&state| Amount::from(&all[state as usize])).collect())
    }
}
