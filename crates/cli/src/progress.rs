//! Showing the progress of long work, on a terminal only.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use knotq::Options;
use knotq::markov::Progress;

/// Work shorter than this shows nothing.
const PATIENCE: Duration = Duration::from_secs(1);

/// Does some work with options that show its progress, and cancel it once it `must_stop`.
pub fn watched<T>(
    options: &Options,
    is_quiet: bool,
    must_stop: impl Fn() -> bool + Send + Sync + 'static,
    work: impl FnOnce(Options) -> T,
) -> T {
    let (is_seen, started) = (!is_quiet && std::io::stderr().is_terminal(), Instant::now());
    let shown = Arc::new(Mutex::new(None));
    let updated = Arc::clone(&shown);
    let outcome = work(options.clone().on_progress(move |progress| {
        if is_seen
            && started.elapsed() > PATIENCE
            && let Ok(mut shown) = updated.try_lock()
        {
            update(shown.get_or_insert_with(|| (ProgressBar::no_length(), "")), progress);
        }
        if must_stop() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }));
    if let Ok(Some((bar, _))) = shown.lock().as_deref() {
        bar.finish_and_clear();
    }
    outcome
}

/// Updates a bar, and the phase that it shows.
fn update((bar, phase): &mut (ProgressBar, &'static str), progress: Progress) {
    if std::mem::replace(phase, progress.phase) != progress.phase {
        let template = match progress {
            Progress { total: Some(_), .. } => "{spinner} {msg} {bar:30} {percent}% ({elapsed})",
            Progress { done: 0, .. } => "{spinner} {msg} ({elapsed})",
            _ => "{spinner} {msg}: {human_pos} ({elapsed})",
        };
        bar.set_style(ProgressStyle::with_template(template).expect("each template is valid"));
        bar.set_message(progress.phase);
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    bar.set_length(progress.total.unwrap_or(0));
    bar.set_position(progress.done);
}
