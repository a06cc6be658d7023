//! Judging estimates that come with their standard errors.

use knotq_core::report::counted;
use knotq_core::{Error, ModelInternals, Result};
use knotq_formats::output::{Reported, read_estimates};
use knotq_formats::page::rounded;
use knotq_model::{Query, Statistic};
use knotq_sim::statistics::test_normal;

use super::evidence::Data;
use super::oracle::{Oracle, check_unfitted, is_exact};
use super::verdict::Trial;
use crate::comparison::{Comparison, ROUNDINGS};
use crate::untested::Untested;

/// Right runs may never see something this rare, and so report 0 with a standard error of 0.
const UNSEEN: f64 = 1e-3;

pub(super) fn compare(oracle: Oracle<'_>, data: &Data) -> Result<Trial> {
    let model = oracle.model;
    let mut rows = data.read(|source| Ok(read_estimates(source)?))?;
    for row in &mut rows {
        if let Err(error) = model.query(&row.measure) {
            // Spreadsheets capitalise, but a node's name keeps its case.
            let (node, name) =
                row.measure.split_at(row.measure.rfind('.').map_or(0, |dot| dot + 1));
            row.measure = node.to_owned() + &name.to_lowercase().replace(' ', "_");
            model.query(&row.measure).map_err(|_| data.blame(error.on_line(row.line)))?;
        }
    }
    let names: Vec<String> = rows.iter().map(|row| row.measure.clone()).collect();
    let (solution, _) = oracle.references(&names)?;
    check_unfitted(&solution)?;
    let mut trial =
        Trial { heading: vec![counted(rows.len() as u64, "estimate")], ..Trial::default() };
    for row in rows {
        let name = &row.measure;
        let Some(exact) = solution.measure(name) else {
            let error = Error::input(format!("{name} stands for several measures: name one"));
            return Err(data.blame(error.on_line(row.line)));
        };
        let (value, is_known) = (exact.to_f64(), is_exact(model, &solution, name));
        let is_whole = matches!(
            model.query(name),
            Ok(Query::Distribution(variate, Statistic::Quantile(_))) if variate.is_count()
        );
        let p_value = if is_known { test(&row, value, is_whole) } else { None };
        let [seen, stated] = [row.estimate, value].map(|number| rounded(number, 4));
        let remark = match p_value {
            Some(_) => format!("{name} is estimated at {seen}; the model says {stated}."),
            None if is_known => Untested::TooRareToSee.to_string(),
            None => Untested::NoExactValue.to_string(),
        };
        trial.comparisons.push(Comparison {
            exact: is_known.then(|| exact.clone()),
            estimate: Some(row.estimate),
            standard_error: Some(row.standard_error),
            remark: Some(remark),
            ..Comparison::new(name, None, p_value)
        });
    }
    Ok(trial)
}

fn test(row: &Reported, exact: f64, is_whole: bool) -> Option<f64> {
    if row.standard_error <= 0.0 {
        // That claims the exact value, which a file may round to three digits or more.
        if (2..17).any(|decimals| format!("{exact:.decimals$e}").parse() == Ok(row.estimate)) {
            return Some(1.0);
        }
        // The chance of something that was always seen is the same case, from the other side.
        let is_unseen = row.estimate == 0.0 || (row.estimate == 1.0 && exact < 1.0);
        if is_unseen && !is_whole && (row.estimate - exact).abs() < UNSEEN {
            return None;
        }
    }
    let spread = row.standard_error.max(ROUNDINGS * exact.abs().min(f64::MAX));
    // Right runs put a percentile of a count on either side of a jump, and their mean anywhere between.
    let jump = if is_whole && row.standard_error > 0.0 { 1.0 } else { 0.0 };
    Some(test_normal(row.estimate, spread, row.estimate.clamp(exact - jump, exact + jump)))
}
