//! Whether rounding can explain why a row misses its sum.
//!
//! A gap that it cannot explain is a move that was left out, and rescaling would solve another chain.

use knotq_expr::{Decimal, Figures};
use knotq_markov::Wide;

/// What adding up the entries in doubles can leave, as a share of the row.
pub(super) const NOISE: f64 = 4.0 * f64::EPSILON;
/// An entry with so many figures was calculated in doubles. A long calculation, such as a matrix
/// exponential, leaves up to this share of the row.
const DOUBLE_FIGURES: i32 = 15;
const DOUBLE_NOISE: f64 = 1e-12;
/// The same for single precision.
const SINGLE_FIGURES: i32 = 6;
const SINGLE_NOISE: f64 = 1e-6;
/// Nobody rounds to fewer significant figures than this.
const FEWEST_FIGURES: i32 = 3;

/// Whether the figures of a row's `entries` can hide its `gap`, which is negative if the row falls
/// short. `size` is what its moves sum to.
pub(super) fn explains(entries: &[&Decimal], gap: Wide, size: Wide) -> bool {
    let figures: Vec<Option<Figures>> = entries.iter().map(|entry| entry.figures()).collect();
    if gap.abs() <= size * Wide::from(noise_of(entries, &figures)) {
        return true;
    }
    // Whoever gives a fraction or a parameter does not round.
    let Some(figures) = figures.into_iter().collect::<Option<Vec<_>>>() else { return false };
    let finest = figures.iter().map(|figures| figures.place).min().unwrap_or(0);
    if finest >= 0 {
        return false;
    }
    let longest = figures.iter().map(|figures| figures.count()).max().unwrap_or(0);
    let most = longest.max(FEWEST_FIGURES);
    let (mut room, mut is_even, mut has_spare) = (Wide::default(), true, false);
    for (entry, own) in entries.iter().zip(figures) {
        // Programs drop last zeros, so 0.5 beside 0.499 is 0.500. The row was rounded either to a
        // number of places or to a number of figures, of which 0.999 needs fewer than 1.000 does.
        let is_power_of_ten = own.digits == 1;
        let zeros = (own.place - finest).min(most - own.count() + i32::from(is_power_of_ten));
        is_even &= zeros == 0;
        // Beside a leak, 0.3 is far more likely meant than rounded from 0.3004.
        let is_meant = own.count() == 1 && zeros > 1 && gap < Wide::default();
        has_spare |= is_meant && longest >= FEWEST_FIGURES;
        if !is_meant {
            room +=
                entry.rounded().abs() * Wide::from(0.5 * 0.1f64.powi(zeros) / own.digits as f64);
        }
    }
    // To use up all the room, each entry must have been a tie or cut short, as in 0.333 and 0.666,
    // unless one that was taken as meant has been rounded after all.
    let doubt = size * Wide::from(NOISE);
    if is_even || has_spare { gap.abs() <= room + doubt } else { gap.abs() < room - doubt }
}

/// The share of a row that the arithmetic which made it may have lost.
fn noise_of(entries: &[&Decimal], figures: &[Option<Figures>]) -> f64 {
    let (mut noise, mut long_singles, mut are_singles) = (NOISE, 0, true);
    for (entry, figures) in entries.iter().zip(figures) {
        let count = figures.map_or(0, Figures::count);
        let double = entry.rounded().saturating_f64();
        let single = double as f32;
        if count >= DOUBLE_FIGURES && f64::from(single) == double {
            return SINGLE_NOISE;
        } else if count >= DOUBLE_FIGURES {
            noise = DOUBLE_NOISE;
        }
        long_singles += usize::from(count >= SINGLE_FIGURES);
        are_singles = are_singles && format!("{single:e}").parse() == Ok(double);
    }
    // One such entry proves nothing: 1.0000001 is a single too.
    if are_singles && long_singles > 1 { SINGLE_NOISE } else { noise }
}

#[cfg(test)]
mod tests {
    use knotq_markov::Rational;

    use super::*;

    fn is_explained(row: &str) -> bool {
        let entries: Vec<Decimal> = row.split(' ').map(|it| Decimal::parse(it).unwrap()).collect();
        let sum = entries.iter().fold(Rational::ZERO, |sum, entry| sum + entry.to::<Rational>());
        let (gap, size) = if entries[0].is_negative() {
            (sum, entries[0].rounded().abs())
        } else {
            (sum - Rational::ONE, Wide::from(1.0))
        };
        explains(&Vec::from_iter(&entries), Wide::from(&gap), size)
    }

    #[test]
    fn rounded_rows_are_explained() {
        for row in [
            "0.33 0.33 0.33",
            "0.333 0.666",
            "0.13 0.88",
            "0.51 0.2 0.289",
            "0.5 0.333 0.166",
            "0.999988 1.23457e-05",
            "1 1e-7",
            "3.330000000000000182e-01 3.330000000000000182e-01 3.330000000000000182e-01",
            "0.33333334 0.33333334 0.33333334",
            "-0.9000000357627869 0.3 0.6",
            "0.3333333333333 0.6666666666666667",
            "-12.3 12 0.345",
        ] {
            assert!(is_explained(row), "{row}");
        }
    }

    #[test]
    fn leaks_are_not() {
        for row in [
            "0.995",
            "0.9999999999",
            "0.9000 0.0940",
            "0.9 0.094",
            "0.9 0.09",
            "0.9 0.09 0.009",
            "0.5 0.49",
            "0.5 0.4999999999",
            "1 0.001",
            "99/200 0.5",
            "-1.000000005 1",
            "-1.0000001 1",
            "-0.501 0.3 0.2",
            "-101 50 50",
        ] {
            assert!(!is_explained(row), "{row}");
        }
    }
}
