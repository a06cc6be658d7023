//! Drawing a model's times, each from its own distribution and never from a fit.

mod tail;

use knotq_model::{Law, Phases, Time, to_f64};
use rand_distr::{Gamma, LogNormal, Triangular, Weibull};
use statrs::function::gamma::ln_gamma;

use crate::random::{Choice, Stream, mean_time};
use crate::{Result, refusal};

/// Beyond these, a squared coefficient of variation leaves a sampler's parameters too few digits.
const SCV_RANGE: std::ops::RangeInclusive<f64> = 1e-10..=1e10;
/// The most phases that a time may expect to pass. Each is drawn, with no chance to interrupt the run.
const MOST_STEPS: f64 = 1e5;

#[derive(Clone, Debug)]
pub(crate) struct Sampler {
    pub mean: f64,
    pub scv: f64,
    recipe: Recipe,
}

#[derive(Clone, Debug)]
enum Recipe {
    Exponential,
    /// A sum of phases, with the chance that it has one fewer.
    Erlangs {
        fewer: f64,
        sums: [Gamma<f64>; 2],
        phases: f64,
    },
    /// Half the mean in one phase, and the other half in a long one that is seldom entered.
    Coxian,
    /// The first phase, and for each its mean and the next, unless the time ends.
    Phases(Choice<usize>, Vec<(f64, Choice<Option<usize>>)>),
    Lognormal(LogNormal<f64>),
    Gamma(Gamma<f64>),
    /// With its scale and its shape.
    Weibull(Weibull<f64>, [f64; 2]),
    Uniform([f64; 2]),
    Triangular(Triangular<f64>, [f64; 3]),
    Deterministic,
    Empirical(Vec<f64>),
}

impl Sampler {
    pub fn new(time: &Time) -> Result<Self> {
        let (mean, scv) = (mean_time(&time.rate())?, to_f64(&time.scv));
        let recipe = match &time.law {
            _ if time.is_exponential() => Some(Recipe::Exponential),
            Law::Deterministic => Some(Recipe::Deterministic),
            Law::Empirical(values) => Some(Recipe::Empirical(values.iter().map(to_f64).collect())),
            Law::Uniform(ends) => Some(Recipe::Uniform(ends.each_ref().map(to_f64))),
            Law::Triangular(corners) => {
                let corners @ [low, mode, high] = corners.each_ref().map(to_f64);
                Triangular::new(low, high, mode).ok().map(|law| Recipe::Triangular(law, corners))
            }
            Law::Phases(phases) => Some(walk(phases)?),
            _ if !SCV_RANGE.contains(&scv) => None,
            Law::TwoMoment if scv > 1.0 => Some(Recipe::Coxian),
            Law::TwoMoment => erlangs(mean, scv),
            Law::Lognormal => LogNormal::from_mean_cv(mean, scv.sqrt()).ok().map(Recipe::Lognormal),
            Law::Gamma => Gamma::new(scv.recip(), mean * scv).ok().map(Recipe::Gamma),
            Law::Weibull => weibull(mean, scv),
        };
        let fault = "the simulator takes a cv from 1e-5 to 1e5";
        let recipe =
            recipe.ok_or_else(|| refusal(fault, "for less, make the time deterministic"))?;
        Ok(Self { mean, scv, recipe })
    }

    /// About how long its long values are: the mean of the one that a random moment falls into,
    /// on a scale that gives an exponential time its mean.
    pub fn episode(&self) -> f64 {
        self.mean * self.scv.midpoint(1.0).max(1.0)
    }

    /// The stretches that it may have: for each, about its chance and its length.
    pub fn stretches(&self) -> Vec<[f64; 2]> {
        let mut stretches = vec![[1.0, self.mean]];
        match &self.recipe {
            Recipe::Phases(start, phases) => {
                // The likeliest way to each phase.
                let mut chances = Vec::from_iter(start.chances().map(|(_, chance)| chance));
                for (from, (_, next)) in phases.iter().enumerate().cycle().take(phases.len().pow(2))
                {
                    for (to, chance) in next.chances().filter_map(|(to, it)| Some((to?, it))) {
                        chances[to] = chances[to].max(chances[from] * chance);
                    }
                }
                stretches.extend(chances.iter().zip(phases).map(|(&it, &(mean, _))| [it, mean]));
            }
            Recipe::Empirical(values) => {
                let longest = values.iter().copied().fold(0.0, f64::max);
                stretches.push([(values.len() as f64).recip(), longest]);
            }
            _ if self.scv > 1.0 => stretches.push([0.5 / self.scv, self.mean * self.scv]),
            _ => {}
        }
        stretches
    }

    #[inline]
    pub fn draw(&self, stream: &mut Stream) -> f64 {
        match self.recipe {
            Recipe::Exponential => stream.exponential(self.mean),
            _ => self.draw_any(stream),
        }
    }

    fn draw_any(&self, stream: &mut Stream) -> f64 {
        match &self.recipe {
            Recipe::Exponential => stream.exponential(self.mean),
            Recipe::Erlangs { fewer, sums, .. } => {
                let is_short = stream.uniform() < *fewer;
                stream.sample(sums[usize::from(!is_short)])
            }
            Recipe::Coxian => {
                let (first, goes_on) =
                    (stream.exponential(self.mean / 2.0), stream.uniform() < 0.5 / self.scv);
                first + if goes_on { stream.exponential(self.mean * self.scv) } else { 0.0 }
            }
            Recipe::Phases(start, phases) => {
                let (mut time, mut at) = (0.0, Some(start.draw(stream)));
                while let Some((mean, next)) = at.map(|at| &phases[at]) {
                    time += stream.exponential(*mean);
                    at = next.draw(stream);
                }
                time
            }
            Recipe::Lognormal(law) => stream.sample(law),
            Recipe::Gamma(law) => stream.sample(law),
            Recipe::Weibull(law, _) => stream.sample(law),
            Recipe::Uniform([low, high]) => low + (high - low) * stream.uniform(),
            Recipe::Triangular(law, _) => stream.sample(law),
            Recipe::Deterministic => self.mean,
            Recipe::Empirical(values) => values[(stream.uniform() * values.len() as f64) as usize],
        }
    }
}

/// The two-moment form below an `scv` of 1.
fn erlangs(mean: f64, scv: f64) -> Option<Recipe> {
    let phases = scv.recip().ceil().max(2.0);
    let root = (phases * (1.0 + scv) - phases * phases * scv).max(0.0).sqrt();
    let fewer = (phases * scv - root) / (1.0 + scv);
    let sum = |count: f64| Gamma::new(count, mean / (phases - fewer)).ok();
    Some(Recipe::Erlangs { fewer, sums: [sum(phases - 1.0)?, sum(phases)?], phases })
}

fn walk(phases: &Phases) -> Result<Recipe> {
    let steps = mean_steps(phases);
    if steps > MOST_STEPS || steps.is_nan() {
        let fault = format!(
            "a phase-type time changes its phase over {MOST_STEPS:e} times, which is too often to simulate"
        );
        return Err(refusal(fault, "merge the phases that it goes back and forth between"));
    }
    let mut walk = Vec::new();
    for (phase, steps) in phases.steps.iter().enumerate() {
        let leaving = phases.leaving(phase);
        let rates = steps.iter().map(|(to, rate)| (Some(*to), rate));
        let rates = rates.chain([(None, &phases.ends[phase])]);
        walk.push((mean_time(&leaving)?, Choice::new(rates.map(|(to, it)| (to, it / &leaving)))));
    }
    Ok(Recipe::Phases(Choice::new(phases.initial.iter().cloned().enumerate()), walk))
}

/// The mean number of phases that a time passes. They are eliminated in turn, without a subtraction.
fn mean_steps(phases: &Phases) -> f64 {
    // A row has the chance of each next phase and then of the end. The last row is the start.
    let count = phases.ends.len();
    let mut rows = vec![vec![0.0; count + 1]; count + 1];
    for (from, steps) in phases.steps.iter().enumerate() {
        let leaving = phases.leaving(from);
        for (to, rate) in steps {
            rows[from][*to] = to_f64(&(rate / &leaving));
        }
        rows[from][count] = to_f64(&(&phases.ends[from] / &leaving));
        rows[count][from] = to_f64(&phases.initial[from]);
    }
    let mut steps = vec![1.0; count];
    steps.push(0.0);
    for gone in 0..count {
        let onward = rows[gone].split_off(gone + 1);
        let leaving: f64 = onward.iter().sum();
        for from in gone + 1..=count {
            if rows[from][gone] > 0.0 {
                let visits = rows[from][gone] / leaving;
                steps[from] += visits * steps[gone];
                for (chance, more) in rows[from][gone + 1..].iter_mut().zip(&onward) {
                    *chance += visits * more;
                }
            }
        }
    }
    steps[count]
}

/// With x one over the shape, 1 + scv is Γ(1 + 2x)/Γ(1 + x)², which rises with x.
fn weibull(mean: f64, scv: f64) -> Option<Recipe> {
    /// This x is beyond the largest `scv`, and so many halvings leave the smallest all its digits.
    const WIDEST: f64 = 64.0;
    const HALVINGS: usize = 80;
    let (mut low, mut high) = (0.0, WIDEST);
    for _ in 0..HALVINGS {
        let middle = f64::midpoint(low, high);
        let is_wider = ln_gamma(1.0 + 2.0 * middle) - 2.0 * ln_gamma(1.0 + middle) > scv.ln_1p();
        if is_wider { high = middle } else { low = middle }
    }
    let (scale, shape) = (mean / ln_gamma(1.0 + high).exp(), high.recip());
    Weibull::new(scale, shape).ok().map(|law| Recipe::Weibull(law, [scale, shape]))
}

#[cfg(test)]
mod tests {
    use knotq_model::{Description, Model};

    use super::*;
    use crate::random::{Purpose, Seed};

    fn time_of(form: &str) -> Time {
        let text = format!(
            r#"{{"model": "network", "nodes": [{{"name": "A", "service_time": {form}}}], "routing": {{}}}}"#
        );
        let model = Model::parse(&text).unwrap();
        let Description::Network(network) = model.description() else { panic!("{text}") };
        network.nodes[0].traffic[0].service.clone()
    }

    #[test]
    fn phases_that_go_round_too_often_are_refused() {
        // Each round of two phases is the last with a chance of 1/4.
        let time = time_of(r#"{"initial": [1, 0], "generator": [[-1, 1], [3, -4]]}"#);
        let Law::Phases(phases) = &time.law else { panic!("{time:?}") };
        assert_eq!(mean_steps(phases), 8.0);

        let looping = r#"{"initial": [1, 0], "generator": [[-1e9, 1e9], [999999999, -1e9]]}"#;
        assert!(Sampler::new(&time_of(looping)).is_err());
        let stiff = r#"{"initial": [1, 0], "generator": [[-1e9, 1e9], [0, -1]]}"#;
        assert!(Sampler::new(&time_of(stiff)).is_ok());
    }

    #[test]
    fn every_form_has_its_mean_and_its_spread() {
        let forms = [
            (r#"{"mean": 2, "phases": 3}"#, 2.0, 1.0 / 3.0),
            (r#"{"mean": 2, "cv": 0.6}"#, 2.0, 0.36),
            (r#"{"mean": 2, "scv": 3}"#, 2.0, 3.0),
            (r#"{"initial": [0.5, 0.5], "generator": [[-1, 0], [0, -0.25]]}"#, 2.5, 1.72),
            (r#"{"distribution": "lognormal", "mean": 2, "sd": 1}"#, 2.0, 0.25),
            (r#"{"distribution": "gamma", "mean": 2, "cv": 1.5}"#, 2.0, 2.25),
            (r#"{"distribution": "weibull", "mean": 2, "cv": 0.4}"#, 2.0, 0.16),
            (r#"{"distribution": "uniform", "low": 1, "high": 3}"#, 2.0, 1.0 / 12.0),
            (r#"{"distribution": "triangular", "low": 0, "mode": 0, "high": 6}"#, 2.0, 0.5),
            (r#"{"distribution": "empirical", "values": [1, 3]}"#, 2.0, 0.25),
        ];
        for (form, mean, scv) in forms {
            let sampler = Sampler::new(&time_of(form)).unwrap();
            assert!((sampler.scv / scv - 1.0).abs() < 1e-12, "{form}");
            let mut stream = Seed::new(1, 0).stream(0, Purpose::Services);
            let draws: Vec<f64> = (0..400_000).map(|_| sampler.draw(&mut stream) / mean).collect();
            let moment = |power: i32| draws.iter().map(|draw| draw.powi(power)).sum::<f64>() / 4e5;
            assert!((moment(1) - 1.0).abs() < 0.01, "{form}");
            assert!(((moment(2) - moment(1).powi(2)) / scv - 1.0).abs() < 0.04, "{form}");

            // Beyond an age that one draw in fifty reaches, what is left is what those have left.
            let mut sorted = draws.clone();
            sorted.sort_by(f64::total_cmp);
            let age = sorted[392_000].min(sorted[399_999] * 0.999);
            let left = |times: Vec<f64>| {
                times.iter().map(|time| time - age).sum::<f64>() / times.len() as f64
            };
            let beyond = (0..8000).filter_map(|_| sampler.draw_beyond(age * mean, &mut stream));
            let redrawn = left(beyond.map(|time| time / mean).collect());
            sorted.retain(|&time| time > age);
            assert!((redrawn / left(sorted) - 1.0).abs() < 0.07, "{form}");
        }
    }
}
