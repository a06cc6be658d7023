//! Per-visit records, as Ciw writes them.

use std::collections::HashMap;
use std::io::Read;

use indexmap::IndexSet;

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
    let class = header.column_named(&["original_customer_class", "customer_class", "class"]);
    let class = class.filter(|_| classes.len() > 1);
    if class.is_none() && classes.len() > 1 {
        let fault = "the model has classes, and the records have no column `customer_class`";
        Err(Error::new(fault).help("add it, with the class that each customer had at that node"))?;
    }
    let (mut runs, mut nodes) = (IndexSet::<String>::new(), HashMap::<String, _>::new());
    while table.advance()? {
        let cell = |column: usize| table.row.cell(column);
        let mut node_in = |column: usize| match nodes.get(cell(column)) {
            Some(&node) => Ok(node),
            None => node_at(&table, column, names)
                .map(|it| *nodes.entry(cell(column).into()).or_insert(it)),
        };
        let is = |word: &str| kind.is_some_and(|kind| cell(kind).eq_ignore_ascii_case(word));
        let kind = match kind {
            None if !is_blank(cell(started)) => Kind::Service,
            // Only one who was let in can leave later than it came.
            None if table.number(left).ok() > table.number(arrived).ok() => Kind::Renege,
            None => Kind::Rejection,
            Some(_) if is("service") => Kind::Service,
            Some(_) if is("renege") => Kind::Renege,
            Some(_) if is("rejection") => Kind::Rejection,
            // Those still inside at the end are allowed for by stopping short of it.
            Some(_) if is("incomplete") => continue,
            Some(kind) => {
                let word = quoted(cell(kind));
                let fault = format!("a record of type {word} has no counterpart in the model");
                let help = "the types are `service`, `renege` and `rejection`";
                return Err(table.error_at(kind, fault).help(help).into());
            }
        };
        let found = found.filter(|&found| !is_blank(cell(found)));
        let mut record = Record {
            line: table.row.line,
            run: run.map(cell).map(|run| {
                runs.get_index_of(run).unwrap_or_else(|| runs.insert_full(run.into()).0)
            }),
            customer: customer.and_then(|customer| cell(customer).parse().ok()),
            node: node_in(node)?.ok_or_else(|| table.error_at(node, "a record needs a node"))?,
            found: found.map(|found| table.number(found)).transpose()?,
            class: class.map_or(Ok(0), |column| class_at(&table, column, classes))?,
            arrived: table.number(arrived)?,
            stay: None,
        };
        if kind != Kind::Rejection {
            let mut earlier = record.arrived;
            let mut later = |column: usize| match table.number(column)? {
                time if time < earlier - DATE_NOISE * earlier.abs() => {
                    let fault = format!("{time} comes before the visit's earlier date, {earlier}");
                    Err(table.error_at(column, fault))
                }
                time => Ok(std::mem::replace(&mut earlier, time).max(time)),
            };
            let has_reneged = kind == Kind::Renege;
            record.stay = Some(Stay {
                started: later(if has_reneged { left } else { started })?,
                ended: later(if has_reneged { left } else { ended })?,
                left: later(left)?,
                destination: if has_reneged { None } else { node_in(destination)? },
                has_reneged,
            });
        }
        visit(record)?;
    }
    Ok(())
}

fn class_at(table: &Table<'_>, column: usize, classes: &[&str]) -> Result<usize> {
    let cell = table.row.cell(column);
    let found = place_of(cell, classes).or_else(|| {
        // As `from_ciw` renames a class: `65+` to `65plus`, and `1` to `Class 1`.
        let bare = key(&cell.replace('+', "plus"));
        let is_it =
            |name: &str| key(name) == bare || key(name).strip_prefix("class") == Some(&bare);
        let mut alike = (0..classes.len()).filter(|&class| is_it(classes[class]));
        alike.next().filter(|_| alike.next().is_none())
    });
    let unknown = || table.error_at(column, format!("{} is no class of the model", quoted(cell)));
    found.ok_or_else(|| unknown().help(format!("the classes are {}", classes.join(", "))))
}

/// The name that a cell holds, or else one that differs only in letter case.
fn place_of(cell: &str, names: &[&str]) -> Option<usize> {
    let in_any_case = || names.iter().position(|name| name.to_lowercase() == cell.to_lowercase());
    names.iter().position(|&name| name == undefused(cell)).or_else(in_any_case)
}

fn is_blank(cell: &str) -> bool {
    cell.is_empty() || cell.eq_ignore_ascii_case("nan") || cell == "NA"
}

/// The node that a cell means. `None` is the way out.
fn node_at(table: &Table<'_>, column: usize, names: &[&str]) -> Result<Option<usize>> {
    let (cell, number) = (table.row.cell(column), table.number(column).ok());
    let by_number = (0..names.len()).find(|&node| number == Some(node as f64 + 1.0));
    let refused = |fault: &str| table.error_at(column, format!("{} is {fault}", quoted(cell)));
    match (place_of(cell, names), by_number) {
        (Some(named), Some(numbered)) if named != numbered => {
            Err(refused("one node's name and another's number").help("rename the node"))
        }
        (None, None) if number != Some(-1.0) && !["exit", "out"].contains(&&*key(cell)) => {
            let help = format!("nodes are 1 to {} or their names, and -1 is the exit", names.len());
            Err(refused("no node of the model").help(help))
        }
        (named, numbered) => Ok(named.or(numbered)),
    }
}
