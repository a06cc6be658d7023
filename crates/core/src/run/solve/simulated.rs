//! Simulation as a method of solving: its estimates as the values of a solution.

use knotq_analysis::Outcome;
use knotq_markov::Wide;
use knotq_sim::{Doubt, Stopping};

use crate::parts::{Resources, Runs, Solving};
use crate::run::advice::or_on_its_chain;
use crate::run::simulate::{check_simulable, doubts, of_asked};
use crate::{Error, Method, Model, Result, Solution, Value};

/// The measures that runs can estimate. Those that they cannot are the solution's
/// [`failure`](Solution::failure).
pub fn solve_by_simulation(
    model: &Model,
    solving: &Solving,
    runs: &Runs,
    resources: &Resources,
) -> Result<Solution> {
    check(model, solving)?;
    let mut runs = runs.clone();
    runs.design.stopping.get_or_insert(match runs.design.replications {
        Some(_) => Stopping::Count,
        None => Stopping::Precision { share: None, waits_for_unseen: false },
    });
    let mut simulation = of_asked(model, &solving.measures, &runs, resources)?;
    // The other doubts are told by their errors.
    simulation.warn_of(&runs.design, |doubt| matches!(doubt, Doubt::CutOff { .. }));
    let mut outcome = Outcome::new(None, Method::Simulation);
    for (name, estimate) in simulation.estimates() {
        let is_finite = estimate.value.is_finite();
        let value = if is_finite { Wide::from(estimate.value).into() } else { Value::INFINITE };
        outcome.measures.push((name.to_owned(), value));
    }
    let mut errors = Vec::new();
    for withheld in &simulation.findings.withheld {
        errors.push((withheld.name.clone(), doubts::failure(withheld, model, &runs.design)));
    }
    Ok(Solution::of_simulation(model, outcome, errors, simulation))
}

fn check(model: &Model, solving: &Solving) -> Result<()> {
    let wishes = [
        (solving.exact, "fractions", "--exact"),
        (solving.by_state, "value for each state", "--by-state"),
        (solving.curves, "distribution to draw", "--plot"),
    ];
    if let Some((_, what, option)) = wishes.into_iter().find(|&(is_wished, ..)| is_wished) {
        let error = Error::input(format!("simulation gives no {what}"));
        return Err(or_on_its_chain(error.with_help(format!("leave out {option}")), model));
    }
    check_simulable(model, solving)
}
