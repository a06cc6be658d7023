//! Testing simulation output against the exact answer.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod bundled;
mod comparison;
mod estimates;
mod evidence;
mod mean_time;
mod oracle;
mod records;
mod second_look;
mod times;
mod untested;
mod verdict;

use knotq_core::{Alternative, Error, ErrorInternals, Method, Model, Options, Parts, Result};

pub use self::comparison::Comparison;
use self::evidence::Kind;
pub use self::evidence::{Data, Evidence};
use self::oracle::Oracle;
pub use self::verdict::Validation;

/// The chance of a false alarm over all tests, unless the user chooses another.
const USUAL_SIGNIFICANCE: f64 = 0.01;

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
    let Parts { solving, runs, resources, significance } = Parts::of(options);
    let significance = significance.unwrap_or(USUAL_SIGNIFICANCE);
    if !(significance > 0.0 && significance < 1.0) {
        let fault = format!("the significance must lie between 0 and 1, not {significance}");
        return Err(Error::input(fault));
    }
    if solving.method == Method::Simulation {
        let fault = "validating needs the exact answer, which simulation does not give";
        return Err(Error::input(fault).with_help("leave out --method"));
    }
    if matches!(evidence.0, Kind::Simulator | Kind::Records(_)) {
        knotq_core::run::simulate::check_simulable(model, solving)?;
    }
    let oracle = Oracle { model, solving, settings: &resources.settings, significance };
    let trial = resources.run(|| match evidence.0 {
        Kind::Simulator => bundled::compare(oracle, runs, resources),
        Kind::Times(data, column) => times::compare(oracle, &data, column.as_deref()),
        Kind::Records(data) => records::compare(oracle, &data, runs.design.warmup),
        Kind::Estimates(data) => estimates::compare(oracle, &data),
    });
    trial.map_err(without_simulation)?.judge(model, significance)
}

/// Takes back the advice to simulate a model that is too large, as that would leave nothing to test against.
fn without_simulation(error: Error) -> Error {
    let other = error.alternative().filter(|&other| other != Alternative::Simulation);
    error.with_alternative(other)
}
