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

impl<E: Element> Panel<E> {
    pub fn of(front: &Front<E>) -> Self {
        let mut panel = Self::with_room(front.shape);
        for (index, row) in front.rows().take(front.shape.states()).enumerate() {
            let (cells, length) = panel.part_for(index);
            cells.extend_from_slice(&row[..length]);
        }
        panel
    }
}

impl<E: Copy> Panel<E> {
    /// In a form that takes less room, if every cell has one.
    pub fn stored<T: Widening<Stored = E>>(front: &Front<T>) -> Option<Self> {
        let mut panel = Self::with_room(front.shape);
        for (index, row) in front.rows().take(front.shape.states()).enumerate() {
            let (cells, length) = panel.part_for(index);
            for cell in &row[..length] {
                cells.push(cell.store()?);
            }
        }
        Some(panel)
    }

    fn with_room(shape: Shape) -> Self {
        let upper = Vec::with_capacity(shape.pivots * shape.states());
        Self { shape, upper, lower: Vec::with_capacity(shape.border * shape.pivots) }
    }

    /// Where a row of the front goes, and how much of it.
    fn part_for(&mut self, row: usize) -> (&mut Vec<E>, usize) {
        if row < self.shape.pivots {
            (&mut self.upper, self.shape.states())
        } else {
            (&mut self.lower, self.shape.pivots)
        }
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
