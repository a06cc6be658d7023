//! Running work without the GIL, while Ctrl-C is still heard.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, mpsc};
use std::time::Duration;

use knotq::Options;
use pyo3::prelude::*;
use rayon::ThreadPool;

use crate::outcome::{InputError, exception};

/// How often signals are looked for.
const POLL: Duration = Duration::from_millis(50);

/// This process's threads. A forked child has none of its parent's, so it makes its own.
fn pool() -> PyResult<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let mut known = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, pool)) = known.filter(|&(process, _)| process == std::process::id()) {
        return Ok(pool);
    }
    let pool = rayon::ThreadPoolBuilder::new().build();
    let pool = Box::leak(Box::new(pool.map_err(|error| InputError::new_err(error.to_string()))?));
    Ok(known.insert((std::process::id(), pool)).1)
}

/// Where the work of a call runs.
pub struct Runner {
    /// Whether the options have their own number of threads.
    pub has_threads: bool,
    /// What takes tasks to other processes.
    pub carrier: Option<Arc<Py<PyAny>>>,
}

impl Runner {
    /// Does `work` on another thread, with options that stop it at Ctrl-C.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        options: Options,
        work: impl FnOnce(Options) -> knotq::Result<T> + Send,
    ) -> PyResult<T> {
        let (outcome, interrupt) = self.until_interrupted(py, options, work)?;
        interrupt.map_or_else(|| outcome.map_err(exception), Err)
    }

    /// The same, but it gives both what the work came to and the exception that stopped it, if one did.
    pub fn until_interrupted<T: Send>(
        &self,
        py: Python<'_>,
        options: Options,
        work: impl FnOnce(Options) -> knotq::Result<T> + Send,
    ) -> PyResult<(knotq::Result<T>, Option<PyErr>)> {
        let (stopped, failure) = (Arc::new(AtomicBool::new(false)), Arc::new(OnceLock::new()));
        let (watched, noted, mut interrupt) = (Arc::clone(&stopped), Arc::clone(&failure), None);
        let mut options = options.on_progress(move |_| {
            if watched.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        if let Some(carrier) = self.carrier.clone() {
            options = knotq_core::run::remote::carried_by(options, move |tasks| {
                let answers = Python::attach(|py| carrier.call1(py, (tasks,))?.extract(py));
                answers.map_err(|error: PyErr| noted.set(error)).ok()
            });
        }
        let pool = if self.has_threads { None } else { Some(pool()?) };
        let outcome = py.detach(|| {
            let (finished, waiting) = mpsc::channel::<()>();
            std::thread::scope(|scope| {
                let worker = scope.spawn(move || {
                    let _finished = finished;
                    match pool {
                        Some(pool) => pool.install(|| work(options)),
                        None => work(options),
                    }
                });
                while waiting.recv_timeout(POLL) == Err(mpsc::RecvTimeoutError::Timeout) {
                    let Err(signal) = Python::attach(|py| py.check_signals()) else { continue };
                    interrupt = Some(signal);
                    stopped.store(true, Relaxed);
                    if let Some(carrier) = &self.carrier {
                        // The interrupt is what the caller must see, even if this fails.
                        let _ = Python::attach(|py| carrier.call_method0(py, "stop"));
                    }
                }
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        });
        Ok((outcome, interrupt.or_else(|| Some(failure.get()?.clone_ref(py)))))
    }
}
