//! A few numbers that tell how a time's shape differs from another's with the same two moments.
//!
//! They are the third moment, and the Laplace transform at several rates: the chance that no event of
//! a Poisson stream falls within the time. A queue feels a time through just such chances.

use knotq_model::{Law, Phases, Time, to_f64};
use statrs::function::gamma::ln_gamma;

/// The rates of the transform, for a time whose mean is 1.
const RATES: [f64; 4] = [0.25, 1.0, 4.0, 16.0];
/// The rate among those at which a busy queue's events come.
const USUAL_RATE: usize = 1;
/// Quadrature is on a grid of this step. Its integrands are smooth and fade at both ends, so the
/// error falls exponentially with the step.
const STEP: f64 = 0.05;
/// The reach of that grid in normal deviates, and in log-odds: both leave out under 1e-15.
const DEVIATES: f64 = 8.0;
const LOG_ODDS: f64 = 36.0;

/// That of a time, scaled to a mean of 1; or the difference of two.
#[derive(Clone, Copy, Debug)]
pub(super) struct Signature {
    pub third_moment: f64,
    transform: [f64; RATES.len()],
}

/// Whether its law is, by another name, the two-moment form.
pub(super) fn is_erlang(time: &Time) -> bool {
    match time.law {
        Law::Gamma => time.scv.numerator().is_one(),
        Law::Weibull => time.scv.is_one(),
        _ => false,
    }
}

impl Signature {
    /// That of a time as it really is.
    pub fn of(time: &Time) -> Self {
        let (mean, scv) = (to_f64(&time.mean), to_f64(&time.scv));
        let scaled = |number| to_f64(&(number / &time.mean));
        match &time.law {
            Law::TwoMoment => Self::of_phases(&time.phases(1), mean),
            Law::Phases(phases) => Self::of_phases(phases, mean),
            Law::Gamma | Law::Deterministic => Self::of_gamma(scv),
            Law::Lognormal => {
                let sigma = scv.ln_1p().sqrt();
                let point = |z: f64| ((sigma * (z - sigma / 2.0)).exp(), (-z * z / 2.0).exp());
                let third_moment = (1.0 + scv).powi(3);
                Self { third_moment, ..Self::of_points(grid(DEVIATES).map(point).collect()) }
            }
            Law::Weibull => {
                let power = weibull_power(scv);
                let moment = |order: f64| ln_gamma(1.0 + order * power);
                let quantile = |_, above: f64| (power * (-above.ln()).ln() - moment(1.0)).exp();
                let third_moment = (moment(3.0) - 3.0 * moment(1.0)).exp();
                Self { third_moment, ..Self::of_quantiles(quantile) }
            }
            Law::Uniform(ends) => {
                let [low, high] = ends.each_ref().map(scaled);
                Self::of_quantiles(|below, _| low + below * (high - low))
            }
            Law::Triangular(corners) => {
                let [low, mode, high] = corners.each_ref().map(scaled);
                Self::of_quantiles(|below, above| match below * (high - low) {
                    rise if rise < mode - low => low + (rise * (mode - low)).sqrt(),
                    _ => high - (above * (high - low) * (high - mode)).sqrt(),
                })
            }
            Law::Empirical(values) => {
                Self::of_points(values.iter().map(|value| (scaled(value), 1.0)).collect())
            }
        }
    }

    /// The Erlang times are those of this family whose `scv` is one over a whole number, and a fixed
    /// time is its limit.
    pub fn of_gamma(scv: f64) -> Self {
        let exponent = |rate: f64| if scv == 0.0 { rate } else { (rate * scv).ln_1p() / scv };
        Self {
            third_moment: (1.0 + scv) * (1.0 + 2.0 * scv),
            transform: RATES.map(|rate| (-exponent(rate)).exp()),
        }
    }

    /// Each of the `phases` must lead only to later ones.
    fn of_phases(phases: &Phases, mean: f64) -> Self {
        let count = phases.ends.len();
        // What a reward in each phase adds up to, if it loses its worth at a rate.
        let accrued = |rewards: &[f64], discount: f64| {
            let mut sums = vec![0.0; count];
            for phase in (0..count).rev() {
                let steps = phases.steps[phase].iter();
                let later: f64 = steps.map(|(to, rate)| mean * to_f64(rate) * sums[*to]).sum();
                let leaving = mean * to_f64(&phases.leaving(phase));
                sums[phase] = (rewards[phase] + later) / (leaving + discount);
            }
            sums
        };
        let from_start = |sums: Vec<f64>| -> f64 {
            sums.iter().zip(&phases.initial).map(|(sum, chance)| sum * to_f64(chance)).sum()
        };
        let ends: Vec<f64> = phases.ends.iter().map(|rate| mean * to_f64(rate)).collect();
        let sixths = (0..3).fold(vec![1.0; count], |rewards, _| accrued(&rewards, 0.0));
        Self {
            third_moment: 6.0 * from_start(sixths),
            transform: RATES.map(|rate| from_start(accrued(&ends, rate))),
        }
    }

    /// From the time that has a share below it and the rest above.
    fn of_quantiles(quantile: impl Fn(f64, f64) -> f64) -> Self {
        let point = |log_odds: f64| {
            let [below, above] = [-log_odds, log_odds].map(|power| 1.0 / (1.0 + power.exp()));
            (quantile(below, above), below * above)
        };
        Self::of_points(grid(LOG_ODDS).map(point).collect())
    }

    /// From times with their weights.
    fn of_points(points: Vec<(f64, f64)>) -> Self {
        let total: f64 = points.iter().map(|(_, weight)| weight).sum();
        let mean = |function: &dyn Fn(f64) -> f64| {
            points.iter().map(|&(time, weight)| function(time) * weight).sum::<f64>() / total
        };
        Self {
            third_moment: mean(&|time| time.powi(3)),
            transform: RATES.map(|rate| mean(&|time| (-rate * time).exp())),
        }
    }

    pub fn minus(self, other: Self) -> Self {
        Self {
            third_moment: self.third_moment - other.third_moment,
            transform: std::array::from_fn(|at| self.transform[at] - other.transform[at]),
        }
    }

    /// How many times as large as another this difference is, by whichever view makes it largest.
    pub fn size_in(self, unit: Self) -> f64 {
        let views = |gap: Self| [gap.third_moment, gap.transform[USUAL_RATE], gap.norm()];
        views(self)
            .into_iter()
            .zip(views(unit))
            .map(|(own, unit)| (own / unit).abs())
            .fold(0.0, f64::max)
    }

    /// With two moments equal, transforms part as the cube of a small rate, which this divides out.
    fn norm(self) -> f64 {
        let weighted = |(gap, rate): (f64, f64)| gap.abs() * (1.0 + 1.0 / rate).powi(3);
        self.transform.into_iter().zip(RATES).map(weighted).fold(0.0, f64::max)
    }
}

fn grid(reach: f64) -> impl Iterator<Item = f64> {
    let steps = (reach / STEP) as i32;
    (-steps..=steps).map(|step| f64::from(step) * STEP)
}

/// One over the shape of the Weibull time with this spread, by bisection.
fn weibull_power(scv: f64) -> f64 {
    let (mut low, mut high) = (1e-9f64, 1e3f64);
    for _ in 0..f64::MANTISSA_DIGITS {
        let power = (low * high).sqrt();
        let is_too_wide = ln_gamma(1.0 + 2.0 * power) - 2.0 * ln_gamma(1.0 + power) > scv.ln_1p();
        *(if is_too_wide { &mut high } else { &mut low }) = power;
    }
    low
}

#[cfg(test)]
mod tests {
    use knotq_model::parse_number;

    use super::*;

    fn signature(scv: &str, law: Law) -> Signature {
        Signature::of(&Time { mean: 3.into(), scv: parse_number(scv).unwrap(), law })
    }

    #[test]
    fn laws_that_are_the_same_have_one_signature() {
        for (scv, law) in [("1/4", Law::Gamma), ("1", Law::Gamma), ("1", Law::Weibull)] {
            let gap = signature(scv, law).minus(signature(scv, Law::TwoMoment));
            assert!(gap.third_moment.abs() + gap.norm() < 1e-11, "{gap:?}");
        }
    }

    #[test]
    fn quadrature_gives_the_closed_forms() {
        let uniform = signature("1/3", Law::Uniform([0.into(), 6.into()]));
        assert!((uniform.third_moment - 2.0).abs() < 1e-12);
        assert!((uniform.transform[USUAL_RATE] + (-2f64).exp_m1() / 2.0).abs() < 1e-12);
        let falling = signature("1/2", Law::Triangular([0.into(), 0.into(), 9.into()]));
        assert!((falling.third_moment - 2.7).abs() < 1e-7);
    }
}
