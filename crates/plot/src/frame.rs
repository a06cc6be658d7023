//! A pair of axes at their place in a picture.

use crate::axis::Axis;
use crate::font;
use crate::palette::{BLACK, FAINT};
use crate::picture::{ANY_ROOM, Anchor, LINE, Pen, Picture, Point, TEXT, Text};

/// The size of the area between the axes.
pub(crate) const WIDTH: f64 = 270.0;
pub(crate) const HEIGHT: f64 = 190.0;
/// The room below it.
pub(crate) const BELOW: f64 = 3.0 * LINE;
pub(crate) const TICK: f64 = 3.0;
pub(crate) const AXIS_PEN: Pen = Pen::solid(BLACK, 0.7);
/// A longer label of a tick is made smaller.
const LONGEST_TICK: f64 = 190.0;

pub(crate) struct Frame {
    pub x: Axis,
    pub y: Axis,
    pub labels: [String; 2],
    /// The top left corner of the area.
    pub corner: Point,
}

/// The width of the widest label of an axis's ticks.
pub(crate) fn tick_width(axis: &Axis) -> f64 {
    axis.ticks().map(|(_, label)| font::width(label, TEXT)).fold(0.0, f64::max).min(LONGEST_TICK)
}

impl Frame {
    pub fn new(x: Axis, y: Axis, labels: [String; 2]) -> Self {
        Self { x, y, labels, corner: (0.0, 0.0) }
    }

    /// The room that it needs on its left.
    pub fn margin(&self) -> f64 {
        tick_width(&self.y) + if self.labels[1].is_empty() { LINE } else { 2.2 * LINE }
    }

    /// The point at some shares of the two axes, or the nearest one within the area.
    pub fn at(&self, (across, up): Point) -> Point {
        let (left, top) = self.corner;
        (left + WIDTH * across.clamp(0.0, 1.0), top + HEIGHT * (1.0 - up.clamp(0.0, 1.0)))
    }

    pub fn draw_grid(&self, picture: &mut Picture, [across, up]: [bool; 2]) {
        let upright = self.x.ticks().filter(|_| across).map(|(x, _)| [(x, 0.0), (x, 1.0)]);
        for ends in upright.chain(self.y.ticks().filter(|_| up).map(|(y, _)| [(0.0, y), (1.0, y)]))
        {
            picture.line(ends.map(|end| self.at(end)), Pen::solid(FAINT, 0.5));
        }
    }

    pub fn draw_axes(&self, picture: &mut Picture) {
        picture.line([(0.0, 1.0), (0.0, 0.0), (1.0, 0.0)].map(|shares| self.at(shares)), AXIS_PEN);
        // Labels that would touch are thinned out.
        let needed = (tick_width(&self.x) + 4.0) * self.x.ticks().len().saturating_sub(1) as f64;
        let stride = (needed / (0.85 * WIDTH)).ceil().max(1.0) as usize;
        for (index, (share, label)) in self.x.ticks().enumerate() {
            let (x, y) = self.at((share, 0.0));
            picture.line([(x, y), (x, y + TICK)], AXIS_PEN);
            if index % stride == 0 {
                picture
                    .text(Text::new(label, (x, y + TICK + 0.6 * LINE), Anchor::Middle), ANY_ROOM);
            }
        }
        let size = TEXT.min(HEIGHT / self.y.ticks().len() as f64);
        for (share, label) in self.y.ticks() {
            let (x, y) = self.at((0.0, share));
            picture.line([(x, y), (x - TICK, y)], AXIS_PEN);
            let text = Text::new(label, (x - TICK - 2.0, y), Anchor::End);
            picture.text(text.sized(size), LONGEST_TICK);
        }
        let ((middle, bottom), (left, centre)) = (self.at((0.5, 0.0)), self.at((0.0, 0.5)));
        let (below, beside) = (bottom + 2.0 * LINE, left - tick_width(&self.y) - 1.3 * LINE);
        let [across, up] = &self.labels;
        picture.text(Text::new(across, (middle, below), Anchor::Middle), WIDTH + 2.0 * LINE);
        picture.text(Text::new(up, (beside, centre), Anchor::Turned), HEIGHT + 2.0 * LINE);
    }

    /// Draws the parts of a line through some shares that lie within the area.
    pub fn draw_line(&self, picture: &mut Picture, shares: &[Point], pen: Pen) {
        let mut run: Vec<Point> = Vec::new();
        for &[from, to] in shares.array_windows() {
            let Some(ends) = clipped(from, to) else { continue };
            let [from, to] = ends.map(|end| self.at(end));
            if run.last() != Some(&from) {
                picture.line(std::mem::replace(&mut run, vec![from]), pen);
            }
            run.push(to);
        }
        picture.line(run, pen);
    }
}

pub(crate) fn is_inside((across, up): Point) -> bool {
    [across, up].iter().all(|share| (-1e-9..=1.0 + 1e-9).contains(share))
}

/// The part of a segment within the unit square, by the method of Liang and Barsky.
fn clipped(from: Point, to: Point) -> Option<[Point; 2]> {
    if is_inside(from) && is_inside(to) {
        return Some([from, to]);
    }
    let (mut enters, mut leaves) = (0.0f64, 1.0f64);
    for (start, step) in [(from.0, to.0 - from.0), (from.1, to.1 - from.1)] {
        if step == 0.0 && !(0.0..=1.0).contains(&start) {
            return None;
        }
        if step != 0.0 {
            let [at_zero, at_one] = [0.0, 1.0].map(|edge| (edge - start) / step);
            (enters, leaves) = (enters.max(at_zero.min(at_one)), leaves.min(at_zero.max(at_one)));
        }
    }
    let along = |share: f64| match share {
        1.0 => to,
        _ => (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1)),
    };
    (enters <= leaves).then(|| [along(enters), along(leaves)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_segment_is_cut_where_it_crosses_the_edge() {
        assert_eq!(clipped((0.5, 0.5), (1.5, 0.0)), Some([(0.5, 0.5), (1.0, 0.25)]));
        assert_eq!(clipped((-1.0, 0.5), (3.0, 0.5)), Some([(0.0, 0.5), (1.0, 0.5)]));
        assert_eq!(clipped((0.5, 2.0), (2.0, 0.5)), None);
    }
}
