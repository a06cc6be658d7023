//! The edges of the PRISM language: roots, magnitudes, filters and distant times.

use knotq::{Curves, Model, Options};

use crate::prism::{WALK, answers, assert_fractions, refusal};
use crate::support::{assert_close, value};

const QUEUE: &str =
    "ctmc module m x : [0..5]; [] x<5 -> 1 : (x'=x+1); [] x>0 -> 2 : (x'=x-1); endmodule";

#[test]
fn an_interval_of_many_steps_is_reached_on_a_small_chain() {
    let pair = "ctmc module m x : [0..2]; [] x=0 -> 1e-6 : (x'=1);
        [] x=1 -> 1e3 : (x'=0) + 1e-6 : (x'=2); endmodule";
    let chance = |property| value(&answers(pair, property, &Options::new()).unwrap(), property);
    // The target is never left, so the start of the interval makes no difference.
    assert!((chance("P=? [ F[1,1e3] x=2 ]") / 9.999_989_98e-13 - 1.0).abs() < 1e-8);
    assert!((chance("P=? [ F[1,1e9] x=2 ]") / chance("P=? [ F<=1e9 x=2 ]") - 1.0).abs() < 1e-10);
    assert!((chance("P=? [ G[1,1e16] x<2 ]") / (-10.0f64).exp() - 1.0).abs() < 1e-7);
}

#[test]
fn results_have_arithmetic_at_any_magnitude() {
    let steep =
        "ctmc module m x : [0..70]; [] x<70 -> 1e-900 : (x'=x+1); [] x>0 -> (x'=x-1); endmodule";
    let property = "(S=? [ x=70 ] + 2 * S=? [ x=70 ]) / S=? [ x=69 ] * 1e900";
    assert_close!(value(&answers(steep, property, &Options::new()).unwrap(), property), 3.0, 1e-12);
    assert_fractions(WALK, &[("min(1 / P=? [ F false ], 4)", "4")]);
    assert!(refusal(WALK, "P=? [ F false ] / P=? [ F false ]").message().contains("divides by 0"));
}

#[test]
fn roots_that_cancel_in_a_reward_leave_no_number() {
    let with = |loss: &str| {
        format!("{QUEUE} rewards true : pow(2,0.5) * pow(3,0.5); true : -{loss}; endrewards")
    };
    assert!(refusal(&with("pow(6,0.5)"), "R=? [ S ]").message().contains("cancel"));
    let rate = value(&answers(&with("2"), "R=? [ S ]", &Options::new()).unwrap(), "R=? [ S ]");
    assert_close!(rate, 6f64.sqrt() - 2.0, 1e-14);
}

#[test]
fn what_is_possible_at_a_late_step_follows_from_the_period() {
    let cycle = "dtmc module m x : [0..9]; [] true -> (x' = x<9 ? x+1 : 3); endmodule";
    // After three steps it goes round seven states, and 1e12 is 1 more than a multiple of 7.
    let property = "P>0 [ F=1000000000000 x=8 ] & !P>0 [ F=1000000000000 x!=8 ]";
    let found = answers(cycle, property, &Options::new()).unwrap();
    assert_eq!(found.measure(property).unwrap().truth(), Some(true));
}

#[test]
fn a_plot_never_shows_a_chain_that_was_cut_short() {
    let last_point = |model: &str, property: &str| {
        let found = answers(model, property, &Options::new().curves(true)).unwrap();
        let Curves { series, .. } = found.curves().unwrap();
        let (place, chance) = series[0].1.last().unwrap();
        (place.saturating_f64(), chance.to_f64())
    };
    let (time, chance) = last_point(QUEUE, "P=? [ G<=3 x<1 ]");
    assert_close!(chance, (-time).exp(), 1e-12);
    let (time, chance) = last_point(QUEUE, "T=? [ F x=1 ]");
    assert_close!(chance, -(-time).exp_m1(), 1e-12);
    // These have no single passage, so the long run is drawn.
    let two_starts = format!("{QUEUE} init x<2 endinit");
    for (model, property) in [(QUEUE, "1 + 1"), (&two_starts, "T=? [ F x=2 ]")] {
        assert_close!(last_point(model, property).1, 1.0 / 63.0, 1e-13);
    }
}

#[test]
fn print_changes_no_value_but_needs_a_state() {
    for property in ["filter(print, x, x>5)", "1 + filter(printall, x, false)"] {
        assert!(refusal(QUEUE, property).message().contains("no state"), "{property}");
    }
    let two_starts = format!("{QUEUE} init x=1 | x=2 endinit");
    for (property, ends) in [
        ("filter(print, x, x=5)", [1.0, 2.0]),
        ("1 + filter(print, x, x=5)", [2.0, 3.0]),
        ("filter(print, filter(range, x), x=5)", [0.0, 5.0]),
    ] {
        let found = answers(&two_starts, property, &Options::new()).unwrap();
        assert_eq!(["min", "max"].map(|end| value(&found, &format!("{property}.{end}"))), ends);
    }
}

#[test]
fn what_would_be_guessed_is_refused() {
    for filter in ["forall", "exists", "count", "print"] {
        let property = format!("filter({filter}, P>=1 [ F x=1 ], x>5)");
        assert!(refusal(WALK, &property).message().contains("no state"), "{filter}");
    }
    for (property, words) in [
        ("filter(sum, P=? [ F x=1 ], x>5)", "no state"),
        ("2^3^2", "brackets"),
        ("P=? [ F<=0.5 x=2 ]", "whole number of steps"),
        ("P=? [ G[1,2.5] x=2 ]", "whole number of steps"),
        ("R=? [ I=0.5 ]", "whole number of steps"),
    ] {
        assert!(refusal(WALK, property).message().contains(words), "{property}");
    }
    assert_fractions(WALK, &[("(2^3)^2", "64"), ("2^(3^2)", "512")]);
}

#[test]
fn half_a_step_is_no_time() {
    let coin = Model::from_matrix(2, [(0, 0, 0.5), (0, 1, 0.5)], &Default::default()).unwrap();
    let (walk, ring) = (Model::from_prism(WALK).unwrap(), Model::example("ring").unwrap());
    for (model, name) in [
        (&coin, "probability.1@0.5"),
        (&coin, "time_to_absorption_cdf@2.5"),
        (&walk, "cumulative_reward.*@1/2"),
        (&ring, "throughput@0.5"),
    ] {
        let error = knotq::solve(model, &Options::new().measure(name)).unwrap_err();
        assert!(error.message().contains("whole number of steps"), "{error}");
    }
}

const FORK: &str = "dtmc module m x : [0..2]; [] x=0 -> 0.25 : (x'=1) + 0.75 : (x'=2); endmodule";

#[test]
fn a_star_stands_for_labels_or_else_for_states() {
    let found = |model: &str, name: &str| {
        let solution = knotq::solve(&Model::from_prism(model)?, &Options::new().measure(name))?;
        let measures =
            solution.measures().map(|(name, value)| format!("{name} {}", value.to_f64()));
        Ok::<_, knotq::Error>(measures.collect::<Vec<_>>().join(", "))
    };
    let each = "probability.x=0@1 0, probability.x=1@1 0.25, probability.x=2@1 0.75";
    assert_eq!(found(FORK, "probability.*@1").unwrap(), each);
    let ends = "absorption_probability.x=1 0.25, absorption_probability.x=2 0.75";
    assert_eq!(found(FORK, "absorption_probability.*").unwrap(), ends);
    assert!(found(FORK, "reward.*").unwrap_err().message().contains("has none"));
    let labelled = format!("{FORK} label \" done, at last \" = x=1;");
    assert_eq!(found(&labelled, "probability.*").unwrap(), "probability.done, at last 0.25");
    assert_fractions(&labelled, &[("P=? [ F \" done, at last \" ]", "1/4")]);
}

#[test]
fn a_long_run_that_can_end_in_a_dead_end_says_so() {
    let warnings = |model: &str, property: &str| {
        answers(model, property, &Options::new()).unwrap().warnings().concat()
    };
    for property in ["S=? [ x=1 ]", "P=? [ F S>0.5 [ x=1 ] ]"] {
        assert!(warnings(FORK, property).contains("no move leaves the state x=1"));
        assert_eq!(warnings(QUEUE, property), "");
    }
    assert_eq!(warnings(FORK, "P=? [ F x=1 ]"), "");
}

#[test]
fn a_state_that_is_left_at_once_costs_no_other_its_answer() {
    let model =
        "ctmc module m x : [0..2]; [] x=0 -> 0.1 : (x'=1); [] x=1 -> 1e5 : (x'=2); endmodule";
    let chance = |property| value(&answers(model, property, &Options::new()).unwrap(), property);
    // The tail of a sum of two exponential times.
    let lasts = (-2.0f64).exp() * 1e5 / (1e5 - 0.1);
    assert_close!(chance("P=? [ G[1,20] x<2 ]"), lasts, 1e-10);
    for filter in ["max", "sum"] {
        let property = format!("filter({filter}, P=? [ G<=20 x<2 ])");
        let found = answers(model, &property, &Options::new()).unwrap();
        assert_close!(value(&found, &property), lasts, 1e-10);
    }
    assert_eq!(chance("filter(count, P>0.1 [ G<=20 x<2 ])"), 1.0);
    assert_eq!(chance("filter(min, P=? [ G<=20 x<2 ])"), 0.0);
    for property in
        ["filter(min, P=? [ G<=20 x<2 ], x<2)", "filter(state, P=? [ G[1,20] x<2 ], x=1)"]
    {
        assert!(refusal(model, property).message().contains("too small"), "{property}");
    }
}

#[test]
fn a_chance_that_is_too_small_to_find_does_not_tie_with_zero() {
    // The chance is above 0 at the start, so only x=2 has the least.
    let model =
        "ctmc module m x : [0..2]; [] x=0 -> 1 : (x'=1) + 1 : (x'=2); [] x=1 -> (x'=0); endmodule";
    let least = |time: &str| format!("filter(argmin, P=? [ G<={time} x<2 ])");
    let early = answers(model, &least("100"), &Options::new()).unwrap();
    assert_eq!(early.measure(&least("100")).unwrap().truth(), Some(false));
    assert!(refusal(model, &least("1e9")).message().contains("within their errors"));
}
