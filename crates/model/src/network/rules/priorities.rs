//! Classes that are served before others.

use std::collections::BTreeMap;

use super::Discipline;
use super::keys::{Key, Keys, Owner};
use crate::fields::{Domain, Field};
use crate::{Class, Traffic};

const PRIORITY: Field =
    Field::optional("priority", Domain::Count(0), "The lowest is served first; 0 by default");

pub(super) const KEYS: Keys =
    &[(Owner::Class, Key::Count(PRIORITY, 0, |it, priority| it.class.priority = priority))];

impl Discipline {
    pub(in crate::network) fn of(traffic: &[Traffic], classes: &[Class]) -> Self {
        let mut levels = BTreeMap::<u32, Vec<usize>>::new();
        for (slot, traffic) in traffic.iter().enumerate() {
            levels.entry(classes[traffic.class].priority).or_default().push(slot);
        }
        Self { levels: levels.into_values().collect() }
    }
}
