//! Plots and diagrams, by the words that they show.

use crate::support::Folder;

/// The texts of the SVG file that a command draws.
fn words(folder: &Folder, command: &str) -> Vec<String> {
    folder.text(&format!("{command} --plot p.svg"));
    let svg = folder.read("p.svg");
    let texts =
        svg.split("<text").skip(1).filter_map(|rest| rest.split_once('>')?.1.split_once("</text>"));
    texts.map(|(text, _)| text.to_owned()).collect()
}

#[track_caller]
fn assert_shows(command: &str, labels: &[&str]) {
    let words = words(&Folder::new(), command);
    for label in labels {
        assert!(
            words.iter().any(|text| text.contains(label)),
            "{command}: no {label} in {words:?}"
        );
    }
}

#[test]
fn a_solution_is_drawn_as_its_distribution() {
    assert_shows("solve models/two-node.json", &["Probability of deadlock by then", "Time"]);
    assert_shows("solve models/central-server.json", &["disk2"]);
    assert_shows("solve models/conwip-loop.json", &["working", "blocked"]);
}

#[test]
fn what_was_asked_is_marked() {
    let folder = Folder::new();
    // M/M/1 at a load of 1/2: a stay is exponential of mean 2, and over n are present with a chance of 2⁻ⁿ⁻¹.
    let model =
        r#"{"model": "network", "nodes": [{"name": "A", "arrival_rate": 0.5, "service_rate": 1}]}"#;
    folder.write("q.json", model);
    for (measures, marks) in [
        ("A.waiting_time_tail@2,A.waiting_time_p95", ["over 2: 0.184", "p95: 4.61"]),
        ("sojourn_time_tail@2,sojourn_time_p99.9", ["over 2: 0.368", "p99.9: 13.8"]),
        ("A.service_level@2", ["within 2: 0.816", "Share served by then"]),
        ("A.customers_over_2,A.customers_p95", ["over 2: 0.125", "p95: 4"]),
        ("A.queue_p95", ["p95: 3", "Queue length"]),
    ] {
        let words = words(&folder, &format!("solve q.json --measure {measures}"));
        assert!(marks.iter().all(|mark| words.contains(&(*mark).to_owned())), "{words:?}");
    }
    let late =
        "solve models/two-node.json --measure time_to_deadlock_p99.99,time_to_deadlock_cdf@40";
    assert_shows(late, &["p99.99: 15", "within 40: 0.2"]);
}

#[test]
fn simulated_distributions_are_drawn_and_marked() {
    let runs = "--method simulation --precision 0.2";
    let passage = format!("solve models/one-node.json {runs} --measure time_to_deadlock_p50");
    assert_shows(&passage, &["p50: 1.", "Probability of deadlock by then"]);
    let centre = format!("solve models/call-centre.json {runs}");
    assert_shows(
        &format!("{centre} --measure agents.service_level@0.5"),
        &["within 0.5: 0.", "simulated"],
    );
    assert_shows(
        &format!("{centre} --measure agents.queue_over_2"),
        &["over 2: 0.", "Queue length"],
    );
    Folder::new().refuses(&format!("{centre} --plot p.svg"), &["measure a percentile"]);
}

#[test]
fn an_early_risk_shows_on_logarithmic_axes() {
    let rare = "solve models/two-node.json --set '*.queue_capacity=25'";
    assert_shows(&format!("{rare} --scale log --x-scale log --x-range 1e4:"), &["10⁴", "10⁻⁶"]);
}

#[test]
fn sweeps_have_readable_labels() {
    assert_shows(
        "sweep models/two-node.json --vary '*.queue_capacity=10:60:10' --measure mean_time_to_deadlock",
        &["10²⁰", "Mean time to deadlock", "Waiting places, every node"],
    );
    assert_shows(
        "sweep models/one-node.json --vary A.service_rate=2,4 --simulate --replications 50",
        &["simulated, 95%"],
    );
    let ring = "sweep models/ring.json --vary arrival_probability=0.1:0.9:0.1";
    assert_shows(
        &format!("{ring} --vary exit_probability=0.1:0.9:0.1 --measure occupancy_2"),
        &["Exit probability", "Probability of two messages"],
    );
    assert_shows(&format!("{ring} --measure mean_sojourn_time --x throughput"), &["Throughput"]);
    assert_shows(
        "sweep models/conwip-loop.json --vary system_capacity=2:4 --measure throughput,mean_sojourn_time",
        &["Throughput (per minute)", "Mean sojourn time (minutes)"],
    );
}

#[test]
fn a_tornado_moves_a_count_by_one_at_least_and_marks_what_is_invalid() {
    let run =
        "sensitivity models/two-node.json --parameter A.servers --measure mean_time_to_deadlock";
    assert_shows(run, &["+40%", "with 2", "invalid"]);
    let table = Folder::new().json(run);
    let rows = table["rows"].as_array().unwrap();
    assert!(
        rows.len() == 5 && rows.iter().all(|row| row["parameters"]["A.servers"] == 1),
        "{table}"
    );
}

#[test]
fn observed_times_have_a_band() {
    assert_shows("validate models/multi-server.json --times ciw-times.csv", &["observed", "95%"]);
}

#[test]
fn a_diagram_marks_only_cycles_that_can_deadlock() {
    let is_marked =
        |command| words(&Folder::new(), command).iter().any(|text| text.contains("deadlock"));
    assert_shows("check models/machining-line.json", &["mill", "2 servers", "2 places", "0.04"]);
    assert!(!is_marked("check models/machining-line.json"));
    assert!(is_marked("check models/machining-line.json --set saw.queue_capacity=0"));
}

#[test]
fn the_users_words_and_ranges_are_used() {
    assert_shows(
        "sweep models/one-node.json --vary A.service_rate=1:9 --measure mean_time_to_deadlock \
         --title 'A & B' --x-label Across --y-label Up --x-range 0:500 --y-range :70",
        &["A &amp; B", "Across", "Up", "500", "60"],
    );
}

#[test]
fn each_kind_of_file_is_written_by_its_ending() {
    let folder = Folder::new();
    for (name, start) in [("p.png", &b"\x89PNG"[..]), ("p.PDF", b"%PDF-"), ("p.svg", b"<svg")] {
        folder.text(&format!("solve models/one-node.json --plot {name}"));
        assert!(std::fs::read(folder.path(name)).unwrap().starts_with(start), "{name}");
    }
    folder.text("solve models/one-node.json --plot p.pdf --title Pumps");
    let pdf = std::fs::read(folder.path("p.pdf")).unwrap();
    assert!(String::from_utf8_lossy(&pdf).contains("/Title (Pumps"));
}

#[test]
fn a_plot_that_cannot_be_made_is_refused() {
    let folder = Folder::new();
    for (options, reason) in [
        ("--plot p.gif", ".svg, .pdf or .png"),
        ("--title T", "add --plot"),
        ("--plot p.svg --x-range 2:1", "the lower first"),
        ("--plot p.svg --x-range 0:1 --x-scale log", "above 0"),
        ("--plot p.svg --y-range 1", "LO:HI"),
    ] {
        folder.refuses(&format!("solve models/one-node.json {options}"), &[reason]);
    }
    folder.refuses("check models/raid6.prism --plot p.svg", &["only a network"]);
}

#[test]
fn absurd_values_and_ranges_still_give_finite_coordinates() {
    let folder = Folder::new();
    folder.write("n.csv", "from,to,rate,cost\na,b,r,-2e400\nb,a,1,-1\nb,c,1,0\n");
    for command in [
        "sweep n.csv --vary r=1:3 --measure reward_to_absorption.cost",
        "solve models/central-server.json --y-range :0",
        "solve models/conwip-loop.json --x-range 100:",
    ] {
        folder.text(&format!("{command} --plot p.svg"));
        let svg = folder.read("p.svg");
        assert!(!svg.contains("NaN") && !svg.contains("inf"), "{command}");
    }
}

#[test]
fn a_curve_of_time_ends_where_it_is_asked_to() {
    let rare = "solve models/two-node.json --set '*.queue_capacity=25'";
    // The risk by then is 1.5e-8, and the mean time is 2.5e11.
    assert_shows(&format!("{rare} --measure time_to_deadlock_cdf@3650"), &["3000", "1×10⁻⁸"]);
    assert_shows(&format!("{rare} --x-range 0:3650"), &["3000", "1×10⁻⁸"]);
}

#[test]
fn a_figure_says_what_it_leaves_out_and_what_is_estimated() {
    assert_shows("sensitivity models/machining-line.json --measure throughput", &["14 largest"]);
    assert_shows(
        "sweep models/one-node.json --vary A.arrival_rate=9,10 --vary A.service_rate=4,5 --style heat-map \
        --method simulation --replications 20 --measure mean_time_to_deadlock,time_to_deadlock_p50",
        &["Mean time to deadlock, simulated", "(a)", "(b)"],
    );
}
