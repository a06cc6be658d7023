//! Lines, shapes and text on a page, as elements of SVG. Lengths are in points, from the top left.

use maud::{Markup, html};

use crate::font;
use crate::palette::{BLACK, Colour, hex};

pub(crate) type Point = (f64, f64);

/// The size of ordinary text, and the distance between its lines.
pub(crate) const TEXT: f64 = 9.0;
pub(crate) const LINE: f64 = 12.5;
/// A capital letter's middle lies this share of the text's size above the baseline.
const HALF_CAPITAL: f64 = 0.36;
/// The room of a text that may be of any width.
pub(crate) const ANY_ROOM: f64 = f64::INFINITY;
/// No text is made smaller than this to fit.
const SMALLEST: f64 = 6.0;

/// A plot or a diagram that has been laid out, and can be written as a file.
#[derive(Clone, Debug)]
pub struct Picture {
    pub(crate) width: f64,
    pub(crate) height: f64,
    /// What it shows, for those who cannot see it.
    pub(crate) description: String,
    /// An element of SVG on each line.
    pub(crate) marks: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// The lengths of its dashes and of its gaps, in turn.
    pub dashes: &'static [f32],
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: &[] }
    }
}

pub(crate) struct Text {
    words: String,
    /// On its baseline.
    at: Point,
    anchor: Anchor,
    size: f64,
    colour: Colour,
}

/// The part of a text that lies at its point.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that reads upwards.
    Turned,
}

impl Text {
    /// Ordinary text whose middle line passes through a point.
    pub fn new(words: &str, (x, y): Point, anchor: Anchor) -> Self {
        let drop = HALF_CAPITAL * TEXT;
        let at = if anchor == Anchor::Turned { (x + drop, y) } else { (x, y + drop) };
        Self { words: font::printable(words), at, anchor, size: TEXT, colour: BLACK }
    }

    pub fn coloured(self, colour: Colour) -> Self {
        Self { colour, ..self }
    }

    /// Larger or smaller by a factor, on the same baseline.
    pub fn scaled(self, factor: f64) -> Self {
        Self { size: factor * self.size, ..self }
    }

    /// Level text in another size, with the same middle line.
    pub fn sized(self, size: f64) -> Self {
        Self { at: (self.at.0, self.at.1 + HALF_CAPITAL * (size - self.size)), size, ..self }
    }

    /// No wider than some room: smaller if need be, and then without its middle.
    fn within(mut self, room: f64) -> Self {
        self.size = (room / font::width(&self.words, 1.0)).max(SMALLEST).min(self.size);
        let mut letters: Vec<char> = self.words.chars().collect();
        let is_too_wide =
            |words: &str| self.size <= SMALLEST && font::width(words, self.size) > room;
        while letters.len() > 2 && is_too_wide(&self.words) {
            letters.remove(letters.len() / 2);
            let (start, end) = letters.split_at(letters.len() / 2);
            self.words = start.iter().chain(&['…']).chain(end).collect();
        }
        self
    }
}

impl Picture {
    /// An empty one but for a title across the top, in the room that [`title_height`] leaves.
    pub(crate) fn new((width, height): Point, title: Option<&str>, description: &str) -> Self {
        let description = font::printable(description);
        let mut picture = Self { width, height, description, marks: String::new() };
        let title = Text::new(title.unwrap_or_default(), (width / 2.0, LINE + 2.0), Anchor::Middle);
        picture.text(title.scaled(1.3), width - LINE);
        picture
    }

    fn add(&mut self, element: Markup) {
        self.marks.extend([&element.0, "\n"]);
    }

    pub(crate) fn line(&mut self, points: impl AsRef<[Point]>, Pen { colour, width, dashes }: Pen) {
        let dashes = (!dashes.is_empty()).then(|| spaced(dashes, f32::to_string));
        if let points @ [_, _, ..] = points.as_ref() {
            self.add(html! {
                polyline points=(listed(points)) fill="none" stroke=(hex(colour))
                    stroke-width=(width) stroke-dasharray=[dashes] {}
            });
        }
    }

    pub(crate) fn shape(&mut self, points: impl AsRef<[Point]>, colour: Colour) {
        self.add(html! { polygon points=(listed(points.as_ref())) fill=(hex(colour)) {} });
    }

    /// A filled rectangle between two opposite corners.
    pub(crate) fn block(&mut self, (left, top): Point, (right, bottom): Point, colour: Colour) {
        self.shape([(left, top), (right, top), (right, bottom), (left, bottom)], colour);
    }

    /// Adds a text, no wider than some `room`.
    pub(crate) fn text(&mut self, text: Text, room: f64) {
        let Text { words, at, anchor, size, colour } = text.within(room);
        let [x, y, size] = [at.0, at.1, size].map(number);
        let (anchor, turn) = match anchor {
            Anchor::Start => ("start", None),
            Anchor::Middle => ("middle", None),
            Anchor::End => ("end", None),
            Anchor::Turned => ("middle", Some(format!("rotate(-90 {x} {y})"))),
        };
        if !words.is_empty() {
            self.add(html! {
                text x=(x) y=(y) font-size=(size) text-anchor=(anchor) fill=(hex(colour))
                    transform=[turn] { (words) }
            });
        }
    }
}

pub(crate) fn title_height(title: Option<&str>) -> f64 {
    if title.is_some() { 2.0 * LINE } else { 0.0 }
}

/// To a hundredth of a point.
pub(crate) fn number(length: f64) -> f64 {
    (100.0 * length).round() / 100.0
}

fn spaced<T>(items: &[T], write: impl Fn(&T) -> String) -> String {
    Vec::from_iter(items.iter().map(write)).join(" ")
}

fn listed(points: &[Point]) -> String {
    spaced(points, |&(x, y)| format!("{},{}", number(x), number(y)))
}
