//! What a study may score, what it warns of, and that threads change nothing.

use knotq::{Changes, ErrorKind, Format, Grid, Method, Model, Options, Report, Search};
use serde_json::json;

use crate::support::{assert_close, model, solved};

/// Each server has no waiting room, and so is busy for a share λ / (λ + μ) of the time.
fn separate_servers() -> Model {
    let nodes = json!([
        {"name": "A", "arrival_rate": 1, "service_rate": 1, "queue_capacity": 0},
        {"name": "B", "arrival_rate": 3, "service_rate": 1, "queue_capacity": 0},
    ]);
    model(&json!({"model": "network", "nodes": nodes, "routing": [[0, 0], [0, 0]]}))
}

fn two_node() -> Model {
    Model::example("two-node").unwrap()
}

#[test]
fn a_name_for_several_measures_is_no_objective() {
    let rate = Search::new().over("A.service_rate", 1, 20);
    for (search, advice) in [
        (rate.clone().minimize("*.utilization"), "A.utilization"),
        (rate.clone().maximize("first_deadlock_probability"), "first_deadlock_probability.A+B"),
        (rate.require("first_deadlock_probability<=1"), "first_deadlock_probability.A+B"),
    ] {
        let error = knotq::optimize(&two_node(), &search, &Options::new()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert!(error.help().unwrap().contains(advice), "{error}");
    }
}

#[test]
fn a_starred_requirement_holds_at_every_node() {
    let rates = Search::new().over("*.service_rate", 0.1, 20);
    let least = rates.clone().require("*.utilization<=0.25");
    let greatest = rates.require("*.utilization>=0.25").minimize("A.utilization");
    for (search, rate) in [(least, 9.0), (greatest, 3.0)] {
        let optimum = knotq::optimize(&separate_servers(), &search, &Options::new()).unwrap();
        assert_close!(optimum.best().unwrap().parameter("*.service_rate").unwrap(), rate, 1e-8);
    }
}

#[test]
fn only_a_measure_that_the_search_needs_leaves_a_point_out() {
    let arrivals = Search::new().over("*.arrival_rate", 0, 1);
    let best = |objective: &str| {
        let options = Options::new().measure("loss_probability");
        let search = arrivals.clone().minimize(objective);
        knotq::optimize(&separate_servers(), &search, &options).unwrap().best().unwrap().clone()
    };
    assert!(best("loss_probability").parameter("*.arrival_rate").unwrap() > 0.0);
    let idle = best("mean_customers");
    assert_eq!(idle.parameter("*.arrival_rate"), Some(0.0));
    assert!(idle.error().unwrap().message().contains("loss_probability"));
}

#[test]
fn a_long_run_that_ends_in_deadlock_draws_a_warning() {
    let throughput = Options::new().measure("throughput");
    let warns = |warnings: &[String]| warnings.iter().any(|text| text.contains("resolution_rate"));
    let tandem = Model::example("tandem").unwrap();
    for model in [two_node(), tandem] {
        let stuck = model.with("resolution_rate", 0).unwrap();
        assert!(warns(knotq::solve(&stuck, &throughput).unwrap().warnings()));
        let finite = Options::new().measures(["throughput@1", "mean_time_to_deadlock"]);
        assert!(knotq::solve(&stuck, &finite).unwrap().warnings().is_empty());

        let grid = Grid::new().vary("resolution_rate", "0,1,2");
        let table = knotq::sweep(&model, &grid, &throughput).unwrap();
        assert!(warns(table.warnings()) && table.warnings()[0].starts_with("at 1 of 3 points"));
    }
    assert!(solved(&two_node()).warnings().is_empty());
    assert!(solved(&separate_servers()).warnings().is_empty());

    // The warning does not make a point invalid.
    let options = Options::new().measure("A.mean_customers");
    let changes = Changes::new().parameter("A.service_rate");
    let table = knotq::sensitivity(&two_node(), &changes, &options).unwrap();
    assert!(warns(table.warnings()));
    assert!(table.parameters().flat_map(|(_, rows)| rows).all(|row| row.error().is_none()));
    let search = Search::new().over("A.queue_capacity", 1, 3).maximize("A.mean_customers");
    let optimum = knotq::optimize(&two_node(), &search, &options).unwrap();
    assert!(warns(optimum.warnings()));
    assert_close!(
        optimum.best().unwrap().measure("A.mean_customers").unwrap().to_f64(),
        4.0,
        1e-15
    );

    let undefined = knotq::solve(&two_node(), &Options::new().measure("mean_sojourn_time"));
    assert!(undefined.unwrap_err().help().unwrap().contains("resolution_rate"));
}

#[test]
fn a_sweep_in_tight_memory_does_not_depend_on_the_threads() {
    let model =
        two_node().with_all([("*.queue_capacity", "80"), ("resolution_rate", "1")]).unwrap();
    let grid = Grid::new().vary("A.arrival_rate", "3:6");
    let options = Options::new().measures(["throughput", "mean_time_to_deadlock"]);
    let json = |options: &Options, threads| {
        knotq::sweep(&model, &grid, &options.clone().threads(threads)).unwrap().render(Format::Json)
    };
    let roomy = json(&options, 1);
    // The limits go from too little for the factors to enough for one point, and then for two.
    for (megabytes, eliminates) in [(4, false), (7, true), (28, true)] {
        let options = options.clone().max_memory(megabytes * 1_000_000);
        for method in [Method::Auto, Method::Direct] {
            let options = options.clone().method(method);
            let alone = json(&options, 1);
            assert_eq!(alone == roomy, eliminates, "{megabytes} MB, {method}");
            assert_eq!(json(&options, 2), alone, "{megabytes} MB, {method}");
            assert_eq!(json(&options, 8), alone, "{megabytes} MB, {method}");
        }
    }
}

#[test]
fn a_search_on_an_approximation_is_not_proven_best() {
    let ring = Model::example("ring").unwrap();
    let search = Search::new().over("nodes", 2, 4).maximize("occupancy_0");
    for (method, is_proven) in [(Method::Direct, true), (Method::FixedPoint, false)] {
        let optimum = knotq::optimize(&ring, &search, &Options::new().method(method)).unwrap();
        assert_eq!(optimum.is_proven_best(), is_proven);
        assert_eq!(optimum.to_string().contains("not proven best"), !is_proven);
    }
}

#[test]
fn a_search_over_many_capacities_does_not_try_them_all() {
    // With a load of 1 and K places to wait, a share 1/(K + 2) is lost.
    let node = json!({"name": "A", "arrival_rate": 1, "service_rate": 1, "queue_capacity": 3});
    let queue = model(&json!({"model": "network", "nodes": [node], "routing": [[0]]}));
    let places = Search::new().over("A.queue_capacity", 0, 100_000);
    for (search, best, is_proven) in [
        (places.clone().require("loss_probability<=0.01"), 98.0, true),
        (places.clone().require("loss_probability<=0.0001"), 9_998.0, false),
        (places.minimize("loss_probability"), 100_000.0, false),
    ] {
        let optimum = knotq::optimize(&queue, &search, &Options::new()).unwrap();
        assert_eq!(optimum.best().unwrap().parameter("A.queue_capacity"), Some(best));
        assert_eq!(optimum.is_proven_best(), is_proven);
    }
}

#[test]
fn studies_of_fitted_times_claim_no_more_than_the_fit_allows() {
    let time = json!({"distribution": "lognormal", "mean": 1, "cv": 1.5});
    let node = json!({"name": "A", "arrival_rate": 0.8, "service_time": time, "queue_capacity": 2});
    let queue = model(&json!({"model": "network", "nodes": [node], "routing": [[0]]}));
    let options = Options::new().measure("loss_probability");
    let alone = knotq::solve(&queue, &options).unwrap();
    let (loss, error) =
        (alone.measure("loss_probability").unwrap().to_f64(), alone.fit_error().unwrap());

    let table = knotq::sweep(&queue, &Grid::new().vary("A.queue_capacity", "2"), &options).unwrap();
    assert_eq!(
        (table.rows()[0].relative_error(), table.rows()[0].fit_error()),
        (None, Some(error))
    );
    assert!(table.render(Format::Csv).contains("loss_probability,fit_error,error"));
    assert!(!table.to_string().contains(&format!("{loss:.4}")), "{table}");

    for (margin, warns) in [(0.5, true), (1.5, false)] {
        let most = loss * (1.0 + margin * error);
        let search = Search::new()
            .over("A.queue_capacity", 2, 4)
            .require(format!("loss_probability<={most}"));
        let optimum = knotq::optimize(&queue, &search, &Options::new()).unwrap();
        assert!(!optimum.is_proven_best());
        assert_eq!(optimum.warnings().iter().any(|text| text.contains("may miss it")), warns);
    }
}
