//! SciPy's sparse matrices, in each form that `save_npz` writes.

use knotq_markov::Settings;

use super::{add, part, square};
use crate::chain::Draft;
use crate::chain::archive::Archive;
use crate::error::quoted;
use crate::{Error, Result};

/// Gives the row and the column of each stored entry.
type Index = Box<dyn Fn(usize) -> (i64, i64)>;

pub(super) fn read(archive: &mut Archive, settings: &Settings) -> Result<Draft> {
    let form = part(archive, "format")?.into_vec::<String>()?.concat();
    let shape = part(archive, "shape")?.into_integers()?;
    let shape: Vec<usize> =
        shape.into_iter().map(|length| length.try_into().unwrap_or(0)).collect();
    let mut draft = square(&shape, settings)?;
    let size = draft.states;
    let stored = part(archive, "data")?.shape();
    let index = read_index(archive, &form, &stored, size)?;
    part(archive, "data")?.for_each_entry(|place, value| {
        let inside = |index: i64| usize::try_from(index).ok().filter(|&index| index < size);
        let (row, column) = index(place);
        match (inside(row), inside(column)) {
            (Some(row), Some(column)) if form == "csc" => add(&mut draft, column, row, value),
            (Some(row), Some(column)) => add(&mut draft, row, column, value),
            // Diagonals are padded to one length.
            _ if form == "dia" => Ok(()),
            _ => Err(Error::new(format!(
                "the entry at ({row}, {column}) lies outside the matrix of {size} states"
            ))),
        }
    })?;
    draft.reading = Some(format!("a sparse matrix in {} form", form.to_uppercase()));
    Ok(draft)
}

/// Reads the index of entries that are stored in this shape, and checks that it covers them.
fn read_index(archive: &mut Archive, form: &str, stored: &[usize], size: usize) -> Result<Index> {
    let fault = "the sparse matrix is damaged: its indices do not match its shape and its entries";
    let has_coords = archive.index_for_name("coords.npy").is_some();
    let mut integers = |name: &str, count: usize| {
        let integers = part(archive, name)?.into_integers()?;
        if integers.len() == count { Ok(integers) } else { Err(Error::new(fault)) }
    };
    // The compressed forms list blocks, which may be of one entry.
    let (count, height, width) = match (form, stored) {
        ("csr" | "csc", &[count]) => (count, 1, 1),
        ("bsr", &[count, height, width]) if height > 0 && width > 0 => (count, height, width),
        ("coo", &[count]) if has_coords => {
            let coords = integers("coords", 2 * count)?;
            return Ok(Box::new(move |place| (coords[place], coords[count + place])));
        }
        ("coo", &[count]) => {
            let (rows, columns) = (integers("row", count)?, integers("col", count)?);
            return Ok(Box::new(move |place| (rows[place], columns[place])));
        }
        ("dia", &[count, length]) => {
            // How far each diagonal lies to the right of the main one.
            let offsets = integers("offsets", count)?;
            return Ok(Box::new(move |place| {
                let column = (place % length) as i64;
                (column.saturating_sub(offsets[place / length]), column)
            }));
        }
        _ => {
            let form = quoted(form);
            let fault = format!("{form} with data of the shape {stored:?} is no known sparse form");
            return Err(Error::new(fault).help("save the matrix with .tocsr()"));
        }
    };
    let (starts, columns) = (integers("indptr", size / height + 1)?, integers("indices", count)?);
    if starts[0] != 0 || !starts.is_sorted() || starts.last() != Some(&(count as i64)) {
        return Err(Error::new(fault));
    }
    Ok(Box::new(move |place| {
        let (block, within) = (place / (height * width), place % (height * width));
        let top = (starts.partition_point(|&start| start <= block as i64) - 1) * height;
        let left = columns[block].saturating_mul(width as i64);
        ((top + within / width) as i64, left.saturating_add((within % width) as i64))
    }))
}
