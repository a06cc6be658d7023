//! A job with its model read, and the calls of the library that show their progress.

use std::ops::ControlFlow;

use knotq::{Model, Options};
use knotq_request::Job;

use crate::output::Output;
use crate::progress::Display;

pub struct Session<'a> {
    pub job: &'a Job,
    pub out: Output<'a>,
    pub model: Model,
    pub options: Options,
}

impl<'a> Session<'a> {
    pub fn load(job: &'a Job) -> knotq::Result<Self> {
        let (path, out) = (&job.request.model, Output(job));
        let read = if path.as_os_str() == "-" {
            Model::from_reader(std::io::stdin())
        } else {
            let read = |limits| Model::from_path_with(path, &job.chain, &limits);
            watched(job, &job.options, || false, read)
        };
        let (model, options) = job.load(read?)?;
        out.warn_of(model.warnings());
        Ok(Self { job, out, model, options })
    }

    pub fn run<T>(&self, work: impl FnOnce(&Model, &Options) -> T) -> T {
        self.run_until(|| false, |options| work(&self.model, &options))
    }

    /// The work is cancelled once it `must_stop`.
    pub fn run_until<T>(
        &self,
        must_stop: impl Fn() -> bool + Send + Sync + 'static,
        work: impl FnOnce(Options) -> T,
    ) -> T {
        watched(self.job, &self.options, must_stop, work)
    }
}

fn watched<T>(
    job: &Job,
    options: &Options,
    must_stop: impl Fn() -> bool + Send + Sync + 'static,
    work: impl FnOnce(Options) -> T,
) -> T {
    let display = Display::new(job.request.quiet);
    let show = display.observer();
    work(options.clone().on_progress(move |progress| {
        show(progress);
        if must_stop() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }))
}
