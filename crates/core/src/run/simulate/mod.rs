//! Estimating a model's measures by simulation.

pub(super) mod doubts;
mod measures;
mod rare;
mod records;
mod result;
mod runs;
mod walks;

use knotq_model::{Measure, Query};
use knotq_sim::{Doubt, Findings, Found, Simulator, Stopping};

pub use self::doubts::reason;
pub use self::measures::asked_or_usual;
pub use self::records::write_records;
pub use self::result::{Simulation, findings};
pub use self::runs::RunsTask;
use self::runs::{runs_elsewhere, with_simulator};
pub use self::walks::walkable_property;
use crate::load::content::Content;
use crate::parts::{Resources, Runs, Solving};
use crate::run::advice::or_exactly;
use crate::{Error, Model, ModelInternals, Options, Result, Warning};

/// Estimates the measures of a model by discrete-event simulation. A seed gives the same numbers
/// on any number of threads. A measure that the runs cannot support has no estimate, and a warning says why.
///
/// ```
/// use knotq::{Model, Options};
///
/// let options = Options::new().replications(2000).seed(1);
/// let simulation = knotq::simulate(&Model::example("two-node")?, &options)?;
/// let mean = simulation.estimate("mean_time_to_deadlock").unwrap();
/// assert!((mean.value - 168.6).abs() < 4.0 * mean.standard_error);
/// # Ok::<(), knotq::Error>(())
/// ```
///
/// # Errors
/// If a measure cannot be simulated, an option is out of range, or a callback panics or cancels.
pub fn simulate(model: &Model, options: &Options) -> Result<Simulation> {
    let Options { solving, runs, resources, .. } = options;
    check_simulable(model, solving)?;
    resources.run(|| simulate_asked(model, &solving.measures, runs, resources))
}

/// The same for the measures of some names, or else the usual ones.
pub fn simulate_asked(
    model: &Model,
    names: &[String],
    runs: &Runs,
    resources: &Resources,
) -> Result<Simulation> {
    let mut simulation = of_asked(model, names, runs, resources)?;
    simulation.warn_of(&runs.design, |_| true);
    Ok(simulation)
}

/// The same without warnings of what is withheld.
pub(super) fn of_asked(
    model: &Model,
    names: &[String],
    runs: &Runs,
    resources: &Resources,
) -> Result<Simulation> {
    let (mut runs, is_named) = (runs.clone(), !names.is_empty());
    if let Some(Stopping::Precision { waits_for_unseen, .. }) = &mut runs.design.stopping {
        *waits_for_unseen = is_named;
    }
    let measures = asked_or_usual(model, names, &runs.design)?;
    let mut simulation = of_measures(model, &measures, &runs, resources)?;
    // Some of the usual measures have no meaning for some models.
    simulation.findings.withheld.retain(|withheld| is_named || withheld.doubt != Doubt::Undefined);
    Ok(Simulation { is_named, ..simulation })
}

/// Refuses what only the exact methods take.
pub fn check_simulable(model: &Model, solving: &Solving) -> Result<()> {
    let error = if model.parameters_if_any().is_some() && !model.ends().are_usual() {
        Error::input("a model is simulated from its own start, and to its deadlocks")
            .with_help("leave out --start, --target and --avoid")
    } else if solving.discount.is_some() {
        Error::input("the simulator does not discount").with_help("leave out --discount")
    } else {
        return Ok(());
    };
    Err(or_exactly(error, model))
}

/// The same for measures that have been read.
pub fn simulate_measures(
    model: &Model,
    measures: &[Measure],
    runs: &Runs,
    resources: &Resources,
) -> Result<Simulation> {
    let mut simulation = of_measures(model, measures, runs, resources)?;
    simulation.warn_of(&runs.design, |_| true);
    Ok(simulation)
}

fn of_measures(
    model: &Model,
    measures: &[Measure],
    runs: &Runs,
    resources: &Resources,
) -> Result<Simulation> {
    runs.design.check()?;
    let settings = &resources.settings;
    let walked = |findings: Result<Findings>| Ok(Simulation::new(model, runs.seed, findings?));
    match model.content()? {
        Content::Described(_) => simulate_described(model, measures, runs, resources),
        Content::Program(source) => {
            walked(walks::of_program(source, model.ends(), measures, runs, settings))
        }
        Content::Chain(listed) => walked(walks::of_chain(listed, measures, runs, settings)),
    }
}

fn simulate_described(
    model: &Model,
    measures: &[Measure],
    runs: &Runs,
    resources: &Resources,
) -> Result<Simulation> {
    let (description, design) = (model.parameters()?, &runs.design);
    knotq_sim::refuse_unless(measures, Simulator::estimates)
        .map_err(|error| or_exactly(error.into(), model))?;
    if runs.trace && description.node_names().is_empty() {
        let kind = model.kind();
        return Err(Error::input(format!(
            "a {kind} has no servers that block, so nothing to trace"
        )));
    }
    with_simulator(model, measures, runs, &resources.settings, |simulator, tracker| {
        let mut findings = Findings::default();
        findings.warnings.extend(simulator.warning_of_ties());
        let mut left = Vec::new();
        for measure in measures {
            match measures::settled(&measure.query, description) {
                Some(value) => {
                    findings.estimates.extend(value.map(|value| Found::named(&measure.name, value)))
                }
                None => left.push(measure.clone()),
            }
        }
        let slide =
            rare::estimate(simulator, design, &mut left, &mut findings, &resources.settings)?;
        design.conduct::<Error>(&left, simulator, &mut findings, &mut |goal, range, total| {
            tracker.start(&range, total, measures.len())?;
            runs_elsewhere(model, measures, goal, &range, runs, resources)
                .unwrap_or_else(|| tracker.replicate(range, |index| simulator.run(goal, index)))
        })?;
        let is_long_run = |found: &Found| {
            measures.iter().any(|measure| measure.name == found.name && measure.query.is_long_run())
        };
        if findings.estimates.iter().any(is_long_run) {
            let warning = measures::warning_of_deadlock(description, design, &findings);
            findings.warnings.extend(warning.as_ref().map(Warning::to_string));
        }
        findings.estimates.sort_by_key(|found| place_among(measures, &found.name));
        let story = match findings.runs.last() {
            Some(&(goal, _)) if runs.trace && slide.is_none() => {
                Some(simulator.narrate(goal, &mut |_| {})?)
            }
            _ => None,
        };
        let slide = slide.filter(|_| runs.trace);
        Ok(Simulation { story, slide, ..Simulation::new(model, runs.seed, findings) })
    })
}

/// The place of the measure that gave an estimate its name.
fn place_among(measures: &[Measure], name: &str) -> Option<usize> {
    let each_type = || measures.iter().position(|measure| measure.query == Query::EachDeadlockType);
    measures.iter().position(|measure| measure.name == name).or_else(each_type)
}
