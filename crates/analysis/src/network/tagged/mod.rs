//! A customer's time, as the passage of a chain that follows that customer.
//!
//! The chain is the network's own with a [`Tag`]. It starts where entries leave the network, in
//! proportion to their long-run rates.

mod heights;
mod passing;
mod relevance;
mod weights;

use std::collections::BTreeMap;
use std::ops::Range;

use knotq_markov::internal::with_start_error;
use knotq_markov::{
    Chain, Distribution, Enclosure, Moves, Process, Scalar, Settings, Start, Total, Wide,
};
use knotq_model::{Entrants, Feature, Variate, features};

pub(super) use self::heights::Heights;
pub(super) use self::passing::served_in_passing;
pub(super) use self::relevance::{all_that_matters, ignores_those_behind};
pub(super) use self::weights::Weights;
use super::NetworkRules;
use super::metrics::{SATURATED, counted};
use super::rates::Flow;
use super::rules::{NetworkShape, Stage, Tag};
use crate::chunks::SUM_ROUNDINGS;
use crate::law::{Law, NOBODY_ENTERS, PassageTime};
use crate::rules::{Event, counter_means};
use crate::{Result, inaccurate, refusal};

/// The features under which a tag keeps track of its customer, and [`all_that_matters`] holds.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};
/// The state in which the time is over, and that in which it never will be. The starts follow those.
const OVER: usize = 0;
const NEVER: usize = 1;
/// Starts whose share is below 10 to this power are left out, as their chances are long fractions.
const FAINTEST: f64 = -2000.0;
/// States between two reports of progress.
const REPORT: usize = 4096;
/// What a start takes besides its fields, with its chance.
const BYTES_PER_START: f64 = 200.0;

/// How a customer who joins the top of a folded chain allows for the levels above it.
#[derive(Clone, Copy)]
pub(super) enum Above<'a> {
    /// There are none, or they do not bear on its time.
    Nothing,
    Weighted(&'a Weights),
    Drawn(&'a Heights<'a>),
}

/// The law of a time, in the `long_run` of the `chain` of some rules.
pub(super) fn law<R: Sync, T: Scalar>(
    rules: &NetworkRules,
    variate: Variate,
    (chain, long_run): (&Chain<R>, &Distribution<T>),
    above: Above,
    settings: &Settings,
) -> Result<Law> {
    let (network, variate) = (rules.network(), rules.merged.variate(variate));
    if let Some(feature) = network.feature_beyond(TAKES) {
        return Err(refusal(
            format!("{feature}, so no customer can be followed"),
            "use --method simulation",
        ));
    }
    let lost = match variate {
        Variate::TimeToService(Entrants { node, .. }) if network.nodes[node].is_saturated() => {
            return Err(SATURATED);
        }
        Variate::TimeToService(Entrants { class, node }) => {
            counted(rules, Flow::Lost(node), class, &counter_means(rules, chain, long_run))
        }
        _ => Enclosure::ZERO,
    };
    let (heights, error_per_fall) = match above {
        Above::Nothing => (None, 0.0),
        Above::Weighted(_) => (None, long_run.relative_error()),
        Above::Drawn(heights) => (Some(heights), long_run.relative_error()),
    };
    let mut tagged = Tagged::new(rules, variate, heights);
    let mut entries = tagged.entries(rules, chain, long_run, settings)?;
    let at_once = entries.remove(&tagged.ending(OVER)).unwrap_or_else(T::zero);
    // A term has a rounded rate, its product with a count and with a chance, and then two sums.
    let roundings = (3 + 2 * SUM_ROUNDINGS) as f64;
    let flow =
        |sum: &T| Enclosure::new(sum, long_run.relative_error()).widened(roundings * T::ROUNDOFF);
    let delayed = Total::of(entries.values().cloned());
    let (all, entering) = (at_once.clone() + delayed.clone(), flow(&at_once) + flow(&delayed));
    if all.is_zero() && lost.is_zero() {
        return Err(NOBODY_ENTERS);
    }
    let share =
        |rate: T| if all.is_zero() { Wide::from(1.0) } else { (rate / all.clone()).to_wide() };
    let (mut weights, mut left_out) = (Vec::new(), Wide::default());
    for (state, rate) in [(tagged.ending(OVER), at_once)].into_iter().chain(entries) {
        let share = share(rate);
        match share.to_rational().filter(|_| share.log10() > FAINTEST) {
            Some(weight) => weights.push((tagged.number_start(state), weight)),
            None => left_out += share,
        }
    }
    let start = Start::weighted(weights)
        .ok_or_else(|| inaccurate("the long run is too rough to follow a customer from"))?;
    let rate = |&event: &Event| {
        heights.map_or_else(|| rules.rates.of(event), |it| it.rate(&rules.rates, event))
    };
    let mut followed: Chain<Wide> = Chain::explore(&tagged, settings)?.round_rates(rate);
    if let Above::Weighted(weights) = above {
        followed = weights.applied(&followed, (&tagged.rest, &tagged.tag))?;
    }
    // Each share is a ratio of two flows. It is rounded once more, and so is their sum.
    let start_error = 2.0 * entering.relative_error() + 4.0 * Wide::ROUNDOFF;
    let passage =
        with_start_error(followed.absorption_from(&start, [OVER], [], settings)?, start_error);
    let positive =
        if delayed.is_zero() { Enclosure::ZERO } else { flow(&delayed) / entering.clone() };
    let mut time = PassageTime::new(passage, positive);
    if !lost.is_zero() {
        time.followed = entering.clone() / (entering + lost);
    }
    (time.left_out, time.error_per_fall) = (left_out, error_per_fall);
    Ok(time.into())
}

/// A network with one customer to follow.
struct Tagged<'a> {
    variate: Variate,
    /// It finds the entries.
    whole: NetworkShape,
    /// It follows the customer, without what cannot bear on its time.
    rest: NetworkShape,
    /// The fields that only `whole` needs.
    forgotten: Vec<Range<usize>>,
    /// Whether those behind the customer are forgotten too.
    is_last: bool,
    tag: Tag,
    heights: Option<&'a Heights<'a>>,
    /// The states from [`NEVER`] on.
    starts: Vec<Vec<u32>>,
}

impl<'a> Tagged<'a> {
    fn new(rules: &NetworkRules, variate: Variate, heights: Option<&'a Heights<'a>>) -> Self {
        let mut whole = rules.shape.clone();
        let tag = whole.add_tag(variate.owner());
        whole.bounds.extend(heights.map(Heights::bound));
        let (mut rest, mut forgotten) = (whole.clone(), Vec::new());
        if let Some(matters) = all_that_matters(rules.network(), variate) {
            let is_entrance = |node: usize| variate.owner().node.is_none_or(|own| own == node);
            rest.saturated.retain(|&(node, _)| matters[node] && !is_entrance(node));
            for (node, station) in rest.stations.iter_mut().enumerate() {
                if !matters[node] {
                    station.arrivals.clear();
                    forgotten.extend([node..node + 1, station.fields.clone()]);
                } else if is_entrance(node) {
                    let phases = station.arrivals.drain(..).filter_map(|arrivals| arrivals.field);
                    forgotten.extend(phases.map(|field| field..field + 1));
                    forgotten.extend(variate.owner().node.map(|_| station.blocked.fields()));
                }
            }
        }
        let is_last = ignores_those_behind(rules.network(), variate);
        let mut tagged =
            Self { variate, whole, rest, forgotten, is_last, tag, heights, starts: Vec::new() };
        tagged.starts.push(tagged.ending(NEVER));
        tagged
    }

    /// The fields of [`OVER`] or of [`NEVER`].
    fn ending(&self, which: usize) -> Vec<u32> {
        let mut state = vec![0; self.whole.bounds.len()];
        self.tag.seek(&mut state, which as u32);
        state
    }

    fn number_start(&mut self, state: Vec<u32>) -> usize {
        [OVER, NEVER].into_iter().find(|&which| state == self.ending(which)).unwrap_or_else(|| {
            self.starts.push(state);
            self.starts.len()
        })
    }

    /// Makes a state an ending if the time is over there or never will be, and else forgets what cannot matter.
    fn settle(&self, state: &mut [u32]) {
        let ending = match (self.variate, self.tag.stage(state)) {
            (Variate::TimeToService(_), Stage::Away) => NEVER,
            (Variate::Wait(_) | Variate::TimeToService(_), Stage::Served { .. })
            | (_, Stage::Away) => OVER,
            (_, stage) => return self.forget(state, stage),
        };
        state.fill(0);
        self.tag.seek(state, ending as u32);
    }

    fn forget(&self, state: &mut [u32], stage: Stage) {
        self.forgotten.iter().for_each(|fields| state[fields.clone()].fill(0));
        if let Some(node) = self.variate.owner().node.filter(|_| self.is_last) {
            let place = if let Stage::Waiting { place, .. } = stage { Some(place) } else { None };
            self.rest.stations[node].queue.end_at(state, place);
        }
    }

    /// The long-run rate of entries into each state.
    fn entries<R, T: Scalar>(
        &self,
        rules: &NetworkRules,
        chain: &Chain<R>,
        long_run: &Distribution<T>,
        settings: &Settings,
    ) -> Result<BTreeMap<Vec<u32>, T>> {
        let rates: Vec<T> = rules.rates.values.iter().map(T::from_rational).collect();
        let mut entries = BTreeMap::<Vec<u32>, Total<T>>::new();
        let (mut state, fields) = (Vec::new(), self.whole.bounds.len());
        for (number, chance) in long_run.probabilities().iter().enumerate() {
            if number.is_multiple_of(REPORT) {
                settings.report(
                    "finding entries",
                    number as u64,
                    Some(chain.state_count() as u64),
                )?;
                let bytes = entries.len() as f64 * (4.0 * fields as f64 + BYTES_PER_START);
                settings.require_memory(bytes, || "following a customer".into())?;
            }
            if chance.is_zero() {
                continue;
            }
            chain.read_state(number, &mut state);
            self.whole.for_each_entry(&state, &mut |Event(rate, ways), next| {
                if let Some(heights) = self.heights {
                    next[fields - 1] = heights.on_entry(number, self.tag.stage(next));
                }
                self.settle(next);
                let rate = rates[rate as usize].clone() * T::from_count(ways.into());
                entries.entry(next.to_vec()).or_default().add(rate * chance.clone());
            });
        }
        Ok(entries.into_iter().map(|(state, rate)| (state, rate.value())).collect())
    }
}

impl Process for Tagged<'_> {
    type Rate = Event;

    fn bounds(&self) -> Vec<u32> {
        self.rest.bounds.clone()
    }

    fn other_starts(&self) -> &[Vec<u32>] {
        &self.starts
    }

    fn may_be_reducible(&self) -> bool {
        true
    }

    fn moves(&self, state: &[u32], moves: &mut Moves<Event>) {
        if self.tag.stage(state) == Stage::Away {
            return;
        }
        let mut add = |event, to: &[u32]| {
            moves.add(event, |next| {
                next.copy_from_slice(to);
                self.settle(next);
            });
        };
        self.rest.for_each_move(state, &mut |event, next| match self.heights {
            Some(heights) => heights.draw((&self.rest, &self.tag), (state, next), event, &mut add),
            None => add(event, next),
        });
    }
}
