//! What the paths that pass a cut can do to a value.
//!
//! A cut chain moves as the whole one does until it passes the cut, and then stays put. So the chance of
//! any set of paths differs between the two by at most the chance of passing, e. If no state earns more than
//! r, those paths earn at most e · r per unit of time in either chain.

use std::cell::Cell;

use knotq_markov::{Enclosure, Rational, Wide};
use knotq_prism::Path;

use crate::Error;

/// The error for what has no [`Horizon`](super::horizon::Horizon).
pub(super) const BEYOND_A_CUT: Error = Error::Undefined("it depends on what lies beyond the cut");

/// The chance of passing a cut, and the value that it has left most in doubt so far.
pub(super) struct Escape {
    /// At the most, from any initial state. It is above 0.
    chance: Wide,
    pub worst: Cell<Option<Blur>>,
    /// Whether a reward was asked for that has no ceiling.
    pub lacks_ceiling: Cell<bool>,
}

/// How much a cut leaves open of one value.
#[derive(Clone, Copy)]
pub(super) struct Blur {
    /// As a share of the value.
    pub share: f64,
    /// The least and the most that the value can be from any start, if it is a probability.
    bounds: Option<[Wide; 2]>,
    /// Whether the value is 1 less the probability that was asked for.
    pub is_opposite: bool,
}

impl Blur {
    /// Those of what was asked for, if that is a probability.
    pub fn bounds(&self) -> Option<[Wide; 2]> {
        let [least, most] = self.bounds?;
        if !self.is_opposite {
            return Some([least, most]);
        }
        let (zero, one) = (Wide::default(), Wide::from(1.0));
        let rest = |end| (Enclosure::from(Rational::ONE) - Enclosure::around(end, zero)).bounds();
        let ([least, _], [_, most]) = (rest(most)?, rest(least)?);
        Some([least.max(zero), if most < one { most } else { one }])
    }
}

/// Which way the paths that pass a cut can move a probability.
#[derive(Clone, Copy)]
pub(super) enum Effect {
    Raises,
    Lowers,
    Either,
}

impl Effect {
    pub fn on(path: &Path) -> Self {
        match (path, path.settled_states()) {
            (Path::Until(..), Some(_)) => Self::Raises,
            (Path::NotUntil(..), Some(_)) => Self::Lowers,
            (Path::Next(_), _) | (_, None) => Self::Either,
        }
    }
}

impl Escape {
    /// There is none if its chance is 0.
    pub fn new(chance: Wide) -> Option<Self> {
        let (worst, lacks_ceiling) = Default::default();
        (chance > Wide::default()).then_some(Self { chance, worst, lacks_ceiling })
    }

    /// Some probabilities in the whole chain, given those in the cut one.
    pub fn chances(&self, effect: Effect, values: Vec<Enclosure>) -> Vec<Enclosure> {
        let (zero, one) = (Wide::default(), Wide::from(1.0));
        let [fall, rise] = match effect {
            Effect::Raises => [zero, self.chance],
            Effect::Lowers => [self.chance, zero],
            Effect::Either => [self.chance; 2],
        };
        let ends = |value: &Enclosure| {
            let end = |change: Wide| (value.clone() + Enclosure::around(change, zero)).bounds();
            let least = end(zero - fall).map_or(zero, |[least, _]| least.max(zero));
            let most = end(rise).map(|[_, most]| most).filter(|&most| most < one).unwrap_or(one);
            [least, most]
        };
        let union =
            |a: [Wide; 2], b: [Wide; 2]| [if a[0] < b[0] { a[0] } else { b[0] }, a[1].max(b[1])];
        let bounds = values.iter().map(ends).reduce(union);
        let uncut = |value: Enclosure| {
            self.note(&value, self.chance, bounds);
            value + Enclosure::up_to(rise) - Enclosure::up_to(fall)
        };
        values.into_iter().map(uncut).collect()
    }

    /// Likewise, the means of what is earned in a `time`, at rates no larger than a `ceiling`.
    pub fn rewards(&self, ceiling: f64, time: &Rational, values: Vec<Enclosure>) -> Vec<Enclosure> {
        // Once for what the paths earn in the whole chain, once for the cut one, and once to cover rounding.
        let doubt = Wide::from(3.0) * self.chance * Wide::from(ceiling) * Wide::from(time);
        let uncut = |value: Enclosure| {
            if doubt > Wide::default() {
                self.note(&value, doubt, None);
            }
            value + Enclosure::around(Wide::default(), doubt)
        };
        values.into_iter().map(uncut).collect()
    }

    /// Does some work on the opposite of the paths that were asked about.
    pub fn of_opposite<A>(&self, work: impl FnOnce() -> A) -> A {
        let (earlier, found) = (self.worst.take(), work());
        if let Some(blur) = self.worst.replace(earlier) {
            self.keep_if_worst(Blur { is_opposite: true, ..blur });
        }
        found
    }

    fn note(&self, value: &Enclosure, doubt: Wide, bounds: Option<[Wide; 2]>) {
        let size = value.middle().map(Wide::abs).filter(|&size| size > Wide::default());
        let share = size.map_or(f64::INFINITY, |size| (doubt / size).saturating_f64());
        self.keep_if_worst(Blur { share, bounds, is_opposite: false });
    }

    fn keep_if_worst(&self, blur: Blur) {
        if self.worst.get().is_none_or(|worst| worst.share < blur.share) {
            self.worst.set(Some(blur));
        }
    }
}
