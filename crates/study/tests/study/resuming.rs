//! Studies that are interrupted, and go on from a checkpoint.

use std::ops::ControlFlow;
use std::path::Path;

use knotq::{
    Changes, Checkpoint, ErrorKind, Format, Grid, Method, Model, Options, Report, Result, Search,
};

fn stopping_at(points: u64, options: &Options) -> Options {
    options.clone().threads(1).on_progress(move |progress| {
        if progress.done > points { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
}

/// Interrupts a study after three points, in a folder that then holds them.
fn interrupt<R>(folder: &Path, options: &Options, study: impl Fn(&Options) -> Result<R>) {
    let stopped = study(&stopping_at(3, options).checkpoint(&Checkpoint::in_folder(folder)));
    assert_eq!(stopped.err().unwrap().kind(), ErrorKind::Cancelled);
}

/// Checks that a study gives with a folder what it gives without. Tells how many points it took from there.
fn resumed<R: Report>(
    folder: &Path,
    options: &Options,
    study: impl Fn(&Options) -> Result<R>,
) -> usize {
    let checkpoint = Checkpoint::in_folder(folder);
    let [with, without] =
        [&options.clone().checkpoint(&checkpoint), options].map(|options| study(options).unwrap());
    for format in [Format::Json, Format::Text] {
        assert_eq!(with.render(format), without.render(format));
    }
    checkpoint.resumed()
}

fn assert_resumes<R: Report>(options: &Options, study: impl Fn(&Options) -> Result<R>) {
    let folder = tempfile::tempdir().unwrap();
    interrupt(folder.path(), options, &study);
    assert!(resumed(folder.path(), options, &study) >= 3);
}

#[test]
fn a_resumed_study_gives_what_an_uninterrupted_one_does() {
    let model = Model::example("ward").unwrap().with("ward.servers", 3).unwrap();
    let exact = Options::new().measure("throughput");
    let simulated = exact.clone().method(Method::Simulation).precision(0.1).seed(4);
    let grid = Grid::new().vary("ward.servers", "-1:5");
    let search =
        Search::new().over("ward.servers", 1, 6).maximize("throughput - 0.1 * ward.servers");
    for options in [exact, simulated] {
        assert_resumes(&options, |options| knotq::sweep(&model, &grid, options));
        let changes = Changes::new().parameter("ward.arrival_rate");
        assert_resumes(&options, |options| knotq::sensitivity(&model, &changes, options));
        assert_resumes(&options, |options| knotq::optimize(&model, &search, options));
    }
}

#[test]
fn no_row_is_taken_from_another_model_or_other_options() {
    let folder = tempfile::tempdir().unwrap();
    let table = |rate: &str| {
        let path = folder.path().join("table.csv");
        std::fs::write(&path, format!("from,to,rate\nup,down,2*a\ndown,up,{rate}\n")).unwrap();
        Model::from_path(path).unwrap()
    };
    let program = |rate: &str| {
        let moves = format!("[] !x -> a : (x'=true); [] x -> {rate} : (x'=false);");
        Model::from_prism(&format!("ctmc const double a; module m x : bool; {moves} endmodule"))
            .unwrap()
    };
    let network =
        |rate: &str| Model::example("one-node").unwrap().with("A.service_rate", rate).unwrap();
    type Read<'a> = &'a dyn Fn(&str) -> Model;
    let kinds: [(Read, &str); 3] = [(&table, "a"), (&program, "a"), (&network, "A.arrival_rate")];
    for (model, path) in kinds {
        let (grid, usual) = (Grid::new().vary(path, "1:6"), Options::new());
        let sweep = |rate: &str, options: &Options| knotq::sweep(&model(rate), &grid, options);
        interrupt(folder.path(), &usual, |options| sweep("2", options));
        assert_eq!(resumed(folder.path(), &usual, |options| sweep("3", options)), 0);
        assert_eq!(
            resumed(folder.path(), &usual.clone().exact(true), |options| sweep("2", options)),
            0
        );
        assert_eq!(resumed(folder.path(), &usual, |options| sweep("2", options)), 3);
    }
}

#[test]
fn a_row_that_was_cut_short_is_solved_again() {
    let (folder, model) = (tempfile::tempdir().unwrap(), Model::example("tandem").unwrap());
    let sweep =
        |options: &Options| knotq::sweep(&model, &Grid::new().vary("arrival_rate", "1:6"), options);
    interrupt(folder.path(), &Options::new(), sweep);
    let file = folder.path().read_dir().unwrap().next().unwrap().unwrap().path();
    let bytes = std::fs::read(&file).unwrap();
    std::fs::write(&file, &bytes[..bytes.len() - 9]).unwrap();
    assert_eq!(resumed(folder.path(), &Options::new(), sweep), 2);
    assert_eq!(resumed(folder.path(), &Options::new(), sweep), 6);
}

#[test]
fn a_partial_sweep_has_the_rows_that_were_finished() {
    let model = Model::example("tandem").unwrap();
    let grid = |values| Grid::new().vary("arrival_rate", values).partial(true);
    let stopped = knotq::sweep(&model, &grid("1:9"), &stopping_at(3, &Options::new())).unwrap();
    let short = knotq::sweep(&model, &grid("1:3"), &Options::new()).unwrap();
    assert_eq!((stopped.unfinished(), short.unfinished()), (6, 0));
    assert_eq!(stopped.render(Format::Csv), short.render(Format::Csv));
}
