//! Setting panels of one size in a grid, with their legends.

use crate::frame::{BELOW, Frame, HEIGHT, WIDTH};
use crate::legend::Legend;
use crate::picture::{ANY_ROOM, Anchor, LINE, Text, title_height};
use crate::{Figure, Panel, Picture, Plot, Scale};

/// The room above a panel, and on its right before any legend.
const ABOVE: f64 = 1.6 * LINE;
const GAP: f64 = 1.6 * LINE;

impl Figure {
    /// Lays it out. It has at least one panel.
    pub fn picture(&self, plot: &Plot) -> Picture {
        let scale = if plot.scale == Scale::Auto { self.scale } else { plot.scale };
        let plot = &Plot { scale, ..plot.clone() };
        let panels = Vec::from_iter(self.panels.iter().map(Panel::drawable));
        let mut frames = Vec::from_iter(panels.iter().map(|panel| panel.frame(plot)));
        for Frame { labels: [x, y], .. } in &mut frames {
            *x = plot.x_label.as_ref().unwrap_or(x).clone();
            *y = plot.y_label.as_ref().unwrap_or(y).clone();
        }
        let mut legends: Vec<Legend> = panels.iter().map(|panel| panel.legend()).collect();
        // A legend that every panel has stands once, beside the first row.
        let mut shared = Legend::default();
        if legends.iter().all(|legend| *legend == legends[0]) {
            shared = legends.drain(..).next().unwrap_or_default();
        }
        let margin = frames.iter().map(Frame::margin).fold(0.0, f64::max);
        let sides =
            legends.iter().map(Legend::width).chain(panels.iter().map(|panel| panel.side(plot)));
        let cell = (margin + WIDTH + GAP + sides.fold(0.0, f64::max), ABOVE + HEIGHT + BELOW);
        let columns = panels.len().min(2);
        let (top, rows) = (title_height(plot.title.as_deref()), panels.len().div_ceil(columns));
        let (width, height) = (columns as f64 * cell.0, top + rows as f64 * cell.1);

        let size = (width + shared.width(), height);
        let mut picture = Picture::new(size, plot.title.as_deref(), &description(&frames, plot));
        shared.draw(&mut picture, (width, top + ABOVE));
        for (index, (panel, frame)) in panels.iter().zip(&mut frames).enumerate() {
            let (column, row) = ((index % columns) as f64, (index / columns) as f64);
            frame.corner = (column * cell.0 + margin, top + row * cell.1 + ABOVE);
            panel.draw(&mut picture, frame, plot);
            frame.draw_axes(&mut picture);
            if let Some(letter) = ('a'..='z').nth(index).filter(|_| panels.len() > 1) {
                let at = (column * cell.0 + 2.0, top + row * cell.1 + 0.6 * LINE);
                picture.text(Text::new(&format!("({letter})"), at, Anchor::Start), ANY_ROOM);
            }
            if let Some(legend) = legends.get(index) {
                legend.draw(&mut picture, (frame.corner.0 + WIDTH + GAP, frame.corner.1));
            }
        }
        picture
    }
}

fn description(frames: &[Frame], plot: &Plot) -> String {
    let mut parts = Vec::from_iter(plot.title.clone());
    for Frame { labels: [x, y], .. } in frames {
        parts.push(if y.is_empty() { x.clone() } else { format!("{y}, against {x}") });
    }
    parts.dedup();
    parts.join("; ")
}
