//! Per-visit records, as Ciw writes them.

use std::collections::HashMap;
use std::io::Read;

use crate::error::quoted;
use crate::page::undefused;
use crate::table::{Table, key};
use crate::{Error, Result};

/// A date that was summed in doubles may lie before the one that it follows, by this share.
const DATE_NOISE: f64 = 1e-9;

/// One customer's visit to a node, or its rejection there.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// Its line in the file.
    pub line: u64,
    /// Its run, if the file tells, numbered from 0 as the runs first appear.
    pub run: Option<usize>,
    /// The customer's number, if the file tells.
    pub customer: Option<u64>,
    /// From 0.
    pub node: usize,
    /// By its place among the model's; 0 if that has none.
    pub class: usize,
    /// When it came.
    pub arrived: f64,
    /// The customers that it found there, if the file tells.
    pub found: Option<f64>,
    /// `None` for a rejection.
    pub stay: Option<Stay>,
}

/// A visit that ended. One who gives up has no service: that starts and ends as it leaves.
#[derive(Clone, Copy, Debug)]
pub struct Stay {
    /// When its service started.
    pub started: f64,
    /// When its service ended.
    pub ended: f64,
    /// When it left the node.
    pub left: f64,
    /// Where it went; `None` is out of the network.
    pub destination: Option<usize>,
    /// Whether it gave up waiting.
    pub has_reneged: bool,
}

#[derive(PartialEq)]
enum Kind {
    Service,
    Renege,
    Rejection,
}

/// Calls `visit` with each row, in the file's order. Nodes go by their `names`, or by their numbers
/// from 1. If there are `classes`, each row must name one.
///
/// # Errors
/// If a column is missing or a cell is bad, and those of `visit`.
pub fn read_records<E: From<Error>>(
    source: impl Read,
    names: &[&str],
    classes: &[&str],
    mut visit: impl FnMut(Record) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    let mut table = Table::new(source)?;
    let (header, [node, arrived, started, ended, left, destination]) = table.skip_header([
        &["node"],
        &["arrival_date"],
        &["service_start_date"],
        &["service_end_date"],
        &["exit_date"],
        &["destination"],
    ])?;
    let (kind, found) =
        (header.column_named(&["record_type"]), header.column_named(&["queue_size_at_arrival"]));
    let run = header.column_named(&["run", "replication", "trial", "seed"]);
    let customer = header.column_named(&["id_number"]);
    // After a change of class, only the first of these is sure to be the class that Ciw served.
    let class = header
        .column_named(&["original_customer_class"])
        .or(header.column_named(&["customer_class", "class"]));
    if class.is_none() && classes.len() > 1 {
        let error =
            Error::new("the model has classes, and the records have no column `customer_class`");
        return Err(error
            .help("add it, with the class that each customer had at that node")
            .into());
    }
    let mut runs = HashMap::new();
    let mut nodes = Nodes { names, known: HashMap::new() };
    while table.advance()? {
        let kind = match kind.map(|kind| (kind, table.row().cell(kind))) {
            None if !is_blank(table.row().cell(started)) => Kind::Service,
            // Only one who was let in can leave later than it came.
            None if table
                .number(left)
                .is_ok_and(|left| table.number(arrived).is_ok_and(|came| left > came)) =>
            {
                Kind::Renege
            }
            None => Kind::Rejection,
            Some((_, word)) if word.eq_ignore_ascii_case("service") => Kind::Service,
            Some((_, word)) if word.eq_ignore_ascii_case("renege") => Kind::Renege,
            Some((_, word)) if word.eq_ignore_ascii_case("rejection") => Kind::Rejection,
            // Those still inside at the end are allowed for by stopping short of it.
            Some((_, word)) if word.eq_ignore_ascii_case("incomplete") => continue,
            Some((kind, word)) => {
                let error = table.error_at(
                    kind,
                    format!("a record of type {} has no counterpart in the model", quoted(word)),
                );
                return Err(error.help("the types are `service`, `renege` and `rejection`").into());
            }
        };
        let here =
            nodes.at(&table, node)?.ok_or_else(|| table.error_at(node, "a record needs a node"))?;
        let found = found
            .filter(|&found| !is_blank(table.row().cell(found)))
            .map(|found| table.number(found))
            .transpose()?;
        let mut record = Record {
            line: table.row().line,
            run: run.map(|run| number_of(table.row().cell(run), &mut runs)),
            customer: customer.and_then(|customer| table.row().cell(customer).parse().ok()),
            node: here,
            class: match class {
                Some(column) if classes.len() > 1 => class_at(&table, column, classes)?,
                _ => 0,
            },
            arrived: table.number(arrived)?,
            found,
            stay: None,
        };
        if kind != Kind::Rejection {
            let mut earlier = record.arrived;
            let mut later = |column: usize| match table.number(column)? {
                time if time < earlier - DATE_NOISE * earlier.abs() => Err(table.error_at(
                    column,
                    format!("{time} comes before the visit's earlier date, {earlier}"),
                )),
                time => Ok(std::mem::replace(&mut earlier, time).max(time)),
            };
            let has_reneged = kind == Kind::Renege;
            record.stay = Some(Stay {
                started: later(if has_reneged { left } else { started })?,
                ended: later(if has_reneged { left } else { ended })?,
                left: later(left)?,
                destination: if has_reneged { None } else { nodes.at(&table, destination)? },
                has_reneged,
            });
        }
        visit(record)?;
    }
    Ok(())
}

fn class_at(table: &Table<'_>, column: usize, classes: &[&str]) -> Result<usize> {
    let cell = table.row().cell(column);
    let found = place_of(cell, classes).or_else(|| {
        // As `from_ciw` renames a class: `65+` to `65plus`, and `1` to `Class 1`.
        let bare = key(&cell.replace('+', "plus"));
        let is_it =
            |name: &str| key(name) == bare || key(name).strip_prefix("class") == Some(&bare);
        let mut alike = (0..classes.len()).filter(|&class| is_it(classes[class]));
        alike.next().filter(|_| alike.next().is_none())
    });
    found.ok_or_else(|| {
        table
            .error_at(column, format!("{} is no class of the model", quoted(cell)))
            .help(format!("the classes are {}", classes.join(", ")))
    })
}

/// The name that a cell holds, or else one that differs only in letter case.
fn place_of(cell: &str, names: &[&str]) -> Option<usize> {
    let in_any_case = || names.iter().position(|name| name.to_lowercase() == cell.to_lowercase());
    names.iter().position(|&name| name == undefused(cell)).or_else(in_any_case)
}

/// Numbers labels in the order that they come.
fn number_of(label: &str, known: &mut HashMap<String, usize>) -> usize {
    if let Some(&number) = known.get(label) {
        return number;
    }
    known.insert(label.to_owned(), known.len());
    known.len() - 1
}

fn is_blank(cell: &str) -> bool {
    cell.is_empty() || cell.eq_ignore_ascii_case("nan") || cell == "NA"
}

/// Tells which node a cell means, and remembers it.
struct Nodes<'a> {
    names: &'a [&'a str],
    known: HashMap<String, Option<usize>>,
}

impl Nodes<'_> {
    /// `None` is the way out.
    fn at(&mut self, table: &Table<'_>, column: usize) -> Result<Option<usize>> {
        let cell = table.row().cell(column);
        if let Some(&node) = self.known.get(cell) {
            return Ok(node);
        }
        let by_name = place_of(cell, self.names);
        let number = table.number(column).ok().filter(|number| number.fract() == 0.0);
        let by_number = number
            .filter(|&number| (1.0..=self.names.len() as f64).contains(&number))
            .map(|number| number as usize - 1);
        let refused = |fault: &str| table.error_at(column, format!("{} is {fault}", quoted(cell)));
        let node = by_name.or(by_number);
        if by_number.is_some() && by_number != node {
            return Err(refused("one node's name and another's number").help("rename the node"));
        } else if node.is_none() && number != Some(-1.0) && !["exit", "out"].contains(&&*key(cell))
        {
            let help =
                format!("nodes are 1 to {} or their names, and -1 is the exit", self.names.len());
            return Err(refused("no node of the model").help(help));
        }
        Ok(*self.known.entry(cell.to_owned()).or_insert(node))
    }
}
