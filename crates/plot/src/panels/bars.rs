//! A distribution over whole numbers.

use knotq_markov::Wide;

use super::{Drawable, Styled};
use crate::axis::Axis;
use crate::frame::{Frame, WIDTH};
use crate::palette::COLOURS;
use crate::picture::{Anchor, LINE, Text};
use crate::{Bars, Picture, Scale};

/// Bars that are narrower than this many points touch.
const NARROW: f64 = 3.0;
/// Those within this many points of each other are drawn as one, of the greatest height.
const FINEST: f64 = 0.25;

impl Drawable for Styled<'_, Bars> {
    fn frame(&self) -> Frame {
        let Self(Bars { heights, labels, .. }, plot) = self;
        let mut xs = Vec::new();
        for &(at, _) in heights.first().into_iter().chain(heights.last()) {
            xs.extend([at - 0.4, at + 0.4].map(Wide::from));
        }
        let ys: Vec<Wide> = heights.iter().map(|&(_, height)| height).collect();
        let [mut low, high] = plot.y_range;
        if plot.scale != Scale::Log {
            low.get_or_insert(0.0);
        }
        let x = Axis::new(&xs, Scale::Linear, plot.x_range).for_whole_numbers(true);
        Frame::new(x, Axis::new(&ys, plot.scale, [low, high]), labels.clone())
    }

    fn draw(&self, picture: &mut Picture, frame: &Frame) {
        frame.draw_grid(picture, [false, true]);
        let ((middle, top), bottom) = (frame.at((0.5, 1.0)), frame.at((0.0, 0.0)).1);
        picture.text(
            Text::new(&self.0.title, (middle, top - 0.7 * LINE), Anchor::Middle).within(WIDTH),
        );
        let is_narrow = WIDTH * (frame.x.share(1.0) - frame.x.share(0.0)) < NARROW;
        let reach = if is_narrow { 0.5 } else { 0.4 };
        // For each bar: its left, its right and its top.
        let mut bars: Vec<[f64; 3]> = Vec::new();
        for &(at, height) in &self.0.heights {
            let corner = |at: f64| frame.at((frame.x.share(at), frame.y.share_of(height)));
            let ((left, top), (right, _)) = (corner(at - reach), corner(at + reach));
            match bars.last_mut() {
                Some(last) if right - last[0] < FINEST => {
                    *last = [last[0], right, last[2].min(top)]
                }
                _ => bars.push([left, right, top]),
            }
        }
        let corners = |&[left, right, top]: &[f64; 3]| {
            [(left, bottom), (left, top), (right, top), (right, bottom)]
        };
        picture.shape(bars.iter().flat_map(corners).collect::<Vec<_>>(), COLOURS[0]);
    }
}
