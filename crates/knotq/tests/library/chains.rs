//! Chains in files: the faults that people's files have, and round trips through every format.

use knotq::markov::Time;
use knotq::{ChainOptions, Dialect, Evidence, Export, Model, Options};
use rand::RngExt;
use tempfile::TempDir;

use crate::support::{assert_close, measure, random};

fn read(name: &str, text: &str, options: &ChainOptions) -> knotq::Result<Model> {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    Model::from_path_with(folder.path().join(name), options, &Options::new())
}

#[test]
fn untidy_files_give_the_right_answer() {
    let files = [
        (
            "rounded.csv",
            ".33333,.33333,.33333\n0.4,0.4,0.2\n0.25,0.25,0.5\n",
            "probability.1",
            15.0 / 46.0,
        ),
        ("zeros.csv", "-0.4,0.4,0\n0,-0.4,0.4\n0,0,0\n", "mean_time_to_absorption", 5.0),
        ("tiny.csv", "0.5,0.5,0\n0.5,0.5,1e-130\n0,0,1\n", "mean_time_to_absorption", 2e130),
        ("periodic.csv", "0,0.4,0,0.6\n0,0,1,0\n0,1,0,0\n0,0,0,1\n", "probability.2", 0.2),
        ("twice.tra", "ctmc\n0 1 0.4\n0 1 0.4\n1 1 1\n", "mean_time_to_absorption", 1.25),
        (
            "reordered.csv",
            "Title;;\n;dry;wet\nwet;0,5;0,5\ndry;0,75;0,25\n",
            "probability.wet",
            1.0 / 3.0,
        ),
        ("signs.csv", "from,to,rate\nx|y,a;b,1\na;b,x|y,3\n", "probability.x|y", 0.75),
        (
            "lower.mtx",
            "%%MatrixMarket matrix coordinate integer symmetric\n2 2 3\n1 1 -2\n2 1 2\n2 2 -2\n",
            "probability.2",
            0.5,
        ),
    ];
    for (name, text, wanted, truth) in files {
        assert_close!(
            measure(&read(name, text, &ChainOptions::new()).unwrap(), wanted),
            truth,
            1e-13
        );
    }
    assert!(
        read(files[0].0, files[0].1, &ChainOptions::new()).unwrap().warnings()[0]
            .contains("row 1 sums to 0.99999")
    );
}

#[test]
fn faulty_files_get_a_clear_message() {
    let files = [
        ("columns.csv", "0.2,0.4\n0.8,0.6\n", "--transpose"),
        ("counts.csv", "3,4\n1,9\n", "give --normalize"),
        ("negative.csv", "0.5,0.5\n-0.2,1.2\n", "line 2: row 2 has the negative entry"),
        ("short.tra", "3 5\n0 1 0.4\n", "promises 5 transitions"),
        ("short.csv", "0.2,0.4,0.4\n0.4,0.4,0.2\n", "2 rows and 3 columns"),
        (
            "vast.mtx",
            "%%MatrixMarket matrix coordinate real general\n900000000 900000000 1\n1 2 1\n",
            "only 1 moves",
        ),
        ("choices.tra", "2 3 4\n0 0 1 1\n", "nondeterministic"),
        ("choices.drn", "@type: MDP\n", "nondeterministic"),
        ("symbols.drn", "@type: DTMC\n@parameters\np q\n", "parametric"),
    ];
    for (name, text, words) in files {
        let message = read(name, text, &ChainOptions::new()).unwrap_err().to_string();
        assert!(message.contains(name) && message.contains(words), "{message}");
    }
    assert_close!(
        measure(
            &read(files[0].0, files[0].1, &ChainOptions::new().transpose(true)).unwrap(),
            "probability.1"
        ),
        1.0 / 3.0,
        1e-14
    );
}

#[test]
fn random_chains_come_back_from_every_format() {
    let names = ["-2", "a_b & c%", "x|y", "<b>", "=SUM(A1)", "one, two", "\"quoted\"", "Köln"];
    let folder = TempDir::new().unwrap();
    for seed in 0..40 {
        let mut random = random(seed);
        let (count, time) = (
            random.random_range(2..=names.len()),
            [Time::Continuous, Time::Discrete][seed as usize % 2],
        );
        let mut entries = Vec::new();
        for from in 0..count {
            let chance = random.random_range(0.1..0.9) * 10f64.powi(-random.random_range(0..4) * 9);
            let others = (from + 1 + random.random_range(0..count - 1)) % count;
            entries.extend([(from, (from + 1) % count, chance), (from, others, 1.0 - chance)]);
        }
        let original = Model::from_matrix(
            count,
            entries,
            &ChainOptions::new().time(time).names(names[..count].to_vec()),
        )
        .unwrap();
        let to = |name: &str| (folder.path().join(name), Export::to(folder.path().join(name)));
        let (storm, moves) = (to("storm.tra"), to("moves.csv"));
        let exports = ["c.tra", "c.drn", "c.mtx", "c.csv", "c.tsv", "c.txt"].map(to);
        for (path, export) in exports
            .into_iter()
            .chain([(storm.0, storm.1.dialect(Dialect::Storm)), (moves.0, moves.1.as_moves(true))])
        {
            knotq::export(&original, &export, &Options::new()).unwrap();
            let back =
                Model::from_path(&path).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            for name in names[..count]
                .iter()
                .flat_map(|name| [format!("probability.{name}"), format!("probability.{name}@2")])
            {
                assert_close!(measure(&back, &name), measure(&original, &name), 1e-12);
            }
        }
    }
}

#[test]
fn a_class_that_no_walk_enters_is_not_tested() {
    let entries =
        [(0, 1, 0.999), (0, 3, 0.001), (1, 2, 1.0), (2, 1, 1.0), (3, 4, 1.0), (4, 3, 1.0)];
    let chain =
        Model::from_matrix(5, entries, &ChainOptions::new().time(Time::Continuous)).unwrap();
    let options = Options::new()
        .horizon(500.0)
        .replications(300)
        .measures(["probability.1", "probability.3"]);
    let validation = knotq::validate(&chain, Evidence::simulator(), &options).unwrap();
    assert_eq!(
        validation.checks().iter().map(|check| check.consistent).collect::<Vec<_>>(),
        [Some(true), None]
    );
}
