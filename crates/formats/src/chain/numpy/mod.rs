//! A chain's matrix as NumPy and SciPy save it. Its states count from 0, as they do there.

mod array;
mod sparse;

use std::fs::File;
use std::io::{BufRead, BufReader};

use knotq_markov::Settings;

use self::array::Array;
use super::archive::{self, Archive};
use super::draft::WRITE_ZERO;
use super::{Decimal, Draft, Layout};
use crate::error::{quoted, quoted_list};
use crate::{Error, Result, Warning};

/// Reads what `numpy.save` writes.
pub(super) fn read_array(file: File, settings: &Settings) -> Result<Draft> {
    let metadata = file.metadata()?;
    let bytes = if metadata.is_file() { metadata.len() } else { u64::MAX };
    read_dense(Array::open(BufReader::new(file), bytes)?, settings)
}

/// Reads what `scipy.sparse.save_npz` writes, or the one square matrix of `numpy.savez`.
pub(super) fn read_archive(file: File, settings: &Settings) -> Result<Draft> {
    let mut archive = archive::open(file, "a NumPy archive", settings)?;
    let mut names = Vec::new();
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(std::io::Error::from)?;
        let name = String::from_utf8_lossy(part.name_raw());
        names.extend(name.strip_suffix(".npy").map(str::to_owned));
    }
    if ["format", "shape", "data"].iter().all(|part| names.iter().any(|name| name == part)) {
        return sparse::read(&mut archive, settings);
    }
    let is_alone = names.len() == 1;
    let is_square = |shape: Vec<usize>| matches!(shape[..], [rows, columns] if rows == columns);
    let (squares, others): (Vec<_>, Vec<_>) = names.into_iter().partition(|name| {
        is_alone || part(&mut archive, name).is_ok_and(|array| is_square(array.shape()))
    });
    let [name] = &squares[..] else {
        let fault =
            format!("the chain may be any of the square matrices {}", quoted_list(&squares));
        return Err(match squares.len() {
            0 => Error::new("the archive holds no square matrix")
                .help("save one with numpy.save or scipy.sparse.save_npz"),
            _ => Error::new(fault).help("save the one that is meant by itself"),
        });
    };
    let mut draft = read_dense(part(&mut archive, name)?, settings)?;
    draft.reading = Some(format!("the dense matrix {}", quoted(name)));
    if !others.is_empty() {
        draft.warnings.push(Warning::OtherArrays(name.clone(), others));
    }
    Ok(draft)
}

/// One array of an archive.
fn part<'a>(archive: &'a mut Archive, name: &str) -> Result<Array<impl BufRead + use<'a>>> {
    let part = archive
        .by_name(&format!("{name}.npy"))
        .map_err(|_| Error::new(format!("the archive lacks the array {}", quoted(name))))?;
    let bytes = part.size();
    Array::open(BufReader::new(part), bytes)
        .map_err(|error| error.within(format!("array {}:", quoted(name))))
}

fn read_dense(array: Array<impl BufRead>, settings: &Settings) -> Result<Draft> {
    let mut draft = square(&array.shape(), settings)?;
    let size = draft.states;
    array.for_each_entry(|place, value| add(&mut draft, place / size, place % size, value))?;
    draft.reading = Some("a dense matrix".into());
    Ok(draft)
}

fn add(draft: &mut Draft, row: usize, column: usize, text: &str) -> Result<()> {
    let error = || Error::new(format!("the entry at ({row}, {column}) is {text}")).help(WRITE_ZERO);
    draft.add(row, column, Decimal::parse(text).ok_or_else(error)?, 0).map(drop)
}

/// An empty matrix of this shape.
fn square(shape: &[usize], settings: &Settings) -> Result<Draft> {
    let draft = Draft::new(Layout::Matrix, 0, settings);
    match *shape {
        [states, columns] if states == columns => Ok(Draft { states, ..draft }),
        _ => Err(Error::new(format!("the array has the shape {shape:?}"))
            .help("a chain's matrix is square")),
    }
}
