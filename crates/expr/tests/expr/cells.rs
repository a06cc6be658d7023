//! The shared grammar and its types, as a cell has them.

use std::collections::BTreeMap;

use knotq_expr::{Cell, ErrorKind, Fault, Type};

/// The value of a text in which `x` is 0 and `k` is 3.
fn value(text: &str) -> Result<String, ErrorKind> {
    let values = BTreeMap::from([("x".to_owned(), 0.into()), ("k".to_owned(), 3.into())]);
    Ok(Cell::parse(text).expect(text).value(&values)?.value.to_string())
}

#[test]
fn operators_group_as_in_prism() {
    for (text, fraction) in [
        ("-k^2", "9"),
        ("k^-2", "1/9"),
        ("1-k-1 + 12/k/2*5", "7"),
        ("(2^3)^2 - 2^(3^2)", "-448"),
        ("!k=2 & !x>0 ? 1 : 2", "1"),
        ("x>0 => x>0 => x>0 ? 1 : 2", "1"),
        ("(x>0 => x>0) => x>0 ? 1 : 2", "2"),
        ("x>0 <=> k<0 | k<1 ? 1 : 2", "1"),
        ("x<1 = k<4 ? 1 : 2", "1"),
        ("func(max, 1, k, 2) + func(floor, k/2)", "4"),
        ("k /* times */ * 2 // and no more", "6"),
    ] {
        assert_eq!(value(text).as_deref(), Ok(fraction), "{text}");
    }
}

#[test]
fn a_value_may_pass_through_infinity() {
    for (text, fraction) in [
        ("min(1/x, 4)", "4"),
        ("max(-1/x, 4)", "4"),
        ("2 - 1/(1 + pow(3/x, 2))", "2"),
        ("5 + pow(2/x, -1) + 1/pow(x/2, -1)", "5"),
        ("2 + pow(0.5, 1/x) + 1/pow(2, 1/x)", "2"),
        ("1/x > 9 & 1 - 2/x < -9 & (1/x) * -3 < 0 ? 3 : 0", "3"),
    ] {
        assert_eq!(value(text).as_deref(), Ok(fraction), "{text}");
    }
    for text in ["1/x", "min(x/x, 1)", "min(1/x - 1/x, 1)", "min(x * (1/x), 1)"] {
        assert_eq!(value(text), Err(Fault::DivisionByZero.into()), "{text}");
    }
}

#[test]
fn rounding_never_decides_a_floor_or_an_equality() {
    for text in [
        "floor(log(1000,2)/log(10,2))",
        "ceil(pow(2,0.5)*pow(2,0.5))",
        "pow(2,0.5)*pow(2,0.5)=2 ? 1 : 0",
    ] {
        assert_eq!(value(text), Err(Fault::TooClose.into()), "{text}");
    }
    assert_eq!(value("floor(10*pow(2,0.5)) + round(log(3,2)) + ceil(log(1000,10))").unwrap(), "19");
}

#[test]
fn a_wrong_type_is_told_with_the_value() {
    let not_a_truth = ErrorKind::WrongType { wanted: Type::Truth, found: Type::Real };
    assert_eq!(value("k > 1"), Err(ErrorKind::NotANumber));
    assert_eq!(value("k <=> x"), Err(not_a_truth));
    assert_eq!(value("mod(k, 2)"), Err(ErrorKind::RealModulo));
    assert_eq!(value("3000000000 * 3000000000 * 2"), Err(Fault::Overflow.into()));
}

#[test]
fn what_is_no_expression_is_no_cell() {
    for text in ["", "a b", "1 +", "(1", "2^3^2", "floor(1, 2)", "pow(2)", "1 /* 2", "1e1001", "é!"]
    {
        assert!(Cell::parse(text).is_none(), "{text}");
    }
}

#[test]
fn a_long_row_of_operators_needs_no_depth_and_deep_nesting_is_refused() {
    assert_eq!(value(&vec!["k"; 50_000].join("+")).unwrap(), "150000");
    for opening in ["(", "-", "!", "min(", "k<1=", "k>0 ? "] {
        assert!(Cell::parse(&(opening.repeat(50_000) + "k")).is_none(), "{opening}");
    }
}
