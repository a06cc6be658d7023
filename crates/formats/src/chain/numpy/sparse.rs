//! SciPy's sparse matrices, in each form that `save_npz` writes.

use knotq_markov::Settings;

use super::{add, part, square};
use crate::chain::Draft;
use crate::chain::archive::Archive;
use crate::error::quoted;
use crate::{Error, Result};

/// What tells the row and the column of each stored entry.
enum Index {
    /// Where each row of blocks starts, and the column of each block. A block may be one entry.
    Compressed {
        starts: Vec<i64>,
        columns: Vec<i64>,
        block: [usize; 2],
    },
    Coordinates {
        rows: Vec<i64>,
        columns: Vec<i64>,
    },
    /// How far each diagonal lies to the right of the main one, and how many entries each stores.
    Diagonals {
        offsets: Vec<i64>,
        length: usize,
    },
}

pub(super) fn read(archive: &mut Archive, settings: &Settings) -> Result<Draft> {
    let form = part(archive, "format")?.into_vec::<String>()?.concat();
    let shape = part(archive, "shape")?.into_integers()?;
    let shape: Vec<usize> =
        shape.into_iter().map(|length| length.try_into().unwrap_or(0)).collect();
    let mut draft = square(&shape, settings)?;
    let size = draft.states;
    let stored = part(archive, "data")?.shape();
    let index = Index::read(archive, &form, &stored, size)?;
    part(archive, "data")?.for_each_entry(|place, value| {
        let inside = |index: i64| usize::try_from(index).ok().filter(|&index| index < size);
        let (row, column) = index.locate(place);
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

impl Index {
    /// Reads the index of entries that are stored in this shape, and checks that it covers them.
    fn read(archive: &mut Archive, form: &str, stored: &[usize], size: usize) -> Result<Self> {
        let has_coords = archive.index_for_name("coords.npy").is_some();
        let mut integers = |name: &str| part(archive, name)?.into_integers();
        let index = match (form, stored) {
            ("csr" | "csc", [_]) => Self::Compressed {
                starts: integers("indptr")?,
                columns: integers("indices")?,
                block: [1, 1],
            },
            ("bsr", &[_, height, width]) if height > 0 && width > 0 => Self::Compressed {
                starts: integers("indptr")?,
                columns: integers("indices")?,
                block: [height, width],
            },
            ("coo", [_]) if has_coords => {
                let mut rows = integers("coords")?;
                Self::Coordinates { columns: rows.split_off(rows.len() / 2), rows }
            }
            ("coo", [_]) => Self::Coordinates { rows: integers("row")?, columns: integers("col")? },
            ("dia", &[_, length]) => Self::Diagonals { offsets: integers("offsets")?, length },
            _ => {
                let fault = format!(
                    "{} with data of the shape {stored:?} is no known sparse form",
                    quoted(form)
                );
                return Err(Error::new(fault).help("save the matrix with .tocsr()"));
            }
        };
        let count = stored[0];
        let is_sound = match &index {
            Self::Compressed { starts, columns, block } => {
                starts.len() == size / block[0] + 1
                    && starts[0] == 0
                    && starts.is_sorted()
                    && starts.last() == Some(&(count as i64))
                    && columns.len() == count
            }
            Self::Coordinates { rows, columns } => rows.len() == count && columns.len() == count,
            Self::Diagonals { offsets, .. } => offsets.len() == count,
        };
        if !is_sound {
            return Err(Error::new(
                "the sparse matrix is damaged: its indices do not match its shape and its entries",
            ));
        }
        Ok(index)
    }

    /// The row and the column of a stored entry.
    fn locate(&self, place: usize) -> (i64, i64) {
        match self {
            Self::Compressed { starts, columns, block: [height, width] } => {
                let (block, within) = (place / (height * width), place % (height * width));
                let block_row = starts.partition_point(|&start| start <= block as i64) - 1;
                let left = columns[block].saturating_mul(*width as i64);
                (
                    (block_row * height + within / width) as i64,
                    left.saturating_add((within % width) as i64),
                )
            }
            Self::Coordinates { rows, columns } => (rows[place], columns[place]),
            Self::Diagonals { offsets, length } => {
                let column = (place % length) as i64;
                (column.saturating_sub(offsets[place / length]), column)
            }
        }
    }
}
