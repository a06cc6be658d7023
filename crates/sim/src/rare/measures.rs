//! From the rates of the types of deadlock to the measures, and their errors.
//!
//! A deadlock that is rare beside the time that a network takes to forget its start comes after an
//! exponential time. To that are added the chance that the start itself leads to one, and the time that
//! the slide takes.

use knotq_model::{Passage, Query, Set, to_f64};

use super::series::{Part, Series};
use super::tree::Span;
use crate::Withheld;
use crate::statistics::{self, Estimate};

/// The parts that lack support may have this share of a measure's variance.
const UNSUPPORTED_SHARE: f64 = 0.2;
/// An estimate that is right on average is above so many times the truth at most once in as many.
const MARKOV_FACTOR: f64 = 20.0;
/// The formula for a time holds from so many slides on.
const LEAST_SLIDES: f64 = 4.0;
/// Its bias may be this share of the precision, which hardly changes how often an interval covers.
const BIAS_SHARE: f64 = 0.25;
/// A doubt of this share of a measure is allowed whatever its other errors.
const SLIGHT: f64 = 0.005;
/// An interval has the degrees of freedom of at least so many runs.
const FEWEST_RUNS: u64 = 16;

/// What a measure is, in terms of the time to deadlock and its type. A type is by its place among all.
#[derive(Clone, Copy)]
enum Form {
    Mean,
    Variance,
    Cdf(f64),
    Quantile(f64),
    Chance(Option<usize>),
    MeanGiven(Option<usize>),
}

pub(super) struct RareMeasure {
    pub name: String,
    form: Form,
    /// Whether it may be left as a bound where it is negligible.
    is_optional: bool,
}

/// What the runs so far say of a measure.
pub(super) struct Reading {
    /// If they support one.
    pub estimate: Option<Estimate>,
    /// The series that leaves it most in doubt.
    pub doubtful: usize,
    /// Whether it is a bound that is good enough.
    is_negligible: bool,
    /// Whether it is a percentile that the formulas do not reach down to.
    pub is_too_early: bool,
}

impl Reading {
    /// By what factor the work must grow for a precision.
    pub fn need(&self, precision: f64) -> f64 {
        match self.estimate {
            _ if self.is_negligible => 0.0,
            Some(estimate) => (estimate.relative_width() / precision).powi(2).min(f64::MAX),
            None => f64::INFINITY,
        }
    }
}

/// What the measures are functions of.
struct Inputs<'a> {
    all: &'a [Series<'a>],
    /// For each series, its main part and its early one.
    parts: Vec<[Part; 2]>,
    is_steady: bool,
    slide: f64,
}

impl<'a> Inputs<'a> {
    /// A series that does not count is known to add nothing.
    fn of(all: &'a [Series<'a>], counts: impl Fn(&Series) -> bool) -> Self {
        let none = [Part { is_supported: true, ..Part::default() }; 2];
        let both = |it: &Series| if counts(it) { [it.main_part(), it.early_part()] } else { none };
        let parts = Vec::from_iter(all.iter().map(both));
        let (rate, mut slide) = (parts.iter().map(|[main, _]| main.value).sum::<f64>(), 0.0);
        for (series, [main, _]) in all.iter().zip(&parts).filter(|_| rate > 0.0) {
            slide += main.value / rate * series.courses.mean_duration();
        }
        let is_steady = all.iter().any(|series| matches!(series.plan.span, Span::Steady(_)));
        Self { all, parts, is_steady, slide }
    }

    /// The series of one type or of all, each with its parts.
    fn of_type(&self, only: Option<usize>) -> impl Iterator<Item = (&Series<'a>, &[Part; 2])> {
        let all = self.all.iter().zip(&self.parts);
        all.filter(move |(series, _)| only.is_none_or(|only| only == series.number))
    }

    /// The sum of the main parts, of one type or of all.
    fn rate(&self, only: Option<usize>) -> f64 {
        self.of_type(only).map(|(_, [main, _])| main.value).sum()
    }

    /// By how much the start makes deadlock likelier than the usual states do, for one type or for all.
    fn excess(&self, only: Option<usize>) -> f64 {
        let rate = self.rate(None);
        let later = 1.0 - self.parts.iter().map(|[_, early]| early.value).sum::<f64>();
        self.of_type(only).fold(0.0, |sum, (series, [own, early])| {
            let usual = later * own.value / rate * (rate * series.plan.span.warmup()).exp_m1();
            sum + (early.value - usual)
        })
    }

    /// What the error of a part adds to that of a measure's `value`. The part is on one `side` of a series.
    fn effect(&mut self, form: Form, value: f64, index: usize, side: usize) -> f64 {
        /// A part is moved by this share of its error, and by no more than this share of the whole.
        const NUDGE: f64 = 1e-4;
        let part = self.parts[index][side];
        let step = NUDGE * part.error.min([self.rate(None), 1.0][side]);
        self.parts[index][side].value += step;
        let change = (self.value(form) - value).abs();
        self.parts[index][side] = part;
        if step > 0.0 { (change / step * part.error).min(f64::MAX) } else { 0.0 }
    }

    fn value(&self, form: Form) -> f64 {
        if !self.is_steady {
            return self.rate(None);
        }
        let (rate, excess) = (self.rate(None), self.excess(None));
        let mean = (1.0 - excess) / rate;
        let share = |number: Option<usize>| number.map_or(0.0, |_| self.rate(number) / rate);
        let chance =
            |number| (1.0 - excess) * share(number) + number.map_or(0.0, |_| self.excess(number));
        match form {
            Form::Mean => mean,
            Form::Variance => mean * (1.0 + excess) / rate,
            Form::Cdf(time) => excess - (1.0 - excess) * (-rate * (time - self.slide)).exp_m1(),
            Form::Quantile(chance) => self.slide + ((-excess).ln_1p() - (-chance).ln_1p()) / rate,
            Form::Chance(number) => chance(number),
            Form::MeanGiven(number) => mean * share(number) / chance(number),
        }
    }
}

/// Whether the slide, and the time before the network can deadlock at its usual rate, are so short beside
/// the wait for it that the formulas have a precision. The delay's error is half the square of its share.
pub(super) fn is_steady(all: &[Series<'_>], precision: f64) -> bool {
    let inputs = Inputs::of(all, |_| true);
    let rate = inputs.rate(None);
    if !inputs.is_steady || rate == 0.0 {
        return true;
    }
    let delay = (-inputs.excess(None)).max(0.0);
    (inputs.slide * rate).max(delay * delay / 2.0) <= BIAS_SHARE * precision
}

impl RareMeasure {
    /// For a query of the first deadlock, among some `types`.
    pub fn new(name: &str, query: &Query, types: &[Vec<usize>], is_optional: bool) -> Self {
        let number = |set: &Set| types.iter().position(|nodes| Set::Knot(nodes.clone()) == *set);
        let form = match query {
            Query::Passage(Passage::Variance) => Form::Variance,
            Query::Passage(Passage::Cdf(time)) => Form::Cdf(to_f64(time)),
            Query::Passage(Passage::Quantile(chance)) => Form::Quantile(to_f64(chance)),
            Query::Reach(set) => Form::Chance(number(set)),
            Query::TimeGiven(set) => Form::MeanGiven(number(set)),
            _ => Form::Mean,
        };
        Self { name: name.to_owned(), form, is_optional }
    }

    /// Whether it needs the series of a type.
    pub fn involves(&self, number: usize, span: Span) -> bool {
        !matches!((self.form, span), (Form::Chance(own), Span::Until(_)) if own != Some(number))
    }

    pub fn read(&self, all: &[Series<'_>]) -> Reading {
        let mut inputs = Inputs::of(all, |series| self.involves(series.number, series.plan.span));
        let main_error = |index: usize| inputs.parts[index][0].error;
        let widest = |a: &usize, b: &usize| main_error(*a).total_cmp(&main_error(*b));
        let doubtful = (0..all.len()).rev().max_by(widest).unwrap_or(0);
        let lacking =
            Reading { estimate: None, doubtful, is_negligible: false, is_too_early: false };
        match self.form {
            Form::Chance(None) => {
                return Reading { estimate: Some(statistics::certain(0.0)), ..lacking };
            }
            Form::MeanGiven(None) => return Reading { is_negligible: true, ..lacking },
            _ if inputs.rate(None) == 0.0 => return lacking,
            _ => {}
        }
        if let Form::Chance(Some(own)) | Form::MeanGiven(Some(own)) = self.form
            && inputs.rate(Some(own)) == 0.0
        {
            let doubtful = all.iter().position(|series| series.number == own).unwrap_or(0);
            // No run has come to that type.
            let bound = Estimate::UNSEEN_COUNT * main_error(doubtful) / inputs.rate(None);
            let is_negligible = self.is_optional && bound <= SLIGHT;
            let estimate = is_negligible.then(|| Estimate::unseen(bound));
            return Reading { estimate, doubtful, is_negligible, ..lacking };
        }
        let value = inputs.value(self.form);
        let (mut error, mut unsupported, mut largest) = (0.0f64, 0.0f64, (0.0, doubtful));
        for (index, side) in (0..all.len()).flat_map(|index| [(index, 0), (index, 1)]) {
            let own = inputs.effect(self.form, value, index, side);
            error = error.hypot(own);
            if !inputs.parts[index][side].is_supported {
                unsupported = unsupported.hypot(own);
            }
            largest = if own > largest.0 { (own, index) } else { largest };
        }
        let is_supported =
            unsupported <= UNSUPPORTED_SHARE.sqrt() * error || unsupported <= value.abs() * SLIGHT;
        let runs = all[largest.1].runs().max(FEWEST_RUNS) as usize;
        let mut estimate = Estimate::in_proportion(value, error, runs);
        if matches!(self.form, Form::Cdf(_) | Form::Chance(_)) {
            (estimate.value, estimate.interval) =
                (value.min(1.0), estimate.interval.map(|end| end.min(1.0)));
        }
        let applies = value.is_normal() && value > 0.0 && self.applies(value, &inputs);
        let estimate = (is_supported && applies).then_some(estimate);
        let is_negligible = is_supported && !applies;
        let is_too_early = is_negligible && matches!(self.form, Form::Quantile(_));
        Reading { estimate, doubtful: largest.1, is_negligible, is_too_early }
    }

    /// Whether a time is late enough for the formulas.
    fn applies(&self, value: f64, inputs: &Inputs) -> bool {
        let start = inputs.all.iter().map(|series| series.plan.span.warmup()).fold(0.0, f64::max);
        match self.form {
            _ if !inputs.is_steady => true,
            Form::Cdf(time) => time >= start + LEAST_SLIDES * inputs.slide,
            Form::Quantile(_) => value >= start + LEAST_SLIDES * inputs.slide,
            Form::Mean | Form::Variance | Form::Chance(_) | Form::MeanGiven(_) => true,
        }
    }

    /// What it lies between where it has no interval. Plain runs have gone without a deadlock for a
    /// `calm` time.
    pub fn bounds(&self, all: &[Series<'_>], calm: Option<f64>) -> [f64; 2] {
        let inputs = Inputs::of(all, |series| self.involves(series.number, series.plan.span));
        let least = inputs.rate(None) / MARKOV_FACTOR;
        let most = calm.map_or(f64::INFINITY, |time| Estimate::UNSEEN_COUNT / time);
        let starts_calm = inputs.parts.iter().all(|[_, early]| early.value < SLIGHT);
        match self.form {
            _ if !inputs.is_steady => [least, 1.0],
            Form::Mean if starts_calm => [most.recip(), least.recip()],
            Form::Quantile(chance) if starts_calm && chance > MARKOV_FACTOR * SLIGHT => {
                [most, least].map(|rate| -(-chance).ln_1p() / rate)
            }
            Form::Cdf(time) if starts_calm => {
                [least * time / 2.0, most * time].map(|mean| -(-mean).exp_m1())
            }
            Form::Cdf(_) | Form::Chance(_) => [0.0, 1.0],
            Form::Mean | Form::Variance | Form::Quantile(_) | Form::MeanGiven(_) => {
                Withheld::UNBOUNDED
            }
        }
    }
}
