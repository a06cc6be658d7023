//! Properties as they are read, before any chain is asked.

use knotq_model::Result;
use knotq_prism::Term;

use crate::program;

const MODEL: &str = "dtmc const T = 5; module m x : [0..3] init 1; endmodule label \"up\" = x>0;";

fn term(property: &str) -> Result<Term> {
    Ok(program(MODEL, property)?.property(0)?.term)
}

#[test]
fn operators_group_and_round_as_the_manual_says() {
    for (property, value) in [
        ("7/2", "7/2"),
        ("min(4) + -2^2", "8"),
        ("true = !false & false", "0"),
        ("mod(-1, 3)", "2"),
        ("!x=2", "1"),
        ("false => false => false", "1"),
        ("false ? 1 : true ? 2 : 3", "2"),
        ("floor(0.1 * 30) + ceil(-0.5) + pow(2, 3)", "11"),
        ("T < 6 & T>=5", "1"),
    ] {
        assert_eq!(
            term(property).unwrap().real(&[1]).unwrap().value.to_string(),
            value,
            "{property}"
        );
    }
}

#[test]
fn properties_that_mean_the_same_are_the_same() {
    for pair in [
        ["1 - P=? [ F x=3 ]", "P=? [ G x!=3 ]"],
        ["1 - S=? [ \"up\" ]", "LRA=? [ x<=0 ]"],
        ["Pmax=? [ F<T (x=3) ]", "P=? [ true U[0,4] x=3 ]"],
        ["P=? [ !F x=3 ]", "P=? [ false R x!=3 ]"],
        ["P=? [ X x=2 {x>0}{min}{max} ]", "filter(range, P=? [ X x=2 ], \"up\")"],
    ] {
        let [one, other] = pair.map(|property| term(property).unwrap());
        assert_eq!(one, other, "{pair:?}");
    }
}

#[test]
fn what_is_out_of_scope_is_refused_by_name() {
    for (property, words) in [
        ("P=? [ G F x=1 ]", "LTL"),
        ("E [ F x=1 ]", "CTL"),
        ("multi(P>0 [ F x=1 ])", "multi-objective"),
        ("T=? [ C{discount=0.9} ]", "discount"),
        ("P=? [ F^{x<1} x=1 ]", "bounds on rewards"),
        ("P>2 [ F x=1 ]", "from 0 to 1"),
        ("P=? [ F[2,1] x=1 ]", "ends before"),
        ("R=? [ S ]", "no reward structure 1"),
        ("T=? [ F<=2 x=1 ]", "no bound on the time"),
    ] {
        assert!(term(property).unwrap_err().message.contains(words), "{property}");
    }
}

#[test]
fn a_property_that_cannot_be_read_fails_alone() {
    let file = "P=? [ F ( x=1 ]\n\"a\": x=1\n  & x>0\n) x=2\nx + * 1; x=3";
    let program = program(MODEL, file).unwrap();
    let read = program
        .source
        .property_names()
        .zip(0..)
        .map(|(name, at)| (name, program.property(at).is_ok()));
    let expected = [
        ("P=? [ F ( x=1 ]", false),
        ("a", true),
        (") x=2", false),
        ("x + * 1", false),
        ("x=3", true),
    ];
    assert_eq!(Vec::from_iter(read), expected);
}
