//! A network as a row of boxes, with the routes ahead above it and those back below it.
//!
//! No route then passes through a box, whatever the network.

use std::f64::consts::PI;

use crate::font;
use crate::legend::{Key, Legend};
use crate::palette::{BLACK, COLOURS, Colour, GREY, WHITE, blend};
use crate::picture::{Anchor, LINE, Pen, Point, TEXT, Text, title_height};
use crate::style::SeriesStyle;
use crate::{Picture, Plot};

/// The least and the greatest width of a box.
const BOX: [f64; 2] = [64.0, 130.0];
/// Between two boxes.
const GAP: f64 = 62.0;
/// A route that passes this many boxes rises by that much more for each.
const RISE: [f64; 2] = [8.0, 18.0];
const DEADLOCK: Colour = COLOURS[1];

/// The nodes of a network, and its routes.
#[derive(Default)]
pub struct Diagram {
    /// From left to right.
    pub stations: Vec<Station>,
    /// At most one from each to each.
    pub links: Vec<Link>,
}

/// One node.
#[derive(Default)]
pub struct Station {
    /// Its name.
    pub name: String,
    /// A few short lines on its size.
    pub details: Vec<String>,
    /// What comes to it from outside, if anything does.
    pub arrivals: Option<String>,
    /// What leaves the network from it, if anything does.
    pub exits: Option<String>,
    /// Whether it can be part of a deadlock.
    pub can_jam: bool,
}

/// One route.
pub struct Link {
    /// The places of its two stations.
    pub ends: [usize; 2],
    /// Its chance.
    pub label: String,
    /// Whether it lies on a cycle that can deadlock.
    pub can_jam: bool,
}

fn pen(can_jam: bool) -> Pen {
    if can_jam { Pen::solid(DEADLOCK, 1.9) } else { Pen::solid(GREY, 0.8) }
}

impl Link {
    /// How far it rises above the boxes; below them, less than 0.
    fn rise(&self) -> f64 {
        let [from, to] = self.ends;
        let height = RISE[0] + RISE[1] * from.abs_diff(to).max(1) as f64;
        match to.checked_sub(from) {
            Some(1) => 0.0,
            Some(0) => 0.7 * height,
            Some(_) => height,
            None => -height,
        }
    }
}

/// Where the boxes are.
struct Row {
    left: f64,
    top: f64,
    width: f64,
    height: f64,
}

impl Row {
    fn left_of(&self, station: usize) -> f64 {
        self.left + station as f64 * (self.width + GAP)
    }

    fn route(&self, link: &Link) -> Vec<Point> {
        const SEGMENTS: u32 = 40;
        let ([from, to], rise) = (link.ends, link.rise());
        if rise == 0.0 {
            let y = self.top + self.height / 2.0;
            return vec![(self.left_of(from) + self.width, y), (self.left_of(to), y)];
        }
        // Longer routes start nearer the middle of their box, so that they nest.
        let apart = if from == to { -0.12 } else { 0.14 + 0.32 / from.abs_diff(to) as f64 };
        let inwards = self.width * if to >= from { apart } else { -apart };
        let [start, end] = [self.left_of(from) + inwards, self.left_of(to) - inwards]
            .map(|x| x + self.width / 2.0);
        let base = if rise > 0.0 { self.top } else { self.top + self.height };
        let point = |step: u32| {
            let angle = PI * f64::from(step) / f64::from(SEGMENTS);
            (start + (end - start) * (1.0 - angle.cos()) / 2.0, base - rise * angle.sin())
        };
        (0..=SEGMENTS).map(point).collect()
    }
}

fn arrow(picture: &mut Picture, mut points: Vec<Point>, pen: Pen) {
    let length = 5.0 + pen.width;
    let Some(tip) = points.pop() else { return };
    let distance = |(x, y): Point| (x - tip.0).hypot(y - tip.1);
    while points.len() > 1 && points.last().is_some_and(|&last| distance(last) < length) {
        points.pop();
    }
    let Some(&before) = points.last() else { return };
    let [dx, dy] =
        [before.0 - tip.0, before.1 - tip.1].map(|step| step * length / distance(before));
    let neck = (tip.0 + dx, tip.1 + dy);
    points.push(neck);
    picture.line(points, pen);
    let barb = |side: f64| (neck.0 + side * dy, neck.1 - side * dx);
    picture.shape([tip, barb(0.42), barb(-0.42)], pen.colour);
}

fn small(words: &str, at: Point, anchor: Anchor) -> Text {
    Text::new(words, at, anchor).scaled(0.85)
}

impl Diagram {
    /// Lays it out. Of the user's choices, only the title applies.
    pub fn picture(&self, plot: &Plot) -> Picture {
        let lines = self.stations.iter().map(|station| station.details.len()).max().unwrap_or(0);
        let words =
            self.stations.iter().flat_map(|station| station.details.iter().chain([&station.name]));
        let widest = words.map(|words| font::width(words, TEXT) + LINE).fold(BOX[0], f64::max);
        let reach = |side: f64| {
            self.links.iter().map(|link| side * link.rise()).fold(LINE, f64::max) + 1.5 * LINE
        };
        let top = title_height(plot.title.as_deref()) + reach(1.0);
        let row =
            Row { left: GAP, top, width: widest.min(BOX[1]), height: LINE * (lines as f64 + 1.8) };
        let legend = self.legend();
        let bottom = top + row.height + reach(-1.0);
        let width = row.left_of(self.stations.len()).max(GAP + legend.width());
        let names: Vec<&str> = self.stations.iter().map(|station| &*station.name).collect();
        let description = format!("The routes among {}", names.join(", "));
        let size = (width, bottom + 1.5 * LINE * legend.0.len() as f64);
        let mut picture = Picture::new(size, plot.title.as_deref(), &description);
        legend.draw(&mut picture, (GAP, bottom));
        for (index, station) in self.stations.iter().enumerate() {
            self.draw_station(&mut picture, &row, index, station);
        }
        for link in &self.links {
            arrow(&mut picture, row.route(link), pen(link.can_jam));
        }
        for link in &self.links {
            let route = row.route(link);
            let ((left, y), (right, _)) = (route[(route.len() - 1) / 2], route[route.len() / 2]);
            // The label of a route between two boxes lies inside its arc, where no longer route crosses it.
            let is_below = link.ends[1] > link.ends[0] + 1;
            let y = y + if is_below { 0.55 * LINE } else { -0.6 * LINE };
            let room = GAP * if route.len() > 2 { 2.0 } else { 0.9 };
            picture.text(small(&link.label, (left.midpoint(right), y), Anchor::Middle), room);
        }
        picture
    }

    fn legend(&self) -> Legend {
        let mut style = SeriesStyle::of(0, 1);
        style.pen = pen(true);
        let entry = || ("on a cycle that can deadlock".into(), Key::Line(style, false));
        Legend(Vec::from_iter(self.links.iter().any(|link| link.can_jam).then(entry)))
    }

    fn draw_station(&self, picture: &mut Picture, row: &Row, index: usize, station: &Station) {
        let (left, top) = (row.left_of(index), row.top);
        let (right, bottom, middle) = (left + row.width, top + row.height, top + row.height / 2.0);
        let [tint, ink] = if station.can_jam { [DEADLOCK; 2] } else { [GREY, BLACK] };
        picture.block((left, top), (right, bottom), blend(WHITE, tint, 0.1));
        let outline = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)];
        picture.line(outline, Pen::solid(ink, 0.8));
        let (centre, room) = (left.midpoint(right), row.width - 6.0);
        let name = Text::new(&station.name, (centre, top + 0.9 * LINE), Anchor::Middle);
        picture.text(name.scaled(1.1), room);
        for (line, words) in station.details.iter().enumerate() {
            let at = (centre, top + LINE * (line as f64 + 1.9));
            picture.text(small(words, at, Anchor::Middle).coloured(GREY), room);
        }
        // The flows from and to the outside are level at the ends of the row, and slant where a route may lie.
        let (level, above) = (0.8 * GAP, middle - 0.6 * LINE);
        if let Some(words) = &station.arrivals {
            let [from, to, label] = match index {
                0 => [(left - level, middle), (left, middle), (left - 6.0, above)],
                _ => [(left - 16.0, top - 3.0), (left, top + 7.0), (left - 17.0, top + 2.0)],
            };
            arrow(picture, vec![from, to], pen(false));
            picture.text(small(words, label, Anchor::End), 0.7 * GAP);
        }
        if let Some(words) = &station.exits {
            let [from, to, label] = match self.stations.len() - index {
                1 => [(right, middle), (right + level, middle), (right + 6.0, above)],
                _ => [
                    (right, bottom - 9.0),
                    (right + 16.0, bottom - 1.0),
                    (right + 18.0, bottom - 4.0),
                ],
            };
            arrow(picture, vec![from, to], pen(false));
            picture.text(small(words, label, Anchor::Start), 0.65 * GAP);
        }
    }
}
