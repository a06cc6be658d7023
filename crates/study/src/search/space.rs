//! The ranges of a search. A point in them is a list of coordinates, one for each range.

use knotq_core::{Error, Model, ModelInternals, Result};
use knotq_formats::page::rounded;
use knotq_model::{Number, Parameter, format_number, parse_number, to_f64};

use crate::points::{Point, check_paths};

/// A real coordinate is solved at so many digits, and so is off by up to this much.
const DIGITS: usize = 12;
pub(crate) const COORDINATE_ERROR: f64 = 1e-11;

#[derive(Clone, Debug)]
pub(crate) struct Space {
    pub model: Model,
    pub ranges: Vec<Range>,
}

#[derive(Clone, Debug)]
pub(crate) struct Range {
    pub path: String,
    pub low: f64,
    pub high: f64,
    pub is_count: bool,
    /// The numbers that the path names.
    pub parameters: Vec<Parameter>,
    exact_ends: [Number; 2],
}

impl Space {
    /// From each path with the text of its two ends.
    pub fn new(model: &Model, ranges: &[(String, String, String)]) -> Result<Self> {
        check_paths(model, &Vec::from_iter(ranges.iter().map(|(path, ..)| path)))?;
        let ranges: Vec<Range> =
            ranges.iter().map(|range| Range::new(model, range)).collect::<Result<_>>()?;
        let mut space = Self { model: model.clone(), ranges };
        if model.is_unfilled() {
            // Only a chain knows its measures.
            let middle: Vec<f64> =
                space.ranges.iter().map(|range| range.low.midpoint(range.high)).collect();
            space.model = space.model_at(&middle).or_else(|_| space.model_at(&space.lowest()))?;
        }
        Ok(space)
    }

    pub fn lowest(&self) -> Vec<f64> {
        self.ranges.iter().map(|range| range.low).collect()
    }

    /// The sum of a point's whole numbers.
    pub fn total_count(&self, at: &[f64]) -> f64 {
        self.ranges.iter().zip(at).filter(|(range, _)| range.is_count).map(|(_, count)| count).sum()
    }

    pub fn point(&self, at: &[f64]) -> Point {
        self.ranges
            .iter()
            .zip(at)
            .map(|(range, &it)| (range.path.clone(), range.text(it)))
            .collect()
    }

    pub fn model_at(&self, at: &[f64]) -> Result<Model> {
        self.model.with_all(self.point(at))
    }

    /// The coordinates that take real numbers.
    pub fn reals(&self) -> Vec<usize> {
        (0..self.ranges.len()).filter(|&index| !self.ranges[index].is_count).collect()
    }
}

impl Range {
    fn new(model: &Model, (path, low, high): &(String, String, String)) -> Result<Self> {
        let parameters = model.parameters_at(path)?;
        let is_count = parameters[0].is_count;
        let read = |text: &str| parse_number(text).map_err(|error| Error::from(error).about(path));
        let exact_ends = [read(low)?, read(high)?];
        let fits = |end: &Number| match to_f64(end) {
            value if is_count => end.is_int() && (0.0..=1e9).contains(&value),
            value => value.abs() < 1e300,
        };
        if exact_ends[0] > exact_ends[1] || !exact_ends.iter().all(fits) {
            let kind = if is_count { "whole numbers from 0 to 1e9" } else { "numbers below 1e300" };
            return Err(Error::input(format!("{low}:{high} is not a range for {path}"))
                .with_help(format!("give two {kind}, the lower first")));
        }
        let [low, high] = exact_ends.each_ref().map(to_f64);
        if low == high && exact_ends[0] != exact_ends[1] {
            return Err(Error::input(format!("the range of {path} is too narrow to search"))
                .with_help("give ends that differ as doubles, or sweep a list of values"));
        }
        Ok(Self { path: path.clone(), low, high, is_count, parameters, exact_ends })
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    fn text(&self, value: f64) -> String {
        match &self.exact_ends {
            _ if self.is_count => (value as u64).to_string(),
            [low, _] if value <= self.low => format_number(low),
            [_, high] if value >= self.high => format_number(high),
            _ => rounded(value, DIGITS),
        }
    }
}
