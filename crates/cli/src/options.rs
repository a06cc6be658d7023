//! From arguments to the library's model and options.

use std::ops::ControlFlow;

use knotq::{ChainOptions, Engine, Method, Model, Options};
use knotq_formats::text::items;

use crate::arguments::{Common, Input, Measures, Runs, Solving};
use crate::failure::{Failure, Outcome};
use crate::progress::Display;

impl Input {
    pub fn is_piped(&self) -> bool {
        self.model.as_os_str() == "-"
    }

    pub fn load(&self, common: &Common) -> Outcome<Model> {
        let mut chain = ChainOptions::new().transpose(self.transpose).normalize(self.normalize);
        chain = self.target.iter().fold(chain, ChainOptions::target);
        chain = self.avoid.iter().fold(chain, ChainOptions::avoid);
        if let Some(start) = &self.start {
            chain = chain.start(start);
        }
        if let Some(time) = self.time {
            chain = chain.time(time);
        }
        let mut read = if self.is_piped() {
            Model::from_reader(std::io::stdin())?.with_ends(&chain)?
        } else {
            common.run(|limits| Model::from_path_with(&self.model, &chain, &limits))?
        };
        for path in &self.properties {
            read = read.with_properties_from(path)?;
        }
        for text in &self.property {
            read = read.with_properties(text)?;
        }
        let model = read.with_all(self.set.iter().flat_map(|list| list.0.iter().cloned()))?;
        common.warn_of(model.warnings());
        Ok(model)
    }
}

impl Measures {
    /// The names in the lists. Only the model can tell a comma within a state's name.
    pub fn of<'a>(&'a self, model: &'a Model) -> impl Iterator<Item = &'a str> {
        let is_known =
            |name: &str| ["chain", "prism"].contains(&model.kind()) && model.has_measure(name);
        self.names.iter().flat_map(move |list| items(list, is_known))
    }
}

impl Solving {
    pub fn is_simulation(&self) -> bool {
        self.method == Method::Simulation
    }

    pub fn apply(&self, model: &Model, options: Options) -> Options {
        let options = given(options, self.discount.as_ref(), Options::discount);
        options.measures(self.measures.of(model)).method(self.method).exact(self.exact)
    }
}

pub fn unused(option: &str) -> Failure {
    Failure::Message(format!(
        "{option} is for simulated runs: add --method simulation, or leave it out"
    ))
}

impl Runs {
    /// Refuses an option that would be ignored.
    pub fn check_in_use(&self, simulates: bool) -> Outcome<()> {
        let options = [
            ("--precision", self.precision.is_some()),
            ("--replications", self.replications.is_some()),
            ("--horizon", self.horizon.is_some()),
            ("--warmup", self.warmup.is_some()),
            ("--max-events", self.max_events.is_some()),
            ("--seed", self.seed.is_some()),
            ("--engine", self.is_parallel.is_some()),
            ("--guard", self.guard.is_some()),
        ];
        match options.into_iter().find(|&(_, is_given)| is_given && !simulates) {
            Some((option, _)) => Err(unused(option)),
            None if self.guard.is_some() && self.is_parallel != Some(true) => {
                Err(Failure::Message(
                    "--guard is for the parallel engine: add --engine parallel, or leave it out"
                        .into(),
                ))
            }
            None => Ok(()),
        }
    }

    pub fn apply(&self, options: Options) -> Options {
        let parallel = Engine::Parallel(self.guard.unwrap_or_default());
        let engine = if self.is_parallel == Some(true) { parallel } else { Engine::Sequential };
        let options = given(options.engine(engine), self.seed, Options::seed);
        let options = given(options, self.replications, Options::replications);
        let options = given(options, self.precision, Options::precision);
        let options = given(options, self.horizon, Options::horizon);
        let options = given(options, self.warmup, Options::warmup);
        given(options, self.max_events, Options::max_events)
    }
}

/// Sets an option if it was given.
pub fn given<O, T>(options: O, value: Option<T>, set: fn(O, T) -> O) -> O {
    match value {
        Some(value) => set(options, value),
        None => options,
    }
}

impl Common {
    /// Does some work within the limits, showing its progress.
    pub fn run<T>(&self, work: impl FnOnce(Options) -> knotq::Result<T>) -> Outcome<T> {
        self.run_until(|| false, work)
    }

    /// The same, but the work is cancelled once it `must_stop`.
    pub fn run_until<T>(
        &self,
        must_stop: impl Fn() -> bool + Send + Sync + 'static,
        work: impl FnOnce(Options) -> knotq::Result<T>,
    ) -> Outcome<T> {
        let display = Display::new(self.quiet);
        let show = display.observer();
        let options = Options::new().on_progress(move |progress| {
            show(progress);
            if must_stop() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let options = given(options, self.threads, Options::threads);
        Ok(work(given(options, self.max_memory, Options::max_memory))?)
    }
}
