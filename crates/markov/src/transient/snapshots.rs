//! The distribution of the state at given times.

use std::sync::Arc;

use num_traits::{One, Zero};

use super::ladder::Ladder;
use super::stepper::Stepper;
use super::{NEGLIGIBLE, chance_of_so_few, fraction, mixing_error, shape_tolerance};
use crate::checker::stray_mass;
use crate::graph::states_where;
use crate::region::Region;
use crate::{Chain, Distribution, Method, Rational, Result, Scalar, Settings, Time, Weight, Wide};

/// Up to this size, squaring is cheap enough to be preferred to a limit that leaves stray mass.
const SMALL: usize = 300;

impl<R: Weight> Chain<R> {
    /// The distribution of the state at each of some times, from `start`, in one pass.
    ///
    /// ```
    /// use knotq_markov::{Chain, Settings, Time};
    ///
    /// let decay = Chain::from_moves(Time::Continuous, 2, [(0, 1, 1.0)])?;
    /// let later = decay.distributions_at(0, [100.0], &Settings::default())?;
    /// assert!((later[0].probability([0])?.to_f64() / (-100f64).exp() - 1.0).abs() < 1e-12);
    /// # Ok::<(), knotq_markov::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the input is invalid, or a large chain is too stiff or periodic to reach a time.
    pub fn distributions_at(
        &self,
        start: usize,
        times: impl IntoIterator<Item = impl Weight>,
        settings: &Settings,
    ) -> Result<Vec<Distribution>> {
        let chain = self.map_rates(|rate| rate.scalar().to_wide());
        let reached =
            self.graph.reachable_from(self.check_state(start)?, &vec![false; self.state_count()]);
        let region =
            Arc::new(Region::new(&self.graph, states_where(reached.len(), |state| reached[state])));
        let stepper = Stepper::new(&region, &chain.numbers()?, settings)?;
        let means: Vec<Rational> = times
            .into_iter()
            .map(|time| Ok(stepper.steps_by(&fraction(&time)?)))
            .collect::<Result<_>>()?;
        let bytes = region.bytes() + 32.0 * (means.len() * self.state_count()) as f64;
        settings.require_memory(bytes, || {
            format!("{} distributions over {} states", means.len(), self.state_count())
        })?;
        let place = region.place(start).unwrap_or_default();
        let mut pass = Pass {
            mixtures: means.iter().map(|mean| Mixture::new(mean, &stepper)).collect(),
            stepper: &stepper,
            limit: None,
            taken: 0,
        };
        pass.run(&chain, start, place, settings)?;

        let mut ladder = None;
        let mut distributions = Vec::new();
        for (mixture, mean) in pass.mixtures.into_iter().zip(&means) {
            let found = match mixture.finished(&stepper, pass.taken, pass.limit.as_ref()) {
                Some(found) => found,
                None => by_squaring(&mut ladder, &stepper, place, mean, settings)?,
            };
            let chance = |place: usize| found.probabilities[place];
            let probabilities = (0..self.state_count())
                .map(|state| region.place(state).map_or(Wide::ZERO, chance))
                .collect();
            distributions.push(Distribution { probabilities, ..found });
        }
        Ok(distributions)
    }
}

/// A distribution over the places of the region.
fn stepped(probabilities: Vec<Wide>, relative_error: f64, absolute_error: Wide) -> Distribution {
    Distribution { probabilities, relative_error, absolute_error, method: Method::Direct }
}

fn by_squaring(
    ladder: &mut Option<Ladder>,
    stepper: &Stepper,
    start: usize,
    mean: &Rational,
    settings: &Settings,
) -> Result<Distribution> {
    let ladder = match ladder {
        Some(ladder) => ladder,
        empty => empty.insert(Ladder::new(stepper, |_| 0)?),
    };
    let chances = ladder.at(stepper, start, mean, settings)?;
    let error = chances.iter().map(|&chance| ladder.relative_error(chance)).fold(0.0, f64::max);
    Ok(stepped(chances, error, ladder.absolute_error()))
}

/// The long run, once the steps have come to it.
struct Limit {
    chances: Vec<Wide>,
    error: f64,
    /// The mass that is still elsewhere.
    stray: Wide,
}

impl Limit {
    /// The long run, if `chances` have come to it.
    fn of(
        chances: &[Wide],
        long_run: &Distribution,
        region: &Region,
        tolerance: f64,
    ) -> Option<Self> {
        let limit: Vec<Wide> =
            region.states.iter().map(|&state| long_run.probabilities[state as usize]).collect();
        let band = tolerance + long_run.relative_error;
        let stray = stray_mass(chances, &limit, Wide::one(), band)?;
        let is_slight = region.len() > SMALL && stray <= smallest(&limit) * Wide::from(tolerance);
        let error = band + 2.0 * long_run.relative_error;
        (stray.is_zero() || is_slight).then_some(Self { chances: limit, error, stray })
    }
}

struct Pass<'a> {
    stepper: &'a Stepper,
    mixtures: Vec<Mixture>,
    limit: Option<Limit>,
    taken: usize,
}

impl Pass<'_> {
    /// Steps until every time is done, the long run is reached, or the budget is spent.
    fn run(
        &mut self,
        chain: &Chain<Wide>,
        start: usize,
        place: usize,
        settings: &Settings,
    ) -> Result<()> {
        let region = &self.stepper.region;
        let (mut chances, mut previous) = (region.unit(place), vec![Wide::ZERO; region.len()]);
        let (mut long_run, mut next_trial) = (None, 1000);
        loop {
            self.mixtures.iter_mut().for_each(|mixture| mixture.add(self.taken, &chances));
            let waits = |mixture: &Mixture| mixture.progress == Progress::Gathering;
            let has_time_left = self.taken < self.stepper.budget()
                && self.mixtures.iter().any(|mixture| mixture.progress == Progress::OutOfReach);
            if !has_time_left && !self.mixtures.iter().any(waits) {
                return Ok(());
            }
            let tolerance = shape_tolerance(self.taken);
            if self.taken >= next_trial {
                next_trial += next_trial / 8;
                let moving = stray_mass(&chances, &previous, Wide::one(), tolerance);
                if moving.is_some_and(|mass| mass <= Wide::from(tolerance)) {
                    match long_run.get_or_insert_with(|| chain.long_run(start, settings)) {
                        Ok(long_run) => {
                            self.limit = Limit::of(&chances, long_run, region, tolerance)
                        }
                        Err(error) if error.is_interruption() => return Err(error.clone()),
                        // The steps can do without it.
                        Err(_) => {}
                    }
                    if self.limit.is_some() {
                        return Ok(());
                    }
                }
            }
            std::mem::swap(&mut chances, &mut previous);
            self.stepper.step(&previous, &mut chances);
            self.taken += 1;
            settings.report("stepping", self.taken as u64, None)?;
        }
    }
}

/// The smallest value that is not zero.
fn smallest(values: &[Wide]) -> Wide {
    values
        .iter()
        .filter(|value| !value.is_zero())
        .fold(Wide::one(), |least, &value| if value < least { value } else { least })
}

#[derive(PartialEq)]
enum Progress {
    Gathering,
    Done,
    /// More steps away than can be taken.
    OutOfReach,
}

/// One time's sum of the steps' distributions, with Poisson weights that are normalised at the end.
struct Mixture {
    mean: Wide,
    time: Time,
    progress: Progress,
    /// The weight of the next step, and those so far.
    weight: Wide,
    total: Wide,
    sum: Vec<Wide>,
    /// The last step that is in the sum.
    last: usize,
}

impl Mixture {
    fn new(mean: &Rational, stepper: &Stepper) -> Self {
        let (mean, time) = (Wide::from(mean), stepper.time);
        let progress = if mean.saturating_f64() > 1.5 * stepper.budget() as f64 + 400.0 {
            Progress::OutOfReach
        } else {
            Progress::Gathering
        };
        Self {
            mean,
            time,
            progress,
            weight: Wide::one(),
            total: Wide::ZERO,
            sum: vec![Wide::ZERO; stepper.region.len()],
            last: 0,
        }
    }

    fn add(&mut self, count: usize, chances: &[Wide]) {
        let is_past = Wide::from(count as f64) >= self.mean;
        if self.progress != Progress::Gathering || (self.time == Time::Discrete && !is_past) {
            return;
        }
        self.sum.iter_mut().zip(chances).for_each(|(sum, &chance)| *sum += self.weight * chance);
        self.advance(count);
        // Every state gets its digits, even one that the steps come to long after the mean.
        let is_spent = || {
            let bound = self.weight / Wide::from(NEGLIGIBLE);
            self.sum.iter().all(|&sum| sum >= bound)
        };
        if self.time == Time::Discrete || (is_past && is_spent()) {
            self.progress = Progress::Done;
        }
    }

    fn advance(&mut self, count: usize) {
        self.last = count;
        self.total += self.weight;
        self.weight *= self.mean / Wide::from((count + 1) as f64);
    }

    /// The distribution, where the steps after those `taken` are all at the `limit`.
    fn finished(
        mut self,
        stepper: &Stepper,
        taken: usize,
        limit: Option<&Limit>,
    ) -> Option<Distribution> {
        if self.progress == Progress::Done {
            let error = stepper.error_after(self.last);
            return Some(self.normalised(error, Wide::ZERO));
        }
        let limit = limit?;
        let error = stepper.error_after(taken) + limit.error;
        if self.time == Time::Discrete {
            return Some(stepped(limit.chances.clone(), error, limit.stray));
        }
        if self.progress == Progress::OutOfReach {
            // The time may be that of fewer steps, which have not been kept.
            let early = chance_of_so_few(taken, self.mean);
            let is_negligible =
                limit.stray.is_zero() && early <= smallest(&limit.chances) * Wide::from(NEGLIGIBLE);
            let misplaced = if is_negligible { Wide::ZERO } else { limit.stray + early + early };
            return Some(stepped(limit.chances.clone(), error, misplaced));
        }
        let (mut count, mut rest) = (taken + 1, Wide::ZERO);
        while Wide::from(count as f64) < self.mean || self.weight > rest * Wide::from(NEGLIGIBLE) {
            rest += self.weight;
            self.advance(count);
            count += 1;
        }
        self.sum.iter_mut().zip(&limit.chances).for_each(|(sum, &chance)| *sum += rest * chance);
        Some(self.normalised(error, limit.stray))
    }

    fn normalised(self, error: f64, misplaced: Wide) -> Distribution {
        let terms = if self.time == Time::Discrete { 0 } else { self.last };
        let chances = self.sum.iter().map(|&sum| sum / self.total).collect();
        stepped(chances, error + mixing_error(terms), misplaced)
    }
}
