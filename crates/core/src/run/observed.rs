//! The distribution behind some simulated measures, as curves to draw.

use knotq_analysis::{Shape, drawn_variates};
use knotq_markov::Wide;
use knotq_model::{Measure, Number, Query, Statistic, Variate, to_f64};
use knotq_sim::Stopping;

use crate::parts::{Resources, Runs};
use crate::run::simulate::simulate_measures;
use crate::{Curves, Error, ErrorKind, Model, ModelInternals, Result, Simulation, Value};

/// The thresholds on a curve. Each is a measure of its own, which every customer is held against.
const THRESHOLDS: u32 = 60;
/// The steps that are drawn of the times of a passage.
const STEPS: usize = 1000;
/// A curve reaches this percentile and all that was asked, and this much further.
const LAST_PERCENTILE: u8 = 99;
const MARGIN: f64 = 1.2;

/// Refuses some measures before any run is made, if runs show no distribution behind them.
pub(super) fn check_drawable(model: &Model, measures: &[Measure]) -> Result<()> {
    let is_usual_passage = measures.is_empty()
        && model.parameters_if_any().is_some_and(|it| knotq_analysis::of(it).can_deadlock());
    if is_usual_passage || is_of_passage(measures) || !drawn_variates(measures).is_empty() {
        return Ok(());
    }
    Err(Error::input(
        "simulation draws only the distribution of a time or a count that is measured",
    )
    .with_help("measure a percentile or a tail, or leave out --plot"))
}

fn is_of_passage(measures: &[Measure]) -> bool {
    measures.first().is_some_and(|first| first.query.is_of_first_passage())
}

/// The curves of some measures, which `simulation` has estimated. Its runs are made again for a long run's.
pub(super) fn curves(
    simulation: &Simulation,
    measures: &[Measure],
    runs: &Runs,
    resources: &Resources,
) -> Result<Curves> {
    let drawn = drawn_variates(measures);
    let Some(&(_, first)) = drawn.first().filter(|_| !is_of_passage(measures)) else {
        return of_passage(simulation);
    };
    let mut runs = Runs { trace: false, ..runs.clone() };
    if let Some(stopping @ Stopping::Precision { .. }) = &mut runs.design.stopping {
        *stopping = Stopping::Round(simulation.findings.round);
    }
    let again = Again { model: &simulation.model, runs: &runs, resources };
    let asked = measures.iter().filter_map(|measure| match &measure.query {
        Query::Distribution(variate, _) if drawn.iter().all(|(_, it)| it != variate) => None,
        Query::Distribution(_, Statistic::Tail(at) | Statistic::Within(at)) => Some(to_f64(at)),
        Query::Distribution(_, Statistic::Quantile(_)) => {
            Some(simulation.estimate(&measure.name)?.value)
        }
        _ => None,
    });
    let mut variates = Vec::from_iter(drawn.iter().map(|&(name, variate)| (name, spread(variate))));
    if first.is_count() {
        variates.sort_by_key(|(_, variate)| variate.owner().node);
        variates.dedup();
    }
    let level = Statistic::Quantile(Number::from(LAST_PERCENTILE) / Number::from(100u8));
    let late = again.estimates(variates.iter().map(|&(_, it)| (it, level.clone())))?;
    let end = MARGIN * late.into_iter().flatten().chain(asked).fold(0.0, f64::max);
    if first.is_count() { again.counts(&variates, end) } else { again.times(&drawn, end) }
}

/// The variate whose percentiles tell how far the curve of another must reach.
fn spread(variate: Variate) -> Variate {
    match variate {
        Variate::TimeToService(entrants) => Variate::Wait(entrants),
        Variate::Queue(node) => Variate::Customers(node),
        Variate::Wait(_) | Variate::Stay(_) | Variate::Sojourn(_) | Variate::Customers(_) => {
            variate
        }
    }
}

/// The share of the runs that have ended by each time.
fn of_passage(simulation: &Simulation) -> Result<Curves> {
    let times = simulation.times_to_deadlock();
    let (count, ended) = (times.len(), times.partition_point(|time| time.is_finite()));
    if ended == 0 || simulation.cut_off() > 0 || simulation.findings.split_runs > 0 {
        let fault =
            "the runs were split or cut off, or none ended, so their times show no distribution";
        return Err(Error::new(ErrorKind::Inaccurate, fault).with_help("leave out --plot"));
    }
    let stride = ended.div_ceil(STEPS);
    let step = |run: usize| (times[run].into(), chance((run + 1) as f64 / count as f64));
    let steps =
        [(Wide::default(), chance(0.0))].into_iter().chain((0..ended).step_by(stride).map(step));
    let series = vec![("simulated".to_owned(), steps.collect())];
    let mut curves = Curves::of_time(simulation.model.event(), series);
    curves.shape = Shape::Observed { count, stride };
    Ok(curves)
}

/// The same runs, for other measures.
struct Again<'a> {
    model: &'a Model,
    runs: &'a Runs,
    resources: &'a Resources,
}

impl Again<'_> {
    /// The estimate of each, unless it is withheld.
    fn estimates(
        &self,
        asked: impl Iterator<Item = (Variate, Statistic)>,
    ) -> Result<Vec<Option<f64>>> {
        let measure = |(index, (variate, statistic)): (usize, _)| {
            Measure::new(index.to_string(), Query::Distribution(variate, statistic))
        };
        let measures = Vec::from_iter(asked.enumerate().map(measure));
        let found = simulate_measures(self.model, &measures, self.runs, self.resources)?;
        Ok(measures.iter().map(|it| Some(found.estimate(&it.name)?.value)).collect())
    }

    /// For each variate, its chance at each of some thresholds, as far as those have estimates.
    fn along(&self, drawn: &[(&str, Variate)], thresholds: &[f64]) -> Result<Vec<Vec<(f64, f64)>>> {
        let asked = drawn.iter().flat_map(|&(_, variate)| {
            let exact = |&at: &f64| Wide::from(at).to_rational().unwrap_or_default();
            thresholds.iter().map(move |at| (variate, Curves::statistic(variate, exact(at))))
        });
        let known = |chances: &[Option<f64>]| {
            thresholds.iter().zip(chances).filter_map(|(&at, &it)| Some((at, it?))).collect()
        };
        Ok(self.estimates(asked)?.chunks(thresholds.len()).map(known).collect())
    }

    fn times(&self, drawn: &[(&str, Variate)], end: f64) -> Result<Curves> {
        let end = if end > 0.0 { end } else { 1.0 };
        let times = Vec::from_iter(
            (0..=THRESHOLDS).map(|step| end * f64::from(step) / f64::from(THRESHOLDS)),
        );
        let curve = |(&(name, _), points): (&(&str, Variate), Vec<(f64, f64)>)| {
            (name.to_owned(), points.into_iter().map(|(at, it)| (at.into(), chance(it))).collect())
        };
        let series = drawn.iter().zip(self.along(drawn, &times)?).map(curve).collect();
        Ok(labelled(Curves::of_variate(drawn[0].1, series)))
    }

    /// A histogram: the counts between two thresholds share their chance equally.
    fn counts(&self, drawn: &[(&str, Variate)], end: f64) -> Result<Curves> {
        let stride = (end / f64::from(THRESHOLDS)).ceil().max(1.0);
        let counts =
            Vec::from_iter((0..=(end / stride).ceil() as u32).map(|it| f64::from(it) * stride));
        let bars = |(&(name, _), tails): (&(&str, Variate), Vec<(f64, f64)>)| {
            let (mut points, mut before) = (Vec::new(), (-1.0, 1.0));
            for (count, tail) in tails {
                let share = chance((before.1 - tail) / (count - before.0));
                let numbers = (before.0 + 1.0) as u64..=count as u64;
                points.extend(numbers.map(|number| (Wide::from(number as f64), share.clone())));
                before = (count, tail);
            }
            (name.to_owned(), points)
        };
        let series = drawn.iter().zip(self.along(drawn, &counts)?).map(bars).collect();
        Ok(labelled(Curves::of_variate(drawn[0].1, series)))
    }
}

fn labelled(mut curves: Curves) -> Curves {
    curves.y_label += ", simulated";
    curves
}

fn chance(share: f64) -> Value {
    Wide::from(share.clamp(0.0, 1.0)).into()
}
