//! The thresholds and percentiles that were asked about, as upright lines over a panel.

use crate::frame::{Frame, HEIGHT, WIDTH, is_inside};
use crate::palette::WHITE;
use crate::picture::{Anchor, LINE, Pen, TEXT, Text};
use crate::style::SeriesStyle;
use crate::{Mark, Picture, font};

const DOTS: &[f32] = &[1.5, 2.0];
/// The room between a line and its words.
const GAP: f64 = 3.0;
/// Further marks have no words, which would hide the curves.
const MOST_LABELS: usize = (HEIGHT / LINE) as usize / 2;

/// Draws some marks, each in the style of its curve. Their words have a row each, on the side that the
/// curves leave free: from the bottom if those rise, and else from the top.
pub(super) fn draw(
    picture: &mut Picture,
    frame: &Frame,
    marks: &[(&Mark, SeriesStyle)],
    do_curves_rise: bool,
) {
    let placed = marks.iter().filter_map(|&(mark, style)| {
        let across = frame.x.place(mark.at).filter(|&across| is_inside((across, 0.0)))?;
        Some((mark, style, across))
    });
    for (mark, style, across) in placed.clone() {
        let pen = Pen { width: 0.8, dashes: DOTS, ..style.pen };
        picture.line([0.0, 1.0].map(|up| frame.at((across, up))), pen);
        let point = mark.height.and_then(|height| Some((across, frame.y.place(height)?)));
        if let Some(point) = point.filter(|&point| is_inside(point)) {
            style.mark(picture, frame.at(point));
        }
    }
    for (row, (mark, style, across)) in placed.take(MOST_LABELS).enumerate() {
        let inset = (row as f64 + 0.8) * LINE / HEIGHT;
        let (x, y) = frame.at((across, if do_curves_rise { inset } else { 1.0 - inset }));
        let width = font::width(&mark.words, TEXT).min(WIDTH / 2.0 - GAP);
        let has_room = (1.0 - across) * WIDTH >= width + GAP;
        let left = if has_room { x + GAP } else { x - GAP - width };
        picture.block((left - 1.0, y - LINE / 2.0), (left + width + 1.0, y + LINE / 2.0), WHITE);
        let text = Text::new(&mark.words, (left, y), Anchor::Start);
        picture.text(text.coloured(style.pen.colour), WIDTH / 2.0 - GAP);
    }
}
