//! What was corrected on reading a model.

use std::fmt;

use crate::Number;
use crate::chances::{Mending, misfit};

/// Something that was corrected on reading a model.
#[derive(Clone, Debug, PartialEq)]
pub enum Warning {
    /// The routing row of a node, such as `ward` or `urgent.ward`, had this sum and was made to sum to 1.
    RoutingRow(String, Number, Mending),
    /// So were the chances of the first phase of the time with this path.
    FirstPhase(String, Number, Mending),
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (whose, sum, mending) = match self {
            Self::RoutingRow(node, sum, mending) => {
                (format!("the routing row of {node}"), sum, mending)
            }
            Self::FirstPhase(time, sum, mending) => (format!("{time}.initial"), sum, mending),
        };
        write!(f, "{}; {mending}", misfit(&whose, sum))
    }
}
