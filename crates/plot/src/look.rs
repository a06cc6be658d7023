//! The user's choices for a plot.

/// How values are spaced along an axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// Logarithmic if the values span decades.
    #[default]
    Auto,
    /// Evenly.
    Linear,
    /// By their logarithms.
    Log,
}

/// How a sweep over two parameters is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// As lines if one parameter has few values.
    #[default]
    Auto,
    /// As a family of lines.
    Lines,
    /// As a heat map.
    HeatMap,
}

/// How a result is plotted. Whatever is left open follows from the result.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Plot {
    /// Above the whole figure.
    pub title: Option<String>,
    /// The label of the horizontal axis, in every panel.
    pub x_label: Option<String>,
    /// That of the vertical axis.
    pub y_label: Option<String>,
    /// The least and the greatest value of the horizontal axis.
    pub x_range: [Option<f64>; 2],
    /// Those of the vertical axis, or of a heat map's colours.
    pub y_range: [Option<f64>; 2],
    /// Of the values.
    pub scale: Scale,
    /// Of the parameter or the time that they are plotted against.
    pub x_scale: Scale,
    /// For a sweep over two parameters.
    pub style: Style,
    /// A measure that a sweep is plotted against, in place of its last parameter.
    pub x: Option<String>,
}

impl Plot {
    /// Why its ranges cannot be drawn, if so.
    pub fn fault(&self) -> Option<String> {
        let axes = [("x", self.x_range, self.x_scale), ("y", self.y_range, self.scale)];
        for (axis, range, scale) in axes {
            let mut ends = range.into_iter().flatten();
            if !ends.clone().all(f64::is_finite)
                || !ends.clone().is_sorted_by(|low, high| low < high)
            {
                return Some(format!("the range of {axis} needs two numbers, the lower first"));
            }
            if scale == Scale::Log && ends.any(|end| end <= 0.0) {
                return Some(format!("the range of {axis} must lie above 0 on a logarithmic axis"));
            }
        }
        None
    }
}
