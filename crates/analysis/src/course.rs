//! Where a chain starts, and where its passage ends.

use knotq_formats::text::items;
use knotq_markov::{Chain, Rational, Start};
use knotq_model::chances::{self, Chance, Mended};
use knotq_model::{Error, Result};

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
    /// What was assumed or corrected.
    pub warnings: Vec<String>,
}

/// Gives the states of a label or of a state's name.
pub(crate) type LookUp<'a> = &'a dyn Fn(&str) -> Result<Vec<usize>>;

impl Course {
    /// From state 0 to a model's own `target`.
    pub(crate) fn to(target: Vec<usize>) -> Self {
        Self { start: 0.into(), target, avoid: Vec::new(), warnings: Vec::new() }
    }

    /// Starts from a label or a state, or from each in a list with its chance.
    pub(crate) fn set_start(&mut self, text: &str, look_up: LookUp) -> Result<()> {
        let parts = match look_up(text) {
            Ok(states) => vec![((text, states), Chance::parse("1")?)],
            Err(unknown) => listed_chances(text, look_up)?.ok_or(unknown)?,
        };
        let (sets, typed): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        let fault = chances::misfit("the start", &typed);
        let Some(Mended { values, remark }) = chances::made_whole(&typed) else {
            return Err(Error::new(fault).help("its chances sum to 1, as in well=0.8,ill=0.2"));
        };
        self.warnings.extend(remark.map(|remark| format!("{fault}; {remark}")));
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
        if !ends.target.is_empty() {
            self.target = self.union(&ends.target, chain, look_up)?;
        }
        self.avoid = self.union(&ends.avoid, chain, look_up)?;
        if ends.target.is_empty() {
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
            if states.is_empty() {
                self.warnings
                    .push(format!("the label `{name}` has no states, so it is never reached"));
            }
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
