//! Studies by simulation, which must claim no more than their runs show.

use knotq::{Changes, Format, Method, Model, Options, Report, Search};
use serde_json::json;

use crate::support::{assert_close, by_simulation, measure, model};

/// One queue at half load. With `k` places it loses a share of 1/(2^(k+2) − 1).
fn queue() -> Model {
    let node = json!({"name": "A", "arrival_rate": 1, "service_rate": 2, "queue_capacity": 5});
    model(&json!({"model": "network", "nodes": [node], "routing": [[0]]}))
}

fn places(requirement: &str) -> Search {
    Search::new().over("A.queue_capacity", 1, 30).require(requirement)
}

#[test]
fn runs_cannot_meet_an_equation() {
    let search = places("loss_probability==0");
    let error = knotq::optimize(&queue(), &search, &by_simulation(0.1)).unwrap_err();
    assert!(error.message().contains("holds exactly"), "{error}");
}

#[test]
fn a_point_that_has_seen_no_loss_gets_more_runs() {
    // The losses with 15 and 16 places are 7.6e-6 and 3.8e-6, and first runs see neither.
    let options = by_simulation(0.1).max_events(30_000_000);
    let optimum = knotq::optimize(&queue(), &places("loss_probability<=2.7e-6"), &options).unwrap();
    assert_eq!(optimum.best().unwrap().parameter("A.queue_capacity"), Some(17.0));
}

#[test]
fn runs_that_are_too_few_to_see_a_loss_give_no_confidence() {
    let options = by_simulation(0.1).max_events(1_000_000);
    let optimum = knotq::optimize(&queue(), &places("loss_probability<=1e-9"), &options).unwrap();
    assert!(optimum.requirement_confidences()[0].1 < 0.01, "{optimum}");
}

#[test]
fn a_scan_takes_its_runs_from_its_end_and_not_from_the_middle_of_its_range() {
    // Runs would never see a loss at the middle, and so take the whole budget.
    let search = Search::new().over("A.service_rate", 1, 100).require("loss_probability<=0.01");
    let optimum = knotq::optimize(&queue(), &search, &by_simulation(0.1)).unwrap();
    let best = optimum.best().unwrap();
    let found = queue().with("A.service_rate", best.parameter("A.service_rate").unwrap()).unwrap();
    assert_close!(measure(&found, "loss_probability"), 0.01, 0.1);
    // The whole budget would bring it within 0.3%.
    let [low, high] = best.estimate("loss_probability").unwrap().interval;
    assert!(high / low > 1.01, "{optimum}");
}

#[test]
fn a_given_number_of_runs_is_kept_to_at_every_point() {
    let options = Options::new().method(Method::Simulation).replications(3).horizon(500.0);
    let optimum = knotq::optimize(&queue(), &places("loss_probability<=0.02"), &options).unwrap();
    let best = optimum.best().unwrap();
    let found = queue().with("A.queue_capacity", best.parameter("A.queue_capacity").unwrap());
    let alone = knotq::solve(&found.unwrap(), &options.measure("loss_probability")).unwrap();
    assert_eq!(
        best.estimate("loss_probability"),
        alone.simulation().unwrap().estimate("loss_probability")
    );
}

#[test]
fn noise_names_no_bottleneck() {
    let table = |nodes, routing, name: &str, seed| {
        let network = model(&json!({"model": "network", "nodes": nodes, "routing": routing}));
        let changes = Changes::new().parameter("A.service_rate").parameter("B.service_rate");
        let options = by_simulation(0.05).measure(name).seed(seed);
        knotq::sensitivity(&network, &changes.percents("0"), &options).unwrap()
    };
    for seed in 0..4 {
        // Nobody is lost, so no speed changes the throughput.
        let open = json!([{"name": "A", "arrival_rate": 1, "service_rate": 1.5}, {"name": "B", "service_rate": 2}]);
        assert_eq!(table(open, json!([[0, 1], [0, 0]]), "throughput", seed).ranking(), []);
        let alike = json!([{"name": "A", "service_rate": 1, "initial_customers": 3}, {"name": "B", "service_rate": 1}]);
        let text = table(alike, json!([[0, 1], [1, 0]]), "A.throughput", seed).to_string();
        assert!(text.replace('\n', " ").contains("cannot tell which gains most"), "{text}");
    }
}

#[test]
fn a_slope_from_few_events_or_one_run_has_a_wide_error() {
    let slope = |model: &Model, path: &str, name: &str, options: Options| {
        let changes = Changes::new().parameter(path).percents("0");
        let table = knotq::sensitivity(model, &changes, &options.measure(name)).unwrap();
        let json: serde_json::Value = serde_json::from_str(&table.render(Format::Json)).unwrap();
        (
            table.elasticity(path, name).unwrap(),
            json["elasticity_standard_errors"][path][name].as_f64(),
        )
    };
    let protocol = Model::example("stop-and-wait").unwrap();
    let protocol = protocol.with_properties(r#""fails": P=? [ F "given_up" ]"#).unwrap();
    let (exact, _) = slope(&protocol, "loss", "fails", Options::new());
    let (found, error) =
        slope(&protocol, "loss", "fails", by_simulation(0.02).max_events(1_000_000));
    assert!((found - exact).abs() < 4.0 * error.unwrap(), "{found} ± {error:?}, not {exact}");
    let once = Options::new().method(Method::Simulation).replications(1).horizon(200.0);
    assert_eq!(slope(&queue(), "A.servers", "mean_customers", once).1, None);
}

#[test]
fn a_table_from_one_run_says_that_it_has_no_intervals() {
    let text = |replications| {
        let options = Options::new().method(Method::Simulation).replications(replications);
        let options = options.horizon(200.0).measure("throughput");
        let changes = Changes::new().parameter("A.service_rate");
        knotq::sensitivity(&queue(), &changes, &options).unwrap().to_string()
    };
    assert!(text(1).contains("too few runs to have an interval"), "{}", text(1));
    assert!(text(20).contains("The widest 95% interval"), "{}", text(20));
}
