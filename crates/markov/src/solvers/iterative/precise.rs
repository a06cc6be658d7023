//! Vectors with twice a double's digits, in as little memory as that takes.

use rayon::prelude::*;

use crate::numbers::two_sum;
use crate::{Total, Wide};

/// Entries that are worth a task, where each takes a compensated sum.
const CHANGES_PER_TASK: usize = 1 << 13;

/// Positive numbers.
pub(super) struct Precise(Vec<Number>);

/// The product of a rounded wide number and 1 + a tiny excess.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub(super) struct Number {
    mantissa: f64,
    excess: f64,
    steps: i32,
}

impl Number {
    /// An exponent of over 1e11 digits would be spoilt, and the checker would refuse the result.
    fn new(rounded: Wide, excess: f64) -> Self {
        let (mantissa, steps) = rounded.to_parts();
        Self { mantissa, excess, steps: steps as i32 }
    }

    #[inline(always)]
    pub fn rounded(self) -> Wide {
        Wide::from_parts((self.mantissa, self.steps.into()))
    }

    #[inline(always)]
    pub fn negated(self) -> Self {
        Self { mantissa: -self.mantissa, ..self }
    }

    #[inline(always)]
    pub fn total(self) -> Total<Wide> {
        Total::from_parts(self.rounded(), self.rounded() * self.excess.into())
    }
}

impl Precise {
    pub fn new(rounded: impl Iterator<Item = Wide>) -> Self {
        Self(rounded.map(|rounded| Number::new(rounded, 0.0)).collect())
    }

    #[inline(always)]
    pub fn get(&self, state: usize) -> Number {
        self.0[state]
    }

    pub fn into_rounded(self) -> impl Iterator<Item = Wide> {
        self.0.into_iter().map(Number::rounded)
    }

    /// Multiplies each by 1 + its change.
    pub fn change(&mut self, changes: &[f64]) {
        let pairs = self.0.par_iter_mut().zip(changes).with_min_len(CHANGES_PER_TASK);
        pairs.for_each(|(number, &change)| {
            let mut sum = number.total();
            sum.add(number.rounded() * Wide::from(change));
            *number = Number::new(sum.value(), (sum.remainder() / sum.value()).saturating_f64());
        });
    }
}

/// The witness over the values: for each state, about the mean number of moves since the reference.
/// It is empty while all are 0, and only a second addition needs the low parts.
#[derive(Default)]
pub(super) struct Heights {
    high: Vec<f64>,
    low: Vec<f64>,
}

impl Heights {
    pub fn is_empty(&self) -> bool {
        self.high.is_empty()
    }

    #[inline(always)]
    fn parts(&self, state: usize) -> [f64; 2] {
        [&self.high, &self.low].map(|parts| parts.get(state).copied().unwrap_or(0.0))
    }

    #[inline(always)]
    pub fn get(&self, state: usize) -> Total<Wide> {
        let [high, low] = self.parts(state);
        Total::from_parts(high.into(), low.into())
    }

    /// The height of `a` above `b`.
    #[inline(always)]
    pub fn difference(&self, a: usize, b: usize) -> f64 {
        let (a, b) = (self.parts(a), self.parts(b));
        (a[0] - b[0]) + (a[1] - b[1])
    }

    pub fn largest(&self) -> f64 {
        self.high.iter().copied().fold(1.0, f64::max)
    }

    pub fn add(&mut self, changes: Vec<f64>) {
        if self.is_empty() {
            self.high = changes;
            return;
        }
        self.low.resize(self.high.len(), 0.0);
        for (state, change) in changes.into_iter().enumerate() {
            let mut sum = self.get(state);
            sum.add(change.into());
            self.high[state] = sum.value().saturating_f64();
            self.low[state] = sum.remainder().saturating_f64();
        }
    }
}

/// A sum of flows of either sign, as a pair of doubles at the scale of one state. That takes a
/// quarter of the time of wide numbers.
pub(super) struct Balance {
    high: f64,
    low: f64,
    steps: i64,
}

impl Balance {
    #[inline(always)]
    pub fn near(flow: Wide) -> Self {
        Self { high: 0.0, low: 0.0, steps: flow.to_parts().1 }
    }

    /// Adds value·rate.
    #[inline(always)]
    pub fn add(&mut self, value: Number, rate: Total<Wide>) {
        let Number { mantissa: value, excess, steps: value_steps } = value;
        let (high, rate_steps) = rate.value().to_parts();
        let mut product = value * high;
        let mut rest = value.mul_add(high, -product) + product * excess;
        let (low, low_steps) = rate.remainder().to_parts();
        if low_steps == rate_steps {
            rest += value * low;
        } else {
            rest += product * (rate.remainder() / rate.value()).saturating_f64();
        }
        let steps = i64::from(value_steps) + rate_steps - self.steps;
        if steps != 0 {
            [product, rest] =
                [product, rest].map(|part| Wide::from_parts((part, steps)).saturating_f64());
        }
        let (sum, lost) = two_sum(self.high, product);
        (self.high, self.low) = (sum, self.low + (lost + rest));
    }

    /// The sum, at a scale of its own.
    #[inline(always)]
    pub fn value(&self) -> f64 {
        self.high + self.low
    }
}
