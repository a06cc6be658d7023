//! Sweeps, sensitivity tables and optimisation.

use knotq::{Changes, ErrorKind, Format, Grid, Model, Options, Report, Search};
use serde_json::json;

use crate::support::{assert_close, measure, model, solved};

const MEAN: &str = "mean_time_to_deadlock";

fn two_node() -> Model {
    Model::example("two-node").unwrap()
}

#[test]
fn a_sweep_gives_what_separate_solves_do_where_zeros_change_the_chain() {
    let grid = Grid::new()
        .vary("routing.B.A", "0.15,0,0.3")
        .vary("A.queue_capacity", "2,0")
        .vary("A.arrival_rate", "4,0,1/3");
    let table = knotq::sweep(&two_node(), &grid, &Options::new()).unwrap();
    let points = ["0.15", "0", "0.3"].into_iter().flat_map(|a| {
        ["2", "0"].into_iter().flat_map(move |b| ["4", "0", "1/3"].map(|c| [a, b, c]))
    });
    assert_eq!(table.rows().len(), 18);
    for (row, point) in table.rows().iter().zip(points) {
        let alone = solved(&two_node().with_all(table.parameters().iter().zip(point)).unwrap());
        assert!(
            alone.measures().all(|(name, value)| row.measure(name) == Some(value)),
            "{point:?}"
        );
    }
}

#[test]
fn shards_join_into_the_whole_table() {
    let grid = Grid::new().vary("routing.A.B", "0,0.2,1.5").vary("routing.A.A", "0:0.2:0.1");
    let csv =
        |grid: Grid| knotq::sweep(&two_node(), &grid, &Options::new()).unwrap().render(Format::Csv);
    let whole = csv(grid.clone());
    let (header, rows) = whole.split_once('\n').unwrap();
    let parts = (1..=4).map(|index| {
        csv(grid.clone().shard(index, 4)).strip_prefix(&format!("{header}\n")).unwrap().to_owned()
    });
    assert_eq!(parts.collect::<String>(), rows);
    assert_eq!(rows.matches("must be from 0 to 1").count(), 3);
}

#[test]
fn a_billion_points_are_refused() {
    let grid = Grid::new().vary("A.service_rate", "1:1000").vary("B.service_rate", "1:1e6");
    assert_eq!(
        knotq::sweep(&two_node(), &grid, &Options::new()).unwrap_err().kind(),
        ErrorKind::TooLarge
    );
}

#[test]
fn elasticities_are_those_of_a_closed_form_and_invalid_changes_are_marked() {
    // The loss probability is λ/(λ + μ).
    let node = json!({"name": "A", "arrival_rate": 1, "service_rate": 3, "queue_capacity": 0});
    let queue = model(&json!({"model": "network", "nodes": [node], "routing": [[0]]}));
    let table =
        knotq::sensitivity(&queue, &Changes::new().percents("-100,0,60"), &Options::new()).unwrap();
    assert_eq!(
        ["A.arrival_rate", "A.service_rate"].map(|path| table.elasticity(path, "loss_probability")),
        [Some(0.75), Some(-0.75)]
    );
    let (_, servers) = table.parameters().find(|&(path, _)| path == "A.servers").unwrap();
    assert!(servers[0].error().is_some() && servers[2].parameter("A.servers") == Some(2.0));
}

#[test]
fn the_search_finds_the_fewest_places_and_the_edge_of_a_requirement() {
    let places = Search::new().over("A.queue_capacity", 0, 12).over("B.queue_capacity", 0, 12);
    let optimum = knotq::optimize(
        &two_node(),
        &places.clone().require(format!("{MEAN}>=11962.92")),
        &Options::new(),
    )
    .unwrap();
    assert_eq!(
        ["A.queue_capacity", "B.queue_capacity"]
            .map(|path| optimum.best().unwrap().parameter(path)),
        [Some(11.0), Some(0.0)]
    );
    assert!(
        knotq::optimize(&two_node(), &places.require(format!("{MEAN}>=1e30")), &Options::new())
            .unwrap()
            .best()
            .is_none()
    );

    let rate = Search::new().over("A.service_rate", 10, 100);
    let slowest = knotq::optimize(
        &two_node(),
        &rate.clone().require(format!("{MEAN}>=500")),
        &Options::new(),
    )
    .unwrap();
    let found = two_node()
        .with("A.service_rate", slowest.best().unwrap().parameter("A.service_rate").unwrap())
        .unwrap();
    assert_close!(measure(&found, MEAN), 500.0, 1e-8);
    assert_eq!(
        knotq::optimize(&two_node(), &rate.maximize(MEAN), &Options::new()).unwrap().on_edge(),
        ["A.service_rate"]
    );
}

#[test]
fn the_fewest_places_that_rule_deadlock_out() {
    let nodes = [
        json!({"name": "A", "service_rate": 1, "queue_capacity": 4, "initial_customers": 5}),
        json!({"name": "B", "service_rate": 1}),
    ];
    let closed = model(&json!({"model": "network", "nodes": nodes, "routing": [[0, 1], [1, 0]]}))
        .with("B.initial_customers", 1)
        .unwrap();
    let optimum = knotq::optimize(
        &closed,
        &Search::new().over("B.queue_capacity", 0, 1e9).require(format!("{MEAN}>=inf")),
        &Options::new(),
    )
    .unwrap();
    assert_eq!(optimum.best().unwrap().parameter("B.queue_capacity"), Some(1.0));
}

#[test]
fn a_huge_percentage_keeps_its_value_in_json() {
    let changes = Changes::new().parameter("A.arrival_rate").percents("1e30");
    let table = knotq::sensitivity(&two_node(), &changes, &Options::new()).unwrap();
    let json: serde_json::Value = serde_json::from_str(&table.render(Format::Json)).unwrap();
    assert_close!(json["rows"][0]["change_percent"].as_f64().unwrap(), 1e30, 1e-15);
}

#[test]
fn an_elasticity_is_right_where_its_measure_bends_within_the_usual_step() {
    let slope = |model: &Model, path: &str, name: &str| {
        let changes = Changes::new().parameter(path).percents("0");
        let table = knotq::sensitivity(model, &changes, &Options::new().measure(name)).unwrap();
        table.elasticity(path, name).unwrap()
    };
    // The mean is ρ/(1 − ρ), whose elasticity is 1/(1 − ρ).
    for (service_rate, exact) in [(1.0001, 10_001.0), (1.000_002, 500_001.0)] {
        let node = json!({"name": "A", "arrival_rate": 1, "service_rate": service_rate});
        let queue = model(&json!({"model": "network", "nodes": [node], "routing": [[0]]}));
        assert_close!(slope(&queue, "A.arrival_rate", "mean_customers"), exact, 1e-6);
    }
    // It takes 1/(1 − p) steps, whose elasticity is p/(1 − p). A step up from the last p passes 1.
    let coin = "dtmc const double p; module m x : bool; [] !x -> p : true + 1 - p : (x' = true); endmodule";
    let coin = Model::from_prism(coin).unwrap();
    for (p, exact) in [(0.999_99, 99_999.0), (0.999_999, 999_999.0)] {
        assert_close!(
            slope(&coin.with("p", p).unwrap(), "p", "mean_time_to_absorption"),
            exact,
            1e-6
        );
    }
}

#[test]
fn a_table_is_counted_by_its_columns_too() {
    let options = Options::new().max_memory(3_000_000);
    let grid = Grid::new().vary("cpu.service_rate", "1:2000");
    let network = Model::example("central-server").unwrap();
    let error = knotq::sweep(&network, &grid, &options).unwrap_err();
    assert!(error.kind() == ErrorKind::TooLarge && error.help().unwrap().contains("--measure"));
    let narrow = knotq::sweep(&network, &grid, &options.clone().measure("cpu.throughput")).unwrap();
    assert!(narrow.rows().iter().all(|row| row.error().is_none()));

    // Only its rows show how many measures a program has.
    let properties: String = (1..=50).map(|steps| format!("P=? [ F<={steps} x ]\n")).collect();
    let coin = "dtmc const double p; module m x : bool; [] !x -> p : true + 1 - p : (x' = true); endmodule";
    let coin = Model::from_prism(coin).unwrap().with_properties(&properties).unwrap();
    let error =
        knotq::sweep(&coin, &Grid::new().vary("p", "0.001:0.999:0.001"), &options).unwrap_err();
    assert!(error.message().contains("999 points with 50 measures"), "{error}");
}

#[test]
fn rows_that_are_approximated_unasked_are_marked_in_every_shard() {
    let (ring, grid) = (Model::example("ring").unwrap(), Grid::new().vary("nodes", "3,20"));
    let options = Options::new().measure("occupancy_2");
    let marks = |grid: &Grid, options: &Options| {
        let table = knotq::sweep(&ring, grid, options).unwrap();
        let csv = table.render(Format::Csv);
        let marks = csv.lines().map(|line| line.split(',').nth(2).unwrap().to_owned());
        (marks.collect::<Vec<_>>().join(" "), table.warnings().concat())
    };
    let (both, warning) = marks(&grid, &options);
    assert_eq!(both, "approximate false true");
    assert!(warning.starts_with("at 1 of 2 points, the values are an approximation"), "{warning}");
    assert_eq!(
        marks(&grid.clone().shard(1, 2), &options),
        ("approximate false".into(), String::new())
    );
    assert_eq!(
        marks(&grid, &options.method(knotq::Method::FixedPoint)),
        ("error  ".into(), String::new())
    );
}
