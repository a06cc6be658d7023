//! Arithmetic on parameters and measures.

use std::ops::RangeInclusive;

use knotq_markov::Wide;

use super::amount::{Amount, Operator};
use super::space::{COORDINATE_ERROR, Space};
use crate::Row;

/// The sizes that the numbers of a linear form may have, besides 0. Products of these, and their sums over
/// any counts, neither overflow nor underflow.
const MODERATE: RangeInclusive<f64> = 1e-100..=1e100;

#[derive(Clone, Debug)]
pub(crate) enum Expression {
    /// A number, or a parameter that the search leaves alone.
    Constant(Amount),
    Coordinate(usize),
    /// A parameter that follows from these coordinates, as a mean time does from a rate.
    Dependent(String, Vec<usize>),
    Measure(String),
    /// Worked from left to right.
    Series(Box<Expression>, Vec<(Operator, Expression)>),
}

/// A constant, plus a multiple of each coordinate.
#[derive(Clone, Debug)]
pub(crate) struct Linear {
    pub constant: f64,
    pub slopes: Vec<f64>,
}

impl Expression {
    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let zero = Self::Constant(Amount::given(Some(Wide::default())));
        Self::Series(Box::new(zero), terms.into_iter().map(|term| (Operator::Plus, term)).collect())
    }

    /// Its value at a point, unless it has none there or needs a measure that the `row` lacks.
    pub fn value(&self, space: &Space, at: &[f64], row: Option<&Row>) -> Option<Amount> {
        match self {
            Self::Constant(amount) => Some(amount.clone()),
            Self::Coordinate(index) => {
                let error = if space.ranges[*index].is_count { 0.0 } else { COORDINATE_ERROR };
                Some(Amount::new(Wide::from(at[*index]).into(), error))
            }
            Self::Dependent(path, _) => {
                let parameters = space.model_at(at).ok()?.parameters_at(path).ok()?;
                Some(Amount::new(
                    Wide::from(parameters[0].value.as_ref()?).into(),
                    COORDINATE_ERROR,
                ))
            }
            Self::Measure(name) => {
                Some(Amount::new(row?.measure(name)?.clone(), row?.solver_error.unwrap_or(0.0)))
            }
            Self::Series(first, rest) => {
                let mut amount = first.value(space, at, row)?;
                for (operator, term) in rest {
                    amount = amount.combine(*operator, &term.value(space, at, row)?)?;
                }
                Some(amount)
            }
        }
    }

    /// Its numbers and names, in order.
    fn leaves(&self) -> Vec<&Self> {
        let Self::Series(first, rest) = self else { return vec![self] };
        let mut leaves = first.leaves();
        leaves.extend(rest.iter().flat_map(|(_, term)| term.leaves()));
        leaves
    }

    pub fn measures(&self) -> impl Iterator<Item = &String> {
        self.leaves()
            .into_iter()
            .filter_map(|leaf| if let Self::Measure(name) = leaf { Some(name) } else { None })
    }

    pub fn has_measures(&self) -> bool {
        self.measures().next().is_some()
    }

    /// Whether one of its parameters changes with a coordinate.
    pub fn mentions(&self, index: usize) -> bool {
        self.leaves().into_iter().any(|leaf| match leaf {
            Self::Coordinate(own) => *own == index,
            Self::Dependent(_, sources) => sources.contains(&index),
            Self::Constant(_) | Self::Measure(_) | Self::Series(..) => false,
        })
    }

    /// Its linear form in so many coordinates, if it has one that doubles can work with.
    pub fn linear(&self, dimensions: usize) -> Option<Linear> {
        let mut form = Linear { constant: 0.0, slopes: vec![0.0; dimensions] };
        match self {
            Self::Constant(amount) => {
                form.constant = amount.to_f64();
                if form.constant == 0.0 && amount.to_wide()? != Wide::default() {
                    return None;
                }
            }
            Self::Coordinate(index) => form.slopes[*index] = 1.0,
            Self::Dependent(..) | Self::Measure(_) => return None,
            Self::Series(first, rest) => {
                form = first.linear(dimensions)?;
                for (operator, term) in rest {
                    form = form.combine(*operator, term.linear(dimensions)?)?;
                    if !form.is_moderate() {
                        return None;
                    }
                }
            }
        }
        form.is_moderate().then_some(form)
    }
}

impl Linear {
    fn is_moderate(&self) -> bool {
        let fits = |number: &f64| *number == 0.0 || MODERATE.contains(&number.abs());
        fits(&self.constant) && self.slopes.iter().all(fits)
    }

    fn is_constant(&self) -> bool {
        self.slopes.iter().all(|&slope| slope == 0.0)
    }

    /// `None` if the outcome is not linear.
    pub fn combine(mut self, operator: Operator, other: Self) -> Option<Self> {
        let is_sum = matches!(operator, Operator::Plus | Operator::Minus);
        if !is_sum && !other.is_constant() {
            let commutes = operator == Operator::Times && self.is_constant();
            return if commutes { other.combine(operator, self) } else { None };
        }
        self.constant = operator.on_doubles(self.constant, other.constant);
        for (slope, &its) in self.slopes.iter_mut().zip(&other.slopes) {
            *slope = operator.on_doubles(*slope, if is_sum { its } else { other.constant });
        }
        Some(self)
    }

    pub fn negated(&self) -> Self {
        Self { constant: -self.constant, slopes: self.slopes.iter().map(|slope| -slope).collect() }
    }

    pub fn at(&self, at: &[f64]) -> f64 {
        self.constant + self.slopes.iter().zip(at).map(|(slope, value)| slope * value).sum::<f64>()
    }
}
