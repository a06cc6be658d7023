//! Every query, by every method, on every kind of system, against dense textbook formulas.

mod dense;
mod properties;
mod queries;
mod shortcuts;
mod systems;

use knotq_analysis::{Ends, Method, Outcome};
use knotq_model::Model;

use self::dense::Vector;
use self::systems::{Asking, Content};

const TIME: f64 = 3.0;

fn methods() -> [Asking; 4] {
    [
        (Method::Auto, false),
        (Method::Direct, false),
        (Method::Iterative, false),
        (Method::Direct, true),
    ]
    .map(|(method, exact)| Asking { method, exact, ..Asking::default() })
}

fn model(text: &str, ends: Ends) -> Content {
    Content::Described(Model::parse(text).unwrap().into(), ends)
}

#[track_caller]
fn assert_near(found: f64, truth: f64, what: &str) {
    let is_near = truth.is_finite() && (found - truth).abs() <= 1e-9 * truth.abs() + 1e-13;
    assert!(is_near || found == truth, "{what}: {found} for {truth}");
}

#[track_caller]
fn assert_column(outcome: &Outcome, name: &str, truths: &Vector, what: &str) {
    let columns = &outcome.by_state.as_ref().unwrap().columns;
    let (_, values) = columns.iter().find(|(other, _)| other == name).expect(name);
    assert_eq!(values.len(), truths.len(), "{what}");
    values.iter().zip(truths).for_each(|(found, &truth)| assert_near(found.to_f64(), truth, what));
}

#[test]
fn a_queue_that_is_always_long_is_drawn_from_its_least_length() {
    // A billion customers circle. B is an M/M/1/3 queue at a load of 1/2, whose third customer is
    // blocked at A.
    let text = r#"{"model": "network", "routing": [[0, 1], [1, 0]], "nodes": [
        {"name": "A", "service_rate": 1, "initial_customers": 1000000000},
        {"name": "B", "service_rate": 2, "queue_capacity": 1}]}"#;
    let truths =
        [[(1e9 - 2.0, 3.0), (1e9 - 1.0, 4.0), (1e9, 8.0)], [(0.0, 8.0), (1.0, 4.0), (2.0, 3.0)]];
    let outcome =
        model(text, Ends::default()).solve(&[], Asking { curves: true, ..Asking::default() });
    let series = outcome.curves.unwrap().series;
    assert_eq!(series.len(), truths.len());
    for ((name, points), truths) in series.iter().zip(truths) {
        assert_eq!(points.len(), truths.len(), "{name}");
        for ((length, chance), (true_length, fifteenths)) in points.iter().zip(truths) {
            assert_eq!(length.saturating_f64(), true_length, "{name}");
            assert_near(chance.to_f64(), fifteenths / 15.0, name);
        }
    }
}
