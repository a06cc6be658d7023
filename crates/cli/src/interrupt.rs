//! Ending at a signal, with the finished points kept and no file half written.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Once, OnceLock};

use knotq::Checkpoint;

/// What a signal must know of the command that it ends.
pub struct Interrupt {
    pub checkpoint: Checkpoint,
    outputs: Vec<PathBuf>,
    signal: OnceLock<i32>,
    /// Whether the work at hand will stop by itself, and print what it has.
    is_heeded: AtomicBool,
    ending: Once,
}

impl Interrupt {
    pub fn watch(outputs: Vec<PathBuf>, checkpoint: Checkpoint) -> io::Result<Arc<Self>> {
        let (signal, is_heeded, ending) = (OnceLock::new(), AtomicBool::new(false), Once::new());
        let interrupt = Arc::new(Self { checkpoint, outputs, signal, is_heeded, ending });
        #[cfg(unix)]
        signals::listen(Arc::clone(&interrupt))?;
        Ok(interrupt)
    }

    pub fn has_come(&self) -> bool {
        self.signal.get().is_some()
    }

    /// Does work that asks whether a signal [has come](Self::has_come), and so is given time to stop.
    pub fn heeded_by<T>(&self, work: impl FnOnce() -> T) -> T {
        self.is_heeded.store(true, SeqCst);
        let outcome = work();
        self.is_heeded.store(false, SeqCst);
        outcome
    }

    /// Ends the process by the signal that has come, if any, so that a script that runs it stops too.
    pub fn end(&self) {
        let Some(&signal) = self.signal.get() else { return };
        self.ending.call_once(|| {
            self.keep_points();
            knotq_formats::replace::remove_drafts(&self.outputs);
            #[cfg(unix)]
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            std::process::exit(128 + signal);
        });
    }

    /// Saves a study's finished points, and tells how to go on.
    pub fn keep_points(&self) {
        let message = match self.checkpoint.save() {
            Ok(None) => return,
            Ok(Some((file, points))) => format!(
                "note: the finished points ({points}) are kept in {}: run the same command to go on",
                file.display()
            ),
            Err(error) => format!(
                "warning: cannot keep the finished points in {error}; name another folder with --checkpoint"
            ),
        };
        // After a hang-up there is nobody to tell.
        let _ = writeln!(io::stderr(), "{message}");
    }
}

#[cfg(unix)]
mod signals {
    use std::sync::Arc;
    use std::sync::atomic::Ordering::SeqCst;
    use std::time::Duration;

    use signal_hook::consts::signal::*;
    use signal_hook::iterator::Signals;

    use super::Interrupt;

    /// A sweep has this long to stop and print its rows. Docker waits ten seconds before it kills.
    const GRACE: Duration = Duration::from_secs(8);

    /// The signals that end a process, and that users and batch schedulers send. Those of a crash are left alone.
    const ENDING: [i32; 11] = [
        SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU,
        SIGXFSZ,
    ];

    pub fn listen(interrupt: Arc<Interrupt>) -> std::io::Result<()> {
        let (ending, taken) = (ENDING.into_iter(), taken());
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        let ending = ending.chain([SIGIO, libc::SIGPWR]).chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
        let mut signals = Signals::new(ending.filter(|signal| taken >> (signal - 1) & 1 == 0))?;
        let listener = move || {
            let Some(signal) = signals.forever().next() else { return };
            let is_heeded = interrupt.is_heeded.load(SeqCst);
            interrupt.signal.get_or_init(|| signal);
            if is_heeded {
                // Any failure is told at the end.
                let _ = interrupt.checkpoint.save();
                std::thread::sleep(GRACE);
            }
            interrupt.end();
        };
        std::thread::Builder::new().spawn(listener).map(drop)
    }

    /// A bit for each signal that is ignored, as under `nohup`, or that has a handler, such as a profiler's. Only
    /// Linux tells that without unsafe code, so elsewhere the signals of those two are left alone.
    fn taken() -> u128 {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let bits = |key: &str| {
            let digits = status.lines().find_map(|line| line.strip_prefix(key))?;
            u128::from_str_radix(digits.trim(), 16).ok()
        };
        let known = bits("SigIgn:").zip(bits("SigCgt:")).map(|(ignored, caught)| ignored | caught);
        known.unwrap_or(1 << (SIGHUP - 1) | 1 << (SIGPROF - 1))
    }
}
