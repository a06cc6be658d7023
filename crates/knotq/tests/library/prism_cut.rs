//! PRISM variables with no range, against closed forms.

use knotq::{ErrorKind, Model, Options, Solution};

use crate::prism::{answers, assert_fractions};
use crate::support::value;

/// M/M/∞. From empty, the number present at a time is Poisson.
const SERVERS: &str = r#"ctmc
module servers
  x : int init 0;
  [come] true -> 5 : (x'=x+1);
  [] x>0 -> x : (x'=x-1);
endmodule
label "many" = x>40;
rewards "present" true : x; endrewards
rewards "come" [come] true : 1; endrewards
rewards "many" x>40 : 1; endrewards"#;

const WALK: &str = "dtmc
module walk
  x : int init 0;
  [] true -> 2/3 : (x'=x+1) + 1/3 : (x'=x-1);
endmodule
rewards true : x; endrewards";

fn mean_present(time: f64) -> f64 {
    -5.0 * (-time).exp_m1()
}

/// The chance that a Poisson number is above `count`.
fn poisson_tail(mean: f64, count: usize) -> f64 {
    let chances = (1..400).scan((-mean).exp(), |chance, k| {
        *chance *= mean / f64::from(k);
        Some(*chance)
    });
    chances.skip(count).sum()
}

fn births(rate: &str) -> String {
    format!(
        "ctmc module m x : int init 1; [] true -> {rate} : (x'=x+1); endmodule
         rewards true : x; endrewards"
    )
}

/// The stated error must be small, and cover the truth but for the rounding of its formula.
#[track_caller]
fn assert_covers(solution: &Solution, name: &str, truth: f64) {
    let (found, error) = (value(solution, name), solution.relative_error().unwrap());
    assert!(error < 1e-9, "{name}: {error}");
    assert!((found / truth - 1.0).abs() <= error + 1e-14, "{name}: {found} for {truth}");
}

#[track_caller]
fn assert_values(model: &str, expected: &[(&str, f64)]) {
    for &(property, truth) in expected {
        assert_covers(&answers(model, property, &Options::new()).unwrap(), property, truth);
    }
}

#[track_caller]
fn failure(model: &str, property: &str) -> knotq::Error {
    answers(model, property, &Options::new()).unwrap_err()
}

/// The two numbers in `lies between A and B,`.
#[track_caller]
fn stated_bounds(error: &knotq::Error) -> [f64; 2] {
    let (_, rest) =
        error.message().split_once("lies between ").unwrap_or_else(|| panic!("{error}"));
    let (least, most) = rest.split_once(',').unwrap().0.split_once(" and ").unwrap();
    [least, most].map(|end| end.parse().unwrap())
}

#[test]
fn endless_servers_have_their_poisson_law() {
    let mean = mean_present(2.0);
    assert_values(
        SERVERS,
        &[
            (r#"P=? [ F[2,2] "many" ]"#, poisson_tail(mean, 40)),
            ("1 - P=? [ F=2 x<=30 ]", poisson_tail(mean, 30)),
            (
                "P=? [ F=2 x>30 ] / P=? [ F=2 x>20 ]",
                poisson_tail(mean, 30) / poisson_tail(mean, 20),
            ),
            (r#"R{"present"}=? [ I=2 ]"#, mean),
            (r#"R{"present"}=? [ C<=2 ]"#, 10.0 - mean),
            (r#"R{"come"}=? [ C<=2 ]"#, 10.0),
            // No state within the first cuts earns this one.
            (r#"R{"many"}=? [ I=2 ]"#, poisson_tail(mean, 40)),
        ],
    );
}

#[test]
fn measures_at_a_time_are_cut_too_and_the_text_says_where() {
    let (model, mean) = (Model::from_prism(SERVERS).unwrap(), mean_present(2.0));
    for (name, truth) in [
        ("probability.many@2", poisson_tail(mean, 40)),
        ("reward.present@2", mean),
        ("cumulative_reward.present@2", 10.0 - mean),
    ] {
        let solution = knotq::solve(&model, &Options::new().measure(name)).unwrap();
        assert_covers(&solution, name, truth);
        assert!(solution.to_string().contains("The chain was cut at"), "{solution}");
    }
}

#[test]
fn a_yule_process_is_geometric() {
    let tail = (-(-2f64).exp()).ln_1p() * 10.0;
    assert_values(&births("x"), &[("R=? [ I=2 ]", 2f64.exp()), ("P=? [ F=2 x>10 ]", tail.exp())]);
}

#[test]
fn each_variable_is_cut_on_the_side_that_it_runs_to() {
    let model = "ctmc
        module up x : int init 0; [] true -> 3 : (x'=x+1000); endmodule
        module down y : int init -7; [] true -> 1 : (y'=y-1); endmodule";
    let by_then = poisson_tail(1.0, 11);
    assert_values(
        model,
        &[
            ("P=? [ F<=1 y<-18 ]", by_then),
            ("P=? [ G<=1 y=-7 ]", (-1f64).exp()),
            ("P=? [ G[1,2] y=-7 ]", (-2f64).exp()),
            ("P=? [ F[1,2] y=-8 ]", 2.0 * (-1f64).exp() - (-2f64).exp()),
            ("P=? [ y=-7 U<=1 x>0 & y=-7 ]", 0.75 * -(-4f64).exp_m1()),
            ("P=? [ X x>0 ]", 0.75),
        ],
    );
    // The cut must move until it tells on which side of a close bound the chance lies.
    for (level, truth) in [(by_then * 0.999_999, true), (by_then * 1.000_001, false)] {
        let property = format!("P>{level:e} [ F<=1 y<-18 ]");
        let solution = answers(model, &property, &Options::new()).unwrap();
        assert_eq!(solution.measure(&property).unwrap().truth(), Some(truth));
    }
}

#[test]
fn a_walk_is_cut_on_both_sides_and_in_discrete_time_gives_fractions() {
    assert_values(WALK, &[("R=? [ I=300 ]", 100.0), ("P=? [ F x=3 ]", 1.0)]);
    assert_fractions(WALK, &[("P=? [ F=10 x=-2 ]", "1120/19683"), ("P=? [ F<=3 x=-1 ]", "11/27")]);
    let starts = WALK.replace(" init 0;", ";") + " init x=0 | x=20 endinit";
    assert_values(&starts, &[(r#"filter(max, R=? [ I=30 ], "init")"#, 30.0)]);
}

#[test]
fn paths_that_run_off_or_explode_leave_a_pair_of_bounds() {
    let [least, most] = stated_bounds(&failure(WALK, "P=? [ F x=-1 ]"));
    assert!((0.499_999..=0.5).contains(&least) && most == 1.0, "{least} {most}");
    let [least, most] = stated_bounds(&failure(&births("x*x*x"), "P=? [ F=1 x=1 ]"));
    assert!((least..most).contains(&(-1f64).exp()), "{least} {most}");
    let [least, most] = stated_bounds(&failure(&births("1"), "P=? [ F<=1 x=0 ]"));
    assert!(least == 0.0 && most < 1e-100, "{least} {most}");
    assert!(failure(&births("x*x*x"), "R=? [ I=1 ]").message().contains("not known"));
}

#[test]
fn what_a_cut_cannot_give_fails_alone_and_by_name() {
    for (property, words) in [
        ("S=? [ x=0 ]", "long run"),
        ("P=? [ F<=1 P>0.5 [ F<=1 x=3 ] ]", "within another"),
        ("filter(max, P=? [ F<=1 x=3 ])", "filter"),
        ("R=? [ C ]", "bound on the time"),
    ] {
        let error = failure(SERVERS, property);
        assert!(error.kind() == ErrorKind::TooLarge && error.message().contains(words), "{error}");
    }
    let mixed = r#""timed": R=? [ I=2 ]; "long": S=? [ x=0 ]; "finite": T=? [ F x=2 ]"#;
    let error = failure(SERVERS, mixed);
    let solution = error.partial().unwrap();
    assert_covers(solution, "timed", mean_present(2.0));
    assert_covers(solution, "finite", 0.2 + 0.24);
    assert_eq!(Vec::from_iter(solution.errors().map(|(name, _)| name)), ["long"]);
}

#[test]
fn a_chain_with_no_end_is_seen_without_filling_the_memory() {
    for commands in [
        "[] x<=y -> 1 : (x'=x+1); [] y<x -> 1 : (y'=y+1);",
        "[] phase<9 -> 1 : (phase'=phase+1); [] phase=9 -> 1 : (phase'=0) & (x'=x-1);",
        "[] mod(x,2)=0 -> pow(0.5,x) : (x'=x+2);",
        "[] x<100 -> 1 : (x'=x+1); [] x>=100 -> x*x*x : (x'=x+1);",
    ] {
        let model = format!("ctmc module m x : int; y : int; phase : [0..9]; {commands} endmodule");
        let error = answers(&model, "S=? [ x=0 ]", &Options::new().max_memory(20_000_000));
        assert!(error.unwrap_err().message().contains("the chain has no end"), "{commands}");
    }
}

#[test]
fn a_finite_chain_is_never_cut() {
    for command in [
        "x<3000 -> 1 : (x'=x+1)",
        "x!=3000 -> 1 : (x'=x+1)",
        "mod(x,3001)!=3000 -> 1 : (x'=x+1)",
        "true -> 3000-x : (x'=x+1)",
        "true -> max(0, 1-x/3000) : (x'=x+1)",
        "true -> (x=3000 ? 0 : 1) : (x'=x+1)",
        "true -> 1 : (x'=min(x+1, 3000))",
        "true -> 1 : (x'=x=3000 ? x : x+1)",
    ] {
        let model = format!("ctmc module m x : int; [] {command}; endmodule");
        let solution = answers(&model, "S=? [ x=3000 ]", &Options::new()).unwrap();
        assert_eq!(solution.states(), Some(3001), "{command}");
    }
}

#[test]
fn a_chain_that_is_not_seen_to_be_endless_is_cut_once_it_outgrows_the_memory() {
    let model =
        "ctmc module m x : int; y : int; [] true -> 1 : (x'=x+1) & (y'=y+mod(x*x,1009)); endmodule";
    let (property, options) = ("P=? [ F=1 x>3 ]", Options::new().max_memory(5_000_000));
    assert_covers(&answers(model, property, &options).unwrap(), property, poisson_tail(1.0, 3));
}

#[test]
fn walks_on_a_cut_chain_agree_with_the_formula() {
    let model = Model::from_prism(SERVERS).unwrap().with_properties(r#""n": R=? [ I=2 ]"#).unwrap();
    let simulation = knotq::simulate(&model, &Options::new()).unwrap();
    let estimate = simulation.estimate("n").unwrap();
    assert!((estimate.value - mean_present(2.0)).abs() < 4.0 * estimate.standard_error);
}

#[test]
fn the_curve_of_a_bound_has_its_digits_though_a_narrow_cut_decides_it() {
    let model = "ctmc module m x : int; y : bool; [] true -> 20 : (x'=x+1); [] !y -> 1 : (y'=true); endmodule";
    let solution = answers(model, "P>0.01 [ F<=2 y ]", &Options::new().curves(true)).unwrap();
    let (_, last) = solution.curves().unwrap().series[0].1.last().unwrap();
    assert!((last.to_f64() + (-2f64).exp_m1()).abs() < 1e-11, "{last}");
}

fn counter(rewards: &str) -> String {
    format!(
        r#"ctmc module m x : int init 0; [up] true -> 1 : (x'=x+1); endmodule
           rewards "pay" {rewards} endrewards"#
    )
}

#[test]
fn rewards_far_beyond_the_first_cuts_are_counted() {
    let jackpot = 1.0 + 1e33 * poisson_tail(1.0, 29);
    for (rewards, truth) in [
        ("true : 1; x>=30 : 1e33;", jackpot),
        ("true : x>=30 ? 1e33 : 1;", jackpot),
        ("true : 1 + min(1e33, max(0, x-29) / 1e-33);", jackpot),
        ("true : x*x*x;", 5.0),
        ("true : 1/(x+1);", -(-1f64).exp_m1()),
        ("true : pow(0.5, x);", (-0.5f64).exp()),
        ("x<=2 : pow(100.0, x);", 5101.0 * (-1f64).exp()),
    ] {
        assert_values(&counter(rewards), &[("R=? [ I=1 ]", truth)]);
    }
    // The move from 29 is made at most once.
    assert_values(&counter("[up] true : 1; [up] x=29 : 1e33;"), &[("R=? [ C<=1 ]", jackpot)]);
    let model = Model::from_prism(&counter("true : 1; x>=30 : 1e33;")).unwrap();
    let solution = knotq::solve(&model, &Options::new().measure("reward.pay@1")).unwrap();
    assert_covers(&solution, "reward.pay@1", jackpot);
}

#[test]
fn a_reward_with_no_ceiling_is_refused_by_name_unless_no_path_passes_the_cut() {
    let error = failure(&counter("true : pow(100.0, x);"), "R=? [ I=1 ]");
    assert!(error.message().contains("reward structure pay"), "{error}");
    let walk = WALK.replace("true : x;", "true : pow(2.0, x);");
    assert_values(&walk, &[("R=? [ I=20 ]", 1.5f64.powi(20))]);
}

#[test]
fn stated_bounds_are_those_of_what_was_asked() {
    let ruin = "dtmc module m x : int init 5; [] x>0 -> 0.4 : (x'=x+1) + 0.6 : (x'=x-1); endmodule";
    let error = failure(ruin, "P>=1 [ F x=0 ]");
    let [least, most] = stated_bounds(&error);
    assert!(least > 0.999_999 && most == 1.0 && !error.message().contains("be 0"), "{error}");
    let error = failure(&births("1"), "2 * P=? [ F<=1 x=0 ]");
    assert!(error.message().contains("the value is not known"), "{error}");
}
