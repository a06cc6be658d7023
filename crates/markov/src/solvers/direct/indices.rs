//! The states of a front, and the column that each of them takes.

use std::ops::Range;

use super::front::Shape;
use super::layout::Entry;
use crate::graph::NONE;

/// A move: the positions of its ends, and the index of its rate.
pub(super) type Move = [u32; 3];

/// Where a state lies, on a chain that has two wide fields.
pub(super) type Site = [u16; 2];

pub(super) struct FrontIndices {
    pivots: Range<usize>,
    /// The positions of the later states that the pivots are joined to, in order.
    border: Vec<u32>,
    /// The column of each state of the border, counted from the first after the pivots'.
    columns: Vec<u32>,
    /// Around the states of the whole subtree.
    frame: Rectangle,
}

impl FrontIndices {
    /// `sites` has the site of each position, or is empty.
    pub fn new(pivots: Range<usize>, moves: &[Move], children: &[&Self], sites: &[Site]) -> Self {
        let inherited: usize = children.iter().map(|child| child.border.len()).sum();
        let mut border = Vec::with_capacity(inherited + moves.len());
        children.iter().for_each(|child| border.extend_from_slice(&child.border));
        border.extend(moves.iter().map(|&[from, to, _]| from.max(to)));
        border.retain(|&position| position as usize >= pivots.end && position != NONE);
        border.sort();
        border.dedup();
        let mut frame = Rectangle::EMPTY;
        if sites.is_empty() {
            return Self { pivots, columns: (0..border.len() as u32).collect(), border, frame };
        }
        let corners = children.iter().flat_map(|child| [child.frame.least, child.frame.most]);
        corners.chain(sites[pivots.clone()].iter().copied()).for_each(|site| frame.take_in(site));
        let columns = frame.by_sides(border.iter().map(|&position| sites[position as usize]));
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

    /// The columns that those of a child's contribution go to, as runs.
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

/// The least rectangle around some sites.
struct Rectangle {
    least: Site,
    most: Site,
}

impl Rectangle {
    const EMPTY: Self = Self { least: [u16::MAX; 2], most: [0; 2] };
    /// Before, within or after it, along each of two axes.
    const SIDES: usize = 9;

    fn take_in(&mut self, site: Site) {
        self.least = [0, 1].map(|axis| self.least[axis].min(site[axis]));
        self.most = [0, 1].map(|axis| self.most[axis].max(site[axis]));
    }

    fn side(&self, site: Site) -> usize {
        let along = |axis: usize| {
            usize::from(site[axis] >= self.least[axis]) + usize::from(site[axis] > self.most[axis])
        };
        3 * along(0) + along(1)
    }

    /// Numbers sites side by side. Unlike the order of elimination, that does not depend on which
    /// of the cuts around a part came first, so parts of one shape have one layout.
    fn by_sides(&self, sites: impl Iterator<Item = Site>) -> Vec<u32> {
        let mut numbers: Vec<u32> = sites.map(|site| self.side(site) as u32).collect();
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
