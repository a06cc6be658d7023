//! What the paths that pass a cut can do to a value.
//!
//! A cut chain moves as the whole one does until it passes the cut, and then stays put. So the chance of
//! any set of paths differs between the two by at most the chance of passing, e. For a reward X, Cauchy and
//! Schwarz bound what those paths add by √(e · E[X²]). Nothing in the cut chain bounds E[X²], so the largest
//! reward in it stands for the root of that. That is an allowance, and a proof if none beyond is larger.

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
}

/// How much a cut leaves open of one value.
#[derive(Clone, Copy)]
pub(super) struct Blur {
    /// As a share of the value.
    pub share: f64,
    /// The least and the most that the value can be, if it is a probability.
    pub bounds: Option<[Wide; 2]>,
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
        (chance > Wide::default()).then(|| Self { chance, worst: Cell::default() })
    }

    /// Some probabilities in the whole chain, given those in the cut one.
    pub fn chances(&self, effect: Effect, values: Vec<Enclosure>) -> Vec<Enclosure> {
        let (zero, one) = (Wide::default(), Wide::from(1.0));
        let [fall, rise] = match effect {
            Effect::Raises => [zero, self.chance],
            Effect::Lowers => [self.chance, zero],
            Effect::Either => [self.chance; 2],
        };
        let uncut = |value: Enclosure| {
            let end = |change: Wide| (value.clone() + Enclosure::around(change, zero)).bounds();
            let least = end(zero - fall).map_or(zero, |[least, _]| least.max(zero));
            let most = end(rise).map(|[_, most]| most).filter(|&most| most < one).unwrap_or(one);
            self.note(&value, self.chance, Some([least, most]));
            value + Enclosure::up_to(rise) - Enclosure::up_to(fall)
        };
        values.into_iter().map(uncut).collect()
    }

    /// Likewise, the means of what some `rates` earn in a `time`.
    pub fn rewards(
        &self,
        rates: &[Wide],
        time: &Rational,
        values: Vec<Enclosure>,
    ) -> Vec<Enclosure> {
        let largest = rates.iter().map(|rate| rate.abs()).fold(Wide::default(), Wide::max);
        // Once for what the paths earn in the whole chain, and once for what they earn in the cut one.
        let doubt = Wide::from(2.0) * self.chance.sqrt() * largest * Wide::from(time);
        let uncut = |value: Enclosure| {
            self.note(&value, doubt, None);
            // Rewards of 0 give no scale for those beyond the cut.
            if largest == Wide::default() {
                return Enclosure::Unknown;
            }
            value + Enclosure::around(Wide::default(), doubt)
        };
        values.into_iter().map(uncut).collect()
    }

    fn note(&self, value: &Enclosure, doubt: Wide, bounds: Option<[Wide; 2]>) {
        let size = value.middle().map(Wide::abs).filter(|&size| size > Wide::default());
        let share = size.map_or(f64::INFINITY, |size| (doubt / size).saturating_f64());
        if self.worst.get().is_none_or(|worst| worst.share < share) {
            self.worst.set(Some(Blur { share, bounds }));
        }
    }
}
