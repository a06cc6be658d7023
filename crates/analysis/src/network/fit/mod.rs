//! Solving a network whose times are not all phase-type, and estimating what the fit costs.
//!
//! A fit has the mean and the spread of its time, and another shape. To see how much the shape
//! matters, the network is solved again with [`probes`] that differ from the fit by a known amount. A
//! time that is too steady for its phases is solved with several numbers of them, and the result is
//! [extrapolated](extrapolation) to its spread.

mod clockwork;
mod extrapolation;
mod insensitive;
mod probes;
mod signature;

use std::collections::HashMap;

use knotq_markov::{Rational, Wide};
use knotq_model::{Kind, Measure, Network, NodeMetric, Query, Time, Variate, to_f64};

use self::clockwork::Clockwork;
use self::extrapolation::{AMPLIFICATION, extrapolated, phase_counts};
pub(super) use self::insensitive::without_laws;
use self::probes::probes;
use crate::{Curves, Error, Outcome, Question, Result, Value, Warning, inaccurate};

/// An extrapolation has failed if the logarithm of its value is in more doubt than this.
const WIDEST_DOUBT: f64 = 0.25;
/// With more doubt in its logarithm, a value lacks even its order of magnitude.
const MAGNITUDE_DOUBT: f64 = std::f64::consts::LN_10;
/// A probe gives a slope, which says less the further it is followed. So a doubt d grows by so many times d²,
/// which covers the losses of gamma arrivals at a server that is nearly always idle.
const CURVATURE: f64 = 4.0;
/// A time's shape counts for more against a sharp time than against that one's phases, which blur it.
/// Random pairs of queues showed up to this factor.
const BESIDE_SHARP: f64 = 2.5;
/// A stay holds a whole service, so its distribution has corners where a bounded time ends. Phases round
/// those off at any number of them, and single queues showed errors of up to three times the estimate.
const AT_CORNERS: f64 = 4.0;
/// Two values and a third to judge them by.
const FEWEST_FITS: usize = 3;

/// Solves a network on its chain, whatever its times.
type OnChain<'a> = &'a mut dyn FnMut(&Network, Question<'_>) -> Result<Outcome>;

/// A time that a chain holds only a fit of.
struct Fitted<'a> {
    /// Among the network's times.
    index: usize,
    path: String,
    time: &'a Time,
    /// Whether no fit within `max_phases` has its spread.
    is_out_of_reach: bool,
}

/// A measure of the true times, as far as it is known.
struct Estimate {
    name: String,
    /// That of the fit.
    value: Value,
    /// What its logarithm gains from there to the true spreads.
    shift: f64,
    /// How far off its logarithm may then be.
    doubt: f64,
    failure: Option<Error>,
    /// Whether it failed because another shape could change it tenfold, as it could a tiny loss.
    hangs_on_shape: bool,
}

/// Whether a chain holds a time only approximately.
pub(super) fn is_approximated(time: &Time, max_phases: u32) -> bool {
    time.is_fitted() && !(signature::is_erlang(time) && time.scv_in_chain(max_phases) == time.scv)
}

/// The outcome for the true times, with the estimated error of each measure.
pub(super) fn solve(
    network: &Network,
    question: Question<'_>,
    on_chain: OnChain,
) -> Result<Outcome> {
    let mut fitted = Vec::new();
    for (index, (path, time)) in network.times().enumerate() {
        if is_approximated(time, network.max_phases) {
            let is_out_of_reach = time.scv_in_chain(network.max_phases) != time.scv;
            fitted.push(Fitted { index, path, time, is_out_of_reach });
        }
    }
    let steady: Vec<&Fitted> = fitted.iter().filter(|fitted| fitted.is_out_of_reach).collect();
    check_question(network, &fitted, &steady, question)?;
    let outcome = on_chain(network, question)?;
    let usual = network.long_run_measures();
    let mut fit = Fit::new(network, outcome, question, on_chain);
    fit.rule_out_clockwork(&usual);
    if !steady.is_empty() {
        fit.extrapolate(&steady)?;
    }
    for probed in &fitted {
        let is_sharp = |other: &Fitted| other.is_out_of_reach || other.time.can_tie();
        let meets_sharp = fitted.iter().any(|other| other.index != probed.index && is_sharp(other));
        fit.probe(probed, if meets_sharp { BESIDE_SHARP } else { 1.0 })?;
    }
    if let Some(bounded) = fitted.iter().find(|fitted| fitted.time.is_bounded()) {
        fit.widen_stays(bounded);
    }
    Ok(fit.into_outcome(fitted.into_iter().map(|fitted| fitted.path).collect(), &usual))
}

fn check_question(
    network: &Network,
    fitted: &[Fitted],
    steady: &[&Fitted],
    question: Question<'_>,
) -> Result<()> {
    let as_phases = "give the time by \"mean\" and \"phases\", with no \"distribution\"";
    if let (true, Some(Fitted { path, .. })) = (question.exact, fitted.first()) {
        let fault = format!("{path} is solved as a fit, so no fraction is exact");
        return Err(crate::refusal(fault, format!("leave out --exact, or {as_phases}")));
    }
    let Some(Fitted { path, .. }) = steady.first() else { return Ok(()) };
    if question.by_state {
        let fault = format!("no phases have the spread of {path}, so it has no states to list");
        return Err(crate::refusal(fault, format!("leave out --by-state, or {as_phases}")));
    }
    if phase_counts(network.max_phases).len() < FEWEST_FITS {
        return Err(inaccurate(format!(
            "a max_phases of {} cannot reach the spread of {path}: raise it, or use --method simulation",
            network.max_phases
        )));
    }
    Ok(())
}

fn unsettled(steady: &[&Fitted], max_phases: u32) -> Error {
    inaccurate(format!(
        "{} is too steady for {max_phases} phases, and the value does not settle as they grow: \
         use --method simulation, or raise max_phases",
        steady[0].path
    ))
}

/// The outcome of a network's fit, and what other fits have shown of it.
struct Fit<'a> {
    network: &'a Network,
    outcome: Outcome,
    estimates: Vec<Estimate>,
    question: Question<'a>,
    on_chain: OnChain<'a>,
}

impl<'a> Fit<'a> {
    fn new(
        network: &'a Network,
        mut outcome: Outcome,
        question: Question<'a>,
        on_chain: OnChain<'a>,
    ) -> Self {
        let estimate = |(name, value)| Estimate {
            name,
            value,
            shift: 0.0,
            doubt: 0.0,
            failure: None,
            hangs_on_shape: false,
        };
        let estimates = outcome.measures.drain(..).map(estimate).collect();
        let question = Question { by_state: false, curves: false, ..question };
        Self { network, outcome, estimates, question, on_chain }
    }

    /// For each measure, what its logarithm gains in a `variant` of the network; and any curves.
    fn changes(&mut self, variant: &Network, curves: bool) -> Result<(Vec<f64>, Option<Curves>)> {
        if self.estimates.iter().all(|estimate| estimate.failure.is_some()) {
            return Ok((vec![0.0; self.estimates.len()], None));
        }
        let other = (self.on_chain)(variant, Question { curves, ..self.question }).map_err(|error| match error {
            Error::Unstable(_) => inaccurate(
                "a queue is so near the most that it can pass that the shapes of the times decide it: use --method simulation",
            ),
            error => error,
        })?;
        let values: HashMap<_, _> = other.measures.into_iter().collect();
        let failures: HashMap<_, _> = other.failures.into_iter().collect();
        let change = |estimate: &mut Estimate| {
            if let Some(failure) = failures.get(&estimate.name) {
                estimate.fail(failure.clone());
            }
            values.get(&estimate.name).map_or(f64::INFINITY, |to| log_ratio(to, &estimate.value))
        };
        Ok((self.estimates.iter_mut().map(change).collect(), other.curves))
    }

    /// The network with so many phases for each of some times.
    fn with_phases(&self, times: &[&Fitted], phases: u32) -> Network {
        let scv = Rational::ONE / Rational::from(phases);
        times.iter().fold(self.network.clone(), |network, fitted| {
            network
                .with_time(fitted.index, &Time::of_moments(fitted.time.mean.clone(), scv.clone()))
        })
    }

    /// Fails the measures that no number of phases can give.
    fn rule_out_clockwork(&mut self, usual: &[Measure]) {
        let clockwork = Clockwork::of(self.network);
        let measures = self.question.measures.iter().chain(usual);
        let queries: HashMap<_, _> = measures.map(|it| (&it.name, &it.query)).collect();
        for estimate in &mut self.estimates {
            // The one query whose results have other names is that of each type of deadlock.
            let query = queries.get(&estimate.name).copied().unwrap_or(&Query::EachDeadlockType);
            if let Some(fault) = clockwork.obstacle(query) {
                estimate.fail(inaccurate(format!("{fault}: use --method simulation")));
            }
        }
    }

    /// Takes the `steady` times together to the mean of their spreads, and then each to its own.
    fn extrapolate(&mut self, steady: &[&Fitted]) -> Result<()> {
        let counts = phase_counts(self.network.max_phases);
        let spreads: Vec<f64> = counts.iter().map(|&count| 1.0 / f64::from(count)).collect();
        let target =
            steady.iter().map(|it| to_f64(&it.time.scv)).sum::<f64>() / steady.len() as f64;
        let mut changes = vec![vec![0.0; self.estimates.len()]];
        for &count in &counts[1..] {
            let wants_curves = count == counts[1] && self.outcome.curves.is_some();
            let (more, coarser) = self.changes(&self.with_phases(steady, count), wants_curves)?;
            changes.push(more);
            if wants_curves {
                let reach = (spreads[0] - target) / (spreads[1] - spreads[0]);
                let both = self.outcome.curves.take().zip(coarser);
                self.outcome.curves = both.map(|(fine, coarse)| fine.beyond(&coarse, reach));
            }
        }
        for (place, estimate) in self.estimates.iter_mut().enumerate() {
            let logs: Vec<f64> = changes.iter().map(|changes| changes[place]).collect();
            (estimate.shift, estimate.doubt) = extrapolated(&spreads, &logs, target);
        }
        if steady.iter().any(|fitted| fitted.time.scv != steady[0].time.scv) {
            for &fitted in steady {
                let reach = (to_f64(&fitted.time.scv) - target) / (spreads[1] - spreads[0]);
                let (changes, _) = self.changes(&self.with_phases(&[fitted], counts[1]), false)?;
                for (estimate, change) in self.estimates.iter_mut().zip(changes) {
                    // The slope is that at the fit's spread, so all of the step is in doubt.
                    estimate.shift += reach * change;
                    estimate.doubt += (reach * change).abs();
                }
            }
        }
        for estimate in
            self.estimates.iter_mut().filter(|it| !(0.0..=WIDEST_DOUBT).contains(&it.doubt))
        {
            estimate.fail(unsettled(steady, self.network.max_phases));
        }
        self.outcome.relative_error = self.outcome.relative_error.map(|it| it * AMPLIFICATION);
        Ok(())
    }

    /// Adds what the shape of one time may do to each measure, taken so many times.
    fn probe(&mut self, fitted: &Fitted, margin: f64) -> Result<()> {
        let mut doubts = vec![0.0f64; self.estimates.len()];
        for (time, weight) in probes(fitted.time, self.network.max_phases) {
            let variant = self.network.clone().with_time(fitted.index, &time);
            for (doubt, change) in doubts.iter_mut().zip(self.changes(&variant, false)?.0) {
                *doubt = doubt.max(margin * weight * change.abs());
            }
        }
        for (estimate, doubt) in self.estimates.iter_mut().zip(doubts) {
            estimate.doubt += doubt * (1.0 + CURVATURE * doubt);
            if estimate.failure.is_none() && !(0.0..=MAGNITUDE_DOUBT).contains(&estimate.doubt) {
                estimate.hangs_on_shape = true;
                estimate.fail(inaccurate(format!(
                    "the shape of {} could change it tenfold, and a fit has only its mean and spread: \
                     use --method simulation",
                    fitted.path
                )));
            }
        }
        Ok(())
    }

    /// Widens the doubt of the tails and percentiles of stays, since a time is `bounded`.
    fn widen_stays(&mut self, bounded: &Fitted) {
        let is_of_stay = |name: &String| {
            let mut measures =
                self.question.measures.iter().filter(|measure| measure.name == *name);
            measures.any(|it| {
                matches!(it.query, Query::Distribution(Variate::Stay(_) | Variate::Sojourn(_), _))
            })
        };
        for estimate in self.estimates.iter_mut().filter(|estimate| is_of_stay(&estimate.name)) {
            estimate.doubt *= AT_CORNERS;
            if estimate.doubt > WIDEST_DOUBT {
                estimate.fail(inaccurate(format!(
                    "{} has a longest value, which phases blur too much for that stay: use --method simulation",
                    bounded.path
                )));
            }
        }
    }

    /// A long-run measure that nobody asked for is left out if it is a node's and fails, or hangs on a shape.
    fn into_outcome(self, fitted: Vec<String>, usual: &[Measure]) -> Outcome {
        let mut outcome = Outcome { fitted, ..self.outcome };
        let of_solver = outcome.relative_error.unwrap_or(0.0);
        let is_of_a_node =
            |measure: &&Measure| measure.query.metric().and_then(NodeMetric::of).is_some();
        let unasked = usual.iter().filter(|_| self.question.measures.is_empty());
        let of_nodes: HashMap<&String, bool> =
            unasked.map(|measure| (&measure.name, is_of_a_node(&measure))).collect();
        let mut left_out = Vec::new();
        for Estimate { name, value, shift, doubt, failure, hangs_on_shape } in self.estimates {
            let is_optional = of_nodes.get(&name).is_some_and(|&of_node| of_node || hangs_on_shape);
            match failure {
                Some(_) if is_optional => left_out.push(name),
                Some(failure) => outcome.failures.push((name, failure)),
                None => {
                    let scaled = value.to_wide().map(|number| number * Wide::from(shift.exp()));
                    let is_rounded = scaled.is_some_and(|number| number != Wide::default());
                    let error = doubt.exp_m1() + if is_rounded { of_solver } else { 0.0 };
                    outcome.fit_errors.insert(name.clone(), error);
                    outcome.measures.push((name, scaled.map_or(value, Value::from)));
                }
            }
        }
        if !left_out.is_empty() {
            outcome.warnings.push(Warning::BeyondPhases(left_out));
        }
        outcome
    }
}

impl Estimate {
    /// The first reason is the one that is told.
    fn fail(&mut self, failure: Error) {
        self.failure.get_or_insert(failure);
    }
}

/// It is 0 for equal values, and infinite if only one of them is 0 or infinite.
fn log_ratio(value: &Value, base: &Value) -> f64 {
    let is_positive = |number: &Wide| *number > Wide::default();
    match (value.to_wide().filter(is_positive), base.to_wide().filter(is_positive)) {
        (Some(value), Some(base)) => (value / base).log10() * std::f64::consts::LN_10,
        _ if value == base => 0.0,
        _ => f64::INFINITY,
    }
}
