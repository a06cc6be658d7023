//! Measures by their names.

use crate::error::shorten;
use crate::{
    Description, Error, NetworkMetric, NodeMetric, Number, Result, RingMetric, TandemMetric,
    parse_number,
};

/// Declares an enum whose variants have the names that users type.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $(#[doc = concat!("`", $text, "`")] $variant,)*
        }

        impl $name {
            /// Every one, in the order that results list them.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The name that users type.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }

            pub(crate) fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|metric| metric.name() == name)
            }
        }
    };
}
pub(crate) use named;

const FIRST_DEADLOCK: &str = "first_deadlock_probability";
const TOTAL_DEADLOCK: &str = "mean_time_to_total_deadlock";

/// Something that can be asked of a model.
#[derive(Clone, Debug, PartialEq)]
pub enum Query {
    /// Of the time to the first deadlock.
    Passage(Passage),
    /// The chance that the first knot has these nodes; with `None`, one for each type that can.
    FirstDeadlock(Option<Vec<usize>>),
    /// The mean time until the whole network stands still.
    TotalDeadlock,
    /// A value in the long run.
    LongRun(Metric),
    /// A value at a time.
    At(Metric, Number),
}

/// A property of the time until something first happens.
#[derive(Clone, Debug, PartialEq)]
pub enum Passage {
    /// Its mean.
    Mean,
    /// Its variance.
    Variance,
    /// The chance that it is at most this time.
    Cdf(Number),
    /// The least time at which that chance reaches this one, between 0 and 1.
    Quantile(Number),
}

/// A mean over the states of a model, or a ratio of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    /// Of a network.
    Network(NetworkMetric),
    /// Of a network's node.
    Node(usize, NodeMetric),
    /// Of a tandem.
    Tandem(TandemMetric),
    /// Of a ring.
    Ring(RingMetric),
    /// The chance that a ring's node, counted from 0, holds so many messages.
    RingNode(usize, usize),
}

impl Metric {
    /// Whether it is a ratio of means, and so has no value at one time.
    pub fn is_ratio(self) -> bool {
        matches!(
            self,
            Self::Network(NetworkMetric::MeanSojournTime)
                | Self::Node(_, NodeMetric::MeanSojournTime)
                | Self::Ring(RingMetric::MeanHops | RingMetric::MeanSojournTime)
        )
    }
}

impl Passage {
    /// Reads a name such as `mean_time_to_deadlock`, where `event` is `deadlock`.
    ///
    /// # Errors
    /// If it is such a name, but its time or percentile is invalid.
    pub fn parse(name: &str, event: &str) -> Result<Option<Self>> {
        let Some((before, after)) = name.split_once(&format!("time_to_{event}")) else {
            return Ok(None);
        };
        Ok(match (before, after.strip_prefix("_cdf@"), after.strip_prefix("_p")) {
            ("mean_", ..) if after.is_empty() => Some(Self::Mean),
            ("variance_", ..) if after.is_empty() => Some(Self::Variance),
            ("", Some(time), _) => Some(Self::Cdf(Query::parse_time(time)?)),
            ("", _, Some(percent)) if percent.starts_with(|c: char| !c.is_alphabetic()) => {
                let chance = parse_number(percent)? / Number::from(100u8);
                if chance <= Number::ZERO || chance >= Number::ONE {
                    return Err(Error::new(format!(
                        "the percentile of `{}` must lie between 0 and 100",
                        shorten(name)
                    )));
                }
                Some(Self::Quantile(chance))
            }
            _ => None,
        })
    }

    /// One name of each form, for advice.
    pub fn names(event: &str) -> [String; 4] {
        [("mean_", ""), ("variance_", ""), ("", "_cdf@T"), ("", "_p50")]
            .map(|(before, after)| format!("{before}time_to_{event}{after}"))
    }
}

impl Query {
    /// Reads the name of one of a model's measures.
    ///
    /// # Errors
    /// With the nearest name, if the model has no such measure.
    pub fn parse(name: &str, description: &Description) -> Result<Self> {
        let (stem, time) =
            name.split_once('@').map_or((name, None), |(stem, time)| (stem, Some(time)));
        if let Some(metric) = metric_named(stem, description)? {
            return match time {
                None => Ok(Self::LongRun(metric)),
                Some(_) if metric.is_ratio() => Err(Error::new(format!(
                    "`{stem}` has no value at one time"
                ))
                .help(
                    "it is a ratio of long-run means; `@T` goes with probabilities and mean numbers",
                )),
                Some(time) => Ok(Self::At(metric, Self::parse_time(time)?)),
            };
        }
        if let Some(passage) = Passage::parse(name, "deadlock")? {
            return Ok(Self::Passage(passage));
        }
        match (description, name.split_once('.')) {
            (Description::Network(_), None) if name == TOTAL_DEADLOCK => Ok(Self::TotalDeadlock),
            (Description::Network(_), None) if name == FIRST_DEADLOCK => {
                Ok(Self::FirstDeadlock(None))
            }
            (Description::Network(network), Some((FIRST_DEADLOCK, nodes))) => {
                let mut nodes: Vec<_> =
                    nodes.split('+').map(|node| network.node_named(node)).collect::<Result<_>>()?;
                nodes.sort_unstable();
                nodes.dedup();
                Ok(Self::FirstDeadlock(Some(nodes)))
            }
            _ => Err(Error::unknown("measure", name, known_names(description))),
        }
    }

    /// Reads what follows an `@`.
    ///
    /// # Errors
    /// Unless it is a number, and 0 or more.
    pub fn parse_time(text: &str) -> Result<Number> {
        let negative =
            || Error::new(format!("the time after `@` must be 0 or more, not {}", shorten(text)));
        Some(parse_number(text)?).filter(|time| *time >= Number::ZERO).ok_or_else(negative)
    }

    /// The name of the chance that the first deadlock has the type of this name.
    pub fn first_deadlock_name(type_name: &str) -> String {
        format!("{FIRST_DEADLOCK}.{type_name}")
    }
}

impl Description {
    /// The long-run measures that are given unasked, with their names.
    pub fn long_run_measures(&self) -> Vec<(String, Query)> {
        let metrics: Vec<(String, Metric)> = match self {
            Self::Network(network) => {
                let whole = NetworkMetric::ALL
                    .iter()
                    .map(|&metric| (metric.name().to_owned(), Metric::Network(metric)));
                let nodes = network.nodes.iter().enumerate().flat_map(|(index, node)| {
                    NodeMetric::ALL.iter().map(move |&metric| {
                        (format!("{}.{}", node.name, metric.name()), Metric::Node(index, metric))
                    })
                });
                whole.chain(nodes).collect()
            }
            Self::Tandem(_) => TandemMetric::ALL
                .iter()
                .map(|&metric| (metric.name().to_owned(), Metric::Tandem(metric)))
                .collect(),
            Self::Ring(_) => RingMetric::ALL
                .iter()
                .map(|&metric| (metric.name().to_owned(), Metric::Ring(metric)))
                .collect(),
        };
        metrics.into_iter().map(|(name, metric)| (name, Query::LongRun(metric))).collect()
    }

    /// The measures of the first deadlock that are given unasked, with their names.
    pub fn deadlock_measures(&self) -> Vec<(String, Query)> {
        let [mean, variance, ..] = Passage::names("deadlock");
        let mean = (mean, Query::Passage(Passage::Mean));
        match self {
            Self::Network(_) => vec![
                mean,
                (variance, Query::Passage(Passage::Variance)),
                (FIRST_DEADLOCK.to_owned(), Query::FirstDeadlock(None)),
            ],
            Self::Tandem(_) => vec![mean],
            Self::Ring(_) => Vec::new(),
        }
    }
}

fn metric_named(name: &str, description: &Description) -> Result<Option<Metric>> {
    Ok(match (description, name.split_once('.')) {
        (Description::Network(_), None) => NetworkMetric::from_name(name).map(Metric::Network),
        (Description::Network(network), Some((node, name))) => match NodeMetric::from_name(name) {
            Some(metric) => Some(Metric::Node(network.node_named(node)?, metric)),
            None => None,
        },
        (Description::Tandem(_), _) => TandemMetric::from_name(name).map(Metric::Tandem),
        (Description::Ring(_), None) => RingMetric::from_name(name).map(Metric::Ring),
        (Description::Ring(ring), Some((node, name))) => {
            match RingMetric::ALL[..3].iter().position(|metric| metric.name() == name) {
                Some(messages) => Some(Metric::RingNode(ring.node_numbered(node)?, messages)),
                None => None,
            }
        }
    })
}

fn known_names(description: &Description) -> Vec<String> {
    let mut names = match description {
        Description::Ring(_) => vec!["1.occupancy_2".to_owned()],
        _ => Passage::names("deadlock").into(),
    };
    if let Description::Network(_) = description {
        names.extend([FIRST_DEADLOCK, TOTAL_DEADLOCK].map(str::to_owned));
    }
    names.extend(description.long_run_measures().into_iter().map(|(name, _)| name));
    names
}
