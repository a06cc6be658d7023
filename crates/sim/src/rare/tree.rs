//! One split run, by the RESTART method of Manuel and José Villén-Altamirano.
//!
//! Its *trunk* is a plain run. Whatever climbs a rung is doubled, and the copy ends when it falls below
//! that rung again. So on rung k there are 2ᵏ times as many as there would be, and each counts 2⁻ᵏ. A
//! *tree* is all that grows from the trunk while it is away from the usual states.

use super::Guide;
use super::ladder::{Census, DEPTHS, Ladder, depth_of};
use super::slide::Course;
use super::tally::{Hits, Tally};
use crate::network::{Branch, Splits, Topology};
use crate::random::{Purpose, Seed, Stream};
use crate::run::Replication;
use crate::{Goal, Hooks, Occupancy, Result, Window};

/// A branch keeps its weight until it has fallen by more rungs than this, which spares the copies that
/// a short dip would end and make again.
const SLACK: u16 = 2;
/// A start that is nearer to deadlock than the usual states is tried so many times in a run.
const OPENINGS: u32 = 64;
/// Making a branch takes about as long as so many events.
const EVENTS_PER_BRANCH: u64 = 10;

/// What a run looks at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Span {
    /// The deadlocks up to a time.
    Until(f64),
    /// Those whose trees begin before a window, and those whose trees begin within it.
    Steady(Window),
}

impl Span {
    /// The time before its steady rate is measured.
    pub fn warmup(self) -> f64 {
        if let Self::Steady(window) = self { window.start } else { 0.0 }
    }

    /// How much of the time up to a moment it looks at.
    pub fn within(self, time: f64) -> f64 {
        match self {
            Self::Until(end) => time.min(end),
            Self::Steady(_) => time,
        }
    }
}

/// All that a run needs besides its number.
pub(super) struct Plan<'a> {
    pub topology: &'a Topology<'a>,
    pub knot: &'a [usize],
    pub guide: Box<dyn Guide>,
    pub ladder: Ladder,
    pub span: Span,
    /// The times that it starts the network.
    pub starts: u64,
    pub seed: u64,
    pub hooks: Hooks<'a>,
}

impl Plan<'_> {
    /// One run, which is cut short after so many events.
    pub fn run(&self, number: u64, most_events: u64) -> Result<Tally> {
        let source = Seed::new(self.seed, number).stream(0, Purpose::Splitting);
        let tally =
            Tally { census: Census::blank(), starts: self.starts as f64, ..Tally::default() };
        let (plan, tree) = (self, Tree::NONE);
        let mut growth =
            Growth { plan, most_events, source, tally, ground: 0, scale: 1.0, tree, calls: 0 };
        for start in 0..self.starts {
            let replication = Replication {
                index: number,
                seed: Seed::new(self.seed, number ^ start << 24),
                goal: Goal::FirstDeadlock(u64::MAX),
                metrics: &[],
                hooks: Hooks { on_service: None, ..self.hooks },
            };
            growth.start(&Branch::new(self.topology, &replication, Splits))?;
        }
        Ok(Tally { census: growth.tally.census.trimmed(), ..growth.tally })
    }
}

/// A branch, and how it stands on the ladder.
struct Climber<'a> {
    branch: Branch<'a>,
    /// The rung that its weight is for.
    rung: u16,
    course: Course,
}

/// The tree that is growing.
#[derive(Clone, Copy)]
struct Tree {
    /// The weight of its hits, and the least depth that it has come to.
    weight: f64,
    depth: usize,
    is_early: bool,
}

impl Tree {
    const NONE: Self = Self { weight: 0.0, depth: DEPTHS, is_early: true };
}

struct Growth<'a> {
    plan: &'a Plan<'a>,
    most_events: u64,
    source: Stream,
    tally: Tally,
    /// The lowest rung that the trunk has been on, where a branch counts for the `scale`.
    ground: u16,
    scale: f64,
    tree: Tree,
    calls: u64,
}

impl Growth<'_> {
    fn start(&mut self, first: &Branch<'_>) -> Result<()> {
        self.tally.events += EVENTS_PER_BRANCH;
        let rung = self.plan.ladder.rung(depth_of(self.plan.guide.nearness(Occupancy(first))));
        self.tally.first_rung = rung;
        let mut trunk = None;
        // The last of them goes on, and the others end when they have come down to the usual states.
        let openings = if rung > 0 { OPENINGS } else { 1 };
        for _ in 0..openings {
            let (branch, course) = (first.fork(&mut self.source), Course::new(self.plan.knot));
            let mut climber = Climber { branch, rung, course };
            (self.ground, self.scale) = (rung, f64::from(openings).recip());
            let is_alive = self.lead(&mut climber, true)?;
            self.tally.lifetime += self.plan.span.within(climber.branch.now);
            trunk = is_alive.then_some(climber);
        }
        let Some(mut trunk) = trunk else { return Ok(()) };
        let settled = trunk.branch.now;
        self.scale = 1.0;
        self.lead(&mut trunk, false)?;
        self.tally.lifetime += self.plan.span.within(trunk.branch.now) - settled;
        if let Span::Steady(window) = self.plan.span {
            self.tally.exposure += window.overlap(settled, trunk.branch.now);
        }
        Ok(())
    }

    /// Takes the trunk to its end or, if this `is_opening`, to the lowest rung. Tells whether it lives.
    fn lead(&mut self, trunk: &mut Climber<'_>, is_opening: bool) -> Result<bool> {
        while !is_opening || self.ground > 0 {
            let is_grounded = trunk.rung == self.ground;
            if is_grounded {
                self.close_tree();
            }
            if !trunk.branch.step()? {
                self.tally.is_cut_short |= matches!(self.plan.span, Span::Steady(_));
                break;
            }
            let now = trunk.branch.now;
            if is_grounded {
                trunk.course.begin(now);
                if let Span::Steady(window) = self.plan.span {
                    if now >= window.end && !is_opening {
                        break;
                    }
                    self.tree.is_early = is_opening || now < window.start;
                }
            }
            if !self.settle(trunk)? {
                break;
            }
            self.ground = self.ground.min(trunk.rung);
        }
        self.close_tree();
        Ok(is_opening && self.ground == 0)
    }

    fn close_tree(&mut self) {
        let Tree { weight, depth, is_early } = std::mem::replace(&mut self.tree, Tree::NONE);
        if let Some(trees) = self.tally.census.trees.get_mut(depth) {
            *trees += 1;
        }
        if weight > 0.0 {
            let hits = if is_early { &mut self.tally.early } else { &mut self.tally.steady };
            hits.add(Hits { sum: weight, norm: weight, largest: weight });
        }
    }

    /// Takes a copy to its end, which comes at the latest when it falls below the rung of its birth.
    fn follow(&mut self, mut climber: Climber<'_>, born: u16) -> Result<()> {
        while climber.rung >= born && climber.branch.step()? && self.settle(&mut climber)? {}
        Ok(())
    }

    /// Takes note of the event that a branch has just had, and tells whether it may go on.
    #[inline]
    fn settle(&mut self, climber: &mut Climber<'_>) -> Result<bool> {
        (self.tally.events, self.calls) = (self.tally.events + 1, self.calls + 1);
        self.plan.hooks.poll(self.calls)?;
        let now = climber.branch.now;
        self.tally.is_cut_short |= self.tally.events > self.most_events;
        if self.tally.is_cut_short || matches!(self.plan.span, Span::Until(end) if now > end) {
            return Ok(false);
        }
        if let Some(knot) = climber.branch.knots.last() {
            if knot == self.plan.knot {
                climber.course.note(self.plan.knot, &climber.branch);
                self.hit(climber, now);
            }
            return Ok(false);
        }
        let depth = depth_of(self.plan.guide.nearness(Occupancy(&climber.branch)));
        self.count(depth, self.weight_of(climber.rung));
        let rung = self.plan.ladder.rung(depth);
        if rung <= self.ground {
            climber.rung = rung;
            return Ok(true);
        }
        climber.course.note(self.plan.knot, &climber.branch);
        if rung > climber.rung {
            self.split(climber, rung)?;
        }
        climber.rung = climber.rung.min(rung + SLACK);
        Ok(true)
    }

    #[inline]
    fn weight_of(&self, rung: u16) -> f64 {
        const EXPONENT_OF_ONE: u64 = 1023;
        self.scale * f64::from_bits((EXPONENT_OF_ONE - u64::from(rung - self.ground)) << 52)
    }

    #[inline]
    fn count(&mut self, depth: usize, weight: f64) {
        // A start near deadlock would hide how rare it is to come there from the usual states.
        if !self.tree.is_early || matches!(self.plan.span, Span::Until(_)) {
            self.tally.census.weights[depth] += weight;
            self.tree.depth = self.tree.depth.min(depth);
        }
    }

    fn hit(&mut self, climber: &Climber<'_>, now: f64) {
        let weight = self.weight_of(climber.rung);
        self.tree.weight += weight;
        self.count(0, weight);
        self.tally.courses.note(&climber.course, now, weight);
    }

    /// Doubles a branch for each rung that it has climbed, and follows each copy in turn.
    #[inline(never)]
    fn split(&mut self, climber: &mut Climber<'_>, rung: u16) -> Result<()> {
        let from = std::mem::replace(&mut climber.rung, rung);
        let mut copies = 1u64;
        for born in from + 1..=rung {
            for _ in 0..copies {
                if self.tally.is_cut_short {
                    return Ok(());
                }
                self.tally.events += EVENTS_PER_BRANCH;
                let branch = climber.branch.fork(&mut self.source);
                self.follow(Climber { branch, rung, course: climber.course.clone() }, born)?;
            }
            copies = copies.saturating_mul(2);
        }
        Ok(())
    }
}
