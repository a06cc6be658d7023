//! What is drawn of one model: its layout, and the distribution behind its measures.

mod curves;
mod diagram;

use knotq_plot::{Figure, Panel, Scale};

pub use self::curves::of_curves;
pub(crate) use self::diagram::of_model;
use crate::{Error, Result};

/// The most panels in one figure.
const MOST_PANELS: usize = 18;

/// A figure of some panels, unless they are none or too many.
pub fn figure(panels: Vec<Panel>, scale: Scale) -> Result<Figure> {
    check_panels(panels.len())?;
    Ok(Figure { panels, scale })
}

/// Fails unless a figure can have so many panels.
pub fn check_panels(count: usize) -> Result<()> {
    match count {
        0 => Err(Error::input("there is no finite value to plot")),
        1..=MOST_PANELS => Ok(()),
        count => Err(Error::input(format!("{count} panels are too many for one plot"))
            .with_help("choose with --measure")),
    }
}
