//! What a plot shows, before it is laid out.

use knotq_markov::Wide;

use crate::Scale;

/// Some panels, which all get the same size.
pub struct Figure {
    /// In reading order.
    pub panels: Vec<Panel>,
    /// Of the values, unless the user chooses another.
    pub scale: Scale,
}

/// One pair of axes.
pub enum Panel {
    /// Curves.
    Lines(Lines),
    /// A distribution over whole numbers.
    Bars(Bars),
    /// A value over two parameters.
    Heat(Heat),
    /// How far each parameter moves a value.
    Tornado(Tornado),
    /// Where the time of each node goes.
    Shares(Shares),
}

/// Curves over one axis.
#[derive(Default)]
pub struct Lines {
    /// Of the horizontal axis, and of the vertical.
    pub labels: [String; 2],
    /// What the names of the series are values of, if anything.
    pub legend_title: String,
    /// They differ in colour, and seven in a row in their dashes and markers too.
    pub series: Vec<Series>,
}

/// One curve.
#[derive(Default)]
pub struct Series {
    /// For the legend.
    pub name: String,
    /// The line breaks at `None`.
    pub points: Vec<Option<(Wide, Wide)>>,
    /// Whether each value holds until the next point.
    pub is_stepped: bool,
    /// For a distribution function that was observed: how far its 95% band reaches on each side.
    pub band: Option<f64>,
    /// Simulated values: where, and the estimate between the ends of its interval.
    pub intervals: Vec<(Wide, [Wide; 3])>,
    /// Whether the points are those estimates.
    pub is_simulated: bool,
    /// What was asked of it.
    pub marks: Vec<Mark>,
}

/// A threshold or a percentile, as an upright line with a few words.
pub struct Mark {
    /// On the horizontal axis.
    pub at: Wide,
    /// Where it meets its curve, if it has one.
    pub height: Option<Wide>,
    /// Beside the line.
    pub words: String,
}

/// A bar for each whole number.
pub struct Bars {
    /// Above the panel.
    pub title: String,
    /// Of the horizontal axis, and of the vertical.
    pub labels: [String; 2],
    /// Each number with its height, in rising order.
    pub heights: Vec<(f64, Wide)>,
    /// What was asked of them.
    pub marks: Vec<Mark>,
}

/// A colour for each pair of parameters.
pub struct Heat {
    /// What the colours stand for.
    pub name: String,
    /// The label and the values of the horizontal axis, then of the vertical.
    pub axes: [(String, Vec<f64>); 2],
    /// Row by row from the bottom.
    pub cells: Vec<Option<Wide>>,
}

/// Two bars for each parameter, from the value of the model as it is.
pub struct Tornado {
    /// What the value is.
    pub name: String,
    /// The value of the model as it is.
    pub base: Wide,
    /// What the two bars stand for.
    pub ends: [String; 2],
    /// The widest first.
    pub bars: Vec<(String, [Swing; 2])>,
}

/// One bar of a tornado.
#[derive(Default)]
pub struct Swing {
    /// Where it ends, if the change has a finite value.
    pub value: Option<Wide>,
    /// A word or two beside it.
    pub note: String,
}

/// A stacked bar for each node.
pub struct Shares {
    /// What a server can be doing.
    pub kinds: [&'static str; 4],
    /// Each node, with its share of each of those.
    pub bars: Vec<(String, [f64; 4])>,
}
