//! A small system of each kind, each irreducible, and how to ask it something.

use knotq_analysis::{ChainCache, Curves, Ends, ListedChain, Method, Outcome, Question};
use knotq_formats::chain::{Parsed, Source};
use knotq_markov::nalgebra::DVector;
use knotq_markov::{Chain, Rational, Settings, Wide};
use knotq_model::Model;

pub const TARGET: [usize; 2] = [3, 4];
/// Some of the chance starts in the target.
pub const START: [(usize, f64); 3] = [(0, 0.25), (2, 0.625), (4, 0.125)];

const NETWORK: &str = r#"{"model": "network", "resolution_rate": 2, "routing": [[0, 0.5], [0.25, 0]], "nodes": [
    {"name": "A", "arrival_rate": 1, "service_rate": 2, "queue_capacity": 1},
    {"name": "B", "arrival_rate": 0.5, "service_rate": 1, "queue_capacity": 1}]}"#;
const LINE: &str = r#"{"model": "network", "routing": {"A": {"B": 1}}, "nodes": [
    {"name": "A", "saturated": true, "service_time": {"mean": 1, "phases": 2}, "queue_capacity": 0},
    {"name": "B", "service_rate": 1, "queue_capacity": 0, "failure_rate": 0.5, "repair_time": 2}]}"#;
const TANDEM: &str = r#"{"model": "tandem", "arrival_rate": 1, "service_rate_a": 2, "service_rate_b": 1.5,
    "exit_probability": 0.5, "buffer_a": 1, "buffer_b": 1, "resolution_rate": 1}"#;
const RING: &str =
    r#"{"model": "ring", "nodes": 2, "arrival_probability": 0.3, "exit_probability": 0.4}"#;
const MOVES: &str = "a,b,0.5,4\na,a,0.25,2\na,c,0.25,\nb,c,0.5,\nb,d,0.5,\nc,a,0.25,\nc,e,0.75,\n\
    d,a,1,\ne,b,0.5,\ne,e,0.5,-3\n";

enum Content {
    Described(Box<Model>, Ends),
    Listed(Box<ListedChain>),
}

pub struct Subject {
    pub kind: &'static str,
    pub chain: Chain<Wide>,
    /// A name for each state that no other state answers to.
    pub names: Vec<String>,
    pub reward: &'static str,
    /// What each state earns of it.
    pub rates: DVector<f64>,
    content: Content,
}

pub fn subjects() -> Vec<Subject> {
    vec![
        described("network", NETWORK, "B.mean_customers", |state| state[1].into()),
        described("line", LINE, "B.mean_customers", |state| state[1].into()),
        described("tandem", TANDEM, "idle_probability", |state| (state == [0, 0, 0]).into()),
        described("ring", RING, "mean_messages", |state| (state[0] + state[1]).into()),
        listed("continuous-time chain", "rate"),
        listed("discrete-time chain", "probability"),
    ]
}

fn ends(names: &[String]) -> Ends {
    let start = START.map(|(state, chance)| format!("{}={chance}", names[state])).join(",");
    Ends {
        start: Some(start),
        target: TARGET.map(|state| names[state].clone()).into(),
        avoid: Vec::new(),
    }
}

fn described(
    kind: &'static str,
    text: &str,
    reward: &'static str,
    rate: fn(&[u32]) -> f64,
) -> Subject {
    let model = Model::parse(text).unwrap();
    let listing = knotq_analysis::of(model.description())
        .listing(&Ends::default(), &Settings::default())
        .unwrap();
    let (chain, count) = (listing.chain.clone(), listing.chain.state_count());
    let names: Vec<String> = (0..count).map(&listing.name).collect();
    drop(listing);
    let rates = DVector::from_fn(count, |state, _| rate(&chain.state(state)));
    Subject {
        kind,
        content: Content::Described(model.into(), ends(&names)),
        chain,
        names,
        reward,
        rates,
    }
}

fn listed(kind: &'static str, heading: &str) -> Subject {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chain.csv");
    std::fs::write(&path, format!("from,to,{heading},cost\n{MOVES}")).unwrap();
    let (file, source) = (std::fs::File::open(&path).unwrap(), Source::of_path(&path).unwrap());
    let parsed = knotq_formats::chain::read(file, &path, source, &Settings::default());
    let Ok(Parsed::Numbers(draft)) = parsed else { panic!("{parsed:?}") };
    let names = ["a", "b", "c", "d", "e"].map(str::to_owned).to_vec();
    let listed = ListedChain::new(draft.settle(None, false).unwrap(), &ends(&names)).unwrap();
    let rates = DVector::from_vec(vec![2.5, 0.0, 0.0, 0.0, -1.5]);
    Subject {
        kind,
        chain: listed.chain.clone(),
        names,
        reward: "cost",
        rates,
        content: Content::Listed(listed.into()),
    }
}

impl Subject {
    pub fn solve(
        &self,
        name: &str,
        method: Method,
        exact: bool,
        discount: f64,
        by_state: bool,
    ) -> Outcome {
        let discount = Rational::try_from(discount).unwrap();
        ask(
            &self.content,
            name,
            (method, exact),
            (!discount.is_zero()).then_some(&discount),
            by_state,
        )
    }
}

/// A network in which either node can jam alone, for good.
pub fn stuck_network(name: &str, method: Method, exact: bool) -> Outcome {
    let text = NETWORK
        .replace(r#""resolution_rate": 2, "#, "")
        .replace("[[0, 0.5], [0.25, 0]]", "[[0.5, 0], [0, 0.25]]");
    ask(
        &Content::Described(Model::parse(&text).unwrap().into(), Ends::default()),
        name,
        (method, exact),
        None,
        true,
    )
}

/// The lengths of the queues where a billion customers circle through A and the two places of B.
pub fn crowded_curves() -> Curves {
    let text = r#"{"model": "network", "routing": [[0, 1], [1, 0]], "nodes": [
        {"name": "A", "service_rate": 1, "initial_customers": 1000000000},
        {"name": "B", "service_rate": 2, "queue_capacity": 1}]}"#;
    let question = Question {
        measures: &[],
        kind: "model",
        ends: &Ends::default(),
        discount: None,
        method: Method::Auto,
        exact: false,
        by_state: false,
        curves: true,
        curve_times: knotq_analysis::CurveTimes::default(),
        settings: &Settings::default(),
    };
    let model = Model::parse(text).unwrap();
    let outcome = knotq_analysis::solve(model.description(), question, &mut ChainCache::default());
    outcome.unwrap().curves.unwrap()
}

fn ask(
    content: &Content,
    name: &str,
    (method, exact): (Method, bool),
    discount: Option<&Rational>,
    by_state: bool,
) -> Outcome {
    let (measures, ends) = match content {
        Content::Described(model, ends) => (vec![model.description().measure(name).unwrap()], ends),
        Content::Listed(listed) => (listed.measures_named(name).unwrap(), &Ends::default()),
    };
    let settings = &Settings::default();
    let question = Question {
        measures: &measures,
        kind: "model",
        ends,
        discount,
        method,
        exact,
        by_state,
        curves: false,
        curve_times: knotq_analysis::CurveTimes::default(),
        settings,
    };
    let outcome = match content {
        Content::Described(model, _) => {
            knotq_analysis::solve(model.description(), question, &mut ChainCache::default())
        }
        Content::Listed(listed) => listed.solve(question),
    };
    let outcome = outcome.unwrap();
    assert!(
        outcome.failures.is_empty() && outcome.warnings.is_empty(),
        "{name}: {:?} {:?}",
        outcome.failures,
        outcome.warnings
    );
    outcome
}
