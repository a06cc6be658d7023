//! Panels with a row of bars for each name: a tornado, and the shares of each node's time.

use knotq_markov::Wide;

use super::Drawable;
use crate::axis::Axis;
use crate::font;
use crate::frame::{AXIS_PEN, Frame, HEIGHT};
use crate::legend::Legend;
use crate::palette::{BLACK, COLOURS, Colour, GREY, WHITE};
use crate::picture::{ANY_ROOM, Anchor, TEXT, Text};
use crate::{Picture, Plot, Scale, Shares, Tornado};

/// Half the height of a row's bars, as a share of the row.
const REACH: f64 = 0.38;
/// The most rows that are named.
const NAMED_ROWS: usize = 30;
/// These differ in lightness too, for print.
const SWING_COLOURS: [Colour; 2] = [COLOURS[0], COLOURS[4]];
const SHARE_COLOURS: [Colour; 4] = [COLOURS[0], COLOURS[4], [90, 20, 0], [215, 215, 215]];

/// The first name is at the top.
fn axis_of_rows<T>(rows: &[(String, T)]) -> Axis {
    Axis::of_labels(rows.iter().rev().map(|(name, _)| name.clone()).collect(), NAMED_ROWS)
}

impl Tornado {
    /// With one percentage, both ends are the same.
    fn sides(&self) -> usize {
        if self.ends[0] == self.ends[1] { 1 } else { 2 }
    }
}

impl Drawable for Tornado {
    fn frame(&self, plot: &Plot) -> Frame {
        let Self { name, base, bars, .. } = self;
        let ends = bars.iter().flat_map(|(_, swings)| swings).filter_map(|swing| swing.value);
        let x = Axis::new(&ends.chain([*base]).collect::<Vec<Wide>>(), plot.scale, plot.x_range);
        Frame::new(x, axis_of_rows(bars), [name.clone(), String::new()])
    }

    fn legend(&self) -> Legend {
        Legend::of_patches(&self.ends[..self.sides()], &SWING_COLOURS)
    }

    fn draw(&self, picture: &mut Picture, frame: &Frame, _: &Plot) {
        frame.draw_grid(picture, [true, false]);
        let base = frame.x.share_of(self.base);
        let size = (1.1 * REACH * HEIGHT / self.bars.len() as f64).min(0.85 * TEXT);
        for (row, (_, swings)) in self.bars.iter().rev().enumerate() {
            // Each has half of the row, so that neither hides the other.
            let swings = &swings[..self.sides()];
            for ((swing, colour), side) in swings.iter().zip(SWING_COLOURS).zip([REACH, -REACH]) {
                let at = |across: f64, share: f64| {
                    frame.at((across, frame.y.share(row as f64 + share * side)))
                };
                let end = swing.value.map_or(base, |value| frame.x.share_of(value));
                if swing.value.is_some() {
                    picture.block(at(base, 0.0), at(end, 1.0), colour);
                }
                // A note follows its bar where there is room, and otherwise lies within it or before it.
                let ((right, y), (left, _)) = (at(end.max(base), 0.5), at(end.min(base), 0.5));
                let room = font::width(&swing.note, size) + 6.0;
                let (x, anchor, ink) = if right + room < at(1.0, 0.0).0 {
                    (right + 3.0, Anchor::Start, GREY)
                } else if left + room < right {
                    (right - 3.0, Anchor::End, if side > 0.0 { WHITE } else { BLACK })
                } else {
                    (left - 3.0, Anchor::End, GREY)
                };
                let note = Text::new(&swing.note, (x, y), anchor);
                picture.text(note.sized(size).coloured(ink), ANY_ROOM);
            }
        }
        picture.line([0.0, 1.0].map(|end| frame.at((base, end))), AXIS_PEN);
    }
}

impl Drawable for Shares {
    fn frame(&self, plot: &Plot) -> Frame {
        let [low, high] = plot.x_range;
        let x = Axis::new(&[], Scale::Linear, [low.or(Some(0.0)), high.or(Some(100.0))]);
        let labels = ["Share of the servers' time (%)".into(), String::new()];
        Frame::new(x, axis_of_rows(&self.bars), labels)
    }

    fn legend(&self) -> Legend {
        Legend::of_patches(&self.kinds, &SHARE_COLOURS)
    }

    fn draw(&self, picture: &mut Picture, frame: &Frame, _: &Plot) {
        frame.draw_grid(picture, [true, false]);
        for (row, (_, shares)) in self.bars.iter().rev().enumerate() {
            let at = |share: f64, side: f64| {
                frame.at((frame.x.share(100.0 * share), frame.y.share(row as f64 + side)))
            };
            let mut start = 0.0;
            for (share, colour) in shares.iter().zip(SHARE_COLOURS) {
                picture.block(at(start, REACH), at(start + share, -REACH), colour);
                start += share;
            }
        }
    }
}
