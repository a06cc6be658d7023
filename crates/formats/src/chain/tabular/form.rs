//! A table that has been read, and in which some cells may be formulas in parameters.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use knotq_expr::{Cell, Decimal};
use knotq_markov::{Rational, Settings};

use super::cells::formula;
use super::edges::Edges;
use super::totals;
use crate::chain::{Draft, Layout};
use crate::error::quoted;
use crate::table::Table;
use crate::{Error, Result, Warning};

/// The memory that a formula takes, with its text and its tree.
const BYTES_PER_FORMULA: f64 = 500.0;
/// In a list of more moves than this whose weights are all numbers, a column of words holds remarks.
/// Taking them for parameters would cost more than reading the chain.
const MOST_MOVES_WITH_PRICES: usize = 100_000;

/// What a chain's file holds.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one for each file")]
pub enum Parsed {
    /// Only numbers.
    Numbers(Draft),
    /// A table with formulas.
    Formulas(Form),
}

/// A table that is a chain once its parameters have values.
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub(in crate::chain) draft: Draft,
    /// What stands around a matrix. Totals can only be told from states by their values.
    pub(super) edges: Option<Edges>,
    pub(super) further: Vec<FurtherColumn>,
    /// The headings of the three columns of a list's moves.
    pub(super) move_headings: [String; 3],
    /// The formulas among the weights, each with its entry of the draft.
    weights: Vec<(usize, Formula)>,
}

/// A further column in a list of moves. It is a reward for each move, unless it holds text.
#[derive(Clone, Debug, Default)]
pub(super) struct FurtherColumn {
    column: usize,
    heading: String,
    /// Each with its entry of the draft, unless that move's weight is 0.
    numbers: Vec<(Option<usize>, Decimal)>,
    formulas: Vec<(Option<usize>, Formula)>,
    holds_text: bool,
}

impl FurtherColumn {
    /// A column with no heading is no reward, as nothing could ask for it.
    pub fn new(table: &Table<'_>, column: usize, heading: &str) -> Self {
        let (holds_text, number) = (heading.is_empty(), table.margin + column + 1);
        let heading = if holds_text { format!("column {number}") } else { heading.into() };
        Self { column, heading, holds_text, ..Self::default() }
    }
}

#[derive(Clone, Debug)]
struct Formula {
    text: String,
    cell: Arc<Cell>,
    line: u64,
    column: usize,
}

impl Formula {
    /// The formula in a cell of the current row, or else the `error` that it is no number.
    fn at(table: &Table<'_>, column: usize, error: Error) -> Result<Self> {
        let (text, line) = (table.row.cell(column), table.row.line);
        let cell = Arc::new(formula(text).ok_or(error)?);
        let formula = Self { text: text.into(), cell, line, column: table.margin + column };
        let Some(number) = table.ambiguous_number(text) else { return Ok(formula) };
        Err(formula.error(format!("the point in `{number}` is ambiguous in this file")).help(
            "an expression takes a decimal point and no mark between thousands: add a fourth \
             decimal, or leave the point out",
        ))
    }

    fn unset(&self, values: &BTreeMap<String, Rational>) -> Option<&String> {
        self.cell.names().iter().find(|name| !values.contains_key(*name))
    }

    /// A remark such as `true` or `1/0` reads as a formula too.
    fn is_remark(&self, values: &BTreeMap<String, Rational>) -> bool {
        self.unset(values).is_some()
            || self.cell.names().is_empty() && self.cell.value(values).is_err()
    }

    fn error(&self, fault: impl std::fmt::Display) -> Error {
        Error::new(format!("column {}: {fault}", self.column + 1)).on_line(self.line)
    }
}

impl Form {
    pub(super) fn new(settings: &Settings) -> Self {
        Self { draft: Draft::new(Layout::Matrix, 1, settings), ..Self::default() }
    }

    /// Adds the move whose weight is in a `column` of the current row, with what it earns.
    pub(super) fn add(&mut self, ends: [usize; 2], table: &Table, column: usize) -> Result<()> {
        let weight = table.decimal(column).or_else(|error| {
            self.weights.push((self.draft.entries.len(), Formula::at(table, column, error)?));
            let bytes = BYTES_PER_FORMULA * self.weights.len() as f64;
            self.draft.settings.require_memory(bytes, || "a table's formulas".into())?;
            // Any weight but 0 keeps the entry's place.
            Result::Ok(Decimal::of_fraction(Rational::ONE))
        })?;
        let entry = self.draft.add(ends[0], ends[1], weight, table.row.line)?;
        let has_prices =
            !self.weights.is_empty() || self.draft.entries.len() <= MOST_MOVES_WITH_PRICES;
        for further in &mut self.further {
            if further.holds_text || table.row.cell(further.column).is_empty() {
                continue;
            }
            match table.decimal(further.column).map_err(|it| Formula::at(table, further.column, it))
            {
                Ok(number) => further.numbers.push((entry, number)),
                Err(Ok(formula)) if has_prices => further.formulas.push((entry, formula)),
                Err(_) => {
                    (further.holds_text, further.numbers, further.formulas) = (true, vec![], vec![])
                }
            }
        }
        Ok(())
    }

    pub(super) fn parsed(mut self) -> Result<Parsed> {
        if self.formulas().next().is_none() {
            return Ok(Parsed::Numbers(self.filled(&BTreeMap::new())?.0));
        }
        // It outlives its reading, whose progress and cancelling no longer apply.
        self.draft.settings = Settings::default().max_memory(self.draft.settings.memory_limit());
        Ok(Parsed::Formulas(self))
    }

    fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let rewards = self.further.iter().flat_map(|further| &further.formulas);
        self.weights.iter().map(|(_, formula)| formula).chain(rewards.map(|(_, formula)| formula))
    }

    fn column_of(&self, entry: usize) -> usize {
        self.draft.entries[entry].1 as usize
    }

    /// The names in its formulas.
    pub fn parameters(&self) -> BTreeSet<&String> {
        self.formulas().flat_map(|formula| formula.cell.names()).collect()
    }

    /// The error for the first weight that needs a further value, if one does.
    pub fn lack(&self, values: &BTreeMap<String, Rational>) -> Option<Error> {
        let remarks = self.edges.as_ref().map_or(&[][..], |edges| &edges.remarks);
        let needed =
            self.weights.iter().filter(|(entry, _)| !remarks.contains(&self.column_of(*entry)));
        let mut weights = needed.map(|(_, formula)| formula);
        let (formula, name) = weights.clone().find_map(|one| Some((one, one.unset(values)?)))?;
        let fault = format!("{} is not a number", quoted(&formula.text));
        // Until something shows that parameters are meant, a word may be a slip.
        Some(if values.is_empty() && weights.all(|one| one.cell.names() == [&*one.text]) {
            let help =
                format!("mend the cell; or, if `{name}` is a parameter, give --set {name}=VALUE");
            formula.error(fault).help(help)
        } else {
            let help = format!("give --set {name}=VALUE, or mend the cell");
            formula.error(format!("{fault}, and `{name}` has no value")).help(help)
        })
    }

    /// The chain at these values, and whether some formula's value is irrational, and so was rounded.
    ///
    /// # Errors
    /// If a weight has no value, or the table is then no chain.
    pub fn filled(mut self, values: &BTreeMap<String, Rational>) -> Result<(Draft, bool)> {
        // A column of words is a state's after all, if each of them has a value.
        let is_remark = |&column: &usize| {
            let words = self.weights.iter().filter(|(entry, _)| self.column_of(*entry) == column);
            words.clone().next().is_none() || words.clone().any(|(_, one)| one.is_remark(values))
        };
        let remarks = self.edges.iter().flat_map(|edges| edges.remarks.iter().copied());
        let remarks = Vec::from_iter(remarks.filter(is_remark));
        let (draft, mut is_rounded, mut passed_over) = (&mut self.draft, false, Vec::new());
        let mut value = |formula: &Formula| {
            let real = formula.cell.value(values).map_err(|fault| formula.error(fault))?;
            is_rounded |= real.is_rounded;
            // As a fraction it is known to be exact, even if it is whole.
            Ok::<_, Error>(Decimal::of_fraction(real.value))
        };
        for (entry, formula) in &self.weights {
            if !remarks.contains(&(draft.entries[*entry].1 as usize)) {
                draft.entries[*entry].2 = value(formula)?;
            }
        }
        for FurtherColumn { heading, mut numbers, formulas, .. } in self.further {
            if numbers.len() + formulas.len() == 0
                || formulas.iter().any(|(_, one)| one.is_remark(values))
            {
                passed_over.push(heading);
                continue;
            }
            for (entry, formula) in &formulas {
                numbers.push((*entry, value(formula)?));
            }
            let earnings = numbers.into_iter().filter_map(|(entry, number)| Some((entry?, number)));
            draft.add_reward(heading, &Vec::from_iter(earnings));
        }
        draft.tell_names_apart();
        if !passed_over.is_empty() {
            draft.warnings.push(Warning::ColumnsPassedOver(self.move_headings, passed_over));
        }
        draft.entries.retain(|(.., weight)| !weight.is_zero());
        if let Some(mut edges) = self.edges {
            edges.remove_remarks(&remarks, draft);
            totals::remove(&mut edges, draft)?;
            edges.name_states(draft)?;
        }
        Ok((self.draft, is_rounded))
    }
}
