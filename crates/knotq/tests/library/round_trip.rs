//! Whatever is exported reads back as the same chain, however awkward its names.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use knotq::markov::{Settings, Time, Wide};
use knotq::{Dialect, Export, Model, Options};
use knotq_formats::chain::{ChainView, Earnings, Format, Parsed, Source};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::{IndexedRandom, SliceRandom};
use tempfile::TempDir;

use crate::support::random;

/// Names that a cell of a table can hold.
#[rustfmt::skip]
const PRINTABLE: &[&str] = &[
    "x > 1", "x < 1", "x___1", "x___1_2", "# idle", "#END", "% a", "// b", "@model", "[c]", "a]", "!d",
    "2.0", "1,5", "1.500", "[1,]", "[1]", "V1", "All", "```", ".", "from a",
    "0", "1", "2", "0.5", "1.5", "-2", "1e3", "1/2", "source", "from", "to", "rate", "Total", "A, B",
    "a;b", "a|b", "a: b", "\"quoted\"", "it's", "'x", "=SUM(A1)", "a\\b", "\\u{41}", "(1,2)", "(a)",
    "(", "true", "deadlock", "state 1", "Köln", "状態", "s2", "S2", "NA", "-", "{x}",
];
/// Names that do not survive on a line as they are.
const UNPRINTABLE: &[&str] = &[
    "",
    " ",
    " a",
    "a ",
    "a\nb",
    "a\r\nb",
    "a\t& b",
    "\u{feff}a",
    "a\u{1a}",
    "a\0",
    "Ko\u{308}ln",
];

/// A chain with states known by their names, so that their order does not matter.
#[derive(Debug, PartialEq)]
struct Contents {
    time: Time,
    start: String,
    moves: BTreeMap<(String, String), f64>,
    labels: BTreeMap<String, Vec<String>>,
    /// By the reward's name and the state: what that earns by staying, and by its moves.
    rewards: BTreeMap<(String, String), [f64; 2]>,
}

fn distinct(pool: &[&str], count: usize, random: &mut Random) -> Vec<String> {
    let mut pool = pool.to_vec();
    pool.shuffle(random);
    pool[..count].iter().map(|&name| name.to_owned()).collect()
}

/// Writes a random chain as a `.drn` file. Its values are eighths, so they come back exactly.
fn random_chain(seed: u64, pool: &[&str], path: &Path) -> Contents {
    let random = &mut random(seed);
    let time = *[Time::Continuous, Time::Discrete].choose(random).unwrap();
    let states = random.random_range(1..7);
    let mut names = distinct(pool, states, random);
    if seed % 10 == 9 {
        names = (0..states).map(|state| format!("({},{})", state / 2, state % 2 == 1)).collect();
    }
    let mut rows = vec![BTreeMap::<usize, f64>::new(); states];
    for (from, row) in rows.iter_mut().enumerate() {
        for _ in 0..*[0, 8, 8, 8].choose(random).unwrap() {
            let to = random.random_range(0..states);
            if to != from || time == Time::Discrete {
                *row.entry(to).or_default() += 0.125;
            }
        }
    }
    let start = random.random_range(0..states);
    let mut labels = vec![("init".to_owned(), vec![start])];
    for name in distinct(pool, random.random_range(0..9), random) {
        labels.push((name, (0..states).filter(|_| random.random_bool(0.3)).collect()));
    }
    let mut rewards = Vec::new();
    for name in distinct(pool, random.random_range(0..4), random) {
        let mut values =
            || (0..states).map(|_| *[0.0, 0.0, 2.5, -1.0].choose(random).unwrap()).collect();
        let (of_states, of_leaving): (Vec<f64>, Vec<f64>) = (values(), values());
        let earning =
            (0..states).filter(|&from| of_leaving[from] != 0.0 && !seed.is_multiple_of(3));
        let moves = earning.flat_map(|from| rows[from].keys().map(move |&to| (from, to)));
        let of_moves = moves.filter(|(from, to)| from != to || rows[*from].len() > 1);
        let earnings = Earnings {
            of_states: of_states
                .iter()
                .map(|&rate| if seed % 3 == 1 { 0.0 } else { rate }.into())
                .collect(),
            of_moves: of_moves.map(|(from, to)| (from, to, of_leaving[from].into())).collect(),
        };
        rewards.push((name, earnings));
    }
    let sheet = ChainView {
        states,
        time,
        row: &|from| rows[from].iter().map(|(&to, &value)| (to, value.into())).collect(),
        name: &|state| Some(names[state].clone()),
        tuple: &|_| None,
        variables: &[],
        labels: &labels,
        rewards: &rewards,
        as_moves: false,
    };
    knotq_formats::chain::write(&sheet, path, Format::Drn, Dialect::Prism, |_, write| {
        write(&mut File::create(path)?)
    })
    .unwrap();
    let moves =
        (0..states).flat_map(|from| rows[from].iter().map(move |(&to, &value)| (from, to, value)));
    Contents::new(time, &names, moves, &labels, rewards)
}

impl Contents {
    fn new(
        time: Time,
        names: &[String],
        moves: impl Iterator<Item = (usize, usize, f64)>,
        labels: &[(String, Vec<usize>)],
        earnings: Vec<(String, Earnings)>,
    ) -> Self {
        // A state's move to itself follows from its others, so it only marks that the state exists.
        let mut named: BTreeMap<_, _> =
            names.iter().map(|name| ((name.clone(), name.clone()), 0.0)).collect();
        assert_eq!(named.len(), names.len(), "{names:?}");
        for (from, to, value) in moves.filter(|(from, to, _)| from != to) {
            named.insert((names[from].clone(), names[to].clone()), value);
        }
        let members = |states: &[usize]| states.iter().map(|&state| names[state].clone()).collect();
        let mut labels: BTreeMap<String, Vec<String>> =
            labels.iter().map(|(name, states)| (name.clone(), members(states))).collect();
        let start = labels.remove("init").map_or(names[0].clone(), |states| states[0].clone());
        let mut rewards = BTreeMap::new();
        for (name, Earnings { of_states, of_moves }) in earnings {
            for (state, rate) in of_states.into_iter().enumerate() {
                let moves = of_moves.iter().filter(|(from, ..)| *from == state);
                let earned = [rate, moves.map(|(.., value)| *value).sum()];
                rewards
                    .insert((name.clone(), names[state].clone()), earned.map(Wide::saturating_f64));
            }
        }
        Self { time, start, moves: named, labels, rewards }
    }

    fn read(path: &Path) -> knotq_formats::Result<Self> {
        let source = Source::of_path(path).unwrap();
        let parsed =
            knotq_formats::chain::read(File::open(path)?, path, source, &Settings::default())?;
        let Parsed::Numbers(draft) = parsed else { panic!("a name was taken for a parameter") };
        let chain = draft.settle(None, false)?;
        let names: Vec<String> = (0..chain.states).map(|state| chain.names.of(state)).collect();
        let moves = chain.moves().iter().map(|(from, to, value)| {
            (*from as usize, *to as usize, value.rounded().saturating_f64())
        });
        let rewards =
            chain.rewards.iter().map(|reward| (reward.name.clone(), chain.earnings(reward)));
        Ok(Self::new(chain.time, &names, moves, &chain.labels, rewards.collect()))
    }
}

/// All chains go to one name, so each export also meets the files of the last.
fn check(file: &str, export: impl Fn(Export) -> Export, pool: &[&str], keep: fn(&mut Contents)) {
    let folder = TempDir::new().unwrap();
    let (source, path) = (folder.path().join("source.drn"), folder.path().join(file));
    let mut faults = Vec::new();
    for seed in 0..300 {
        let mut original = random_chain(seed, pool, &source);
        keep(&mut original);
        let model = Model::from_path(&source).unwrap();
        knotq::export(&model, &export(Export::to(&path)), &Options::new()).unwrap();
        let back = Contents::read(&path).map_err(|error| error.message);
        if back.as_ref() != Ok(&original) {
            let text = std::fs::read_to_string(&path).unwrap();
            faults.push(format!("seed {seed}:\n{text}wrote {original:?}\nread {back:?}"));
        }
    }
    assert!(faults.is_empty(), "{file}: {} faults, such as\n{}", faults.len(), faults[0]);
}

#[test]
fn the_formats_of_model_checkers_keep_everything() {
    let pool = [PRINTABLE, UNPRINTABLE].concat();
    check("out.drn", |export| export, &pool, |_| {});
    check("out.tra", |export| export, &pool, |_| {});
    check("out.tra", |export| export.dialect(Dialect::Storm), &pool, |_| {});
}

#[test]
fn the_binary_format_keeps_all_but_the_last_bit_of_a_rate() {
    let folder = TempDir::new().unwrap();
    let (source, path) = (folder.path().join("source.drn"), folder.path().join("out.umb"));
    for seed in 0..300 {
        let original = random_chain(seed, &[PRINTABLE, UNPRINTABLE].concat(), &source);
        knotq::export(&Model::from_path(&source).unwrap(), &Export::to(&path), &Options::new())
            .unwrap();
        let mut back = Contents::read(&path).unwrap();
        for (rate, written) in back.moves.values_mut().zip(original.moves.values()) {
            assert!((*rate - written).abs() <= f64::EPSILON * written, "seed {seed}");
            *rate = *written;
        }
        assert_eq!(back, original, "seed {seed}");
    }
}

#[test]
fn matrix_market_keeps_everything() {
    check("out.mtx", |export| export, &[PRINTABLE, UNPRINTABLE].concat(), |_| {});
}

fn drop_labels(chain: &mut Contents) {
    chain.labels.clear();
}

#[test]
fn a_list_of_moves_keeps_all_but_labels() {
    for file in ["out.csv", "out.tsv", "out.txt"] {
        check(file, |export| export.as_moves(true), PRINTABLE, drop_labels);
    }
}

#[test]
fn a_matrix_in_a_table_keeps_all_but_labels() {
    for file in ["out.csv", "out.tsv", "out.txt"] {
        check(
            file,
            |export| export,
            PRINTABLE,
            |chain| {
                drop_labels(chain);
                // A matrix of zeros does not show that it is a generator.
                if chain.moves.values().all(|&value| value == 0.0) {
                    chain.time = Time::Discrete;
                }
            },
        );
    }
}
