//! Testing simulation output against the exact answer.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod bundled;
mod estimates;
mod evidence;
mod mean_time;
mod records;
mod second_look;
mod times;
mod verdict;

use knotq_analysis::ChainCache;
use knotq_core::{Error, Method, Model, Options, Result, Solution};
use knotq_model::{Description, Metric, RingMetric};

use self::evidence::Kind;
pub use self::evidence::{Data, Evidence};
pub use self::verdict::{Comparison, Validation};

/// Tests simulation output against the exact answer, one row for each measure.
///
/// ```
/// use knotq::{Evidence, Model, Options};
///
/// let options = Options::new().replications(2000);
/// assert!(knotq::validate(&Model::example("multi-server")?, Evidence::simulator(), &options)?.is_consistent());
/// # Ok::<(), knotq::Error>(())
/// ```
///
/// # Errors
/// If the model cannot be solved, the evidence cannot be read, or it is too little for a verdict.
pub fn validate(model: &Model, evidence: Evidence, options: &Options) -> Result<Validation> {
    let significance = significance(options);
    if !(significance > 0.0 && significance < 1.0) {
        return Err(Error::input(format!(
            "the significance must lie between 0 and 1, not {significance}"
        )));
    }
    if matches!(evidence.0, Kind::Simulator | Kind::Records(_)) {
        knotq_core::simulate::check_simulable(model, options)?;
    }
    let trial = options.run(|| match evidence.0 {
        Kind::Simulator => bundled::compare(model, options),
        Kind::Times(data, column) => times::compare(model, &data, column.as_deref(), options),
        Kind::Records(data) => records::compare(model, &data, options),
        Kind::Estimates(data) => estimates::compare(model, &data, options),
    })?;
    trial.judge(model, significance)
}

/// The chance of a false alarm over all tests.
fn significance(options: &Options) -> f64 {
    options.significance.unwrap_or(0.01)
}

/// Solves for these measures in place of those in the options; with none, for the usual ones.
fn exact(
    model: &Model,
    options: &Options,
    measures: impl IntoIterator<Item = impl Into<String>>,
) -> Result<Solution> {
    let options =
        Options { measures: Vec::new(), by_state: false, curves: false, ..options.clone() }
            .measures(measures);
    knotq_core::solve::solve_reusing(model, &options, &mut ChainCache::default())
}

/// The most nodes of a ring whose full chain is solved unasked.
const AFFORDABLE_RING: usize = 12;

/// The solution to test against and, for a ring, the approximation to show beside it.
fn references(model: &Model, options: &Options) -> Result<(Solution, Option<Solution>)> {
    let by = |method| exact(model, &options.clone().method(method), &options.measures);
    let Some(Description::Ring(ring)) = model.parameters_if_any() else {
        return Ok((by(options.method)?, None));
    };
    let approximates = matches!(options.method, Method::FixedPoint | Method::Published);
    let approximation = by(if approximates { options.method } else { Method::FixedPoint });
    let solution = match options.method {
        method if method != Method::Auto && !approximates => by(method)?,
        _ if ring.nodes <= 6 => by(Method::Direct)?,
        _ if ring.nodes <= AFFORDABLE_RING => by(Method::Iterative)?,
        _ if ring.is_symmetric() => approximation.clone()?,
        _ => {
            let fault = format!(
                "a ring of over {AFFORDABLE_RING} nodes that differ has no exact value at hand to test"
            );
            return Err(Error::input(fault)
                .with_help("--method iterative solves the full chain of up to 16 nodes"));
        }
    };
    Ok((solution, approximation.ok()))
}

/// Whether a measure of a solution is exact. Flow balance makes some of a ring's fixed point so.
fn is_exact(model: &Model, solution: &Solution, name: &str) -> bool {
    use RingMetric::{MeanHops, NodeThroughput, Occupancy0, Throughput};
    let metric = model.query(name).ok().and_then(|query| query.long_run_metric());
    solution.relative_error().is_some()
        || matches!(
            metric,
            Some(
                Metric::RingNode(_, 0)
                    | Metric::Ring(Occupancy0 | Throughput | NodeThroughput | MeanHops)
            )
        )
}
