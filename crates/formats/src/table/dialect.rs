//! What separates a table's cells.

use std::mem::{replace, take};

use super::numerals::Mark;
use super::printed::is_r_index;
use super::{CellKind, Row, is_comment, matlab};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Separator {
    Sign(char),
    Spaces,
    /// There is one column.
    Nothing,
}

impl Separator {
    /// Tells it from the first lines, and takes out Excel's `sep=` line if there is one.
    pub fn of(sample: &mut Vec<(u64, String)>) -> Self {
        let declared = sample.first().and_then(|(_, line)| {
            line.trim_start_matches('"').strip_prefix("sep=")?.chars().next()
        });
        if let Some(sign) = declared {
            sample.remove(0);
            return Self::Sign(sign);
        }
        let is_of_r = |(_, line): &(u64, String)| {
            !line.contains('\t') && line.split_whitespace().next().is_some_and(is_r_index)
        };
        if let Some(sign) = of_export(sample) {
            return Self::Sign(sign);
        } else if sample.iter().any(is_of_r) || matlab::has_blocks(sample) {
            return Self::Spaces;
        }
        // Titles come first, so the later half speaks for the data.
        let lines: Vec<String> = sample
            .iter()
            .map(|(_, line)| line.split('"').step_by(2).collect::<Vec<_>>().join("q"))
            .collect();
        let data = &lines[lines.len() / 2..];
        let most = |test: &dyn Fn(&str) -> bool| {
            2 * data.iter().filter(|line| test(line)).count() > data.len()
        };
        // A sign that the header lacks, where commas make even columns, is part of some names.
        let commas = |line: &String| line.matches(',').count();
        let header = lines.first().cloned().unwrap_or_default();
        let is_even =
            commas(&header) > 0 && lines.iter().all(|line| commas(line) == commas(&header));
        let separates = |&sign: &char| {
            most(&|line| line.trim().contains(sign)) && (!is_even || header.contains(sign))
        };
        if let Some(sign) = ['\t', ';', '|'].into_iter().find(separates) {
            return Self::Sign(sign);
        }
        let is_word = |word: &str| {
            !word.contains(',')
                || word.trim_matches(',') == word && Mark::Comma.plain(word).is_some()
        };
        if data.iter().all(|line| line.split_whitespace().all(is_word))
            && most(&|line| line.split_ascii_whitespace().nth(1).is_some())
        {
            return Self::Spaces;
        }
        if !data.iter().any(|line| line.contains(',')) {
            return Self::Nothing;
        }
        // `12,5` is one number or two. A line without a comma, or a zero after one, settles it.
        let is_one_number = |line: &String| Mark::Comma.plain(line.trim()).is_some();
        let settles = |line: &String| {
            line.split_once(',').is_none_or(|(_, after)| after.len() > 1 && after.starts_with('0'))
        };
        let header = lines.iter().rposition(|line| !is_one_number(line)).unwrap_or(0);
        let is_one_cell = |line: &&String| is_one_number(line) || !line.contains(',');
        let is_one_column = data.iter().all(is_one_number)
            && lines[header..].iter().filter(is_one_cell).any(settles);
        if is_one_column { Self::Nothing } else { Self::Sign(',') }
    }

    /// The rows of those lines that have a cell.
    pub fn rows(self, lines: &[(u64, String)]) -> Vec<Row> {
        let mut row = Row::default();
        let rows = lines.iter().filter_map(|(line, text)| {
            self.split(text, *line, &mut row);
            (row.width() > 0).then(|| take(&mut row))
        });
        rows.collect()
    }

    /// Fills `row` with the cells of a line.
    pub fn split(self, text: &str, line: u64, row: &mut Row) {
        row.restart(line);
        match self {
            Self::Sign(sign) if !text.contains('"') => {
                text.split(sign).for_each(|cell| row.push(cell, CellKind::Bare))
            }
            Self::Spaces if !text.contains('"') => {
                text.split_ascii_whitespace().for_each(|cell| row.push(cell, CellKind::Bare))
            }
            _ => self.split_quoted(text, row),
        }
        row.finish();
    }

    /// Unlike RFC 4180, this allows spaces around the quotes.
    fn split_quoted(self, text: &str, row: &mut Row) {
        let separates = |sign: char| {
            self == Self::Sign(sign) || (self == Self::Spaces && sign.is_ascii_whitespace())
        };
        let (mut cell, mut kind, mut is_open) = (String::new(), CellKind::Bare, false);
        // Between spaces, only quotes can make an empty cell.
        let push = |row: &mut Row, cell: &str, kind| {
            if self != Self::Spaces || kind == CellKind::Quoted || !cell.is_empty() {
                row.push(cell, kind);
            }
        };
        let mut signs = text.chars().peekable();
        while let Some(sign) = signs.next() {
            match sign {
                '"' if is_open && signs.next_if_eq(&'"').is_some() => cell.push('"'),
                '"' if is_open || cell.trim().is_empty() => {
                    (is_open, kind) = (!is_open, CellKind::Quoted)
                }
                _ if is_open || !separates(sign) => cell.push(sign),
                _ => push(row, &take(&mut cell), replace(&mut kind, CellKind::Bare)),
            }
        }
        push(row, &cell, kind);
    }
}

/// The separator of a table that starts as knotq's own do, whatever signs its names hold.
fn of_export(sample: &[(u64, String)]) -> Option<char> {
    let header = &sample.first()?.1;
    [',', '\t'].into_iter().find(|&sign| {
        if header.starts_with(&format!("from{sign}to{sign}")) {
            return true;
        }
        let Some(names) = header.strip_prefix(sign) else { return false };
        let first = names.split(sign).next().unwrap_or_default();
        let leads_a_row = |(_, row): &(u64, String)| {
            row.strip_prefix(first).is_some_and(|rest| rest.starts_with(sign))
        };
        is_comment(first) || !first.is_empty() && sample.get(1).is_some_and(leads_a_row)
    })
}

/// Whether a trimmed line is empty, a code fence, or the rule under a Markdown table's header.
pub(super) fn is_decoration(line: &str) -> bool {
    let is_rule = line.chars().all(|sign| "-:|+ ".contains(sign))
        && line.contains('|')
        && line.contains("---");
    line.is_empty() || line == "#" || line.starts_with("```") || is_rule
}

/// Whether a cell starts with a quote that the text does not close. One inside a cell is just a sign.
pub(super) fn leaves_quote_open(text: &str) -> bool {
    let starts_cell = |at: usize| {
        let before = text[..at].trim_end_matches(' ');
        before.is_empty() || before.ends_with([',', ';', '\t'])
    };
    memchr::memchr_iter(b'"', text.as_bytes()).count() % 2 == 1
        && text.find('"').is_some_and(starts_cell)
}
