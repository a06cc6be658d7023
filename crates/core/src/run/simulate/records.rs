//! Writing a run's visits as Ciw writes its records.

use std::io::{self, BufWriter, Write};

use knotq_formats::page::text_field;
use knotq_model::Measure;
use knotq_sim::{Goal, Visit};

use crate::parts::Runs;
use crate::{Error, ErrorKind, Model, ModelInternals, Options, Result};

const HEADER: &str = "id_number,customer_class,original_customer_class,node,arrival_date,waiting_time,\
    service_start_date,service_time,service_end_date,time_blocked,exit_date,destination,\
    queue_size_at_arrival,queue_size_at_departure,server_id,record_type";

/// Writes one CSV row for each finished visit, reneging and rejection in the first run that
/// [`simulate`](crate::simulate) makes with these options, warm-up included. The columns are Ciw's.
///
/// ```
/// use knotq::{Model, Options};
///
/// let mut csv = Vec::new();
/// knotq::write_records(&Model::example("ward")?, &Options::new().horizon(100.0), &mut csv)?;
/// assert!(csv.starts_with(b"id_number,"));
/// # Ok::<(), knotq::Error>(())
/// ```
///
/// # Errors
/// As [`simulate`](crate::simulate), or if the rows cannot be written.
pub fn write_records(model: &Model, options: &Options, destination: impl Write) -> Result<()> {
    if model.parameters_if_any().is_none() {
        return Err(Error::input("a bare chain has no customers, so no records"));
    }
    let Options { solving, runs, resources, .. } = options;
    super::check_simulable(model, solving)?;
    let measures = super::asked_or_usual(model, &solving.measures, &runs.design)?;
    knotq_sim::refuse_unless(&measures, knotq_sim::Simulator::estimates)?;
    let classes = match model.as_network().filter(|network| network.has_classes()) {
        Some(network) => network.classes.iter().map(|class| text_field(&class.name)).collect(),
        None => vec!["Customer".to_owned()],
    };
    super::Runner::new(model, &measures, runs, resources).with_simulator(|simulator| {
        if !simulator.tells_visits() {
            return Err(Error::input(format!("the runs of a {} keep no records", model.kind())));
        }
        let goal = match runs.design.first_goal(&measures, &simulator)? {
            Goal::Horizon(_) if runs.design.grows() => grown_goal(model, &measures, options)?,
            goal => goal,
        };
        let mut destination = BufWriter::new(destination);
        let mut written = writeln!(destination, "{HEADER}");
        simulator.narrate(goal, &mut |visit| {
            if written.is_ok() {
                written = write_row(&mut destination, visit, &classes[visit.class]);
            }
        })?;
        let failed =
            |error| Error::new(ErrorKind::Io, format!("cannot write the records: {error}"));
        written.and_then(|()| destination.flush()).map_err(failed)
    })
}

/// The long run that some measures' runs grow to, which only making them can tell.
fn grown_goal(model: &Model, measures: &[Measure], options: &Options) -> Result<Goal> {
    let Options { solving, runs, resources, .. } = options;
    let runs = Runs { on_service: None, trace: false, ..super::for_names(runs, &solving.measures) };
    let long = Vec::from_iter(measures.iter().filter(|it| it.query.is_long_run()).cloned());
    let simulation =
        resources.run(|| super::Runner::new(model, &long, &runs, resources).simulate())?;
    Ok(simulation.findings.runs[0].0)
}

fn write_row(destination: &mut impl Write, visit: &Visit, class: &str) -> io::Result<()> {
    let Visit { customer, node, arrived, started, ended, left, found, left_behind, .. } = *visit;
    write!(destination, "{customer},{class},{class},{},{arrived:?},", node + 1)?;
    if visit.has_reneged {
        let waiting = left - arrived;
        return writeln!(destination, "{waiting:?},,,,,{left:?},,{found},{left_behind},,renege");
    }
    let Some(server) = visit.server else {
        return writeln!(destination, ",,,,,{left:?},,{found},,,rejection");
    };
    let (waiting, service, blocked) = (started - arrived, ended - started, left - ended);
    let next = visit.destination.map_or(-1, |to| to as i64 + 1);
    write!(destination, "{waiting:?},{started:?},{service:?},{ended:?},{blocked:?},{left:?},")?;
    writeln!(destination, "{next},{found},{left_behind},{},service", server + 1)
}
