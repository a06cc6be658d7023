//! The one error that stands for all the measures that failed.

use crate::{Error, ErrorKind};

/// An error lists no more names than this for one reason.
const LISTED: usize = 3;

/// Names the measures that failed, each with its reason. `others_hold` tells whether any did not.
pub(crate) fn summary(failures: &[(String, Error)], others_hold: bool) -> Option<Error> {
    let mut reasons: Vec<(&Error, Vec<&str>)> = Vec::new();
    for (name, error) in failures {
        match reasons.iter_mut().find(|(known, _)| known.message() == error.message()) {
            Some((_, names)) => names.push(name),
            None => reasons.push((error, vec![name])),
        }
    }
    if let [(error, names)] = &reasons[..]
        && names.len() > 1
        && !others_hold
    {
        return Some((*error).clone());
    }
    // Studies pass over a measure that is undefined, so any graver failure decides the kind.
    let (gravest, _) = reasons.iter().min_by_key(|(error, _)| error.kind() == ErrorKind::Input)?;
    let parts: Vec<String> = reasons
        .iter()
        .map(|(error, names)| format!("{}: {}", listed(names), error.message()))
        .collect();
    Some((*gravest).clone().reworded(parts.join("; ")))
}

fn listed(names: &[&str]) -> String {
    if names.len() <= LISTED {
        return names.join(", ");
    }
    format!("{} and {} more", names[..LISTED].join(", "), names.len() - LISTED)
}
