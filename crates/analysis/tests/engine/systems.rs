//! A small system of each kind, and how to ask it something.

use std::rc::Rc;

use knotq_analysis::{ChainCache, Ends, ListedChain, Listing, Method, Outcome, Question, program};
use knotq_formats::chain::{Parsed, Source};
use knotq_markov::{Chain, Rational, Settings, Wide};
use knotq_model::{Measure, Model};

use crate::dense::{Dense, Vector};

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

/// The chain of `MOVES`, with the rewards of states. A CTMC runs at twice the pace.
const PROGRAM: &str = r#"
module m
    s : [0..4];
    [] s=0 -> 0.5*pace : (s'=1) + 0.25*pace : (s'=0) + 0.25*pace : (s'=2);
    [] s=1 -> 0.5*pace : (s'=2) + 0.5*pace : (s'=3);
    [] s=2 -> 0.25*pace : (s'=0) + 0.75*pace : (s'=4);
    [] s=3 -> pace : (s'=0);
    [] s=4 -> 0.5*pace : (s'=1) + 0.5*pace : (s'=4);
endmodule
rewards "cost" s=0 : 2.5; s=2 : 1; s=4 : -1.5; endrewards"#;

#[derive(Clone)]
pub enum Content {
    Described(Box<Model>, Ends),
    Listed(Rc<ListedChain>),
    Program(Box<knotq_prism::Source>, Ends),
}

/// How a measure is asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Asking {
    pub method: Method,
    pub exact: bool,
    pub discount: f64,
    pub by_state: bool,
    pub curves: bool,
}

pub struct Subject {
    pub kind: &'static str,
    pub content: Content,
    pub chain: Chain<Wide>,
    pub dense: Dense,
    /// A name for each state that no other state answers to.
    pub names: Vec<String>,
    pub labels: Vec<(String, Vec<usize>)>,
    pub reward: &'static str,
    /// What each state earns of it.
    pub rates: Vector,
}

/// Each is irreducible, and goes from `START` to `TARGET`.
pub fn subjects() -> Vec<Subject> {
    let mut subjects = vec![
        of_model("network", NETWORK, "B.mean_customers", |state| state[1].into()),
        of_model("line", LINE, "B.mean_customers", |state| state[1].into()),
        of_model("tandem", TANDEM, "idle_probability", |state| (state == [0, 0, 0]).into()),
        of_model("ring", RING, "mean_messages", |state| (state[0] + state[1]).into()),
        listed("continuous-time chain", "rate"),
        listed("discrete-time chain", "probability"),
    ];
    subjects.extend(programs());
    subjects
}

pub fn programs() -> [Subject; 2] {
    [("ctmc", 2), ("dtmc", 1)].map(|(kind, pace)| {
        let text = format!("{kind} const double pace = {pace}; {PROGRAM}");
        let source = knotq_prism::Source::parse(text.into(), None).unwrap();
        let listing = Listing::of_program(&source, &Ends::default(), &Settings::default()).unwrap();
        let rate = |state: &[u32]| [2.5, 0.0, 1.0, 0.0, -1.5][state[0] as usize];
        subject(kind, listing, "cost", rate, |ends| Content::Program(source.into(), ends))
    })
}

/// A network in which either node can jam alone, for good. It goes from empty to deadlock.
pub fn stuck_network() -> Subject {
    let text = NETWORK
        .replace(r#""resolution_rate": 2, "#, "")
        .replace("[[0, 0.5], [0.25, 0]]", "[[0.5, 0], [0, 0.25]]");
    let subject = of_model("network that jams", &text, "", |_| 0.0);
    let dense = Dense::new(&subject.chain, &subject.states("deadlock"), &[(0, 1.0)]);
    Subject {
        dense,
        content: Content::Described(Model::parse(&text).unwrap().into(), whole_chain()),
        ..subject
    }
}

/// M/M/1/6, whose state is the number present and whose server has a rate of 1.
pub fn queue() -> Subject {
    let text = r#"{"model": "network", "routing": [[0]], "nodes": [
        {"name": "A", "arrival_rate": 0.75, "service_rate": 1, "queue_capacity": 5}]}"#;
    of_model("queue", text, "", |_| 0.0)
}

/// With a start that is named, a chain goes on beyond its deadlocks.
pub fn whole_chain() -> Ends {
    Ends { start: Some("init".into()), ..Ends::default() }
}

fn ends(names: &[String]) -> Ends {
    let start = START.map(|(state, chance)| format!("{}={chance}", names[state])).join(",");
    Ends {
        start: Some(start),
        target: TARGET.map(|state| names[state].clone()).into(),
        avoid: Vec::new(),
    }
}

fn subject(
    kind: &'static str,
    Listing { chain, name, labels, .. }: Listing,
    reward: &'static str,
    rate: fn(&[u32]) -> f64,
    content: impl FnOnce(Ends) -> Content,
) -> Subject {
    let names: Vec<String> = (0..chain.state_count()).map(name).collect();
    let rates = Vector::from_fn(names.len(), |state, _| rate(&chain.state(state)));
    let (content, dense) = (content(ends(&names)), Dense::new(&chain, &TARGET, &START));
    Subject { kind, content, chain, dense, names, labels, reward, rates }
}

fn of_model(
    kind: &'static str,
    text: &str,
    reward: &'static str,
    rate: fn(&[u32]) -> f64,
) -> Subject {
    let model = Model::parse(text).unwrap();
    let listing = knotq_analysis::of(model.description())
        .listing(&whole_chain(), &Settings::default())
        .unwrap();
    subject(kind, listing, reward, rate, |ends| Content::Described(model.clone().into(), ends))
}

fn listed(kind: &'static str, heading: &str) -> Subject {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chain.csv");
    std::fs::write(&path, format!("from,to,{heading},cost\n{MOVES}")).unwrap();
    let (file, source) = (std::fs::File::open(&path).unwrap(), Source::of_path(&path).unwrap());
    let parsed = knotq_formats::chain::read(file, &path, source, &Settings::default());
    let Ok(Parsed::Numbers(draft)) = parsed else { panic!("{parsed:?}") };
    let names = ["a", "b", "c", "d", "e"].map(str::to_owned);
    let listed =
        Rc::new(ListedChain::new(draft.settle(None, false).unwrap(), &ends(&names)).unwrap());
    let content = |_| Content::Listed(listed.clone());
    let subject = subject(kind, Listing::of_listed(&listed), "cost", |_| 0.0, content);
    Subject { rates: Vector::from_vec(vec![2.5, 0.0, 0.0, 0.0, -1.5]), ..subject }
}

impl Subject {
    /// Those of a label, or the one of that name.
    pub fn states(&self, name: &str) -> Vec<usize> {
        match self.labels.iter().find(|(label, _)| label == name) {
            Some((_, states)) => states.clone(),
            None => vec![self.names.iter().position(|other| other == name).expect(name)],
        }
    }
}

impl Content {
    pub fn measure(&self, name: &str) -> Measure {
        match self {
            Self::Described(model, _) => model.description().measure(name).unwrap(),
            Self::Listed(listed) => listed.measures_named(name).unwrap().remove(0),
            Self::Program(source, _) => program::measures_named(source, name).unwrap().remove(0),
        }
    }

    /// With no names, the usual measures. None may fail.
    pub fn solve(&self, names: &[&str], asking: Asking) -> Outcome {
        let measures: Vec<Measure> = names.iter().map(|name| self.measure(name)).collect();
        let discount = Rational::try_from(asking.discount).unwrap();
        let question = Question {
            measures: &measures,
            kind: "model",
            ends: &Ends::default(),
            discount: (!discount.is_zero()).then_some(&discount),
            method: asking.method,
            exact: asking.exact,
            by_state: asking.by_state,
            curves: asking.curves,
            curve_times: knotq_analysis::CurveTimes::default(),
            settings: &Settings::default(),
        };
        let cache = &mut ChainCache::default();
        let outcome = match self {
            Self::Described(model, ends) => {
                knotq_analysis::solve(model.description(), Question { ends, ..question }, cache)
            }
            Self::Listed(listed) => listed.solve(question),
            Self::Program(source, ends) => {
                program::solve(source, Question { ends, ..question }, cache)
            }
        };
        let outcome = outcome.unwrap();
        let Outcome { failures, warnings, .. } = &outcome;
        assert!(failures.is_empty() && warnings.is_empty(), "{names:?}: {failures:?} {warnings:?}");
        outcome
    }
}
