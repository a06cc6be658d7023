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

const UNNAMED: &str = "states: unnamed";

#[derive(Default)]
pub(super) struct Record {
    pub notes: Notes,
    /// Whether the tuples of the `.sta` file only stand for the states' numbers.
    is_unnamed: bool,
    checksums: Option<Checksums>,
}

/// Sums over the moves, which depend neither on their order nor on how numbers are spelt.
#[derive(Clone, Copy, Default)]
struct Checksums {
    ends: u64,
    values: u64,
}

impl Checksums {
    fn add(&mut self, from: usize, to: usize, value: Wide) {
        if value == Wide::default() {
            return;
        }
        let ends = scrambled(scrambled(from as u64) ^ to as u64);
        // Beyond a double's range, the last digit need not survive printing.
        let bits = value.to_f64().map_or(0, f64::to_bits);
        self.ends = self.ends.wrapping_add(ends);
        self.values = self.values.wrapping_add(scrambled(ends ^ bits));
    }

    fn parse(text: &str) -> Result<Self> {
        let sums: Vec<_> =
            text.split_whitespace().map(|sum| u64::from_str_radix(sum, 16)).collect();
        match sums[..] {
            [Ok(ends), Ok(values)] => Ok(Self { ends, values }),
            _ => Err(Error::new(format!("{} is not a pair of checksums", quoted(text)))
                .help("delete the line")),
        }
    }
}

/// A step of SplitMix64. Saved files depend on it, so it can never change.
fn scrambled(bits: u64) -> u64 {
    let mut bits = bits.wrapping_add(0x9e37_79b9_7f4a_7c15);
    for (shift, factor) in [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)] {
        bits = (bits ^ (bits >> shift)).wrapping_mul(factor);
    }
    bits
}

impl Record {
    /// `has_tuples` says whether the `.sta` file names the states.
    pub fn of(view: &ChainView<'_>, has_tuples: bool) -> Self {
        let mut notes = Notes { time: Some(view.time), ..Notes::default() };
        let mut checksums = Checksums::default();
        for state in 0..view.states {
            for (to, value) in view.moves(state) {
                checksums.add(state, to, value);
            }
            if !has_tuples && let Some(name) = (view.name)(state) {
                notes.states.push((state, name));
            }
        }
        let is_unnamed = !has_tuples && notes.states.is_empty();
        Self { notes, is_unnamed, checksums: Some(checksums) }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            "# What knotq knows of the .tra file of this name. Other tools need none of it."
        )?;
        if let Some(Checksums { ends, values }) = self.checksums {
            writeln!(out, "checksums: {ends:016x} {values:016x}")?;
        }
        if self.is_unnamed {
            writeln!(out, "{UNNAMED}")?;
        }
        self.notes.write("", out)
    }

    pub fn read(lines: &mut Lines<'_>) -> Result<Self> {
        let mut record = Self::default();
        while next_line(lines)? {
            let line = lines.line().trim();
            if let Some(sums) = line.strip_prefix("checksums:") {
                record.checksums = Some(Checksums::parse(sums)?);
            } else if line == UNNAMED {
                record.is_unnamed = true;
            } else if !record.notes.read(line)? {
                return Err(Error::new(format!("{} has no place in a .knotq file", quoted(line))));
            }
        }
        Ok(record)
    }

    /// Gives the chain its kind of time and its names, unless it has other moves than on record.
    pub fn apply(self, path: &Path, draft: &mut Draft) -> Result<()> {
        if let Some(recorded) = self.checksums {
            let mut found = Checksums::default();
            for (from, to, value) in &draft.entries {
                found.add(*from as usize, *to as usize, value.rounded());
            }
            if found.ends != recorded.ends {
                draft.warnings.push(Warning::OtherMoves(file_name(path)));
                return Ok(());
            }
            if found.values != recorded.values {
                draft.warnings.push(Warning::OtherValues(file_name(path)));
            }
        }
        if self.is_unnamed {
            draft.names.given.clear();
        } else if (1..draft.states).contains(&self.notes.states.len()) {
            let named = self.notes.states.len();
            let fault = format!("the chain has {} states, but {named} are named", draft.states);
            return Err(Error::cut_short(fault));
        }
        self.notes.apply(draft)
    }
}
