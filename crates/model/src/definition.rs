//! What is true of a metric, and whose it is.

use std::any::TypeId;

use crate::Unit;

/// All that is true of a metric, whoever has it.
#[derive(Debug, PartialEq)]
pub struct Definition {
    /// Its table, and its place there.
    pub(crate) row: (TypeId, usize),
    /// The name that users type.
    pub name: &'static str,
    /// What a label calls it.
    pub words: &'static str,
    /// Its unit.
    pub unit: Unit,
    /// Whether it is a ratio of long-run means, and so has no value at one time.
    pub is_ratio: bool,
    /// Whether it is a share of the time or of the customers, and so lies between 0 and 1.
    pub is_share: bool,
    /// Whether a run finds it by counting events, and not by how long a state lasts.
    pub counts_events: bool,
    /// Whether each class has one too.
    pub is_by_class: bool,
    /// The words for an axis that it shares with other metrics in a plot. Without them, a share goes
    /// with the probabilities.
    pub axis: Option<&'static str>,
}

impl Definition {
    pub(crate) const fn new<Table: 'static>(
        place: usize,
        name: &'static str,
        words: &'static str,
        unit: Unit,
    ) -> Self {
        Self {
            row: (TypeId::of::<Table>(), place),
            name,
            words,
            unit,
            is_ratio: false,
            is_share: false,
            counts_events: false,
            is_by_class: false,
            axis: None,
        }
    }

    pub(crate) fn place_in<Table: 'static>(&self) -> Option<usize> {
        let (table, place) = self.row;
        (table == TypeId::of::<Table>()).then_some(place)
    }
}

/// Whose a metric is. Each kind of model numbers its own classes and nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Owner {
    /// `None` is every class.
    pub class: Option<usize>,
    /// `None` is the whole model.
    pub node: Option<usize>,
}
