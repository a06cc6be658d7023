//! Estimating a model's measures by simulation.

mod doubts;
mod measures;
mod overload;
mod rare;
mod records;
mod result;
mod runs;
mod walks;

use knotq_model::{Measure, Query};
use knotq_sim::{Doubt, Findings, Found, Goal, Simulator, Stopping};

pub use self::doubts::reason;
pub use self::measures::asked_or_usual;
pub use self::records::write_records;
pub use self::result::{Simulation, findings};
use self::runs::Runner;
pub use self::runs::RunsTask;
pub use self::walks::walkable_property;
use crate::load::Content;
use crate::parts::{Resources, Runs, Solving};
use crate::run::advice::or_exactly;
use crate::{Engine, Error, Model, ModelInternals, Options, Result, Warning};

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
    Ok(of_asked(model, names, runs, resources)?.warning_of(&runs.design, |_| true))
}

/// The same without warnings of what is withheld.
pub(super) fn of_asked(
    model: &Model,
    names: &[String],
    runs: &Runs,
    resources: &Resources,
) -> Result<Simulation> {
    let (runs, is_named) = (for_names(runs, names), !names.is_empty());
    let measures = asked_or_usual(model, names, &runs.design)?;
    let mut simulation = Runner::new(model, &measures, &runs, resources).simulate()?;
    // Some of the usual measures have no meaning for some models.
    simulation.findings.withheld.retain(|withheld| is_named || withheld.doubt != Doubt::Undefined);
    Ok(Simulation { is_named, ..simulation })
}

/// The runs for the measures of some `names`. They wait only for an unseen measure that is named.
fn for_names(runs: &Runs, names: &[String]) -> Runs {
    let mut runs = runs.clone();
    if let Some(Stopping::Precision { waits_for_unseen, .. }) = &mut runs.design.stopping {
        *waits_for_unseen = !names.is_empty();
    }
    runs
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

/// As [`simulate_asked`], for measures that have been read.
pub fn simulate_measures(
    model: &Model,
    measures: &[Measure],
    runs: &Runs,
    resources: &Resources,
) -> Result<Simulation> {
    Ok(Runner::new(model, measures, runs, resources).simulate()?.warning_of(&runs.design, |_| true))
}

impl Runner<'_> {
    fn simulate(&self) -> Result<Simulation> {
        let Self { model, measures, runs, .. } = *self;
        runs.design.check()?;
        let (content, description) = (model.content()?, model.parameters_if_any());
        if runs.trace && description.is_none_or(|it| it.node_names().is_empty()) {
            let kind = description.map_or("chain", |it| it.kind());
            let fault = format!("a {kind} has no servers that block, so nothing to trace");
            return Err(Error::input(fault));
        }
        match content {
            Content::Described(_) => {
                knotq_sim::refuse_unless(measures, Simulator::estimates)
                    .map_err(|error| or_exactly(error.into(), model))?;
                self.with_simulator(|simulator| self.simulate_with(simulator))
            }
            _ if runs.engine != Engine::Sequential => Err(Error::input(
                "the parallel engine does not apply: a bare chain is not a closed network",
            )),
            Content::Program(source) => self.walk_program(source),
            Content::Chain(listed) => {
                Ok(Simulation::new(model, runs.seed, self.walk_chain(listed)?))
            }
        }
    }

    fn simulate_with(&self, simulator: Simulator<'_>) -> Result<Simulation> {
        let Self { model, measures, runs, resources, .. } = *self;
        let overload = overload::of(simulator.description(), measures, &resources.settings)?;
        let simulator = &simulator.overloaded(overload.is_some());
        let (description, design) = (simulator.description(), &runs.design);
        let (mut findings, mut left) = (Findings::default(), Vec::new());
        findings.warnings.extend(simulator.warning_of_ties());
        for measure @ Measure { name, query, .. } in measures {
            match measures::settled(query, description) {
                Some(value) => findings.estimates.extend(value.map(|it| Found::named(name, it))),
                None => left.push(measure.clone()),
            }
        }
        let slide =
            rare::estimate(simulator, design, &mut left, &mut findings, &resources.settings)?;
        self.conduct(&left, simulator, &mut findings, |goal, index| {
            match (simulator.run(goal, index), goal, &overload) {
                // No more memory would help.
                (Err(knotq_sim::Error::Overflow(effect)), Goal::Horizon(_), Some(overload)) => {
                    let message = format!("{overload}. So {effect}");
                    Err(knotq_model::Error { message, ..overload.clone() }.into())
                }
                (run, ..) => run,
            }
        })?;
        let place = |found: &Found| measures.iter().position(|it| it.name == found.name);
        let mut places = findings.estimates.iter().filter_map(place);
        let is_long_run = places.any(|at| measures[at].query.is_long_run());
        let warning =
            is_long_run.then(|| measures::warning_of_deadlock(description, design, &findings));
        // One measure gives an estimate for each type of deadlock, under the type's name.
        let of_types = measures.iter().position(|it| it.query == Query::EachDeadlockType);
        findings.estimates.sort_by_key(|found| place(found).or(of_types));
        let traced = findings.runs.last().filter(|_| runs.trace && slide.is_none());
        let story = traced.map(|&(goal, _)| simulator.narrate(goal, &mut |_| {})).transpose()?;
        let slide = slide.filter(|_| runs.trace);
        let mut simulation = Simulation::new(model, runs.seed, findings);
        simulation.warnings.extend(warning.flatten().as_ref().map(Warning::to_string));
        Ok(Simulation { story, slide, overload, ..simulation })
    }
}
