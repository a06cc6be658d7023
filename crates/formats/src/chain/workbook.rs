//! A chain on a sheet of an Excel workbook, read as any other table is.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Seek, read_to_string};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use knotq_markov::Settings;

use super::archive::{self, Archive};
use super::{Form, Parsed, tabular};
use crate::error::quoted;
use crate::table::{CellKind, Row, Table, is_number};
use crate::text::normalised;
use crate::{Error, Result, Warning};

type Workbook = Xlsx<BufReader<File>>;

/// Reads the first visible sheet that holds a table.
pub(super) fn read(file: File, settings: &Settings) -> Result<Parsed> {
    let mut archive = archive::open(file, "an Excel workbook", settings)?;
    let is_uncalculated = asks_to_be_calculated(&mut archive);
    let mut source = archive.into_inner();
    source.rewind()?;
    let mut workbook = Workbook::new(source).map_err(damaged)?;
    let shown = workbook.sheets_metadata().iter().filter(|sheet| {
        sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
    });
    let names: Vec<String> = shown.map(|sheet| sheet.name.clone()).collect();
    for name in &names {
        let on_sheet = |error: Error| error.within(format!("sheet {}:", quoted(name)));
        let rows = rows_of(&mut workbook, name, is_uncalculated, settings).map_err(on_sheet)?;
        let is_table = rows.iter().filter(|row| row.filled() > 1).count() > 1;
        let has_numbers = rows.iter().any(|row| row.cells().any(is_number));
        if names.len() == 1 || is_table && (has_numbers || rows.iter().any(tabular::heads_moves)) {
            let parsed = Table::of_rows(rows).and_then(|table| tabular::read(table, settings));
            let mut parsed = parsed.map_err(on_sheet)?;
            let (Parsed::Numbers(draft) | Parsed::Formulas(Form { draft, .. })) = &mut parsed;
            draft.reading.get_or_insert_default().extend([", on the sheet ", &quoted(name)]);
            if names.len() > 1 {
                let others = names.iter().filter(|&other| other != name).cloned().collect();
                draft.warnings.push(Warning::OtherSheets(name.clone(), others));
            }
            return Ok(parsed);
        }
    }
    Err(Error::new("no visible sheet of the workbook holds a table of numbers"))
}

/// A library that cannot calculate, such as XlsxWriter, saves 0 for each formula and sets this
/// flag. A spreadsheet clears it when it saves.
fn asks_to_be_calculated(archive: &mut Archive) -> bool {
    let text = archive.by_name("xl/workbook.xml").ok().and_then(|it| read_to_string(it).ok());
    let value = text.as_ref().and_then(|text| text.split_once("fullCalcOnLoad=")?.1.get(1..));
    value.is_some_and(|value| value.starts_with('1') || value.starts_with("true"))
}

/// The rows that hold anything. The size that a sheet claims is not trusted, only its cells.
fn rows_of(
    workbook: &mut Workbook,
    sheet: &str,
    is_uncalculated: bool,
    settings: &Settings,
) -> Result<Vec<Row>> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut filled = BTreeMap::<u32, Vec<(usize, String, CellKind)>>::new();
    let (mut width, mut bytes) = (0, 0);
    while let Some(cell) = reader.next_cell_with_formula().map_err(damaged)? {
        let (row, column) = (cell.pos.0, cell.pos.1 as usize);
        let is_stand_in = |text: &String| is_uncalculated && cell.formula.is_some() && text == "0";
        let Some(text) = text_of(&cell.value).filter(|text| !is_stand_in(text)) else {
            if cell.formula.is_none() {
                continue;
            }
            let fault = format!("column {}: the formula was never calculated", column + 1);
            let help =
                "open the workbook in a spreadsheet, have it calculate all formulas, and save it";
            return Err(Error::new(fault).help(help).on_line(u64::from(row) + 1));
        };
        if !text.trim().is_empty() {
            // Cells may share one long text, so they can outgrow the archive.
            let before = bytes;
            bytes += text.len() + size_of::<(usize, String, CellKind)>();
            if bytes >> 20 > before >> 20 {
                settings.require_memory(2.0 * bytes as f64, || "reading a sheet".into())?;
            }
            width = width.max(column + 1);
            let is_number = matches!(cell.value, DataRef::Int(_) | DataRef::Float(_));
            let kind = if is_number { CellKind::Number } else { CellKind::Bare };
            filled.entry(row).or_default().push((column, text, kind));
        }
    }
    // Each empty cell has its place in a row, with room to spare as the row grows.
    settings.require_memory(32.0 * filled.len() as f64 * width as f64, || {
        format!("a sheet of {} rows and {width} columns", filled.len())
    })?;
    let row = |(row, cells): (u32, Vec<(usize, String, CellKind)>)| {
        let mut all = vec![("", CellKind::Bare); width];
        for (column, text, kind) in &cells {
            all[*column] = (text, *kind);
        }
        Row::of_kinds(u64::from(row) + 1, all)
    };
    Ok(filled.into_iter().map(row).collect())
}

fn text_of(value: &DataRef<'_>) -> Option<String> {
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::String(text) => normalised(text).into_owned(),
        DataRef::SharedString(text) => normalised(text).into_owned(),
        DataRef::Bool(truth) => truth.to_string().to_uppercase(),
        DataRef::Error(error) => error.to_string(),
        // Excel makes a date of 1/2, and its serial number must not pass for an entry.
        DataRef::DateTime(date) => format!("date {}", date.as_f64()),
        DataRef::DateTimeIso(date) | DataRef::DurationIso(date) => format!("date {date}"),
    })
}

fn damaged(error: XlsxError) -> Error {
    Error::new(format!("this is not an Excel workbook, or it is damaged: {error}"))
        .help("save it again, as .xlsx or as CSV")
}
