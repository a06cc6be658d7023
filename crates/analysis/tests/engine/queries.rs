//! Each query, from the start and from every state.

use knotq_markov::Time;
use knotq_model::{Measure, Passage, Quantity, Query, Set, Statistic, Variate, to_f64};

use crate::dense::Vector;
use crate::systems::{self, Asking, Subject, TARGET, subjects};
use crate::{TIME, assert_column, assert_near, methods};

const DISCOUNT: f64 = 0.25;

/// A result from the start, with the name and the values of its column, if it has one.
type Truth = (f64, Option<(String, Vector)>);

/// What each result of a measure should be. The match has no wildcard, so a new query needs a
/// formula here, and a name in one of the tests below.
fn truths(subject: &Subject, measure: &Measure, discount: f64) -> Vec<Truth> {
    let dense = &subject.dense;
    let start = |values: &Vector| dense.start.dot(values);
    let column = |values: Vector| Some((measure.name.clone(), values));
    let linear = |values: Vector| (start(&values), column(values));
    let states = |set: &Set| match set {
        Set::States(states) => states.clone(),
        Set::Named(name) => subject.states(name),
        Set::Knot(_) => subject.states(&format!("deadlock_{}", measure.subject)),
    };
    let rates = |quantity: &Quantity| match quantity {
        Quantity::Chance(set) => dense.indicator(&states(set)),
        Quantity::Metric(_) | Quantity::Reward(_) => subject.rates.clone(),
    };
    let means = || dense.until_target(&dense.ones(), 0.0);
    vec![match &measure.query {
        Query::Passage(Passage::Mean) => linear(means()),
        Query::Passage(Passage::Variance) => {
            let (means, moments) = (means(), dense.second_moments());
            (
                start(&moments) - start(&means).powi(2),
                column(&moments - means.component_mul(&means)),
            )
        }
        Query::Passage(Passage::Cdf(time)) => linear(dense.reached_by(to_f64(time))),
        Query::Passage(Passage::Quantile(chance)) => {
            let from = |start: &Vector| dense.quantile(start, to_f64(chance));
            let each =
                Vector::from_fn(dense.start.len(), |state, _| from(&dense.indicator(&[state])));
            (from(&dense.start), column(each))
        }
        Query::Reach(set) => linear(dense.chances_of(&states(set))),
        Query::EachDeadlockType => {
            let of_type = |(label, states): &(String, Vec<usize>)| {
                let name = Measure::first_deadlock_name(label.strip_prefix("deadlock_")?);
                let chances = dense.to(&subject.states("deadlock")).chances_of(states);
                Some((start(&chances), Some((name, chances))))
            };
            return subject.labels.iter().filter_map(of_type).collect();
        }
        Query::TimeGiven(set) => {
            let chances = dense.chances_of(&states(set));
            let times = dense.until_target(&chances, 0.0);
            let given =
                |time: f64, chance: f64| if chance > 0.0 { time / chance } else { f64::INFINITY };
            (start(&times) / start(&chances), column(times.zip_map(&chances, given)))
        }
        Query::RewardToTarget(quantity) => linear(dense.until_target(&rates(quantity), discount)),
        Query::TotalDeadlock => {
            let standstills: Vec<usize> = subject.chain.absorbing_states().collect();
            linear(dense.to(&standstills).until_target(&dense.ones(), 0.0))
        }
        Query::LongRun(quantity) => {
            (dense.long_run().dot(&rates(quantity)), Some(("probability".into(), dense.long_run())))
        }
        Query::At(quantity, time) => {
            let later = dense.at(to_f64(time));
            (later.dot(&rates(quantity)), Some((format!("probability@{time}"), later)))
        }
        Query::UpTo(quantity, time) => {
            (start(&dense.up_to(&rates(quantity), to_f64(time), discount)), None)
        }
        Query::ReturnTime(set) => (dense.return_time(states(set)[0]), None),
        Query::Distribution(variate, statistic) => {
            (statistic_of_queue(subject, *variate, statistic), None)
        }
        Query::Property(_) => unreachable!("properties have their formulas in a file of their own"),
    }]
}

/// In `systems::queue`, whose services have the rate 1.
fn statistic_of_queue(subject: &Subject, variate: Variate, statistic: &Statistic) -> f64 {
    let long_run = subject.dense.long_run();
    let admitted = &long_run.as_slice()[..long_run.len() - 1];
    let share: f64 = admitted.iter().sum();
    // One who finds n others waits for n services, and stays for one more.
    let outlasts = |own: usize, time: f64| {
        let fewer = |services: usize| -> f64 {
            (0..services)
                .scan((-time).exp(), |exactly, ended| {
                    Some(std::mem::replace(exactly, *exactly * time / (ended + 1) as f64))
                })
                .sum()
        };
        admitted
            .iter()
            .enumerate()
            .map(|(others, chance)| chance * fewer(others + own))
            .sum::<f64>()
            / share
    };
    let tail = |bound: f64| match variate {
        Variate::Wait(_) => outlasts(0, bound),
        Variate::TimeToService(_) => 1.0 - share * (1.0 - outlasts(0, bound)),
        Variate::Stay(_) | Variate::Sojourn(_) => outlasts(1, bound),
        Variate::Customers(_) => long_run.iter().skip(bound as usize + 1).sum(),
        Variate::Queue(_) => long_run.iter().skip(bound as usize + 2).sum(),
    };
    match statistic {
        Statistic::Tail(bound) => tail(to_f64(bound)),
        Statistic::Within(bound) => 1.0 - tail(to_f64(bound)),
        Statistic::Quantile(level) if variate.is_count() => {
            (0..).map(f64::from).find(|&count| tail(count) <= 1.0 - to_f64(level)).unwrap()
        }
        // The tail falls by less than 1 a unit of time, so these steps approach from below.
        Statistic::Quantile(level) => {
            (0..2000).fold(0.0, |time, _| time + tail(time) - (1.0 - to_f64(level)))
        }
    }
}

/// Asks for a measure by every method, alone and with the table, and holds each result to its truth.
fn check(subject: &Subject, name: &str, discount: f64) {
    let truths = truths(subject, &subject.content.measure(name), discount);
    for (asking, by_state) in methods().into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let asking = Asking { discount, by_state, ..asking };
        let what = format!("{name} of the {} with {asking:?}", subject.kind);
        let outcome = subject.content.solve(&[name], asking);
        assert_eq!(outcome.measures.len(), truths.len(), "{what}");
        for ((_, found), (truth, column)) in outcome.measures.iter().zip(&truths) {
            assert_near(found.to_f64(), *truth, &what);
            if let (Some((name, truths)), true) = (column, by_state) {
                assert_column(&outcome, name, truths, &what);
            }
        }
    }
}

/// A name for each query that every system has.
fn shared_names(subject: &Subject) -> [String; 13] {
    let (state, reward) = (&subject.names[TARGET[0]], subject.reward);
    [
        format!("reward_to_absorption.{reward}"),
        format!("cumulative_reward.{reward}@{TIME}"),
        "mean_time_to_absorption".into(),
        format!("probability.{state}"),
        "variance_time_to_absorption".into(),
        format!("probability.{state}@{TIME}"),
        format!("time_to_absorption_cdf@{TIME}"),
        format!("reward.{reward}"),
        "time_to_absorption_p60".into(),
        format!("reward.{reward}@{TIME}"),
        format!("absorption_probability.{state}"),
        format!("mean_return_time.{state}"),
        format!("mean_time_to_absorption.{state}"),
    ]
}

#[test]
fn the_queries_of_every_system_hold() {
    for subject in subjects() {
        let names = shared_names(&subject);
        names.iter().for_each(|name| check(&subject, name, 0.0));
        names[..2].iter().for_each(|sum| check(&subject, sum, DISCOUNT));
    }
}

#[test]
fn the_queries_of_a_network_hold() {
    let stuck = systems::stuck_network();
    assert_eq!(truths(&stuck, &stuck.content.measure("first_deadlock_probability"), 0.0).len(), 2);
    for name in [
        "first_deadlock_probability",
        "first_deadlock_probability.A",
        "mean_time_to_deadlock",
        "mean_time_to_deadlock.B",
        "mean_time_to_total_deadlock",
    ] {
        check(&stuck, name, 0.0);
    }
    for name in [
        "A.waiting_time_tail@0",
        "A.waiting_time_tail@1.5",
        "A.waiting_time_p90",
        "A.service_level@1.5",
        "A.sojourn_time_tail@2",
        "sojourn_time_p90",
        "A.customers_over_2",
        "A.queue_p90",
    ] {
        check(&systems::queue(), name, 0.0);
    }
}

#[test]
fn queries_that_share_their_work_keep_their_values_and_their_order() {
    for subject in subjects() {
        let names = shared_names(&subject);
        let names = names.each_ref().map(String::as_str);
        for asking in methods() {
            let outcome = subject.content.solve(&names, Asking { by_state: true, ..asking });
            assert!(outcome.measures.iter().map(|(name, _)| name).eq(names), "{}", subject.kind);
            for (name, found) in &outcome.measures {
                let truth = truths(&subject, &subject.content.measure(name), 0.0)[0].0;
                assert_near(found.to_f64(), truth, &format!("{name} of the {}", subject.kind));
            }
        }
    }
}

#[test]
fn steps_give_fractions_in_discrete_time() {
    for subject in subjects() {
        let (reward, is_discrete) = (subject.reward, subject.chain.time() == Time::Discrete);
        for name in [
            "time_to_absorption_cdf@3",
            &format!("reward.{reward}@3"),
            &format!("cumulative_reward.{reward}@3"),
        ] {
            let outcome =
                subject.content.solve(&[name], Asking { exact: true, ..Asking::default() });
            assert_eq!(outcome.measures[0].1.exact().is_some(), is_discrete, "{name}");
        }
    }
}
