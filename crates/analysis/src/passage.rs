//! The measures of a time to absorption, which models and bare chains share.

use knotq_markov::{Absorption, Answer, Distribution, Scalar, Wide};
use knotq_model::{Passage, Query};

use crate::outcome::Outcome;
use crate::{Curves, Result, Value};

/// Points on a drawn distribution, and the share of it that they span.
const CURVE_POINTS: u32 = 200;
const CURVE_SHARE: f64 = 0.995;

impl Outcome {
    /// Adds a measure of a passage's time.
    pub fn push_passage<T: Scalar>(
        &mut self,
        name: &str,
        wanted: &Passage,
        passage: &mut Absorption<T>,
    ) -> Result<()> {
        match wanted {
            Passage::Mean => self.push(name, &passage.mean()?),
            Passage::Variance => self.push(name, &passage.variance()?),
            Passage::Cdf(time) => self.push(name, &passage.cdf(time.clone())?),
            Passage::Quantile(chance) => self.push(name, &passage.quantile(chance.clone())?),
        }
        self.note(passage.method());
        Ok(())
    }

    /// Adds a measure of a deadlock that cannot happen.
    pub(crate) fn push_impossible<T: Scalar>(&mut self, name: &str, measure: &Query) {
        match measure {
            Query::FirstDeadlock(None) => {}
            Query::FirstDeadlock(_) | Query::Passage(Passage::Cdf(_)) => {
                self.push(name, &Answer::new(T::zero(), 0.0))
            }
            _ => self.push(name, &Answer::<T>::infinite()),
        }
    }

    /// The column of the mean time from each state, unless it fails.
    ///
    /// # Errors
    /// If the work is interrupted.
    pub fn mean_column<T: Scalar>(
        &mut self,
        event: &str,
        passage: &mut Absorption<T>,
    ) -> Result<Option<(String, Vec<Value>)>> {
        let [name, ..] = Passage::names(event);
        self.attempt(&format!("by_state.{name}"), |outcome| {
            let means = passage.mean_by_state()?;
            outcome.note(passage.method());
            Ok((name.clone(), means.iter().map(|mean| outcome.admit(mean)).collect()))
        })
    }

    /// The column of each state's long-run probability, unless that failed.
    ///
    /// # Errors
    /// If the work was interrupted.
    pub fn probability_column<T: Scalar>(
        &mut self,
        long_run: Result<&Distribution<T>>,
    ) -> Result<Option<(String, Vec<Value>)>> {
        self.attempt("by_state.probability", |outcome| {
            let long_run = long_run?;
            outcome.note(Some(long_run.method()));
            outcome.admit(&Answer::new(T::zero(), long_run.relative_error()));
            Ok(("probability".to_owned(), long_run.probabilities().iter().map(Value::of).collect()))
        })
    }
}

impl Curves {
    /// The distribution function of the time to an `event`, over nearly all of its rise.
    #[doc(hidden)]
    pub fn of_passage<T: Scalar>(event: &str, passage: &mut Absorption<T>) -> Result<Curves> {
        let ever = passage
            .probability(passage.ends().collect::<Vec<_>>())?
            .finite()
            .map_or(Wide::default(), Scalar::to_wide);
        let end = if ever > Wide::default() {
            passage.quantile(ever * Wide::from(CURVE_SHARE))?
        } else {
            Answer::infinite()
        };
        let end = end.finite().copied().filter(|&end| end > Wide::default()).unwrap_or(1.0.into());
        let point = |step: u32| {
            let time = end * Wide::from(f64::from(step) / f64::from(CURVE_POINTS));
            Ok((time, Value::from(&passage.cdf(time)?)))
        };
        let points = (0..=CURVE_POINTS).map(point).collect::<Result<_>>()?;
        Ok(Self::of_time(event, vec![("exact".into(), points)]))
    }
}
