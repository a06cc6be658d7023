//! The PRISM language: its meaning against values worked out by hand, and its errors.

use knotq::{Changes, Error, ErrorKind, Evidence, Grid, Model, Options, Report, Search, Solution};

use crate::support::{assert_close, measure, value};

pub fn answers(model: &str, properties: &str, options: &Options) -> knotq::Result<Solution> {
    knotq::solve(&Model::from_prism(model)?.with_properties(properties)?, options)
}

/// Holds each property to its fraction, in exact arithmetic and in floating point.
#[track_caller]
pub fn assert_fractions(model: &str, expected: &[(&str, &str)]) {
    for &(property, fraction) in expected {
        let [exact, rounded] = [true, false].map(|is_exact| {
            let solution = answers(model, property, &Options::new().exact(is_exact));
            solution
                .unwrap_or_else(|error| panic!("{property}: {error}"))
                .measure(property)
                .unwrap()
                .clone()
        });
        assert_eq!(
            exact.exact().map_or(exact.to_string(), ToString::to_string),
            fraction,
            "{property}"
        );
        assert!(
            rounded == exact || (rounded.to_f64() / exact.to_f64() - 1.0).abs() < 1e-13,
            "{property}: {rounded}"
        );
    }
}

pub fn refusal(model: &str, property: &str) -> Error {
    answers(model, property, &Options::new().max_memory(20_000_000)).unwrap_err()
}

pub const WALK: &str = r#"dtmc
module walk
  x : [0..3] init 1;
  [step] x>0 & x<3 -> 1/3 : (x'=x+1) + 2/3 : (x'=x-1);
endmodule
label "won" = x=3;
rewards "steps" [step] true : 1; endrewards
rewards "height" true : x; endrewards"#;

#[test]
fn every_operator_of_a_path() {
    assert_fractions(
        WALK,
        &[
            (r#"P=? [ F "won" ]"#, "1/7"),
            ("P=? [ G x>0 ]", "1/7"),
            ("P=? [ X x=2 ]", "1/3"),
            ("P=? [ x=1 U x=2 ]", "1/3"),
            ("P=? [ x>0 W false ]", "1/7"),
            ("P=? [ x=2 R x>0 ]", "1/3"),
            ("P=? [ F<=3 x=3 ]", "1/9"),
            ("P=? [ F<2 x=3 ]", "0"),
            ("P=? [ F=2 x=1 ]", "2/9"),
            ("P=? [ F[2,3] x=2 ]", "2/27"),
            ("P=? [ F>=2 x=2 ]", "2/27"),
            ("S=? [ x=0 ]", "6/7"),
            (r#"P=? [ F "deadlock" ]"#, "1"),
        ],
    );
}

#[test]
fn every_kind_of_reward() {
    assert_fractions(
        WALK,
        &[
            (r#"R{"steps"}=? [ F x=0 | x=3 ]"#, "12/7"),
            (r#"R{"steps"}=? [ F x=3 ]"#, "inf"),
            (r#"R{"steps"}=? [ C ]"#, "12/7"),
            (r#"R{"steps"}=? [ C<=2 ]"#, "4/3"),
            // A state with no move goes on earning the reward of a state.
            (r#"R{"height"}=? [ I=2 ]"#, "5/9"),
            (r#"R{"height"}=? [ S ]"#, "3/7"),
            ("R{2}=? [ C ]", "inf"),
            ("T=? [ F x!=1 ]", "1"),
        ],
    );
}

#[test]
fn bounds_nesting_filters_and_arithmetic() {
    assert_fractions(
        WALK,
        &[
            (r#"P>=1/7 [ F "won" ]"#, "true"),
            (r#"P>1/7 [ F "won" ]"#, "false"),
            (r#"P=? [ F P>0.4 [ F "won" ] ]"#, "1/3"),
            (r#"filter(max, P=? [ F "won" ], x<3)"#, "3/7"),
            (r#"filter(count, P>0 [ F "won" ])"#, "3"),
            (r#"filter(forall, P>=1 [ F "deadlock" ])"#, "true"),
            (r#"1 - P=? [ F "won" ]"#, "6/7"),
        ],
    );
}

#[test]
fn synchronised_weights_multiply_and_enabled_commands_share_a_step() {
    let modules = "module a x : [0..2]; [go] x=0 -> RATES; [] x=0 -> (x'=2); endmodule
        module b y : bool; [go] !y -> WEIGHT : (y'=true); endmodule";
    let [continuous, discrete] =
        [("ctmc", "3 : (x'=1)", "5"), ("dtmc", "0.5 : (x'=1) + 0.5 : (x'=2)", "1")].map(
            |(kind, rates, weight)| {
                format!("{kind} {}", modules.replace("RATES", rates).replace("WEIGHT", weight))
            },
        );
    assert_fractions(&continuous, &[("P=? [ F x=1 ]", "15/16"), ("T=? [ F x>0 ]", "1/16")]);
    assert_fractions(&discrete, &[("P=? [ F x=1 ]", "1/4")]);
}

#[test]
fn renaming_is_simultaneous_and_follows_the_expansion_of_formulas() {
    let model = "ctmc formula first = a=0 & b=0;
        module one a : [0..1]; [] first -> fast : (a'=1); [] a=0 & b=1 -> 1 : (a'=1); endmodule
        module two = one [ a=b, b=a, fast=slow ] endmodule
        const double fast = 3 * slow; const double slow = 1;";
    assert_fractions(model, &[("P=? [ b=0 U a=1 ]", "3/4"), ("T=? [ F a=1 & b=1 ]", "5/4")]);
}

#[test]
fn a_label_in_a_guard_is_not_renamed_and_a_rate_behind_a_false_guard_needs_no_value() {
    let model = r#"ctmc const double life = 0; const double rate_of_loss = 1/life;
        module one a : bool; [] !"taken" -> 1 : (a'=true); [] a & life>0 -> rate_of_loss : (a'=false); endmodule
        module two = one [ a=b ] endmodule
        label "taken" = a | b;"#;
    assert_fractions(model, &[("P=? [ F a ]", "1/2")]);
    assert!(
        refusal(&model.replace("life>0", "true"), "S=? [ a ]").message().contains("divides by 0")
    );
    assert!(
        refusal(&model.replace(r#"!"taken""#, r#""deadlock""#), "true")
            .message()
            .contains("whole chain")
    );
}

#[test]
fn a_truth_value_can_be_swept() {
    let model = Model::from_prism(WALK)
        .unwrap()
        .with_properties(r#"const bool b; "p": P=? [ X x=2 | b ]"#)
        .unwrap();
    let table =
        knotq::sweep(&model, &Grid::new().vary("b", "true,false"), &Options::new()).unwrap();
    assert_eq!(
        [0, 1].map(|row| table.rows()[row].measure("p").unwrap().to_f64()),
        [1.0, 1.0 / 3.0]
    );
}

#[test]
fn a_loop_in_continuous_time_counts_as_a_move() {
    let model = "ctmc module m x : bool; [spin] !x -> 3 : true; [] !x -> 1 : (x'=true); endmodule
        rewards [spin] true : 1; endrewards";
    assert_fractions(model, &[("P=? [ X x ]", "1/4"), ("R=? [ F x ]", "3")]);
    let solution =
        answers(model, r#""soon": P=? [ F[1,2] x ]; "late": P=? [ G<=500 !x ]"#, &Options::new())
            .unwrap();
    assert_close!(value(&solution, "soon"), -(-2f64).exp_m1(), 1e-12);
    assert_close!(value(&solution, "late"), (-500f64).exp(), 1e-9);
}

#[test]
fn several_initial_states_give_a_range_without_a_search_of_all_values() {
    let model =
        "dtmc module m x : [0..1000000000]; y : [0..1000000000]; [] x>0 -> (x'=x-1); endmodule
        init x>=2 & x<=5 & y=7 endinit";
    let solution = answers(model, r#""steps": T=? [ F x=0 ]"#, &Options::new()).unwrap();
    assert_eq!([value(&solution, "steps.min"), value(&solution, "steps.max")], [2.0, 5.0]);
}

#[test]
fn a_fault_is_told_with_its_line_and_its_state() {
    for (command, words) in [
        ("[] true -> (x'=x+1);", "x=3"),
        ("[] true -> (x'=x/2);", "whole"),
        ("[] true -> 0.3 : true + 0.4 : true;", "0.7"),
        ("[] y=1 -> true;", "`y`"),
        ("[] true -> (x'=mod(1, x));", "x=0"),
    ] {
        let error =
            refusal(&format!("dtmc\nmodule m\nx : [0..3];\n{command}\nendmodule"), "S=? [ x=1 ]");
        assert!(error.line() == Some(4) && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn what_is_out_of_scope_is_refused_by_name_and_only_when_asked() {
    assert!(refusal(&WALK.replace("dtmc", "mdp"), "true").message().contains("mdp"));
    let properties = r#""ltl": P=? [ G F x=1 ]; "won": P=? [ F "won" ]"#;
    assert!(refusal(WALK, properties).to_string().contains("LTL"));
    assert!(answers(WALK, properties, &Options::new().measure("won")).is_ok());
    let endless = refusal(
        "ctmc module m queue : int init 0; [] true -> 1 : (queue'=queue+1); endmodule",
        "S=? [ queue=0 ]",
    );
    assert!(
        endless.kind() == ErrorKind::TooLarge && endless.message().contains("queue"),
        "{endless}"
    );
}

#[test]
fn deep_nesting_never_overflows_the_stack() {
    for (opening, closing) in
        [("(", ")"), ("!", ""), ("true ? true : ", ""), ("P>0 [ F ", " ]"), ("true => ", "")]
    {
        let property = format!("{}true{}", opening.repeat(20_000), closing.repeat(20_000));
        // A row of operators needs no nesting, and may be answered.
        match answers(WALK, &property, &Options::new()) {
            Ok(solution) => assert_eq!(solution.measures().next().unwrap().1.truth(), Some(true)),
            Err(error) => {
                assert!(error.message().contains("deep"), "{}", error.help().unwrap_or_default())
            }
        }
    }
}

/// The mean time to the third failure of twelve disks, from the equations of a birth and death chain.
fn hours_to_loss(repair: f64) -> f64 {
    let (mut passage, mut total) = (0.0, 0.0);
    for disks in [12.0, 11.0, 10.0] {
        passage = (1.0 + repair * passage) / (disks * 1e-6);
        total += passage;
    }
    total
}

fn array() -> Model {
    Model::example("raid6")
        .unwrap()
        .with_properties(r#""hours": R{"hours"}=? [ F "lost" ]"#)
        .unwrap()
}

#[test]
fn constants_are_the_parameters_of_every_study() {
    let table =
        knotq::sweep(&array(), &Grid::new().vary("repair", "0.5,0,0.01"), &Options::new()).unwrap();
    for (row, repair) in table.rows().iter().zip([0.5, 0.0, 0.01]) {
        assert_close!(row.measure("hours").unwrap().to_f64(), hours_to_loss(repair), 1e-13);
    }
    let changes = knotq::sensitivity(&array(), &Changes::new(), &Options::new()).unwrap();
    assert_close!(changes.elasticity("mttf", "hours").unwrap(), 3.0, 1e-3);
    let search =
        Search::new().over("repair", 0.001, 1).require(format!("hours >= {}", hours_to_loss(0.2)));
    let optimum = knotq::optimize(&array(), &search, &Options::new()).unwrap();
    assert_close!(optimum.best().unwrap().parameter("repair").unwrap(), 0.2, 1e-6);
    assert_close!(measure(&array(), "mean_time_to_absorption"), hours_to_loss(0.04), 1e-13);
}

#[test]
fn the_simulator_agrees_on_each_kind_of_property() {
    let properties = r#"P=? [ F "given_up" ]; P=? [ F<=12 "success" ]; P=? [ G[2,6] misses<2 ];
        R=? [ F "deadlock" ]; R=? [ C<=9 ]; P>=1 [ F "deadlock" ]"#;
    let model = Model::example("stop-and-wait").unwrap().with_properties(properties).unwrap();
    let model = model.with_all([("frames", "3"), ("loss", "0.3")]).unwrap();
    let verdict =
        knotq::validate(&model, Evidence::simulator(), &Options::new().replications(5000)).unwrap();
    assert!(verdict.is_consistent(), "{verdict}");
    assert_eq!(verdict.checks().iter().filter(|check| check.p_value.is_some()).count(), 5);
}

#[test]
fn check_counts_a_small_model_and_tells_of_an_open_constant() {
    let structure = knotq::check(&Model::from_prism(WALK).unwrap());
    assert!(structure.fault().is_none() && structure.can_deadlock());
    assert_eq!(structure.estimated_states(), 4.0);
    let open = knotq::check(
        &Model::from_prism(&WALK.replace("dtmc", "dtmc const int n;").replace("init 1", "init n"))
            .unwrap(),
    );
    assert!(open.fault().unwrap().to_string().contains("--set"));
    assert!(open.render(knotq::Format::Text).contains("not valid"));
}
