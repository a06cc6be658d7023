//! The ring without its stored chain: by stepping, or by an approximation of its marginals.

use std::collections::BTreeMap;

use knotq_markov::{Enclosure, Rational, Settings};
use knotq_model::{Metric, Quantity, Query, Ring, RingMetric};

use super::metrics::Marginals;
use super::{fixed_point, implicit, symmetric};
use crate::operations::together_or_alone;
use crate::shortcut::Shortcut;
use crate::{Curves, Method, Outcome, Question, Result, Value, refusal, unless_interrupted};

pub(super) struct RingShortcut<'a> {
    ring: &'a Ring,
    /// The iterative method steps, and the others approximate.
    method: Method,
}

impl<'a> RingShortcut<'a> {
    /// There is none if the ring cannot be stepped.
    pub fn of(ring: &'a Ring, method: Method) -> Option<Self> {
        (method != Method::Iterative || implicit::applies(ring)).then_some(Self { ring, method })
    }

    fn approximate(&self, settings: &Settings) -> Result<Marginals> {
        let values = match (self.method == Method::Published, self.ring.is_symmetric()) {
            (false, true) => symmetric::corrected(self.ring).to_vec(),
            (false, false) => fixed_point::marginals(self.ring, settings)?,
            (true, true) => symmetric::published(self.ring).to_vec(),
            (true, false) => {
                let fault = "the published formula is for symmetric rings only";
                return Err(refusal(fault, "use --method fixed-point"));
            }
        };
        Ok(Marginals { values, relative_error: 0.0 })
    }

    fn curves(&self, long_run: &Marginals) -> Curves {
        let chance = |held: RingMetric| long_run.metric(self.ring, held.overall()).ok()?.middle();
        let chances =
            RingMetric::OCCUPANCIES.into_iter().filter_map(chance).map(Value::from).collect();
        Curves::of_lengths([("all nodes".to_owned(), chances)])
    }
}

impl Shortcut for RingShortcut<'_> {
    /// A metric at a time, or else in the long run.
    type Task = (Metric, Option<Rational>);

    fn accept(&self, query: &Query) -> Option<Self::Task> {
        match query {
            Query::LongRun(Quantity::Metric(metric)) => Some((*metric, None)),
            Query::At(Quantity::Metric(metric), time) if self.method == Method::Iterative => {
                Some((*metric, Some(time.clone())))
            }
            _ => None,
        }
    }

    fn solve(
        &self,
        tasks: Vec<Self::Task>,
        question: Question<'_>,
    ) -> Result<(Outcome, Vec<Result<Enclosure>>)> {
        let (mut outcome, settings) = (Outcome::new(None, self.method), question.settings);
        let (times, mut marginals) = (question.times(), BTreeMap::new());
        if self.method == Method::Iterative {
            let mut slot = implicit::Slot::new(self.ring, settings)?;
            outcome.states = Some(slot.state_count());
            let found = together_or_alone(&times, |times| slot.after(times, settings))?;
            marginals.extend(times.into_iter().map(Some).zip(found));
            if question.curves || tasks.iter().any(|(_, time)| time.is_none()) {
                marginals.insert(None, unless_interrupted(slot.long_run(settings))?);
            }
        } else {
            marginals.insert(None, Ok(self.approximate(settings)?));
        }
        let at = |time: &Option<Rational>| marginals[time].as_ref().map_err(Clone::clone);
        if question.curves {
            outcome.curves =
                outcome.attempt("curves", at(&None).map(|found| self.curves(found)))?;
        }
        Ok((
            outcome,
            tasks.iter().map(|(metric, time)| at(time)?.metric(self.ring, *metric)).collect(),
        ))
    }
}
