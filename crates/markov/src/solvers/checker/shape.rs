//! Checking that a vector has the shape of another.
//!
//! Steps keep order: if x ≤ y in every state, the same holds a step later. So a distribution that
//! is within a share τ of a stationary one stays so for ever. And if the surviving mass s is within
//! τ of θ·s·A⁻¹, it goes on to decay at a rate within τ of θ, and keeps its shape (Collatz and
//! Wielandt). Mass outside that band never grows, so it bounds the further error.

use crate::{Total, Wide};

/// How much of `values` lies outside a relative `tolerance` around `scale` times `shape`. `None` if
/// some entry is not finite.
pub(crate) fn stray_mass(
    values: &[Wide],
    shape: &[Wide],
    scale: Wide,
    tolerance: f64,
) -> Option<Wide> {
    let mut stray = Total::default();
    for (&value, &model) in values.iter().zip(shape) {
        let model = scale * model;
        let gap = (value - model).abs() - model * Wide::from(tolerance);
        if !gap.is_finite() {
            return None;
        }
        if gap > Wide::ZERO {
            stray.add(gap);
        }
    }
    Some(stray.value())
}

/// The share by which the largest ratio of `values` to `shape` exceeds the smallest. `None` unless
/// all are positive and finite.
pub(crate) fn ratio_range(values: &[Wide], shape: &[Wide]) -> Option<f64> {
    let (mut most, mut most_inverse) = (Wide::ZERO, Wide::ZERO);
    for (&value, &model) in values.iter().zip(shape) {
        if !value.is_positive_and_finite() || !model.is_positive_and_finite() {
            return None;
        }
        (most, most_inverse) = (most.max(value / model), most_inverse.max(model / value));
    }
    Some((most * most_inverse).saturating_f64() * (1.0 + 2.0 * f64::EPSILON) - 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spoiled_entry_is_stray_or_refused() {
        let shape = [1.0, 1e-200].map(Wide::from);
        let stray = |last: f64| stray_mass(&[2.0, last].map(Wide::from), &shape, 2.0.into(), 1e-9);
        assert_eq!(stray(2e-200), Some(Wide::ZERO));
        assert!(stray(3e-200).unwrap() > Wide::from(0.99e-200));
        assert_eq!(stray(f64::NAN), None);
        assert_eq!(stray(f64::INFINITY), None);
    }
}
