//! Where a customer goes after its service, and in which class.

use knotq_model::{Number, Traffic};

use crate::random::{Choice, Stream};

pub(in crate::network) struct Routing {
    /// Slots; `None` is out of the network.
    destinations: Vec<Option<usize>>,
    choice: Choice,
}

impl Routing {
    /// The `targets` are the slots that the routes lead to.
    pub fn new(traffic: &Traffic, targets: &[usize]) -> Self {
        let mut destinations: Vec<_> = targets.iter().copied().map(Some).collect();
        let mut chances: Vec<Number> =
            traffic.routing.routes.iter().map(|it| it.chance.clone()).collect();
        if traffic.can_exit() {
            destinations.push(None);
            chances.push(traffic.routing.exit_probability.clone());
        }
        Self { destinations, choice: Choice::new(&chances) }
    }

    #[inline]
    pub fn draw(&self, stream: &mut Stream) -> Option<usize> {
        self.destinations[self.choice.draw(stream)]
    }

    /// Each destination with its chance.
    pub fn ways(&self) -> impl Iterator<Item = (Option<usize>, f64)> {
        self.destinations.iter().copied().zip(self.choice.chances())
    }

    /// The same without the exit.
    pub fn routes(&self) -> impl Iterator<Item = (usize, f64)> {
        self.ways().filter_map(|(to, chance)| Some((to?, chance)))
    }
}
