//! Long runs of a model that is known not to keep up, however calm they look.

use knotq_model::Query;

use super::Job;
use crate::{Goal, Subject};

/// What the runs show of an overload.
pub(crate) enum Overload {
    /// These levels grow and the others are at rest, so what does not depend on them has its limit.
    Seen(Vec<usize>),
    /// They have yet to come to that.
    Unseen,
}

impl Overload {
    /// Whether it leaves a query without an estimate.
    pub fn spoils(&self, subject: &dyn Subject, query: &Query) -> bool {
        match self {
            Self::Seen(endless) => subject.endless_node(endless, query).is_some(),
            Self::Unseen => true,
        }
    }
}

impl Job<'_> {
    /// There is none unless these are long runs of such a model.
    pub fn overload(&mut self) -> Option<Overload> {
        let applies = matches!(self.goal, Goal::Horizon(_)) && self.subject.is_overloaded();
        Some(match applies.then(|| self.motion(false))? {
            (None, endless) if !endless.is_empty() => Overload::Seen(endless),
            _ => Overload::Unseen,
        })
    }
}
