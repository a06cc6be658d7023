//! The names of measures and parameters in words, and their units.

use knotq_model::{
    Ending, Measure, Metric, Number, Parameter, Passage, Quantity, Query, Set, Statistic, Unit,
    Variate, Vocabulary, format_number,
};

use crate::{Model, ModelInternals};

/// Words for the names of one model.
#[derive(Clone, Copy, Debug)]
pub struct Wording<'a>(&'a Model);

impl<'a> Wording<'a> {
    /// The words for a model.
    pub fn of(model: &'a Model) -> Self {
        Self(model)
    }

    /// A label for an axis: a name in words, with a capital and its unit.
    pub fn label(self, name: &str) -> String {
        match self.describe(name) {
            Some((words, unit)) => self.with_unit(&capitalised(&words), unit),
            None => name.to_owned(),
        }
    }

    /// A measure or a parameter in words. The names that a user gave to nodes, classes and states stay as they are.
    pub fn words(self, name: &str) -> String {
        self.describe(name).map_or_else(|| name.to_owned(), |(words, _)| words)
    }

    /// The label of an axis that a measure can share with all others that have the same.
    pub fn shared_label(self, name: &str) -> String {
        match self.measure(name).and_then(|measure| Some((axis(&measure)?, measure.unit()))) {
            Some((words, unit)) => self.with_unit(&capitalised(&words), unit),
            None => self.label(name),
        }
    }

    /// A name as it is, followed by its unit if it has one.
    pub fn name_with_unit(self, name: &str) -> String {
        self.with_unit(name, self.describe(name).map_or(Unit::None, |(_, unit)| unit))
    }

    /// Some words, followed by a unit if the model states its unit of time.
    pub fn with_unit(self, words: &str, unit: Unit) -> String {
        match (self.0.time_unit(), unit) {
            (None, _) | (_, Unit::None) => words.to_owned(),
            (Some(time), Unit::Time) => format!("{words} ({time})"),
            (Some(time), Unit::TimeSquared) => format!("{words} ({time}²)"),
            (Some(time), Unit::PerTime) => format!("{words} (per {})", singular(time)),
        }
    }

    /// The words and the unit of a name. Other text, such as a property's formula, has none.
    fn describe(self, name: &str) -> Option<(String, Unit)> {
        if let Some(measure) = self.measure(name) {
            return Some((self.measure_words(&measure), measure.unit()));
        }
        let parameters = self.0.described().and_then(|_| self.0.parameters_at(name));
        let is_identifier = name.chars().all(|sign| sign.is_alphanumeric() || sign == '_');
        parameter_words(&parameters.unwrap_or_default())
            .or_else(|| is_identifier.then(|| (spaced(name), Unit::None)))
    }

    fn measure(self, name: &str) -> Option<Measure> {
        match self.0.parameters_if_any() {
            Some(description) => description.find_measure(name).ok()?,
            None => Measure::parse_shared(name, &AnyChain).ok()?,
        }
    }

    fn measure_words(self, measure: &Measure) -> String {
        let Measure { name, query, subject, ending } = measure;
        let moment = |time: &Number| match (format_number(time), self.0.time_unit()) {
            (time, Some(unit)) => format!("{time} {unit}"),
            (time, None) => format!("time {time}"),
        };
        let percentile = |chance: &Number| {
            format!("percentile {}", format_number(&(chance * Number::from(100u8))))
        };
        let owned = |words: &str| match &**subject {
            "" => words.to_owned(),
            owner => format!("{words}, {}", owner.replace('.', " at ")),
        };
        let amount = |quantity: &Quantity| match quantity {
            Quantity::Metric(metric) => owned(metric.definition().words),
            Quantity::Chance(_) => format!("probability of {subject}"),
            Quantity::Reward(_) => spaced(subject),
        };
        match query {
            Query::Passage(Passage::Mean) => format!("mean time to {ending}"),
            Query::Passage(Passage::Variance) => format!("variance of the time to {ending}"),
            Query::Passage(Passage::Cdf(time)) => {
                format!("probability of {ending} by {}", moment(time))
            }
            Query::Passage(Passage::Quantile(chance)) => {
                format!("{} of the time to {ending}", percentile(chance))
            }
            Query::Reach(_) => match ending {
                Ending::Deadlock => format!("probability that {subject} deadlocks first"),
                Ending::Absorption => format!("probability of ending in {subject}"),
            },
            Query::TimeGiven(_) => format!("mean time to {ending}, given {subject}"),
            Query::RewardToTarget(quantity) => format!("total {} until {ending}", amount(quantity)),
            Query::LongRun(quantity) => amount(quantity),
            Query::At(quantity, time) => format!("{} at {}", amount(quantity), moment(time)),
            Query::UpTo(quantity, time) => {
                format!("total {} by {}", amount(quantity), moment(time))
            }
            Query::ReturnTime(_) => format!("mean time between visits to {subject}"),
            Query::Distribution(variate, statistic) => {
                let (what, doing) = match variate {
                    Variate::Wait(_) => ("waiting time", "waiting"),
                    Variate::TimeToService(_) => ("time to service", "waiting"),
                    Variate::Stay(_) | Variate::Sojourn(_) => ("sojourn time", "staying"),
                    Variate::Customers(_) => ("number of customers", "customers"),
                    Variate::Queue(_) => ("queue length", "waiting"),
                };
                owned(&match statistic {
                    Statistic::Tail(count) if variate.is_count() => {
                        format!("probability of over {count} {doing}")
                    }
                    Statistic::Tail(time) => {
                        format!("probability of {doing} over {}", moment(time))
                    }
                    Statistic::Within(time) => format!("share served within {}", moment(time)),
                    Statistic::Quantile(chance) => format!("{} of the {what}", percentile(chance)),
                })
            }
            Query::EachDeadlockType | Query::TotalDeadlock | Query::Property(_) => spaced(name),
        }
    }
}

/// Takes any name for a set or a reward. A table has no states to look up until its parameters have values.
struct AnyChain;

impl Vocabulary for AnyChain {
    fn set(&self, name: &str) -> knotq_model::Result<Set> {
        if name.is_empty() || name.contains('@') {
            return Err(knotq_model::Error::new("this is no bare name"));
        }
        Ok(Set::Named(name.to_owned()))
    }

    fn reward(&self, name: &str) -> knotq_model::Result<Quantity> {
        self.set(name).map(|_| Quantity::Reward(0))
    }
}

/// The words for an axis that a measure shares with others of its sort, if it has a sort.
fn axis(measure: &Measure) -> Option<String> {
    const PROBABILITY: &str = "probability";
    let of_metric = |metric: Metric| {
        let it = metric.definition();
        it.axis.unwrap_or(if it.is_share { PROBABILITY } else { it.words }).to_owned()
    };
    let of_quantity = |quantity: &Quantity| match quantity {
        Quantity::Metric(metric) => of_metric(*metric),
        Quantity::Chance(_) => PROBABILITY.to_owned(),
        Quantity::Reward(_) => spaced(&measure.subject),
    };
    match &measure.query {
        Query::Passage(Passage::Cdf(_)) | Query::Reach(_) | Query::EachDeadlockType => {
            Some(PROBABILITY.to_owned())
        }
        Query::Passage(Passage::Mean | Passage::Quantile(_))
        | Query::TimeGiven(_)
        | Query::TotalDeadlock
        | Query::ReturnTime(_) => Some("time".to_owned()),
        Query::LongRun(quantity) | Query::At(quantity, _) => Some(of_quantity(quantity)),
        Query::UpTo(quantity, _) | Query::RewardToTarget(quantity) => {
            Some(format!("total {}", of_quantity(quantity)))
        }
        Query::Distribution(..) => measure.query.metric().map(of_metric),
        Query::Passage(Passage::Variance) | Query::Property(_) => None,
    }
}

/// The words and the unit of all the parameters that one path names.
fn parameter_words(parameters: &[Parameter]) -> Option<(String, Unit)> {
    let (first, last) = (parameters.first()?, parameters.last()?);
    let owner = |((sort, name), (_, other)): (&(&str, String), &(&str, String))| {
        if name == other { name.clone() } else { format!("every {sort}") }
    };
    let owners: Vec<String> = first.owners.iter().zip(&last.owners).map(owner).collect();
    let comma = if owners.is_empty() { "" } else { ", " };
    Some((format!("{}{comma}{}", first.words.as_ref()?, owners.join(" at ")), first.unit))
}

fn spaced(name: &str) -> String {
    name.replace('_', " ")
}

/// A single letter is a symbol, and keeps its case.
pub(crate) fn capitalised(words: &str) -> String {
    let mut characters = words.chars();
    match characters.next() {
        Some(first) if !characters.as_str().is_empty() => {
            first.to_uppercase().chain(characters).collect()
        }
        _ => words.to_owned(),
    }
}

/// Such as "day" for "days". A symbol such as "ms" stays as it is.
fn singular(unit: &str) -> &str {
    unit.strip_suffix('s').filter(|stem| stem.len() > 2).unwrap_or(unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Its nodes are named to look like parts of the names of measures.
    fn clinic() -> Model {
        let names = [
            "A",
            "B",
            "my_time",
            "my_ward",
            "ward",
            "call_routing",
            "lead_time",
            "time_to_surgery",
            "reward_desk",
            "service_time",
        ];
        let nodes = names.map(|name| serde_json::json!({"name": name, "service_time": 1}));
        let classes = ["urgent", "routine"].map(|name| serde_json::json!({"name": name}));
        let model = serde_json::json!({"model": "network", "time_unit": "days", "nodes": nodes, "classes": classes});
        Model::from_json(&model.to_string()).unwrap()
    }

    #[test]
    fn names_read_as_words_with_their_units() {
        let model = clinic();
        for (name, label) in [
            ("mean_time_to_deadlock", "Mean time to deadlock (days)"),
            ("variance_time_to_deadlock", "Variance of the time to deadlock (days²)"),
            ("time_to_deadlock_cdf@3650", "Probability of deadlock by 3650 days"),
            ("time_to_deadlock_p99.9", "Percentile 99.9 of the time to deadlock (days)"),
            ("first_deadlock_probability.my_time+B", "Probability that my_time+B deadlocks first"),
            (
                "urgent.my_ward.waiting_time_tail@0.5",
                "Probability of waiting over 0.5 days, urgent at my_ward",
            ),
            ("ward.waiting_time_p99.5", "Percentile 99.5 of the waiting time, ward (days)"),
            ("A.throughput@2.5", "Throughput, A at 2.5 days (per day)"),
            ("cumulative_reward.throughput@7", "Total throughput by 7 days"),
            ("*.queue_capacity", "Waiting places, every node"),
            ("A.service_time.cv", "Coefficient of variation of the service time, A"),
            ("A.service_time.mean", "Mean of the service time, A (days)"),
            ("call_routing.service_rate", "Service rate, call_routing (per day)"),
            ("lead_time.mean_waiting_time", "Mean waiting time, lead_time (days)"),
            ("time_to_surgery.utilization", "Utilization, time_to_surgery"),
            ("reward_desk.throughput", "Throughput, reward_desk (per day)"),
            ("service_time.mean_sojourn_time", "Mean sojourn time, service_time (days)"),
            ("routing.A.B", "Probability of going from A to B"),
            ("*.priority", "Priority, every class"),
            ("urgent.*.arrival_rate", "Arrival rate, urgent at every node (per day)"),
            ("P=? [ F<=8 \"lost_time\" ]", "P=? [ F<=8 \"lost_time\" ]"),
        ] {
            assert_eq!(Wording::of(&model).label(name), label);
        }
        let tandem = Model::example("tandem").unwrap();
        assert_eq!(Wording::of(&tandem).label("service_rate_b"), "Service rate of B");
    }

    #[test]
    fn only_measures_of_one_sort_share_an_axis() {
        let model = clinic();
        for (name, label) in [
            ("A.full_probability", "Probability"),
            ("time_to_deadlock_cdf@1", "Probability"),
            ("time_to_surgery.utilization", "Utilization"),
            ("time_to_surgery.mean_customers", "Mean customers"),
            ("time_to_deadlock_p50", "Time (days)"),
            ("A.throughput", "Throughput (per day)"),
            ("cumulative_reward.A.throughput@7", "Total throughput"),
        ] {
            assert_eq!(Wording::of(&model).shared_label(name), label);
        }
    }
}
