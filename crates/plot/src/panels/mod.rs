//! Drawing each kind of panel.

mod bars;
mod heat;
mod lines;
mod marks;
mod rows;

use crate::frame::Frame;
use crate::legend::Legend;
use crate::{Panel, Picture, Plot};

/// A kind of panel. The `Plot` has the user's choices.
pub(crate) trait Drawable {
    /// Its axes, as yet at no place.
    fn frame(&self, plot: &Plot) -> Frame;

    fn legend(&self) -> Legend {
        Legend::default()
    }

    /// The room on its right that it draws in itself.
    fn side(&self, _: &Plot) -> f64 {
        0.0
    }

    fn draw(&self, picture: &mut Picture, frame: &Frame, plot: &Plot);
}

impl Panel {
    pub(crate) fn drawable(&self) -> &dyn Drawable {
        match self {
            Self::Lines(lines) => lines,
            Self::Bars(bars) => bars,
            Self::Heat(heat) => heat,
            Self::Tornado(tornado) => tornado,
            Self::Shares(shares) => shares,
        }
    }
}
