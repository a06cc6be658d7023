//! Sending parts of a sweep or a simulation to other processes, for the Python package.
//!
//! A task and its answer are opaque texts that only this version reads. Whoever carries them adds
//! nothing, so the result is the local one to the last bit. None of this is a promised interface.

use std::ops::Range;
use std::sync::Arc;

use knotq_sim::Design;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::load::Texts;
use crate::parts::{Callback, Resources, Runs, Solving};
use crate::{Engine, Error, ErrorKind, Model, ModelInternals, Options, Result};

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// The most tasks in one round, and the fewest points or runs in one where there are enough.
const MAX_TASKS: usize = 256;
const USUAL_CHUNK: usize = 16;

/// Makes sweeps and simulations hand their tasks to `dispatcher`.
pub fn carried_by(
    mut options: Options,
    dispatcher: impl Fn(Vec<String>) -> Option<Vec<String>> + Send + Sync + 'static,
) -> Options {
    options.resources.dispatcher = Some(Callback(Arc::new(dispatcher)));
    options
}

#[derive(Serialize, Deserialize)]
struct Task<W> {
    version: String,
    model: Texts,
    measures: Vec<String>,
    discount: Option<String>,
    method: String,
    exact: bool,
    seed: u64,
    design: Design,
    engine: Engine,
    threads: usize,
    max_memory: Option<u64>,
    work: W,
}

/// Does one task, on its own bounded number of threads. `limits` hears of progress.
///
/// # Errors
/// If it is not a task of this version, or the work fails.
pub fn run<W: DeserializeOwned + Send>(
    task: &str,
    limits: Options,
    work: impl FnOnce(W, &Model, &Options) -> Result<String> + Send,
) -> Result<String> {
    let task: Task<W> = decode(task)?;
    if task.version != VERSION {
        let fault = format!("a worker has knotq {VERSION}, and its task is from {}", task.version);
        return Err(Error::input(fault));
    }
    let model = match task.model {
        Texts::Json(text) => Model::from_json(&text)?,
        Texts::Prism(text, properties, values) => {
            let add = |model: Model, text: &String| model.with_properties(text);
            properties.iter().try_fold(Model::from_prism(&text)?, add)?.with_all(values)?
        }
    };
    let solving = Solving {
        measures: task.measures,
        discount: task.discount,
        method: task.method.parse().map_err(Error::input)?,
        exact: task.exact,
        ..Solving::default()
    };
    let runs =
        Runs { design: task.design, seed: task.seed, engine: task.engine, ..Runs::default() };
    let options = Options { solving, runs, ..limits }.threads(task.threads);
    let options = task.max_memory.into_iter().fold(options, Options::max_memory);
    options.resources.run(|| work(task.work, &model, &options))
}

/// All the items, unless an interruption has left some out.
pub fn whole<T>(items: Vec<Option<T>>) -> Result<Vec<T>> {
    Ok(items.into_iter().collect::<Option<_>>().ok_or(knotq_markov::Error::Cancelled)?)
}

/// The items of a range, each part of which is the `work` of one task, if there is a dispatcher. An item that an
/// interruption left unfinished is `None`.
pub fn dispatch_until_interrupted<W: Serialize, T: DeserializeOwned>(
    model: &Model,
    solving: &Solving,
    runs: &Runs,
    resources: &Resources,
    range: Range<usize>,
    work: impl Fn(Range<usize>) -> W,
) -> Option<Result<Vec<Option<T>>>> {
    // A model file does not hold the ends, so such a model is solved here.
    if !model.ends().are_usual() {
        return None;
    }
    let (Callback(dispatcher), model) = (resources.dispatcher.as_ref()?, model.texts()?);
    let count = range.len();
    let chunk = count.div_ceil(USUAL_CHUNK).clamp(1, USUAL_CHUNK).max(count.div_ceil(MAX_TASKS));
    let task = |start: usize| {
        encode(&Task {
            version: VERSION.into(),
            model: model.clone(),
            measures: solving.measures.clone(),
            discount: solving.discount.clone(),
            method: solving.method.to_string(),
            exact: solving.exact,
            seed: runs.seed,
            design: runs.design,
            engine: runs.engine,
            threads: resources.threads.unwrap_or(1),
            max_memory: resources.max_memory,
            work: work(start..range.end.min(start + chunk)),
        })
    };
    let gather = || {
        let answers = dispatcher(range.clone().step_by(chunk).map(task).collect::<Result<_>>()?)
            .ok_or(knotq_markov::Error::Cancelled)?;
        let mut items = Vec::new();
        for answer in answers {
            if answer.is_empty() {
                items.resize_with(count.min(items.len() + chunk), || None);
            } else {
                items.extend(decode::<Vec<T>>(&answer)?.into_iter().map(Some));
            }
        }
        let incomplete = || Error::new(ErrorKind::Io, "the workers' answers are incomplete");
        if items.len() == count { Ok(items) } else { Err(incomplete()) }
    };
    Some(gather())
}

/// A task or an answer as text.
pub fn encode(message: &impl Serialize) -> Result<String> {
    serde_json::to_string(message)
        .map_err(|error| Error::input(format!("cannot write a task: {error}")))
}

fn decode<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| {
        Error::input(format!("this is no task or answer of this version of knotq: {error}"))
    })
}
