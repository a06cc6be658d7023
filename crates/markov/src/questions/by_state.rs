//! The measures of a passage with each state as its start, whether or not the real start leads there.

use super::rewards::check_length;
use super::variance::TOLERATED_LOSS;
use crate::graph::Region;
use crate::numbers::{REWARD_ROUNDINGS, reward_sum, vouched};
use crate::solvers::{Solved, Solver};
use crate::{Absorption, Answer, Rational, Result, Scalar, Total};

impl<T: Scalar> Absorption<T> {
    /// The mean time from each state of the chain, whether or not the start leads to it.
    pub fn mean_by_state(&mut self) -> Result<Vec<Answer<T>>> {
        let sure = self.sure_states();
        let means = self.cost_to_go(&sure, &vec![T::one(); sure.len()])?;
        self.where_sure(&sure, |state| Ok(entry(&means, state)))
    }

    /// From each state, the mean reward until the target. `rates` has one for each state.
    pub fn reward_by_state(&mut self, rates: &[T]) -> Result<Vec<Answer<T>>> {
        check_length(rates, self.target.len())?;
        let sure = self.sure_states();
        let negated: Vec<T> = rates.iter().map(|rate| T::zero() - rate.clone()).collect();
        let (gains, losses) = (self.cost_to_go(&sure, rates)?, self.cost_to_go(&sure, &negated)?);
        let error =
            gains.relative_error.max(losses.relative_error) + REWARD_ROUNDINGS * T::ROUNDOFF;
        self.where_sure(&sure, |state| {
            let terms = [gains.values[state].clone(), T::zero() - losses.values[state].clone()];
            reward_sum(terms.into_iter(), error)
        })
    }

    /// From each state, the variance of the time.
    pub fn variance_by_state(&mut self) -> Result<Vec<Answer<T>>> {
        let sure = self.sure_states();
        let means = self.cost_to_go(&sure, &vec![T::one(); sure.len()])?;
        let halves = self.cost_to_go(&sure, &means.values)?;
        let error = 2.0 * means.relative_error + halves.relative_error + 4.0 * T::ROUNDOFF;
        // As from the start, each state takes whichever of two formulas loses less.
        let mut variances = self.where_sure(&sure, |state| {
            Ok(self.of_moments(means.values[state].clone(), halves.values[state].clone(), error))
        })?;
        if variances.iter().any(|variance| variance.relative_error() > TOLERATED_LOSS * error) {
            let (mut added, mut unsure) = (T::zeros(sure.len()), T::zeros(sure.len()));
            let mean_from = |state: usize| sure[state].then(|| means.values[state].clone());
            for state in (0..sure.len()).filter(|&state| sure[state]) {
                let (variance, doubt) = self.added_by(state, mean_from, means.relative_error);
                added[state] = variance;
                unsure[state] = T::from_either(doubt, Rational::default);
            }
            let sums = self.cost_to_go(&sure, &added)?;
            let doubts = self.cost_to_go(&sure, &unsure)?;
            for state in (0..sure.len()).filter(|&state| sure[state]) {
                let (sum, doubt) = (sums.values[state].clone(), doubts.values[state].to_wide());
                let other = self.of_steps(sum, doubt, sums.relative_error);
                if other.relative_error() < variances[state].relative_error() {
                    variances[state] = other;
                }
            }
        }
        let what = "a time is so nearly constant that the terms of its variance";
        variances.into_iter().map(|variance| vouched(variance, what)).collect()
    }

    /// From each state, the probability that the first target state reached is one of `states`.
    pub fn probability_by_state(&mut self, states: &[usize]) -> Result<Vec<Answer<T>>> {
        let chances = self.chances_of(states)?;
        Ok((0..chances.values.len()).map(|state| entry(&chances, state)).collect())
    }

    /// From each state, the mean time, given that the first target state reached is one of `states`.
    /// It is infinite where that cannot be.
    pub fn mean_given_by_state(&mut self, states: &[usize]) -> Result<Vec<Answer<T>>> {
        let chances = self.chances_of(states)?;
        let times = self.cost_to_go(&self.hopeful_states(), &chances.values)?;
        let error = 2.0 * chances.relative_error + times.relative_error + T::ROUNDOFF;
        let given = |(time, chance): (T, T)| {
            if chance.is_zero() { Answer::infinite() } else { Answer::new(time / chance, error) }
        };
        Ok(times.values.into_iter().zip(chances.values).map(given).collect())
    }

    fn chances_of(&mut self, states: &[usize]) -> Result<Solved<T>> {
        let chosen = self.among_target(states.iter().copied())?;
        let into_chosen = |state: usize| {
            let moves = self.region.graph.moves(state).filter(|&(to, _)| chosen[to]);
            Total::of(moves.map(|(_, kind)| self.rates[kind].clone()))
        };
        let entering: Vec<T> = (0..chosen.len()).map(into_chosen).collect();
        let mut chances = self.cost_to_go(&self.hopeful_states(), &entering)?;
        chances.relative_error += self.rates.relative_error() + 2.0 * T::ROUNDOFF;
        for state in (0..chosen.len()).filter(|&state| chosen[state]) {
            chances.values[state] = T::one();
        }
        Ok(chances)
    }

    /// Flags the states outside the target that can reach it.
    fn hopeful_states(&self) -> Vec<bool> {
        let leads = self.region.graph.leading_to(&self.target, &self.stop);
        leads.iter().zip(&self.target).map(|(&leads, &is_target)| leads && !is_target).collect()
    }

    /// Flags the states outside the target that are sure to reach it.
    fn sure_states(&self) -> Vec<bool> {
        let leading_to = |goal: &[bool]| self.region.graph.leading_to(goal, &self.stop);
        let lost: Vec<bool> = leading_to(&self.target).into_iter().map(|leads| !leads).collect();
        let at_risk = leading_to(&lost);
        at_risk.iter().zip(&self.target).map(|(&risk, &is_target)| !risk && !is_target).collect()
    }

    /// A `value` for each state that is `sure`, 0 for a target, and infinity for the others.
    fn where_sure(
        &self,
        sure: &[bool],
        value: impl Fn(usize) -> Result<Answer<T>>,
    ) -> Result<Vec<Answer<T>>> {
        let of_state = |state: usize| match (sure[state], self.target[state]) {
            (true, _) => value(state),
            (false, true) => Ok(Answer::new(T::zero(), 0.0)),
            (false, false) => Ok(Answer::infinite()),
        };
        (0..sure.len()).map(of_state).collect()
    }

    /// For each state of the chain, the mean of what the positive `costs` come to while it stays
    /// `within` a set that it is sure to leave.
    fn cost_to_go(&mut self, within: &[bool], costs: &[T]) -> Result<Solved<T>> {
        let pays: Vec<bool> =
            within.iter().zip(costs).map(|(&inside, cost)| inside && *cost > T::zero()).collect();
        let outside: Vec<bool> = within.iter().map(|&inside| !inside).collect();
        // The graph settles the states that never pay, and iteration needs the others above 0.
        let may_pay = self.region.graph.leading_to(&pays, &outside);
        let region = Region::of(&self.region.graph, |state| may_pay[state]);
        let mut values = T::zeros(within.len());
        if region.len() == 0 {
            return Ok(Solved { values, relative_error: 0.0 });
        }
        let costs = region.map(|state| if pays[state] { costs[state].clone() } else { T::zero() });
        let solved = if region.states == self.region.states {
            self.solver.cost_to_go(&costs)?
        } else {
            // Two sets of factors at once could break the memory limit.
            self.solver = Solver::new(self.solver.problem.clone());
            Solver::new(self.solver.problem.on(region.clone())).cost_to_go(&costs)?
        };
        region.scatter(solved.values, &mut values);
        Ok(Solved { values, ..solved })
    }
}

fn entry<T: Scalar>(solved: &Solved<T>, index: usize) -> Answer<T> {
    Answer::new(solved.values[index].clone(), solved.relative_error)
}
