//! The `knotq` command: arguments in; tables and plots out.

mod allocator;
mod arguments;
mod commands;
mod failure;
mod files;
mod interrupt;
mod options;
mod output;
mod plot;
mod progress;
mod studies;
mod values;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    allocator::return_large_blocks();
    commands::run(arguments::Cli::parse().command).unwrap_or_else(|failure| failure.report())
}
