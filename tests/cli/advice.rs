//! What is said of the slips that newcomers make.

use crate::support::Folder;

#[track_caller]
fn assert_warns(command: &str, words: &str) {
    let output = Folder::new().run(command);
    let warnings = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && warnings.contains(words), "{command}: {warnings}");
}

#[test]
fn an_unknown_measure_lists_the_likest_first() {
    Folder::new().refuses(
        "solve models/urgent-ward.json --measure urgent.ward.wait",
        &["one of: urgent.ward.mean_waiting_time"],
    );
}

#[test]
fn nodes_that_nothing_reaches_are_named() {
    assert_warns(
        "solve models/machining-line.json --set routing.mill.drill=0 --measure throughput",
        "no customer ever reaches drill, gauge",
    );
}

#[test]
fn slips_with_properties_are_explained() {
    let folder = Folder::new();
    folder.refuses("solve models/raid6.props", &["--properties"]);
    folder.refuses("solve models/raid6.prism --property 'P=? [ F<=9 lost ]'", &["as \"lost\""]);
}

#[test]
fn a_fruitless_search_says_what_a_star_does() {
    let search = "optimize models/two-node.json --over '*.queue_capacity=0:3' \
                  --require 'sum(*.queue_capacity) == 3' --maximize mean_time_to_deadlock";
    assert!(Folder::new().exits(1, search).contains("every node one value"));
}

#[test]
fn an_option_that_had_no_effect_is_pointed_out() {
    assert_warns("solve models/central-server.json --measure throughput --discount 1", "not used");
    let folder = Folder::new();
    folder.refuses(
        "simulate models/two-node.json --set '*.queue_capacity=12' --precision 0.5 \
         --measure mean_time_to_deadlock --digraph d.dot",
        &["--digraph"],
    );
    folder.refuses(
        "sweep models/one-node.json --vary A.servers=1,2 --x nonsense -o r.html",
        &["nonsense"],
    );
}

#[test]
fn a_run_keeps_its_customers_within_the_memory_limit() {
    let run = "simulate models/one-node.json --set A.queue_capacity=unlimited --horizon 100 --max-memory 10MB";
    for change in ["A.arrival_rate=1e6", "A.initial_customers=1e7"] {
        Folder::new().refuses(&format!("{run} --set {change}"), &["share of the memory limit"]);
    }
}

#[test]
fn a_file_that_ends_early_in_a_comment_is_no_panic() {
    let folder = Folder::new();
    folder.write("cut.json", "{\"model\": # caf\u{e9}");
    folder.refuses("check cut.json", &["ends early"]);
}

#[test]
fn simulation_is_offered_for_an_unlimited_queue_only_where_it_would_help() {
    let (folder, offer) = (Folder::new(), ", or estimate it with --method simulation");
    let model = r#"{"model": "network", "routing": {"A": {"B": 1}}, "nodes": [
        {"name": "A", "arrival_rate": 0.75, "service_rate": 1}, {"name": "B", "service_rate": 1, "queue_capacity": 1}]}"#;
    folder.write("limit.json", model).refuses("solve limit.json", &["its very limit", offer]);
    for (run, fault) in [
        ("validate limit.json", "its very limit"),
        ("solve limit.json --set A.arrival_rate=0.8", "for ever"),
    ] {
        let said = String::from_utf8(folder.run(run).stderr).unwrap();
        assert!(said.contains(fault) && !said.contains(offer), "{said}");
    }
}

#[test]
fn only_the_flags_that_have_keywords_are_respelt_for_python() {
    for (flags, keywords) in [
        (
            "--max-events is for runs: add --method simulation.",
            r#"max_events is for runs: add method="simulation"."#,
        ),
        ("another --method, or --time discrete", r#"another method, or time="discrete""#),
        ("--executor (give --set n=…), --exact", r#"executor (give set={"n": …}), exact=True"#),
        ("--plot, a--exact, --b --", "--plot, a--exact, --b --"),
    ] {
        assert_eq!(knotq_request::in_keywords(flags), keywords);
    }
}

#[test]
fn the_name_of_a_set_puts_only_classes_in_order() {
    let model = r#"{"model": "network", "nodes": [{"name": "A", "service_rate": 2, "queue_capacity": 3}],
        "classes": [{"name": "urgent", "nodes": {"A": {"arrival_rate": 0.5}}},
                    {"name": "routine", "nodes": {"A": {"arrival_rate": 0.5}}}]}"#;
    let folder = Folder::new();
    let search = "optimize two.json --over A.queue_capacity=2:3 --maximize probability.A.order=urgent>routine";
    folder.write("two.json", model).exits(0, search);
    folder.refuses(&format!("{search}>0.5"), &[]);
}
