//! Deadlocks that are too rare for plain runs, by splitting.
//!
//! A [`Guide`] tells how near a state is to one type of deadlock, and a [`ladder`] cuts that nearness
//! into rungs. A run that climbs a rung is doubled, and the copy ends when it has fallen back: a
//! [`tree`]. Each type has a [`series`] of such runs, which gives its rate, and the [`measures`] follow
//! from the rates. Any guide gives the right mean. A poor one gives a large spread, which a few heavy
//! trees betray, and then there is no interval.

mod ladder;
mod measures;
mod probe;
mod series;
mod slide;
mod tally;
mod tree;

use knotq_model::{Measure, Network, Query, Set};

use self::ladder::Ladder;
use self::measures::{RareMeasure, Reading};
use self::series::Series;
pub use self::slide::{Milestones, Slide};
use self::tree::{Plan, Span};
use crate::network::{SPLITTABLE, Topology};
use crate::{Design, Doubt, Error, Findings, Found, Occupancy, Simulator, Stopping};
use crate::{Warning, Window, Withheld};

/// The default for the events of all the runs that one measure needs: a minute or two of work.
const BUDGET: u64 = 1_000_000_000;
/// The default precision, and that of the first round where rounds are asked for.
const PRECISION: f64 = 0.1;
const FIRST_ROUND_PRECISION: f64 = 0.4;
/// The window starts after one part in so many of its end. Like that end it is a power of two, so it doubles exactly.
const WARMUP_PARTS: f64 = 8.0;
/// Each type of deadlock takes a guide and runs of its own.
const MOST_TYPES: usize = 64;

/// Tells how near a network is to one type of deadlock.
pub trait Guide: Sync {
    /// About the logarithm of the chance that it comes soon. It is at most 0.
    fn nearness(&self, occupancy: Occupancy<'_>) -> f64;
}

/// Makes a guide to the deadlock of some nodes, for which "soon" is about so much time. It is also
/// given the services in a unit of time, for each class at each node.
pub type Guides<'a, E> = dyn Fn(&[usize], f64, &[Vec<f64>]) -> Result<Box<dyn Guide>, E> + 'a;

/// The study of a network's rare deadlocks.
pub struct Splitting<'a> {
    simulator: &'a Simulator<'a>,
    network: &'a Network,
    topology: Topology<'a>,
    design: &'a Design,
    /// Every type of deadlock, by its nodes.
    types: &'a [Vec<usize>],
    /// The events of plain runs, and the time that they went without a deadlock if none had one.
    probed_events: u64,
    calm: Option<f64>,
    /// The time over which a steady rate of deadlock is measured.
    window: Window,
}

impl<'a> Splitting<'a> {
    /// There is none but for a network with few enough `types` of deadlock.
    pub fn new(
        simulator: &'a Simulator<'a>,
        design: &'a Design,
        types: &'a [Vec<usize>],
    ) -> Option<Self> {
        let network = simulator.description().as_network()?;
        let topology = Topology::new(network).ok().filter(|it| it.has_only(SPLITTABLE))?;
        let end = simulator.pace().shortest_horizon();
        let (window, calm) = (Window { start: end / WARMUP_PARTS, end }, None);
        let splitting =
            Self { simulator, network, topology, design, types, probed_events: 0, calm, window };
        (1..=MOST_TYPES).contains(&types.len()).then_some(splitting)
    }

    /// Estimates or withholds those of the measures that are rare, and tells which those are. It also
    /// tells how the likeliest deadlock forms.
    ///
    /// # Errors
    /// If a run is cancelled or fails, and those of `guides`.
    pub fn conduct<E: From<Error>>(
        mut self,
        measures: &[Measure],
        guides: &Guides<'_, E>,
        findings: &mut Findings,
    ) -> Result<(Vec<String>, Option<Slide>), E> {
        let groups = self.rare_by_span(measures)?;
        let flows = if groups.is_empty() { Vec::new() } else { self.flows()? };
        findings.events += self.probed_events;
        let (topology, &Simulator { seed, hooks, .. }) = (&self.topology, self.simulator);
        let (mut handled, mut story) = (Vec::new(), None);
        for (span, asked) in groups {
            let wanted: Vec<RareMeasure> =
                asked.iter().flat_map(|one| self.measures_of(one)).collect();
            let mut all = Vec::new();
            for (number, knot) in self.types.iter().enumerate() {
                // Only a rate depends on the other types.
                if wanted.iter().any(|measure| measure.involves(number, span)) {
                    let (guide, ladder) = (guides(knot, self.soon(span), &flows)?, Ladder::flat());
                    let plan = Plan { topology, knot, guide, ladder, span, starts: 1, seed, hooks };
                    all.push(Series::new(plan, number, self.simulator.pace()));
                }
            }
            let readings = self.advance(&mut all, &wanted)?;
            findings.events += all.iter().map(|series| series.events).sum::<u64>();
            if let Some(readings) = readings {
                findings.split_runs += all.iter().map(Series::runs).sum::<u64>();
                self.report(&all, &wanted, readings, findings);
                handled.extend(asked.iter().map(|measure| measure.name.clone()));
                story = story.or_else(|| self.likeliest_slide(&all));
            }
        }
        Ok((handled, story))
    }

    /// There is none unless the runs support an estimate of that type.
    fn likeliest_slide(&self, all: &[Series<'_>]) -> Option<Slide> {
        let series =
            all.iter().max_by(|a, b| a.main_part().value.total_cmp(&b.main_part().value))?;
        series
            .main_part()
            .is_supported
            .then(|| series.courses.slide(series.plan.knot, self.network))
    }

    /// The time within which a guide is to look: long enough for a slide into deadlock.
    fn soon(&self, span: Span) -> f64 {
        /// Enough to fill long queues, and for several of the slowest services. The guide steps through as many.
        const EVENTS: f64 = 3000.0;
        const EPISODES: f64 = 10.0;
        let pace = self.simulator.pace();
        let usual = (EVENTS / pace.event_rate).max(EPISODES * pace.episode);
        match span {
            Span::Until(time) => usual.min(time / 2.0),
            Span::Steady(_) => usual,
        }
    }

    fn budget(&self) -> u64 {
        self.design.max_events.unwrap_or(BUDGET)
    }

    fn measures_of(&self, Measure { name, query, .. }: &Measure) -> Vec<RareMeasure> {
        if *query != Query::EachDeadlockType {
            return vec![RareMeasure::new(name, query, self.types, false)];
        }
        let of_type = |knot: &Vec<usize>| {
            let name = Measure::first_deadlock_name(&self.network.type_name(knot));
            RareMeasure::new(&name, &Query::Reach(Set::Knot(knot.clone())), self.types, true)
        };
        self.types.iter().map(of_type).collect()
    }

    fn precision(&self) -> f64 {
        match self.design.stopping {
            Some(Stopping::Round(round)) => FIRST_ROUND_PRECISION / f64::from(round).exp2().sqrt(),
            _ => self.design.precision().unwrap_or(PRECISION),
        }
    }

    /// Gives runs to whichever series leaves a measure most in doubt, until none is or the budget is
    /// spent, and reads the measures. It gives up if deadlock turns out too common to have a steady rate.
    fn advance(
        &self,
        all: &mut [Series],
        wanted: &[RareMeasure],
    ) -> crate::Result<Option<Vec<Reading>>> {
        let need = |reading: &Reading| reading.need(self.precision());
        while measures::is_steady(all, self.precision()) {
            let readings: Vec<Reading> = wanted.iter().map(|measure| measure.read(all)).collect();
            let left = self.budget().saturating_sub(all.iter().map(|series| series.events).sum());
            match readings.iter().max_by(|a, b| need(a).total_cmp(&need(b))) {
                Some(it) if need(it) > 1.0 && all[it.doubtful].advance(need(it), left)? => {}
                _ => return Ok(Some(readings)),
            }
        }
        Ok(None)
    }

    fn report(
        &self,
        all: &[Series],
        wanted: &[RareMeasure],
        readings: Vec<Reading>,
        findings: &mut Findings,
    ) {
        let (precision, mut rough) = (self.precision(), Vec::new());
        for (measure, reading) in wanted.iter().zip(readings) {
            if let Some(estimate) = reading.estimate {
                findings.estimates.push(Found::named(&measure.name, estimate));
                rough.extend((reading.need(precision) > 1.0).then(|| measure.name.clone()));
                continue;
            }
            let doubt = if reading.is_too_early {
                Doubt::TooEarly
            } else if all.iter().any(Series::is_blind) {
                Doubt::SlowAndRare
            } else if all.iter().all(|series| series.runs() == 0) {
                Doubt::Unsplit
            } else {
                Doubt::Unsupported
            };
            let (name, bounds) = (measure.name.clone(), measure.bounds(all, self.calm));
            findings.withheld.push(Withheld { name, doubt, bounds });
        }
        if !rough.is_empty() && !matches!(self.design.stopping, Some(Stopping::Round(_))) {
            findings.warnings.push(Warning::BudgetSpent(self.budget(), rough, precision));
        }
    }
}
