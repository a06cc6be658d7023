//! Which moves a model has, against those worked out by hand.

use knotq_markov::Settings;
use knotq_prism::{Explorer, Program, Source, Term};

use crate::{first_moves, moves_from, refusal};

#[test]
fn the_operators_of_a_system_group_as_in_prism() {
    let system = |actions: [&str; 3], system: &str| {
        let mut model = String::from("ctmc ");
        for (name, action) in ["p", "q", "r"].into_iter().zip(actions) {
            model += &format!(
                "module {name}_ {name} : [0..1]; [{action}] {name}=0 -> ({name}'=1); endmodule "
            );
        }
        first_moves(&format!("{model} system {system} endsystem"))
    };
    assert_eq!(system(["go"; 3], "p_ ||| q_ || r_"), ["p=0 q=1 r=1 @ 1", "p=1 q=0 r=0 @ 1"]);
    assert_eq!(system(["go"; 3], "p_ || q_ ||| r_"), ["p=0 q=0 r=1 @ 1", "p=1 q=1 r=0 @ 1"]);
    assert_eq!(system(["go", "stay", "go"], "p_ |[stay]| q_ |[go]| r_"), ["p=1 q=0 r=1 @ 1"]);
}

#[test]
fn a_system_shares_only_actions_that_its_parts_have() {
    let system = |system: &str| {
        format!(
            "ctmc module A x : [0..1]; [b] x=0 -> (x'=1); endmodule module B = A[x=y] endmodule
            module C = A[x=z, b=a] endmodule system {system} endsystem"
        )
    };
    for shared in [
        "(A |[a,b]| B) || C",
        "(A{b<-c} |[c]| B{b<-c}) || C",
        "\"pair\" / {b} || C endsystem system \"pair\" A || B",
    ] {
        assert_eq!(first_moves(&system(shared)), ["x=0 y=0 z=1 @ 1", "x=1 y=1 z=0 @ 1"]);
    }
    for (faulty, words) in [
        ("(A |[bb]| B) || C", "unknown action"),
        ("A/{bb} || B || C", "unknown action"),
        ("A{b<-c, b<-a} || B || C", "already"),
        ("A || B || C endsystem system A ||| B ||| C", "already"),
        ("A || B || A", "twice"),
        ("A || C", "B is missing"),
        ("A || B || D", "unknown module"),
        ("\"s\" endsystem system \"s\" \"s\"", "refer to each other"),
    ] {
        assert!(refusal(&system(faulty)).message.contains(words), "{faulty}");
    }
}

#[test]
fn a_move_of_no_weight_cannot_leave_a_range() {
    let model =
        "ctmc module stock x : [0..2]; [make] true -> (x'=x+1); [] x>0 -> x : (x'=x-1); endmodule
        module maker [make] true -> 2-x : true; endmodule";
    assert_eq!(moves_from(model, "x=1").unwrap(), ["x=0 @ 1", "x=2 @ 1"]);
    assert_eq!(moves_from(model, "x=2").unwrap(), ["x=1 @ 2"]);
    assert!(refusal(&model.replace("2-x", "3-x")).message.contains("outside"));
}

#[test]
fn guards_and_rates_may_pass_through_infinity() {
    let with = |guard: &str, rate: &str| {
        format!("ctmc module m x : [0..1]; [] x=0 & {guard} -> {rate} : (x'=1); endmodule")
    };
    assert_eq!(first_moves(&with("1/x > 9", "min(1/x, 4)")), ["x=1 @ 4"]);
    assert!(refusal(&with("true", "1/x")).message.contains("divides by 0"));
}

#[test]
fn renaming_takes_functions_and_no_formula() {
    let copy = |renaming: &str| {
        format!(
            "ctmc formula f = 1; formula g = 4;
            module a x : [0..1]; [] x=0 -> min(f,4) * floor(1.5) : (x'=1); endmodule
            module b = a[x=y, {renaming}] endmodule"
        )
    };
    assert_eq!(first_moves(&copy("min=max")), ["x=0 y=1 @ 4", "x=1 y=0 @ 1"]);
    assert_eq!(first_moves(&copy("floor=ceil")), ["x=0 y=1 @ 2", "x=1 y=0 @ 1"]);
    for renaming in ["f=g", "min=pow"] {
        assert!(refusal(&copy(renaming)).message.contains("cannot be renamed"));
    }
}

#[test]
fn a_command_with_many_shares_is_rescaled_in_each_state_by_its_own_total() {
    let share = |to: u8| format!("({to} + x) / (6 + 3*x + x/1e6) : (x'={to}+2)");
    let shares = [1, 2, 3].map(share).join(" + ");
    let model = format!("dtmc module m x : [0..5]; [] x<2 -> {shares}; endmodule init x<2 endinit");
    assert_eq!(moves_from(&model, "x=0").unwrap(), ["x=3 @ 1/6", "x=4 @ 1/3", "x=5 @ 1/2"]);
    assert_eq!(moves_from(&model, "x=1").unwrap(), ["x=3 @ 2/9", "x=4 @ 1/3", "x=5 @ 4/9"]);
}

#[test]
fn a_chain_is_reused_under_other_constants_and_tells_whether_those_are_rescaled() {
    let model =
        "dtmc const double p; module m x : [0..2]; [] x=0 -> p : (x'=1) + 0.7 : (x'=2); endmodule";
    let with = |p: &str| {
        let mut source = Source::parse(model.into(), None).unwrap();
        source.set("p", p).unwrap();
        Program::new(&source).unwrap()
    };
    let mut explorer = Explorer::new(&with("0.300001"), Term::FALSE);
    explorer.explore(&Settings::default()).unwrap();
    assert!(explorer.catalogue().is_rescaled());
    explorer = explorer.reused_for(&with("0.3"), &Term::FALSE).unwrap();
    assert!(!explorer.catalogue().is_rescaled());
    assert!(explorer.reused_for(&with("0.4"), &Term::FALSE).is_none());
}

#[test]
fn what_doubles_leave_of_a_probability_is_none() {
    let with = |first: &str| {
        format!(
            "dtmc const double a = {first}; const double b = 0.7; module m x : [0..3];
            [] x=0 -> a : (x'=1) + b : (x'=2) + 1-a-b : (x'=3); endmodule"
        )
    };
    let moves = first_moves(&with("0.30000000000000004"));
    assert_eq!(moves, ["x=1 @ 7500000000000001/25000000000000000", "x=2 @ 7/10"]);
    assert!(refusal(&with("0.300000001")).message.contains("below 0"));
}
