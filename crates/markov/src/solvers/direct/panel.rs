//! One front's part of the factors, and substitution with it.

use super::element::Element;
use super::front::{Front, Shape};
use super::widening::{Form, Widening};

/// The part of a front that is kept as factors.
pub(super) type Kept<T> = Form<Panel<<T as Widening>::Narrow>, Panel<<T as Widening>::Stored>>;

/// The pivots' rows and columns of one eliminated front.
pub(super) struct Panel<E> {
    shape: Shape,
    /// The pivots' rows, over all states of the front.
    upper: Vec<E>,
    /// The border's rows, over the pivots.
    lower: Vec<E>,
}

impl<E: Copy> Panel<E> {
    /// `append` puts the part of a row that is kept at the end of a vector, in the form it is kept in.
    pub fn of<T: Element>(front: &Front<T>, mut append: impl FnMut(&mut Vec<E>, &[T])) -> Self {
        let (shape, mut rows) = (front.shape, front.rows());
        let mut next = |count: usize, length: usize| {
            let mut cells = Vec::with_capacity(count * length);
            rows.by_ref().take(count).for_each(|row| append(&mut cells, &row[..length]));
            cells
        };
        let upper = next(shape.pivots, shape.states());
        Self { shape, upper, lower: next(shape.border, shape.pivots) }
    }

    /// The rates from a state of the front into the pivots before it: a row of L.
    fn rates(&self, state: usize) -> &[E] {
        match state.checked_sub(self.shape.pivots) {
            None => &self.upper[state * self.shape.states()..][..state],
            Some(row) => &self.lower[row * self.shape.pivots..][..self.shape.pivots],
        }
    }

    /// Where a pivot leads among the states after it: a row of U.
    fn chances(&self, pivot: usize) -> &[E] {
        &self.upper[pivot * self.shape.states()..][pivot + 1..self.shape.states()]
    }

    /// The mean time of a stay in a pivot: an entry of D⁻¹.
    fn stay(&self, pivot: usize) -> E {
        self.upper[pivot * self.shape.states() + pivot]
    }

    pub fn stays(&self) -> impl Iterator<Item = E> {
        (0..self.shape.pivots).map(|pivot| self.stay(pivot))
    }

    /// Does this front's part of a pass, on the values of its states.
    #[inline(always)]
    pub fn apply<T: Element>(&self, pass: Pass, values: &mut [T], widen: impl Fn(E) -> T + Copy) {
        let Shape { pivots, .. } = self.shape;
        match pass {
            Pass::CostsForward => {
                for state in 0..self.shape.states() {
                    values[state] = values[state] + dot(self.rates(state), values, widen);
                    if state < pivots {
                        values[state] = values[state] * widen(self.stay(state));
                    }
                }
            }
            Pass::CostsBack => {
                for pivot in (0..pivots).rev() {
                    let onward = dot(self.chances(pivot), &values[pivot + 1..], widen);
                    values[pivot] = values[pivot] + onward;
                }
            }
            Pass::SourcesForward => {
                for pivot in 0..pivots {
                    add_scaled(values[pivot], self.chances(pivot), &mut values[pivot + 1..], widen);
                }
            }
            Pass::TimesBack => {
                for state in (0..self.shape.states()).rev() {
                    if state < pivots {
                        values[state] = values[state] * widen(self.stay(state));
                    }
                    add_scaled(values[state], self.rates(state), values, widen);
                }
            }
        }
    }
}

#[inline(always)]
fn dot<E: Copy, T: Element>(row: &[E], values: &[T], widen: impl Fn(E) -> T) -> T {
    row.iter().zip(values).fold(T::zero(), |sum, (&entry, &value)| sum + widen(entry) * value)
}

/// `values += scale · row`.
#[inline(always)]
fn add_scaled<E: Copy, T: Element>(scale: T, row: &[E], values: &mut [T], widen: impl Fn(E) -> T) {
    if !scale.is_zero() {
        for (value, &entry) in values.iter_mut().zip(row) {
            *value = *value + scale * widen(entry);
        }
    }
}

/// One triangular solve.
#[derive(Clone, Copy)]
pub(super) enum Pass {
    /// (D − L)⁻¹·x
    CostsForward,
    /// (I − U)⁻¹·x
    CostsBack,
    /// x·(I − U)⁻¹
    SourcesForward,
    /// x·(D − L)⁻¹
    TimesBack,
}
