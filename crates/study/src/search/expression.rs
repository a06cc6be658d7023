//! Arithmetic on parameters and measures.

use std::cmp::Ordering;
use std::sync::Arc;

use knotq_core::ModelInternals;
use knotq_expr::{Arithmetic, Fault, Inputs, Operator, Term};
use knotq_markov::{Enclosure, Wide};
use knotq_model::Number;

use super::linear::Linear;
use super::space::{COORDINATE_ERROR, Space};
use crate::Row;

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub(super) term: Term,
    /// One for each slot of the term.
    pub(super) operands: Vec<Operand>,
    pub(super) space: Arc<Space>,
}

#[derive(Clone, Debug)]
pub(super) enum Operand {
    /// A number, or a parameter that the search leaves alone.
    Constant(Enclosure),
    Coordinate(usize),
    /// A parameter, and for each coordinate whether it follows from that, as a mean time does from a rate.
    Dependent(String, Vec<bool>),
    Measure(String),
    /// Of operands that are no sums.
    Sum(Vec<Operand>),
}

impl Expression {
    fn evaluate<N: Arithmetic>(&self, of: impl Fn(&Operand) -> Option<N>) -> Option<N> {
        let slot = |slot: usize| of(&self.operands[slot]).ok_or(Fault::Unknown);
        self.term.evaluate(&Inputs::default(), &slot).ok()
    }

    /// Its value at a point, unless it has none there or needs a measure that the `row` lacks.
    pub fn value(&self, at: &[f64], row: Option<&Row>) -> Option<Enclosure> {
        self.evaluate(|operand| operand.value(&self.space, at, row))
    }

    /// Its linear form in the coordinates, if it has one that doubles can work with.
    pub fn linear(&self) -> Option<Linear> {
        self.evaluate(|operand| operand.linear(self.space.ranges.len()))
    }

    /// Its numbers and names, in order.
    fn leaves(&self) -> impl Iterator<Item = &Operand> {
        self.operands.iter().flat_map(|operand| match operand {
            Operand::Sum(terms) => terms,
            leaf => std::slice::from_ref(leaf),
        })
    }

    pub fn measures(&self) -> impl Iterator<Item = &String> {
        self.leaves().filter_map(Operand::measure)
    }

    pub fn has_measures(&self) -> bool {
        self.measures().next().is_some()
    }

    /// Whether it is just one measure or one coordinate.
    pub fn is_a_name(&self) -> bool {
        use Operand::{Coordinate, Measure};
        matches!((&self.term, &*self.operands), (Term::Slot(_), [Measure(_) | Coordinate(_)]))
    }

    /// Whether one of its parameters changes with a coordinate.
    pub fn mentions(&self, index: usize) -> bool {
        self.leaves().any(|leaf| match leaf {
            Operand::Coordinate(own) => *own == index,
            Operand::Dependent(_, sources) => sources[index],
            Operand::Constant(_) | Operand::Measure(_) | Operand::Sum(_) => false,
        })
    }
}

impl Operand {
    /// A number of the model or of the command, where `None` is unlimited. It is rounded once, as a
    /// budget may be tested at millions of points.
    pub fn given(number: Option<&Number>) -> Self {
        Self::Constant(number.map_or(Enclosure::INFINITY, |it| Enclosure::from(it).rounded()))
    }

    pub fn measure(&self) -> Option<&String> {
        if let Self::Measure(name) = self { Some(name) } else { None }
    }

    fn value(&self, space: &Space, at: &[f64], row: Option<&Row>) -> Option<Enclosure> {
        let near = |value: Wide, error: f64| Enclosure::around(value, value * Wide::from(error));
        Some(match self {
            Self::Constant(number) => number.clone(),
            Self::Coordinate(index) => {
                let error = if space.ranges[*index].is_count { 0.0 } else { COORDINATE_ERROR };
                near(at[*index].into(), error)
            }
            Self::Dependent(path, _) => {
                let parameters = space.model_at(at).ok()?.parameters_at(path).ok()?;
                near(parameters[0].value.as_ref()?.into(), COORDINATE_ERROR)
            }
            Self::Measure(name) => {
                let (value, error) = (row?.measure(name)?, row?.solver_error.unwrap_or(0.0));
                let rounded = || value.to_wide().map_or(Enclosure::INFINITY, |it| near(it, error));
                value.exact().map_or_else(rounded, Enclosure::from)
            }
            Self::Sum(all) => all.iter().map(|it| it.value(space, at, row)).sum::<Option<_>>()?,
        })
    }

    fn linear(&self, dimensions: usize) -> Option<Linear> {
        let mut form = Linear { constant: 0.0, slopes: vec![0.0; dimensions] };
        match self {
            Self::Constant(number) => form.constant = number.middle()?.to_f64()?,
            Self::Coordinate(index) => form.slopes[*index] = 1.0,
            Self::Dependent(..) | Self::Measure(_) => return None,
            Self::Sum(terms) => {
                for term in terms {
                    form = form.apply(Operator::Plus, term.linear(dimensions)?).ok()?;
                }
            }
        }
        form.if_moderate()
    }
}

/// How one value seems to stand to another, even where their errors leave that open.
pub(crate) fn seeming_order(one: &Enclosure, other: &Enclosure) -> Ordering {
    one.compare(other).or(one.middle().partial_cmp(&other.middle())).unwrap_or(Ordering::Equal)
}
