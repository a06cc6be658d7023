//! Each command on a model: a call of the library, its output, and the status that it ends with.

use std::sync::Arc;
use std::time::{Duration, Instant};

use knotq::{Error, ErrorKind, Format, Method, Model, Options, Report, Row};
use knotq_formats::replace::{Replacement, check_outputs, is_set_aside};
use knotq_request::{Command, Job};

use crate::failure::{Failure, Outcome};
use crate::interrupt::Interrupt;
use crate::output::{self, Output};
use crate::progress::watched;

/// A page of HTML has the distribution of a chain of up to so many states unasked.
const PLOTTED_STATES: usize = 100_000;
/// Its curve may take this long, beyond twice the time of the measures. On a stiff chain it could take hours.
const UNASKED_CURVE: Duration = Duration::from_secs(3);
const NO_CURVE: &str =
    "the page has no plot, as its curve takes long to find: to wait for it, add --plot FILE";

/// Runs a job so that no input and no finished work is lost.
pub fn run(job: &Job) -> Outcome<()> {
    let (inputs, outputs) = crate::files::inputs_and_outputs(job)?;
    let interrupt = Interrupt::watch(outputs.clone(), job.checkpoint.clone())
        .map_err(|error| Error::input(format!("cannot listen for signals: {error}")))?;
    let checked = check_outputs(&outputs, &inputs).map_err(|error| Error::from(error).into());
    let outcome = checked.and_then(|()| Session::load(job)?.dispatch(&interrupt));
    interrupt.end();
    match outcome {
        Err(Failure::Unwritten(_)) => interrupt.keep_points(),
        _ => job.checkpoint.discard(),
    }
    outcome
}

/// A job with its model read.
struct Session<'a> {
    job: &'a Job,
    out: Output<'a>,
    model: Model,
    options: Options,
}

impl<'a> Session<'a> {
    fn load(job: &'a Job) -> knotq::Result<Self> {
        let (path, out) = (&job.request.model, Output(job));
        let read = |limits| match path.to_str() {
            Some("-") => Model::from_reader(std::io::stdin()),
            _ => Model::from_path_with(path, &job.chain, &limits),
        };
        let (model, options) =
            job.load(watched(&job.options, job.request.quiet, || false, read)?)?;
        out.warn_of(model.warnings());
        Ok(Self { job, out, model, options })
    }

    /// Calls the library, and shows its progress.
    fn run<T>(&self, work: impl FnOnce(&Model, &Options) -> T) -> T {
        watched(&self.options, self.job.request.quiet, || false, |it| work(&self.model, &it))
    }

    /// Tells what a study took from an earlier run, and what it warns of.
    fn tell_of_study(&self, warnings: &[String]) {
        if let points @ 1.. = self.job.checkpoint.resumed() {
            let note =
                format!("note: went on from the finished points ({points}) of an earlier run");
            self.out.tell(&note);
        }
        self.out.warn_of(warnings);
    }

    fn dispatch(&self, interrupt: &Arc<Interrupt>) -> Outcome<()> {
        match self.job.command {
            Command::Solve => solve(self),
            Command::Check => {
                let structure = self.run(knotq::check_with);
                structure
                    .fault()
                    .map_or_else(|| self.out.write(&structure), |it| Err(it.clone().into()))
            }
            Command::Sweep => sweep(self, interrupt),
            Command::Sensitivity => sensitivity(self),
            Command::Optimize => optimize(self),
            Command::Simulate => simulate(self),
            Command::Validate => validate(self),
            Command::Export => export(self),
            Command::Records | Command::Generator => unreachable!("only Python has these commands"),
        }
    }
}

fn solve(session @ Session { job, out, model, options }: &Session<'_>) -> Outcome<()> {
    let started = Instant::now();
    let solved = session.run(|model, options| match job.request.plot {
        Some(_) => knotq::solve(model, &options.clone().curves_for(&job.plot)),
        None => knotq::solve(model, options),
    });
    if let Some(partial) = solved.as_ref().err().and_then(Error::partial) {
        out.warn_of(partial.warnings());
        out.print_partial(partial);
    }
    let solution = solved?;
    out.warn_of(solution.warnings());
    let (mut picture, mut remark) = (out.picture_of(&solution), None);
    let is_plottable =
        job.method != Method::Simulation && solution.states().unwrap_or(0) <= PLOTTED_STATES;
    if out.is_html() && picture.is_none() && is_plottable {
        // A page's plot is found apart, so that it can neither fail the result nor change its error.
        let deadline = Instant::now() + 2 * started.elapsed() + UNASKED_CURVE;
        let draw = |it: Options| knotq::solve(model, &it.by_state(false).curves_for(&job.plot));
        match watched(options, job.request.quiet, move || Instant::now() > deadline, draw) {
            Err(error) if error.kind() == ErrorKind::Cancelled => {
                out.warn_of(&[NO_CURVE.into()]);
                remark = Some(format!("Note: {NO_CURVE}."));
            }
            drawn => picture = drawn.ok().and_then(|drawn| out.picture_of(&drawn)),
        }
    }
    out.write_with(&solution, picture, remark.as_deref())
}

fn sweep(session: &Session<'_>, interrupt: &Arc<Interrupt>) -> Outcome<()> {
    let (Session { job, out, model, options }, heard) = (session, Arc::clone(interrupt));
    let solve = |options| knotq::sweep(model, &job.grid(), &options);
    let must_stop = move || heard.has_come();
    let table = interrupt.heeded_by(|| watched(options, job.request.quiet, must_stop, solve))?;
    session.tell_of_study(table.warnings());
    out.warn_of_notes(&table.warnings_of_points());
    if table.unfinished() > 0 {
        out.print_partial(&table);
        interrupt.end();
    }
    let (picture, look) = (out.picture_of(&table), &job.request.look);
    let is_missed =
        out.is_html() && picture.is_none() && (look.x.is_some() || look.style.is_some());
    out.write_with(&table, picture, None)?;
    if is_missed {
        // The page is written without it, and the user who chose it is told why.
        table.plot(&job.plot)?;
    }
    all_solved(table.rows().iter())
}

fn sensitivity(session @ Session { job, out, .. }: &Session<'_>) -> Outcome<()> {
    let table = session.run(|model, options| knotq::sensitivity(model, &job.changes(), options))?;
    session.tell_of_study(table.warnings());
    out.write(&table)?;
    // A change that leaves the valid range is marked in the table, and is no failure.
    let rows = table.parameters().flat_map(|(_, rows)| rows);
    all_solved(rows.filter(|row| row.error().is_none_or(|error| error.kind() != ErrorKind::Input)))
}

fn all_solved<'a>(rows: impl Iterator<Item = &'a Row>) -> Outcome<()> {
    let outcomes: Vec<_> = rows.map(Row::error).collect();
    let Some(first) = outcomes.iter().flatten().next() else { return Ok(()) };
    let (failed, count) = (outcomes.iter().flatten().count(), outcomes.len());
    Err(Error::input(format!("{failed} of {count} points failed; the first: {first}")).into())
}

fn optimize(session @ Session { job, out, .. }: &Session<'_>) -> Outcome<()> {
    let optimum = session.run(|model, options| knotq::optimize(model, &job.search(), options))?;
    session.tell_of_study(optimum.warnings());
    if let Some(error) = optimum.best().and_then(Row::error) {
        out.print_partial(&optimum);
        return Err(error.clone().into());
    }
    out.write(&optimum)?;
    optimum.best().map(drop).ok_or(Failure::No)
}

fn simulate(session @ Session { job, out, .. }: &Session<'_>) -> Outcome<()> {
    let (records, digraph) = (job.request.records_file(), job.request.digraph.as_deref());
    let simulation = session.run(knotq::simulate)?;
    if let Some(path) = records {
        let unwritten = |error| Failure::writing(path.display(), &error);
        let mut file = Replacement::create(path).map_err(unwritten)?;
        session.run(|model, options| knotq::write_records(model, options, &mut file))?;
        file.finish().map_err(unwritten)?;
    }
    let dot = simulation.digraph();
    if let (Some(path), Some(dot)) = (digraph, &dot) {
        output::save(path, |file| file.write_all(dot.as_bytes()))?;
    }
    out.warn_of_notes(simulation.warnings());
    out.write(&simulation)?;
    if digraph.is_some() && dot.is_none() {
        let fault = "--digraph needs one whole run, and none was made: give --replications, not --precision";
        return Err(Error::input(fault).into());
    }
    // Whoever asks for the run itself has it, even if it is too short for a measure.
    let wants_the_run = records.is_some() || digraph.is_some() || job.request.trace;
    match simulation.failure() {
        Some(error) if !wants_the_run => Err(error.into()),
        _ => Ok(()),
    }
}

fn validate(session @ Session { job, out, .. }: &Session<'_>) -> Outcome<()> {
    let verdict = session.run(|model, options| knotq::validate(model, job.evidence(), options))?;
    out.warn_of(verdict.warnings());
    out.write(&verdict)?;
    verdict.is_consistent().then_some(()).ok_or(Failure::No)
}

fn export(session @ Session { job, out, model, .. }: &Session<'_>) -> Outcome<()> {
    let files = session.run(|model, options| knotq::export(model, &job.export, options))?;
    let mut warnings = model.chain_warnings();
    for file in files.iter().filter(|file| is_set_aside(file)) {
        warnings.push(format!("an older file of rewards was renamed to {}", file.display()));
    }
    out.warn_of(&warnings);
    if job.request.format != Some(Format::Json) {
        return Ok(());
    }
    let files = Vec::from_iter(files.iter().map(|file| file.display().to_string()));
    let warnings = [model.warnings(), &warnings].concat();
    let json = serde_json::json!({"files": files, "warnings": warnings});
    output::print(|out| writeln!(out, "{json:#}"))
}
