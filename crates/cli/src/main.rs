//! The `knotq` command: arguments in; tables and plots out.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod allocator;
mod arguments;
mod commands;
mod failure;
mod files;
mod interrupt;
mod output;
mod progress;
mod utilities;

use std::process::ExitCode;

fn main() -> ExitCode {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    allocator::return_large_blocks();
    // A command also reads the flags of the others, so that it refuses them as Python refuses their keywords.
    let matches = arguments::interface(true).get_matches();
    let outcome = match arguments::job(&matches) {
        Some(job) => job.map_err(Into::into).and_then(|job| commands::run(&job)),
        None => utilities::run(arguments::read(&matches)),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
