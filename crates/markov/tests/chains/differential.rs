//! Every method on hard chains, with each number held to its stated error.
//!
//! `KNOTQ_CASES` sets the chains in each family, for a longer run.

use std::collections::BTreeMap;

use knotq_markov::{Answer, Error, Method, Rational, Result, Settings, Time, Wide};

use crate::families::{FAMILIES, Sample};
use crate::precise::distribution_at;
use crate::reference::{Matrix, relative_error, solve};

const METHODS: [Method; 3] = [Method::Auto, Method::Direct, Method::Iterative];

/// For each method and question, how often it was answered and how often asked.
#[derive(Default)]
struct Tally {
    counts: BTreeMap<(Method, &'static str), [u64; 2]>,
    case: String,
}

impl Tally {
    fn check(
        &mut self,
        key: (Method, &'static str),
        found: Result<Vec<Answer>>,
        truths: &[Rational],
    ) {
        let [answered, asked] = self.counts.entry(key).or_default();
        *asked += 1;
        match found {
            Ok(answers) => {
                *answered += 1;
                assert!(answers.len() >= truths.len());
                for (answer, truth) in answers.iter().zip(truths) {
                    let error = relative_error(*answer.finite().unwrap(), truth.into());
                    assert!(
                        error <= answer.relative_error(),
                        "{}, {key:?}: {answer:?} is off by {error:e}",
                        self.case
                    );
                }
            }
            Err(Error::Inaccurate(_)) => {}
            Err(error) => panic!("{}, {key:?}: {error}", self.case),
        }
    }

    /// Runs `ask` on every chain, and requires a share of answers from each method.
    fn run(usual_cases: u64, ask: impl Fn(&mut Self, &Sample), share: impl Fn(Method) -> f64) {
        let cases = std::env::var("KNOTQ_CASES").map_or(usual_cases, |text| text.parse().unwrap());
        let mut tally = Self::default();
        for family in FAMILIES {
            for seed in 0..cases {
                tally.case = format!("{family:?} {seed}");
                ask(&mut tally, &Sample::draw(family, seed));
            }
        }
        // Shown only on failure, or with --nocapture.
        let counts = format!("answered and asked: {:?}", tally.counts);
        #[expect(clippy::print_stdout)]
        {
            println!("{counts}");
        }
        for (&(method, _), &[answered, asked]) in &tally.counts {
            assert!(answered as f64 >= share(method) * asked as f64, "{counts}");
        }
    }
}

/// −Q, or I − P, where the states from `absorbing` on are never left.
fn negated(sample: &Sample, absorbing: usize) -> Matrix {
    let mut matrix = vec![vec![Rational::ZERO; sample.states]; sample.states];
    for (from, to, rate) in sample.moves.iter().filter(|(from, ..)| *from < absorbing) {
        matrix[*from][*from] += rate;
        matrix[*from][*to] -= rate;
    }
    matrix
}

fn ask_the_long_run(tally: &mut Tally, sample: &Sample) {
    let (count, generator) = (sample.states, negated(sample, sample.states));
    let mut balance: Matrix =
        (0..count).map(|to| generator.iter().map(|row| row[to].clone()).collect()).collect();
    balance[0] = vec![Rational::ONE; count];
    let truths = solve(balance, (0..count).map(|row| u8::from(row == 0).into()).collect());
    let exact = sample.exact_chain().long_run(0, &Settings::default()).unwrap();
    assert_eq!(exact.probabilities(), truths);
    for method in METHODS {
        let found = sample.chain().long_run(0, &Settings::default().method(method));
        let each = found.and_then(|found| (0..count).map(|one| found.probability([one])).collect());
        tally.check((method, "long run"), each, &truths);
    }
}

/// The last two states are the target.
fn ask_of_absorption(tally: &mut Tally, sample: &Sample) {
    let transient = sample.states - 2;
    let whole = negated(sample, transient);
    let matrix: Matrix = whole[..transient].iter().map(|row| row[..transient].to_vec()).collect();
    let means = solve(matrix.clone(), vec![Rational::ONE; transient]);
    let half_moment = &solve(matrix.clone(), means.clone())[0];
    let step = Rational::from(u8::from(sample.time == Time::Discrete));
    let variance = half_moment + half_moment - &means[0] * (&means[0] + step);
    let into_last = whole[..transient].iter().map(|row| -&row[transient + 1]).collect();
    let chances = solve(matrix.clone(), into_last);
    let rewards = solve(matrix, (0..transient).map(Rational::from).collect());
    for method in METHODS {
        let settings = Settings::default().method(method);
        let mut passage =
            sample.chain().absorption(0, transient..sample.states, &settings).unwrap();
        let mut check = |question, found: Result<Answer>, truth: &Rational| {
            tally.check(
                (method, question),
                found.map(|one| vec![one]),
                std::slice::from_ref(truth),
            );
        };
        check("mean", passage.mean(), &means[0]);
        check("variance", passage.variance(), &variance);
        check("first target", passage.probability([transient + 1]), &chances[0]);
        check("reward", passage.reward(|state| state as f64), &rewards[0]);
        tally.check((method, "mean by state"), passage.mean_by_state(), &means);
    }
}

fn ask_at_times(tally: &mut Tally, sample: &Sample) {
    let last = sample.states - 1;
    for when in [1, 40, 100_000, 1_000_000_000_000] {
        let chances = distribution_at(&negated(sample, sample.states), sample.time, when);
        let reached = distribution_at(&negated(sample, last), sample.time, when);
        for method in [Method::Direct, Method::Iterative] {
            let (chain, settings) = (sample.chain(), Settings::default().method(method));
            let found = chain.distributions_at(0, [when as f64], &settings);
            let each =
                found.and_then(|found| (0..=last).map(|one| found[0].probability([one])).collect());
            tally.check((method, "at a time"), each, &chances);
            let by_then =
                chain.absorption(0, [last], &settings).unwrap().cdf(Wide::from(when as f64));
            tally.check((method, "by a time"), by_then.map(|one| vec![one]), &reached[last..]);
        }
    }
}

/// Iteration gives up where the chain makes some 1e20 moves between visits to its busiest state.
fn share_of_answers(method: Method) -> f64 {
    if method == Method::Iterative { 0.97 } else { 1.0 }
}

#[test]
fn the_long_run_is_within_its_stated_error() {
    Tally::run(40, ask_the_long_run, share_of_answers);
}

#[test]
fn absorption_is_within_its_stated_error() {
    Tally::run(40, ask_of_absorption, share_of_answers);
}

#[test]
fn values_at_a_time_are_within_their_stated_error() {
    Tally::run(6, ask_at_times, |_| 1.0);
}
