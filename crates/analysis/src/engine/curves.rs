//! The distribution behind the measures, to be drawn.

use knotq_markov::{Scalar, Wide};
use knotq_model::{Measure, Passage, Query};

use super::Engine;
use crate::curves::POINTS;
use crate::{Curves, Result, Value};

impl<T: Scalar> Engine<'_, T> {
    /// The time of the passage if the first measure is of that, and else the waits that are
    /// measured, or the long run.
    pub(super) fn curves(&mut self, measures: &[Measure]) -> Result<Curves> {
        let system = self.system;
        if let Some(curves) = system.property_curves(measures, self.question.curve_times)? {
            return Ok(curves);
        }
        if measures.first().is_some_and(|measure| !measure.query.is_of_passage()) {
            if let Some(tails) = self.with_waits(|known, find| known.curves(measures, find))? {
                return Ok(tails);
            }
            return Ok(system.curves(&self.long_run()?.distribution));
        }
        let times = self.question.curve_times;
        let passage = self.passage()?;
        let mut points = Vec::new();
        for time in times.of(passage, latest_chance(measures), |_| POINTS)? {
            points.push((time, Value::from(&passage.cdf(time)?)));
        }
        Ok(Curves::of_time(system.event(), vec![("exact".into(), points)]))
    }
}

/// The latest time, if all measures are chances by a time.
fn latest_chance(measures: &[Measure]) -> Option<Wide> {
    let mut latest = Wide::default();
    for Measure { query, .. } in measures {
        let Query::Passage(Passage::Cdf(time)) = query else { return None };
        latest = latest.max(time.into());
    }
    Some(latest)
}
