//! The best parameters.
//!
//! Whole numbers are all tried where that is affordable, since more places at a node do not always
//! help. Otherwise, and for real parameters that share a budget, the search is local.

mod exhaustive;
mod lattice;
mod local;
mod optimum;
mod race;
mod repair;
mod scan;
mod searcher;

use knotq_core::run::resume::begin_study;
use knotq_core::{Model, Options, Parts, Result};

use self::exhaustive::Proven;
pub use self::optimum::Optimum;
use self::race::Race;
use self::searcher::Searcher;
use crate::Search;
use crate::evaluator::Evaluator;
use crate::points::PointSolver;
use crate::search::{Aim, Candidate};

/// Finds the best parameters within some ranges.
///
/// ```
/// use knotq::{Model, Options, Search};
///
/// let search = Search::new().over("A.service_rate", 0.1, 40).minimize("mean_time_to_deadlock");
/// let optimum = knotq::optimize(&Model::example("one-node")?, &search, &Options::new())?;
/// assert!((optimum.best().unwrap().parameter("A.service_rate").unwrap() - 6.3057).abs() < 1e-4);
/// # Ok::<(), knotq::Error>(())
/// ```
///
/// # Errors
/// If the search is malformed, its objective is not one number, no point is valid, or
/// a measure that it needs cannot be found at a valid one; or if it heads for chains that are too large.
pub fn optimize(model: &Model, search: &Search, options: &Options) -> Result<Optimum> {
    let Parts { solving, runs, resources, .. } = Parts::of(options);
    let aim = search.resolve(model)?;
    let solving = solving.of_only(aim.measures().chain(&solving.measures));
    let evaluator = Evaluator::new(&aim.space.model, &solving, runs, false)?;
    let sampling = evaluator.sampling();
    aim.check_equations(sampling.is_some())?;
    let solver = PointSolver::new(&aim.space.model, evaluator, resources, 0).beside_rows(0.0);
    let mut searcher = Searcher::new(&aim, solver);
    begin_study(model, options, search);
    let outcome = resources.run(|| match sampling {
        Some((precision, budget)) => Race { aim: &aim, precision, budget }.run(&mut searcher),
        None => Ok((find(&mut searcher)?, None)),
    })?;
    Ok(Optimum::new(outcome, searcher.finish()?, aim))
}

fn find(searcher: &mut Searcher<'_>) -> Result<Option<Candidate>> {
    let aim = searcher.aim;
    let can_scan = aim.space.reals().len() <= searcher.costs.most_scanned && shares_no_budget(aim);
    if can_scan && let Some(Proven(best)) = exhaustive::search(searcher)? {
        return Ok(best);
    }
    let found = local::search(searcher)?;
    if can_scan && let Some(Proven(best)) = exhaustive::below(searcher, found.as_ref())? {
        return Ok(best);
    }
    searcher.effort.is_local = true;
    Ok(found)
}

/// A scan of one real parameter at a time would miss the thin region that a shared budget leaves.
fn shares_no_budget(aim: &Aim) -> bool {
    let reals = aim.space.reals();
    aim.budgets().all(|budget| {
        let mentioned = reals.iter().filter(|&&real| budget.mentions(real)).count();
        mentioned <= usize::from(!budget.is_equation())
    })
}
