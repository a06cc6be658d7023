//! Names of states that are spelt almost alike: one state, two, or a slip.

use std::collections::HashMap;

use crate::chain::Draft;
use crate::error::quoted;
use crate::page::undefused;
use crate::table::key;
use crate::{Error, Result, Warning};

/// The states of a list of moves, in the order of their first mention.
pub(super) type Mentions = indexmap::IndexMap<String, Mention>;

/// How a list of moves uses a name.
#[derive(Default)]
pub(super) struct Mention {
    /// Whether it is marked as text, and so is no number.
    pub is_literal: bool,
    pub is_origin: bool,
    pub is_destination: bool,
}

/// The shortest spelling of a name that is a number. A code such as `01` or `1e3` is none.
fn as_number(name: &str) -> Option<String> {
    let unsigned = name.strip_prefix('-').unwrap_or(name);
    let (whole, fraction) = unsigned.split_once(['.', ',']).unwrap_or((unsigned, ""));
    let is_padded = whole.len() > 1 && whole.starts_with('0');
    if whole.is_empty() || is_padded || !whole.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    if fraction.contains(['e', 'E']) {
        return name.parse::<f64>().ok().map(|number| number.to_string());
    }
    let sign = &name[..name.len() - unsigned.len()];
    // `1,0` is as likely a pair of numbers.
    let is_decimal = !unsigned.contains(',') && fraction.bytes().all(|byte| byte.is_ascii_digit());
    is_decimal.then(|| match fraction.trim_end_matches('0') {
        "" => format!("{sign}{whole}"),
        fraction => format!("{sign}{whole}.{fraction}"),
    })
}

/// A name without what may differ between a state's row and its column: letter case, the spelling
/// of a number, a leading "from" or "to", and what R does to the name of a column.
pub(super) fn loosely(name: &str) -> String {
    let name = undefused(name).to_lowercase();
    let bare = ["from ", "from_", "to ", "to_"].iter().find_map(|word| name.strip_prefix(word));
    let name = bare.unwrap_or(&name);
    let number = as_number(name.strip_prefix('x').unwrap_or(name));
    number.unwrap_or_else(|| name.replace(['.', '_', '-'], " "))
}

/// Names the states. In an export, names that differ are states that differ.
pub(super) fn settle(
    states: Vec<(String, Mention)>,
    is_export: bool,
    draft: &mut Draft,
) -> Result<()> {
    let states = if is_export { states } else { join_numbers(states, draft) };
    // Letter case can tell states apart, as it does genotypes, but here it would make a trap of a slip.
    let dead_ends = states.iter().filter(|(_, mention)| !mention.is_origin);
    let dead_ends = HashMap::<_, _>::from_iter(dead_ends.map(|(end, _)| (end.to_lowercase(), end)));
    for (name, _) in states.iter().filter(|(_, it)| it.is_origin && !dead_ends.is_empty()) {
        if let Some(end) = dead_ends.get(&name.to_lowercase()) {
            let [end, name] = [end, name].map(|name| quoted(name));
            let fault = format!("{end} has no moves, and differs from {name} only in letter case");
            return Err(Error::new(fault).help("spell them alike, or give it a move to itself"));
        }
    }
    let mut seen = HashMap::new();
    let alike = states.iter().filter(|(_, mention)| !mention.is_literal).find_map(|(name, _)| {
        Some(Warning::SpeltAlike(seen.insert(outline(name), name)?.clone(), name.clone()))
    });
    draft.warnings.extend(alike);
    draft.names.given = states.into_iter().map(|(name, _)| name).collect();
    Ok(())
}

/// What is left of a name when slips are taken away. Signs between digits tell states apart, as in
/// `(1,12)` and `(11,2)`.
fn outline(name: &str) -> String {
    if let Some(number) = as_number(name) {
        return number;
    }
    let numbers =
        name.split(|sign: char| !sign.is_ascii_digit()).filter(|digits| !digits.is_empty());
    match numbers.count() {
        0 | 1 if name.starts_with(char::is_alphabetic) && !name.contains(['+', '-', '<', '>']) => {
            key(name)
        }
        0 if !key(name).is_empty() => key(name),
        _ => name.to_lowercase(),
    }
}

/// Makes one state of `2` and `2.0`, as a program writes them from columns of two types.
fn join_numbers(mentions: Vec<(String, Mention)>, draft: &mut Draft) -> Vec<(String, Mention)> {
    let (mut joined, mut states) = (Vec::<(String, Mention)>::new(), Vec::new());
    let (mut by_number, mut example) = (HashMap::new(), None);
    for (name, mention) in mentions {
        let number = as_number(&name).filter(|_| !mention.is_literal);
        let is_whole = number.as_ref().is_some_and(|number| !number.contains('.'));
        let state =
            number.map_or(joined.len(), |number| *by_number.entry(number).or_insert(joined.len()));
        // `1.1` and `1.10` may be sections, unless each keeps to a column of its own.
        let keeps_apart = |other: &Mention| {
            other.is_origin != mention.is_origin && other.is_destination != mention.is_destination
        };
        if let Some((first, other)) =
            joined.get_mut(state).filter(|it| is_whole || keeps_apart(&it.1))
        {
            example.get_or_insert_with(|| Warning::SameNumber(first.clone(), name));
            other.is_origin |= mention.is_origin;
            states.push(state as u32);
        } else {
            states.push(joined.len() as u32);
            joined.push((name, mention));
        }
    }
    let Some(warning) = example else { return joined };
    draft.warnings.push(warning);
    for (number, state) in by_number.into_iter().filter(|(number, _)| !number.contains('.')) {
        joined[state].0 = number;
    }
    for (from, to, _) in &mut draft.entries {
        (*from, *to) = (states[*from as usize], states[*to as usize]);
    }
    for (row, _) in &mut draft.lines {
        *row = states[*row as usize];
    }
    draft.states = joined.len();
    joined
}
