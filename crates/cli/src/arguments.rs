//! What can be typed. The options themselves are the fields of a [`Request`].

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, FromArgMatches, Subcommand, ValueEnum};
use knotq_request::{Command, Job, Request};

/// The commands that work on a model, each with the arguments of its example.
const COMMANDS: [(&str, &str); 8] = [
    ("solve", "models/two-node.json --set '*.queue_capacity=50'"),
    ("check", "models/multi-server.json"),
    ("sweep", "models/tandem.json --vary arrival_rate=0.5:5:0.5 --plot qos.svg"),
    ("sensitivity", "models/two-node.json --measure mean_time_to_deadlock"),
    (
        "optimize",
        "models/two-node.json --over A.queue_capacity=0:12 \\\n    --require 'mean_time_to_deadlock>=8760'",
    ),
    ("simulate", "models/two-node.json --replications 1000 --trace"),
    ("validate", "models/tandem.json"),
    ("export", "models/two-node.json --to two-node.drn"),
];
/// A command that takes one of these cannot do without it.
const REQUIRED: [&str; 4] = ["model", "vary", "over", "to"];

// The commands that need no model.
#[derive(Debug, Subcommand)]
pub enum Utility {
    /// List the example models, or print one
    #[command(after_help = "Example:\n  knotq example ward > my-ward.json")]
    Example {
        /// The example to print
        name: Option<String>,
    },
    /// Print the JSON Schema of model files, with which editors complete and check them
    #[command(after_help = "Example:\n  knotq schema > knotq.schema.json")]
    Schema,
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  knotq completions bash > ~/.local/share/bash-completion/completions/knotq"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// If the arguments cannot be read, clap says so and ends the process.
pub fn read<T: FromArgMatches>(matches: &ArgMatches) -> T {
    T::from_arg_matches(matches).unwrap_or_else(|error| error.exit())
}

/// What was typed, if it is a command on a model.
pub fn job(matches: &ArgMatches) -> Option<knotq::Result<Job>> {
    let (name, matches) = matches.subcommand()?;
    let command = Command::from_str(name, false).ok()?;
    let mut given = Vec::from_iter(matches.ids().map(clap::Id::as_str));
    given.retain(|name| matches.value_source(name) == Some(ValueSource::CommandLine));
    Some(Job::new(command, read(matches), &given))
}

/// Every command with its own flags and, hidden, perhaps with all the others.
pub fn interface(reads_all_flags: bool) -> clap::Command {
    let flags = Request::augment_args(clap::Command::new(""));
    let flag = |name: &str| flags.get_arguments().find(|flag| flag.get_id() == name).cloned();
    let subcommand = |(name, example): (&'static str, &str)| {
        let command = Command::from_str(name, false).expect("each is the name of a command");
        let own = command.options().enumerate().filter_map(|(place, (heading, name))| {
            let flag = flag(name)?.required(REQUIRED.contains(&name));
            Some(flag.help_heading(heading).display_order(place))
        });
        let is_foreign = |flag: &&Arg| reads_all_flags && !command.takes(flag.get_id().as_str());
        let about = command.to_possible_value().and_then(|value| value.get_help().cloned());
        clap::Command::new(name)
            .about(about.unwrap_or_default())
            .after_help(format!("Example:\n  knotq {name} {example}"))
            .args(own)
            .args(flags.get_arguments().filter(is_foreign).map(|flag| flag.clone().hide(true)))
    };
    Utility::augment_subcommands(clap::Command::new("knotq").subcommands(COMMANDS.map(subcommand)))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .version(env!("CARGO_PKG_VERSION"))
        .after_help("Example:\n  knotq example two-node | knotq solve -")
        .max_term_width(100)
        .subcommand_required(true)
        .arg_required_else_help(true)
}
