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
mod tried;

use knotq_core::{Method, Model, Options, Result};

use self::exhaustive::Proven;
pub use self::optimum::Optimum;
use self::searcher::Searcher;
use crate::Search;
use crate::points::PointSolver;
use crate::search::{Aim, Candidate};

/// The most real parameters that are scanned: each multiplies the work by about fifty.
const MOST_SCANNED: usize = 3;

/// How much of the ranges a search has covered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Coverage {
    /// Every point that could be the best.
    Whole,
    /// Every whole number, and a scan of each real parameter.
    Scanned,
    Local,
}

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
    let aim = search.resolve(model, options.solving.method == Method::Simulation)?;
    let solving = options.solving.of_only(aim.measures().chain(&options.solving.measures));
    let base = aim.space.model.clone();
    let solver = PointSolver::new(&base, &solving, options, None)?.beside_rows(0.0);
    let mut searcher = Searcher::new(&aim, solver);
    options.resources.begin_study(model, options, search);
    let (best, coverage, confidence) = options.resources.run(|| {
        if aim.is_simulated {
            return race::run(&mut searcher, &options.runs.design);
        }
        find(&mut searcher).map(|(best, coverage)| (best, coverage, None))
    })?;
    let effort = searcher.finish()?;
    Ok(Optimum::new(aim, best, coverage, effort, confidence))
}

fn find(searcher: &mut Searcher<'_>) -> Result<(Option<Candidate>, Coverage)> {
    let aim = searcher.aim;
    let is_fixed = |&real: &usize| aim.space.ranges[real].span() == 0.0;
    let coverage =
        if aim.space.reals().iter().all(is_fixed) { Coverage::Whole } else { Coverage::Scanned };
    if can_scan(aim)
        && let Some(Proven(best)) = exhaustive::search(searcher)?
    {
        return Ok((best, coverage));
    }
    let found = local::search(searcher)?;
    if can_scan(aim)
        && let Some(Proven(best)) = exhaustive::search_below(searcher, found.as_ref())?
    {
        return Ok((best, coverage));
    }
    Ok((found, Coverage::Local))
}

/// A scan of one real parameter at a time would miss the thin region that a shared budget leaves.
fn can_scan(aim: &Aim) -> bool {
    let reals = aim.space.reals();
    reals.len() <= if aim.is_simulated { 1 } else { MOST_SCANNED }
        && aim.budgets().all(|budget| {
            let mentioned = reals.iter().filter(|&&real| budget.mentions(real)).count();
            mentioned <= usize::from(!budget.is_equation())
        })
}
