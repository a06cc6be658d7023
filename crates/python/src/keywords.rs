//! The keywords of a call, which arrive as JSON, as the library's options.

use std::path::PathBuf;

use knotq::markov::Time;
use knotq::{
    ChainOptions, Changes, Dialect, Engine, Export, Grid, Guard, MatrixKind, Options, Plot, Scale,
    Search, Style,
};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;

use crate::running::invalid;

/// The functions that simulate only on request, and the keywords that then need that request.
const SOLVERS: &str = "solve sweep sensitivity optimize";
const FOR_RUNS: &str = "seed precision replications horizon warmup max_events engine guard trace";
/// Keywords, and the only functions that take them. Every function takes the others.
const TAKEN_BY: [(&str, &str); 13] = [
    ("measure exact discount", "solve sweep sensitivity optimize validate simulate records"),
    (
        "seed replications horizon warmup max_events engine guard",
        "solve sweep sensitivity optimize validate simulate records",
    ),
    ("precision", "solve sweep sensitivity optimize simulate records"),
    ("method", "solve sweep sensitivity optimize validate"),
    ("executor", "solve sweep validate simulate"),
    ("checkpoint", "sweep sensitivity optimize"),
    ("trace", "solve simulate records"),
    ("by_state", "solve"),
    ("vary simulate shard", "sweep"),
    ("parameter change", "sensitivity"),
    ("over minimize maximize require", "optimize"),
    ("significance column", "validate"),
    ("matrix dialect moves", "export"),
];

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Keywords {
    pub set: Vec<(String, String)>,
    pub properties: Vec<PathBuf>,
    pub property: Vec<String>,
    start: Option<String>,
    target: Vec<String>,
    avoid: Vec<String>,
    time: Option<String>,
    transpose: bool,
    normalize: bool,
    names: Vec<String>,
    measure: Vec<String>,
    discount: Option<String>,
    method: Option<String>,
    exact: bool,
    by_state: bool,
    /// The plot that curves are wanted for, if any.
    curves: Option<Look>,
    threads: Option<usize>,
    max_memory: Option<String>,
    seed: u64,
    precision: Option<f64>,
    replications: Option<u64>,
    horizon: Option<f64>,
    warmup: Option<f64>,
    max_events: Option<u64>,
    engine: Option<String>,
    guard: Option<String>,
    trace: bool,
    significance: Option<f64>,
    pub column: Option<String>,
    vary: Vec<(String, String)>,
    simulate: bool,
    shard: Option<(usize, usize)>,
    parameter: Vec<String>,
    change: Option<String>,
    over: Vec<(String, String, String)>,
    minimize: Option<String>,
    maximize: Option<String>,
    require: Vec<String>,
    matrix: Option<String>,
    dialect: Option<String>,
    moves: bool,
    pub checkpoint: Option<PathBuf>,
}

/// The keywords of a plot.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Look {
    title: Option<String>,
    x_label: Option<String>,
    y_label: Option<String>,
    x_range: [Option<f64>; 2],
    y_range: [Option<f64>; 2],
    scale: Option<String>,
    x_scale: Option<String>,
    style: Option<String>,
    x: Option<String>,
}

impl Look {
    pub fn plot(&self) -> PyResult<Plot> {
        let scales = [("auto", Scale::Auto), ("linear", Scale::Linear), ("log", Scale::Log)];
        let styles = [("auto", Style::Auto), ("lines", Style::Lines), ("heat-map", Style::HeatMap)];
        let mut plot = Plot::default();
        (plot.title, plot.x_label, plot.y_label) =
            (self.title.clone(), self.x_label.clone(), self.y_label.clone());
        (plot.x_range, plot.y_range, plot.x) = (self.x_range, self.y_range, self.x.clone());
        plot.scale = choice("scale", &self.scale, &scales)?.unwrap_or_default();
        plot.x_scale = choice("x_scale", &self.x_scale, &scales)?.unwrap_or_default();
        plot.style = choice("style", &self.style, &styles)?.unwrap_or_default();
        Ok(plot)
    }
}

/// Keywords of either kind, from their JSON.
pub fn parse<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    serde_json::from_str(json).map_err(|error| {
        let message = error.to_string();
        let reason = message
            .split(", expected one of")
            .next()
            .and_then(|reason| reason.split(" at line ").next());
        PyTypeError::new_err(format!("invalid keyword: {}", reason.unwrap_or_default()))
    })
}

/// The value that a keyword's word stands for, if it was given.
fn choice<T: Copy>(
    keyword: &str,
    word: &Option<String>,
    options: &[(&str, T)],
) -> PyResult<Option<T>> {
    let find = |word: &String| {
        let known: Vec<&str> = options.iter().map(|&(word, _)| word).collect();
        let unknown =
            || invalid(format!("{keyword} must be one of {}, not `{word}`", known.join(", ")));
        options.iter().find(|(other, _)| other == word).map(|&(_, value)| value).ok_or_else(unknown)
    };
    word.as_ref().map(find).transpose()
}

/// Sets an option if it was given.
fn given<O, T>(options: O, value: Option<T>, set: fn(O, T) -> O) -> O {
    match value {
        Some(value) => set(options, value),
        None => options,
    }
}

impl Keywords {
    /// The keywords of a call of some `function`, unless it would ignore one of them.
    pub fn of_call(function: &str, json: &str, has_executor: bool) -> PyResult<Self> {
        let keywords = parse::<Self>(json)?;
        let is_set =
            |value: &Json| ![Json::Null, false.into(), Json::Array(Vec::new())].contains(value);
        let values = parse::<serde_json::Map<String, Json>>(json)?;
        let given = values.iter().filter(|(_, value)| is_set(value)).map(|(name, _)| name.as_str());
        let has = |list: &str, word: &str| list.split(' ').any(|known| known == word);
        let may_simulate = has(SOLVERS, function);
        let is_exact =
            may_simulate && !keywords.simulate && keywords.method.as_deref() != Some("simulation");
        for name in given.chain(has_executor.then_some("executor")) {
            if TAKEN_BY.iter().any(|(names, takers)| has(names, name) && !has(takers, function)) {
                return Err(invalid(format!("{name} has no effect on {function}: leave it out")));
            }
            let is_for_runs = has(FOR_RUNS, name) || (name, function) == ("executor", "solve");
            if is_for_runs && is_exact {
                return Err(invalid(format!(
                    "{name} is for simulated runs: add method=\"simulation\", or leave it out"
                )));
            }
        }
        if keywords.guard.is_some() && keywords.engine.as_deref() != Some("parallel") {
            return Err(invalid(
                "guard is for the parallel engine: add engine=\"parallel\", or leave it out",
            ));
        }
        Ok(keywords)
    }

    /// The options, and whether they have their own number of threads.
    pub fn options(&self) -> PyResult<(Options, bool)> {
        let guard =
            choice("guard", &self.guard, &[("count", Guard::Count), ("time", Guard::Time)])?
                .unwrap_or_default();
        let engine = choice(
            "engine",
            &self.engine,
            &[("sequential", Engine::Sequential), ("parallel", Engine::Parallel(guard))],
        )?;
        let method = self.method.as_deref().map(str::parse).transpose().map_err(invalid)?;
        let memory = self
            .max_memory
            .as_deref()
            .map(str::parse::<bytesize::ByteSize>)
            .transpose()
            .map_err(invalid)?;
        let options = Options::new()
            .measures(&self.measure)
            .method(method.unwrap_or_default())
            .exact(self.exact)
            .by_state(self.by_state);
        let options = options.seed(self.seed).engine(engine.unwrap_or_default()).trace(self.trace);
        let options = match &self.curves {
            Some(look) => options.curves_for(&look.plot()?),
            None => options,
        };
        let options = given(options, self.discount.as_ref(), Options::discount);
        let options = given(options, self.threads, Options::threads);
        let options = given(options, memory.map(|size| size.as_u64()), Options::max_memory);
        let options = given(options, self.replications, Options::replications);
        let options = given(options, self.precision, Options::precision);
        let options = given(options, self.horizon, Options::horizon);
        let options = given(options, self.warmup, Options::warmup);
        let options = given(options, self.max_events, Options::max_events);
        let options = given(options, self.significance, Options::significance);
        Ok((options, self.threads.is_some()))
    }

    pub fn chain(&self) -> PyResult<ChainOptions> {
        let time = choice(
            "time",
            &self.time,
            &[("continuous", Time::Continuous), ("discrete", Time::Discrete)],
        )?;
        let mut chain = ChainOptions::new()
            .transpose(self.transpose)
            .normalize(self.normalize)
            .names(&self.names);
        if let Some(time) = time {
            chain = chain.time(time);
        }
        if let Some(start) = &self.start {
            chain = chain.start(start);
        }
        chain = self.target.iter().fold(chain, ChainOptions::target);
        Ok(self.avoid.iter().fold(chain, ChainOptions::avoid))
    }

    pub fn grid(&self) -> Grid {
        let (index, count) = self.shard.unwrap_or((1, 1));
        self.vary
            .iter()
            .fold(Grid::new(), |grid, (path, values)| grid.vary(path, values))
            .simulate(self.simulate)
            .shard(index, count)
            .partial(true)
    }

    pub fn changes(&self) -> Changes {
        let changes = given(Changes::new(), self.change.as_ref(), Changes::percents);
        self.parameter.iter().fold(changes, Changes::parameter)
    }

    pub fn search(&self) -> Search {
        let search = self
            .over
            .iter()
            .fold(Search::new(), |search, (path, low, high)| search.over(path, low, high));
        let search = given(search, self.minimize.as_ref(), Search::minimize);
        let search = given(search, self.maximize.as_ref(), Search::maximize);
        self.require.iter().fold(search, Search::require)
    }

    pub fn export(&self, path: PathBuf) -> PyResult<Export> {
        let kinds = [
            ("generator", MatrixKind::Generator),
            ("transition", MatrixKind::Transition),
            ("fundamental", MatrixKind::Fundamental),
        ];
        let dialect = choice(
            "dialect",
            &self.dialect,
            &[("prism", Dialect::Prism), ("storm", Dialect::Storm)],
        )?;
        let export = given(Export::to(path).as_moves(self.moves), dialect, Export::dialect);
        Ok(given(export, choice("matrix", &self.matrix, &kinds)?, Export::matrix))
    }
}
