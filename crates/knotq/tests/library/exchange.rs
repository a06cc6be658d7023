//! The files of PRISM and Storm: rewards, the files beside a `.tra`, and what an export leaves there.

use std::path::{Path, PathBuf};

use knotq::{ChainOptions, Dialect, Export, MatrixKind, Model, Options};
use tempfile::TempDir;

use crate::support::{assert_close, measure};

/// A coin is tossed until it shows heads, which takes two tosses on average.
const COIN: &str = "2 3\n0 0 0.5\n0 1 0.5\n1 1 1\n";

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn model(&self, name: &str) -> Model {
        Model::from_path(self.path(name)).unwrap()
    }

    fn export(&self, from: &str, to: &str) -> knotq::Result<Vec<PathBuf>> {
        knotq::export(&self.model(from), &Export::to(self.path(to)), &Options::new())
    }
}

/// Each reward until absorption, by its name.
fn rewards(model: &Model) -> Vec<String> {
    let solution = knotq::solve(model, &Options::new().exact(true)).unwrap();
    let listed = solution.measures().filter_map(|(name, value)| {
        Some(format!("{}={}", name.strip_prefix("reward_to_absorption.")?, value.exact()?))
    });
    listed.collect()
}

fn coin_drn(names: &str, values: &str) -> String {
    format!(
        "@type: DTMC\n@parameters\n\n@reward_models\n{names}\n@nr_states\n2\n@model\n\
         state 0 [{values}] init\n\taction 0\n\t\t0 : 0.5\n\t\t1 : 0.5\nstate 1\n\taction 0\n\t\t1 : 1\n"
    )
}

#[test]
fn the_spaces_in_a_drn_header_place_the_unnamed_reward() {
    let cases = [
        (" ", "1", "1=2", false),
        (" a ", "1, 2", "1=2 a=4", false),
        (" a", "1, 2", "1=2 a=4", false),
        ("a  ", "1, 2", "a=2 2=4", false),
        ("a  b ", "1, 2, 3", "a=2 2=4 b=6", false),
        ("  a   b", "1, 2", "a=2 b=4", false),
        ("a", "1, 2", "1=2 2=4", true),
        ("a a ", "1, 2", "a=2 a_2=4", true),
    ];
    for (names, values, expected, warns) in cases {
        let model = Folder::with(&[("m.drn", &coin_drn(names, values))]).model("m.drn");
        assert_eq!(rewards(&model).join(" "), expected, "{names:?}");
        assert_eq!(!model.warnings().is_empty(), warns, "{names:?}");
    }
}

#[test]
fn moves_earn_their_rewards() {
    let named = |name: &str, body: &str| format!("# Reward structure \"{name}\"\n{body}");
    let (wait, jump) = (named("wait", "2 1\n0 1\n"), named("jump", "2 1\n0 1 3\n"));
    let cases: [(&[(&str, &str)], &str); 6] = [
        (&[("m.tra", COIN), ("m.trew", "2 2\n0 0 0.1\n0 1 -3\n")], "1=-29/10"),
        (&[("m.tra", COIN), ("m.srew", &wait), ("m.trew", "2 1\n0 1 3\n")], "wait=5"),
        (&[("m.tra", COIN), ("m.srew", &wait), ("m.trew", &jump)], "wait=2 jump=3"),
        (&[("m.tra", COIN), ("m1.trew", &jump), ("m2.srew", "2 1\n0 1\n")], "jump=3 2=2"),
        (&[("m.tra", "2 3\n0 0.5:0 0.5:1:a\n1 1:1\n"), ("m.trew", "2 2\n0 1:0 5:1\n1\n")], "1=6"),
        // It loops 3/2 times on average, and ends in state 1 three times in four.
        (
            &[
                ("m.tra", "ctmc\n0 0 6\n0 1 1\n0 2 1\n0 1 2\n"),
                ("m.trew", "0 0 1\n0 1 8\n"),
                ("m.srew", "0 2\n"),
            ],
            "1=8",
        ),
    ];
    for (files, expected) in cases {
        let folder = Folder::with(files);
        assert_eq!(rewards(&folder.model("m.tra")).join(" "), expected);
        assert_eq!(folder.model("m.tra").warnings(), [""; 0]);
    }
}

#[test]
fn a_fault_beside_the_chain_names_its_file_and_cause() {
    let cases = [
        ("m.srew", "3 1\n0 1\n", "for 3 states"),
        ("m.trew", "2 1\n1 0 3\n", "line 2: the move from 1 to 0 is not in the chain"),
        ("m.trew", "2 2\n0 1 3\n0 1 4\n", "line 3: the move from 0 to 1 has a second reward"),
        ("m.trew", "2 2\n0 1 3\n", "promises 2 rewards"),
        ("m1.trew", "2 1\n0 1 many\n", "`many` is not a number"),
        ("m.tra", "2 2\n0 0.5:0 0.5\n", "line 2: `0.5` is not an entry of a row"),
        ("m.lab", "#DECLARATION\ninit\n0 init\n", "ends before #END"),
        ("m.knotq", "time: often\n", "line 1: `often` is no kind of time"),
        ("m.knotq", "name of state 0: \"a\"\n", "2 states, but 1 are named"),
    ];
    for (name, text, words) in cases {
        let folder = Folder::with(&[("m.tra", COIN), (name, text)]);
        let message = Model::from_path(folder.path("m.tra")).unwrap_err().to_string();
        assert!(message.contains(name) && message.contains(words), "{message}");
    }
}

#[test]
fn each_action_between_two_states_earns_its_own_reward() {
    let chain = "# Transitions (CTMC)\n2 3\n0 1 1 fail\n0 1 9 retire\n1 1 1\n";
    let with = |rewards: &str| {
        let folder = Folder::with(&[("m.tra", chain), ("m.trew", rewards)]);
        Model::from_path(folder.path("m.tra"))
    };
    for (listed, expected) in [
        ("2 2\n0 1 100\n0 1 10\n", "1=19"),
        ("2 2\n0 1 0\n0 1 10\n", "1=9"),
        ("2 1\n0 1 100 fail\n", "1=10"),
        ("2 2\n0 10:1:retire 100:1:fail\n", "1=19"),
    ] {
        assert_eq!(rewards(&with(listed).unwrap()), [expected]);
    }
    for (listed, words) in
        [("2 1\n0 1 100\n", "has 2 actions"), ("2 1\n0 1 5 quit\n", "no action `quit`")]
    {
        assert!(with(listed).unwrap_err().to_string().contains(words), "{listed}");
    }
}

#[test]
fn a_tra_file_may_name_its_initial_state() {
    let folder = Folder::with(&[("m.tra", "3 4\n- 1 -\n0 2 1\n1 0 0.5\n1 1 0.5\n2 2 1\n")]);
    assert_close!(measure(&folder.model("m.tra"), "mean_time_to_absorption"), 3.0, 1e-14);
    folder.write("m.lab", "0=\"init\"\n1: 0\n");
    assert_eq!(folder.model("m.tra").warnings(), [""; 0]);
    folder.write("m.lab", "0=\"init\"\n0: 0\n");
    assert!(
        Model::from_path(folder.path("m.tra")).unwrap_err().message().contains("other initial")
    );
}

/// It stays for 1/4 on average and earns 2 by that, 25 by failing and 5 by looking.
const MACHINE: &str = "ctmc module m x : [0..2];
    [fail] x=0 -> 1 : (x'=1); [retire] x=0 -> 1 : (x'=1) + 2 : (x'=2); [look] x=0 -> 2 : true;
    endmodule rewards \"cost\" x=0 : 8; [fail] true : 100; [look] true : 10; endrewards";

#[test]
fn every_format_keeps_rewards_and_tells_moves_from_states() {
    let folder = Folder::with(&[("m.prism", MACHINE)]);
    let to = |name: &str| (name.to_owned(), Export::to(folder.path(name)));
    let changed = |name: &str, change: fn(Export) -> Export| (name.to_owned(), change(to(name).1));
    // A generator has no place for the look, so its state earns 20 more.
    for ((name, export), of_state) in [
        (to("a.tra"), "8.0"),
        (changed("b.tra", |export| export.dialect(Dialect::Storm)), "8.0"),
        (to("c.drn"), "8.0"),
        (to("d.umb"), "8.0"),
        (changed("e.csv", |export| export.as_moves(true)), "8.0"),
        (to("f.tsv"), "28.0"),
        (to("g.mtx"), "28.0"),
        (changed("h.drn", |export| export.matrix(MatrixKind::Transition)), "7.0"),
    ] {
        knotq::export(&folder.model("m.prism"), &export, &Options::new()).unwrap();
        assert_close!(measure(&folder.model(&name), "reward_to_absorption.cost"), 32.0, 1e-14);
        folder.export(&name, "back.tra").unwrap();
        assert!(folder.text("back.srew").ends_with(&format!("3 1\n0 {of_state}\n")), "{name}");
    }
    assert!(folder.text("a.trew").ends_with("3 2\n0 0 10.0\n0 1 50.0\n"));
}

#[test]
fn a_list_of_moves_keeps_its_column_and_loses_an_older_table_of_rewards() {
    let moves = "from,to,probability,cost\na,a,0.5,3.0\na,b,0.5,0\nb,b,1.0,0\n";
    let folder = Folder::with(&[("m.csv", moves)]);
    let files = folder.export("m.csv", "out.csv").unwrap();
    assert_eq!(files, ["out.csv", "out.rewards.csv"].map(|name| folder.path(name)));
    assert_eq!(folder.text("out.rewards.csv"), "from,to,reward,value\na,a,cost,3.0\n");
    let as_moves = Export::to(folder.path("out.csv")).as_moves(true);
    knotq::export(&folder.model("m.csv"), &as_moves, &Options::new()).unwrap();
    assert_eq!(folder.text("out.csv"), moves);
    assert_eq!(rewards(&folder.model("out.csv")), ["cost=3"]);
    assert!(folder.path("out.rewards.csv.old").exists());
}

#[test]
fn an_empty_file_beside_the_chain_draws_a_warning() {
    for name in ["m.lab", "m.srew", "m1.trew", "m.knotq"] {
        let model = Folder::with(&[("m.tra", COIN), (name, "\n")]).model("m.tra");
        assert_eq!(model.warnings(), [format!("{name} is empty")]);
    }
}

#[test]
fn states_that_a_table_would_merge_are_not_written_to_one() {
    let folder = Folder::with(&[]);
    for names in [["a", "a "], ["a", ""]] {
        let swap = [(0, 1, 1.0), (1, 0, 1.0)];
        let chain = Model::from_matrix(2, swap, &ChainOptions::new().names(names)).unwrap();
        let error = knotq::export(&chain, &Export::to(folder.path("m.csv")), &Options::new());
        assert!(error.unwrap_err().to_string().contains("cannot tell the state"));
    }
}

#[test]
fn a_numbered_file_of_rewards_goes_with_the_chain_of_its_name() {
    let two = coin_drn("a b ", "1, 2");
    let files =
        [("run.tra", COIN), ("run1.tra", COIN), ("run1.srew", "2 1\n0 5\n"), ("two.drn", &two)];
    let folder = Folder::with(&files);
    assert_eq!(rewards(&folder.model("run.tra")), [""; 0]);
    assert!(folder.model("run.tra").warnings()[0].contains("belong to run1.tra"));
    assert_eq!(folder.model("run1.tra").warnings(), [""; 0]);
    folder.write("run2.srew", "2 0\n");
    assert!(folder.model("run1.tra").warnings()[0].contains("may belong to run.tra"));

    assert!(folder.export("two.drn", "run.tra").unwrap_err().to_string().contains("run1.tra"));
    folder.export("run1.tra", "run.tra").unwrap();
    assert_eq!(rewards(&folder.model("run1.tra")), ["1=10"]);

    folder.export("two.drn", "job.tra").unwrap();
    assert!(folder.export("run1.tra", "job2.tra").unwrap_err().to_string().contains("job2.srew"));
    assert_eq!(rewards(&folder.model("job.tra")), ["a=2", "b=4"]);
}

#[test]
fn an_export_sets_older_rewards_aside_and_loses_no_file() {
    let older = [("m.srew", "mine"), ("m.srew.old", "older"), ("m1.trew", "a"), ("m3.srew", "b")];
    let folder = Folder::with(&older);
    folder.write("two.drn", &coin_drn("a b ", "1, 2"));
    let files = folder.export("two.drn", "m.tra").unwrap();
    assert_eq!(rewards(&folder.model("m.tra")), ["a=2", "b=4"]);
    let kept = ["m.srew.2.old", "m.srew.old", "m1.trew.old", "m3.srew.old"];
    assert_eq!(kept.map(|name| folder.text(name)), older.map(|(_, text)| text));
    assert!(files.contains(&folder.path("m.srew.2.old")));
}

#[test]
fn prisms_files_hold_only_what_its_releases_read() {
    let moves = "from,to,rate\n(a),(b),1\n(b),(a),1\n";
    let folder = Folder::with(&[("m.csv", moves)]);
    folder.export("m.csv", "m.tra").unwrap();
    assert_eq!(folder.text("m.tra"), "2 2\n0 1 1.0\n1 0 1.0\n");
    assert_eq!(folder.text("m.sta"), "(x0)\n0:(0)\n1:(1)\n");
    let in_continuous_time = (1.0 + (-2.0f64).exp()) / 2.0;
    assert_close!(measure(&folder.model("m.tra"), "probability.(a)@1"), in_continuous_time, 1e-9);
}

#[test]
fn names_on_record_are_not_given_to_another_chain() {
    let folder = Folder::with(&[("m.csv", "from,to,rate\na,b,1\nb,a,1\n")]);
    folder.export("m.csv", "m.tra").unwrap();
    folder.write("m.tra", "2 2\r\n1 0 1\r\n0 1 1.00\r\n");
    assert_eq!(folder.model("m.tra").warnings(), [""; 0]);

    folder.write("m.tra", "2 2\n0 1 3\n1 0 1\n");
    assert_close!(measure(&folder.model("m.tra"), "probability.b"), 0.75, 1e-14);
    assert!(folder.model("m.tra").warnings()[0].contains("values have changed"));

    folder.write("m.tra", COIN);
    let (_, names) = folder.model("m.tra").chain(&Options::new()).unwrap();
    assert_eq!(names, ["(0)", "(1)"]);
    assert!(
        folder.model("m.tra").warnings()[0].contains("m.knotq was written for a chain with other")
    );
}

#[test]
fn a_reward_of_nothing_is_not_an_empty_file() {
    let folder = Folder::with(&[("m.drn", &coin_drn("free ", "0"))]);
    let export = Export::to(folder.path("m.tra")).dialect(Dialect::Storm);
    knotq::export(&folder.model("m.drn"), &export, &Options::new()).unwrap();
    assert_eq!(folder.text("m.srew"), "0 0\n");
    assert_eq!(rewards(&folder.model("m.tra")), ["free=0"]);
}

#[test]
fn released_files_open_with_their_names_labels_and_rewards() {
    let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/data/released");
    let cases = [
        ("pumps.tra", ["cost=7", "up_time=5"]),
        ("pumps-storm.tra", ["1=7", "2=5"]),
        ("pumps.drn", ["cost=7", "up_time=5"]),
    ];
    for (name, expected) in cases {
        let model = Model::from_path(released.join(name)).unwrap();
        assert_eq!(model.chain(&Options::new()).unwrap().1, ["both up", "# one: up", "none"]);
        assert_close!(measure(&model, "absorption_probability.x___1"), 1.0, 1e-14);
        assert_eq!(rewards(&model), expected);
        assert_eq!(model.warnings(), [""; 0]);
    }
}

#[test]
fn an_export_leaves_the_files_of_its_model_alone() {
    let folder =
        Folder::with(&[("m.tra", COIN), ("m.trew", "2 1\n0 1 3\n"), ("m.csv", "0,1\n0,1\n")]);
    for (from, to) in
        [("m.tra", "m.tra"), ("m.tra", "m.TRA"), ("m.csv", "./m.csv"), ("m.csv", "m.rewards.csv")]
    {
        assert!(folder.export(from, to).is_err(), "{to}");
    }
    assert_eq!([folder.text("m.tra"), folder.text("m.trew")], [COIN, "2 1\n0 1 3\n"]);
}
