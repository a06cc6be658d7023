//! Lines, shapes and text on a page. Lengths are in points, from the top left.

use crate::font;
use crate::palette::{BLACK, Colour};

pub(crate) type Point = (f64, f64);

/// The size of ordinary text, and the distance between its lines.
pub(crate) const TEXT: f64 = 9.0;
pub(crate) const LINE: f64 = 12.5;
/// A capital letter's middle lies this share of the text's size above the baseline.
const HALF_CAPITAL: f64 = 0.36;
/// No text is made smaller than this to fit.
const SMALLEST: f64 = 6.0;

/// A plot or a diagram that has been laid out, and can be written as a file.
#[derive(Clone, Debug)]
pub struct Picture {
    pub(crate) width: f64,
    pub(crate) height: f64,
    /// What it shows, for those who cannot see it.
    pub(crate) description: String,
    pub(crate) marks: Vec<Mark>,
}

#[derive(Clone, Debug)]
pub(crate) enum Mark {
    Line(Vec<Point>, Pen),
    Shape(Vec<Point>, Colour),
    Text(Text),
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

#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub words: String,
    /// On its baseline.
    pub at: Point,
    pub anchor: Anchor,
    pub size: f64,
    pub colour: Colour,
    /// Whether it reads upwards.
    pub is_turned: bool,
}

/// The part of a text that lies at its point.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

impl Text {
    /// Ordinary text whose middle line passes through a point.
    pub fn new(words: &str, (x, y): Point, anchor: Anchor) -> Self {
        let (words, at) = (font::printable(words), (x, y + HALF_CAPITAL * TEXT));
        Self { words, at, anchor, size: TEXT, colour: BLACK, is_turned: false }
    }

    /// Ordinary text that reads upwards, centred on a point.
    pub fn turned(words: &str, (x, y): Point) -> Self {
        Self {
            at: (x + HALF_CAPITAL * TEXT, y),
            is_turned: true,
            ..Self::new(words, (x, y), Anchor::Middle)
        }
    }

    /// Level text in another size, with the same middle line.
    pub fn sized(self, size: f64) -> Self {
        Self { at: (self.at.0, self.at.1 + HALF_CAPITAL * (size - self.size)), size, ..self }
    }

    /// No wider than some room: smaller if need be, and then without its middle.
    pub fn within(mut self, room: f64) -> Self {
        self.size = (room / font::width(&self.words, 1.0)).max(SMALLEST).min(self.size);
        let mut letters: Vec<char> = self.words.chars().collect();
        while self.size <= SMALLEST
            && letters.len() > 2
            && font::width(&self.words, self.size) > room
        {
            letters.remove(letters.len() / 2);
            let (start, end) = letters.split_at(letters.len() / 2);
            self.words = start.iter().chain(&['…']).chain(end).collect();
        }
        self
    }
}

impl Picture {
    pub(crate) fn new(width: f64, height: f64, description: String) -> Self {
        Self { width, height, description: font::printable(&description), marks: Vec::new() }
    }

    pub(crate) fn line(&mut self, points: impl Into<Vec<Point>>, pen: Pen) {
        let points = points.into();
        if points.len() > 1 {
            self.marks.push(Mark::Line(points, pen));
        }
    }

    pub(crate) fn shape(&mut self, points: impl Into<Vec<Point>>, colour: Colour) {
        self.marks.push(Mark::Shape(points.into(), colour));
    }

    /// A filled rectangle between two opposite corners.
    pub(crate) fn block(&mut self, (left, top): Point, (right, bottom): Point, colour: Colour) {
        self.shape([(left, top), (right, top), (right, bottom), (left, bottom)], colour);
    }

    pub(crate) fn outline(&mut self, (left, top): Point, (right, bottom): Point, pen: Pen) {
        self.line([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)], pen);
    }

    pub(crate) fn text(&mut self, text: Text) {
        if !text.words.is_empty() {
            self.marks.push(Mark::Text(text));
        }
    }

    /// A title across the top, in the room that [`title_height`] leaves.
    pub(crate) fn title(&mut self, title: Option<&str>) {
        let text =
            Text::new(title.unwrap_or_default(), (self.width / 2.0, LINE + 2.0), Anchor::Middle);
        self.text(Text { size: 1.3 * TEXT, ..text }.within(self.width - LINE));
    }
}

pub(crate) fn title_height(title: Option<&str>) -> f64 {
    if title.is_some() { 2.0 * LINE } else { 0.0 }
}
