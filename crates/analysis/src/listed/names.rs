//! The states that a name stands for.

use knotq_formats::chain::Labelled;
use knotq_model::{Error, Result};

/// No more states than this are searched for a name to suggest.
const SUGGESTED: usize = 10_000;

/// The states of a label, or the state of that name or else of that number.
pub(super) fn states_named(file: &Labelled, name: &str) -> Result<Vec<usize>> {
    let Labelled { labels, names, states, .. } = file;
    let name = knotq_formats::text::normalised(name.trim());
    if let Some((_, states)) = labels.iter().find(|(label, _)| *label == name) {
        return Ok(states.clone());
    }
    let matching = |is_same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..names.given.len()).filter(|&state| is_same(&names.given[state])).collect()
    };
    let exactly = matching(&|other| other == name);
    if !exactly.is_empty() {
        return Ok(exactly);
    }
    // Where states have numbers for names, their places would be mistaken for those.
    if let Ok(number) = name.parse::<usize>()
        && (names.first..names.first + states).contains(&number)
        && names.given.iter().all(|other| other.parse::<usize>().is_err())
    {
        return Ok(vec![number - names.first]);
    }
    let lower = name.to_lowercase();
    if let [only] = matching(&|other| other.to_lowercase() == lower)[..] {
        return Ok(vec![only]);
    }
    // NumPy writes the state 2 as 2.000000000000000000e+00.
    if let Ok(value) = name.parse::<f64>()
        && let [only] = matching(&|other| other.contains('.') && other.parse() == Ok(value))[..]
    {
        return Ok(vec![only]);
    }
    let of_states = (0..SUGGESTED.min(*states)).map(|state| names.of(state));
    let known = labels.iter().map(|(label, _)| label.clone()).chain(of_states);
    Err(Error::unknown("label or state", &name, known))
}
