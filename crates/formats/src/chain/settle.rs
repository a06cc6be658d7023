//! Settling a chain's kind of time, and holding its rows to their sums.

use knotq_markov::{Time, Total, Wide};

use super::draft::BYTES_PER_ITEM;
use super::{Decimal, Draft, Labelled, Layout, rounding};
use crate::page::rounded;
use crate::{Error, Result, Warning};

/// A row that rounding has put off by no more than this is rescaled silently.
const SILENT_MARGIN: f64 = 1e-9;
/// One that is further off than this is never rescaled. The last digits allow for the sum's rounding.
const WARNING_MARGIN: f64 = 0.010_000_000_1;

/// A negative entry within this share of its row's largest is what rounding left of a zero.
const RESIDUE: f64 = 1e-13;

/// A row's or a column's sum, and the part of it that lies off the diagonal.
#[derive(Clone, Copy)]
struct Sums {
    all: Wide,
    others: Wide,
    has_diagonal: bool,
}

impl Sums {
    fn is_in_percent(&self) -> bool {
        let sum = self.all.saturating_f64();
        sum == 0.0 || (sum / 100.0 - 1.0).abs() <= WARNING_MARGIN
    }

    /// By how much it exceeds its due sum, and what its moves are to sum to.
    fn gap_and_size(self, time: Time) -> (Wide, Wide) {
        match time {
            Time::Discrete => (self.all - Wide::from(1.0), Wide::from(1.0)),
            Time::Continuous => (self.all, self.others),
        }
    }

    /// How far off it is, as a row of a transition matrix or of a generator. An empty row is absorbing.
    fn misfit(self, time: Time) -> f64 {
        match self.gap_and_size(time) {
            _ if !self.has_diagonal && self.others == Wide::default() => 0.0,
            (_, size) if size == Wide::default() => f64::INFINITY,
            (gap, size) => (gap / size).abs().saturating_f64(),
        }
    }
}

/// The first row or column that is too far off to be rescaled.
fn first_misfit(lines: &[Sums], time: Time) -> Option<usize> {
    lines.iter().position(|line| line.misfit(time) > WARNING_MARGIN)
}

impl Draft {
    /// Lets the rows have any sum. A generator's diagonal is then set by the rest of its row, and
    /// any other row is divided by its sum.
    pub fn normalize(&mut self) {
        (self.are_weights, self.may_be_percentages) = (true, false);
    }

    /// Checks the chain. `time` is the kind that the user says it has.
    ///
    /// # Errors
    /// If an entry is negative, a row is too far off, or the kind of time is in doubt.
    pub fn settle(mut self, time: Option<Time>, transpose: bool) -> Result<Labelled> {
        if self.states == 0 {
            return Err(Error::new("the file holds no state"));
        }
        self.confirm_states(self.states)?;
        let bytes = BYTES_PER_ITEM * (self.states + self.entries.len()) as f64;
        self.settings.require_memory(bytes, || format!("a chain of {} states", self.states))?;
        if transpose {
            self.entries.iter_mut().for_each(|(from, to, _)| std::mem::swap(from, to));
            self.lines.clear();
        }
        self.drop_residues();
        let mut negatives = self.entries.iter().filter(|(.., value)| value.is_negative());
        let negative = negatives.clone().next().map(|(from, ..)| *from as usize);
        if let Some((from, to, value)) = negatives.find(|(from, to, _)| from != to) {
            let fault =
                format!("has the negative entry {value} for {}", self.names.of(*to as usize));
            let error = self.row_error(*from as usize, &fault);
            return Err(error.help("only a generator's diagonal is negative"));
        }
        let mut rows = self.sums(|from, _| from);
        let has_diagonal = negative.is_some();
        if self.are_weights && !has_diagonal {
            if self.time == Some(Time::Continuous) {
                return Err(Error::new("the file holds rates, which are not normalized")
                    .help("leave out --normalize"));
            }
            self.time = Some(Time::Discrete);
        }
        if !has_diagonal && self.is_in_percent(time, &rows)? {
            self.entries.iter_mut().for_each(|(.., value)| *value = value.percent());
            self.warnings.push(Warning::Percentages);
            rows = self.sums(|from, _| from);
        }
        let time = self.kind_of_time(time, &rows, negative, transpose)?;
        let is_bound = time == Time::Discrete
            || has_diagonal
            || self.layout == Layout::Matrix && rows.iter().any(|row| row.has_diagonal);
        let only_columns_fit = || first_misfit(&rows, time).is_some() && self.columns_fit(time);
        // Setting the diagonal must not hide that a generator is the wrong way round.
        let is_held = is_bound && (!self.are_weights || has_diagonal && only_columns_fit());
        if is_held {
            self.hold_rows(&rows, time, transpose)?;
        }
        if self.seems_transposed && !transpose && (!is_held || self.columns_fit(time)) {
            let fault = "the headings say that each move leads from its column to its row";
            return Err(Error::new(fault).help("give --transpose, or mend the headings"));
        }
        if time == Time::Continuous && is_bound {
            self.entries.retain(|(from, to, _)| from != to);
        }
        self.average_move_rewards(transpose);
        for (_, states) in &mut self.labels {
            states.sort_unstable();
            states.dedup();
        }
        let Self { entries, states, names, labels, rewards, reading, warnings, .. } = self;
        let moves = entries.into();
        Ok(Labelled { moves, states, time, names, labels, rewards, reading, warnings })
    }

    /// Drops what `1 - sum` leaves below zero in floating point.
    fn drop_residues(&mut self) {
        if !self.entries.iter().any(|(.., value)| value.is_negative()) {
            return;
        }
        let mut largest = vec![Wide::default(); self.states];
        for (from, _, value) in &self.entries {
            if value.rounded() > largest[*from as usize] {
                largest[*from as usize] = value.rounded();
            }
        }
        let is_residue = |(from, _, value): &(u32, u32, Decimal)| {
            value.is_negative() && -value.rounded() <= largest[*from as usize] * Wide::from(RESIDUE)
        };
        if let Some((from, to, value)) = self.entries.iter().find(|entry| is_residue(entry)) {
            let [from, to] = [from, to].map(|&state| self.names.of(state as usize));
            self.warnings.push(Warning::Residue { from, to, value: value.rounded() });
            self.entries.retain(|entry| !is_residue(entry));
        }
    }

    fn is_in_percent(&self, told: Option<Time>, rows: &[Sums]) -> Result<bool> {
        let time = told.or(self.time);
        let is_possible = self.may_be_percentages && time != Some(Time::Continuous);
        if !is_possible || self.entries.is_empty() || !rows.iter().all(Sums::is_in_percent) {
            return Ok(false);
        }
        if time.is_none() && !rows.iter().any(|row| row.has_diagonal) {
            let fault = "the rows sum to 100 and the diagonal is empty, so the entries may be percentages or rates";
            let help = "give --time discrete for percentages, or --time continuous for rates";
            return Err(Error::new(fault).help(help));
        }
        Ok(true)
    }

    fn sums(&self, line_of: impl Fn(u32, u32) -> u32) -> Vec<Sums> {
        let mut totals = vec![[Total::default(); 2]; self.states];
        for (from, to, value) in &self.entries {
            let [diagonal, others] = &mut totals[line_of(*from, *to) as usize];
            let total = if from == to { diagonal } else { others };
            total.add(value.rounded());
        }
        let sums = totals.into_iter().map(|line| {
            let [diagonal, others] = line.map(Total::value);
            Sums { all: diagonal + others, others, has_diagonal: diagonal != Wide::default() }
        });
        sums.collect()
    }

    /// `negative` is the first row with a negative diagonal.
    fn kind_of_time(
        &self,
        told: Option<Time>,
        rows: &[Sums],
        negative: Option<usize>,
        transposed: bool,
    ) -> Result<Time> {
        match (told.or(self.time), negative, first_misfit(rows, Time::Discrete)) {
            (Some(told), ..) if self.time.is_some_and(|stated| stated != told) => {
                Err(Error::new("the file states the other kind of time").help("leave out --time"))
            }
            (Some(Time::Discrete), Some(row), _) => {
                let error = self.row_error(row, "has a negative entry");
                Err(error.help("a generator needs --time continuous"))
            }
            (Some(time), ..) => Ok(time),
            (None, Some(_), _) => Ok(Time::Continuous),
            (None, None, None) => Ok(Time::Discrete),
            (None, None, Some(row)) => {
                let rates = "if the entries are rates, give --time continuous; ";
                Err(self.misfit_error((row, rows[row]), Time::Discrete, transposed, rates))
            }
        }
    }

    fn hold_rows(&mut self, rows: &[Sums], time: Time, transposed: bool) -> Result<()> {
        if let Some(row) = first_misfit(rows, time) {
            return Err(self.misfit_error((row, rows[row]), time, transposed, ""));
        }
        if let Some(row) = self.unexplained_row(rows, time) {
            let fault = format!("{}, which rounding cannot explain", miss(rows[row], time));
            return Err(self.row_error(row, &fault).help(advice(rows[row], time)));
        }
        let mut rounded_rows =
            (0..rows.len()).filter(|&row| rows[row].misfit(time) > SILENT_MARGIN);
        if let Some(row) = rounded_rows.next() {
            let (sum, more) = (rows[row].all, rounded_rows.count());
            self.warnings.push(Warning::Rounded { row: self.names.of(row), sum, more, time });
        }
        Ok(())
    }

    /// The first row that misses its sum by more than its digits can hide.
    fn unexplained_row(&self, rows: &[Sums], time: Time) -> Option<usize> {
        let is_off = |from: u32| rows[from as usize].misfit(time) > rounding::NOISE;
        let mut doubted: Vec<_> = self.entries.iter().filter(|(from, ..)| is_off(*from)).collect();
        doubted.sort_by_key(|(from, ..)| *from);
        doubted.chunk_by(|one, next| one.0 == next.0).find_map(|entries| {
            let row = entries[0].0 as usize;
            let values: Vec<&Decimal> = entries.iter().map(|(.., value)| value).collect();
            let (gap, size) = rows[row].gap_and_size(time);
            (!rounding::explains(&values, gap, size)).then_some(row)
        })
    }

    fn columns_fit(&self, time: Time) -> bool {
        first_misfit(&self.sums(|_, to| to), time).is_none()
    }

    /// `first_help` comes before the usual advice.
    fn misfit_error(
        &self,
        (row, sums): (usize, Sums),
        time: Time,
        transposed: bool,
        first_help: &str,
    ) -> Error {
        let in_percent = self.may_be_percentages
            && time == Time::Discrete
            && self.sums(|_, to| to).iter().all(Sums::is_in_percent);
        let reading = self.reading.as_ref().map(|it| format!(". It was read as {it}"));
        let help = match in_percent || self.columns_fit(time) {
            true if transposed => "the file's rows do: leave out --transpose",
            true => "the columns do, so the matrix seems to be transposed: give --transpose",
            false => &[first_help, &advice(sums, time), &reading.unwrap_or_default()].concat(),
        };
        self.row_error(row, &miss(sums, time)).help(help)
    }

    fn row_error(&self, row: usize, fault: &str) -> Error {
        let line = self.lines.iter().find(|&&(other, line)| other as usize == row && line > 0);
        let error = Error::new(format!("row {} {fault}", self.names.of(row)));
        Error { line: line.map(|&(_, line)| line), ..error }
    }
}

/// What a row sums to, with enough digits to show that it is not what is due.
fn miss(sums: Sums, time: Time) -> String {
    let digits = (3.0 - sums.misfit(time).log10()).clamp(6.0, 16.0) as usize;
    match time {
        Time::Discrete => format!("sums to {}, not 1", rounded(sums.all, digits)),
        Time::Continuous => format!("sums to {}, not 0", rounded(sums.all, 6)),
    }
}

/// What to do about a row that misses its sum.
fn advice(sums: Sums, time: Time) -> String {
    let remedy = match time {
        Time::Discrete => "give --normalize to divide each row by its sum",
        Time::Continuous => "give --normalize to set each diagonal entry by the rest of its row",
    };
    let (gap, _) = sums.gap_and_size(time);
    if gap < Wide::default() {
        format!("if a state is missing, add it with the other {}; or {remedy}", rounded(-gap, 6))
    } else {
        format!("mend the row, or {remedy}")
    }
}
