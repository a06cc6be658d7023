//! The `knotq` command: arguments in; tables and plots out.

mod allocator;
mod arguments;
mod commands;
mod failure;
mod files;
mod interrupt;
mod output;
mod progress;
mod session;
mod utilities;

use std::process::ExitCode;

use self::arguments::Task;

fn main() -> ExitCode {
    allocator::return_large_blocks();
    let outcome = arguments::parse().and_then(|task| match task {
        Task::Job(job) => commands::run(&job),
        Task::Utility(utility) => utility.run().map(|()| ExitCode::SUCCESS),
    });
    outcome.unwrap_or_else(|failure| failure.report())
}
