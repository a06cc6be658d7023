//! Showing the progress of long work, on a terminal only.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use knotq::markov::Progress;

/// Work shorter than this shows nothing.
const PATIENCE: Duration = Duration::from_secs(1);

/// The bar, once there is one, and the phase that it shows.
type Shown = Option<(ProgressBar, &'static str)>;

/// A progress bar that is cleared when this is dropped.
pub struct Display(Option<Arc<Mutex<Shown>>>);

impl Display {
    pub fn new(quiet: bool) -> Self {
        Self((!quiet && std::io::stderr().is_terminal()).then(Arc::default))
    }

    /// What is to be told of the progress.
    pub fn observer(&self) -> impl Fn(Progress) + Send + Sync + use<> {
        let (shown, started) = (self.0.clone(), Instant::now());
        move |progress| {
            if let Some(shown) = &shown
                && started.elapsed() > PATIENCE
                && let Ok(mut shown) = shown.try_lock()
            {
                update(&mut shown, progress);
            }
        }
    }
}

fn update(shown: &mut Shown, progress: Progress) {
    let (bar, phase) = shown.get_or_insert_with(|| (ProgressBar::no_length(), ""));
    if *phase != progress.phase {
        *phase = progress.phase;
        let template = match progress {
            Progress { total: Some(_), .. } => "{spinner} {msg} {bar:30} {percent}% ({elapsed})",
            Progress { done: 0, .. } => "{spinner} {msg} ({elapsed})",
            _ => "{spinner} {msg}: {human_pos} ({elapsed})",
        };
        bar.set_style(
            ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_spinner()),
        );
        bar.set_message(progress.phase);
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    bar.set_length(progress.total.unwrap_or(0));
    bar.set_position(progress.done);
}

impl Drop for Display {
    fn drop(&mut self) {
        if let Some((bar, _)) = self.0.as_ref().and_then(|shown| shown.lock().ok()?.take()) {
            bar.finish_and_clear();
        }
    }
}
