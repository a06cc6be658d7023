//! The times and counts of a network whose distributions can be asked for, and the names for that.

use crate::{Definition, Number, Owner, Unit, to_f64};

/// Those who enter a node in the long run: of one class, or of all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entrants {
    /// `None` is every class.
    pub class: Option<usize>,
    /// The node.
    pub node: usize,
}

/// A random time of a customer, or a random count at a node, in the long run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variate {
    /// From entering a node until the service starts, or the customer gives up.
    Wait(Entrants),
    /// From entering a node until the service starts, among all who come to it. It has no end for
    /// one who is lost or gives up.
    TimeToService(Entrants),
    /// From entering a node until leaving it in any way.
    Stay(Entrants),
    /// From admission until leaving the network in any way, for those admitted in one class or in any.
    Sojourn(Option<usize>),
    /// The customers at a node, over time.
    Customers(usize),
    /// Those of them who wait.
    Queue(usize),
}

/// One number of a distribution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Statistic<N = Number> {
    /// The chance of more than this.
    Tail(N),
    /// The chance of at most this.
    Within(N),
    /// The least value that this share stays within. The share lies between 0 and 1.
    Quantile(N),
}

impl Variate {
    /// Whose it is.
    pub fn owner(self) -> Owner {
        match self {
            Self::Wait(Entrants { class, node })
            | Self::TimeToService(Entrants { class, node })
            | Self::Stay(Entrants { class, node }) => Owner { class, node: Some(node) },
            Self::Sojourn(class) => Owner { class, node: None },
            Self::Customers(node) | Self::Queue(node) => Owner { class: None, node: Some(node) },
        }
    }

    /// Whether it counts customers, and is no time.
    pub fn is_count(self) -> bool {
        matches!(self, Self::Customers(_) | Self::Queue(_))
    }

    /// The same with each class renumbered.
    #[must_use]
    pub fn map_class(self, renumber: impl Fn(usize) -> usize) -> Self {
        let of = |it: Entrants| Entrants { class: it.class.map(&renumber), ..it };
        match self {
            Self::Wait(entrants) => Self::Wait(of(entrants)),
            Self::TimeToService(entrants) => Self::TimeToService(of(entrants)),
            Self::Stay(entrants) => Self::Stay(of(entrants)),
            Self::Sojourn(class) => Self::Sojourn(class.map(&renumber)),
            Self::Customers(_) | Self::Queue(_) => self,
        }
    }

    /// All that is true of one of its statistics.
    pub(crate) fn definition<N>(self, statistic: &Statistic<N>) -> &'static Definition {
        let [chance, quantile] = match self {
            Self::Wait(_) => [&WAIT_TAIL, &WAIT_QUANTILE],
            Self::TimeToService(_) => [&SERVICE_LEVEL, &WAIT_QUANTILE],
            Self::Stay(_) | Self::Sojourn(_) => [&STAY_TAIL, &STAY_QUANTILE],
            Self::Customers(_) => [&CUSTOMERS_TAIL, &CUSTOMERS_QUANTILE],
            Self::Queue(_) => [&QUEUE_TAIL, &QUEUE_QUANTILE],
        };
        if matches!(statistic, Statistic::Quantile(_)) { quantile } else { chance }
    }
}

impl Statistic {
    pub(crate) fn rounded(&self) -> Statistic<f64> {
        match self {
            Self::Tail(bound) => Statistic::Tail(to_f64(bound)),
            Self::Within(bound) => Statistic::Within(to_f64(bound)),
            Self::Quantile(chance) => Statistic::Quantile(to_f64(chance)),
        }
    }
}

// A measure's name goes on with a number, after an `@` if that is a time.
pub(crate) const WAIT_TAIL: Definition = share("waiting_time_tail", "probability of waiting");
pub(crate) const WAIT_QUANTILE: Definition = quantile("waiting_time_p", "waiting time", Unit::Time);
pub(crate) const SERVICE_LEVEL: Definition = share("service_level", "service level");
pub(crate) const STAY_TAIL: Definition = share("sojourn_time_tail", "probability of staying");
pub(crate) const STAY_QUANTILE: Definition = quantile("sojourn_time_p", "sojourn time", Unit::Time);
pub(crate) const CUSTOMERS_TAIL: Definition = share("customers_over_", "probability of customers");
pub(crate) const CUSTOMERS_QUANTILE: Definition = quantile("customers_p", "customers", Unit::None);
pub(crate) const QUEUE_TAIL: Definition = share("queue_over_", "probability of a queue");
pub(crate) const QUEUE_QUANTILE: Definition = quantile("queue_p", "queue length", Unit::None);

const fn quantile(name: &'static str, words: &'static str, unit: Unit) -> Definition {
    Definition { is_ratio: true, ..Definition::new::<Variate>(0, name, words, unit) }
}

const fn share(name: &'static str, words: &'static str) -> Definition {
    Definition { is_share: true, ..quantile(name, words, Unit::None) }
}
