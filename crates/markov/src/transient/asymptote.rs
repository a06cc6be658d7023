//! What stands in for all later steps, once a distribution has settled.
//!
//! Either it has come to the long run, or what is still in the transient states has an exponential
//! [`Tail`], which drains into states that are never left.

use num_traits::Zero;

use super::NEGLIGIBLE;
use super::poisson::SPARE_STEPS;
use super::tail::{Drained, Tail};
use crate::graph::Region;
use crate::solvers::checker::stray_mass;
use crate::solvers::{Problem, Solved};
use crate::{Time, Total, Wide};

/// After the tail's start, the distribution is `settled` + gone·`arrivals` + left·`shape`.
pub(super) struct Asymptote {
    pub tail: Tail,
    settled: Vec<Wide>,
    /// Both are empty if nothing drains.
    arrivals: Vec<Wide>,
    shape: Vec<Wide>,
    /// The mass that is in classes of several states, and the share of the tail that goes there.
    /// Where it is within them is not known.
    unplaced: [Wide; 2],
}

impl Asymptote {
    /// The long run, which `now` is within `tolerance` of but for some stray mass.
    pub fn of_limit(
        start: usize,
        now: &[Wide],
        limit: &Solved<Wide>,
        tolerance: f64,
    ) -> Option<Self> {
        let (band, mut tail) = (tolerance + limit.relative_error, Tail::empty(start));
        tail.stray = stray_mass(now, &limit.values, Wide::ONE, band)?;
        tail.error = band + 2.0 * limit.relative_error;
        let (arrivals, shape, unplaced) = Default::default();
        Some(Self { tail, settled: limit.values.clone(), arrivals, shape, unplaced })
    }

    /// What is in the `transient` part of the `whole` region drains by a `tail`, after it has spent
    /// the mean times `onward` there.
    pub fn of_drain(
        tail: Tail,
        now: &[Wide],
        whole: &Region,
        Problem { region: transient, rates, .. }: &Problem,
        onward: &[Wide],
    ) -> Self {
        let (mut settled, mut shape) = (now.to_vec(), vec![Wide::ZERO; whole.len()]);
        let mut arrivals = vec![Total::default(); whole.len()];
        let all_time = Total::of(onward.iter().copied());
        for (from, &time) in onward.iter().enumerate() {
            let place = whole.places[transient.states[from] as usize] as usize;
            (settled[place], shape[place]) = (Wide::ZERO, time / all_time);
            for (to, kind) in transient.exits(from) {
                arrivals[whole.places[to] as usize].add(time * rates[kind] / tail.mass);
            }
        }
        let arrivals: Vec<Wide> = arrivals.into_iter().map(Total::value).collect();
        let moves_on = |&place: &usize| whole.moves(place).next().is_some();
        let unplaced = [&settled, &arrivals]
            .map(|mass| (0..whole.len()).filter(moves_on).map(|place| mass[place]).sum());
        Self { tail, settled, arrivals, shape, unplaced }
    }

    pub fn error_at(&self, mean: Wide) -> f64 {
        self.tail.error.max(self.tail.error_of_left(mean))
    }

    pub fn misplaced_at(&self, mean: Wide) -> Wide {
        // More steps than a Poisson number of this mean takes, but for a negligible chance.
        let late = mean * Wide::from(2.0) + Wide::from((self.tail.start + SPARE_STEPS) as f64);
        let unplaced = self.unplaced[1] * self.tail.after(late).gone;
        Wide::from(2.0) * self.tail.stray + self.unplaced[0] + unplaced
    }

    /// The distribution at a late time, and the probability that it misplaces by taking no account
    /// of the earlier steps.
    pub fn at(&self, mean: Wide, time: Time) -> Option<(Vec<Wide>, Wide)> {
        let is_empty = self.tail.mass.is_zero();
        let drained = if is_empty { Drained::default() } else { self.tail.at(mean, time)? };
        let mut chances = vec![Wide::ZERO; self.settled.len()];
        self.add_to(&mut chances, Wide::ONE, drained);
        let early = self.tail.chance_before(mean, time);
        let is_negligible = chances.iter().all(|&chance| early <= chance * Wide::from(NEGLIGIBLE));
        Some((chances, if is_negligible { Wide::ZERO } else { early + early }))
    }

    pub fn add_to(&self, sums: &mut [Wide], whole: Wide, Drained { gone, left }: Drained) {
        for (weight, part) in [(whole, &self.settled), (gone, &self.arrivals), (left, &self.shape)]
        {
            sums.iter_mut().zip(part).for_each(|(sum, &chance)| *sum += weight * chance);
        }
    }
}
