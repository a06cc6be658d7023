//! Running work without the GIL, while Ctrl-C is still heard.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use knotq::{Checkpoint, ErrorKind, Options};
use pyo3::prelude::*;
use rayon::ThreadPool;

pyo3::import_exception!(knotq._errors, InputError);
pyo3::import_exception!(knotq._errors, FileError);
pyo3::import_exception!(knotq._errors, TooLargeError);
pyo3::import_exception!(knotq._errors, InaccurateError);

/// How often signals are looked for.
const POLL: Duration = Duration::from_millis(50);

pub fn exception(error: knotq::Error) -> PyErr {
    let message = error.to_string();
    let exception = match error.kind() {
        ErrorKind::Io => FileError::new_err(message),
        ErrorKind::TooLarge => TooLargeError::new_err(message),
        ErrorKind::Inaccurate => InaccurateError::new_err(message),
        _ => InputError::new_err(message),
    };
    let Some(partial) = error.partial() else { return exception };
    let attached = Python::attach(|py| {
        let outcome = crate::Outcome(Box::new(partial.clone()));
        let solution = py.import("knotq._results")?.call_method1("Solution", (outcome,))?;
        exception.value(py).setattr("partial", solution)
    });
    attached.err().unwrap_or(exception)
}

/// Saves the finished points of a study, and tells its `interrupt` where they are. That of a sweep gets its rows too.
pub fn keep_finished(
    py: Python<'_>,
    interrupt: &PyErr,
    checkpoint: &Checkpoint,
    rows: Option<crate::Outcome>,
) -> PyResult<()> {
    let (file, fault) = match checkpoint.save() {
        Ok(kept) => (kept.map(|(file, _)| file), None),
        Err(error) => (None, Some(error.to_string())),
    };
    let results = py.import("knotq._results")?;
    results.call_method1("interrupted", (interrupt.value(py), rows, file, fault)).map(drop)
}

pub fn invalid(reason: impl ToString) -> PyErr {
    InputError::new_err(reason.to_string())
}

/// This process's threads. A forked child has none of its parent's, so it makes its own.
fn pool() -> PyResult<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let mut known = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, pool)) = known.filter(|&(process, _)| process == std::process::id()) {
        return Ok(pool);
    }
    let pool = Box::leak(Box::new(rayon::ThreadPoolBuilder::new().build().map_err(invalid)?));
    Ok(known.insert((std::process::id(), pool)).1)
}

/// Does `work` on another thread, with options that stop it at Ctrl-C and hand tasks to `carrier`.
/// The flag beside the options tells whether they have their own number of threads.
pub fn interruptibly<T: Send>(
    py: Python<'_>,
    options: (Options, bool),
    carrier: Option<Py<PyAny>>,
    work: impl FnOnce(Options) -> knotq::Result<T> + Send,
) -> PyResult<T> {
    let (outcome, interrupt) = until_interrupted(py, options, carrier, work)?;
    interrupt.map_or_else(|| outcome.map_err(exception), Err)
}

/// The same, but it gives both what the work came to and the exception that stopped it, if one did.
pub fn until_interrupted<T: Send>(
    py: Python<'_>,
    (options, has_threads): (Options, bool),
    carrier: Option<Py<PyAny>>,
    work: impl FnOnce(Options) -> knotq::Result<T> + Send,
) -> PyResult<(knotq::Result<T>, Option<PyErr>)> {
    let (stopped, failure) = (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(None)));
    let watched = Arc::clone(&stopped);
    let mut options = options.on_progress(move |_| {
        if watched.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let carrier = carrier.map(Arc::new);
    if let Some(carrier) = carrier.clone() {
        let failure = Arc::clone(&failure);
        options = knotq::remote::carried_by(options, move |tasks| {
            let answers = Python::attach(|py| carrier.call1(py, (tasks,))?.extract(py));
            let note = |error: PyErr| {
                failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            };
            answers.map_err(note).ok()
        });
    }
    let pool = if has_threads { None } else { Some(pool()?) };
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
                Python::attach(|py| {
                    if let Err(interrupt) = py.check_signals() {
                        *failure.lock().unwrap_or_else(PoisonError::into_inner) = Some(interrupt);
                        stopped.store(true, Relaxed);
                        if let Some(carrier) = &carrier {
                            // The interrupt is what the caller must see, even if this fails.
                            let _ = carrier.call_method0(py, "stop");
                        }
                    }
                });
            }
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    });
    let failure = failure.lock().unwrap_or_else(PoisonError::into_inner).take();
    Ok((outcome, failure))
}
