//! Roots, powers and logarithms of fractions.

use knotq_expr::{Decimal, Fault, Operator, Real, Rounding};
use knotq_markov::Rational;

fn number(text: &str) -> Rational {
    Decimal::read(text).unwrap().exact()
}

fn to_f64(number: &Rational) -> f64 {
    number.to_f64().value()
}

fn applied(left: &str, operator: Operator, right: &str) -> Result<Real, Fault> {
    let [left, right] = [left, right].map(|text| Real::from(number(text)));
    left.apply(operator, &right)
}

#[test]
fn roots_and_logarithms_that_are_fractions_are_exact() {
    assert_eq!(applied("1000", Operator::Log, "10"), Ok(3u8.into()));
    assert_eq!(applied("0.25", Operator::Power, "-1.5"), Ok(8u8.into()));
    let root = applied("2", Operator::Power, "0.5").unwrap();
    assert!(
        root.is_rounded && to_f64(&(&root.value * &root.value - Rational::from(2u8))).abs() < 1e-70
    );
}

#[test]
fn what_only_nearly_is_a_fraction_stays_rounded() {
    let above = |whole: u8| format!("{whole}.{}1", "0".repeat(79));
    assert_eq!(applied("8/27", Operator::Power, "2/3"), Ok(number("4/9").into()));
    assert!(applied(&above(8), Operator::Power, "1/3").unwrap().is_rounded);
    let logarithm = applied(&above(8), Operator::Log, "2").unwrap();
    assert_eq!(logarithm.rounded(Rounding::Up), Err(Fault::TooClose));
    // √(4 + ε) − 2 is ε/4, but for a share of about ε.
    let root = applied(&above(4), Operator::Power, "0.5").unwrap();
    let gap = root.apply(Operator::Minus, &2u8.into()).unwrap();
    assert!((to_f64(&gap.value) / 0.25e-80 - 1.0).abs() < 1e-15);
}

#[test]
fn a_power_near_one_keeps_its_distance_from_one() {
    assert_eq!(applied("1.21", Operator::Power, "0.5"), Ok(number("1.1").into()));
    // 1 − (1 − p)ⁿ is np, but for a share of about np/2.
    let base = format!("0.{}", "9".repeat(80));
    let power = applied(&base, Operator::Power, "1000").unwrap();
    let gap = to_f64(&(Rational::ONE - power.value));
    assert!(power.is_rounded && (gap / 1e-77 - 1.0).abs() < 1e-15, "{gap}");
}

#[test]
fn what_rounding_leaves_of_a_difference_is_a_fault() {
    let root = applied("2", Operator::Power, "0.5").unwrap();
    let square = root.apply(Operator::Times, &root).unwrap();
    assert_eq!(square.apply(Operator::Minus, &2u8.into()), Err(Fault::Cancellation));
    assert!(root.apply(Operator::Minus, &root).unwrap().value.is_zero());
    let near_one = applied("0.3", Operator::Power, "1e-200").unwrap();
    let gap = Real::from(1u8).apply(Operator::Minus, &near_one).unwrap();
    assert!((to_f64(&gap.value) / (-1e-200 * 0.3f64.ln()) - 1.0).abs() < 1e-15);
}

#[test]
fn a_remainder_is_never_negative() {
    for (left, right, remainder) in
        [("7", "3", "1"), ("-7", "3", "2"), ("-7", "-3", "2"), ("6", "3", "0")]
    {
        assert_eq!(applied(left, Operator::Modulo, right), Ok(number(remainder).into()));
    }
}

#[test]
fn what_has_no_value_is_a_fault() {
    assert_eq!(applied("-1", Operator::Power, "0.5"), Err(Fault::NoRealValue));
    assert_eq!(applied("2", Operator::Log, "1"), Err(Fault::NoRealValue));
    assert_eq!(applied("10", Operator::Power, "1e30"), Err(Fault::Overflow));
}
