//! The `.knotq` file, with what PRISM's files have no place for: the kind of time, and names.
//!
//! Another tool may replace the chain and leave this file, so it has checksums of the moves.

use std::io::{self, Write};
use std::path::Path;

use knotq_markov::Wide;

use super::family::file_name;
use super::next_line;
use crate::chain::notes::Notes;
use crate::chain::{ChainView, Draft};
use crate::error::quoted;
use crate::text::Lines;
use crate::{Error, Result, Warning};

/// Says that the tuples of the `.sta` file only stand for the states' numbers.
const UNNAMED: &str = "states: unnamed";

/// Sums over the ends of the moves and over their values, which depend neither on the order of the
/// moves nor on how numbers are spelt.
fn checksums(moves: impl Iterator<Item = (usize, usize, Wide)>) -> [u64; 2] {
    let mut sums = [0u64; 2];
    for (from, to, value) in moves.filter(|&(.., value)| value != Wide::default()) {
        let ends = scrambled(scrambled(from as u64) ^ to as u64);
        // Beyond a double's range, the last digit need not survive printing.
        let bits = value.to_f64().map_or(0, f64::to_bits);
        sums = [sums[0].wrapping_add(ends), sums[1].wrapping_add(scrambled(ends ^ bits))];
    }
    sums
}

/// A step of SplitMix64. Saved files depend on it, so it can never change.
fn scrambled(bits: u64) -> u64 {
    let mut bits = bits.wrapping_add(0x9e37_79b9_7f4a_7c15);
    for (shift, factor) in [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)] {
        bits = (bits ^ (bits >> shift)).wrapping_mul(factor);
    }
    bits
}

/// `has_tuples` says whether the `.sta` file names the states.
pub(super) fn write(
    view: &ChainView,
    mut notes: Notes,
    has_tuples: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let moves = |from| view.moves(from).into_iter().map(move |(to, value)| (from, to, value));
    let [ends, values] = checksums((0..view.states).flat_map(moves));
    writeln!(
        out,
        "# What knotq knows of the .tra file of this name. Other tools need none of it."
    )?;
    writeln!(out, "checksums: {ends:016x} {values:016x}")?;
    if !has_tuples {
        notes.states = view.named_states().collect();
        if notes.states.is_empty() {
            writeln!(out, "{UNNAMED}")?;
        }
    }
    Notes { time: Some(view.time), ..notes }.write("", out)
}

/// Gives the chain its kind of time and its names, unless it has other moves than on record.
pub(super) fn read(lines: &mut Lines<'_>, path: &Path, draft: &mut Draft) -> Result<()> {
    let (mut notes, mut is_unnamed, mut recorded) = (Notes::default(), false, None);
    while next_line(lines)? {
        let line = lines.line().trim();
        if let Some(text) = line.strip_prefix("checksums:") {
            let sums =
                Vec::from_iter(text.split_whitespace().map(|it| u64::from_str_radix(it, 16)));
            let [Ok(ends), Ok(values)] = sums[..] else {
                let fault = format!("{} is not a pair of checksums", quoted(text));
                return Err(Error::new(fault).help("delete the line"));
            };
            recorded = Some([ends, values]);
        } else if line == UNNAMED {
            is_unnamed = true;
        } else if !notes.read(line)? {
            return Err(Error::new(format!("{} has no place in a .knotq file", quoted(line))));
        }
    }
    let moves = draft.entries.iter().map(|it| (it.0 as usize, it.1 as usize, it.2.rounded()));
    let found = checksums(moves);
    let ([ends, values], named) = (recorded.unwrap_or(found), notes.states.len());
    if ends != found[0] {
        draft.warnings.push(Warning::OtherMoves(file_name(path)));
        return Ok(());
    } else if values != found[1] {
        draft.warnings.push(Warning::OtherValues(file_name(path)));
    }
    if is_unnamed {
        draft.names.given.clear();
    } else if (1..draft.states).contains(&named) {
        let fault = format!("the chain has {} states, but {named} are named", draft.states);
        return Err(Error::cut_short(fault));
    }
    notes.apply(draft)
}
