//! A distribution over whole numbers.

use knotq_markov::Wide;

use super::{Drawable, marks};
use crate::axis::Axis;
use crate::frame::{Frame, WIDTH};
use crate::palette::COLOURS;
use crate::picture::{Anchor, LINE, Point, Text};
use crate::style::SeriesStyle;
use crate::{Bars, Picture, Plot, Scale};

/// Bars that are narrower than this many points touch.
const NARROW: f64 = 3.0;
/// Those within this many points of each other are drawn as one, of the greatest height.
const FINEST: f64 = 0.25;

impl Drawable for Bars {
    fn frame(&self, plot: &Plot) -> Frame {
        let Self { heights, labels, .. } = self;
        let ends = heights.first().into_iter().chain(heights.last());
        let ends = ends.flat_map(|&(at, _)| [at - 0.4, at + 0.4].map(Wide::from));
        let xs = Vec::from_iter(ends.chain(self.marks.iter().map(|mark| mark.at)));
        let ys: Vec<Wide> = heights.iter().map(|&(_, height)| height).collect();
        let [low, high] = plot.y_range;
        let low = low.or((plot.scale != Scale::Log).then_some(0.0));
        let x = Axis::new(&xs, Scale::Linear, plot.x_range).for_whole_numbers(true);
        Frame::new(x, Axis::new(&ys, plot.scale, [low, high]), labels.clone())
    }

    fn draw(&self, picture: &mut Picture, frame: &Frame, _: &Plot) {
        frame.draw_grid(picture, [false, true]);
        let ((middle, top), bottom) = (frame.at((0.5, 1.0)), frame.at((0.0, 0.0)).1);
        picture.text(Text::new(&self.title, (middle, top - 0.7 * LINE), Anchor::Middle), WIDTH);
        let is_narrow = WIDTH * (frame.x.share(1.0) - frame.x.share(0.0)) < NARROW;
        let reach = if is_narrow { 0.5 } else { 0.4 };
        // The four corners of each bar, from its lower left.
        let mut bars: Vec<[Point; 4]> = Vec::new();
        for &(at, height) in &self.heights {
            let corner = |at: f64| frame.at((frame.x.share(at), frame.y.share_of(height)));
            let ((mut left, mut top), (right, _)) = (corner(at - reach), corner(at + reach));
            if let Some([_, last, ..]) = bars.pop_if(|last| right - last[0].0 < FINEST) {
                (left, top) = (last.0, last.1.min(top));
            }
            bars.push([(left, bottom), (left, top), (right, top), (right, bottom)]);
        }
        picture.shape(bars.as_flattened(), COLOURS[0]);
        // The bars have the first colour, so their marks take the second.
        let styled = self.marks.iter().map(|mark| (mark, SeriesStyle::of(1, 2)));
        marks::draw(picture, frame, &Vec::from_iter(styled), false);
    }
}
