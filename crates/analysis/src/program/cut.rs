//! A cut: how far each variable with no range may go, and where paths pass it.

use std::borrow::Cow;

use knotq_markov::{Distribution, Enclosure, Rational, Scalar, Settings, Total, Wide};
use knotq_prism::{Comparison, Program, Term, Variable};

use super::chain::ProgramGraph;
use super::horizon::Horizon;
use super::system::ProgramSystem;
use crate::Result;
use crate::flags::flagged;
use crate::operations::{Operations, Origin, Stops};

/// A variable may first go so far from its initial values. The states grow as this to the power of the
/// number of variables, so it is small, and each move adds only half.
const FIRST_REACH: i64 = 4;

/// Two sides for each variable with no range, the lower one first.
#[derive(Clone)]
pub(super) struct Cut<'a>(Vec<Side<'a>>);

#[derive(Clone)]
struct Side<'a> {
    variable: &'a Variable,
    field: usize,
    /// 1 above, and -1 below.
    sign: i64,
    /// The initial value that lies furthest this way.
    origin: i64,
    reach: i64,
    /// What was found beyond it, if any state is.
    exit: Option<Exit>,
}

#[derive(Clone, Copy)]
struct Exit {
    /// The distance of the nearest state beyond.
    distance: i64,
    /// At the most, from any initial state.
    chance: Wide,
}

impl Side<'_> {
    fn edge(&self) -> i64 {
        self.origin + self.sign * self.reach
    }

    fn distance(&self, state: &[u32]) -> i64 {
        self.sign * (self.variable.value(state[self.field]) - self.origin)
    }
}

impl<'a> Cut<'a> {
    /// A narrow one round the initial states.
    pub fn first(program: &'a Program, settings: &Settings) -> Result<Self> {
        let starts = ProgramGraph::explore(program, Term::TRUE, settings)?.moves;
        let mut sides = Vec::new();
        let variables = program.rules.variables.iter().enumerate();
        for (field, variable) in variables.filter(|(_, variable)| !variable.is_bounded) {
            for sign in [-1, 1] {
                let outwards = |start| sign * variable.value(starts.state(start)[field]);
                let origin = sign * (0..starts.state_count()).map(outwards).max().unwrap_or(0);
                sides.push(Side { variable, field, sign, origin, reach: FIRST_REACH, exit: None });
            }
        }
        Ok(Self(sides))
    }

    /// Holds beyond it, and in the `settled` states.
    pub fn stop(&self, settled: &Term) -> Term {
        let beyond = |side: &Side| {
            let order = if side.sign > 0 { Comparison::Greater } else { Comparison::Less };
            let variable = Term::Variable(side.field, side.variable.range[0]);
            Term::compared(order, [variable, Term::Whole(side.edge())])
        };
        Term::any(self.0.iter().map(beyond).chain([settled.clone()]))
    }

    /// Finds the chance of passing each side, in the system that [`stop`](Self::stop) gave.
    pub fn find_exits(
        &mut self,
        system: &ProgramSystem,
        settled: &Term,
        horizon: &Horizon,
        settings: &Settings,
    ) -> Result<()> {
        let chain = &system.chain.rounded;
        let mut beyond = vec![Vec::new(); self.0.len()];
        for state in chain.absorbing_states() {
            let fields = chain.state(state);
            let side = self.0.iter().position(|side| side.distance(&fields) > side.reach);
            if let Some(side) = side.filter(|_| settled.holds(&fields) != Ok(true)) {
                beyond[side].push(state);
            }
        }
        let operations =
            Operations::new(Cow::Borrowed(chain), system.course.start.clone(), settings);
        let chances = chances_of(&beyond, horizon, &operations)?;
        // The initial states have equal chances, so none has more than their number times the mean.
        let starts = Rational::from(system.chain.graph.initial);
        for ((side, states), chance) in self.0.iter_mut().zip(beyond).zip(chances) {
            let chance = (chance * &starts).bounds().map_or(1.0.into(), |[_, most]| most);
            let distance = states.iter().map(|&state| side.distance(&chain.state(state))).min();
            side.exit = distance.map(|distance| Exit { distance, chance });
        }
        Ok(())
    }

    /// A bound on the chance of passing it.
    pub fn chance(&self) -> Wide {
        let chances = self.0.iter().filter_map(|side| side.exit);
        let sum: Enclosure = chances.map(|it| Enclosure::new(&it.chance, 0.0)).sum();
        sum.bounds().map_or(1.0.into(), |[_, most]| most)
    }

    /// With each side further out that stands in the way of leaving a `share` of that chance.
    pub fn moved(&self, share: f64) -> Self {
        let allowed = self.chance() * Wide::from(share / (self.0.len() + 1) as f64);
        let moved = |side: &Side<'a>| {
            let exit = side.exit.filter(|exit| exit.chance > allowed);
            let reach = exit.map_or(side.reach, |it| it.distance.max(side.reach + side.reach / 2));
            Side { reach, exit: None, ..*side }
        };
        Self(self.0.iter().map(moved).collect())
    }

    /// The narrowest that holds both.
    pub fn union(self, other: Self) -> Self {
        let wider = |(one, other): (Side<'a>, Side<'a>)| Side {
            reach: one.reach.max(other.reach),
            exit: one.exit.or(other.exit),
            ..one
        };
        Self(self.0.into_iter().zip(other.0).map(wider).collect())
    }

    /// Each side with a state beyond it: its variable's name, and the last value within.
    pub fn places(&self) -> Vec<(String, i64)> {
        let passed = self.0.iter().filter(|side| side.exit.is_some());
        passed.map(|side| (side.variable.name.clone(), side.edge())).collect()
    }
}

/// The chance of ending in each of some sets of absorbing states, within a horizon.
fn chances_of(
    sets: &[Vec<usize>],
    horizon: &Horizon,
    operations: &Operations<Wide>,
) -> Result<Vec<Enclosure>> {
    if sets.iter().all(Vec::is_empty) {
        return Ok(vec![Enclosure::ZERO; sets.len()]);
    }
    let time = match horizon {
        Horizon::Time(time) => time,
        Horizon::Settled => {
            let stops = Stops::at(flagged(operations.chain().state_count(), sets.concat()));
            return Ok(operations.reach_each(&stops, sets, Origin::Start)?.concat());
        }
    };
    let read = |_: &Rational, distribution: Distribution| {
        let (chances, misplaced) = (distribution.probabilities(), distribution.absolute_error());
        let sums =
            Vec::from_iter(sets.iter().map(|set| Total::of(set.iter().map(|&it| chances[it]))));
        let error = distribution.relative_error() + Wide::ROUNDOFF;
        let bound = |sum: &Wide| Enclosure::new(sum, error) + Enclosure::up_to(misplaced);
        // A bound needs no digits, so long as it is not mostly slack.
        let is_sharp = sums.iter().any(|&sum| sum >= misplaced);
        (Vec::from_iter(sums.iter().map(bound)), if is_sharp { 0.0 } else { f64::INFINITY })
    };
    operations.distributions(vec![time.clone()], read)?[time].clone()
}
