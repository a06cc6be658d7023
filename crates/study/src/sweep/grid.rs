//! The points of a sweep.

use std::fmt::Display;
use std::ops::Range;

use knotq_core::{Error, ErrorKind, Model, Result};
use knotq_model::{count_values, limits, parse_values};

use crate::points::{Point, check_paths};

/// The points of a [`sweep`](crate::sweep): every combination of the values of some parameters.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
#[must_use]
pub struct Grid {
    axes: Vec<(String, String)>,
    shard: Option<(usize, usize)>,
    pub(crate) simulates: bool,
    pub(crate) is_partial: bool,
}

impl Grid {
    /// A grid with no parameters yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Varies a parameter over `a,b,c`, `start:stop` or `start:stop:step`, stop included. The first
    /// parameter changes slowest.
    pub fn vary(mut self, path: impl Into<String>, values: impl Into<String>) -> Self {
        self.axes.push((path.into(), values.into()));
        self
    }

    /// Varies a parameter over a list of numbers.
    pub fn vary_over(
        self,
        path: impl Into<String>,
        values: impl IntoIterator<Item = impl Display>,
    ) -> Self {
        self.vary(path, Vec::from_iter(values.into_iter().map(|it| it.to_string())).join(","))
    }

    /// Keeps only part `index`, from 1, of `count` consecutive parts. All have the same columns.
    pub fn shard(self, index: usize, count: usize) -> Self {
        Self { shard: Some((index, count)), ..self }
    }

    /// Whether each point is also simulated.
    pub fn simulate(self, simulates: bool) -> Self {
        Self { simulates, ..self }
    }

    /// Whether a sweep that is [cancelled](ErrorKind::Cancelled) gives the rows that it has finished, in place
    /// of the error. [`Sweep::unfinished`](crate::Sweep::unfinished) counts the others.
    pub fn partial(self, is_partial: bool) -> Self {
        Self { is_partial, ..self }
    }

    /// The number of points in all parts together.
    pub(crate) fn point_count(&self) -> f64 {
        self.axes.iter().map(|(_, values)| count_values(values)).product()
    }

    pub(crate) fn resolve(&self, model: &Model) -> Result<Axes> {
        let points = self.point_count();
        if points > limits::POINTS as f64 {
            let fault =
                format!("the grid has {points:.3e} points, and the limit is {}", limits::POINTS);
            return Err(Error::new(ErrorKind::TooLarge, fault)
                .with_help("take larger steps, or fewer parameters"));
        }
        if self.axes.is_empty() {
            return Err(Error::input("a sweep needs a parameter to vary"));
        }
        let are_counts =
            check_paths(model, &Vec::from_iter(self.axes.iter().map(|(path, _)| path)))?;
        let listed = |(path, text): &(String, String)| {
            Ok((path.clone(), parse_values(text).map_err(|error| Error::from(error).about(path))?))
        };
        let values = self.axes.iter().map(listed).collect::<Result<_>>()?;
        let (index, parts) = self.shard.unwrap_or((1, 1));
        if !(1..=parts).contains(&index) {
            return Err(Error::input(format!("there is no shard {index} of {parts}"))
                .with_help("shards count from 1"));
        }
        let boundary = |part: usize| (points as u128 * part as u128 / parts as u128) as usize;
        let range = boundary(index - 1)..boundary(index);
        Ok(Axes { values, are_counts, range })
    }
}

/// A grid with its values listed.
pub(crate) struct Axes {
    pub values: Vec<(String, Vec<String>)>,
    are_counts: Vec<bool>,
    /// The points of this shard.
    pub range: Range<usize>,
}

impl Axes {
    /// A point's place on an axis.
    fn place(&self, index: usize, axis: usize) -> usize {
        let faster: usize = self.values[axis + 1..].iter().map(|(_, later)| later.len()).product();
        index / faster % self.values[axis].1.len()
    }

    pub fn point(&self, index: usize) -> Point {
        let axes = self.values.iter().enumerate();
        axes.map(|(axis, (path, all))| (path.clone(), all[self.place(index, axis)].clone()))
            .collect()
    }

    /// A number that points share if they have the same counts, and so the same chain.
    pub fn chain(&self, index: usize) -> usize {
        let counts = (0..self.values.len()).filter(|&axis| self.are_counts[axis]);
        counts.fold(0, |chain, axis| chain * self.values[axis].1.len() + self.place(index, axis))
    }
}
