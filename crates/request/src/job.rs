//! A request that has been checked, and the library's values that it stands for.

use knotq::{
    ChainOptions, Changes, Checkpoint, Engine, Error, Evidence, Export, Grid, Method, Model,
    Options, Plot, Result, Search,
};
use knotq_formats::text::items;

use crate::command::Command;
use crate::request::{Look, Request};
use crate::values::{DIALECTS, ENGINES, GUARDS, MATRICES, SCALES, STYLES, TIMES, chosen};

/// A request that holds together.
#[derive(Debug)]
pub struct Job {
    /// What is to be done.
    pub command: Command,
    /// The options as they were given.
    pub request: Request,
    /// How the model is to be read.
    pub chain: ChainOptions,
    /// The method of solving.
    pub method: Method,
    /// The options but for the measures, which only [`load`](Self::load) can add.
    pub options: Options,
    /// Where a study keeps its finished points.
    pub checkpoint: Checkpoint,
    /// How the result is drawn.
    pub plot: Plot,
    /// What `export` writes.
    pub export: Export,
}

impl Job {
    /// Checks a request, of which the user has given the options with these `names`.
    pub fn new(command: Command, request: Request, names: &[&str]) -> Result<Self> {
        let method = request.method.as_deref().map_or(Ok(Method::Auto), str::parse);
        let method = method.map_err(Error::input)?;
        crate::rules::check(command, &request, method, names)?;
        let checkpoint = Checkpoint::in_folder(request.checkpoint.clone().unwrap_or_default());
        Ok(Self {
            command,
            chain: request.chain()?,
            method,
            options: request.options()?.method(method).checkpoint(&checkpoint),
            checkpoint,
            plot: request.look.plot()?,
            export: request.export()?,
            request,
        })
    }

    /// Takes a model as it was read with [`chain`](Self::chain). Gives the model that is asked about, with its
    /// properties and its changes, and the options with their measures.
    pub fn load(&self, mut model: Model) -> Result<(Model, Options)> {
        let Request { properties, property, set, measure, look, .. } = &self.request;
        if model.kind() != "chain" {
            model = model.with_ends(&self.chain)?;
        }
        model =
            properties.iter().try_fold(model, |model, path| model.with_properties_from(path))?;
        model = property.iter().try_fold(model, |model, text| model.with_properties(text))?;
        model = model.with_all(set.iter().flat_map(|list| list.0.iter().cloned()))?;
        // Only the model can tell a comma within a state's name from a comma between two measures.
        let may_hold_commas = ["chain", "prism"].contains(&model.kind());
        let is_known = |name: &str| may_hold_commas && model.has_measure(name);
        let names = measure.iter().flat_map(|list| items(list, is_known));
        // Naming a measure would hide the usual ones, so a plot's own is added only beside others.
        let across = look.x.as_deref().filter(|_| !measure.is_empty());
        let options = self.options.clone().measures(names.chain(across));
        Ok((model, options))
    }

    /// The points of a sweep, which gives those that are finished if it is interrupted.
    pub fn grid(&self) -> Grid {
        let Request { vary, shard, simulate, .. } = &self.request;
        let (index, count) = shard.unwrap_or((1, 1));
        let grid = vary.iter().fold(Grid::new(), |grid, (path, values)| grid.vary(path, values));
        grid.shard(index, count).simulate(*simulate).partial(true)
    }

    /// What `sensitivity` changes.
    pub fn changes(&self) -> Changes {
        let Request { parameter, change, .. } = &self.request;
        let changes = change.iter().fold(Changes::new(), Changes::percents);
        parameter.iter().flat_map(|list| list.split(',')).fold(changes, Changes::parameter)
    }

    /// What `optimize` looks for.
    pub fn search(&self) -> Search {
        let Request { over, minimize, maximize, require, .. } = &self.request;
        let mut search = require.iter().fold(Search::new(), Search::require);
        search = over.iter().fold(search, |search, [path, low, high]| search.over(path, low, high));
        search = minimize.iter().fold(search, Search::minimize);
        maximize.iter().fold(search, Search::maximize)
    }

    /// What `validate` tests.
    pub fn evidence(&self) -> Evidence {
        let Request { times, column, records, estimates, .. } = &self.request;
        (times.clone().map(|times| Evidence::times(times, column.as_deref())))
            .or_else(|| records.clone().map(Evidence::records))
            .or_else(|| estimates.clone().map(Evidence::estimates))
            .unwrap_or_else(Evidence::simulator)
    }
}

/// Sets an option if it was given.
fn given<O, T>(options: O, value: Option<T>, set: fn(O, T) -> O) -> O {
    value.into_iter().fold(options, set)
}

impl Request {
    fn chain(&self) -> Result<ChainOptions> {
        let mut chain = ChainOptions::new().transpose(self.transpose).normalize(self.normalize);
        chain = given(chain, chosen("time", &self.time, TIMES)?, ChainOptions::time);
        chain = given(chain, self.start.as_ref(), ChainOptions::start);
        chain = self.target.iter().fold(chain, ChainOptions::target);
        Ok(self.avoid.iter().fold(chain, ChainOptions::avoid).names(&self.names))
    }

    fn options(&self) -> Result<Options> {
        let guard = chosen("guard", &self.guard, GUARDS)?.unwrap_or_default();
        let is_parallel = chosen("engine", &self.engine, ENGINES)?.unwrap_or_default();
        let mut options = Options::new()
            .exact(self.exact)
            .by_state(self.by_state)
            .curves(self.times.is_some())
            .trace(self.trace || self.digraph.is_some())
            .engine(if is_parallel { Engine::Parallel(guard) } else { Engine::Sequential });
        if let Some(text) = &self.max_memory {
            let fault = format!("--max-memory takes a size like 500MB or 8GiB, not `{text}`");
            let size: bytesize::ByteSize = text.parse().map_err(|_| Error::input(fault))?;
            options = options.max_memory(size.as_u64());
        }
        options = given(options, self.discount.as_ref(), Options::discount);
        options = given(options, self.precision, Options::precision);
        options = given(options, self.replications, Options::replications);
        options = given(options, self.seed, Options::seed);
        options = given(options, self.horizon, Options::horizon);
        options = given(options, self.warmup, Options::warmup);
        options = given(options, self.max_events, Options::max_events);
        options = given(options, self.significance, Options::significance);
        Ok(given(options, self.threads, Options::threads))
    }

    fn export(&self) -> Result<Export> {
        let mut export = Export::to(self.to.clone().unwrap_or_default()).as_moves(self.moves);
        export = given(export, chosen("dialect", &self.dialect, DIALECTS)?, Export::dialect);
        Ok(given(export, chosen("matrix", &self.matrix, MATRICES)?, Export::matrix))
    }
}

impl Look {
    /// The library's form of it. It fails now, rather than after long work, if a range cannot be drawn.
    pub fn plot(&self) -> Result<Plot> {
        let mut plot = Plot::default();
        plot.title = self.title.clone();
        plot.x_label = self.x_label.clone();
        plot.y_label = self.y_label.clone();
        plot.x_range = self.x_range.unwrap_or_default();
        plot.y_range = self.y_range.unwrap_or_default();
        plot.scale = chosen("scale", &self.scale, SCALES)?.unwrap_or_default();
        plot.x_scale = chosen("x_scale", &self.x_scale, SCALES)?.unwrap_or_default();
        plot.style = chosen("style", &self.style, STYLES)?.unwrap_or_default();
        plot.x = self.x.clone();
        plot.fault().map_or(Ok(plot), |fault| Err(Error::input(fault)))
    }
}
