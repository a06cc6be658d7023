//! A heat map, with the bar of its colours.

use knotq_markov::Wide;

use super::Drawable;
use crate::axis::{Axis, label};
use crate::frame::{AXIS_PEN, Frame, HEIGHT, TICK, tick_width};
use crate::palette::shade;
use crate::picture::{ANY_ROOM, Anchor, LINE, Text};
use crate::{Heat, Picture, Plot};

/// The most labels on an axis.
const LABELS: usize = 8;
/// The width of the bar of colours, and its steps.
const BAR: f64 = 10.0;
const STEPS: u32 = 64;
/// Each cell reaches this far under the next, or a viewer would show a seam between them.
const OVERLAP: f64 = 0.4;
/// Of more rows or columns than this, only every few are drawn. A cell is then under a point wide.
const MOST_CELLS: usize = 400;

impl Heat {
    fn shades(&self, plot: &Plot) -> Axis {
        let values: Vec<Wide> = self.cells.iter().flatten().copied().collect();
        Axis::new(&values, plot.scale, plot.y_range)
    }
}

impl Drawable for Heat {
    fn frame(&self, _: &Plot) -> Frame {
        let axis = |(_, values): &(String, Vec<f64>)| {
            Axis::of_labels(values.iter().map(|&value| label(value)).collect(), LABELS)
        };
        let [x, y] = self.axes.each_ref().map(axis);
        Frame::new(x, y, self.axes.each_ref().map(|(name, _)| name.clone()))
    }

    fn side(&self, plot: &Plot) -> f64 {
        BAR + tick_width(&self.shades(plot)) + 1.5 * LINE
    }

    fn draw(&self, picture: &mut Picture, frame: &Frame, plot: &Plot) {
        let (shades, [columns, rows]) =
            (self.shades(plot), self.axes.each_ref().map(|it| it.1.len()));
        let [across, up] = [columns, rows].map(|count| count.div_ceil(MOST_CELLS).max(1));
        for (index, value) in self.cells.iter().enumerate() {
            let (column, row) = (index % columns, index / columns);
            let value = value.filter(|_| column % across == 0 && row % up == 0);
            let Some(share) = value.and_then(|value| shades.place(value)) else { continue };
            let corner = |column: usize, row: usize| {
                frame.at((frame.x.share(column as f64 - 0.5), frame.y.share(row as f64 - 0.5)))
            };
            let (right, top) = corner(column + across, row + up);
            picture.block(corner(column, row), (right + OVERLAP, top - OVERLAP), shade(share));
        }
        let (left, height) = (frame.at((1.0, 0.0)).0 + LINE, |share: f64| frame.at((1.0, share)).1);
        let right = left + BAR;
        for step in 0..STEPS {
            let [from, to] = [step, step + 1].map(|step| f64::from(step) / f64::from(STEPS));
            let (bottom, top) = (height(from), height(to) - OVERLAP);
            picture.block((left, bottom), (right, top), shade(from.midpoint(to)));
        }
        for (y, label) in shades.ticks().map(|(share, label)| (height(share), label)) {
            picture.line([(right, y), (right + TICK, y)], AXIS_PEN);
            picture.text(Text::new(label, (right + TICK + 2.0, y), Anchor::Start), ANY_ROOM);
        }
        let beside = (right + tick_width(&shades) + 1.2 * LINE, height(0.5));
        picture.text(Text::new(&self.name, beside, Anchor::Turned), HEIGHT + 2.0 * LINE);
    }
}
