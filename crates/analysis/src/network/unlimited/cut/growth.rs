//! Where to cut next, and how large a chain that makes.

use std::f64::consts::LN_10;

use knotq_model::{Measure, Network, Query, Set, Statistic, limits, to_f64};
use statrs::function::factorial::ln_binomial;

use super::round::Round;
use crate::network::lines::{Cuts, Line};
use crate::network::merged::Merged;
use crate::network::size;
use crate::network::tagged::{all_that_matters, ignores_those_behind};
use crate::rules::rounded_count;
use crate::{Ends, Error};

/// The first cut is so far beyond any length that the question or the start names.
const FIRST_CUT: u32 = 8;
/// Each move makes the weight at each cut fall by at least so many decades, or its change would say little.
const LEAST_FALL: f64 = 2.0;
/// It aims so many decades further than seems to be needed, so that a round is seldom just short.
const MARGIN: f64 = 0.5;
/// A cut grows by at most this factor, as the fall so far says little of lengths far beyond it.
const MOST_GROWTH: f64 = 4.0;
/// Where the weights give no guide, one line is doubled and several grow by half.
const BLIND_GROWTH: [f64; 2] = [2.0, 1.5];
/// A weight below 10 to this power is in the tail of its line, where it falls at a steady pace.
const IN_TAIL: f64 = -2.0;
/// A value that moves by more than this share while the weights are small is of a far tail.
const FAR_TAIL: f64 = 0.1;

/// Some cuts, with a forecast of their chain.
pub(super) struct Growth<'a> {
    network: &'a Network,
    cuts: Cuts,
    /// The base-10 logarithm of its states, or of those of the last chain that is foreseen.
    magnitude: f64,
    /// Whether a customer is followed through each place of every state.
    follows_all: bool,
}

impl<'a> Growth<'a> {
    pub fn new(merged: &'a Merged, lines: &[Line], measures: &[Measure], ends: &Ends) -> Self {
        let network: &Network = &merged.network;
        let mut bare = network.clone();
        for line in lines {
            let node = &mut bare.nodes[line.node];
            (node.admission.queue_capacity, node.admission.loses) = (Some(0), true);
            node.service.servers = if node.is_delay() { 1 } else { node.servers() };
            node.traffic.iter_mut().for_each(|traffic| traffic.initial_customers = 0);
        }
        let first = |line: &Line| {
            (
                line.clone(),
                longest_named(network, line.node, measures, ends).saturating_add(FIRST_CUT),
            )
        };
        let cuts = Cuts(lines.iter().map(first).collect());
        let follows_all = measures.iter().any(|measure| match measure.query {
            Query::Distribution(variate, _) if !variate.is_count() => {
                let variate = merged.variate(variate);
                all_that_matters(network, variate).is_none()
                    && !ignores_those_behind(network, variate)
            }
            _ => false,
        });
        Self {
            network,
            magnitude: size::forecast(&bare).magnitude + magnitude(&cuts),
            cuts,
            follows_all,
        }
    }

    pub fn cuts(&self) -> Cuts {
        self.cuts.clone()
    }

    /// Those of the largest chain that it takes.
    pub fn states(&self) -> f64 {
        10f64.powf(self.total_magnitude())
    }

    fn total_magnitude(&self) -> f64 {
        let places: f64 = self.cuts.0.iter().map(|&(_, cut)| f64::from(cut)).sum();
        self.magnitude + if self.follows_all { (places / 2.0).log10() } else { 0.0 }
    }

    /// The cuts after a `round`, at which the heaviest weight is to fall by so many `decades`. Its values
    /// are in so much `doubt`.
    pub fn next(&self, round: &Round, earlier: Option<&Round>, decades: f64, doubt: f64) -> Self {
        let heaviest = round.weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let blind = BLIND_GROWTH[usize::from(self.cuts.0.len() > 1)];
        let is_in_tails = heaviest < IN_TAIL;
        let (mut cuts, mut foreseen) = (self.cuts(), self.cuts());
        for (index, (_, cut)) in cuts.0.iter_mut().enumerate() {
            let (length, weight) = (f64::from(*cut), round.weights[index]);
            let pace = earlier
                .map(|it| (it.weights[index] - weight) / (length - f64::from(it.cuts.0[index].1)));
            let fall = (weight - heaviest + decades + MARGIN).max(LEAST_FALL);
            let mut wanted = match pace {
                _ if weight == f64::NEG_INFINITY => length,
                Some(pace) if pace > 0.0 && fall.is_finite() => length + fall / pace,
                _ => length * blind,
            };
            if is_in_tails && doubt > FAR_TAIL && weight.is_finite() {
                wanted = wanted.max(length * blind);
            }
            *cut = wanted.min(length * MOST_GROWTH).ceil().min(limits::COUNT.into()) as u32;
            foreseen.0[index].1 = if is_in_tails { wanted as u32 } else { *cut };
        }
        let states = round.outcome.states.unwrap_or(1) as f64;
        Self {
            magnitude: states.log10() + magnitude(&foreseen) - magnitude(&self.cuts),
            cuts,
            ..*self
        }
    }

    /// The error for cuts that would have to be as far out as these, or further.
    pub fn out_of_reach(&self) -> Error {
        let names = Vec::from_iter(self.cuts.0.iter().map(|(line, _)| line.name(self.network)));
        let fault = format!(
            "to leave enough digits, the cut of the queues at {} would need about {} states or more",
            names.join(", "),
            rounded_count(self.total_magnitude())
        );
        Error::Infinite(
            knotq_model::Error::new(fault).help("give a queue a queue_capacity, if it has one"),
        )
    }
}

/// The base-10 logarithm of the ways in which lines can be up to their cuts.
fn magnitude(cuts: &Cuts) -> f64 {
    let ways = |(line, cut): &(Line, u32)| match line.kinds {
        1 => ln_binomial(u64::from(*cut) + line.activities as u64, u64::from(*cut)) / LN_10,
        kinds => f64::from(*cut) * (kinds as f64).log10(),
    };
    cuts.0.iter().map(ways).sum()
}

/// The most customers that a node starts with, or that a measure or the name of a state speaks of there.
fn longest_named(network: &Network, node: usize, measures: &[Measure], ends: &Ends) -> u32 {
    let (mut names, mut counts) =
        (Vec::new(), vec![network.nodes[node].initial_customers() as f64]);
    names.extend(ends.start.iter().chain(&ends.target).chain(&ends.avoid));
    for Measure { query, .. } in measures {
        match (query, query.set()) {
            (Query::Distribution(variate, Statistic::Tail(count)), _)
                if variate.is_count() && variate.owner().node == Some(node) =>
            {
                counts.push(to_f64(count))
            }
            (_, Some(Set::Named(name))) => names.push(name),
            _ => {}
        }
    }
    // The terms are such as `A=40` and `urgent.A.waiting=40`.
    let own = &network.nodes[node].name;
    for name in names {
        for after in name.split(&**own).skip(1) {
            let Some(rest) = after.strip_prefix(".waiting").unwrap_or(after).strip_prefix('=')
            else {
                continue;
            };
            let digits = rest.split(|sign: char| !sign.is_ascii_digit()).next();
            counts.extend(digits.and_then(|digits| digits.parse::<f64>().ok()));
        }
    }
    counts.into_iter().fold(0.0, f64::max) as u32
}
