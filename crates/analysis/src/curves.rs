//! Distributions as points to draw.

use knotq_markov::{Absorption, Chain, Distribution, Scalar, Wide};

use crate::Value;

/// Points on a drawn function of time.
pub(crate) const POINTS: u32 = 200;
/// The share of the passages that end which such a drawing spans.
const SHARE: f64 = 0.995;
/// The lengths of a queue are listed from 0, unless it is always longer than this.
const MOST_LEADING_ZEROS: u32 = 100_000;

/// Times that are spaced by ratio span at least so many decades.
const LEAST_DECADES: f64 = 3.0;

/// What the user has chosen of the times at which a passage is drawn.
#[derive(Clone, Copy, Debug, Default)]
pub struct CurveTimes {
    /// If they are to be spaced by ratio, the time that they start from at the latest.
    pub by_ratio_from: Option<f64>,
    /// The last.
    pub until: Option<f64>,
}

impl CurveTimes {
    /// So many and one more. Unless the user has chosen, the last is that which is `asked` about, or
    /// else one by which nearly all is over.
    pub(crate) fn of<T: Scalar>(
        self,
        passage: &mut Absorption<T>,
        asked: Option<Wide>,
        count: impl Fn(Wide) -> u32,
    ) -> knotq_markov::Result<Vec<Wide>> {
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
        Ok((0..=count).map(time).collect())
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
    #[doc(hidden)]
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
    /// Distribution functions of the time to an `event`.
    #[doc(hidden)]
    pub fn of_time(event: &str, series: Vec<(String, Vec<(Wide, Value)>)>) -> Self {
        Self {
            x_label: "time".into(),
            y_label: format!("probability of {event} by then"),
            series,
            shape: Shape::Samples,
        }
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

    /// Tails of waiting times.
    pub(crate) fn of_waits(series: Vec<(String, Vec<(Wide, Value)>)>) -> Self {
        Self {
            x_label: "time".into(),
            y_label: "probability of waiting longer".into(),
            series,
            shape: Shape::Samples,
        }
    }

    /// The long-run chance of each state, numbered from `first`.
    pub(crate) fn of_states(chances: Vec<Value>, first: usize) -> Self {
        Self {
            x_label: "state".into(),
            y_label: "long-run probability".into(),
            series: vec![("exact".into(), numbered(first, chances))],
            shape: Shape::Counts,
        }
    }

    /// For each queue, the long-run chance of each length from 0.
    pub(crate) fn of_lengths(queues: impl IntoIterator<Item = (String, Vec<Value>)>) -> Self {
        Self {
            x_label: "number present".into(),
            y_label: "long-run probability".into(),
            series: queues
                .into_iter()
                .map(|(name, chances)| (name, numbered(0, chances)))
                .collect(),
            shape: Shape::Counts,
        }
    }

    /// The same from the long run of a chain, whose first fields are the lengths of these queues.
    pub(crate) fn of_queues<T: Scalar>(
        names: Vec<String>,
        chain: &Chain<T>,
        long_run: &Distribution<T>,
    ) -> Self {
        let mut fields = Vec::new();
        let mut shortest = vec![u32::MAX; names.len()];
        for state in 0..chain.state_count() {
            chain.read_state(state, &mut fields);
            for (shortest, &length) in shortest.iter_mut().zip(&fields) {
                *shortest = length.min(*shortest);
            }
        }
        let firsts: Vec<u32> = shortest
            .into_iter()
            .map(|length| if length > MOST_LEADING_ZEROS { length } else { 0 })
            .collect();
        let mut chances = vec![Vec::<Wide>::new(); names.len()];
        for (state, chance) in long_run.probabilities().iter().enumerate() {
            chain.read_state(state, &mut fields);
            for (queue, sums) in chances.iter_mut().enumerate() {
                let place = (fields[queue] - firsts[queue]) as usize;
                sums.resize(sums.len().max(place + 1), Wide::default());
                sums[place] += chance.to_wide();
            }
        }
        let mut curves = Self::of_lengths([]);
        for ((name, first), sums) in names.into_iter().zip(firsts).zip(chances) {
            curves.series.push((
                name,
                numbered(first as usize, sums.into_iter().map(Value::from).collect()),
            ));
        }
        curves
    }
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

fn numbered(first: usize, chances: Vec<Value>) -> Vec<(Wide, Value)> {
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
