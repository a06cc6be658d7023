//! What the headings of a list say of its columns.

use std::collections::HashSet;

use knotq_markov::Time;

use crate::table::{Row, is_number, key, without_unit};

pub(super) const FROM: &[&str] = &["from", "source", "origin", "from_state", "src"];
pub(super) const TO: &[&str] = &["to", "target", "destination", "to_state", "dst"];
pub(super) const RATE: &[&str] = &["rate", "rates", "transition_rate", "intensity"];
const CHANCE: &[&str] = &["probability", "prob", "p", "chance", "transition_probability"];
const EITHER: &[&str] = &["value", "weight"];
const COUNT: &[&str] = &["count", "counts"];

/// Words that mark a column only where no other column has one.
const EARLIER: &str =
    "from fromstate source origin src current previous prev orig old start before";
const LATER: &str = "to tostate target destination dst next dest new end after";
const AMOUNT: &str = "rate rates intensity probability probabilities prob p chance value weight \
    count counts percent percentage proportion share frequency freq n lambda";

/// The words over the columns of a log: when, who, and in which state.
const WHEN: &str = "time t timestamp datetime date day days week month quarter year years hour \
    minute second seconds step period cycle wave visit age tick round iteration";
const WHAT: &str =
    "state states status stage activity event rating grade condition phase page from to";
const WHO: &str = "id ptnum case patient subject person individual user customer client account \
    loan unit machine entity session run replication sequence trajectory";

/// Whether a heading is one of these names, with or without a unit.
fn is_one_of(heading: &str, names: &[&str]) -> bool {
    let spellings = [key(heading), key(without_unit(heading))];
    names.iter().any(|name| spellings.contains(&key(name)))
}

/// Whether a heading such as `sourceNode` or `Rate (1/h)`, or a word before its unit, is in a list.
fn mentions(heading: &str, list: &str) -> bool {
    let mut spaced = String::new();
    for sign in without_unit(heading).chars() {
        if sign.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(sign);
    }
    let mut words = spaced.split(|sign: char| !sign.is_alphanumeric()).chain([&*spaced]).map(key);
    words.any(|word| list.split(' ').any(|known| known == word))
}

pub(super) fn hints_at_origin(heading: &str) -> bool {
    mentions(heading, EARLIER)
}

pub(super) fn hints_at_destination(heading: &str) -> bool {
    mentions(heading, LATER)
}

/// Whether a further column of this name could be taken for one of the three of a move.
pub(super) fn is_reserved(heading: &str) -> bool {
    is_one_of(heading, &[FROM, TO, RATE, CHANCE, EITHER].concat())
}

/// The kind of time that the heading of the weights states.
pub(super) fn time_of(heading: &str) -> Option<Time> {
    let kinds = [(RATE, Time::Continuous), (CHANCE, Time::Discrete)];
    kinds.into_iter().find(|(names, _)| is_one_of(heading, names)).map(|(_, time)| time)
}

/// The one column whose heading passes a test, if there is just one.
fn only_column(header: &Row, test: impl Fn(&str) -> bool) -> Option<usize> {
    let mut found = (0..header.width()).filter(|&column| test(header.cell(column)));
    found.next().filter(|_| found.next().is_none())
}

/// The column of a list's weights. Beside a rate or a probability, a count is one more column.
pub(super) fn weight(header: &Row) -> Option<usize> {
    let named = |names: &[&str]| {
        let with_unit = || header.cells().position(|heading| is_one_of(heading, names));
        header.column_named(names).or_else(with_unit)
    };
    named(&[RATE, CHANCE, EITHER].concat())
        .or_else(|| named(COUNT))
        .or_else(|| only_column(header, |heading| mentions(heading, AMOUNT)))
}

/// The columns that moves lead from and to, if a row is the header of a list of them.
pub(super) fn ends(header: &Row) -> Option<[usize; 2]> {
    if header.cells().filter(|cell| !is_number(cell)).count() < 2 {
        return None;
    }
    let (from, to) = (header.column_named(FROM), header.column_named(TO));
    if let (Some(from), Some(to)) = (from, to) {
        return Some([from, to]);
    }
    // States may be called `new` and `old` too, so looser words count only beside a weight.
    let weight = weight(header).filter(|_| !header.cells().any(is_number))?;
    let hinted = |hints: &str| {
        only_column(header, |heading| {
            mentions(heading, hints) && heading != header.cell(weight) && !mentions(heading, WHEN)
        })
    };
    let plain = header.column_named(&["state", "status"]);
    let [from, to] = [from.or_else(|| hinted(EARLIER)), to.or_else(|| hinted(LATER))];
    Some([from.or(plain)?, to.or(plain)?]).filter(|[from, to]| from != to)
}

/// Whether a header names the weights of moves, and only one of their ends.
pub(super) fn is_half_a_header(row: &Row) -> bool {
    row.filled() == 2 && row.column_named(&[FROM, TO].concat()).is_some() && weight(row).is_some()
}

/// Whether any heading speaks of moves or of their weights.
pub(super) fn hints_at_moves(header: &Row) -> bool {
    let hints = |heading| [EARLIER, LATER, AMOUNT].iter().any(|list| mentions(heading, list));
    header.cells().any(hints) || header.cells().take(2).eq(["i", "j"])
}

/// Whether a row heads a log, which has two of a time, a subject and a state, and no weight.
pub(super) fn heads_a_log(header: &Row) -> bool {
    let kind = |heading| [WHEN, WHAT, WHO].iter().position(|list| mentions(heading, list));
    let kinds = || HashSet::<_>::from_iter(header.cells().filter_map(kind)).len();
    // A log may call its states values.
    let is_weight = |at: usize| !is_one_of(header.cell(at), EITHER) || heads_moves(header);
    !header.cells().any(is_number) && kinds() > 1 && !weight(header).is_some_and(is_weight)
}

pub(in crate::chain) fn heads_moves(row: &Row) -> bool {
    ends(row).is_some()
}

/// Whether a header starts as the one that knotq writes.
pub(super) fn is_own_header(header: &Row) -> bool {
    let starts_with = |weight: &str| header.cells().take(3).eq(["from", "to", weight]);
    (starts_with("rate") || starts_with("probability")) && !header.is_quoted(0)
}
