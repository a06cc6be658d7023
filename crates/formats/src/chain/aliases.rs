//! Stand-ins for the names of labels and rewards that a format does not allow.

use std::collections::HashSet;

use indexmap::IndexSet;

use crate::Warning;

/// PRISM's reserved words. `init` is one too, but it is also the name of a label there.
const RESERVED: &str = "A bool C clock const ctmc ctmdp double dtmc E endinit endinvariant \
    endmodule endobservables endrewards endsystem F false filter formula func G global I int \
    invariant label lts max mdp min module nondeterministic observable observables of P Pmax Pmin \
    pomdp popta prob probabilistic pta R rate rewards Rmax Rmin S stochastic system true U W X";

/// Whether a name has the form of an identifier, in ASCII.
pub(super) fn is_word(name: &str) -> bool {
    name.starts_with(|sign: char| !sign.is_ascii_digit()) && name.chars().all(is_word_sign)
}

/// Whether both PRISM and Storm take this as the name of a label or a reward.
pub(super) fn is_identifier(name: &str) -> bool {
    is_word(name) && !RESERVED.split(' ').any(|word| word == name)
}

fn is_word_sign(sign: char) -> bool {
    sign.is_ascii_alphanumeric() || sign == '_'
}

/// A different word for each name: the name itself where it is allowed, or else an identifier like it.
pub(super) fn aliases<'a>(
    names: impl IntoIterator<Item = &'a String>,
    is_allowed: impl Fn(&str) -> bool,
) -> Vec<String> {
    let names: Vec<&String> = names.into_iter().collect();
    // A stand-in must not take a name that comes later and needs none.
    let allowed: HashSet<&String> = names.iter().copied().filter(|name| is_allowed(name)).collect();
    let mut used = IndexSet::new();
    for name in names {
        if !allowed.contains(name) || !used.insert(name.clone()) {
            let stem = name.replace(|sign| !is_word_sign(sign), "_");
            let stem = if is_identifier(&stem) { stem } else { format!("_{stem}") };
            used.insert(unused(&stem, |word| allowed.contains(word) || used.contains(word)));
        }
    }
    used.into_iter().collect()
}

/// Gives each repeat among some names a number, and returns a warning for each.
pub fn tell_apart<'a>(
    names: impl IntoIterator<Item = &'a mut String>,
    kind: &'static str,
) -> Vec<Warning> {
    let names: Vec<&mut String> = names.into_iter().collect();
    let mut taken: HashSet<String> = names.iter().map(|name| name.to_string()).collect();
    let (mut seen, mut warnings) = (HashSet::new(), Vec::new());
    for name in names.into_iter().filter(|name| !seen.insert(name.to_string())) {
        let new = unused(name, |word| taken.contains(word));
        taken.insert(new.clone());
        warnings.push(Warning::Renamed { kind, old: std::mem::replace(name, new.clone()), new });
    }
    warnings
}

/// The first of `stem`, `stem_2`, `stem_3` and so on that is not taken.
fn unused(stem: &str, is_taken: impl Fn(&String) -> bool) -> String {
    let (mut word, mut number) = (stem.to_owned(), 1);
    while is_taken(&word) {
        number += 1;
        word = format!("{stem}_{number}");
    }
    word
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_legal_name_is_kept_and_no_two_names_merge() {
        let names = ["x > 1", "x < 1", "x___1", "", "2", "true", "init"].map(String::from);
        assert_eq!(
            aliases(&names, is_identifier),
            ["x___1_2", "x___1_3", "x___1", "_", "_2", "_true", "init"]
        );
    }
}
