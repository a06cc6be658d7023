//! The commands that work on a model, and the options that each takes.

/// What is to be done with a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Command {
    /// Find the measures of a model, exactly unless simulation is asked for
    Solve,
    /// Say, without solving, whether a model is valid, whether it can deadlock, and how
    Check,
    /// Tabulate or plot the measures over a grid of parameters
    Sweep,
    /// Change each parameter by some percentages, and give each measure's elasticity
    Sensitivity,
    /// Find the best parameters; exit 1 if none meet the requirements
    Optimize,
    /// Estimate the measures by discrete-event simulation, with confidence intervals
    Simulate,
    /// Test a simulation's output against the exact answer; exit 1 if they disagree
    Validate,
    /// Write a model's chain for other tools
    Export,
    /// Python's `records`, which gives the visits of one run
    Records,
    /// Python's `generator`, which gives the chain as a matrix
    Generator,
}

/// A heading of the help, and its options. They are named as the fields of a [`Request`](crate::Request) are.
type Group = (&'static str, &'static [&'static str]);

const MEASURES: Group = ("Measures", &["measure"]);
const SOLVING: Group = ("Measures", &["measure", "exact", "discount", "method"]);
const PLOT: Group =
    ("Plot", &["plot", "title", "x_label", "y_label", "x_range", "y_range", "scale", "x_scale"]);
pub(crate) const RUNS: Group = (
    "Simulation",
    &["precision", "replications", "seed", "horizon", "warmup", "max_events", "engine", "guard"],
);
const STUDY: Group = ("Output and limits", &["checkpoint"]);
/// Every command takes these.
const SHARED: [Group; 4] = [
    ("PRISM models", &["properties", "property"]),
    ("Start and target", &["start", "target", "avoid"]),
    ("Chain files", &["time", "transpose", "normalize", "names"]),
    ("Output and limits", &["format", "output", "digits", "threads", "max_memory", "quiet"]),
];

impl Command {
    /// The options that it takes, in the order of its help, each with any heading.
    pub fn options(self) -> impl Iterator<Item = (Option<&'static str>, &'static str)> {
        let (own, groups): (&[&str], &[Group]) = match self {
            Self::Solve => (&["by_state", "trace", "executor"], &[SOLVING, PLOT, RUNS]),
            Self::Check => (&["plot", "title"], &[]),
            Self::Sweep => (
                &["vary", "shard", "simulate", "x", "style", "executor"],
                &[SOLVING, PLOT, RUNS, STUDY],
            ),
            Self::Sensitivity => (&["parameter", "change"], &[SOLVING, PLOT, RUNS, STUDY]),
            Self::Optimize => {
                (&["over", "minimize", "maximize", "require"], &[SOLVING, RUNS, STUDY])
            }
            Self::Simulate => (&["records", "trace", "digraph", "executor"], &[MEASURES, RUNS]),
            Self::Validate => (
                &["times", "column", "records", "estimates", "significance", "executor"],
                &[SOLVING, PLOT, RUNS],
            ),
            Self::Export => (&["to", "matrix", "dialect", "moves"], &[]),
            Self::Records => (&["trace"], &[MEASURES, RUNS]),
            Self::Generator => (&[], &[]),
        };
        let headed =
            |&(heading, names): &Group| names.iter().map(move |&name| (Some(heading), name));
        let first = own.iter().chain(&["model", "set"]).map(|&name| (None, name));
        first.chain(groups.iter().chain(&SHARED).flat_map(headed))
    }

    /// Whether it takes an option.
    pub fn takes(self, option: &str) -> bool {
        self.options().any(|(_, name)| name == option)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use clap::{Args, ValueEnum};

    use super::Command;

    #[test]
    fn the_commands_take_every_option_and_no_other() {
        let flags = crate::Request::augment_args(clap::Command::new(""));
        let flags = flags.get_arguments().map(|flag| flag.get_id().as_str());
        let taken = Command::value_variants().iter().flat_map(|command| command.options());
        assert_eq!(
            BTreeSet::from_iter(taken.map(|(_, name)| name)),
            BTreeSet::from_iter(flags.chain(["names", "executor"]))
        );
    }
}
