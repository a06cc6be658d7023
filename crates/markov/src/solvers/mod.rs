//! Solving the linear systems of a region, and which solver does it.

mod auto;
pub(crate) mod checker;
mod components;
pub(crate) mod direct;
mod exact;
mod iterative;
pub(crate) mod solver;

use std::any::Any;
use std::sync::Arc;

use self::auto::Auto;
use self::components::ByComponents;
use self::direct::{Direct, OrderingEffort, Plan};
use self::iterative::{Iterative, MAX_CYCLES};
use self::solver::Solver;
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::{Method, Rational, Result, Scalar, Settings, Wide};

/// A solver for the region, whose moves refer to `rates`.
///
/// Numbers know nothing of solvers, so their kind is told by their type. There are only two.
pub(crate) fn solver_for<T: Scalar>(
    region: &Arc<Region>,
    rates: &Rates<T>,
    settings: &Settings,
) -> Result<Box<dyn Solver<T>>> {
    const SEALED: &str = "a scalar is a wide number or a fraction";
    let rates: &dyn Any = rates;
    let solver: Box<dyn Any> = match rates.downcast_ref::<Rates<Rational>>() {
        Some(rates) => Box::new(exact::solver(region, rates, settings)?),
        None => {
            Box::new(floating_point_solver(region, rates.downcast_ref().expect(SEALED), settings)?)
        }
    };
    Ok(*solver.downcast().expect(SEALED))
}

fn floating_point_solver(
    region: &Arc<Region>,
    rates: &Rates<Wide>,
    settings: &Settings,
) -> Result<Box<dyn Solver<Wide>>> {
    Ok(match settings.method {
        Method::Auto => match ByComponents::new(region, rates, settings)? {
            Some(components) => Box::new(components),
            None => Box::new(Auto::new(region, rates, settings)?),
        },
        Method::Direct => {
            let plan = Plan::of(region, OrderingEffort::Thorough, settings)?;
            Box::new(Direct::new(region, plan, rates, settings))
        }
        Method::Iterative => Box::new(Iterative::new(region, rates, settings, MAX_CYCLES)?),
    })
}
