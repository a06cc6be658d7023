//! The long run of a network with one unlimited queue.
//!
//! Once all its servers are occupied and no limit on admission is left to pass, a longer queue changes
//! nothing. So the states at one such length, the *top*, stand for all those above it.

use std::sync::Arc;

use knotq_markov::internal::{Fold, Geometric};
use knotq_markov::{Chain, Enclosure, Error, Moves, Process, Rate, Settings, Total, Wide};
use knotq_model::{Measure, Query, Variate};

use super::is_time;
use crate::curves::numbered;
use crate::law::{Counts, KnownLaws, Law, Task};
use crate::network::NetworkRules;
use crate::network::lines::{Cuts, Line};
use crate::network::merged::Merged;
use crate::network::tagged::{self, Heights, all_that_matters, ignores_those_behind};
use crate::rules::{Event, Rules};
use crate::shortcut::Shortcut;
use crate::{Curves, Method, Outcome, Question, Result, Value};

/// With more states at the top, dense levels take over half a minute, and `auto` cuts the queue instead.
const MOST_PHASES: usize = 2000;
/// The memory of a search that would find far more than those.
const SHORT_SEARCH: u64 = 200_000_000;
/// Following a customer with no cut takes about the cube of the phases in moves. Beyond this, a cut is quicker.
const MOST_PHASES_FOLLOWED: usize = 64;
/// The lengths of the queue are drawn until they have all but this share, or for about a second.
const UNDRAWN: f64 = 1e-6;
const MOST_POINTS: usize = 100_000;
const DRAWING_WORK: usize = 1_000_000_000;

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

impl Folding<'_> {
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

/// Such a network, solved.
pub(super) struct Folded<'a> {
    folding: Folding<'a>,
    chain: Chain<Wide>,
    /// The states at the top.
    phases: Vec<usize>,
    solved: Arc<Geometric>,
}

impl<'a> Folded<'a> {
    /// There is none if the `line` does not repeat itself, or if a cut suits it better. To follow
    /// customers for some `measures`, the top must leave somebody ahead of whoever enters.
    pub fn solved(
        merged: &Merged<'a>,
        line: &Line,
        measures: &[Measure],
        question: Question<'_>,
    ) -> Result<Option<Self>> {
        let node = &merged.network.nodes[line.node];
        if line.growing.is_empty() || line.kinds > 1 {
            return Ok(None);
        }
        let limits = node.traffic.iter().filter_map(|traffic| traffic.admission_limit);
        let top =
            limits.fold(node.servers() + 1 + u32::from(measures.iter().any(is_time)), u32::max);
        let waiting = top - node.servers();
        let rules = NetworkRules::new(
            merged.clone(),
            false,
            Cuts(vec![(line.clone(), waiting + 1)]),
            measures,
        )?;
        let is_chosen = question.method == Method::MatrixGeometric;
        match Self::of(
            Folding { rules, node: line.node, top, waiting },
            is_chosen,
            question.settings,
        ) {
            Err(error) if is_chosen || error.is_interruption() => Err(error.into()),
            found => Ok(found.ok()),
        }
    }

    fn of(
        folding: Folding<'a>,
        is_chosen: bool,
        settings: &Settings,
    ) -> knotq_markov::Result<Self> {
        let most = if is_chosen { u64::MAX } else { SHORT_SEARCH };
        let moves = Chain::explore(
            &folding,
            &settings.clone().max_memory(settings.memory_limit().min(most)),
        )?;
        let is_at_top = |&state: &usize| moves.state(state)[folding.node] == folding.top;
        let phases: Vec<usize> = (0..moves.state_count()).filter(is_at_top).collect();
        if phases.is_empty() || (phases.len() > MOST_PHASES && !is_chosen) {
            return Err(Error::TooLarge(format!(
                "a level of the queue has {} states",
                phases.len()
            )));
        }
        let chain =
            moves.map_rates(|&Move(event, fold)| (Wide::from(&folding.rules.rate(event)), fold));
        let solved = Arc::new(Geometric::solve(&chain, &phases, settings)?);
        Ok(Self { folding, chain: chain.map_rates(|&(rate, _)| rate), phases, solved })
    }

    /// Each level above the top adds the same to each counter, whatever the phase.
    fn means(&self) -> Vec<Enclosure> {
        let (Folding { rules, waiting, .. }, Geometric { folded, excess, .. }) =
            (&self.folding, &*self.solved);
        let (mut state, mut slopes) =
            (self.chain.state(self.phases[0]), vec![0i64; rules.counters()]);
        rules.tally(&state, |counter, amount| slopes[counter] -= i64::from(amount));
        self.folding.resize(&mut state, waiting + 1);
        rules.tally(&state, |counter, amount| slopes[counter] += i64::from(amount));
        let excess = |slope: i64| {
            Enclosure::new(&(*excess * Wide::from(slope as f64)), folded.relative_error())
        };
        let mut means = rules.means(&self.chain, folded);
        for (mean, slope) in means.iter_mut().zip(slopes) {
            *mean = mean.clone() + excess(slope);
        }
        means
    }

    /// Whether a time needs the height of the queue to be drawn, unless it needs a cut.
    fn needs_heights(&self, variate: Variate) -> Option<bool> {
        let (rules, node) = (&self.folding.rules, self.folding.node);
        let (network, variate) = (rules.network(), rules.merged.variate(variate));
        let matters = all_that_matters(network, variate).map(|matters| matters[node]);
        let joins_last = match variate.owner().node {
            Some(own) => own == node && ignores_those_behind(network, variate),
            None => matters.is_some() && network.nodes[node].is_source(),
        };
        match matters {
            Some(false) => Some(false),
            _ => (joins_last && self.phases.len() <= MOST_PHASES_FOLLOWED).then_some(true),
        }
    }

    fn law(&self, variate: Variate, settings: &Settings) -> Result<Law> {
        let (Folding { rules, node: own, top, .. }, folded) = (&self.folding, &self.solved.folded);
        let (Variate::Customers(node) | Variate::Queue(node)) = variate else {
            let heights = (self.needs_heights(variate) == Some(true))
                .then(|| Heights::new(*own, &self.phases, &self.solved, &rules.rates));
            return tagged::law(rules, variate, (&self.chain, folded), heights.as_ref(), settings);
        };
        let (below, solved) = (Counts::of_field(&self.chain, folded, node), self.solved.clone());
        let top = if node == *own { u64::from(*top) } else { u64::MAX };
        let counts = Counts::new(move |count| match count.checked_sub(top) {
            Some(above) => solved.tail(above + 1),
            None => (below.more_than)(count),
        });
        Ok(counts.law(variate, &rules.network().nodes[node]))
    }

    fn lengths(&self) -> Curves {
        let Folding { rules, node, top, .. } = &self.folding;
        let mut curves = Curves::of_queues(rules.queues(), &self.chain, &self.solved.folded);
        let points = &mut curves.series[*node].1;
        points.pop();
        let mut drawn = Total::of(points.iter().filter_map(|(_, chance)| chance.to_wide()));
        let levels =
            self.solved.levels().take(MOST_POINTS.min(DRAWING_WORK / self.phases.len().pow(2)));
        let levels = levels.take_while(|&chance| {
            let is_needed = drawn < Wide::from(1.0 - UNDRAWN);
            drawn += chance;
            is_needed
        });
        points.extend(numbered(*top as usize, levels.map(Value::from)));
        curves
    }
}

impl Shortcut for Folded<'_> {
    type Task = Task;

    fn accept(&self, query: &Query) -> Option<Task> {
        Task::of(query, |variate| variate.is_count() || self.needs_heights(variate).is_some())
    }

    fn solve(
        &self,
        tasks: Vec<Task>,
        question: Question<'_>,
    ) -> Result<(Outcome, Vec<Result<Enclosure>>)> {
        let (means, mut laws) = (self.means(), KnownLaws::default());
        let law = |variate| self.law(variate, question.settings);
        let value = |task| match task {
            Task::Mean(metric) => self.folding.rules.metric(metric, &means),
            Task::Distribution(variate, statistic) => laws.of(variate, law)?.find(&statistic),
        };
        let values = tasks.into_iter().map(value).collect();
        let mut outcome = Outcome::new(Some(self.chain.state_count()), Method::MatrixGeometric);
        if question.curves {
            let times = laws.curves(question.measures, law);
            outcome.curves =
                outcome.attempt("curves", times.map(|it| it.unwrap_or_else(|| self.lengths())))?;
        }
        Ok((outcome, values))
    }
}
