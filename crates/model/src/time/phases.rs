//! Phase-type distributions: the time until a small chain ends.

use crate::number::square_root;
use crate::{Number, to_f64, total};

/// A chain of phases. Every number is 0 or more.
#[derive(Clone, Debug, PartialEq)]
pub struct Phases {
    /// The chance of starting in each.
    pub initial: Vec<Number>,
    /// From each, the others that it moves to, with their rates, which are above 0.
    pub steps: Vec<Vec<(usize, Number)>>,
    /// The rate of ending from each.
    pub ends: Vec<Number>,
    /// Whether the rates stand for irrational ones. They have more digits than any solver keeps.
    pub is_rounded: bool,
}

impl Phases {
    /// The two-moment form (Tijms, "A First Course in Stochastic Models", appendix B).
    pub(super) fn of_moments(mean: &Number, scv: &Number) -> Self {
        let two = Number::from(2u8);
        if scv.is_one() {
            return Self::in_series(Vec::new(), Number::ONE / mean);
        }
        if *scv > Number::ONE {
            let (rate, onward) = (&two / mean, Number::ONE / (&two * scv));
            let first = [&rate * &onward, rate * (Number::ONE - onward)];
            return Self::in_series(vec![first], Number::ONE / (mean * scv));
        }
        // With k phases and d = 1 + c − kc, the last is skipped with the chance (kc − √(kd))/(1 + c).
        // That and its complement are rearranged so that the rounded root is only ever added.
        let count = Number::from((Number::ONE / scv).ceil());
        let reach = &count * scv;
        let slack = Number::ONE + scv - &reach;
        let (root, is_rounded) = square_root(&(&count * &slack));
        let skipped = &count * (&reach - Number::ONE) / (&reach + &root);
        let taken = (slack + root) / (Number::ONE + scv);
        let rate = (&count - Number::ONE + &taken) / mean;
        let mut earlier = vec![[rate.clone(), Number::ZERO]; to_f64(&count) as usize - 2];
        earlier.push([&rate * taken, &rate * skipped]);
        Self { is_rounded, ..Self::in_series(earlier, rate) }
    }

    /// Phases in a row: the `earlier` by their rates of going on and of ending, and then a last one.
    fn in_series(earlier: Vec<[Number; 2]>, last: Number) -> Self {
        let (mut steps, mut ends) = (Vec::new(), Vec::new());
        for (phase, [onward, end]) in earlier.into_iter().enumerate() {
            steps.push(vec![(phase + 1, onward)]);
            ends.push(end);
        }
        steps.push(Vec::new());
        ends.push(last);
        Self { initial: start_in_first(ends.len()), steps, ends, is_rounded: false }
    }

    /// The rate at which a phase is left.
    pub fn leaving(&self, phase: usize) -> Number {
        self.steps[phase].iter().fold(self.ends[phase].clone(), |sum, (_, rate)| sum + rate)
    }

    /// The same distribution, from a chain that always starts in its first phase.
    ///
    /// With α the start and S the generator, a fresh phase that moves by the rates α(ΛI + S), and ends
    /// at what those leave of Λ, changes nothing. The least Λ that keeps them all from being
    /// negative sets one to 0, which may leave a phase out.
    pub(super) fn with_one_start(&self) -> Self {
        let count = self.ends.len();
        let starts: Vec<usize> = (0..count).filter(|&at| !self.initial[at].is_zero()).collect();
        if let [only] = starts[..] {
            return self.reached_from(only);
        }
        let (mut drift, mut end) = (vec![Number::ZERO; count], Number::ZERO);
        for &from in &starts {
            let chance = &self.initial[from];
            drift[from] -= chance * self.leaving(from);
            end += chance * &self.ends[from];
            for (to, rate) in &self.steps[from] {
                drift[*to] += chance * rate;
            }
        }
        let mut pace =
            starts.iter().map(|&at| -&drift[at] / &self.initial[at]).max().unwrap_or_default();
        if pace <= Number::ZERO {
            pace = self.leaving(starts[0]);
        }
        let rates =
            drift.into_iter().zip(&self.initial).map(|(drift, chance)| drift + chance * &pace);
        let mut extended = self.clone();
        extended.steps.push(rates.enumerate().filter(|(_, rate)| !rate.is_zero()).collect());
        extended.ends.push(end);
        extended.reached_from(count)
    }

    /// The phases that one leads to, numbered as they are met.
    fn reached_from(&self, first: usize) -> Self {
        let (mut order, mut steps) = (vec![first], Vec::new());
        while let Some(&phase) = order.get(steps.len()) {
            let mut renumbered = Vec::new();
            for (to, rate) in &self.steps[phase] {
                let number = order.iter().position(|known| known == to).unwrap_or(order.len());
                if number == order.len() {
                    order.push(*to);
                }
                renumbered.push((number, rate.clone()));
            }
            steps.push(renumbered);
        }
        let ends = order.iter().map(|&phase| self.ends[phase].clone()).collect();
        Self { initial: start_in_first(order.len()), steps, ends, is_rounded: self.is_rounded }
    }

    /// The mean and the mean square of the time, or else a phase from which it may never end.
    pub(super) fn moments(&self) -> Result<[Number; 2], usize> {
        let means = self.accrued(vec![Number::ONE; self.ends.len()])?;
        let half_squares = self.accrued(means.clone())?;
        let from_start = |values: &[Number]| {
            total(values.iter().zip(&self.initial).map(|(value, chance)| value * chance))
        };
        Ok([from_start(&means), from_start(&half_squares) * Number::from(2u8)])
    }

    /// What some rates of cost add up to from each phase, by Gauss–Jordan elimination.
    fn accrued(&self, costs: Vec<Number>) -> Result<Vec<Number>, usize> {
        let count = costs.len();
        let mut rows = Vec::new();
        for (phase, cost) in costs.into_iter().enumerate() {
            let mut row = vec![Number::ZERO; count];
            row[phase] = self.leaving(phase);
            self.steps[phase].iter().for_each(|(to, rate)| row[*to] = -rate);
            row.push(cost);
            rows.push(row);
        }
        for phase in 0..count {
            let pivot = std::mem::take(&mut rows[phase]);
            if pivot[phase].is_zero() {
                return Err(phase);
            }
            for row in
                rows.iter_mut().filter(|row| row.get(phase).is_some_and(|entry| !entry.is_zero()))
            {
                let factor = &row[phase] / &pivot[phase];
                for (entry, known) in
                    row.iter_mut().zip(&pivot).filter(|(_, known)| !known.is_zero())
                {
                    *entry -= &factor * known;
                }
            }
            rows[phase] = pivot;
        }
        Ok(rows.iter().enumerate().map(|(phase, row)| &row[count] / &row[phase]).collect())
    }
}

fn start_in_first(count: usize) -> Vec<Number> {
    (0..count).map(|phase| Number::from(u8::from(phase == 0))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse_number;

    fn number(text: &str) -> Number {
        parse_number(text).unwrap()
    }

    #[test]
    fn the_two_moment_form_has_its_moments_to_forty_digits() {
        let near_joins = ["0.5000000000000000000001", "0.4999999999999999999999", "0.999999999999"];
        for text in ["1", "4.2", "1e9", "0.36", "1/3", "0.011"].into_iter().chain(near_joins) {
            let (mean, scv) = (number("7"), number(text));
            let [first, second] = Phases::of_moments(&mean, &scv).moments().unwrap();
            let found = &second / (&first * &first) - Number::ONE;
            for error in [first / mean - Number::ONE, found / scv - Number::ONE] {
                assert!(to_f64(&error).abs() < 1e-40, "{text}");
            }
        }
    }

    #[test]
    fn only_an_irrational_root_is_rounded() {
        let is_rounded = |scv| Phases::of_moments(&Number::ONE, &number(scv)).is_rounded;
        assert_eq!(["1/4", "3", "7/8", "0.36"].map(is_rounded), [false, false, false, true]);
    }

    #[test]
    fn a_mixture_of_two_starts_in_one_phase_and_needs_no_third() {
        let mixture = Phases {
            initial: vec![number("0.3"), number("0.7")],
            steps: vec![Vec::new(); 2],
            ends: vec![number("1"), number("5")],
            is_rounded: false,
        };
        let single = mixture.with_one_start();
        assert_eq!(single.initial, [Number::ONE, Number::ZERO]);
        assert_eq!(single.moments(), mixture.moments());
    }
}
