//! A last row or column that only sums up the others.

use super::edges::Edges;
use crate::chain::Draft;
use crate::error::quoted;
use crate::page::rounded;
use crate::table::{is_total, key};
use crate::{Error, Result, Warning};

/// The sum of a row or a column, and that of its entries' sizes.
#[derive(Clone, Copy, Default)]
pub(super) struct Sum {
    sum: f64,
    size: f64,
}

impl Sum {
    pub fn plus(self, entry: f64) -> Self {
        Self { sum: self.sum + entry, size: self.size + entry.abs() }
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
    let (height, width) = (edges.rows.len(), edges.columns.len());
    let [row, column] = [&edges.rows, &edges.columns]
        .map(|side| side.last().filter(|name| side.len() > 1 && is_total(name)).cloned());
    if column.is_none() && row.is_none() {
        return Ok(());
    }
    let is_last_row = |from: u32| row.is_some() && from as usize == height - 1;
    let is_last_column = |to: u32| column.is_some() && to as usize == width - 1;
    // Each row and column has the sum of its entries, and the total that is given for it.
    let [mut across, mut down] = [height, width].map(|size| vec![(Sum::default(), 0.0); size]);
    let (mut whole_rows, mut is_chain) = (vec![Sum::default(); height], true);
    for &(from, to, ref value) in &draft.entries {
        let (across, down) = (&mut across[from as usize], &mut down[to as usize]);
        let value = value.rounded().saturating_f64();
        whole_rows[from as usize] = whole_rows[from as usize].plus(value);
        is_chain &= from == to || value >= 0.0;
        match (is_last_row(from), is_last_column(to)) {
            (true, true) => {}
            (true, false) => down.1 = value,
            (false, true) => across.1 = value,
            (false, false) => (across.0, down.0) = (across.0.plus(value), down.0.plus(value)),
        }
    }
    // A state may have such a name too. Then it has both a row and a column.
    let has_row = |name: &String| edges.rows.iter().any(|row| key(row) == key(name));
    let may_be_state = column.as_ref().is_some_and(has_row)
        || row.as_ref().is_some_and(|name| edges.columns.contains(name))
        || height == width && row.is_some() != column.is_some();
    if may_be_state && is_chain && Sum::are_all(&whole_rows, &[0.0, 1.0]) {
        return Ok(());
    }
    // Each with the first row in which its totals stand.
    let totals = [(&column, across, "the row", 0), (&row, down, "its column", height - 1)];
    for (name, sums, summed, first_row) in totals {
        let wrong = sums.iter().position(|&(sum, stated)| !sum.is(stated));
        let (Some(name), Some(index)) = (name, wrong) else { continue };
        if may_be_state {
            draft.warnings.push(Warning::NoTotals(name.clone()));
            return Ok(());
        }
        let [sum, stated] = [sums[index].0.sum, sums[index].1].map(|sum| rounded(sum, 6));
        let fault = format!("{} has {stated} where {summed} sums to {sum}", quoted(name));
        let help = "mend or delete the totals; if it is a state, give it both a row and a column";
        let line = edges.lines[(first_row + index).min(height - 1)];
        return Err(Error::new(fault).help(help).on_line(line));
    }
    draft.entries.retain(|&(from, to, _)| !is_last_row(from) && !is_last_column(to));
    edges.columns.pop_if(|_| column.is_some());
    edges.rows.pop_if(|_| row.is_some());
    edges.lines.truncate(edges.rows.len());
    draft.warnings.extend(column.map(Warning::TotalColumn));
    draft.warnings.extend(row.map(Warning::TotalRow));
    Ok(())
}
