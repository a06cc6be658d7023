//! The names of measures and parameters in words, and their units.

/// Keys whose words are not just their own.
const WORDS: [(&str, &str); 19] = [
    ("variance_time_to_deadlock", "variance of the time to deadlock"),
    ("variance_time_to_absorption", "variance of the time to absorption"),
    ("mean_blocked", "mean blocked servers"),
    ("mean_down", "mean servers down"),
    ("full_probability", "probability of being full"),
    ("occupancy_0", "probability of no message"),
    ("occupancy_1", "probability of one message"),
    ("occupancy_2", "probability of two messages"),
    ("node_throughput", "throughput of a node"),
    ("node_mean_messages", "mean messages at a node"),
    ("blocking_probability_source", "blocking probability of the source"),
    ("blocking_probability_source_and_a", "blocking probability of the source and A"),
    ("blocking_time_source", "blocking time of the source"),
    ("buffer_a", "places at A"),
    ("buffer_b", "places at B"),
    ("queue_capacity", "waiting places"),
    ("cv", "coefficient of variation"),
    ("scv", "squared coefficient of variation"),
    ("sd", "standard deviation"),
];
/// The fields that hold a time with keys of its own.
const TIMES: [&str; 3] = ["service_time", "interarrival_time", "repair_time"];
/// The keys of a time that are themselves times.
const PARTS_OF_TIME: [&str; 6] = ["mean", "sd", "low", "mode", "high", "value"];
/// The first words of names that go on with a user's set, reward or nodes, which tell nothing of the unit.
const WITHOUT_UNIT: [&str; 8] = [
    "probability",
    "absorption_probability",
    "first_deadlock_probability",
    "reward",
    "cumulative_reward",
    "reward_to_absorption",
    "reward_to_deadlock",
    "routing",
];
const TIMES_OF_A_SET: [&str; 3] =
    ["mean_time_to_absorption", "mean_time_to_deadlock", "mean_return_time"];

/// Words for the names of one model.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wording<'a> {
    /// Its unit of time, if it states one.
    pub time_unit: Option<&'a str>,
}

impl Wording<'_> {
    /// A label for an axis: a name in words, with a capital and its unit.
    pub fn label(self, name: &str) -> String {
        let words = self.words(name);
        self.with_unit(&if is_expression(name) { words } else { capitalised(&words) }, name)
    }

    /// Some words, followed by the unit of a name if it has one.
    pub fn with_unit(self, words: &str, name: &str) -> String {
        match self.unit(name) {
            Some(unit) => format!("{words} ({unit})"),
            None => words.to_owned(),
        }
    }

    /// A measure or a parameter in words. The names that a user gave to nodes, classes and states stay as they are.
    pub fn words(self, name: &str) -> String {
        if is_expression(name) {
            return name.to_owned();
        }
        let (stem, time) = without_time(name);
        let time = time.map(|time| {
            self.time_unit.map_or(format!("time {time}"), |unit| format!("{time} {unit}"))
        });
        let (first, subject) = stem.split_once('.').unwrap_or((stem, ""));
        let by = |words: String| {
            time.as_ref().map_or(words.clone(), |time| format!("{words} by {time}"))
        };
        let words = match first {
            "first_deadlock_probability" if !subject.is_empty() => {
                format!("probability that {subject} deadlocks first")
            }
            "absorption_probability" => format!("probability of ending in {subject}"),
            "probability" if !subject.is_empty() => format!("probability of {subject}"),
            "reward" if !subject.is_empty() => self.words(subject),
            "cumulative_reward" => return by(format!("total {}", self.words(subject))),
            "mean_return_time" => format!("mean time between visits to {subject}"),
            _ if let Some(event) =
                first.strip_prefix("time_to_").and_then(|rest| rest.strip_suffix("_cdf")) =>
            {
                return by(format!("probability of {event}"));
            }
            "reward_to_absorption" | "reward_to_deadlock" => {
                format!("total {} until {}", self.words(subject), &first["reward_to_".len()..])
            }
            "mean_time_to_absorption" | "mean_time_to_deadlock" if !subject.is_empty() => {
                format!("{}, given {subject}", key_words(first))
            }
            _ if let Some(owners) = stem.strip_suffix(".waiting_time_tail") => {
                return format!(
                    "probability of waiting over {}, {}",
                    time.unwrap_or_default(),
                    owners.replace('.', " at ")
                );
            }
            _ => owned_words(stem),
        };
        time.map_or(words.clone(), |time| format!("{words} at {time}"))
    }

    /// The unit of a measure or a parameter, if it is of time and the model states its unit.
    pub fn unit(self, name: &str) -> Option<String> {
        let (unit, (stem, _)) = (self.time_unit?, without_time(name));
        let first = stem.split('.').next().unwrap_or(stem);
        if is_expression(name) || WITHOUT_UNIT.contains(&first) {
            return None;
        }
        let (_, key) =
            if TIMES_OF_A_SET.contains(&first) { ("", first) } else { owners_and_key(stem) };
        match key {
            _ if key.starts_with("variance_time") => Some(format!("{unit}²")),
            _ if key.ends_with("_rate")
                || key.contains("_rate_")
                || key.ends_with("throughput") =>
            {
                Some(format!("per {}", singular(unit)))
            }
            "wait" => Some(unit.to_owned()),
            _ if key.ends_with("_cdf") || key.ends_with("_tail") => None,
            _ if let Some((_, part)) = key.split_once("_time.") => {
                PARTS_OF_TIME.contains(&part).then(|| unit.to_owned())
            }
            _ => key.split('_').any(|word| word == "time").then(|| unit.to_owned()),
        }
    }
}

/// Whether it is a property of the PRISM language, or other text that is no name.
fn is_expression(name: &str) -> bool {
    name.contains("=?") || name.contains('[')
}

fn without_time(name: &str) -> (&str, Option<&str>) {
    name.rsplit_once('@').map_or((name, None), |(stem, time)| (stem, Some(time)))
}

/// The class and the node that a name is of, and the rest. That may hold a dot itself.
fn owners_and_key(stem: &str) -> (&str, &str) {
    let Some((before, last)) = stem.rsplit_once('.') else { return ("", stem) };
    let is_decimal = last.starts_with(|character: char| character.is_ascii_digit());
    // A node may be called as a time is, but then no other comes before it.
    let is_of_a_time = before.rsplit_once('.').is_some_and(|(_, field)| TIMES.contains(&field));
    if !is_decimal && !is_of_a_time {
        return (before, last);
    }
    before.rsplit_once('.').map_or(("", stem), |(owners, _)| (owners, &stem[owners.len() + 1..]))
}

fn owned_words(stem: &str) -> String {
    if let Some((class, ends)) = stem.split_once("routing.")
        && (class.is_empty() || class.ends_with('.'))
        && ends.contains('.')
    {
        let class = class.strip_suffix('.').map_or(String::new(), |class| format!(", {class}"));
        return format!("probability of going from {}{class}", ends.replacen('.', " to ", 1));
    }
    match owners_and_key(stem) {
        ("", key) => key_words(key),
        ("*", key) => format!("{}, every node", key_words(key)),
        (owners, key) => format!(
            "{}, {}",
            key_words(key),
            owners.replace('*', "every class").replace('.', " at ")
        ),
    }
}

fn key_words(key: &str) -> String {
    if let Some((_, words)) = WORDS.iter().find(|(other, _)| *other == key) {
        return (*words).to_owned();
    }
    if let Some((what, percent)) = key.rsplit_once("_p")
        && percent.parse::<f64>().is_ok()
    {
        return format!("percentile {percent} of the {}", key_words(what));
    }
    if let Some((time, part)) = key.split_once('.') {
        return format!("{} of the {}", key_words(part), key_words(time));
    }
    match (key.strip_suffix("_a"), key.strip_suffix("_b")) {
        (Some(what), _) => format!("{} of A", key_words(what)),
        (_, Some(what)) => format!("{} of B", key_words(what)),
        _ => key.replace('_', " "),
    }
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

    #[test]
    fn names_read_as_words_with_their_units() {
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
            ("service_rate_b", "Service rate of B (per day)"),
            ("P=? [ F<=8 \"lost_time\" ]", "P=? [ F<=8 \"lost_time\" ]"),
        ] {
            assert_eq!(Wording { time_unit: Some("days") }.label(name), label);
        }
    }
}
