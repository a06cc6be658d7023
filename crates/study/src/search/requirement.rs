//! What a point must meet to be admitted.

use std::cmp::Ordering;

use knotq_core::{Error, Result};

use super::amount::Operator;
use super::expression::{Expression, Linear};
use super::parse;
use super::space::Space;
use crate::Row;
use crate::spread::Spread;

/// Each sign, how the left side must compare with the right, and whether it may also equal it.
const SIGNS: [(&str, Ordering, bool); 6] = [
    ("<=", Ordering::Less, true),
    (">=", Ordering::Greater, true),
    ("<", Ordering::Less, false),
    (">", Ordering::Greater, false),
    ("==", Ordering::Equal, true),
    ("=", Ordering::Equal, true),
];
/// A requirement is tried at no more of its signs than this.
const MOST_SIGNS: usize = 20;

#[derive(Clone, Debug)]
pub(crate) struct Requirement {
    pub text: String,
    /// Whether it names no measure, and so is settled before anything is solved.
    pub is_budget: bool,
    /// The two sides: once, or once for each node.
    pairs: Vec<[Expression; 2]>,
    side: Ordering,
    or_equal: bool,
}

impl Requirement {
    pub(super) fn parse(text: &str, space: &Space) -> Result<Self> {
        // A name may hold these signs too, so the one counts that leaves two expressions.
        let mut places: Vec<usize> = text.rmatch_indices(['<', '>']).map(|(at, _)| at).collect();
        let follows_a_sign = |at: usize| text[..at].ends_with(['<', '>', '=', '!']);
        places.extend(text.rmatch_indices('=').map(|(at, _)| at).filter(|&at| !follows_a_sign(at)));
        let mut first_error = None;
        for at in places.into_iter().take(MOST_SIGNS) {
            match Self::with_sign_at(text, at, space) {
                Ok(requirement) => return Ok(requirement),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        Err(first_error.unwrap_or_else(|| malformed(text)))
    }

    fn with_sign_at(text: &str, at: usize, space: &Space) -> Result<Self> {
        let found = SIGNS.into_iter().find(|(sign, ..)| text[at..].starts_with(sign));
        let (sign, side, or_equal) = found.ok_or_else(|| malformed(text))?;
        let lefts = parse::each(&text[..at], space)?;
        let right_text = &text[at + sign.len()..];
        let rights = if lefts.len() > 1 {
            vec![parse::one(right_text, space)?]
        } else {
            parse::each(right_text, space)?
        };
        let mut pairs = Vec::new();
        for left in &lefts {
            pairs.extend(rights.iter().map(|right| [left.clone(), right.clone()]));
        }
        let is_budget = !pairs.iter().flatten().any(Expression::has_measures);
        Ok(Self { text: text.trim().to_owned(), is_budget, pairs, side, or_equal })
    }

    pub fn sides(&self) -> impl Iterator<Item = &Expression> {
        self.pairs.iter().flatten()
    }

    pub fn is_equation(&self) -> bool {
        self.side == Ordering::Equal
    }

    pub fn mentions(&self, coordinate: usize) -> bool {
        self.sides().any(|side| side.mentions(coordinate))
    }

    /// Two sides within their errors of each other count as equal.
    pub fn holds(&self, space: &Space, at: &[f64], row: Option<&Row>) -> bool {
        self.pairs.iter().all(|[left, right]| {
            let Some((left, right)) = left.value(space, at, row).zip(right.value(space, at, row))
            else {
                return false;
            };
            match left.compare_within_error(&right) {
                Ordering::Equal => self.or_equal,
                side => side == self.side,
            }
        })
    }

    /// Whether the errors of its sides leave open which is the greater.
    pub fn is_close(&self, space: &Space, at: &[f64], row: &Row) -> bool {
        self.pairs.iter().any(|sides| {
            let [left, right] = sides.each_ref().map(|side| side.value(space, at, Some(row)));
            left.zip(right).is_some_and(|(left, right)| left.compare_within_error(&right).is_eq())
        })
    }

    /// How much its tightest pair has to spare; below 0, how much it lacks. Measures are compared
    /// by their ratio, as they can span more decades than a double.
    pub fn spare(&self, space: &Space, at: &[f64], row: Option<&Row>) -> Option<f64> {
        let mut least = f64::INFINITY;
        for [left, right] in &self.pairs {
            let (left, right) = (left.value(space, at, row)?, right.value(space, at, row)?);
            let excess = match left.log_ratio(&right) {
                _ if left.compare(&right).is_eq() => 0.0,
                Some(ratio) if !self.is_budget => ratio,
                _ => left.to_f64() - right.to_f64(),
            };
            least = least.min(match self.side {
                Ordering::Greater => excess,
                Ordering::Less => -excess,
                Ordering::Equal => -excess.abs(),
            });
        }
        Some(least)
    }

    /// The chance that it holds for the true measures of a point that was simulated.
    pub fn chance(&self, space: &Space, at: &[f64], row: &Row) -> f64 {
        if self.is_budget {
            return self.holds(space, at, Some(row)).into();
        }
        let mut chance = 1.0;
        for sides in &self.pairs {
            let margin = |row: &Row| {
                let [left, right] = sides.each_ref().map(|side| side.value(space, at, Some(row)));
                let (left, right) = (left?.to_f64(), right?.to_f64());
                let excess = if left == right { 0.0 } else { left - right };
                Some(if self.side == Ordering::Greater { excess } else { -excess })
            };
            chance *= Spread::of(row, margin).map_or(0.0, |margin| margin.chance_above(0.0));
        }
        chance
    }

    /// The linear forms that it keeps from rising above 0.
    pub fn ceilings(&self, dimensions: usize) -> Vec<Linear> {
        let excess = |[left, right]: &[Expression; 2]| {
            left.linear(dimensions)?.combine(Operator::Minus, right.linear(dimensions)?)
        };
        let mut ceilings = Vec::new();
        for form in self.pairs.iter().filter_map(excess) {
            if self.side != Ordering::Less {
                ceilings.push(form.negated());
            }
            if self.side != Ordering::Greater {
                ceilings.push(form);
            }
        }
        ceilings
    }
}

fn malformed(text: &str) -> Error {
    Error::input(format!("`{text}` is not a requirement"))
        .with_help("write it like 'mean_time_to_deadlock>=8760', in quotes")
}
