//! The long run of a network with one unlimited queue.

use std::sync::Arc;

use knotq_markov::internal::Geometric;
use knotq_markov::{Chain, Enclosure, Settings, Total, Wide};
use knotq_model::{Feature, FeatureUse, Measure, Query, Variate};

use super::Folding;
use crate::curves::numbered;
use crate::law::{Counts, KnownLaws, Law, Task};
use crate::network::lines::Line;
use crate::network::merged::Merged;
use crate::network::supply::supply;
use crate::network::tagged::{
    self, Above, Heights, Weights, all_that_matters, ignores_those_behind,
};
use crate::rules::Rules;
use crate::shortcut::Shortcut;
use crate::{Curves, Method, Outcome, Question, Result, Value};

/// Drawing the queue's height takes about the cube of the phases in moves. A cut is quicker if they are more than
/// the first of these and twice the mean height, and more than the second do not fit.
const PHASES_DRAWN: [f64; 2] = [64.0, 300.0];
/// The lengths of the queue are drawn until they have all but this share, or for about a second.
const UNDRAWN: f64 = 1e-6;
const MOST_POINTS: usize = 100_000;
const DRAWING_WORK: usize = 1_000_000_000;

/// Such a network, solved.
pub(in crate::network::unlimited) struct Folded<'a> {
    folding: Folding<'a>,
    chain: Chain<Wide>,
    /// The states at the top.
    phases: Vec<usize>,
    solved: Arc<Geometric>,
}

/// The sorts of [`Above`].
enum Way {
    Ignored,
    Weighted,
    Drawn,
}

impl<'a> Folded<'a> {
    /// There is none unless it has one line, which suits.
    pub fn solved(
        network: (&Merged<'a>, &[Line]),
        measures: &[Measure],
        question: Question<'_>,
    ) -> Result<Option<Self>> {
        Folding::attempt(network, false, measures, question, |folding, folded| {
            let solved = Arc::new(Geometric::solve(&folded, question.settings)?);
            Ok(Self {
                folding,
                chain: folded.chain.map_rates(|&(rate, _)| rate),
                phases: folded.phases,
                solved,
            })
        })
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

    /// How a time allows for the levels above the top, unless it needs a cut.
    fn way_above(&self, variate: Variate) -> Option<Way> {
        let (rules, index) = (&self.folding.rules, self.folding.node);
        let (network, variate) = (rules.network(), rules.merged.variate(variate));
        let (node, matters) = (&network.nodes[index], all_that_matters(network, variate));
        if matters.as_ref().is_some_and(|matters| !matters[index]) {
            return Some(Way::Ignored);
        }
        let sources = network.nodes.iter().filter(|node| node.is_source()).count();
        let (joins_last, keeps_arrivals) = match variate.owner().node {
            Some(own) => (own == index && ignores_those_behind(network, variate), true),
            None => (matters.is_some() && node.is_source(), sources == 1),
        };
        let is_renewal =
            |it: &FeatureUse| it.feature == Feature::RenewalArrivals && it.node == Some(index);
        let is_poisson = network.node_graph().sources[index].is_empty()
            && !network.features().iter().any(is_renewal);
        let forgets = |(matters, supply): (bool, u64)| supply > 0 && !matters;
        let keeps_phases =
            keeps_arrivals && !matters.into_iter().flatten().zip(supply(network)).any(forgets);
        let height = self.solved.excess / self.solved.tail(0).middle().unwrap_or_default();
        let most = (2.0 * height.saturating_f64()).clamp(PHASES_DRAWN[0], PHASES_DRAWN[1]);
        match joins_last {
            true if is_poisson && keeps_phases => Some(Way::Weighted),
            true if self.phases.len() as f64 <= most => Some(Way::Drawn),
            _ => None,
        }
    }

    fn law(&self, variate: Variate, settings: &Settings) -> Result<Law> {
        let (Folding { rules, node: own, top, .. }, folded) = (&self.folding, &self.solved.folded);
        let (Variate::Customers(node) | Variate::Queue(node)) = variate else {
            let (chain, phases, solved) = (&self.chain, &self.phases, &*self.solved);
            return match self.way_above(variate) {
                Some(Way::Drawn) => {
                    let heights = Heights::new(*own, phases, solved, &rules.rates);
                    tagged::law(rules, variate, (chain, folded), Above::Drawn(&heights), settings)
                }
                Some(Way::Weighted) => {
                    let weights = Weights::new(*own, chain, phases, solved);
                    tagged::law(
                        rules,
                        variate,
                        (chain, &weights.remaining.start),
                        Above::Weighted(&weights),
                        settings,
                    )
                }
                Some(Way::Ignored) | None => {
                    tagged::law(rules, variate, (chain, folded), Above::Nothing, settings)
                }
            };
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
        Task::of(query, |variate| variate.is_count() || self.way_above(variate).is_some())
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
