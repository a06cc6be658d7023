//! From a number's residue modulo a large power back to the fraction that it is.

use dashu_base::{BitTest, DivRem, UnsignedAbs};
use dashu_int::{IBig, UBig};

/// A fraction is believed when it has this many bits fewer than the modulus. A residue is seldom so
/// short by chance, and a false fraction only costs time, as each is put back into the equations.
const SPARE_BITS: usize = 48;

/// The denominator d for which `residue`·d is small modulo `modulus`: the step of Euclid's
/// algorithm before an unusually large quotient (Monagan's maximal quotient rule).
pub(super) fn denominator(residue: &UBig, modulus: &UBig) -> Option<UBig> {
    let (mut larger, mut smaller) = (modulus.clone(), residue.clone());
    // The cofactors alternate in sign, so their magnitudes add.
    let (mut earlier, mut cofactor) = (UBig::ZERO, UBig::ONE);
    loop {
        if larger.bit_len() > smaller.bit_len() + SPARE_BITS {
            return Some(cofactor);
        } else if smaller.is_zero() {
            return None;
        }
        if let Some([a, b, c, d]) = leading_steps(&larger, &smaller) {
            let mix = |x: i64, y: i64| {
                (IBig::from(x) * &larger + IBig::from(y) * &smaller).unsigned_abs()
            };
            let grow = |x: i64, y: i64| &earlier * x.unsigned_abs() + &cofactor * y.unsigned_abs();
            ((larger, smaller), (earlier, cofactor)) =
                ((mix(a, b), mix(c, d)), (grow(a, b), grow(c, d)));
        } else {
            let (quotient, remainder) = (&larger).div_rem(&smaller);
            (larger, smaller) = (smaller, remainder);
            (earlier, cofactor) = (cofactor.clone(), earlier + quotient * cofactor);
        }
    }
}

/// As many of Euclid's steps as the leading words settle, as one matrix (Lehmer).
fn leading_steps(larger: &UBig, smaller: &UBig) -> Option<[i64; 4]> {
    // With 62 bits, the sums below cannot overflow.
    let shift = larger.bit_len().checked_sub(62)?;
    let (mut x, mut y) =
        (i64::try_from(larger >> shift).ok()?, i64::try_from(smaller >> shift).ok()?);
    let [mut a, mut b, mut c, mut d] = [1, 0, 0, 1];
    while y + c > 0 && y + d > 0 && (x + a) / (y + c) == (x + b) / (y + d) {
        let quotient = (x + a) / (y + c);
        [a, b, c, d] = [c, d, a - quotient * c, b - quotient * d];
        (x, y) = (y, x - quotient * y);
    }
    (b != 0).then_some([a, b, c, d])
}

/// Whether a residue is short enough to be believed a whole number that is not negative.
pub(super) fn is_small(residue: &UBig, modulus: &UBig) -> bool {
    residue.bit_len() + SPARE_BITS <= modulus.bit_len()
}

/// The number with these digits in a base, the lowest first, given the base's repeated squares.
pub(super) fn from_digits(digits: &[u64], squares: &[UBig]) -> UBig {
    match digits {
        [] => UBig::ZERO,
        &[digit] => digit.into(),
        _ => {
            let level = (digits.len() - 1).ilog2() as usize;
            let (low, high) = digits.split_at(1 << level);
            from_digits(low, squares) + from_digits(high, squares) * &squares[level]
        }
    }
}
