//! The iterative solver's error bound, above all where iteration is hard.

use knotq_markov::{Chain, Error, Method, Settings, Time};

use crate::closed_forms::product_form_error;
use crate::reference::{Queues, relative_error};

/// Whether iteration gave an answer. If it did, that is within its bound of elimination's.
fn agrees_or_refuses(chain: &Chain) -> bool {
    let direct = chain.long_run(0, &Settings::default().method(Method::Direct)).unwrap();
    match chain.long_run(0, &Settings::default().method(Method::Iterative)) {
        Ok(found) => {
            let errors = found
                .probabilities()
                .iter()
                .zip(direct.probabilities())
                .map(|(&a, &b)| relative_error(a, b));
            let error = errors.fold(0.0, f64::max);
            assert!(
                error <= found.relative_error() + direct.relative_error(),
                "{error:e} > {:e}",
                found.relative_error()
            );
            true
        }
        Err(error) => {
            assert!(matches!(error, Error::Inaccurate(_)), "{error}");
            false
        }
    }
}

#[test]
fn nearly_decomposable_chains_get_a_true_bound_or_no_answer() {
    let coupled = |link: f64| {
        let within = (0..24).flat_map(|from| {
            [1, 5, 11].map(|step| (from, from / 12 * 12 + (from + step) % 12, 1.0 + from as f64))
        });
        Chain::from_moves(Time::Continuous, 24, within.chain([(3, 15, link), (20, 7, 9.0 * link)]))
            .unwrap()
    };
    let answered = [1.0, 1e-2, 1e-6, 1e-10, 1e-18].map(|link| agrees_or_refuses(&coupled(link)));
    assert!(answered[0] && answered[1] && !answered[4], "{answered:?}");
}

#[test]
fn every_state_is_within_the_bound_however_unlikely() {
    let shapes = [(vec![0.99, 1.01], 30), (vec![0.3, 0.5, 0.7, 0.2], 12), (vec![1e-25, 1e-20], 14)];
    for (loads, room) in shapes {
        let queues = Queues { loads, room };
        let (error, bound) = product_form_error(
            &queues,
            &Chain::explore(&queues, &Settings::default()).unwrap(),
            Method::Iterative,
        );
        assert!(error <= bound && bound < 1e-9, "{:?}: {error:e}, claimed {bound:e}", queues.loads);
    }
}

#[test]
fn auto_iterates_on_many_dimensions_with_the_same_digits_on_any_threads() {
    let solve_on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let chain =
                Chain::explore(&Queues { loads: vec![0.4; 6], room: 5 }, &Settings::default())
                    .unwrap();
            let found = chain.long_run(0, &Settings::default()).unwrap();
            (found.method(), found.probabilities().to_vec())
        })
    };
    let alone = solve_on(1);
    assert!(alone.0 == Method::Iterative && alone == solve_on(3));
}

#[test]
fn auto_turns_to_elimination_when_iteration_crawls() {
    let chain = Chain::explore(
        &Queues { loads: vec![0.9, 0.9, 0.9, 0.9, 0.9], room: 5 },
        &Settings::default(),
    )
    .unwrap();
    // The first queue all but stands still.
    let lengths: Vec<u32> = (0..chain.state_count()).map(|state| chain.state(state)[0]).collect();
    let (chain, lengths) = (&chain, &lengths);
    let slowed = move |from: usize| {
        chain.moves(from).map(move |(to, &rate)| {
            (from, to, if lengths[from] == lengths[to] { rate } else { 1e-20 * rate })
        })
    };
    let stiff = Chain::from_moves(
        Time::Continuous,
        chain.state_count(),
        (0..chain.state_count()).flat_map(slowed),
    )
    .unwrap();
    let found = stiff.long_run(0, &Settings::default()).unwrap();
    assert_eq!(found.method(), Method::Direct);
    approx::assert_relative_eq!(
        found.probability([0]).unwrap().to_f64(),
        (0.1 / (1.0 - 0.9f64.powi(6))).powi(5),
        max_relative = 1e-12
    );
}
