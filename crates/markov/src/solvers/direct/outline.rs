//! The states of a front, and the column that each of them takes.

use std::ops::Range;

use super::blueprint::Entry;
use super::front::Shape;
use crate::graph::NONE;

/// A move: the positions of its ends, and the index of its rate.
pub(super) type Move = [u32; 3];

/// Where a state lies, on a chain that has two wide fields.
pub(super) type Spot = [u16; 2];

pub(super) struct Outline {
    pivots: Range<usize>,
    /// The positions of the later states that the pivots are joined to, in order.
    border: Vec<u32>,
    /// The column of each of those, counted from the last pivot's.
    columns: Vec<u32>,
    /// Around the states of the whole subtree.
    frame: Rectangle,
}

impl Outline {
    /// `spots` gives each position's, or is empty.
    pub fn new(pivots: Range<usize>, moves: &[Move], children: &[&Self], spots: &[Spot]) -> Self {
        let inherited: usize = children.iter().map(|child| child.border.len()).sum();
        let mut border = Vec::with_capacity(inherited + moves.len());
        children.iter().for_each(|child| border.extend_from_slice(&child.border));
        border.extend(moves.iter().map(|&[from, to, _]| from.max(to)));
        border.retain(|&position| position as usize >= pivots.end && position != NONE);
        border.sort();
        border.dedup();
        let mut frame = Rectangle::EMPTY;
        if spots.is_empty() {
            return Self { pivots, columns: (0..border.len() as u32).collect(), border, frame };
        }
        let corners = children.iter().flat_map(|child| [child.frame.least, child.frame.most]);
        corners.chain(spots[pivots.clone()].iter().copied()).for_each(|spot| frame.take_in(spot));
        let columns = frame.by_sides(border.iter().map(|&position| spots[position as usize]));
        Self { pivots, border, columns, frame }
    }

    pub fn shape(&self) -> Shape {
        Shape { pivots: self.pivots.len(), border: self.border.len() }
    }

    /// The positions of the border's states, by column.
    pub fn border(&self) -> Vec<u32> {
        let mut positions = vec![0; self.border.len()];
        for (&position, &column) in self.border.iter().zip(&self.columns) {
            positions[column as usize] = position;
        }
        positions
    }

    pub fn entry(&self, &[from, to, kind]: &Move) -> Entry {
        Entry { cell: (self.column(from) * self.shape().width() + self.column(to)) as u32, kind }
    }

    #[inline]
    fn column(&self, position: u32) -> usize {
        match position {
            NONE => self.shape().exit_column(),
            _ if (position as usize) < self.pivots.end => position as usize - self.pivots.start,
            _ => self.border_column(self.border.partition_point(|&other| other < position)),
        }
    }

    fn border_column(&self, index: usize) -> usize {
        self.pivots.len() + self.columns[index] as usize
    }

    /// The columns that those of a child's remainder go to, as runs.
    pub fn runs(&self, child: &Self) -> Vec<Range<usize>> {
        let (mut columns, mut passed) = (vec![0; child.border.len()], 0);
        for (&position, &own) in child.border.iter().zip(&child.columns) {
            columns[own as usize] = if (position as usize) < self.pivots.end {
                position as usize - self.pivots.start
            } else {
                while self.border[passed] < position {
                    passed += 1;
                }
                self.border_column(passed)
            };
        }
        let (shape, mut runs) = (self.shape(), Vec::<Range<usize>>::with_capacity(8));
        for column in columns.into_iter().chain([shape.exit_column(), shape.cost_column()]) {
            match runs.last_mut() {
                Some(run) if run.end == column => run.end += 1,
                _ => runs.push(column..column + 1),
            }
        }
        runs
    }
}

/// The least rectangle around some spots.
struct Rectangle {
    least: Spot,
    most: Spot,
}

impl Rectangle {
    const EMPTY: Self = Self { least: [u16::MAX; 2], most: [0; 2] };
    /// Before, within or after it, along each of two axes.
    const SIDES: usize = 9;

    fn take_in(&mut self, spot: Spot) {
        self.least = [0, 1].map(|axis| self.least[axis].min(spot[axis]));
        self.most = [0, 1].map(|axis| self.most[axis].max(spot[axis]));
    }

    fn side(&self, spot: Spot) -> usize {
        let along = |axis: usize| {
            usize::from(spot[axis] >= self.least[axis]) + usize::from(spot[axis] > self.most[axis])
        };
        3 * along(0) + along(1)
    }

    /// Numbers spots side by side. Unlike the order of elimination, that does not depend on which
    /// of the cuts around a part came first, so parts of one shape have one blueprint.
    fn by_sides(&self, spots: impl Iterator<Item = Spot>) -> Vec<u32> {
        let mut numbers: Vec<u32> = spots.map(|spot| self.side(spot) as u32).collect();
        let mut next = [0; Self::SIDES + 1];
        numbers.iter().for_each(|&side| next[side as usize + 1] += 1);
        (1..Self::SIDES).for_each(|side| next[side] += next[side - 1]);
        for number in &mut numbers {
            let side = *number as usize;
            *number = next[side];
            next[side] += 1;
        }
        numbers
    }
}
