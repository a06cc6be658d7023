//! The wait at a node, as the passage of one customer from its entry until it is served or gives up.
//!
//! The chain is the network's own with a [`Tag`]. It starts where entries leave the network, in
//! proportion to their long-run rates.

use std::collections::BTreeMap;
use std::ops::Range;

use knotq_markov::internal::with_start_error;
use knotq_markov::{
    Chain, Distribution, Enclosure, Error, Moves, Process, Scalar, Settings, Start, Total, Wide,
};
use knotq_model::{Entrants, Feature, Network, features};

use super::rates::{Rates, Sink, Visitor};
use super::rules::{NetworkShape, Tag};
use crate::rules::{Event, SUM_ROUNDINGS};
use crate::waits::{Law, NOBODY_ENTERS, Waits};
use crate::{Result, refusal};

/// The features under which a tag keeps track of its customer, and [`all_that_matters`] holds.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};
/// The state in which the wait is over. State 0 only leads to this one and to each start, in order.
const OVER: usize = 1;
/// Starts whose share is below 10 to this power are left out, as their chances are long fractions.
const FAINTEST: f64 = -2000.0;
/// States between two reports of progress.
const REPORT: usize = 4096;
/// What a start takes besides its fields, with its chance.
const BYTES_PER_START: f64 = 200.0;

/// The waits in the `long_run` of a `chain` that has this shape.
pub(super) fn waits<T: Scalar>(
    network: &Network,
    (shape, rates): (&NetworkShape, &Rates),
    (chain, long_run): (&Chain<T>, &Distribution<T>),
    entrants: Entrants,
    settings: &Settings,
) -> Result<Waits> {
    if let Some(feature) = network.feature_beyond(TAKES) {
        return Err(refusal(
            format!("{feature}, so no wait can be followed"),
            "use --method simulation",
        ));
    }
    let Some(mut tagged) = Tagged::new(network, shape, entrants) else {
        return Err(NOBODY_ENTERS);
    };
    let Entries { at_once, waiting } = tagged.entries(rates, chain, long_run, settings)?;
    // A term has a rounded rate, its product with a count and with a chance, and then their sum.
    let flow = |sum: &T, more_roundings: usize| {
        let roundings = (3 + SUM_ROUNDINGS + more_roundings) as f64;
        Enclosure::new(sum, long_run.relative_error()).widened(roundings * T::ROUNDOFF)
    };
    let waiting: Vec<(Vec<u32>, T)> =
        waiting.into_iter().map(|(state, sum)| (state, sum.value())).collect();
    let (at_once, delayed) =
        (at_once.value(), Total::of(waiting.iter().map(|(_, rate)| rate.clone())));
    let all = at_once.clone() + delayed.clone();
    if all.is_zero() {
        return Err(NOBODY_ENTERS);
    }
    let delayed = flow(&delayed, SUM_ROUNDINGS);
    let chance = delayed.clone() / (flow(&at_once, 0) + delayed);
    let (mut weights, mut left_out) = (Vec::new(), Wide::default());
    for (state, rate) in std::iter::once((Vec::new(), at_once)).chain(waiting) {
        let share = (rate / all.clone()).to_wide();
        match share.to_rational().filter(|_| share.log10() > FAINTEST) {
            Some(weight) if state.is_empty() => weights.push((OVER, weight)),
            Some(weight) => {
                tagged.starts.push(state);
                weights.push((OVER + tagged.starts.len(), weight));
            }
            None => left_out += share,
        }
    }
    let start = Start::weighted(weights).ok_or_else(too_rough)?;
    let tagged_chain = Chain::explore(&tagged, settings)?;
    let tagged_chain: Chain<Wide> = tagged_chain.round_rates(|&event| rates.of(event));
    // Each share is rounded once more, and so is their sum.
    let start_error = chance.relative_error() + 4.0 * Wide::ROUNDOFF;
    let passage =
        with_start_error(tagged_chain.absorption_from(&start, [OVER], [], settings)?, start_error);
    Ok(Waits { chance, law: Law::Chain(Box::new(passage), left_out) })
}

fn too_rough() -> crate::Error {
    Error::Inaccurate("the long run is too rough to start a wait from".into()).into()
}

/// A network with one customer to follow.
struct Tagged {
    /// It finds the entries.
    whole: NetworkShape,
    /// It follows the wait, without what cannot bear on that.
    rest: NetworkShape,
    /// The fields that only `whole` needs.
    forgotten: Vec<Range<usize>>,
    tag: Tag,
    starts: Vec<Vec<u32>>,
}

/// The long-run rates of entries: of those who find a server, and into each state where the new one waits.
struct Entries<T: Scalar> {
    at_once: Total<T>,
    waiting: BTreeMap<Vec<u32>, Total<T>>,
}

impl Tagged {
    /// There is none if the entrants never come to their node.
    fn new(
        network: &Network,
        shape: &NetworkShape,
        Entrants { class, node }: Entrants,
    ) -> Option<Self> {
        let at = &network.nodes[node];
        let slot = match class {
            Some(class) => Some(at.slot_of(class)?),
            None if at.traffic.is_empty() => return None,
            None => None,
        };
        let mut whole = shape.clone();
        let tag = whole.add_tag(node, slot);
        let (mut rest, mut forgotten) = (whole.clone(), Vec::new());
        if let Some(is_downstream) = all_that_matters(network, node, slot) {
            rest.saturated.retain(|&(other, _)| other != node && is_downstream[other]);
            for (other, station) in rest.stations.iter_mut().enumerate() {
                if other == node {
                    let phases = station.arrivals.drain(..).filter_map(|arrivals| arrivals.field);
                    forgotten.extend(
                        phases.map(|field| field..field + 1).chain([station.blocked.fields()]),
                    );
                } else if !is_downstream[other] {
                    station.arrivals.clear();
                    forgotten.extend([other..other + 1, station.fields.clone()]);
                }
            }
        }
        Some(Self { whole, rest, forgotten, tag, starts: Vec::new() })
    }

    fn entries<T: Scalar>(
        &self,
        rates: &Rates,
        chain: &Chain<T>,
        long_run: &Distribution<T>,
        settings: &Settings,
    ) -> Result<Entries<T>> {
        let rates: Vec<T> = rates.values.iter().map(T::from_rational).collect();
        let mut entries = Entries { at_once: Total::default(), waiting: BTreeMap::new() };
        let (mut state, mut next, fields) = (Vec::new(), Vec::new(), self.whole.bounds.len());
        for (number, chance) in long_run.probabilities().iter().enumerate() {
            if number.is_multiple_of(REPORT) {
                settings.report(
                    "finding entries",
                    number as u64,
                    Some(chain.state_count() as u64),
                )?;
                let bytes = entries.waiting.len() as f64 * (4.0 * fields as f64 + BYTES_PER_START);
                settings
                    .require_memory(bytes, || "following a customer through the queue".into())?;
            }
            if chance.is_zero() {
                continue;
            }
            chain.read_state(number, &mut state);
            state.resize(fields, 0);
            // One move may bring several entries, and each is followed in its turn.
            for nth in 1.. {
                self.tag.seek(&mut state, nth);
                let mut is_found = false;
                let visit = |Event(rate, ways), next: &mut [u32]| {
                    if !self.tag.is_sought(next) {
                        is_found = true;
                        let rate = rates[rate as usize].clone() * T::from_count(ways.into());
                        self.add_entry(&mut entries, next, rate * chance.clone());
                    }
                };
                self.whole
                    .add_all_moves(&state, &mut Visitor { state: &state, next: &mut next, visit });
                if !is_found {
                    break;
                }
            }
        }
        Ok(entries)
    }

    fn add_entry<T: Scalar>(&self, entries: &mut Entries<T>, state: &mut [u32], rate: T) {
        if !self.tag.waits(state) {
            return entries.at_once.add(rate);
        }
        self.forget(state);
        entries.waiting.entry(state.to_vec()).or_default().add(rate);
    }

    fn forget(&self, state: &mut [u32]) {
        for fields in &self.forgotten {
            state[fields.clone()].fill(0);
        }
    }
}

/// Flags a node and any downstream that can block it, if nobody who enters it later can change the wait of a slot.
///
/// That is so if they cannot overtake, and if nothing that they hold back could have gone downstream.
fn all_that_matters(network: &Network, node: usize, slot: Option<usize>) -> Option<Vec<bool>> {
    let levels = &network.nodes[node].discipline.levels;
    if levels.len() > 1 && !slot.is_some_and(|slot| levels[0].contains(&slot)) {
        return None;
    }
    if network.nodes[node].targets.iter().all(|&to| network.nodes[to].blocks_at().is_none()) {
        return Some((0..network.nodes.len()).map(|other| other == node).collect());
    }
    let routes = network.node_graph();
    let mut is_downstream = routes.downstream(|to| routes.targets[node].contains(&to));
    if std::mem::replace(&mut is_downstream[node], true) {
        return None;
    }
    let is_fed_otherwise = |other: usize| {
        routes.sources[other].iter().any(|&source| !is_downstream[source])
            || (network.nodes[other].is_source() && network.system_capacity.is_some())
    };
    let mut later = (0..is_downstream.len()).filter(|&other| other != node && is_downstream[other]);
    (!later.any(is_fed_otherwise)).then_some(is_downstream)
}

impl Process for Tagged {
    type Rate = Event;

    fn bounds(&self) -> Vec<u32> {
        self.rest.bounds.clone()
    }

    fn start(&self) -> Vec<u32> {
        let mut start = vec![0; self.rest.bounds.len()];
        self.tag.seek(&mut start, 1);
        start
    }

    fn moves(&self, state: &[u32], moves: &mut Moves<Event>) {
        if self.tag.is_sought(state) {
            // No passage comes here, so any rate will do.
            moves.add(Event(0, 1), |next| next.fill(0));
            for start in &self.starts {
                moves.add(Event(0, 1), |next| next.copy_from_slice(start));
            }
        } else if self.tag.waits(state) {
            self.rest.add_all_moves(state, &mut UntilOver { moves, tagged: self });
        }
    }
}

/// Sends every move that ends the wait to one state.
struct UntilOver<'a> {
    moves: &'a mut Moves<Event>,
    tagged: &'a Tagged,
}

impl Sink for UntilOver<'_> {
    fn add(&mut self, event: Event, change: impl FnOnce(&mut [u32])) {
        self.moves.add(event, |next| {
            change(next);
            if self.tagged.tag.waits(next) { self.tagged.forget(next) } else { next.fill(0) }
        });
    }
}
