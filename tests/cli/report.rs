//! The page of HTML. The Python tests open it in a browser.

use crate::support::Folder;

#[test]
fn every_command_writes_a_page_that_stands_alone() {
    let folder = Folder::new();
    for (command, pictures) in [
        ("solve models/two-node.json", 2),
        ("solve models/raid6.prism --properties models/raid6.props", 1),
        ("check models/ward.json", 1),
        ("sweep models/tandem.json --vary arrival_rate=1:3", 2),
        ("sensitivity models/tandem.json --measure throughput", 2),
        ("optimize models/one-node.json --over A.servers=1:2 --maximize mean_time_to_deadlock", 1),
        ("simulate models/one-node.json --replications 9", 1),
        ("validate models/multi-server.json --times ciw-times.csv", 2),
    ] {
        folder.text(&format!("{command} --output r.html"));
        let page = folder.read("r.html");
        assert!(page.contains(&format!("<pre>knotq {command} --output r.html</pre>")), "{command}");
        assert!(page.contains("<table") && page.contains("<h2>The model</h2>"), "{command}");
        assert_eq!(page.matches("<svg").count(), pictures, "{command}");
        for outside in ["http:", "https:", "src=", "href=", "<script", "@import"] {
            assert!(!page.contains(outside), "{command}: {outside}");
        }
    }
}

#[test]
fn a_page_states_the_method_the_error_and_any_warning() {
    let solve = "solve models/one-node.json --measure A.mean_customers --format html";
    let page = Folder::new().text(solve);
    for part in ["Method: direct; relative error below", "deadlock that lasts for ever"] {
        assert!(page.contains(part), "{part}");
    }
}

#[test]
fn names_and_arguments_stay_text() {
    let folder = Folder::new();
    let node = serde_json::json!({"name": "<b>", "arrival_rate": 1, "service_rate": 2, "queue_capacity": 1});
    let model = serde_json::json!({
        "model": "network", "description": "<u>", "time_unit": "<i>", "nodes": [node], "routing": [[0.5]]
    });
    folder.write("<s>.json", model.to_string());
    let page = folder.text("sweep '<s>.json' --vary '<b>.servers=1,2' --title '<q>' --format html");
    for tag in ["b", "u", "i", "s", "q"] {
        assert!(
            page.contains(&format!("&lt;{tag}&gt;")) && !page.contains(&format!("<{tag}>")),
            "{tag}"
        );
    }
}

#[test]
fn a_page_takes_the_users_title_and_a_search_states_its_error() {
    let folder = Folder::new();
    let page = folder.text("check models/ward.json --title 'Ward 7' --format html");
    assert!(page.contains("<h1>Ward 7</h1>"), "{page}");
    let search =
        "optimize models/one-node.json --over A.servers=1:2 --maximize mean_time_to_deadlock";
    assert!(folder.text(&format!("{search} --format html")).contains("relative error below"));
}
