//! Each command: from its arguments to a call of the library, and on to the output.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::CommandFactory;
use knotq::{Checkpoint, Evidence, Example, Export, Format, Model, Report};

use crate::arguments::{self, Check, Command, Plot, Simulate, Solve, Validate};
use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::interrupt::Interrupt;
use crate::options::{given, unused};
use crate::{output, studies};

/// A page of HTML has the distribution of a chain of up to so many states unasked.
const PLOTTED_STATES: usize = 100_000;
/// Its curve may take this long, beyond twice the time of the measures. On a stiff chain it could take hours.
const UNASKED_CURVE: Duration = Duration::from_secs(3);
const NO_CURVE: &str =
    "the page has no plot, as its curve takes long to find: to wait for it, add --plot FILE";

/// Runs a command so that no input and no finished work is lost.
pub fn run(command: Command) -> Outcome<ExitCode> {
    let files = Files::of(&command)?;
    let checkpoint = Checkpoint::in_folder(checkpoint_folder(&command)?);
    let interrupt = Interrupt::watch(files.outputs.clone(), checkpoint)
        .map_err(|error| Failure::Message(format!("cannot listen for signals: {error}")))?;
    let outcome = files.check().and_then(|()| dispatch(command, &interrupt));
    interrupt.end();
    match outcome {
        Err(Failure::Unwritten(_)) => interrupt.keep_points(),
        _ => interrupt.checkpoint.discard(),
    }
    outcome
}

fn checkpoint_folder(command: &Command) -> Outcome<&Path> {
    let folder = match command {
        Command::Sweep(it) => &it.keeping.checkpoint,
        Command::Sensitivity(it) => &it.keeping.checkpoint,
        Command::Optimize(it) => &it.keeping.checkpoint,
        _ => &None,
    };
    match folder {
        Some(folder) if !folder.is_dir() => Err(Failure::Message(format!(
            "--checkpoint takes a folder, and {} is none",
            folder.display()
        ))),
        _ => Ok(folder.as_deref().unwrap_or(Path::new(""))),
    }
}

fn dispatch(command: Command, interrupt: &Arc<Interrupt>) -> Outcome<ExitCode> {
    match command {
        Command::Solve(arguments) => solve(&arguments),
        Command::Check(arguments) => check(&arguments),
        Command::Sweep(arguments) => studies::sweep(&arguments, interrupt),
        Command::Sensitivity(arguments) => studies::sensitivity(&arguments, &interrupt.checkpoint),
        Command::Optimize(arguments) => studies::optimize(&arguments, &interrupt.checkpoint),
        Command::Simulate(arguments) => simulate(&arguments),
        Command::Validate(arguments) => validate(&arguments),
        Command::Export(arguments) => export(&arguments),
        Command::Schema => output::print(&Model::json_schema()).map(|()| ExitCode::SUCCESS),
        Command::Completions { shell } => completions(shell),
        Command::Example { name } => example(name.as_deref()),
    }
}

fn solve(arguments: &Solve) -> Outcome<ExitCode> {
    let Solve { input, solving, by_state, trace, plot, runs, common } = arguments;
    runs.check_in_use(solving.is_simulation())?;
    if *trace && !solving.is_simulation() {
        return Err(unused("--trace"));
    }
    let model = input.load(common)?;
    plot.check(common.is_html())?;
    let look = plot.look();
    let solve = |has_curves: bool, deadline: Option<Instant>| {
        let is_late = move || deadline.is_some_and(|deadline| Instant::now() > deadline);
        common.run_until(is_late, |options| {
            let options = runs
                .apply(solving.apply(&model, options))
                .trace(*trace)
                .by_state(*by_state && deadline.is_none());
            knotq::solve(&model, &if has_curves { options.curves_for(&look) } else { options })
        })
    };
    let started = Instant::now();
    let solved = solve(plot.file.is_some(), None);
    if let Err(Failure::Library(error)) = &solved
        && let Some(partial) = error.partial()
    {
        common.warn_of(partial.warnings());
        common.print_partial(partial);
    }
    let solution = solved?;
    common.warn_of(solution.warnings());
    let (mut picture, mut remark) = (common.picture_of(&solution, &look), None);
    let is_plottable = !solving.is_simulation() && solution.states().unwrap_or(0) <= PLOTTED_STATES;
    if common.is_html() && picture.is_none() && is_plottable {
        // A page's plot is found apart, so that it can neither fail the result nor change its error.
        match solve(true, Some(Instant::now() + 2 * started.elapsed() + UNASKED_CURVE)) {
            Err(Failure::Library(error)) if error.kind() == knotq::ErrorKind::Cancelled => {
                common.warn_of(&[NO_CURVE.into()]);
                remark = Some(format!("Note: {NO_CURVE}."));
            }
            drawn => picture = drawn.ok().and_then(|drawn| drawn.plot(&look).ok()),
        }
    }
    common.write_with(&solution, picture, &look, remark.as_deref())?;
    plot.save(&solution, &look)?;
    Ok(ExitCode::SUCCESS)
}

fn check(Check { input, plot, title, common }: &Check) -> Outcome<ExitCode> {
    let plot = Plot { file: plot.clone(), title: title.clone(), ..Plot::default() };
    plot.check(common.is_html())?;
    let model = input.load(common)?;
    let structure = common.run(|limits| Ok(knotq::check_with(&model, &limits)))?;
    if let Some(fault) = structure.fault() {
        return Err(fault.clone().into());
    }
    common.write_with(&structure, None, &plot.look(), None)?;
    plot.save(&structure, &plot.look())?;
    Ok(ExitCode::SUCCESS)
}

fn simulate(arguments: &Simulate) -> Outcome<ExitCode> {
    let Simulate { input, measures, records, trace, digraph, runs, common } = arguments;
    runs.check_in_use(true)?;
    let model = input.load(common)?;
    let mut file = records.as_deref().map(output::create).transpose()?;
    let simulation = common.run(|options| {
        let options = runs.apply(options).measures(measures.of(&model));
        let simulation =
            knotq::simulate(&model, &options.clone().trace(*trace || digraph.is_some()))?;
        if let Some(file) = &mut file {
            knotq::write_records(&model, &options, file)?;
        }
        Ok(simulation)
    })?;
    if let (Some(file), Some(path)) = (file, records) {
        output::finish(file, path)?;
    }
    let dot = simulation.digraph();
    if let (Some(path), Some(dot)) = (digraph, &dot) {
        output::save(path, |file| file.write_all(dot.as_bytes()))?;
    }
    common.warn_of_notes(simulation.warnings());
    common.write(&simulation)?;
    if digraph.is_some() && dot.is_none() {
        let fault = "--digraph needs one whole run, and none was made: give --replications, not --precision";
        return Err(Failure::Message(fault.into()));
    }
    // Whoever asks for the run itself has it, even if it is too short for a measure.
    let wants_the_run = records.is_some() || digraph.is_some() || *trace;
    match simulation.failure() {
        Some(error) if !wants_the_run => Err(error.into()),
        _ => Ok(ExitCode::SUCCESS),
    }
}

fn validate(arguments: &Validate) -> Outcome<ExitCode> {
    let Validate {
        input,
        solving,
        times,
        column,
        records,
        estimates,
        significance,
        plot,
        runs,
        common,
    } = arguments;
    if plot.file.is_some() && times.is_none() {
        return Err(Failure::Message(
            "--plot overlays times on their distribution, so it needs --times".into(),
        ));
    }
    if runs.precision.is_some() {
        let fault = "a test needs runs whose number is fixed beforehand: give --replications, not --precision";
        return Err(Failure::Message(fault.into()));
    }
    runs.check_in_use(true)?;
    plot.check(common.is_html())?;
    let evidence = times.as_ref().map(|path| Evidence::times(path, column.as_deref()));
    let evidence = evidence
        .or(records.as_ref().map(Evidence::records))
        .or(estimates.as_ref().map(Evidence::estimates));
    let model = input.load(common)?;
    let validation = common.run(|options| {
        let options = runs.apply(solving.apply(&model, options)).significance(*significance);
        knotq::validate(
            &model,
            evidence.unwrap_or_else(Evidence::simulator),
            &options.curves(times.is_some()),
        )
    })?;
    common.warn_of(validation.warnings());
    common.write_with(
        &validation,
        common.picture_of(&validation, &plot.look()),
        &plot.look(),
        None,
    )?;
    plot.save(&validation, &plot.look())?;
    Ok(ExitCode::from(u8::from(!validation.is_consistent())))
}

fn export(
    arguments::Export { input, to, matrix, dialect, moves, common }: &arguments::Export,
) -> Outcome<ExitCode> {
    let is_json = common.format == Some(Format::Json);
    if common.output.is_some() || common.digits.is_some() || (common.format.is_some() && !is_json) {
        let fault = "export writes every digit to the file that --to names, in the format of its extension: \
                     leave out --output, --digits, and any --format but json, which lists the files";
        return Err(Failure::Message(fault.into()));
    }
    let model = input.load(common)?;
    let export = given(Export::to(to).as_moves(*moves), *dialect, Export::dialect);
    let export = given(export, *matrix, Export::matrix);
    let files = common.run(|options| knotq::export(&model, &export, &options))?;
    let mut warnings = model.chain_warnings();
    for file in files.iter().filter(|file| knotq_formats::replace::is_set_aside(file)) {
        warnings.push(format!("an older file of rewards was renamed to {}", file.display()));
    }
    common.warn_of(&warnings);
    if is_json {
        let files = Vec::from_iter(files.iter().map(|file| file.display().to_string()));
        let warnings = [model.warnings(), &warnings].concat();
        output::print(&format!(
            "{:#}\n",
            serde_json::json!({"files": files, "warnings": warnings})
        ))?;
    }
    Ok(ExitCode::SUCCESS)
}

fn completions(shell: clap_complete::Shell) -> Outcome<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut arguments::Cli::command(), "knotq", &mut script);
    output::print(&String::from_utf8_lossy(&script))?;
    Ok(ExitCode::SUCCESS)
}

fn example(name: Option<&str>) -> Outcome<ExitCode> {
    let line = |example: &Example| {
        let model = Model::example(example.name())?;
        let first_comment = example.text().lines().next().and_then(|line| line.strip_prefix("// "));
        let first_sentence = model
            .description()
            .or(first_comment)
            .and_then(|text| text.split(". ").next())
            .unwrap_or_default();
        Ok(format!("{:<20}{}\n", example.name(), first_sentence.trim_end_matches('.')))
    };
    match name {
        Some(name) => output::print(Example::named(name)?.text())?,
        None => {
            output::print(&knotq::examples().iter().map(line).collect::<knotq::Result<String>>()?)?
        }
    }
    Ok(ExitCode::SUCCESS)
}
