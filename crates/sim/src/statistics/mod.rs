//! Estimates from independent observations, and tests of them against exact values.

mod estimate;
mod significance;

use statrs::distribution::StudentsT;

pub use self::estimate::{Estimate, certain, mean, ratio};
pub use self::significance::{
    chance_above_zero, test_count, test_distance, test_mean, test_metric, test_normal,
    test_proportion, test_renewals, test_student, test_variance, test_variation,
};

/// Student's t for so many observations. With very many it is the normal distribution to four
/// digits, and the beta function behind it loses its own.
fn student(count: usize) -> StudentsT {
    StudentsT::new(0.0, 1.0, count.clamp(2, 100_000) as f64 - 1.0).expect("the freedom is positive")
}
