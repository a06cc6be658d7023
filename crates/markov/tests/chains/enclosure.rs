//! The arithmetic of enclosures, against that of fractions.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Sub};

use knotq_markov::{Enclosure, Rational, Wide};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

fn fraction(number: Wide) -> Rational {
    number.to_rational().unwrap()
}

fn size(number: Rational) -> Rational {
    number.clone().max(-number)
}

/// An enclosure with a truth that it holds. That is often at its very edge, where a bound is tight.
fn draw(random: &mut Xoshiro256PlusPlus) -> (Enclosure, Rational) {
    let scale = Wide::from([1.0, 1.0, 1.0, 1e-200, 1e200][random.random_range(0..5)]);
    let near_one = 1.0 + random.random_range(0.0..1.0) * [1.0, 1e-14][random.random_range(0..2)];
    let middle = Wide::from(if random.random() { near_one } else { -near_one }) * scale * scale;
    let error = [0.0, 1e-16, 1e-9, 0.3, 0.999][random.random_range(0..5)];
    let place = Rational::from([-3, 3, -3, 3, 0, 1][random.random_range(0..6)]) / Rational::from(3);
    match random.random_range(0..4) {
        0 => {
            let truth = fraction(middle) * place / Rational::from(7);
            (truth.clone().into(), truth)
        }
        1 => {
            let truth = fraction(middle) / (Rational::ONE + place * fraction(error.into()));
            (Enclosure::new(&middle, error), truth)
        }
        _ => {
            let radius = middle.abs() * Wide::from(2.0 * error);
            (Enclosure::around(middle, radius), fraction(middle) + place * fraction(radius))
        }
    }
}

#[track_caller]
fn assert_holds(found: &Enclosure, truth: &Rational) {
    let &Enclosure::Ball { middle, radius } = found else {
        return assert!(matches!(found, Enclosure::Exact(value) if value == truth), "{found:?}");
    };
    let gap = size(fraction(middle) - truth);
    assert!(gap <= fraction(radius), "{found:?}");
    let [low, high] = found.bounds().unwrap().map(fraction);
    assert!(low <= *truth && *truth <= high, "{found:?}");
    // A double cannot hold a share below its range.
    let share = found.relative_error().max(f64::MIN_POSITIVE);
    assert!(share.is_infinite() || gap <= fraction(share.into()) * size(truth.clone()));
}

#[test]
fn every_operation_encloses_its_true_result() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..1500 {
        let [(x, a), (y, b)] = [(); 2].map(|()| draw(&mut random));
        assert_holds(&x, &a);
        assert_holds(&x.clone().rounded(), &a);
        assert_holds(&(x.clone() + y.clone()), &(&a + &b));
        assert_holds(&(x.clone() - y.clone()), &(&a - &b));
        assert_holds(&(x.clone() * y.clone()), &(&a * &b));
        if y.compare(&Enclosure::ZERO).is_some_and(Ordering::is_ne) {
            assert_holds(&(x.clone() / y.clone()), &(&a / &b));
        }
        assert_holds(&x.clone().widened(0.25), &(&a * Rational::from(4) / Rational::from(3)));
        assert!(x.compare(&y).is_none_or(|order| order == a.cmp(&b)), "{x:?} {y:?}");
    }
}

#[test]
fn sums_and_extremes_enclose_their_true_results() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for count in (1..8).cycle().take(500) {
        let (numbers, truths): (Vec<_>, Vec<_>) = (0..count).map(|_| draw(&mut random)).unzip();
        let sum = truths.iter().fold(Rational::ZERO, |sum, truth| sum + truth);
        assert_holds(&numbers.iter().cloned().sum(), &sum);
        assert_holds(&Enclosure::extreme(&numbers, Ordering::Less), truths.iter().min().unwrap());
        let greatest = Enclosure::extreme(&numbers, Ordering::Greater);
        assert_holds(&greatest, truths.iter().max().unwrap());
    }
}

#[test]
fn errors_grow_no_faster_than_they_must() {
    let number = |value: f64| Enclosure::new(&Wide::from(value), 1e-12);
    let tenths = vec![number(0.1); 100_000];
    assert!(Enclosure::extreme(&tenths, Ordering::Less).relative_error() < 1.001e-12);
    assert!(tenths.into_iter().sum::<Enclosure>().relative_error() < 1.001e-12);
    assert!((number(3.0) / number(7.0)).relative_error() < 2.001e-12);
    let misplaced = Enclosure::around(0.0.into(), 1e-20.into()) * Rational::from(1_000_000_000);
    assert!((1e-11..1.001e-11).contains(&(misplaced + Enclosure::ONE).relative_error()));
    assert_eq!(Enclosure::from(Rational::from(3)).rounded().relative_error(), 0.0);
}

#[test]
fn a_faint_number_is_lost_beside_others_and_has_no_digits_alone() {
    let faint = Enclosure::up_to(1e-200.into());
    assert_eq!(faint.relative_error(), f64::INFINITY);
    assert_eq!(faint.compare(&Enclosure::ZERO), None);
    assert_eq!(faint.compare(&Enclosure::ONE), Some(Ordering::Less));
    assert!((Enclosure::ONE - faint.clone()).relative_error() < 1e-15);
    assert!(matches!(Enclosure::ONE / faint.clone(), Enclosure::Unknown));
    let all = [faint, Enclosure::new(&Wide::from(1e-250), 1e-15), Enclosure::ZERO];
    assert!(Enclosure::extreme(&all, Ordering::Less).is_zero());
}

#[test]
fn infinities_follow_the_rules_of_doubles_where_signs_are_sure() {
    let values = [f64::NEG_INFINITY, -2.0, 0.0, 0.5, f64::INFINITY];
    let enclosed = |value: f64| match value {
        _ if value.is_infinite() => Enclosure::Infinite { is_negative: value < 0.0 },
        _ => Enclosure::new(&Wide::from(value), 1e-15),
    };
    for (a, b) in values.into_iter().flat_map(|a| values.map(|b| (a, b))) {
        let of_enclosures = [Add::add, Sub::sub, Mul::mul, Div::div];
        for (ours, theirs) in
            of_enclosures.into_iter().zip([f64::add, f64::sub, f64::mul, f64::div])
        {
            let (found, truth): (Enclosure, f64) = (ours(enclosed(a), enclosed(b)), theirs(a, b));
            let is_undefined = matches!(found, Enclosure::Undefined);
            assert!(if truth.is_nan() { is_undefined } else { found.to_f64() == truth }, "{a} {b}");
        }
    }
    let either_sign = Enclosure::around(1.0.into(), 2.0.into());
    assert!(matches!(either_sign.clone() * Enclosure::INFINITY, Enclosure::Unknown));
    assert_eq!((either_sign + Enclosure::INFINITY).to_f64(), f64::INFINITY);
    assert!(matches!(Enclosure::new(&Wide::from(1.0), f64::NAN), Enclosure::Unknown));
}
