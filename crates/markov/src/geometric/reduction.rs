//! Cyclic reduction that never subtracts.
//!
//! Eliminating every other level of a chain whose levels are alike leaves another such chain (Bini and
//! Meini, "On the Solution of a Nonlinear Matrix Equation Arising in Queueing Problems"). So k rounds
//! eliminate 2ᵏ levels. As in all elimination here, a pivot is the sum of what is left in its row.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, concatenate, s};
use rayon::prelude::*;

use crate::numbers::ROUNDOFF;
use crate::{Error, Result, Settings};

/// No queue whose length has digits to vouch for spans 2 to this power of levels.
pub(super) const MOST_DOUBLINGS: usize = 36;
/// Up to so many rows are eliminated by plain loops, which is quicker than calling a kernel.
const FEW_ROWS: usize = 8;
/// A product is cut into bands of so many rows, whatever the threads.
const BAND: usize = 128;

pub(super) type Matrix = Array2<f64>;

/// The rates from each phase of a level to each phase of the next, the same and the one below, and as
/// one column those of ending.
pub(super) struct Blocks {
    pub up: Matrix,
    pub local: Matrix,
    pub down: Matrix,
    pub ending: Matrix,
}

impl Blocks {
    /// From each phase of a level to each: the rate of going up and first coming back there, which is A₀·G
    /// in Neuts's terms. Then the time in each phase of a level before the one below is reached, his N.
    pub fn reduced(&self, settings: &Settings) -> Result<[Matrix; 2]> {
        let [mut up, mut local, mut down, mut ending] =
            [&self.up, &self.local, &self.down, &self.ending].map(Matrix::clone);
        // Its last column is the rate of going up and ending before coming back.
        let (phases, mut returns) = (up.nrows(), Matrix::zeros((up.nrows(), up.nrows() + 1)));
        for round in 0..MOST_DOUBLINGS {
            settings.report("reducing levels", round as u64, None)?;
            let exits = solved(&local, &[up.view(), down.view(), ending.view()], 2 * phases + 1)?;
            // Each is [up, then up | up, then down | up, then ending], or the same after a move down.
            let (after_up, after_down) = (product(&up, &exits), product(&down, &exits));
            let (higher, lower, ended) =
                (s![.., ..phases], s![.., phases..2 * phases], s![.., -1..]);
            let known = support(&returns);
            returns += &after_up.slice(s![.., phases..]);
            local = local + after_up.slice(lower) + after_down.slice(higher);
            ending = ending + after_up.slice(ended) + after_down.slice(ended);
            (up, down) = (after_up.slice(higher).to_owned(), after_down.slice(lower).to_owned());
            // What is still on its way up could all come back to the faintest entry of its row.
            let is_complete = |phase: usize| {
                let entries = returns.row(phase).into_iter().filter(|&&rate| rate > 0.0);
                up.row(phase).sum() <= ROUNDOFF * entries.copied().reduce(f64::min).unwrap_or(0.0)
            };
            if support(&returns) == known && (0..phases).all(is_complete) {
                let leaving = self.down.sum_axis(Axis(1)).insert_axis(Axis(1))
                    + &self.ending
                    + returns.slice(ended);
                let returns = returns.slice(higher).to_owned();
                let times = solved(
                    &(&self.local + &returns),
                    &[leaving.view(), Matrix::eye(phases).view()],
                    1,
                )?;
                return Ok([returns, times.slice(s![.., 1..]).to_owned()]);
            }
        }
        Err(too_slow())
    }
}

pub(super) fn too_slow() -> Error {
    Error::Inaccurate("the queue is too near the most that it can pass to vouch for".into())
}

fn support(matrix: &Matrix) -> usize {
    matrix.iter().filter(|&&entry| entry > 0.0).count()
}

pub(super) fn product(left: &Matrix, right: &Matrix) -> Matrix {
    let mut sum = Matrix::zeros((left.nrows(), right.ncols()));
    multiply_add(sum.view_mut(), left.view(), right.view());
    sum
}

fn multiply_add(mut sum: ArrayViewMut2<f64>, left: ArrayView2<f64>, right: ArrayView2<f64>) {
    let bands = sum.axis_chunks_iter_mut(Axis(0), BAND).zip(left.axis_chunks_iter(Axis(0), BAND));
    let bands = Vec::from_iter(bands).into_par_iter();
    bands.for_each(|(mut sum, left)| general_mat_mul(1.0, &left, &right, 1.0, &mut sum));
}

/// A⁻¹ times some `sides`, where A has minus the `rates` off its diagonal. A phase is left at those
/// rates and at those in the first `exits` columns of the sides.
fn solved(rates: &Matrix, sides: &[ArrayView2<f64>], exits: usize) -> Result<Matrix> {
    let phases = rates.nrows();
    let all =
        concatenate(Axis(1), &[&[rates.view()], sides].concat()).expect("a row for each phase");
    let mut all = all.as_standard_layout().into_owned();
    eliminate(all.view_mut(), phases + exits);
    let solution = all.slice(s![.., phases..]).to_owned();
    if solution.iter().all(|entry| entry.is_finite()) { Ok(solution) } else { Err(too_slow()) }
}

/// Gauss–Jordan elimination of the leading square, by halves. Afterwards each row holds, beyond that
/// square, what its phase comes to. Only the first `counted` columns are rates of leaving.
fn eliminate(mut rows: ArrayViewMut2<f64>, counted: usize) {
    let count = rows.nrows();
    if count <= FEW_ROWS {
        for pivot in 0..count {
            let leaving = rows.slice(s![pivot, pivot + 1..counted]).sum();
            let onward = &rows.slice(s![pivot, pivot + 1..]) / leaving;
            for other in (0..count).filter(|&other| other != pivot) {
                let rate = rows[[other, pivot]];
                rows.slice_mut(s![other, pivot + 1..]).scaled_add(rate, &onward);
            }
            rows.slice_mut(s![pivot, pivot + 1..]).assign(&onward);
        }
        return;
    }
    let half = count / 2;
    let (mut first, second) = rows.split_at(Axis(0), half);
    eliminate(first.view_mut(), counted);
    let (into_first, mut second) = second.split_at(Axis(1), half);
    multiply_add(second.view_mut(), into_first.view(), first.slice(s![.., half..]));
    eliminate(second.view_mut(), counted - half);
    let (into_second, rest) = first.split_at(Axis(1), count);
    multiply_add(rest, into_second.slice(s![.., half..]), second.slice(s![.., count - half..]));
}
