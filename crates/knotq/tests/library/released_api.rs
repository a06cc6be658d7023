//! A client of every documented item that has been released. That it compiles is the test, so lines
//! are only ever added.
#![allow(clippy::type_complexity)]

use std::fmt::{Debug, Display, LowerExp};
use std::ops::{ControlFlow, Range};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;

use knotq::markov::nalgebra::DMatrix;
use knotq::markov::nalgebra_sparse::{CooMatrix, CsrMatrix};
use knotq::markov::sprs::{CsMat, CsMatI};
use knotq::markov::{
    self, Absorption, Answer, Chain, Class, Distribution, Moves, Process, Progress, Rate, Rational,
    Scalar, Settings, Time, Weight, Wide,
};
use knotq::{
    ChainOptions, Changes, Comparison, Curves, Data, Dialect, Engine, Error, ErrorKind, Estimate,
    Evidence, Example, Export, Format, Grid, Guard, KnotDetector, MatrixKind, Method, Model,
    Optimum, Options, Report, Result, Row, Search, Sensitivity, Service, Simulation, Solution,
    Structure, Sweep, Validation, Value,
};

/// Holds each function to a signature.
macro_rules! signatures {
    ($($function:expr => $signature:ty;)*) => { $(let _: $signature = $function;)* };
}

/// Holds some types to some traits.
macro_rules! implement {
    ($($type:ty),*: $check:ident) => { $($check::<$type>();)* };
}

fn shared<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
fn sent<T: Send + 'static>() {}
fn unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}
fn plain<T: Copy + PartialEq + Debug>() {}
fn defaulted<T: Default>() {}
fn report<T: Report + Display>() {}
fn failure<T: std::error::Error>() {}
fn number<T: Scalar + Weight + Display>() {}
fn parsed<T: std::str::FromStr<Err = String>>() {}

const _: fn() = || {
    implement!(Model, Options, ChainOptions, Error, Solution, Simulation, Structure, Sweep, Row: shared);
    implement!(Sensitivity, Optimum, Validation, Comparison, Grid, Search, Changes, Export: shared);
    implement!(Value, Curves, Chain, Chain<Rational>, Distribution, Answer, Settings, Class: shared);
    implement!(Absorption, Absorption<Rational>, Evidence, Data, KnotDetector: sent);
    implement!(Model, Error, Solution, Simulation, Sweep, Chain, Chain<Rational>, Distribution: unwind_safe);
    implement!(Method, Format, ErrorKind, Engine, Guard, Dialect, MatrixKind, Time, Wide, Estimate: plain);
    implement!(markov::Method, Progress: plain);
    implement!(Options, ChainOptions, Grid, Search, Changes, Settings, Method, Engine, Guard, Wide: defaulted);
    implement!(Solution, Simulation, Structure, Sweep, Sensitivity, Optimum, Validation: report);
    implement!(Error, markov::Error: failure);
    implement!(Wide, Rational: number);
    implement!(Method, Format: parsed);
    let _ = [
        Method::Auto,
        Method::Direct,
        Method::Iterative,
        Method::ProductForm,
        Method::FixedPoint,
        Method::Published,
    ];
    let _ = [markov::Method::Auto, markov::Method::Direct, markov::Method::Iterative];
    let _ = [Format::Text, Format::Json, Format::Csv, Format::Markdown, Format::Latex];
    let _ = [
        ErrorKind::Input,
        ErrorKind::Io,
        ErrorKind::TooLarge,
        ErrorKind::Inaccurate,
        ErrorKind::Cancelled,
    ];
    let _ = [Engine::Sequential, Engine::Parallel(Guard::Count), Engine::Parallel(Guard::Time)];
    let _ = [MatrixKind::Generator, MatrixKind::Transition, MatrixKind::Fundamental];
    let _ = ([Dialect::Prism, Dialect::Storm], Value::INFINITE, markov::MAX_STATES);
};

const _: fn() = || {
    signatures! {
        knotq::solve => fn(&Model, &Options) -> Result<Solution>;
        knotq::check => fn(&Model) -> Structure;
        knotq::sweep => fn(&Model, &Grid, &Options) -> Result<Sweep>;
        knotq::sensitivity => fn(&Model, &Changes, &Options) -> Result<Sensitivity>;
        knotq::optimize => fn(&Model, &Search, &Options) -> Result<Optimum>;
        knotq::simulate => fn(&Model, &Options) -> Result<Simulation>;
        knotq::write_records => fn(&Model, &Options, Vec<u8>) -> Result<()>;
        knotq::validate => fn(&Model, Evidence, &Options) -> Result<Validation>;
        knotq::export => fn(&Model, &Export, &Options) -> Result<Vec<PathBuf>>;
        knotq::examples => fn() -> &'static [Example];

        Model::from_json => fn(&str) -> Result<Model>;
        Model::from_reader => fn(std::fs::File) -> Result<Model>;
        Model::from_path => fn(String) -> Result<Model>;
        Model::from_path_with => fn(PathBuf, &ChainOptions, &Options) -> Result<Model>;
        Model::from_matrix => fn(usize, Vec<(usize, usize, f64)>, &ChainOptions) -> Result<Model>;
        Model::example => fn(&str) -> Result<Model>;
        Model::with => fn(&Model, &str, f64) -> Result<Model>;
        Model::with_all => fn(&Model, Vec<(String, u8)>) -> Result<Model>;
        Model::json_schema => fn() -> String;
        Model::to_json => fn(&Model) -> Option<String>;
        Model::kind => fn(&Model) -> &'static str;
        Model::description => fn(&Model) -> Option<&str>;
        Model::warnings => fn(&Model) -> &[String];
        Model::chain => fn(&Model, &Options) -> Result<(Chain<Wide>, Vec<String>)>;
        Example::named => fn(&str) -> Result<Example>;
        Example::name => fn(&Example) -> &'static str;
        Example::text => fn(&Example) -> &'static str;

        ChainOptions::new => fn() -> ChainOptions;
        ChainOptions::time => fn(ChainOptions, Time) -> ChainOptions;
        ChainOptions::transpose => fn(ChainOptions, bool) -> ChainOptions;
        ChainOptions::start => fn(ChainOptions, &'static str) -> ChainOptions;
        ChainOptions::target => fn(ChainOptions, &'static str) -> ChainOptions;
        ChainOptions::names => fn(ChainOptions, Vec<&'static str>) -> ChainOptions;

        Options::new => fn() -> Options;
        Options::measure => fn(Options, &'static str) -> Options;
        Options::measures => fn(Options, Vec<&'static str>) -> Options;
        Options::method => fn(Options, Method) -> Options;
        Options::by_state => fn(Options, bool) -> Options;
        Options::exact => fn(Options, bool) -> Options;
        Options::curves => fn(Options, bool) -> Options;
        Options::seed => fn(Options, u64) -> Options;
        Options::replications => fn(Options, u64) -> Options;
        Options::horizon => fn(Options, f64) -> Options;
        Options::warmup => fn(Options, f64) -> Options;
        Options::max_events => fn(Options, u64) -> Options;
        Options::engine => fn(Options, Engine) -> Options;
        Options::trace => fn(Options, bool) -> Options;
        Options::on_service => fn(Options, fn(Service)) -> Options;
        Options::significance => fn(Options, f64) -> Options;
        Options::threads => fn(Options, usize) -> Options;
        Options::max_memory => fn(Options, u64) -> Options;
        Options::on_progress => fn(Options, fn(Progress) -> ControlFlow<()>) -> Options;

        Export::to => fn(&'static str) -> Export;
        Export::matrix => fn(Export, MatrixKind) -> Export;
        Export::dialect => fn(Export, Dialect) -> Export;
        Export::as_moves => fn(Export, bool) -> Export;
        Grid::new => fn() -> Grid;
        Grid::vary => fn(Grid, &'static str, &'static str) -> Grid;
        Grid::vary_over => fn(Grid, &'static str, Range<u8>) -> Grid;
        Grid::shard => fn(Grid, usize, usize) -> Grid;
        Grid::simulate => fn(Grid, bool) -> Grid;
        Changes::new => fn() -> Changes;
        Changes::parameter => fn(Changes, &'static str) -> Changes;
        Changes::percents => fn(Changes, &'static str) -> Changes;
        Search::new => fn() -> Search;
        Search::over => fn(Search, &'static str, u8, f64) -> Search;
        Search::minimize => fn(Search, &'static str) -> Search;
        Search::maximize => fn(Search, &'static str) -> Search;
        Search::require => fn(Search, &'static str) -> Search;
        Evidence::simulator => fn() -> Evidence;
        Evidence::times => fn(&'static str, Option<&str>) -> Evidence;
        Evidence::records => fn(PathBuf) -> Evidence;
        Evidence::estimates => fn(Data) -> Evidence;
        Data::bytes => fn(String) -> Data;
        Format::of_path => fn(&'static str) -> Option<Format>;
        KnotDetector::new => fn(Vec<usize>) -> KnotDetector;
        KnotDetector::block => fn(&mut KnotDetector, usize, usize) -> bool;
        KnotDetector::release => fn(&mut KnotDetector, usize, usize) -> bool;
        KnotDetector::knot => fn(&mut KnotDetector, usize) -> Option<Vec<usize>>;
    }
};

const _: fn() = || {
    signatures! {
        Error::kind => fn(&Error) -> ErrorKind;
        Error::message => fn(&Error) -> &str;
        Error::help => fn(&Error) -> Option<&str>;
        Error::file => fn(&Error) -> Option<&str>;
        Error::line => fn(&Error) -> Option<u64>;
        Error::excerpt => fn(&Error) -> Option<(&str, Range<usize>)>;
        Error::from => fn(markov::Error) -> Error;
        Value::to_f64 => fn(&Value) -> f64;
        Value::to_wide => fn(&Value) -> Option<Wide>;
        Value::exact => fn(&Value) -> Option<&Rational>;
        Value::from => fn(Wide) -> Value;
        Value::from => fn(&'static Answer) -> Value;
        |a, b| a < b && a.to_string() == b.to_string() => fn(Value, Value) -> bool;
        Solution::render => fn(&Solution, Format) -> String;
        Solution::render_rounded => fn(&Solution, Format, usize) -> String;
        Solution::measure => for<'a> fn(&'a Solution, &str) -> Option<&'a Value>;
        |it| it.measures().collect() => fn(&Solution) -> Vec<(&str, &Value)>;
        Solution::states => fn(&Solution) -> Option<usize>;
        Solution::method => fn(&Solution) -> Method;
        Solution::relative_error => fn(&Solution) -> Option<f64>;
        Solution::curves => fn(&Solution) -> Option<&Curves>;
        Solution::state_names => fn(&Solution) -> &[String];
        |it| it.by_state().collect() => fn(&Solution) -> Vec<(&str, &[Value])>;
        |it| (it.x_label, it.y_label, it.series) => fn(Curves) -> (String, String, Vec<(String, Vec<(Wide, Value)>)>);

        Structure::can_deadlock => fn(&Structure) -> bool;
        Structure::deadlock_types => fn(&Structure) -> &[String];
        Structure::lists_all_types => fn(&Structure) -> bool;
        Structure::max_safe_customers => fn(&Structure) -> Option<u64>;
        Structure::limiting_cycle => fn(&Structure) -> &[String];
        Structure::unreached_nodes => fn(&Structure) -> &[String];
        Structure::estimated_states => fn(&Structure) -> f64;
        Structure::loops => fn(&Structure) -> Vec<Vec<String>>;
        Structure::classes => fn(&Structure) -> &[Class];

        Simulation::estimate => fn(&Simulation, &str) -> Option<Estimate>;
        |it| it.estimates().collect() => fn(&Simulation) -> Vec<(&str, Estimate)>;
        Simulation::replications => fn(&Simulation) -> u64;
        Simulation::events => fn(&Simulation) -> u64;
        Simulation::cut_off => fn(&Simulation) -> u64;
        Simulation::times_to_deadlock => fn(&Simulation) -> &[f64];
        Simulation::warnings => fn(&Simulation) -> &[String];
        Simulation::digraph => fn(&Simulation) -> Option<String>;
        |it| (it.value, it.standard_error, it.interval) => fn(Estimate) -> (f64, f64, [f64; 2]);
        |it| (it.replication, it.node, it.customer, it.start, it.duration) => fn(Service) -> (u64, usize, u64, f64, f64);

        Sweep::rows => fn(&Sweep) -> &[Row];
        Sweep::parameters => fn(&Sweep) -> &[String];
        Sweep::measures => fn(&Sweep) -> &[String];
        Row::parameter => fn(&Row, &str) -> Option<f64>;
        Row::measure => for<'a> fn(&'a Row, &str) -> Option<&'a Value>;
        Row::estimate => fn(&Row, &str) -> Option<Estimate>;
        Row::relative_error => fn(&Row) -> Option<f64>;
        Row::error => fn(&Row) -> Option<&Error>;
        |it| it.parameters().collect() => fn(&Sensitivity) -> Vec<(&str, &[Row])>;
        Sensitivity::percents => fn(&Sensitivity) -> &[f64];
        Sensitivity::measures => fn(&Sensitivity) -> &[String];
        Sensitivity::base => fn(&Sensitivity) -> &Row;
        Sensitivity::elasticity => fn(&Sensitivity, &str, &str) -> Option<f64>;
        Optimum::best => fn(&Optimum) -> Option<&Row>;
        Optimum::on_edge => fn(&Optimum) -> &[String];

        Validation::is_consistent => fn(&Validation) -> bool;
        Validation::checks => fn(&Validation) -> &[Comparison];
        Validation::curves => fn(&Validation) -> Option<&Curves>;
        |it| (it.measure, it.consistent, it.remark) => fn(Comparison) -> (String, Option<bool>, Option<String>);
        |it| [it.exact, it.approximation] => fn(Comparison) -> [Option<Value>; 2];
        |it| [it.estimate, it.standard_error, it.p_value] => fn(Comparison) -> [Option<f64>; 3];
    }
};

const _: fn() = || {
    use markov::Result;
    signatures! {
        Chain::from_moves => fn(Time, usize, Vec<(usize, usize, Rational)>) -> Result<Chain<Rational>>;
        Chain::from_matrix => fn(Time, &DMatrix<f64>) -> Result<Chain>;
        Chain::from_matrix => fn(Time, &CsMat<f64>) -> Result<Chain>;
        Chain::from_matrix => fn(Time, &CooMatrix<f64>) -> Result<Chain>;
        Chain::from_matrix => fn(Time, &CsrMatrix<f64>) -> Result<Chain>;
        Chain::map_rates => fn(&Chain, fn(&f64) -> u8) -> Chain<u8>;
        Chain::state_count => fn(&Chain<u8>) -> usize;
        Chain::time => fn(&Chain<u8>) -> Time;
        Chain::state => fn(&Chain<u8>, usize) -> Vec<u32>;
        Chain::read_state => fn(&Chain<u8>, usize, &mut Vec<u32>);
        |it| it.moves(0).collect() => fn(&Chain<u8>) -> Vec<(usize, &u8)>;
        |it| it.absorbing_states().collect() => fn(&Chain<u8>) -> Vec<usize>;
        Chain::classes => fn(&Chain<u8>) -> Vec<Class>;
        |it| (it.states, it.closed, it.period) => fn(Class) -> (Vec<usize>, bool, Option<usize>);
        Chain::long_run => fn(&Chain, usize, &Settings) -> Result<Distribution>;
        Chain::absorption => fn(&Chain, usize, Vec<usize>, &Settings) -> Result<Absorption>;
        Chain::distributions_at => fn(&Chain<Rational>, usize, Vec<f64>, &Settings) -> Result<Vec<Distribution>>;
        Chain::generator => fn(&Chain) -> Result<CsMatI<f64, u32, usize>>;
        Chain::generator_csr => fn(&Chain) -> Result<CsrMatrix<f64>>;
        Chain::generator_dense => fn(&Chain) -> Result<DMatrix<f64>>;
        Chain::fundamental_matrix => fn(&Chain, Vec<usize>, &Settings) -> Result<(Vec<usize>, DMatrix<Wide>)>;
        |it| it.walk(0usize, 1u64, 2u64).collect() => fn(&Chain) -> Vec<(usize, f64)>;

        Absorption::is_certain => fn(&Absorption) -> bool;
        |it| it.ends().collect() => fn(&Absorption) -> Vec<usize>;
        Absorption::method => fn(&Absorption) -> Option<markov::Method>;
        Absorption::mean => fn(&mut Absorption<Rational>) -> Result<Answer<Rational>>;
        Absorption::variance => fn(&mut Absorption) -> Result<Answer>;
        Absorption::reward => fn(&mut Absorption, fn(usize) -> f64) -> Result<Answer>;
        Absorption::probability => fn(&mut Absorption, Vec<usize>) -> Result<Answer>;
        Absorption::end_probabilities => fn(&mut Absorption) -> Result<Answer<Vec<Wide>>>;
        Absorption::mean_by_state => fn(&mut Absorption) -> Result<Vec<Answer>>;
        Absorption::cdf => fn(&mut Absorption<Rational>, f64) -> Result<Answer>;
        Absorption::quantile => fn(&mut Absorption, Rational) -> Result<Answer>;
        Distribution::probabilities => fn(&Distribution) -> &[Wide];
        Distribution::relative_error => fn(&Distribution) -> f64;
        Distribution::absolute_error => fn(&Distribution) -> Wide;
        Distribution::method => fn(&Distribution) -> markov::Method;
        Distribution::probability => fn(&Distribution, Vec<usize>) -> Result<Answer>;
        Distribution::mean => fn(&Distribution, fn(usize) -> f64) -> Result<Answer>;
        Answer::new => fn(Wide, f64) -> Answer;
        Answer::infinite => fn() -> Answer;
        Answer::finite => fn(&Answer) -> Option<&Wide>;
        Answer::relative_error => fn(&Answer) -> f64;
        Answer::to_f64 => fn(&Answer) -> f64;

        Settings::method => fn(Settings, markov::Method) -> Settings;
        Settings::max_memory => fn(Settings, u64) -> Settings;
        Settings::on_progress => fn(Settings, fn(Progress) -> ControlFlow<()>) -> Settings;
        Settings::memory_limit => fn(&Settings) -> u64;
        Settings::report => fn(&Settings, &'static str, u64, Option<u64>) -> Result<()>;
        Settings::require_memory => fn(&Settings, f64, fn() -> String) -> Result<()>;
        |it| (it.phase, it.done, it.total) => fn(Progress) -> (&'static str, u64, Option<u64>);
        Wide::from => fn(f64) -> Wide;
        Wide::from => fn(&'static Rational) -> Wide;
        Wide::to_f64 => fn(Wide) -> Option<f64>;
        Wide::saturating_f64 => fn(Wide) -> f64;
        Wide::log10 => fn(Wide) -> f64;
        |it| [-it, it.abs() * it.sqrt()].into_iter().sum() => fn(Wide) -> Wide;
        |it| it => fn(&Wide) -> &dyn LowerExp;
    }
};

const _: fn() = || {
    use knotq::{Picture, Plot, Scale, Style};
    implement!(Plot, Picture: shared);
    implement!(Scale, Style: plain);
    implement!(Plot, Scale, Style: defaulted);
    let _ = (Method::Simulation, Format::Html);
    let _ = ([Scale::Auto, Scale::Linear, Scale::Log], [Style::Auto, Style::Lines, Style::HeatMap]);
    signatures! {
        Model::from_prism => fn(&str) -> Result<Model>;
        Model::with_properties => fn(&Model, &str) -> Result<Model>;
        Model::with_properties_from => fn(&Model, PathBuf) -> Result<Model>;
        Model::with_ends => fn(&Model, &ChainOptions) -> Result<Model>;
        Model::has_measure => fn(&Model, &str) -> bool;
        Model::time_unit => fn(&Model) -> Option<&str>;
        Model::title => fn(&Model) -> String;
        Model::parameter_paths => fn(&Model) -> Result<Vec<String>>;
        Model::chain_warnings => fn(&Model) -> Vec<String>;
        Data::path => fn(&Data) -> Option<&std::path::Path>;
        Solution::failure => fn(&Solution) -> Option<Error>;
        Error::new => fn(ErrorKind, String) -> Error;
        Error::input => fn(String) -> Error;
        Error::with_help => fn(Error, String) -> Error;
        Error::about => fn(Error, &str) -> Error;
        Error::in_file => fn(Error, String) -> Error;
        Error::on_line => fn(Error, u64) -> Error;
        ChainOptions::avoid => fn(ChainOptions, &'static str) -> ChainOptions;
        ChainOptions::normalize => fn(ChainOptions, bool) -> ChainOptions;
        Options::discount => fn(Options, f64) -> Options;
        Options::precision => fn(Options, f64) -> Options;
        Options::curves_for => fn(Options, &Plot) -> Options;
        KnotDetector::set_impatient => fn(&mut KnotDetector, usize, bool) -> bool;

        Error::partial => fn(&Error) -> Option<&Solution>;
        Value::truth => fn(&Value) -> Option<bool>;
        |it| it.errors().collect() => fn(&Solution) -> Vec<(&str, &Error)>;
        Solution::warnings => fn(&Solution) -> &[String];
        Solution::fitted => fn(&Solution) -> &[String];
        Solution::simulation => fn(&Solution) -> Option<&Simulation>;
        Simulation::bounds => fn(&Simulation, &str) -> Option<[f64; 2]>;
        Structure::fault => fn(&Structure) -> Option<&Error>;
        Structure::is_certain => fn(&Structure) -> bool;
        Sweep::warnings => fn(&Sweep) -> &[String];
        Sensitivity::ranking => fn(&Sensitivity) -> &[(String, f64)];
        Sensitivity::warnings => fn(&Sensitivity) -> &[String];
        Optimum::objective => fn(&Optimum) -> Option<f64>;
        Optimum::is_proven_best => fn(&Optimum) -> bool;
        Optimum::confidence => fn(&Optimum) -> Option<f64>;
        Optimum::requirement_confidences => fn(&Optimum) -> &[(String, f64)];
        Optimum::warnings => fn(&Optimum) -> &[String];
        Validation::warnings => fn(&Validation) -> &[String];

        Sweep::plot => fn(&Sweep, &Plot) -> Result<Picture>;
        Picture::to_svg => fn(&Picture) -> String;
        Picture::to_pdf => fn(&Picture) -> Vec<u8>;
        Picture::to_png => fn(&Picture) -> Vec<u8>;
        |it| [it.title, it.x_label, it.y_label, it.x] => fn(Plot) -> [Option<String>; 4];
        |it| [it.x_range, it.y_range] => fn(Plot) -> [[Option<f64>; 2]; 2];
        |it| (it.scale, it.x_scale, it.style) => fn(Plot) -> (Scale, Scale, Style);
    }
};

/// A process and a rate of the client's own, with only what had to be written.
struct Counter;

#[derive(Clone, Copy)]
struct Tick;

impl Rate for Tick {
    fn key(self) -> u64 {
        0
    }
}

impl Process for Counter {
    type Rate = Tick;

    fn bounds(&self) -> Vec<u32> {
        vec![3]
    }

    fn moves(&self, state: &[u32], moves: &mut Moves<Tick>) {
        if state[0] < 3 && !Tick.is_never() {
            moves.add(Tick, |next| next[0] += 1);
        }
    }
}

/// Any scalar can be solved in, and has this arithmetic.
fn mean_time<T: Scalar>(chain: &Chain<Tick>) -> markov::Result<f64> {
    let half = T::from_rational(&Rational::ONE) / (T::from_count(3) - T::one());
    let mean =
        chain.map_rates(|_| half.clone()).absorption(0, [3], &Settings::default())?.mean()?;
    assert_eq!(half.scalar().to_exact().is_some(), T::ROUNDOFF == 0.0);
    Ok(mean.finite().map_or(f64::NAN, |mean| mean.to_wide().saturating_f64()))
}

#[test]
fn a_client_of_the_first_release_works() {
    let chain = Chain::explore(&Counter, &Settings::default()).unwrap();
    assert_eq!((Counter.start(), mean_time::<Wide>(&chain).unwrap()), (vec![0], 6.0));
    assert_eq!(mean_time::<Rational>(&chain).unwrap(), 6.0);
    // Time has these two kinds and no other.
    match Counter.time() {
        Time::Continuous => {}
        Time::Discrete => panic!("a process is in continuous time by default"),
    }
    use markov::Error::{Cancelled, Inaccurate, Invalid, OutOfMemory, TooLarge};
    match Settings::default().max_memory(1).require_memory(2.0, || "work".into()) {
        Err(OutOfMemory { work, needed, limit, .. }) => {
            assert_eq!((&*work, needed, limit), ("work", 2.0, 1.0))
        }
        Err(Invalid(text) | TooLarge(text) | Inaccurate(text)) => panic!("{text}"),
        Err(Cancelled) => panic!("cancelled"),
        other => panic!("{other:?}"),
    }
}
