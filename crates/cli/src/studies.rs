//! The commands that solve a model at many points.

use std::process::ExitCode;
use std::sync::Arc;

use knotq::{Changes, Checkpoint, ErrorKind, Grid, Report, Row, Search};

use crate::arguments::{Optimize, Sensitivity, Sweep};
use crate::failure::{Failure, Outcome};
use crate::interrupt::Interrupt;
use crate::options::given;
use crate::plot::needs_a_plot;

pub fn sweep(arguments: &Sweep, interrupt: &Arc<Interrupt>) -> Outcome<ExitCode> {
    let Sweep { input, vary, solving, shard, simulate, plot, x, style, runs, common, .. } =
        arguments;
    runs.check_in_use(*simulate || solving.is_simulation())?;
    let model = input.load(common)?;
    plot.check(common.is_html())?;
    if plot.file.is_some() {
        knotq::check_plottable(vary.len())?;
    } else if (x.is_some() || style.is_some()) && !common.is_html() {
        return Err(needs_a_plot());
    }
    if style.is_some() && vary.len() != 2 {
        return Err(Failure::Message(
            "--style is for a sweep of two parameters: leave it out".into(),
        ));
    }
    let mut look = plot.look();
    (look.x, look.style) = (x.clone(), style.unwrap_or_default());
    let (index, count) = shard.unwrap_or((1, 1));
    let grid = vary
        .iter()
        .fold(Grid::new(), |grid, (path, values)| grid.vary(path, values))
        .shard(index, count)
        .simulate(*simulate)
        .partial(true);
    // Naming a measure would hide the usual ones, so it is added only beside others.
    let across = if solving.measures.names.is_empty() { None } else { x.as_ref() };
    let (watched, checkpoint) = (Arc::clone(interrupt), &interrupt.checkpoint);
    let solve = |options| {
        let options = runs.apply(solving.apply(&model, options)).measures(across);
        knotq::sweep(&model, &grid, &options.checkpoint(checkpoint))
    };
    let table = interrupt.heeded_by(|| common.run_until(move || watched.has_come(), solve))?;
    common.tell_of_resuming(checkpoint);
    common.warn_of(table.warnings());
    common.warn_of_notes(&table.warnings_of_points());
    if table.unfinished() > 0 {
        common.print_partial(&table);
        interrupt.end();
    }
    let picture = common.picture_of(&table, &look);
    let is_missed = common.is_html() && picture.is_none() && (x.is_some() || style.is_some());
    common.write_with(&table, picture, &look, None)?;
    if is_missed {
        // The page is written without it, and the user who chose it is told why.
        table.plot(&look)?;
    }
    plot.save(&table, &look)?;
    all_solved(table.rows().iter())
}

pub fn sensitivity(arguments: &Sensitivity, checkpoint: &Checkpoint) -> Outcome<ExitCode> {
    let Sensitivity { input, parameter, change, solving, plot, runs, common, .. } = arguments;
    runs.check_in_use(solving.is_simulation())?;
    let model = input.load(common)?;
    plot.check(common.is_html())?;
    let changes = parameter.iter().fold(Changes::new().percents(change), Changes::parameter);
    let table = common.run(|options| {
        knotq::sensitivity(
            &model,
            &changes,
            &runs.apply(solving.apply(&model, options)).checkpoint(checkpoint),
        )
    })?;
    common.tell_of_resuming(checkpoint);
    common.warn_of(table.warnings());
    common.write_with(&table, common.picture_of(&table, &plot.look()), &plot.look(), None)?;
    plot.save(&table, &plot.look())?;
    // A change that leaves the valid range is marked in the table, and is no failure.
    let rows = table.parameters().flat_map(|(_, rows)| rows);
    all_solved(rows.filter(|row| row.error().is_none_or(|error| error.kind() != ErrorKind::Input)))
}

fn all_solved<'a>(rows: impl Iterator<Item = &'a Row>) -> Outcome<ExitCode> {
    let outcomes: Vec<_> = rows.map(Row::error).collect();
    let Some(first) = outcomes.iter().flatten().next() else { return Ok(ExitCode::SUCCESS) };
    let failed = outcomes.iter().flatten().count();
    Err(Failure::Message(format!(
        "{failed} of {} points failed; the first: {first}",
        outcomes.len()
    )))
}

pub fn optimize(arguments: &Optimize, checkpoint: &Checkpoint) -> Outcome<ExitCode> {
    let Optimize { input, over, minimize, maximize, require, solving, runs, common, .. } =
        arguments;
    runs.check_in_use(solving.is_simulation())?;
    let model = input.load(common)?;
    let search =
        over.iter().fold(Search::new(), |search, [path, low, high]| search.over(path, low, high));
    let search = given(search, minimize.as_ref(), Search::minimize);
    let search = given(search, maximize.as_ref(), Search::maximize);
    let search = require.iter().fold(search, Search::require);
    let optimum = common.run(|options| {
        knotq::optimize(
            &model,
            &search,
            &runs.apply(solving.apply(&model, options)).checkpoint(checkpoint),
        )
    })?;
    common.tell_of_resuming(checkpoint);
    common.warn_of(optimum.warnings());
    if let Some(error) = optimum.best().and_then(Row::error) {
        common.print_partial(&optimum);
        return Err(error.clone().into());
    }
    common.write(&optimum)?;
    Ok(ExitCode::from(u8::from(optimum.best().is_none())))
}
