//! Telling of several measures that failed, with each reason told once.

use crate::{Error, ErrorKind};

/// An error lists no more names than this for one reason.
const LISTED: usize = 3;

/// Each distinct reason with the names that have it, in the order of their first appearance.
pub(super) fn by_reason<'a, R: PartialEq>(
    names: impl Iterator<Item = (&'a str, R)>,
) -> Vec<(R, Vec<&'a str>)> {
    let mut groups: Vec<(R, Vec<&str>)> = Vec::new();
    for (name, reason) in names {
        match groups.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, names)) => names.push(name),
            None => groups.push((reason, vec![name])),
        }
    }
    groups
}

/// The one error that stands for all. `others_hold` tells whether any measure did not fail.
pub(super) fn summary(failures: &[(String, Error)], others_hold: bool) -> Option<Error> {
    // Studies pass over a measure that is undefined, so any graver failure decides the kind.
    let (_, gravest) = failures.iter().min_by_key(|(_, error)| error.kind() == ErrorKind::Input)?;
    let reasons = by_reason(failures.iter().map(|(name, error)| (&**name, error.message())));
    let part = |(reason, names): &(&str, Vec<&str>)| match names.split_at_checked(LISTED) {
        Some((named, rest @ [_, ..])) => {
            format!("{} and {} more: {reason}", named.join(", "), rest.len())
        }
        _ => format!("{}: {reason}", names.join(", ")),
    };
    let mut error = gravest.clone();
    // A reason that holds for all of several measures is one of the model, and needs no names.
    if others_hold || reasons.len() > 1 || failures.len() == 1 {
        error.0.message = Vec::from_iter(reasons.iter().map(part)).join("; ");
    }
    Some(error)
}
