//! Estimates from independent observations, and tests of them against exact values.

mod estimate;
mod significance;
pub(crate) mod unseen;

use statrs::distribution::StudentsT;

pub use self::estimate::{Estimate, certain, mean, ratio};
pub use self::significance::{
    chance_above_zero, test_count, test_distance, test_mean, test_metric, test_normal,
    test_proportion, test_renewals, test_student, test_variance, test_variation,
};

/// From so many observations on, Student's t is normal to four digits, and the beta function behind it
/// loses its own.
const NORMAL_FROM: usize = 100_000;

/// Student's t for so many observations.
fn student(count: usize) -> StudentsT {
    StudentsT::new(0.0, 1.0, count.clamp(2, NORMAL_FROM) as f64 - 1.0)
        .expect("the freedom is positive")
}
