//! Networks with one unlimited queue.
//!
//! Once all its servers are occupied and no limit on admission is left to pass, a longer queue changes
//! nothing. So the states at one such length, the *top*, stand for all those above it.

mod long_run;
mod passage;

use knotq_markov::internal::{Fold, FoldedChain};
use knotq_markov::{Chain, Moves, Process, Rate, Settings, Wide};
use knotq_model::{Measure, limits};

pub(super) use self::long_run::Folded;
pub(super) use self::passage::passage;
use super::is_time;
use crate::chunks::states_where;
use crate::network::NetworkRules;
use crate::network::lines::{Cuts, Line};
use crate::network::merged::Merged;
use crate::rules::{Event, Rules};
use crate::{Method, Question, Result, too_large, unless_interrupted};

/// With more states at the top, dense levels take over half a minute, and `auto` cuts the queue instead.
const MOST_PHASES: usize = 2000;
/// The memory of a search that would find far more than those.
const SHORT_SEARCH: u64 = 200_000_000;

/// The moves of a network whose one unlimited queue is folded at the `top`.
struct Folding<'a> {
    rules: NetworkRules<'a>,
    node: usize,
    /// The customers at that node, and those of them who wait.
    top: u32,
    waiting: u32,
}

#[derive(Clone, Copy)]
struct Move(Event, Fold);

impl Rate for Move {
    fn key(self) -> u64 {
        let Self(Event(rate, ways), fold) = self;
        Event(3 * rate + fold as u32, ways).key()
    }
}

impl<'a> Folding<'a> {
    /// Folds a network at its only `line`, and has it `solved`. There is nothing if the line does not repeat
    /// itself, or if a cut suits it better. If it `stops`, the chain ends at the first knot.
    fn attempt<A>(
        (merged, lines): (&Merged<'a>, &[Line]),
        stops: bool,
        measures: &[Measure],
        question: Question<'_>,
        solved: impl FnOnce(Self, FoldedChain) -> Result<A>,
    ) -> Result<Option<A>> {
        let is_chosen = question.method == Method::MatrixGeometric;
        let applies = (is_chosen || question.method == Method::Auto) && question.ends.are_usual();
        let line = match lines {
            [line] if applies && !line.growing.is_empty() && line.kinds == 1 => line,
            _ => return Ok(None),
        };
        // One who is followed must find somebody waiting ahead, and a passage must start as it really does.
        let node = &merged.network.nodes[line.node];
        let limits = node.traffic.iter().filter_map(|traffic| traffic.admission_limit);
        let start = stops.then(|| node.initial_customers().min(limits::COUNT.into()) as u32);
        let top = limits
            .chain(start)
            .fold(node.servers() + 1 + u32::from(measures.iter().any(is_time)), u32::max);
        let waiting = top - node.servers();
        let rules = NetworkRules::new(
            merged.clone(),
            stops,
            Cuts(vec![(line.clone(), waiting + 1)]),
            measures,
        )?;
        let folding = Self { rules, node: line.node, top, waiting };
        match unless_interrupted(
            folding.chain(is_chosen, question.settings).and_then(|chain| solved(folding, chain)),
        )? {
            Err(_) if !is_chosen => Ok(None),
            found => found.map(Some),
        }
    }

    fn chain(&self, is_chosen: bool, settings: &Settings) -> Result<FoldedChain> {
        let memory = settings.memory_limit().min(if is_chosen { u64::MAX } else { SHORT_SEARCH });
        let moves = Chain::explore(self, &settings.clone().max_memory(memory))?;
        let top = states_where(&moves, |state| state[self.node] == self.top).into_iter();
        let (phases, ends): (Vec<_>, Vec<_>) =
            top.partition(|&state| moves.moves(state).next().is_some());
        if phases.is_empty() || (phases.len() > MOST_PHASES && !is_chosen) {
            return Err(too_large(format!("a level of the queue has {} states", phases.len())));
        }
        let chain =
            moves.map_rates(|&Move(event, fold)| (Wide::from(&self.rules.rate(event)), fold));
        Ok(FoldedChain { chain, phases, ends })
    }

    fn resize(&self, state: &mut [u32], waiting: u32) {
        self.rules.shape.stations[self.node].queue.resize(state, waiting);
    }
}

impl Process for Folding<'_> {
    type Rate = Move;

    fn bounds(&self) -> Vec<u32> {
        self.rules.shape.bounds()
    }

    fn start(&self) -> Vec<u32> {
        let mut start = self.rules.shape.start();
        if start[self.node] > self.top {
            self.resize(&mut start, self.waiting);
        }
        start
    }

    fn moves(&self, state: &[u32], moves: &mut Moves<Move>) {
        self.rules.shape.for_each_move(state, &mut |event, next| {
            let mut add =
                |fold, to: &[u32]| moves.add(Move(event, fold), |next| next.copy_from_slice(to));
            let level = next[self.node];
            if level <= self.top {
                add(Fold::Plain, next);
            }
            if state[self.node] == self.top && level != self.top {
                self.resize(next, self.waiting);
                add(if level > self.top { Fold::Up } else { Fold::Down }, next);
            }
        });
    }
}
