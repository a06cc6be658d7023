//! The measures of a program by their names: its properties, and those of any chain.

use knotq_model::{Ending, Error, Measure, Quantity, Query, Result, Set, Stem, Vocabulary};
use knotq_prism::Source;

use crate::Ends;
use crate::listed::{around_star, reward_named};

struct Names<'a>(&'a Source);

impl Vocabulary for Names<'_> {
    fn set(&self, name: &str) -> Result<Set> {
        let is_label = self.0.label_names().any(|label| label == name);
        match stray_sign(name).filter(|_| !is_label) {
            Some(sign) => Err(Error::new(format!("`{sign}` is no part of a label or a condition"))),
            None => Ok(Set::Named(name.to_owned())),
        }
    }

    fn reward(&self, name: &str) -> Result<Quantity> {
        reward_named(name, &self.0.reward_names())
    }
}

/// A sign that would end a condition: the `@` before a time, or the comma before another measure.
fn stray_sign(condition: &str) -> Option<char> {
    let (mut depth, mut is_quoted) = (0i32, false);
    for sign in condition.chars() {
        match sign {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '(' | '[' => depth += 1,
            ')' | ']' => depth -= 1,
            '@' => return Some(sign),
            ',' if depth == 0 => return Some(sign),
            _ => {}
        }
    }
    None
}

/// The measures that were `asked` for. Without those or a named target, they are all the properties.
pub(super) fn or_properties(asked: &[Measure], source: &Source, ends: &Ends) -> Vec<Measure> {
    if !asked.is_empty() || !ends.target.is_empty() {
        return asked.to_vec();
    }
    let property = |(index, name)| Measure::new(name, Query::Property(index));
    source.property_names().enumerate().map(property).collect()
}

/// What a name asks, with the names of its results. A star stands for every label or reward
/// structure. In a model without labels it stays, as it stands for states that are not yet known.
///
/// # Errors
/// If the model has no such measure.
pub fn measures_named(source: &Source, name: &str) -> Result<Vec<Measure>> {
    if let Some(index) = source.property_names().position(|other| other == name) {
        return Ok(vec![Measure::new(name, Query::Property(index))]);
    }
    let names: Vec<String> = match around_star(name) {
        Some((stem, time)) if Stem::named(stem).is_some_and(Stem::takes_reward) => {
            source.reward_names().iter().map(|each| format!("{stem}.{each}{time}")).collect()
        }
        Some((stem, time)) if source.label_names().next().is_some() => {
            source.label_names().map(|each| format!("{stem}.{each}{time}")).collect()
        }
        _ => vec![name.to_owned()],
    };
    if names.is_empty() {
        return Err(Error::new(format!("{name} needs a reward structure, and the model has none")));
    }
    let mut measures = Vec::new();
    for name in names {
        let Some(measure) = Measure::parse_shared(&name, &Names(source))? else {
            let known: Vec<String> = source
                .property_names()
                .map(str::to_owned)
                .chain(Measure::shared_names(Ending::Absorption))
                .collect();
            return Err(Error::unknown_measure(&name, &known));
        };
        measures.push(measure);
    }
    Ok(measures)
}
