//! Chains from and to the matrices of sprs, nalgebra and nalgebra-sparse.

use nalgebra::DMatrix;
use nalgebra_sparse::{CooMatrix, CsrMatrix};
use num_traits::Zero;
use sprs::{CsMatI, SpIndex, TriMatI};

use crate::graph::Region;
use crate::solvers::{Problem, Solver};
use crate::{Chain, Error, Method, Result, Scalar, Settings, Time, Weight, Wide};

/// The most states of a dense result.
const MAX_DENSE: usize = 3000;
/// A diagonal that was computed in doubles is within this share of the rest of its row.
const ROW_MARGIN: f64 = 1e-9;

/// A matrix that a chain can be made from.
pub trait Matrix {
    /// Its rows and columns.
    fn shape(&self) -> (usize, usize);

    /// Its entries, as row, column and value. Zeros may be left out.
    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)>;
}

impl<I: SpIndex, P: SpIndex> Matrix for CsMatI<f64, I, P> {
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.cols())
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.iter().map(|(&value, (row, column))| (row.index(), column.index(), value))
    }
}

impl Matrix for DMatrix<f64> {
    fn shape(&self) -> (usize, usize) {
        (self.nrows(), self.ncols())
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..).zip(self).map(|(index, &value)| (index % self.nrows(), index / self.nrows(), value))
    }
}

impl Matrix for CooMatrix<f64> {
    fn shape(&self) -> (usize, usize) {
        (self.nrows(), self.ncols())
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.triplet_iter().map(|(row, column, &value)| (row, column, value))
    }
}

impl Matrix for CsrMatrix<f64> {
    fn shape(&self) -> (usize, usize) {
        (self.nrows(), self.ncols())
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.triplet_iter().map(|(row, column, &value)| (row, column, value))
    }
}

impl Chain {
    /// A chain from its generator or, in discrete time, its transition matrix.
    ///
    /// ```
    /// use knotq_markov::{Chain, Time, nalgebra::dmatrix};
    ///
    /// let generator = dmatrix![-1.0, 1.0; 3.0, -3.0];
    /// assert_eq!(Chain::from_matrix(Time::Continuous, &generator)?.generator_dense()?, generator);
    /// # Ok::<(), knotq_markov::Error>(())
    /// ```
    ///
    /// # Errors
    /// If it is not square, an entry off the diagonal is negative, or a row is off its sum by more
    /// than 1e-9. A generator's diagonal may also be left zero.
    pub fn from_matrix(time: Time, matrix: &impl Matrix) -> Result<Self> {
        let (rows, columns) = matrix.shape();
        if rows != columns {
            let fault = format!("the matrix is {rows} by {columns}, and a chain's is square");
            return Err(Error::Invalid(fault));
        }
        let is_move = |&(from, to, _): &(usize, usize, f64)| from != to || time == Time::Discrete;
        let chain = Self::from_moves(time, rows, matrix.entries().filter(is_move))?;
        let is_off = |&(row, _, diagonal): &(usize, usize, f64)| {
            let rest: f64 = chain.moves(row).map(|(_, rate)| rate).sum();
            diagonal != 0.0 && !(0.0..=ROW_MARGIN * rest).contains(&(diagonal + rest).abs())
        };
        if let Some((row, ..)) = matrix.entries().filter(|entry| !is_move(entry)).find(is_off) {
            return Err(Error::Invalid(format!("row {row} of the generator does not sum to 0")));
        }
        Ok(chain)
    }
}

impl<R: Weight> Chain<R> {
    /// The generator Q as a sprs matrix. In discrete time that is P − I.
    ///
    /// # Errors
    /// Here and below: if a weight is invalid or beyond the range of an `f64`.
    pub fn generator(&self) -> Result<CsMatI<f64, u32, usize>> {
        let (rates, count) = (self.numbers()?, self.state_count());
        let beyond = |rate| Error::Invalid(format!("the rate {rate} is beyond a double's range"));
        let narrow = |rate: Wide| rate.to_f64().ok_or_else(|| beyond(rate));
        let mut triplets = TriMatI::new((count, count));
        for from in 0..count {
            let mut total = Wide::ZERO;
            for (to, kind) in self.graph.moves(from).filter(|&(to, _)| to != from) {
                triplets.add_triplet(from, to, narrow(rates[kind].to_wide())?);
                total += rates[kind].to_wide();
            }
            if !total.is_zero() {
                triplets.add_triplet(from, from, -narrow(total)?);
            }
        }
        Ok(triplets.to_csr())
    }

    /// The generator as a nalgebra-sparse matrix.
    pub fn generator_csr(&self) -> Result<CsrMatrix<f64>> {
        let mut triplets = CooMatrix::new(self.state_count(), self.state_count());
        self.generator()?.entries().for_each(|(from, to, rate)| triplets.push(from, to, rate));
        Ok(CsrMatrix::from(&triplets))
    }

    /// The generator as a nalgebra matrix, for up to 3000 states.
    pub fn generator_dense(&self) -> Result<DMatrix<f64>> {
        check_dense(self.state_count())?;
        Ok(DMatrix::from(&self.generator_csr()?))
    }

    /// The states outside `target`, up to 3000, and the fundamental matrix (I−T)⁻¹ over them: the
    /// mean time in each column's state, starting from each row's. It is found without subtraction.
    ///
    /// # Errors
    /// If there are more states, or one of them cannot reach the target.
    pub fn fundamental_matrix(
        &self,
        target: impl IntoIterator<Item = usize>,
        settings: &Settings,
    ) -> Result<(Vec<usize>, DMatrix<R::Scalar>)> {
        let target = self.flags(target)?;
        if self.graph.leading_to(&target, &target).contains(&false) {
            let fault = "there is no fundamental matrix, as some states never reach the target";
            return Err(Error::Invalid(fault.into()));
        }
        let region = Region::of(&self.graph, |state| !target[state]);
        check_dense(region.len())?;
        let (size, rates, directly) =
            (region.len(), self.numbers()?, settings.clone().method(Method::Direct));
        let mut solver = Solver::new(Problem { region: region.clone(), rates, settings: directly });
        let mut entries = Vec::new();
        for row in 0..size {
            settings.report("inverting", row as u64, Some(size as u64))?;
            entries.extend(solver.occupancy(&region.unit(row))?.values);
        }
        Ok((region.map(|state| state), DMatrix::from_row_iterator(size, size, entries)))
    }
}

fn check_dense(states: usize) -> Result<()> {
    if states <= MAX_DENSE {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "a dense matrix is limited to {MAX_DENSE} states, and this would have {states}"
    )))
}
