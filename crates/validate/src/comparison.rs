//! One test of evidence against the model.

use knotq_core::{Estimate, Value};
use knotq_formats::page::rounded;
use knotq_markov::Wide;

use crate::untested::Untested;

/// Values that differ by less than this share differ only by the solver's roundings.
pub(crate) const ROUNDINGS: f64 = 1e-9;

/// An estimate and its standard error.
type Seen = [f64; 2];

/// One measure's estimate beside its exact value, or one rule of the model held to records.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// Its name.
    pub measure: String,
    /// Its exact value, where one is known.
    pub exact: Option<Value>,
    /// Its estimate, where there is one.
    pub estimate: Option<f64>,
    /// That estimate's standard error.
    pub standard_error: Option<f64>,
    /// The chance of a difference this large from correct output; `None` if it was not tested. A
    /// rule has 1 if it was kept, and 0 if it was broken.
    pub p_value: Option<f64>,
    /// Whether it passed; `None` if it was not tested.
    pub consistent: Option<bool>,
    /// For a ring, the value that the fixed point gives; for fitted times, that of the fit.
    pub approximation: Option<Value>,
    /// Why it was not tested, or what is off if it failed.
    pub remark: Option<String>,
    /// For a broken rule, the line of the earliest record that shows it.
    pub line: Option<u64>,
    /// Where the times are fitted, the estimate from runs with the true ones.
    pub true_times: Option<Estimate>,
    pub(super) is_rule: bool,
}

impl Comparison {
    pub(super) fn new(measure: &str, estimate: Option<Estimate>, p_value: Option<f64>) -> Self {
        Self {
            measure: measure.to_owned(),
            exact: None,
            estimate: estimate.map(|estimate| estimate.value),
            standard_error: estimate.map(|estimate| estimate.standard_error),
            p_value,
            consistent: None,
            approximation: None,
            remark: None,
            line: None,
            true_times: None,
            is_rule: false,
        }
    }

    /// A statistical test with what to say if it fails, unless it was too rare for a p-value.
    pub(super) fn tested(measure: &str, p_value: Option<f64>, fault: String) -> Self {
        match p_value {
            Some(_) => Self { remark: Some(fault), ..Self::new(measure, None, p_value) },
            None => Self::untested(measure, Untested::TooRare),
        }
    }

    /// A test of a number that was `seen`. The `lead` is the words before that number, should it be off.
    pub(super) fn observed(name: &str, lead: &str, exact: f64, seen: Seen, p: Option<f64>) -> Self {
        let fault =
            format!("{lead} {}; the model says {}.", rounded(seen[0], 3), rounded(exact, 3));
        Self { standard_error: Some(seen[1]), ..Self::tested(name, p, fault).of(exact, seen[0]) }
    }

    pub(super) fn untested(measure: &str, reason: Untested) -> Self {
        Self { remark: Some(reason.to_string()), ..Self::new(measure, None, None) }
    }

    /// A rule that was kept, or else broken by this fault.
    pub(super) fn rule(name: &str, fault: Option<String>) -> Self {
        let p_value = Some(if fault.is_some() { 0.0 } else { 1.0 });
        Self { remark: fault, is_rule: true, ..Self::new(name, None, p_value) }
    }

    /// Adds the two values that were compared.
    pub(super) fn of(self, exact: f64, estimate: f64) -> Self {
        Self { exact: Some(Wide::from(exact).into()), estimate: Some(estimate), ..self }
    }

    /// Marks the exact value as that of a fit, and adds what the true times give.
    pub(super) fn add_true_times(&mut self, estimate: Estimate) {
        (self.approximation, self.true_times) = (self.exact.clone(), Some(estimate));
    }

    /// The exact value, and how far the estimate lies above it.
    pub(super) fn exact_and_gap(&self) -> Option<(f64, f64)> {
        let exact = self.exact.as_ref()?.to_f64();
        Some((exact, self.estimate? - exact))
    }

    /// Takes the result of a second test of the same gap, if that is kinder.
    pub(super) fn allow_for(&mut self, p_value: f64, standard_error: f64) {
        if Some(p_value) > self.p_value {
            self.p_value = Some(p_value);
            self.standard_error = self.standard_error.map(|own| own.max(standard_error));
        }
    }

    /// Withdraws a test that cannot be trusted.
    pub(super) fn set_aside(&mut self, reason: Untested) {
        (self.p_value, self.remark) = (None, Some(reason.to_string()));
    }

    pub(super) fn is_below(&self, level: f64) -> bool {
        self.p_value.is_some_and(|p_value| p_value < level)
    }

    pub(super) fn is_broken_rule(&self) -> bool {
        self.is_rule && self.p_value == Some(0.0)
    }

    pub(super) fn outcome(&self) -> String {
        match (self.consistent, &self.remark) {
            (Some(true), _) => "ok".into(),
            (Some(false), _) if self.is_rule => "BROKEN".into(),
            (Some(false), _) => "OFF".into(),
            (None, reason) => format!("not tested: {}", reason.as_deref().unwrap_or_default()),
        }
    }

    /// The relative error of the approximation.
    pub(super) fn approximation_error(&self) -> Option<f64> {
        let approximation = self.approximation.as_ref()?.to_f64();
        let exact = match self.true_times {
            Some(estimate) => estimate.value,
            None => self.exact.as_ref()?.to_f64(),
        };
        let error = if approximation == exact { 0.0 } else { (approximation - exact) / exact };
        Some(if error.abs() < ROUNDINGS { 0.0 } else { error }).filter(|error| error.is_finite())
    }
}

/// Of some times, each with the share that was seen to end by then and the share that should, the one
/// where those differ most, as the test of Kolmogorov and Smirnov needs. Gives its two shares, and the
/// words for the time and their percentages.
pub(super) fn widest_gap(shares: impl Iterator<Item = [f64; 3]>) -> ([f64; 2], [String; 3]) {
    let gap = |[_, seen, expected]: &[f64; 3]| (seen - expected).abs();
    let [time, seen, expected] =
        shares.max_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or_default();
    ([seen, expected], [time, 100.0 * seen, 100.0 * expected].map(|number| rounded(number, 3)))
}
