//! Solving the linear systems of a region, and which algorithm does it.

mod algorithm;
mod auto;
pub(crate) mod checker;
mod components;
pub(crate) mod direct;
mod exact;
mod iterative;

use std::any::Any;

use self::algorithm::{Algorithm, Side};
pub(crate) use self::algorithm::{Problem, Solved};
use self::auto::Auto;
use self::components::ByComponents;
use self::direct::{Direct, OrderingEffort};
use self::iterative::{Iterative, MAX_CYCLES};
use crate::error::cached;
use crate::{Method, Result, Scalar, Wide};

/// Solves a problem's systems. The first solve chooses the algorithm, and later ones share its work.
pub(crate) struct Solver<T: Scalar = Wide> {
    pub problem: Problem<T>,
    algorithm: Option<Box<dyn Algorithm<T>>>,
}

impl<T: Scalar> Solver<T> {
    pub fn new(problem: Problem<T>) -> Self {
        Self { problem, algorithm: None }
    }

    /// x·A = `source`: the mean time in each state before the region is left, starting from the
    /// distribution `source`.
    pub fn occupancy(&mut self, source: &[T]) -> Result<Solved<T>> {
        self.algorithm()?.solve(source, Side::Left)
    }

    /// A·x = `cost`: the mean cost from each state until the region is left, where `cost` accrues
    /// per unit of time.
    pub fn cost_to_go(&mut self, cost: &[T]) -> Result<Solved<T>> {
        self.algorithm()?.solve(cost, Side::Right)
    }

    /// The method in use, once it has been chosen.
    pub fn method(&self) -> Option<Method> {
        self.algorithm.as_ref().map(|algorithm| algorithm.method())
    }

    pub fn algorithm(&mut self) -> Result<&mut Box<dyn Algorithm<T>>> {
        // Numbers know nothing of algorithms, so their kind is told by their type.
        const SEALED: &str = "a scalar is a wide number or a fraction";
        let problem: &dyn Any = &self.problem;
        cached(&mut self.algorithm, || {
            let algorithm: Box<dyn Any> = match problem.downcast_ref() {
                Some(in_fractions) => Box::new(exact::lifting(in_fractions)?),
                None => Box::new(in_floating_point(problem.downcast_ref().expect(SEALED))?),
            };
            Ok(*algorithm.downcast().expect(SEALED))
        })
    }
}

fn in_floating_point(problem: &Problem) -> Result<Box<dyn Algorithm>> {
    Ok(match problem.settings.method {
        Method::Auto => match ByComponents::new(problem)? {
            Some(components) => Box::new(components),
            None => Box::new(Auto::new(problem.clone())?),
        },
        Method::Direct => Box::new(Direct::new(problem, OrderingEffort::Thorough)?),
        Method::Iterative => Box::new(Iterative::new(problem.clone(), MAX_CYCLES)?),
    })
}
