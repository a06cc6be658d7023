//! Where a customer goes after its service, and in which class.

use super::Traffic;
use crate::random::Choice;

/// A choice among the `targets`, which are the slots that the routes lead to. `None` is out of the network.
pub(super) fn of(stated: &knotq_model::Traffic, targets: &[usize]) -> Choice<Option<usize>> {
    let routes = targets.iter().zip(&stated.routing.routes);
    let exit = stated.can_exit().then(|| (None, stated.routing.exit_probability.clone()));
    Choice::new(routes.map(|(&to, route)| (Some(to), route.chance.clone())).chain(exit))
}

impl Traffic<'_> {
    /// Each slot that it leads to, with its chance.
    pub fn routes(&self) -> impl Iterator<Item = (usize, f64)> {
        self.routing.chances().filter_map(|(to, chance)| Some((to?, chance)))
    }
}
