//! What a state earns, by staying and by its moves.

use smallvec::SmallVec;

use super::{Catalogue, Explorer, Weight};
use crate::rules::RewardItem;
use crate::{Result, RewardStructure};

/// Lists the rewards of one structure.
pub struct Earner<'a> {
    explorer: &'a Explorer,
    structure: &'a RewardStructure,
    catalogue: Catalogue,
}

impl<'a> Earner<'a> {
    /// For the moves of an explorer.
    pub fn new(explorer: &'a Explorer, structure: &'a RewardStructure) -> Self {
        let catalogue =
            Catalogue::new(&structure.values, &structure.slots, &explorer.rules.variables, true);
        Self { explorer, structure, catalogue }
    }

    /// The rewards that it has met.
    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    /// Calls `earn` with each reward of a state, and the weight in the explorer's catalogue at which it is
    /// earned. Those of moves are left out unless it `counts_moves`.
    ///
    /// # Errors
    /// If a reward has no value there.
    pub fn for_each(
        &self,
        state: &[u32],
        counts_moves: bool,
        mut earn: impl FnMut(Weight, Weight),
    ) -> Result<()> {
        for item in &self.structure.on_states {
            if self.applies(item, state)? {
                earn(self.value(item, state)?, Weight::ONE);
            }
        }
        if !counts_moves {
            return Ok(());
        }
        self.for_each_of_moves(state, |value, weight, _| earn(value, weight))
    }

    /// The same for only the rewards of moves, each with the fields that its move changes and their
    /// new values.
    ///
    /// # Errors
    /// If a reward has no value there.
    pub fn for_each_of_moves(
        &self,
        state: &[u32],
        mut earn: impl FnMut(Weight, Weight, &[(u32, u32)]),
    ) -> Result<()> {
        let mut offered = SmallVec::<[_; 8]>::new();
        for (item, joints) in &self.structure.on_moves {
            if self.applies(item, state)? {
                offered.push((item, joints));
            }
        }
        if offered.is_empty() {
            return Ok(());
        }
        let mut fault = None;
        let earns = |joint: usize| offered.iter().any(|(_, joints)| joints[joint]);
        self.explorer.for_each_move(state, earns, |joint, _, weight, changes| {
            for (item, _) in offered.iter().filter(|(_, joints)| joints[joint]) {
                match self.value(item, state) {
                    Ok(value) => earn(value, weight, changes),
                    Err(error) => fault = fault.take().or(Some(error)),
                }
            }
        })?;
        fault.map_or(Ok(()), Err)
    }

    fn applies(&self, item: &RewardItem, state: &[u32]) -> Result<bool> {
        self.explorer.rules.blame(item.guard.holds(state), state, &item.span)
    }

    fn value(&self, item: &RewardItem, state: &[u32]) -> Result<Weight> {
        self.explorer.rules.blame(self.catalogue.weight(item.value, state), state, &item.span)
    }
}
