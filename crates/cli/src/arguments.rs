//! What can be typed. The options themselves are the fields of a [`Request`].

use clap::parser::ValueSource;
use clap::{Arg, Args, FromArgMatches, Subcommand, ValueEnum};
use knotq_request::{Command, Job, Request, Spelling};

use crate::failure::Outcome;

/// The commands that work on a model, each with the arguments of its example.
const COMMANDS: [(Command, &str); 8] = [
    (Command::Solve, "models/two-node.json --set '*.queue_capacity=50'"),
    (Command::Check, "models/multi-server.json"),
    (Command::Sweep, "models/tandem.json --vary arrival_rate=0.5:5:0.5 --plot qos.svg"),
    (Command::Sensitivity, "models/two-node.json --measure mean_time_to_deadlock"),
    (
        Command::Optimize,
        "models/two-node.json --over A.queue_capacity=0:12 \\\n    --require 'mean_time_to_deadlock>=8760'",
    ),
    (Command::Simulate, "models/two-node.json --replications 1000 --trace"),
    (Command::Validate, "models/tandem.json"),
    (Command::Export, "models/two-node.json --to two-node.drn"),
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

/// What was typed.
pub enum Task {
    Job(Box<Job>),
    Utility(Utility),
}

/// Reads the arguments. If they ask for help or cannot be read, clap says so and ends the process.
pub fn parse() -> Outcome<Task> {
    // A command also reads the flags of the others, so that it refuses them as Python refuses their keywords.
    let matches = interface(true).get_matches();
    let on_model = COMMANDS
        .into_iter()
        .find_map(|(command, _)| Some((command, matches.subcommand_matches(command.name())?)));
    let Some((command, matches)) = on_model else {
        let utility = Utility::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        return Ok(Task::Utility(utility));
    };
    let request = Request::from_arg_matches(matches).unwrap_or_else(|error| error.exit());
    let mut given = Vec::from_iter(matches.ids().map(clap::Id::as_str));
    given.retain(|name| matches.value_source(name) == Some(ValueSource::CommandLine));
    Ok(Task::Job(Box::new(Job::new(command, request, &given, Spelling::Flags)?)))
}

/// Every command with its own flags and, hidden, perhaps with all the others.
pub fn interface(reads_all_flags: bool) -> clap::Command {
    let flags = Request::augment_args(clap::Command::new(""));
    let flag = |name: &str| flags.get_arguments().find(|flag| flag.get_id() == name).cloned();
    let subcommand = |(command, example): (Command, &str)| {
        let own = command.options().enumerate().filter_map(|(place, (heading, name))| {
            let flag = flag(name)?.required(REQUIRED.contains(&name));
            Some(flag.help_heading(heading).display_order(place))
        });
        let is_foreign = |flag: &&Arg| reads_all_flags && !command.takes(flag.get_id().as_str());
        let about = command.to_possible_value().and_then(|value| value.get_help().cloned());
        clap::Command::new(command.name())
            .about(about.unwrap_or_default())
            .after_help(format!("Example:\n  knotq {} {example}", command.name()))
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
