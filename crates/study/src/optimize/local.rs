//! A pattern search from the model's own values.
//!
//! A move changes one coordinate by a step. Where that breaks a requirement, a second coordinate
//! makes up for it, which is how places or work pass from one node to another. A third does the
//! same for a second requirement. When no move is better, the steps halve.

use std::collections::{HashMap, HashSet};

use knotq_core::{Error, ErrorKind, Result};

use super::lattice::with;
use super::repair::{FINEST, shifted, start, towards_corners, trades_within_budget};
use super::searcher::{Searcher, key};
use crate::row::report::settings;
use crate::search::{Candidate, Range, Requirement};

/// Moves that are solved together. It is fixed, so that the path does not depend on the threads.
const BATCH: usize = 8;
/// Measures are not linear, so a move that makes up for one gives more than the slope asks.
const MARGINS: [f64; 2] = [1.01, 1.25];
/// Where more is always better, the search would climb for hours to a chain that fills the memory. It stops
/// at one of so many states, which takes seconds, or at so many times those of its start.
const MOST_STATES: f64 = 1e6;
const MOST_GROWTH: f64 = 100.0;
/// A first step is this share of a value, and at most this share of its range, so that it stays near the start.
const FIRST_SHARE: f64 = 1.0 / 4.0;
const SPAN_SHARE: f64 = 1.0 / 8.0;
/// So many successes in a row, for each coordinate, mean that the optimum is far. The steps then double.
const LONG_STREAK: usize = 3;
/// The shares of the way to a corner at which a stable start is looked for. The nearest have the smallest chains.
const ESCAPES: [f64; 5] = [0.0625, 0.125, 0.25, 0.5, 1.0];

pub(super) fn search(searcher: &mut Searcher<'_>) -> Result<Option<Candidate>> {
    let aim = searcher.aim;
    let Some(start) = start(aim) else { return Ok(None) };
    searcher.skips_unsolved = true;
    let mut climb = Climb { searcher, known: HashMap::new(), here: start, turn: 0 };
    climb.begin()?;
    let first_steps = Vec::from_iter(aim.space.ranges.iter().zip(&climb.here).map(first_step));
    let most_states = MOST_STATES.max(MOST_GROWTH * climb.states());
    let (mut reach, mut streak) = (1.0, 0);
    loop {
        let step = |(range, first): (&Range, &f64)| {
            if range.is_count { (reach * first).round().max(1.0) } else { reach * first }
        };
        let steps: Vec<f64> = aim.space.ranges.iter().zip(&first_steps).map(step).collect();
        let is_finest = |(range, &step): (&Range, &f64)| {
            if range.is_count { step == 1.0 } else { reach <= FINEST }
        };
        if climb.advance(&steps)? {
            if climb.states() > most_states {
                return Err(climb.runaway());
            }
            streak += 1;
            if streak == LONG_STREAK * steps.len() {
                (reach, streak) = (2.0 * reach, 0);
            }
        } else if aim.space.ranges.iter().zip(&steps).all(is_finest) {
            return Ok(climb.at(&climb.here).cloned().filter(Candidate::is_admitted));
        } else {
            (reach, streak) = (reach / 2.0, 0);
        }
    }
}

fn first_step((range, value): (&Range, &f64)) -> f64 {
    let widest = SPAN_SHARE * range.span();
    match (FIRST_SHARE * value.abs()).min(widest) {
        step if range.is_count => step.max(1.0),
        0.0 => widest,
        step => step,
    }
}

struct Climb<'a, 'b> {
    searcher: &'a mut Searcher<'b>,
    /// Each point that has been solved, by the bits of its coordinates.
    known: HashMap<Vec<u64>, Option<Candidate>>,
    here: Vec<f64>,
    /// Where in the list of moves the next round begins, so that the early ones are not favoured.
    turn: usize,
}

impl Climb<'_, '_> {
    fn at(&self, at: &[f64]) -> Option<&Candidate> {
        self.known.get(&key(at))?.as_ref()
    }

    /// Those of the chain at the point that it has reached.
    fn states(&self) -> f64 {
        match self.at(&self.here) {
            Some(here) => here.row.states as f64,
            None => self.searcher.foreseen_states(&self.here).unwrap_or(0.0),
        }
    }

    fn runaway(&self) -> Error {
        let (states, at) = (self.states(), settings(&self.searcher.aim.space.point(&self.here)));
        let fault = format!(
            "the ranges are too wide to try every point, and the search keeps gaining from larger chains: \
             it has reached {states:.0} states at {at}"
        );
        let help = "narrow the ranges, put a price or a budget on the parameters, or start further on with --set";
        Error::new(ErrorKind::TooLarge, fault).with_help(help)
    }

    /// Solves the start. An unstable one has no slope to follow, so it gives way to a stable point on the way
    /// to some corner.
    fn begin(&mut self) -> Result<()> {
        let (aim, start, unstable) =
            (self.searcher.aim, self.here.clone(), self.searcher.effort.unstable);
        self.learn(std::slice::from_ref(&start))?;
        if self.searcher.effort.unstable == unstable {
            return Ok(());
        }
        for share in ESCAPES {
            let points = towards_corners(aim, &start, share);
            self.learn(&points)?;
            if let Some(best) = aim.best(points.iter().filter_map(|at| self.at(at))) {
                self.here = best.at.clone();
                break;
            }
        }
        Ok(())
    }

    /// Solves those of some points that are new.
    fn learn(&mut self, points: &[Vec<f64>]) -> Result<()> {
        let mut new = points.to_vec();
        new.retain(|at| !self.known.contains_key(&key(at)));
        let candidates = self.searcher.try_all(&new)?;
        self.known.extend(new.iter().map(|at| key(at)).zip(candidates));
        Ok(())
    }

    /// Makes the best move of the first batch that has a better one. Tells whether any has.
    fn advance(&mut self, steps: &[f64]) -> Result<bool> {
        let aim = self.searcher.aim;
        let mut moves = self.moves(steps)?;
        let first = self.turn % moves.len().max(1);
        moves.rotate_left(first);
        for batch in moves.chunks(BATCH) {
            self.learn(batch)?;
            self.turn += batch.len();
            let known = [&self.here].into_iter().chain(batch).filter_map(|at| self.at(at));
            if let Some(best) = aim.best(known)
                && best.at != self.here
            {
                self.here = best.at.clone();
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The points one move away that are within budget and could be better, each once.
    fn moves(&mut self, steps: &[f64]) -> Result<Vec<Vec<f64>>> {
        let aim = self.searcher.aim;
        // Each coordinate has two, up and down.
        let (mut singles, mut trades) = (Vec::new(), Vec::new());
        for (index, range) in aim.space.ranges.iter().enumerate() {
            for step in [steps[index], -steps[index]] {
                let at = with(&self.here, index, shifted(range, self.here[index], step));
                trades.extend(trades_within_budget(aim, index, &at));
                singles.push(at);
            }
        }
        trades.retain(|at| aim.is_within_budget(at));
        let affordable = singles.iter().filter(|at| aim.is_within_budget(at));
        let plain = Vec::from_iter(affordable.chain(&trades).cloned());
        let mut moves = plain.clone();
        for requirement in aim.requirements_on_measures() {
            self.learn(&plain)?;
            let blends = self.blends(requirement, &singles).into_iter();
            let of_two = blends.filter(|blend| blend.broken / 2 != blend.helpful / 2);
            moves.extend(of_two.map(|blend| self.blended(&singles, blend)));
            if !trades.is_empty() {
                // Moves of several coordinates have many pairs, so only those that promise most are taken.
                let mut blends = self.blends(requirement, &plain);
                blends.retain(|blend| blend.gain > 0.0 && blend.gain.is_finite());
                blends.sort_by(|a, b| b.gain.total_cmp(&a.gain));
                let points = blends.into_iter().map(|blend| self.blended(&plain, blend));
                moves.extend(points.filter(|at| aim.is_within_budget(at)).take(2 * BATCH));
            }
        }
        let mut listed = HashSet::from([key(&self.here)]);
        let here = self.at(&self.here);
        moves.retain(|at| {
            aim.is_within_budget(at)
                && !here.is_some_and(|here| aim.is_outdone(at, here))
                && listed.insert(key(at))
        });
        Ok(moves)
    }

    /// Each of some moves that breaks a requirement on measures, with as much of each other as mends it.
    fn blends(&self, requirement: &Requirement, moves: &[Vec<f64>]) -> Vec<Blend> {
        let spare_and_merit = |at: &[f64]| {
            let Candidate { row, score, .. } = self.at(at)?;
            let spare = requirement.spare(at, Some(row)).filter(|spare| spare.is_finite())?;
            Some((spare, f64::from(self.searcher.aim.direction as i8) * score.to_f64()))
        };
        let Some((own_spare, own_merit)) = spare_and_merit(&self.here) else { return Vec::new() };
        let known =
            moves.iter().enumerate().filter_map(|(it, at)| Some((it, spare_and_merit(at)?)));
        let (known, mut blends) = (Vec::from_iter(known), Vec::new());
        for &(broken, (lack, merit)) in known.iter().filter(|(_, (spare, _))| *spare < 0.0) {
            for &(helpful, (spare, its)) in known.iter().filter(|(_, (it, _))| *it > own_spare) {
                for share in MARGINS.map(|margin| margin * -lack / (spare - own_spare)) {
                    let gain = merit + share * (its - own_merit) - own_merit;
                    blends.push(Blend { broken, helpful, share, gain });
                }
            }
        }
        blends
    }

    fn blended(&self, moves: &[Vec<f64>], Blend { broken, helpful, share, .. }: Blend) -> Vec<f64> {
        let change = |index: usize| share * (moves[helpful][index] - self.here[index]);
        let ranges = self.searcher.aim.space.ranges.iter().enumerate();
        ranges.map(|(index, range)| shifted(range, moves[broken][index], change(index))).collect()
    }
}

/// One move and a share of another, by their places in a list, and the gain that their slopes promise.
struct Blend {
    broken: usize,
    helpful: usize,
    share: f64,
    gain: f64,
}
