//! Names that hold signs.

use knotq_expr::{Comparison, ErrorKind, Fault, Formula, Inputs};
use knotq_markov::{Enclosure, Wide};

const NAMES: [(&str, f64); 18] = [
    ("a", 2.0),
    ("b", 3.0),
    ("c", 5.0),
    ("b-c", 100.0),
    ("x-ray.servers", 7.0),
    ("tail@1", 12.0),
    ("tail@1/3", 30.0),
    ("first.A", 0.25),
    ("first.A+B", 0.5),
    ("well->ill", 4.0),
    ("sum(*.places)", 9.0),
    ("p.BBB-", 0.75),
    ("p.A", 0.125),
    ("p.A=0", 0.375),
    ("pre - op (a<b).servers", 6.0),
    ("P=? [ F<=2 \"up\" ]", 0.625),
    ("a<b", 1.0),
    ("b<c", 0.0),
];

fn is_name(text: &str) -> bool {
    NAMES.iter().any(|&(name, _)| name == text)
}

fn enclosure(formula: &Formula) -> Result<Enclosure, Fault> {
    formula.term.evaluate(&Inputs::default(), &|slot| {
        let text = &formula.operands[slot];
        Ok(match NAMES.iter().find(|(name, _)| name == text) {
            Some(&(_, value)) => Enclosure::around(value.into(), Wide::default()),
            None => knotq_expr::Decimal::read(text).unwrap().exact().into(),
        })
    })
}

fn value(text: &str) -> Result<f64, ErrorKind> {
    Ok(enclosure(&Formula::read(text, &is_name).map_err(|error| error.kind)?)?.to_f64())
}

#[test]
fn a_text_with_one_reading_needs_no_spaces() {
    for (text, expected) in [
        ("2*a+b", 7.0),
        ("-a*-(b+1)/2", 4.0),
        ("a-x-ray.servers-1e-1*10", -6.0),
        ("4*first.A+B+a", 4.0),
        ("first.A+b", 3.25),
        ("well->ill/a", 2.0),
        ("2*sum(*.places)-1", 17.0),
        ("p.BBB--p.A=0", 0.375),
        ("8*P=? [ F<=2 \"up\" ]+1", 6.0),
        ("1 + 3 * pre - op (a<b).servers - 2", 17.0),
        ("max(a,b)^2+min(c,4,a*b)", 13.0),
        ("(-a)^3", -8.0),
    ] {
        assert_eq!(value(text), Ok(expected), "{text}");
    }
}

#[test]
fn a_name_that_is_set_apart_is_that_name() {
    for (text, expected) in [
        ("tail@1/3", 30.0),
        ("tail@1 / 3", 4.0),
        ("2 * -tail@1/3", -60.0),
        ("2*(tail@1/3)", 60.0),
        ("a + b-c", 102.0),
        ("a+b - c", 0.0),
        ("a / 1/4", 8.0),
        ("a/1/4", 0.5),
        ("a / -1/4 * +1.", -8.0),
    ] {
        assert_eq!(value(text), Ok(expected), "{text}");
    }
    assert_eq!(value(&vec!["tail@1/3"; 2000].join(" + ")), Ok(60_000.0));
}

#[test]
fn two_readings_are_both_named_with_the_spaces_that_choose_them() {
    for (text, readings) in [
        ("2*tail@1/3", [("2 * tail@1 / 3", 8.0), ("2 * tail@1/3", 60.0)]),
        ("(1+a)*b-c", [("( 1 + a ) * b - c", 4.0), ("( 1 + a ) * b-c", 300.0)]),
    ] {
        let [first, second] = readings.map(|(spaced, _)| spaced.to_owned());
        assert_eq!(value(text), Err(ErrorKind::Ambiguous(first, second)));
        for (spaced, expected) in readings {
            assert_eq!(value(spaced), Ok(expected));
        }
    }
}

#[test]
fn the_sign_of_a_comparison_is_the_one_that_leaves_two_formulas() {
    let read = |text| {
        let (left, comparison, right) =
            Formula::read_comparison(text, &is_name).map_err(|it| it.kind)?;
        Ok((enclosure(&left)?.to_f64(), comparison, enclosure(&right)?.to_f64()))
    };
    for (text, expected) in [
        ("a+b<=20", (5.0, Comparison::AtMost, 20.0)),
        ("a<-1", (2.0, Comparison::Less, -1.0)),
        ("tail@1/3==1/2", (30.0, Comparison::Equal, 0.5)),
        ("p.BBB->=well->ill", (0.75, Comparison::AtLeast, 4.0)),
        ("p.A=0", (0.125, Comparison::Equal, 0.0)),
        ("p.A=0 + a>p.A", (2.375, Comparison::Greater, 0.125)),
        ("a < b<c", (2.0, Comparison::Less, 0.0)),
        ("a<b < c", (1.0, Comparison::Less, 5.0)),
    ] {
        assert_eq!(read(text), Ok(expected), "{text}");
    }
    assert_eq!(read("a<b<c"), Err(ErrorKind::Ambiguous("a < b<c".into(), "a<b < c".into())));
    for text in ["a", "a!=b", "1<a<3", "a=>b", "<=1"] {
        assert!(read(text).is_err(), "{text}");
    }
}

#[test]
fn a_mistake_is_named() {
    let unknown = |name: &str| ErrorKind::UnknownName(name.to_owned());
    for (text, expected) in [
        ("2*aa+1", unknown("aa")),
        ("a+x-ray.server*2", unknown("x-ray.server")),
        ("1+sum(*.place)", unknown("sum(*.place)")),
        ("a // 2", unknown("/ 2")),
        ("(a+b", ErrorKind::Unfinished { wanted: "`)`".into() }),
        ("-a^2", ErrorKind::MinusBeforePower),
        ("a^b^c", ErrorKind::PowerOfPower),
        ("a/(b - b)", Fault::DivisionByZero.into()),
        ("(-a)^0.5", Fault::NoRealValue.into()),
        (&"(".repeat(5000), ErrorKind::TooDeep(100)),
        (&(vec!["b-c"; 60].join("*") + "*z"), unknown("z")),
    ] {
        assert_eq!(value(text), Err(expected), "{text}");
    }
}

#[test]
fn a_power_encloses_all_that_its_base_may_be() {
    let square = Formula::read("a^2", &is_name).unwrap();
    let operands = [Enclosure::around(1.0.into(), 2.0.into()), Enclosure::Exact(2.into())];
    let found = square.term.evaluate(&Inputs::default(), &|slot| Ok(operands[slot].clone()));
    let [low, high] = found.unwrap().bounds().unwrap().map(Wide::saturating_f64);
    assert!((-1e-13..=0.0).contains(&low) && (9.0..9.0 + 1e-13).contains(&high), "{low} {high}");
}
