//! How a series is drawn. Series differ in colour, dashes and marker, so that they can be told apart in grey.

use std::f64::consts::TAU;

use crate::palette::{COLOURS, WHITE, shade};
use crate::picture::{Pen, Picture, Point};

const DASHES: [&[f32]; 7] = [
    &[],
    &[6.0, 3.0],
    &[1.2, 2.4],
    &[7.0, 2.5, 1.2, 2.5],
    &[3.0, 2.0],
    &[11.0, 3.0],
    &[6.0, 2.0, 1.2, 2.0, 1.2, 2.0],
];

/// Each marker is a regular polygon or star: its corners, its turn, and the reach of every other corner.
const MARKERS: [(u32, f64, f64); 7] = [
    (20, 0.0, 1.0),
    (4, 0.125, 1.0),
    (3, 0.0, 1.0),
    (4, 0.0, 1.0),
    (3, 0.5, 1.0),
    (10, 0.0, 0.45),
    (8, 0.125, 0.35),
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct SeriesStyle {
    pub pen: Pen,
    marker: (u32, f64, f64),
}

impl SeriesStyle {
    /// Distinct colours for a few series, and a gradient for many.
    pub fn of(index: usize, count: usize) -> Self {
        let colour = match COLOURS.get(index) {
            Some(&colour) if count <= COLOURS.len() => colour,
            _ => shade(0.9 * index as f64 / (count - 1) as f64),
        };
        let pen = Pen { colour, width: 1.3, dashes: DASHES[index % DASHES.len()] };
        Self { pen, marker: MARKERS[index % MARKERS.len()] }
    }

    fn corners(self, (x, y): Point) -> Vec<Point> {
        let (count, turn, dent) = self.marker;
        let radius = if count < 20 { 3.1 } else { 2.3 };
        let corner = |index: u32| {
            let angle = TAU * (turn + f64::from(index) / f64::from(count));
            let reach = radius * if index % 2 == 1 { dent } else { 1.0 };
            (x + reach * angle.sin(), y - reach * angle.cos())
        };
        (0..=count).map(corner).collect()
    }

    pub fn mark(self, picture: &mut Picture, at: Point) {
        picture.shape(self.corners(at), self.pen.colour);
    }

    /// A bar between two heights, each with whether it has a cap.
    pub fn draw_bar(self, picture: &mut Picture, x: f64, ends: [(f64, bool); 2]) {
        let pen = Pen::solid(self.pen.colour, 0.8);
        picture.line(ends.map(|(end, _)| (x, end)), pen);
        for (end, has_cap) in ends {
            if has_cap {
                picture.line([(x - 2.5, end), (x + 2.5, end)], pen);
            }
        }
    }

    /// An open marker, as an estimate has.
    pub fn mark_openly(self, picture: &mut Picture, at: Point) {
        picture.shape(self.corners(at), WHITE);
        picture.line(self.corners(at), Pen::solid(self.pen.colour, 0.8));
    }
}
