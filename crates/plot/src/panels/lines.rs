//! Curves, with the intervals and the bands of what was simulated or observed.

use knotq_markov::Wide;

use super::{Drawable, marks};
use crate::axis::Axis;
use crate::frame::{Frame, is_inside};
use crate::legend::{Key, Legend};
use crate::palette::{Colour, WHITE, blend};
use crate::picture::Point;
use crate::style::SeriesStyle;
use crate::{Lines, Picture, Plot, Scale, Series};

/// The most series that a legend has room to name.
const LEGEND_ENTRIES: usize = 13;
/// A curve with more points than this has no markers.
const MARKED_POINTS: usize = 25;

impl Drawable for Lines {
    fn frame(&self, plot: &Plot) -> Frame {
        let Self { series, labels, .. } = self;
        let points = series.iter().flat_map(|series| series.points.iter().flatten().copied());
        let intervals = series.iter().flat_map(|series| &series.intervals);
        let xs: Vec<Wide> =
            points.clone().map(|(x, _)| x).chain(intervals.clone().map(|&(x, _)| x)).collect();
        let spacing = if plot.x_scale == Scale::Auto { spacing(&xs) } else { plot.x_scale };
        let are_whole = xs.iter().all(|x| x.saturating_f64().fract() == 0.0);
        let marked = series.iter().flat_map(|series| &series.marks).map(|mark| mark.at);
        let spanned = Vec::from_iter(xs.iter().copied().chain(marked));
        let x = Axis::new(&spanned, spacing, plot.x_range).for_whole_numbers(are_whole);
        // The values that count are those within the range that is shown.
        let is_shown = |at: &Wide| is_inside((x.share_of(*at), 0.0));
        let shows_any = plot.x_range != [None; 2] && xs.iter().any(is_shown);
        let ends = intervals.flat_map(|&(x, values)| values.map(|value| (x, value)));
        let values = points.chain(ends.filter(|(_, value)| value.log10().is_finite()));
        let ys: Vec<Wide> =
            values.filter(|(x, _)| !shows_any || is_shown(x)).map(|(_, y)| y).collect();
        Frame::new(x, Axis::new(&ys, plot.scale, plot.y_range), labels.clone())
    }

    fn legend(&self) -> Legend {
        let Lines { legend_title, series, .. } = self;
        let mut entries = Vec::new();
        entries.extend((!legend_title.is_empty()).then(|| (legend_title.clone(), Key::Nothing)));
        let line = |index: usize| Key::Line(self.style_of_curve(index), series[index].is_marked());
        let has_intervals = series.iter().any(|series| !series.intervals.is_empty());
        let is_exact = |one: &Series| !one.is_simulated && one.points.iter().any(Option::is_some);
        if series.len() > 1 || !legend_title.is_empty() {
            let named = (0..series.len()).step_by(series.len().div_ceil(LEGEND_ENTRIES).max(1));
            entries.extend(named.map(|index| (series[index].name.clone(), line(index))));
        } else if has_intervals && series.iter().any(is_exact) {
            entries.push(("exact".into(), line(0)));
        }
        if has_intervals {
            entries.push(("simulated, 95%".into(), Key::Interval(self.style_of_intervals(0))));
        }
        if let Some(index) = series.iter().position(|series| series.band.is_some()) {
            entries.push(("95% band".into(), Key::Patch(pale(self.style_of_curve(index)))));
        }
        Legend(entries)
    }

    fn draw(&self, picture: &mut Picture, frame: &Frame, _: &Plot) {
        let series = &self.series;
        let styles = (0..series.len()).map(|index| self.style_of_curve(index));
        for (series, style) in series.iter().zip(styles.clone()) {
            series.draw_band(picture, frame, pale(style));
        }
        frame.draw_grid(picture, [true; 2]);
        for (index, (series, style)) in series.iter().zip(styles).enumerate() {
            series.draw_curve(picture, frame, style);
            for &(x, values) in &series.intervals {
                let style = self.style_of_intervals(index);
                let [low, middle, high] =
                    values.map(|value| (frame.x.share_of(x), frame.y.share_of(value)));
                if !is_inside((middle.0, 0.0)) || low.1 > 1.0 || high.1 < 0.0 {
                    continue;
                }
                // An end that the range cuts off has no cap.
                let ends = [low, high].map(|end| (frame.at(end).1, is_inside(end)));
                style.draw_bar(picture, frame.at(middle).0, ends);
                if is_inside(middle) {
                    style.mark_openly(picture, frame.at(middle));
                }
            }
        }
        let styled = series.iter().enumerate().flat_map(|(index, series)| {
            series.marks.iter().map(move |mark| (mark, self.style_of_curve(index)))
        });
        marks::draw(picture, frame, &Vec::from_iter(styled), series.iter().any(Series::rises));
    }
}

impl Lines {
    fn style_of_curve(&self, index: usize) -> SeriesStyle {
        let mut style = SeriesStyle::of(index, self.series.len());
        if self.series[index].band.is_some() {
            // Dashes would hide the steps, which tell it apart by themselves.
            (style.pen.dashes, style.pen.width) = (&[], 0.8);
        }
        style
    }

    /// Estimates beside one exact curve have a colour of their own.
    fn style_of_intervals(&self, index: usize) -> SeriesStyle {
        let mut style = SeriesStyle::of(index, self.series.len());
        if matches!(&self.series[..], [only] if !only.is_simulated) {
            style.pen = SeriesStyle::of(1, 2).pen;
        }
        style
    }
}

fn pale(style: SeriesStyle) -> Colour {
    blend(WHITE, style.pen.colour, 0.2)
}

/// Evenly spaced values stay on a linear axis, however many decades they span.
fn spacing(values: &[Wide]) -> Scale {
    let largest = values.iter().map(|value| value.log10()).fold(f64::NEG_INFINITY, f64::max);
    let small = values.iter().filter(|value| value.log10() < largest - 1.0).count();
    if 3 * small < values.len() { Scale::Linear } else { Scale::Auto }
}

/// The corners of a line on which each value holds until the next point.
fn stepped(points: &[Point]) -> Vec<Point> {
    let mut corners = Vec::from_iter(points.first().copied());
    for &[(_, before), (x, y)] in points.array_windows() {
        corners.extend([(x, before), (x, y)]);
    }
    corners
}

impl Series {
    fn rises(&self) -> bool {
        let mut heights = self.points.iter().flatten().map(|&(_, height)| height);
        heights.next().zip(heights.next_back()).is_some_and(|(first, last)| first < last)
    }

    fn is_marked(&self) -> bool {
        self.points.len() <= MARKED_POINTS && self.intervals.is_empty() && !self.is_stepped
    }

    fn draw_curve(&self, picture: &mut Picture, frame: &Frame, style: SeriesStyle) {
        let shares = |(x, y): (Wide, Wide)| frame.x.place(x).zip(frame.y.place(y));
        let points = Vec::from_iter(self.points.iter().map(|point| point.and_then(shares)));
        for run in points.split(Option::is_none) {
            let run: Vec<Point> = run.iter().flatten().copied().collect();
            let corners = if self.is_stepped { &stepped(&run) } else { &run };
            frame.draw_line(picture, corners, style.pen);
            if self.is_marked() || (run.len() == 1 && !self.is_simulated) {
                for &shares in run.iter().filter(|&&shares| is_inside(shares)) {
                    style.mark(picture, frame.at(shares));
                }
            }
        }
    }

    fn draw_band(&self, picture: &mut Picture, frame: &Frame, colour: Colour) {
        let Some(reach) = self.band else { return };
        let edge = |shift: f64| {
            let moved = |&(x, y): &(Wide, Wide)| {
                let chance = (y.saturating_f64() + shift).clamp(0.0, 1.0);
                frame.at((frame.x.share_of(x), frame.y.share_of(chance.into())))
            };
            stepped(&self.points.iter().flatten().map(moved).collect::<Vec<Point>>())
        };
        let mut outline = edge(reach);
        outline.extend(edge(-reach).into_iter().rev());
        picture.shape(outline, colour);
    }
}
