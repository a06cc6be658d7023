//! A legend, which stands beside its panel, where it hides nothing.

use crate::font;
use crate::palette::Colour;
use crate::picture::{Anchor, LINE, Picture, Point, TEXT, Text};
use crate::style::SeriesStyle;

/// The room for a key, and the most for the words after it.
const KEY: f64 = 26.0;
const LONGEST: f64 = 200.0;

/// What stands before an entry.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Key {
    Nothing,
    /// With whether its points are marked.
    Line(SeriesStyle, bool),
    Interval(SeriesStyle),
    Patch(Colour),
}

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Legend(pub Vec<(String, Key)>);

fn indent(key: Key) -> f64 {
    if key == Key::Nothing { 0.0 } else { KEY + 5.0 }
}

impl Legend {
    pub fn of_patches(names: &[impl ToString], colours: &[Colour]) -> Self {
        Self(
            names
                .iter()
                .zip(colours)
                .map(|(name, it)| (name.to_string(), Key::Patch(*it)))
                .collect(),
        )
    }

    pub fn width(&self) -> f64 {
        let width = |(words, key): &(String, Key)| {
            indent(*key) + font::width(words, TEXT).min(LONGEST) + LINE / 2.0
        };
        self.0.iter().map(width).fold(0.0, f64::max)
    }

    pub fn draw(&self, picture: &mut Picture, (left, top): Point) {
        for (index, (words, key)) in self.0.iter().enumerate() {
            let (middle, y) = (left + KEY / 2.0, top + LINE * (index as f64 + 0.5));
            match *key {
                Key::Nothing => {}
                Key::Line(style, is_marked) => {
                    picture.line([(left, y), (left + KEY, y)], style.pen);
                    if is_marked {
                        style.mark(picture, (middle, y));
                    }
                }
                Key::Interval(style) => {
                    style.draw_bar(picture, middle, [(y - 5.0, true), (y + 5.0, true)]);
                    style.mark_openly(picture, (middle, y));
                }
                Key::Patch(colour) => {
                    picture.block((left + 6.0, y - 4.0), (left + KEY, y + 4.0), colour)
                }
            }
            picture.text(Text::new(words, (left + indent(*key), y), Anchor::Start), LONGEST);
        }
    }
}
