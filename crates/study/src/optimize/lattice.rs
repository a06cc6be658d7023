//! Listing the whole numbers that linear budgets leave, without passing through the others.

use knotq_core::Result;

use crate::search::{Aim, Linear, Range, Requirement};

/// A ceiling is raised by this share of its terms, so that rounding never cuts a point off. The
/// requirements themselves have the last word.
const LEEWAY: f64 = 1e-9;

struct Walk<'a> {
    ranges: &'a [Range],
    /// Each linear form that must not rise above 0; and for each coordinate, the least that the reals
    /// and the later whole numbers can add to the form.
    ceilings: Vec<(Linear, Vec<f64>)>,
    at: Vec<f64>,
    steps_left: usize,
    visit: &'a mut dyn FnMut(&[f64]) -> Result<()>,
}

/// Visits each point within a search's budgets and under some `further` ceilings, with its reals at their
/// lowest. Tells whether so many steps were enough.
pub(super) fn walk(
    aim: &Aim,
    further: &[Linear],
    steps: usize,
    mut visit: impl FnMut(&[f64]) -> Result<()>,
) -> Result<bool> {
    let ranges = &aim.space.ranges[..];
    let forms = aim.budgets().flat_map(Requirement::ceilings).chain(further.iter().cloned());
    let ceilings = forms.map(|form| with_least_to_come(form, ranges)).collect();
    Walk { ranges, ceilings, at: aim.space.lowest(), steps_left: steps, visit: &mut visit }
        .descend(0)
}

impl Walk<'_> {
    fn descend(&mut self, index: usize) -> Result<bool> {
        let next = (index..self.ranges.len()).find(|&index| self.ranges[index].is_count);
        let values = next.map_or(0..0, |index| self.values(index));
        if values.is_empty() {
            if self.steps_left == 0 {
                return Ok(false);
            }
            self.steps_left -= 1;
        }
        let Some(index) = next else { return (self.visit)(&self.at).map(|()| true) };
        for value in values {
            self.at[index] = value as f64;
            if !self.descend(index + 1)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The values of a coordinate that the earlier ones leave room for.
    fn values(&self, index: usize) -> std::ops::Range<u64> {
        let (mut low, mut high) = (self.ranges[index].low, self.ranges[index].high);
        for (form, least_to_come) in &self.ceilings {
            let earlier = (0..index).filter(|&other| self.ranges[other].is_count);
            let mut spent = form.constant + least_to_come[index];
            let mut size = form.constant.abs() + least_to_come[index].abs();
            for term in earlier.map(|other| form.slopes[other] * self.at[other]) {
                (spent, size) = (spent + term, size + term.abs());
            }
            let (room, slope) = (LEEWAY * size - spent, form.slopes[index]);
            if slope > 0.0 {
                high = high.min((room / slope).floor());
            } else if slope < 0.0 {
                low = low.max((room / slope).ceil());
            } else if room < 0.0 {
                return 0..0;
            }
        }
        if low <= high { low as u64..high as u64 + 1 } else { 0..0 }
    }
}

fn with_least_to_come(form: Linear, ranges: &[Range]) -> (Linear, Vec<f64>) {
    let least = |(slope, range): (&f64, &Range)| (slope * range.low).min(slope * range.high);
    let to_come = |index: usize| {
        let terms = form.slopes.iter().zip(ranges).enumerate();
        let open = terms.filter(|(other, (_, range))| *other > index || !range.is_count);
        open.map(|(_, term)| least(term)).sum()
    };
    let least_to_come = (0..ranges.len()).map(to_come).collect();
    (form, least_to_come)
}
