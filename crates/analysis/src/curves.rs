//! Distributions as points to draw.

use std::collections::{BTreeMap, HashMap};

use foldhash::fast::RandomState;
use knotq_markov::{Absorption, Chain, Distribution, Scalar, Wide};
use knotq_model::{Measure, Number, Query, Statistic, Variate};

use crate::Value;

/// Points on a drawn function of time.
pub(crate) const POINTS: u32 = 200;
/// The share of the passages that end which such a drawing spans.
const SHARE: f64 = 0.995;
/// The lengths of a queue are listed from 0, unless it is always longer than this.
const MOST_LEADING_ZEROS: u32 = 100_000;

/// A drawing goes so much further than what was asked, so that its mark is not at the edge.
pub(crate) const MARGIN: f64 = 1.1;

/// Times that are spaced by ratio span at least so many decades.
const LEAST_DECADES: f64 = 3.0;

pub(crate) type Points = Vec<(Wide, Value)>;

/// What the user has chosen of the times at which a passage is drawn.
#[derive(Clone, Copy, Debug, Default)]
pub struct CurveTimes {
    /// If they are to be spaced by ratio, the time that they start from at the latest.
    pub by_ratio_from: Option<f64>,
    /// The last.
    pub until: Option<f64>,
}

impl CurveTimes {
    /// The chance that a passage has reached its target or, if it `is_negated`, has not, at so many
    /// times and one more. Unless the user has chosen, the last is that which is `asked` about, or else
    /// one by which nearly all is over.
    pub(crate) fn points<T: Scalar>(
        self,
        passage: &mut Absorption<T>,
        is_negated: bool,
        asked: Option<Wide>,
        count: impl Fn(Wide) -> u32,
    ) -> knotq_markov::Result<Points> {
        let end = match self.until.map(Wide::from).or(asked) {
            Some(end) if end > Wide::default() => end,
            _ => last_time(passage)?,
        };
        let count = count(end);
        let time = |step: u32| match self.by_ratio_from {
            Some(earliest) => {
                let decades = (end.log10() - earliest.log10()).max(LEAST_DECADES);
                let share = f64::from(count - step) / f64::from(count);
                end * Wide::exp_of_minus(share * decades * std::f64::consts::LN_10)
            }
            None => end * Wide::from(f64::from(step)) / Wide::from(f64::from(count)),
        };
        let point = |time: Wide| {
            let exact = time.to_rational().unwrap_or_default();
            let chance = if is_negated { passage.survival(&exact)? } else { passage.cdf(time)? };
            Ok((time, Value::from(&chance)))
        };
        (0..=count).map(time).map(point).collect()
    }
}

/// A distribution, as points to draw.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curves {
    /// What the horizontal axis shows.
    pub x_label: String,
    /// What the vertical axis shows.
    pub y_label: String,
    /// Each curve's name and points.
    pub series: Vec<(String, Vec<(Wide, Value)>)>,
    /// What kind of points those are.
    pub shape: Shape,
}

/// What kind of points some curves have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// They are samples of a function.
    Samples,
    /// There is one for each whole number.
    Counts,
    /// The last curve is the distribution function of some observations.
    Observed {
        /// Their number.
        count: usize,
        /// It has a point for one in so many of them.
        stride: usize,
    },
}

impl Curves {
    /// Distribution functions of the time to an `event`, such as `deadlock`.
    pub fn of_time(event: &str, series: Vec<(String, Vec<(Wide, Value)>)>) -> Self {
        Self::against_time(format!("probability of {event} by then"), series)
    }

    /// Curves of the sort of a `variate`. Those of a count are of the numbers present.
    pub fn of_variate(variate: Variate, series: Vec<(String, Points)>) -> Self {
        match axis(variate) {
            Some(label) => Self::against_time(label.into(), series),
            None => Self::of_counts("number present", series),
        }
    }

    /// The chance that is drawn of a `variate` at a threshold.
    pub fn statistic(variate: Variate, threshold: Number) -> Statistic {
        match variate {
            Variate::TimeToService(_) => Statistic::Within(threshold),
            Variate::Wait(_)
            | Variate::Stay(_)
            | Variate::Sojourn(_)
            | Variate::Customers(_)
            | Variate::Queue(_) => Statistic::Tail(threshold),
        }
    }

    /// Samples of some functions of time.
    pub(crate) fn against_time(y_label: String, series: Vec<(String, Points)>) -> Self {
        Self { x_label: "time".into(), y_label, series, shape: Shape::Samples }
    }

    /// The long-run chance of each value of some whole numbers.
    pub(crate) fn of_counts(x_label: &str, series: Vec<(String, Points)>) -> Self {
        let (x_label, y_label) = (x_label.into(), "long-run probability".into());
        Self { x_label, y_label, series, shape: Shape::Counts }
    }

    /// These chances, moved on by `reach` times the way that they have come from the `coarse` ones.
    pub(crate) fn beyond(mut self, coarse: &Self, reach: f64) -> Self {
        for ((_, points), (_, others)) in self.series.iter_mut().zip(&coarse.series) {
            for (place, chance) in points {
                let (own, other) = (chance.to_f64(), interpolated(others, *place));
                if own > 0.0 && other > 0.0 {
                    *chance = Wide::from((own * (own / other).powf(reach)).min(1.0)).into();
                }
            }
        }
        self
    }

    /// For each queue, the long-run chance of each length from 0.
    pub(crate) fn of_lengths(queues: impl IntoIterator<Item = (String, Vec<Value>)>) -> Self {
        let series = queues.into_iter().map(|(name, chances)| (name, numbered(0, chances)));
        Self::of_counts("number present", series.collect())
    }

    /// The same from the long run of a chain, whose first fields are the lengths of these queues.
    pub(crate) fn of_queues<T: Scalar>(
        names: Vec<String>,
        chain: &Chain<Wide>,
        long_run: &Distribution<T>,
    ) -> Self {
        let points = |chances: BTreeMap<u32, Wide>| {
            let ends = chances.keys().next().zip(chances.keys().last());
            let (shortest, longest) = ends.map_or((0, 0), |(&first, &last)| (first, last));
            let first = if shortest > MOST_LEADING_ZEROS { shortest } else { 0 };
            let chance = |length| chances.get(&length).copied().unwrap_or_default().into();
            numbered(first as usize, (first..=longest).map(chance))
        };
        let chances = marginals(names.len(), chain, long_run).into_iter().map(points);
        Self::of_counts("number present", names.into_iter().zip(chances).collect())
    }
}

/// The variates that are drawn for some measures, each with the name of its curve: the times that share an
/// axis with the first, or if there is no time, the counts.
pub fn drawn_variates(measures: &[Measure]) -> Vec<(&str, Variate)> {
    let mut drawn = Vec::<(&str, Variate)>::new();
    for Measure { subject, query, .. } in measures {
        if let &Query::Distribution(variate, _) = query
            && drawn.iter().all(|&(_, known)| known != variate)
        {
            drawn.push((if subject.is_empty() { "network" } else { subject }, variate));
        }
    }
    let shared = drawn.iter().find_map(|&(_, variate)| axis(variate));
    drawn.retain(|&(_, variate)| axis(variate) == shared);
    drawn
}

/// What the curve of a time shows. A count has bars.
fn axis(variate: Variate) -> Option<&'static str> {
    match variate {
        Variate::Wait(_) => Some("probability of waiting longer"),
        Variate::TimeToService(_) => Some("share served by then"),
        Variate::Stay(_) | Variate::Sojourn(_) => Some("probability of staying longer"),
        Variate::Customers(_) | Variate::Queue(_) => None,
    }
}

/// For each of the first `count` fields of a chain's states, the chance of each value that it has.
pub(crate) fn marginals<T: Scalar>(
    count: usize,
    chain: &Chain<Wide>,
    distribution: &Distribution<T>,
) -> Vec<BTreeMap<u32, Wide>> {
    let (mut sums, mut fields) =
        (vec![HashMap::<u32, Wide, RandomState>::default(); count], Vec::new());
    for (state, chance) in distribution.probabilities().iter().enumerate() {
        chain.read_state(state, &mut fields);
        for (sums, &field) in sums.iter_mut().zip(&fields) {
            *sums.entry(field).or_default() += chance.to_wide();
        }
    }
    sums.into_iter().map(BTreeMap::from_iter).collect()
}

/// The height of the line through some points, which is level beyond their ends.
fn interpolated(points: &[(Wide, Value)], place: Wide) -> f64 {
    let after = points.partition_point(|(other, _)| *other <= place);
    match (&points[..after], &points[after..]) {
        ([.., (from, low)], [(to, high), ..]) => {
            let share = ((place - *from) / (*to - *from)).saturating_f64();
            low.to_f64() + share * (high.to_f64() - low.to_f64())
        }
        ([.., (_, end)], _) | (_, [(_, end), ..]) => end.to_f64(),
        _ => 0.0,
    }
}

/// Some chances, at the whole numbers from `first`.
pub(crate) fn numbered(first: usize, chances: impl IntoIterator<Item = Value>) -> Points {
    (first..).map(|number| (number as f64).into()).zip(chances).collect()
}

/// The time up to which a passage is drawn. It is above 0.
pub(crate) fn last_time<T: Scalar>(passage: &mut Absorption<T>) -> knotq_markov::Result<Wide> {
    let ever = passage.probability(passage.ends().collect::<Vec<_>>())?;
    let ever = ever.finite().map_or(Wide::default(), Scalar::to_wide);
    if ever > Wide::default()
        && let Some(&late) = passage.quantile(ever * Wide::from(SHARE))?.finite()
        && late > Wide::default()
    {
        return Ok(late);
    }
    Ok(Wide::from(1.0))
}
