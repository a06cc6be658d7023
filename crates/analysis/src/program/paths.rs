//! The probability of a set of paths.
//!
//! Each is a set of goals, and some stages that lead to those. The opposite of a set has a plan of its own,
//! so no probability is ever taken from 1.

use knotq_markov::{Absorption, Rational, Scalar, Time, Total, Wide};
use knotq_prism::{Interval, Path, Term};

use super::amount::Amount;
use super::checker::{Checked, Checker, FEW_STARTS};
use super::flags::{but_not, indicator, members, opposite};
use super::stepping::{Entries, MOST_STARTS, too_far};

/// Whether a path is possible is worked out for at most so many moves, over all steps.
const MAX_GRAPH_WORK: usize = 10_000_000_000;
/// The search for a time at which a chance can be found divides by this, up to so often.
const RETREAT: u8 = 4;
const MOST_RETREATS: usize = 100;
/// A larger bound than this shows that the chance was not refused for being small.
const FAINT: f64 = 1e-100;

pub(super) struct Plan {
    pub goals: Vec<bool>,
    /// From the last in time to the first.
    pub stages: Vec<Stage>,
}

pub(super) enum Stage {
    /// It goes on until it has left these states, none of which is a goal.
    Leave(Vec<bool>),
    /// The same for a time at most, with goals anywhere.
    Wait(Vec<bool>, Rational),
    OneMove,
    /// Outside these states, the path has this outcome.
    Require(Vec<bool>, bool),
}

impl<T: Scalar> Checker<'_, T> {
    pub(super) fn plan(&self, path: &Path) -> Checked<Plan> {
        let (left, right, Interval { lower, upper }, is_negated) = match path {
            Path::Next(goal) => {
                return Ok(Plan { goals: self.flags(goal)?, stages: vec![Stage::OneMove] });
            }
            Path::Until(left, right, interval) => (left, right, interval, false),
            Path::NotUntil(left, right, interval) => (left, right, interval, true),
        };
        if upper.as_ref().is_some_and(|upper| upper < lower) {
            return Ok(Plan {
                goals: self.flags(&Term::Whole(is_negated.into()))?,
                stages: Vec::new(),
            });
        }
        let (left, right) = (self.flags(left)?, self.flags(right)?);
        let moving = but_not(&left, &right);
        let mut plan = match upper {
            Some(upper) => {
                let stages =
                    Vec::from_iter((upper > lower).then(|| Stage::Wait(moving, upper - lower)));
                Plan { goals: if is_negated { opposite(&right) } else { right }, stages }
            }
            None => {
                let hopeless = opposite(&self.chain.leading_to(&right, &opposite(&moving)));
                let stages = vec![Stage::Leave(but_not(&moving, &hopeless))];
                Plan { goals: if is_negated { hopeless } else { right }, stages }
            }
        };
        if !lower.is_zero() {
            // In discrete time, the state at the interval's start need not be of the left side.
            let is_discrete = self.chain.time() == Time::Discrete;
            plan.stages.extend(is_discrete.then_some(Stage::OneMove));
            plan.stages.push(Stage::Require(left.clone(), is_negated));
            plan.stages.push(Stage::Wait(left, lower - Rational::from(u8::from(is_discrete))));
        }
        Ok(plan)
    }

    /// For each state of the chain, whether the probability is above 0.
    pub(super) fn is_possible(&self, path: &Path) -> Checked<Vec<bool>> {
        let Plan { goals: mut possible, stages } = self.plan(path)?;
        for stage in stages {
            possible = match stage {
                Stage::Wait(moving, steps) if self.chain.time() == Time::Discrete => {
                    self.possible_after(possible, &moving, &steps)?
                }
                Stage::Leave(moving) | Stage::Wait(moving, _) => {
                    self.chain.leading_to(&possible, &opposite(&moving))
                }
                Stage::OneMove => {
                    (0..possible.len()).map(|state| self.has_move_to(state, &possible)).collect()
                }
                Stage::Require(states, outcome) => states
                    .iter()
                    .zip(possible)
                    .map(|(&goes_on, is)| if goes_on { is } else { outcome })
                    .collect(),
            };
        }
        Ok(possible)
    }

    /// A state without moves stays where it is.
    fn has_move_to(&self, state: usize, flags: &[bool]) -> bool {
        self.chain
            .moves(state)
            .map(|(to, _)| flags[to])
            .reduce(|a, b| a || b)
            .unwrap_or(flags[state])
    }

    fn possible_after(
        &self,
        mut possible: Vec<bool>,
        moving: &[bool],
        steps: &Rational,
    ) -> Checked<Vec<bool>> {
        let work = members(moving).map(|state| 1 + self.chain.moves(state).count()).sum::<usize>()
            + moving.len();
        let mut left = steps.floor();
        // The sets must come round, and Brent's method finds their period.
        let (mut landmark, mut since, mut stride) = (possible.clone(), 0usize, 1);
        for step in 0.. {
            if left.is_zero() {
                break;
            }
            let next: Vec<bool> = (0..moving.len())
                .map(|state| {
                    if moving[state] { self.has_move_to(state, &possible) } else { possible[state] }
                })
                .collect();
            if next == possible {
                break;
            }
            if step * work > MAX_GRAPH_WORK {
                return Err(knotq_markov::Error::TooLarge(
                    "that many steps are out of reach: ask for fewer".into(),
                )
                .into());
            }
            self.settings.report("stepping", step as u64, None)?;
            (possible, left, since) = (next, left - 1, since + 1);
            if possible == landmark {
                left = (left % since).into();
            } else if since == stride {
                (landmark, since, stride) = (possible.clone(), 0, 2 * stride);
            }
        }
        Ok(possible)
    }

    pub(super) fn chances(&self, path: &Path, states: &[u32]) -> Checked<Vec<Amount>> {
        let Plan { goals, stages } = self.plan(path)?;
        let is_rounded = T::ROUNDOFF > 0.0;
        let (first, later) = match &stages[..] {
            [] => {
                return Ok(states
                    .iter()
                    .map(|&state| Amount::of_truth(goals[state as usize]))
                    .collect());
            }
            [Stage::Leave(moving)] => return self.chances_of_leaving(moving, &goals, states),
            [Stage::Wait(moving, time)] if is_rounded => {
                let backwards = || {
                    self.backwards(
                        moving,
                        &Entries::exact(indicator(&goals)),
                        &T::zeros(goals.len()),
                        time,
                    )
                };
                return self.either_way(
                    states,
                    |state| self.chance_by(moving, &goals, time, state),
                    backwards,
                );
            }
            [later @ .., first] => (first, later),
        };
        let mut entries = Entries::exact(indicator(&goals));
        for stage in later {
            entries = self.through(stage, entries, &goals)?;
        }
        match first {
            Stage::Wait(moving, time) => self.means_at(Some(moving), &entries, time, states),
            _ => Ok(self.through(first, entries, &goals)?.at(states)),
        }
    }

    /// The chances before a stage, from those after it.
    fn through(
        &self,
        stage: &Stage,
        mut entries: Entries<T>,
        goals: &[bool],
    ) -> Checked<Entries<T>> {
        match stage {
            Stage::Leave(moving) => {
                let chances = self.with_passage(0, moving, goals, |passage| {
                    passage.probability_by_state(&members(goals).collect::<Vec<_>>())
                })?;
                let error =
                    chances.iter().map(|chance| chance.relative_error()).fold(0.0, f64::max);
                let values =
                    chances.iter().map(|chance| chance.finite().cloned().unwrap_or_else(T::zero));
                Ok(Entries::new(values.collect(), error))
            }
            // Only the stage that ends at the goals waits and is not the first in time.
            Stage::Wait(moving, time) => {
                match self.backwards(moving, &entries, &T::zeros(goals.len()), time)? {
                    Some(earlier) => Ok(earlier),
                    None => self.chances_one_by_one(moving, goals, time),
                }
            }
            Stage::OneMove => {
                let after_move = |state: usize| {
                    let total = Total::of(self.chain.moves(state).map(|(_, rate)| rate.clone()));
                    if total.is_zero() {
                        return entries.values[state].clone();
                    }
                    Total::of(
                        self.chain
                            .moves(state)
                            .map(|(to, rate)| rate.clone() * entries.values[to].clone()),
                    ) / total
                };
                // Above and below the line there is a rounded rate and a sum, and then a product and a quotient.
                Ok(Entries {
                    values: (0..goals.len()).map(after_move).collect(),
                    error: entries.error + 8.0 * T::ROUNDOFF,
                    slack: entries.slack,
                })
            }
            Stage::Require(states, outcome) => {
                members(&opposite(states)).for_each(|state| {
                    entries.values[state] = if *outcome { T::one() } else { T::zero() }
                });
                Ok(entries)
            }
        }
    }

    /// The chance of being at a goal at a time from every state, where that is too far to step back from.
    fn chances_one_by_one(
        &self,
        moving: &[bool],
        goals: &[bool],
        time: &Rational,
    ) -> Checked<Entries<T>> {
        if members(moving).count() > MOST_STARTS {
            return Err(too_far());
        }
        let mut entries = Entries::exact(indicator(goals));
        for state in members(moving) {
            let (value, error) = match self.chance_by(moving, goals, time, state as u32)? {
                Amount::Faint(bound) => {
                    entries.slack += bound;
                    (Wide::default(), 0.0)
                }
                chance => chance.rounded().ok_or_else(too_far)?,
            };
            entries.values[state] = T::from_either(value, Rational::default);
            entries.error = entries.error.max(error);
        }
        Ok(entries)
    }

    /// Does some work with the passage from a state through the `moving` ones to a `target`.
    pub(super) fn with_passage<A>(
        &self,
        start: u32,
        moving: &[bool],
        target: &[bool],
        work: impl FnOnce(&mut Absorption<T>) -> knotq_markov::Result<A>,
    ) -> Checked<A> {
        let avoid = (0..moving.len()).filter(|&state| !moving[state] && !target[state]);
        let mut passage = self.chain.absorption_from(
            &(start as usize).into(),
            members(target),
            avoid,
            &self.settings,
        )?;
        let found = work(&mut passage)?;
        self.note(passage.method());
        Ok(found)
    }

    fn chances_of_leaving(
        &self,
        moving: &[bool],
        goals: &[bool],
        states: &[u32],
    ) -> Checked<Vec<Amount>> {
        // Where no failure can be reached the answer is 1, so those states need not be solved.
        let at_risk = self.chain.leading_to(&but_not(&opposite(moving), goals), &opposite(moving));
        let (sure, moving) = (opposite(&at_risk), but_not(moving, &opposite(&at_risk)));
        let open: Vec<u32> =
            states.iter().copied().filter(|&state| moving[state as usize]).collect();
        let mut found = Vec::new();
        if open.len() <= FEW_STARTS {
            for &state in &open {
                found.push(Amount::from(&self.with_passage(state, &moving, &sure, |passage| {
                    passage.probability(members(&sure))
                })?));
            }
        } else {
            let all = self.with_passage(open[0], &moving, &sure, |passage| {
                passage.probability_by_state(&members(&sure).collect::<Vec<_>>())
            })?;
            found.extend(open.iter().map(|&state| Amount::from(&all[state as usize])));
        }
        let amount = |state: &u32| {
            open.binary_search(state).map_or_else(
                |_| Amount::of_truth(sure[*state as usize]),
                |place| found[place].clone(),
            )
        };
        Ok(states.iter().map(amount).collect())
    }

    /// The chance of being at a goal at a time, where either all the `moving` states are goals or none is.
    pub(super) fn chance_by(
        &self,
        moving: &[bool],
        goals: &[bool],
        time: &Rational,
        state: u32,
    ) -> Checked<Amount> {
        let is_goal = goals[state as usize];
        if !moving[state as usize] {
            return Ok(Amount::of_truth(is_goal));
        }
        if is_goal {
            self.with_passage(state, moving, &opposite(goals), |passage| survival(passage, time))
        } else {
            self.with_passage(state, moving, goals, |passage| {
                Ok(Amount::from(&passage.cdf(time.clone())?))
            })
        }
    }
}

/// The chance that a passage lasts beyond a time. From a state that is left at once it can be too
/// small to be found, and must not cost the other states their answer: an earlier time bounds it.
fn survival<T: Scalar>(
    passage: &mut Absorption<T>,
    time: &Rational,
) -> knotq_markov::Result<Amount> {
    use knotq_markov::Error::Inaccurate;
    let refusal = match passage.survival(time) {
        Err(refusal @ Inaccurate(_)) => refusal,
        found => return Ok(Amount::from(&found?)),
    };
    let mut earlier = time.clone();
    for _ in 0..MOST_RETREATS {
        earlier /= Rational::from(RETREAT);
        let chance = match passage.survival(&earlier) {
            Err(Inaccurate(_)) => continue,
            found => found?.finite().copied(),
        };
        let bound = chance.filter(|&chance| chance < Wide::from(FAINT));
        return bound.map(|bound| Amount::Faint(bound + bound)).ok_or(refusal);
    }
    Err(refusal)
}
