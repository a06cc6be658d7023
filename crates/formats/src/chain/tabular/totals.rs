//! A last row or column that only sums up the others.

use super::edges::Edges;
use crate::chain::Draft;
use crate::error::quoted;
use crate::page::rounded;
use crate::table::is_total;
use crate::{Error, Result, Warning};

/// The sum of a row or a column, beside the total that the file gives for it.
#[derive(Clone, Copy, Default)]
pub(super) struct Sum {
    sum: f64,
    size: f64,
    stated: f64,
}

impl Sum {
    pub fn add(&mut self, entry: f64) {
        self.sum += entry;
        self.size += entry.abs();
    }

    fn is(self, due: f64) -> bool {
        /// Entries are often rounded to a percent.
        const MARGIN: f64 = 0.011;
        (self.sum - due).abs() <= MARGIN * self.size
    }

    /// Whether all rows but the empty ones have one of these sums.
    pub fn are_all(rows: &[Self], sums: &[f64]) -> bool {
        sums.iter().any(|&due| rows.iter().all(|row| row.size == 0.0 || row.is(due)))
    }
}

/// Takes the totals out, once they have proved to be totals.
pub(super) fn remove(edges: &mut Edges, draft: &mut Draft) -> Result<()> {
    let (height, width) = (edges.rows.len(), edges.width());
    let column = edges.columns.last().filter(|name| is_total(name) && width > 1).cloned();
    let row =
        edges.rows.last().map(|row| row.label.clone()).filter(|name| is_total(name) && height > 1);
    // A state may have such a name too. Then it has both a row and a column.
    let has_row = |name: &String| {
        edges.rows.iter().any(|row| row.label.to_lowercase() == name.to_lowercase())
    };
    let may_be_state = column.as_ref().is_some_and(has_row)
        || row.as_ref().is_some_and(|name| edges.columns.contains(name))
        || height == width && row.is_some() != column.is_some();
    if column.is_none() && row.is_none() || may_be_state && is_chain(draft, height) {
        return Ok(());
    }
    let is_last_row = |from: u32| row.is_some() && from as usize == height - 1;
    let is_last_column = |to: u32| column.is_some() && to as usize == width - 1;
    let (mut across, mut down) = (vec![Sum::default(); height], vec![Sum::default(); width]);
    for &(from, to, ref value) in &draft.entries {
        let (across, down) = (&mut across[from as usize], &mut down[to as usize]);
        let value = value.rounded().saturating_f64();
        match (is_last_row(from), is_last_column(to)) {
            (true, true) => {}
            (true, false) => down.stated = value,
            (false, true) => across.stated = value,
            (false, false) => [across, down].into_iter().for_each(|sum| sum.add(value)),
        }
    }
    // Each with the first row in which its totals stand.
    let totals = [(&column, across, "the row", 0), (&row, down, "its column", height - 1)];
    for (name, sums, summed, first_row) in totals {
        let (Some(name), Some(index)) = (name, sums.iter().position(|sum| !sum.is(sum.stated)))
        else {
            continue;
        };
        if may_be_state {
            draft.warnings.push(Warning::NoTotals(name.clone()));
            return Ok(());
        }
        let [stated, sum] = [sums[index].stated, sums[index].sum].map(|sum| rounded(sum, 6));
        let fault = format!("{} has {stated} where {summed} sums to {sum}", quoted(name));
        let help = "mend or delete the totals; if it is a state, give it both a row and a column";
        return Err(Error::new(fault)
            .help(help)
            .on_line(edges.rows[(first_row + index).min(height - 1)].line));
    }
    draft.entries.retain(|&(from, to, _)| !is_last_row(from) && !is_last_column(to));
    edges.columns.pop_if(|_| column.is_some());
    edges.rows.pop_if(|_| row.is_some());
    draft
        .warnings
        .extend(column.map(Warning::TotalColumn).into_iter().chain(row.map(Warning::TotalRow)));
    Ok(())
}

/// Whether all the entries, as they stand, make a transition matrix or a generator.
fn is_chain(draft: &Draft, height: usize) -> bool {
    let mut rows = vec![Sum::default(); height];
    for (from, _, value) in &draft.entries {
        rows[*from as usize].add(value.rounded().saturating_f64());
    }
    draft.entries.iter().all(|(from, to, value)| from == to || !value.is_negative())
        && Sum::are_all(&rows, &[0.0, 1.0])
}
