//! The reading of decimals.

use knotq_expr::{BadNumber, Decimal, Figures};
use knotq_markov::Rational;

#[test]
fn a_plain_decimal_is_read_as_it_is_with_an_exponent() {
    for step in 0..20_000u64 {
        let figures = (step.pow(3) * 7919 % 10u64.pow(14)).to_string();
        let (whole, fraction) = figures.split_at(1 + step as usize % figures.len());
        let plain = Decimal::parse(&format!("{whole}.{fraction}")).unwrap();
        let general = Decimal::read(&format!("{whole}.{fraction}e0")).unwrap();
        assert_eq!((plain.rounded(), plain.exact()), (general.rounded(), general.exact()));
    }
}

#[test]
fn every_form_is_exact() {
    let beyond_doubles = format!("-1/1{}", "0".repeat(400));
    for (text, fraction) in [
        ("0.1", "1/10"),
        ("+.5", "1/2"),
        ("5.", "5"),
        ("−2.5E+1", "-25"),
        (" 0.7 / -2e1 ", "-7/200"),
        ("0e-999", "0"),
        ("18446744073709551616.5", "36893488147419103233/2"),
        ("-1e-400", &beyond_doubles),
    ] {
        let expected: Rational = fraction.parse().unwrap();
        assert_eq!(Decimal::parse(text).unwrap().exact(), expected, "{text}");
    }
}

#[test]
fn the_figures_that_were_typed_are_kept() {
    let figures = |text| Decimal::parse(text).unwrap().figures();
    assert_eq!(figures("0.250"), Some(Figures { digits: 250, place: -3 }));
    assert_eq!(figures("3.330000000000000182e-01"), Some(Figures { digits: 333, place: -3 }));
    assert_eq!(figures("1/4"), None);
}

#[test]
fn what_is_no_number_is_refused_with_its_reason() {
    for text in ["", ".", "1.2.3", "1,5", "1e", "e5", "nan", "inf", "1/2/3", "--1", "-+1", "1_0"] {
        assert_eq!(Decimal::read(text).err(), Some(BadNumber::Malformed), "{text}");
        assert!(Decimal::parse(text).is_none(), "{text}");
    }
    assert_eq!(Decimal::read("1/0.0").err(), Some(BadNumber::ZeroDenominator));
    assert_eq!(Decimal::read("1e1001").err(), Some(BadNumber::HugeExponent));
    assert_eq!(Decimal::read(&"1".repeat(1001)).err(), Some(BadNumber::TooLong));
}
