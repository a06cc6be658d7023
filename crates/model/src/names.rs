//! Reading the names of a described model's measures.

use crate::error::shorten;
use crate::measure::{FIRST_DEADLOCK, owner_in, parse_time};
use crate::{
    Description, Ending, Error, Measure, Passage, Quantity, Query, Result, Set, Vocabulary,
};

impl Description {
    /// Reads the name of one of its measures.
    ///
    /// # Errors
    /// If the model has no such measure.
    pub fn measure(&self, name: &str) -> Result<Measure> {
        self.find_measure(name)?.ok_or_else(|| Error::unknown_measure(name, &self.known_names()))
    }

    /// The same, but a name that has the form of no measure is no error.
    ///
    /// # Errors
    /// If a part of the name is invalid.
    pub fn find_measure(&self, name: &str) -> Result<Option<Measure>> {
        let own = self.own_measure(name);
        if let Ok(Some(_)) = own {
            return own;
        }
        // `reward.throughput` looks like the throughput of a node that does not exist.
        Measure::parse_shared(name, self)?.map_or(own, |shared| Ok(Some(shared)))
    }

    fn own_measure(&self, name: &str) -> Result<Option<Measure>> {
        let (stem, time) =
            name.split_once('@').map_or((name, None), |(stem, time)| (stem, Some(time)));
        if let Some(metric) = self.metric_named(stem)? {
            let query = match time {
                None => Query::LongRun(Quantity::Metric(metric)),
                Some(_) if metric.is_ratio() => return Err(no_value_at_one_time(stem)),
                Some(time) => Query::At(Quantity::Metric(metric), parse_time(time)?),
            };
            return Ok(Some(Measure::new(name, query).of(owner_in(stem))));
        }
        let (subject, query) = match name.split_once('.') {
            None if name == FIRST_DEADLOCK && self.has_deadlock_types() => {
                ("", Query::EachDeadlockType)
            }
            Some((FIRST_DEADLOCK, nodes)) if self.has_deadlock_types() => {
                (nodes, Query::Reach(self.knot_named(nodes)?))
            }
            _ => return self.special_measure(name),
        };
        Ok(Some(Measure::new(name, query).of(subject).until(Ending::Deadlock)))
    }

    /// Reads a type of deadlock, such as `A+B`.
    fn knot_named(&self, name: &str) -> Result<Set> {
        let names = self.node_names();
        let number = |node: &str| {
            let found = names.iter().position(|&other| other == node.trim());
            found.ok_or_else(|| Error::unknown("node", node, &names))
        };
        let mut nodes: Vec<usize> = name.split('+').map(number).collect::<Result<_>>()?;
        nodes.sort_unstable();
        nodes.dedup();
        Ok(Set::Knot(nodes))
    }

    fn long_run_names(&self) -> Vec<String> {
        self.all_long_run_measures().into_iter().map(|measure| measure.name).collect()
    }

    fn known_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        if !self.deadlock_measures().is_empty() {
            names.extend(Passage::names(Ending::Deadlock));
        }
        names.extend(self.has_deadlock_types().then(|| FIRST_DEADLOCK.to_owned()));
        names.extend(self.long_run_names());
        names.extend(self.special_names());
        names.extend(Measure::shared_names(Ending::Deadlock).split_off(Passage::names("").len()));
        names
    }
}

impl Vocabulary for Description {
    fn endings(&self) -> &[Ending] {
        &[Ending::Deadlock, Ending::Absorption]
    }

    fn set(&self, name: &str) -> Result<Set> {
        if self.has_deadlock_types()
            && let Ok(knot) = self.knot_named(name)
        {
            return Ok(knot);
        }
        if name.is_empty() || name.contains(['@', '*']) {
            let help =
                "name a state as --by-state lists it, a part of one such as A=0, or deadlock";
            return Err(Error::new(format!("`{}` is no set of states", shorten(name))).help(help));
        }
        Ok(Set::Named(name.to_owned()))
    }

    fn reward(&self, name: &str) -> Result<Quantity> {
        match self.metric_named(name)? {
            Some(metric) if metric.is_ratio() => Err(no_value_at_one_time(name)),
            Some(metric) => Ok(Quantity::Metric(metric)),
            None => Err(Error::unknown_measure(name, &self.long_run_names())),
        }
    }
}

fn no_value_at_one_time(name: &str) -> Error {
    Error::new(format!("`{name}` has no value at one time"))
        .help("it is a ratio of long-run means; `@T` goes with probabilities and mean numbers")
}

#[cfg(test)]
mod tests {
    use crate::{Ending, Model, Unit};

    const MODELS: [&str; 3] = [
        r#"{"model": "network", "nodes": [{"name": "time_to", "service_time": 1}, {"name": "B", "service_time": 1}],
            "classes": [{"name": "u", "nodes": {"time_to": {"arrival_rate": 1}}}]}"#,
        r#"{"model": "tandem", "arrival_rate": 1, "service_rate_a": 1, "service_rate_b": 1,
            "resolution_rate": 1, "exit_probability": 0.5, "buffer_a": 1, "buffer_b": 1}"#,
        r#"{"model": "ring", "nodes": 3, "arrival_probability": 0.3, "exit_probability": 0.5}"#,
    ];

    #[test]
    fn every_listed_measure_is_read_back_from_its_name() {
        for text in MODELS {
            let model = Model::parse(text).unwrap();
            let description = model.description();
            for measure in
                [description.all_long_run_measures(), description.deadlock_measures()].concat()
            {
                assert_eq!(description.measure(&measure.name).unwrap(), measure);
            }
        }
    }

    #[test]
    fn every_metric_that_is_called_a_probability_is_a_share() {
        for text in MODELS {
            for measure in Model::parse(text).unwrap().description().all_long_run_measures() {
                let definition = measure.query.metric().unwrap().definition();
                assert!(
                    definition.is_share || !definition.words.contains("probability"),
                    "{}",
                    measure.name
                );
            }
        }
    }

    #[test]
    fn a_measure_keeps_what_its_name_says() {
        let model = Model::parse(MODELS[0]).unwrap();
        for (name, subject, ending, unit) in [
            ("time_to.utilization", "time_to", Ending::Absorption, Unit::None),
            ("reward.u.B.throughput@1.5", "u.B", Ending::Absorption, Unit::PerTime),
            ("u.B.waiting_time_p99.5", "u.B", Ending::Absorption, Unit::Time),
            ("first_deadlock_probability.B+time_to", "B+time_to", Ending::Deadlock, Unit::None),
            ("mean_time_to_absorption.deadlock", "deadlock", Ending::Absorption, Unit::Time),
            ("variance_time_to_deadlock", "", Ending::Deadlock, Unit::TimeSquared),
        ] {
            let measure = model.description().measure(name).unwrap();
            assert_eq!(
                (&*measure.subject, measure.ending, measure.unit()),
                (subject, ending, unit)
            );
        }
    }
}
