//! Where a chain starts, and where its passage ends.

use knotq_formats::text::items;
use knotq_markov::{Chain, Rational, Start};
use knotq_model::chances::{self, Chance, Mended};
use knotq_model::{Error, Measure, Query, Result};

use crate::Warning;
use crate::flags::flagged;
use crate::operations::Stops;

/// The start, the target and the states to avoid, as the user names them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ends {
    /// A label, a state, or a list such as `well=0.8,ill=0.2`.
    pub start: Option<String>,
    /// Each is a label, a state, or a comma list of them.
    pub target: Vec<String>,
    /// Likewise.
    pub avoid: Vec<String>,
}

impl Ends {
    /// Whether all is left to the model.
    pub fn are_usual(&self) -> bool {
        *self == Self::default()
    }
}

/// The same as states.
#[derive(Clone, Debug)]
pub struct Course {
    /// Where the chain starts.
    pub start: Start,
    /// In order.
    pub target: Vec<usize>,
    /// A passage that meets one of these first does not reach the target.
    pub avoid: Vec<usize>,
    /// Whether the user named the target, which may then be empty.
    pub is_target_named: bool,
    /// What was assumed or corrected.
    pub warnings: Vec<Warning>,
}

/// Gives the states of a label or of a state's name.
pub(crate) type LookUp<'a> = &'a dyn Fn(&str) -> Result<Vec<usize>>;

impl Course {
    /// From state 0 to a model's own `target`.
    pub(crate) fn to(target: Vec<usize>) -> Self {
        let (avoid, warnings) = Default::default();
        Self { start: 0.into(), target, avoid, is_target_named: false, warnings }
    }

    /// Gives equal chances to a model's initial states, if it has any.
    pub(crate) fn set_initial(&mut self, states: impl ExactSizeIterator<Item = usize>) {
        self.warnings.extend((states.len() > 1).then_some(Warning::EqualChances(states.len())));
        if let Some(start) = Start::weighted(states.map(|state| (state, Rational::ONE))) {
            self.start = start;
        }
    }

    /// The passage to those states of the target that `count`, in a chain of so many states.
    pub(crate) fn stops(&self, states: usize, counts: impl Fn(usize) -> bool) -> Stops {
        let target = self.target.iter().copied().filter(|&state| counts(state));
        let mut stops = Stops::at(flagged(states, target));
        self.avoid.iter().for_each(|&state| stops.moving[state] = false);
        stops
    }

    pub(crate) fn has_target(&self) -> bool {
        self.is_target_named || !self.target.is_empty()
    }

    /// Refuses a measure of the passage if there is no target. Rewards need none if they `end_anyway`.
    pub(crate) fn require_target(&self, measures: &[Measure], end_anyway: bool) -> Result<()> {
        let needs_target = |Measure { query, .. }: &&Measure| {
            query.is_of_passage() && !(end_anyway && matches!(query, Query::RewardToTarget(_)))
        };
        let Some(Measure { name, .. }) =
            measures.iter().find(needs_target).filter(|_| !self.has_target())
        else {
            return Ok(());
        };
        let fault = format!("{name} needs a target, and the chain has no absorbing state");
        Err(Error::new(fault).help("name one with --target"))
    }

    /// Starts from a label or a state, or from each in a list with its chance.
    pub(crate) fn set_start(&mut self, text: &str, look_up: LookUp) -> Result<()> {
        let parts = match look_up(text) {
            Ok(states) => vec![((text, states), Chance::parse("1")?)],
            Err(unknown) => listed_chances(text, look_up)?.ok_or(unknown)?,
        };
        let (sets, typed): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        let Some(Mended { values, remark }) = chances::made_whole(&typed) else {
            let fault = chances::misfit("the start", &chances::sum(&typed));
            return Err(Error::new(fault).help("its chances sum to 1, as in well=0.8,ill=0.2"));
        };
        self.warnings.extend(remark.map(|how| Warning::MendedStart(chances::sum(&typed), how)));
        let mut weights = Vec::new();
        for ((name, states), chance) in sets.into_iter().zip(values) {
            if states.is_empty() {
                return Err(Error::new(format!("the start `{name}` has no states")));
            }
            let each = chance / Rational::from(states.len());
            weights.extend(states.into_iter().map(|state| (state, each.clone())));
        }
        self.start = Start::weighted(weights)
            .ok_or_else(|| Error::new("the start has a negative chance"))?;
        Ok(())
    }

    /// Takes the target and the states to avoid from the user, where those are named.
    pub(crate) fn set_stops<R>(
        &mut self,
        ends: &Ends,
        chain: &Chain<R>,
        look_up: LookUp,
    ) -> Result<()> {
        self.is_target_named = !ends.target.is_empty();
        if self.is_target_named {
            self.target = self.union(&ends.target, chain, look_up)?;
        }
        self.avoid = self.union(&ends.avoid, chain, look_up)?;
        if !self.is_target_named {
            self.target.retain(|state| self.avoid.binary_search(state).is_err());
        }
        Ok(())
    }

    fn union<R>(
        &mut self,
        lists: &[String],
        chain: &Chain<R>,
        look_up: LookUp,
    ) -> Result<Vec<usize>> {
        let mut union = Vec::new();
        for name in lists.iter().flat_map(|list| items(list, |name| look_up(name).is_ok())) {
            let states = match look_up(name) {
                Err(_) if name.trim() == "recurrent" => chain.recurrent_states().collect(),
                found => found?,
            };
            self.warnings.extend(states.is_empty().then(|| Warning::EmptyLabel(name.to_owned())));
            union.extend(states);
        }
        union.sort_unstable();
        union.dedup();
        Ok(union)
    }
}

/// A name, its states, and the chance of them all.
type Part<'a> = ((&'a str, Vec<usize>), Chance);

/// The parts of a text such as `well=0.8,ill=0.2`, unless it seems to be meant as one name.
fn listed_chances<'a>(text: &'a str, look_up: LookUp) -> Result<Option<Vec<Part<'a>>>> {
    let is_known =
        |item: &str| item.rsplit_once('=').is_some_and(|(name, _)| look_up(name).is_ok());
    let items = items(text, is_known);
    if items.len() == 1 && !is_known(text) {
        return Ok(None);
    }
    let mut parts = Vec::new();
    for item in items {
        let Some((name, chance)) = item.rsplit_once('=') else {
            let fault = format!("`{}` has no chance in the start", item.trim());
            return Err(Error::new(fault).help("write it as well=0.8,ill=0.2"));
        };
        parts.push(((name, look_up(name)?), Chance::parse(chance)?));
    }
    Ok(Some(parts))
}
