//! The passage behind a property, as a curve of its probability against time.

use knotq_markov::Wide;
use knotq_model::{Measure, Query};
use knotq_prism::{Earning, Operation, Path, Program, Property, Span, Term};

use super::checker::{Checker, placed};
use crate::curves::{POINTS, Points};
use crate::operations::{Number, Stops};
use crate::{CurveTimes, Curves, Result};

/// A passage that begins at time 0.
pub(super) struct Drawing {
    name: String,
    span: Span,
    /// The states that it goes through, and those that it ends in.
    sides: [Term; 2],
    end: Option<Wide>,
    /// Whether the curve is the chance that it has not ended so.
    is_opposite: bool,
}

/// The passage of each property that is its probability. If none is, the first within any property.
pub(super) fn drawings(program: &Program, measures: &[Measure]) -> Vec<Drawing> {
    let (mut whole, mut within) = (Vec::new(), Vec::new());
    for Measure { name, query, .. } in measures {
        let Query::Property(index) = query else { continue };
        let Ok(Property { term, span, .. }) = program.property(*index) else { continue };
        if let Term::Operation(operation) = &term
            && matches!(**operation, Operation::Chance(_))
        {
            whole.extend(Drawing::of(operation, name, &span));
        }
        for operation in term.operations() {
            within.extend(Drawing::of(operation, &format!("the path of {name}"), &span));
        }
    }
    within.truncate(1);
    if whole.is_empty() { within } else { whole }
}

impl Drawing {
    fn of(operation: &Operation, name: &str, span: &Span) -> Option<Self> {
        let (sides, end, is_opposite) = match operation {
            Operation::Chance(
                path @ (Path::Until(left, right, interval) | Path::NotUntil(left, right, interval)),
            ) if interval.lower.is_zero() => (
                [left.clone(), right.clone()],
                interval.upper.as_ref().map(Wide::from),
                matches!(path, Path::NotUntil(..)),
            ),
            Operation::Reward(_, Earning::Until(target)) => {
                ([Term::TRUE, target.clone()], None, false)
            }
            _ => return None,
        };
        Some(Self { name: name.to_owned(), span: span.clone(), sides, end, is_opposite })
    }
}

impl<T: Number> Checker<'_, T> {
    /// There are none unless some property has a passage, and there is one start.
    pub(super) fn curves(&self, measures: &[Measure], times: CurveTimes) -> Result<Option<Curves>> {
        if self.operations.start().single().is_none() {
            return Ok(None);
        }
        let mut series = Vec::new();
        for drawing in drawings(self.chain.program, measures) {
            let points =
                self.points(&drawing, times).map_err(|error| placed(error, &drawing.span))?;
            series.push((drawing.name, points));
        }
        let y_label = match &series[..] {
            [] => return Ok(None),
            [(name, _)] => format!("probability by then: {name}"),
            _ => "probability by then".into(),
        };
        Ok(Some(Curves::against_time(y_label, series)))
    }

    fn points(&self, drawing: &Drawing, times: CurveTimes) -> Result<Points> {
        let [left, right] = &drawing.sides;
        let stops = Stops::within(&self.flags(left)?, self.flags(right)?);
        let steps = |end: Wide| end.saturating_f64().clamp(1.0, POINTS.into()) as u32;
        let count = |end: Wide| if self.is_discrete() { steps(end) } else { POINTS };
        self.operations.with_passage(&stops, |passage| {
            times.points(passage, drawing.is_opposite, drawing.end, count)
        })
    }
}
