//! A heat map, with the bar of its colours.

use knotq_markov::Wide;

use super::{Drawable, Styled};
use crate::axis::{Axis, label};
use crate::frame::{AXIS_PEN, Frame, HEIGHT, TICK, tick_width};
use crate::palette::shade;
use crate::picture::{Anchor, LINE, Text};
use crate::{Heat, Picture};

/// The most labels on an axis.
const LABELS: usize = 8;
/// The width of the bar of colours, and its steps.
const BAR: f64 = 10.0;
const STEPS: u32 = 64;
/// Each cell reaches this far under the next, or a viewer would show a seam between them.
const OVERLAP: f64 = 0.4;
/// Of more rows or columns than this, only every few are drawn. A cell is then under a point wide.
const MOST_CELLS: usize = 400;

impl Styled<'_, Heat> {
    fn shades(&self) -> Axis {
        let values: Vec<Wide> = self.0.cells.iter().flatten().copied().collect();
        Axis::new(&values, self.1.scale, self.1.y_range)
    }
}

impl Drawable for Styled<'_, Heat> {
    fn frame(&self) -> Frame {
        let axis = |(_, values): &(String, Vec<f64>)| {
            Axis::of_labels(values.iter().map(|&value| label(value)).collect(), LABELS)
        };
        let [x, y] = self.0.axes.each_ref().map(axis);
        Frame::new(x, y, self.0.axes.each_ref().map(|(name, _)| name.clone()))
    }

    fn side(&self) -> f64 {
        BAR + tick_width(&self.shades()) + 1.5 * LINE
    }

    fn draw(&self, picture: &mut Picture, frame: &Frame) {
        let (shades, columns) = (self.shades(), self.0.axes[0].1.len());
        let rows = self.0.axes[1].1.len();
        let [across, up] = [columns, rows].map(|count| count.div_ceil(MOST_CELLS).max(1));
        for (index, value) in self.0.cells.iter().enumerate() {
            let (column, row) = (index % columns, index / columns);
            let value = value.filter(|_| column % across == 0 && row % up == 0);
            let Some(position) = value.and_then(|value| shades.position(value)) else { continue };
            let corner = |column: usize, row: usize| {
                frame.at((frame.x.share(column as f64 - 0.5), frame.y.share(row as f64 - 0.5)))
            };
            let (right, top) = corner(column + across, row + up);
            picture.block(
                corner(column, row),
                (right + OVERLAP, top - OVERLAP),
                shade(shades.share(position)),
            );
        }
        let (left, height) = (frame.at((1.0, 0.0)).0 + LINE, |share: f64| frame.at((1.0, share)).1);
        for step in 0..STEPS {
            let [from, to] = [step, step + 1].map(|step| f64::from(step) / f64::from(STEPS));
            picture.block(
                (left, height(from)),
                (left + BAR, height(to) - OVERLAP),
                shade(from.midpoint(to)),
            );
        }
        for (position, label) in &shades.ticks {
            let y = height(shades.share(*position));
            picture.line([(left + BAR, y), (left + BAR + TICK, y)], AXIS_PEN);
            picture.text(Text::new(label, (left + BAR + TICK + 2.0, y), Anchor::Start));
        }
        let beside = left + BAR + tick_width(&shades) + 1.2 * LINE;
        picture.text(Text::turned(&self.0.name, (beside, height(0.5))).within(HEIGHT + 2.0 * LINE));
    }
}
