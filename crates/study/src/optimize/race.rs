//! A search by simulation, which spends its runs on the close contenders.
//!
//! Each point first gets few runs. Then those that might be better than the leader get more, as does the
//! leader while it might miss a requirement, and the search is made again over the better estimates.

use std::cmp::Ordering;

use knotq_core::Result;

use super::find;
use super::searcher::Searcher;
use crate::Row;
use crate::search::{Aim, Candidate, Requirement};
use crate::spread::Spread;

/// A doubt below this chance gets no more runs.
const SLIGHT: f64 = 0.002;
/// A difference below this share of the precision does not matter, and is not looked into.
const INDIFFERENCE: f64 = 0.1;
/// The points that get more runs at a time, and by how many rounds.
const HEAT: usize = 8;
const STRIDE: u32 = 2;
/// The contenders may take so many times the budget of one point, together.
const POINT_BUDGETS: u64 = 10;
/// No point's runs grow beyond this round, even if they cost no events.
const LAST_ROUND: u32 = 24;

/// How sure a search by simulation is.
#[derive(Clone, Debug)]
pub(super) struct Confidence {
    /// That no other point that was tried meets the requirements and is better by a margin.
    pub choice: f64,
    /// That margin, as a share of the objective.
    pub margin: f64,
    /// That the best point meets each requirement on measures.
    pub requirements: Vec<(String, f64)>,
}

/// The best point if any is admitted, and for a race, how sure that is.
pub(super) type Outcome = (Option<Candidate>, Option<Confidence>);

pub(super) struct Race<'a> {
    pub aim: &'a Aim,
    /// As in [`Evaluator::sampling`](crate::evaluator::Evaluator::sampling).
    pub precision: f64,
    pub budget: u64,
}

impl Race<'_> {
    pub fn run(&self, searcher: &mut Searcher<'_>) -> Result<Outcome> {
        let (aim, has_reals) = (self.aim, !self.aim.space.reals().is_empty());
        searcher.start_race(0);
        let (mut best, mut spent) = (find(searcher)?, 0);
        // A scan narrows in on whatever its runs say, so it is made again with those that are precise near its end.
        if has_reals
            && self.budget > 0
            && let Some(leader) = aim.best(self.candidates(searcher))
        {
            let row = searcher.solver.one(aim.space.point(&leader.at), &mut Default::default())?;
            if row.round > 0 {
                searcher.start_race(row.round);
                best = find(searcher)?;
            }
        }
        loop {
            let candidates = self.candidates(searcher);
            if has_reals {
                best = aim.best(&candidates).filter(|best| best.is_admitted()).cloned();
            }
            let rivals =
                Vec::from_iter(candidates.iter().map(|it| (it, self.threat(it, best.as_ref()))));
            let choice = rivals.iter().map(|(_, threat)| 1.0 - threat).product();
            let heat = self.heat(rivals, best.as_ref(), spent);
            if heat.is_empty() {
                let chance = |it: &Requirement| {
                    best.as_ref().map(|best| (it.text.clone(), it.chance(&best.at, &best.row)))
                };
                let requirements = aim.requirements_on_measures().filter_map(chance).collect();
                let confidence = Confidence { choice, margin: self.margin(), requirements };
                return Ok((best, Some(confidence)));
            }
            for Candidate { at, row, .. } in heat {
                spent += searcher.race(&[at], row.round + self.stride(row))?;
            }
            if !has_reals {
                searcher.start_again();
                best = find(searcher)?;
            }
        }
    }

    fn candidates(&self, searcher: &Searcher<'_>) -> Vec<Candidate> {
        let is_whole = |row: &Row| self.aim.measures().all(|name| row.measure(name).is_some());
        let valid = searcher.raced.values().filter(|(_, row)| row.has_values() && is_whole(row));
        valid.filter_map(|(at, row)| self.aim.candidate(at, row.clone())).collect()
    }

    fn chance_admitted(&self, point: &Candidate) -> f64 {
        self.aim.requirements.iter().map(|one| one.chance(&point.at, &point.row)).product()
    }

    /// The share of the objective by which a point must be better for that to matter.
    fn margin(&self) -> f64 {
        if self.aim.objective.has_measures() {
            return INDIFFERENCE * self.precision;
        }
        // A price is known exactly, but a real one can only be placed as sharply as the requirements are known.
        if self.aim.space.reals().is_empty() { 0.0 } else { self.precision }
    }

    /// The chance that a point should have been chosen in place of the best.
    fn threat(&self, rival: &Candidate, best: Option<&Candidate>) -> f64 {
        let Some(best) = best else { return self.chance_admitted(rival) };
        if !self.aim.objective.has_measures() {
            let is_better = rival.score.compare(&best.score) == Some(self.aim.direction);
            let gain = (rival.score.to_f64() / best.score.to_f64() - 1.0).abs();
            let matters = gain >= self.margin() || gain.is_nan();
            return if is_better && matters { self.chance_admitted(rival) } else { 0.0 };
        }
        let score = |Candidate { at, row, .. }: &Candidate| {
            Spread::of(row, |row| Some(self.aim.objective.value(at, Some(row))?.to_f64()))
        };
        let (Some(own), Some(leading)) = (score(rival), score(best)) else { return 0.0 };
        if rival.at == best.at || own.value == leading.value && own.standard_error() == 0.0 {
            return 0.0;
        }
        let is_least = self.aim.direction == Ordering::Less;
        let gain = if is_least { leading.minus(own) } else { own.minus(leading) };
        let margin = self.margin() * leading.value.abs().min(own.value.abs());
        gain.chance_above(margin) * self.chance_admitted(rival)
    }

    /// The points that get more runs next, of all with their threats.
    fn heat<'c>(
        &self,
        mut rivals: Vec<(&'c Candidate, f64)>,
        best: Option<&'c Candidate>,
        spent: u64,
    ) -> Vec<&'c Candidate> {
        let has_room = spent / POINT_BUDGETS < self.budget;
        let can_improve = |point: &Candidate| {
            // What no run has seen is as wide as can be.
            let mut widths = point.row.estimates().map(|(_, one)| one.relative_width());
            has_room
                && self.stride(&point.row) > 0
                && widths.any(|width| width > INDIFFERENCE * self.precision)
        };
        rivals.retain(|&(_, threat)| threat > SLIGHT);
        rivals.sort_by(|a, b| b.1.total_cmp(&a.1));
        let improvable = rivals.iter().map(|&(rival, _)| rival).filter(|rival| can_improve(rival));
        let mut heat = Vec::from_iter(improvable.take(HEAT));
        let Some(best) = best else { return heat };
        // A rival is compared most sharply with runs of the same round.
        let is_compared = self.aim.objective.has_measures()
            && rivals.iter().any(|(rival, _)| rival.row.round >= best.row.round);
        let is_in_doubt = is_compared || self.chance_admitted(best) < 1.0 - SLIGHT;
        let width = best.row.widest_interval().unwrap_or(0.0);
        let is_rough = width > self.precision && self.stride(&best.row) > 0;
        if is_rough || (is_in_doubt && can_improve(best)) {
            heat.push(best);
        }
        heat
    }

    /// The rounds by which a point's runs can grow within its budget.
    fn stride(&self, row: &Row) -> u32 {
        let room = (self.budget / row.events.max(1)).max(1).ilog2();
        STRIDE.min(room).min(LAST_ROUND.saturating_sub(row.round))
    }
}
