//! From the options of a plot to its file.

use std::path::Path;

use knotq::{Picture, Report};

use crate::arguments::Plot;
use crate::failure::{Failure, Outcome};
use crate::output;

/// What writes the kind of file that a name ends in.
fn writer(path: &Path) -> Outcome<fn(&Picture) -> Vec<u8>> {
    match path
        .extension()
        .and_then(|extension| extension.to_str())
        .map(str::to_lowercase)
        .as_deref()
    {
        Some("svg") => Ok(|picture| picture.to_svg().into_bytes()),
        Some("png") => Ok(Picture::to_png),
        Some("pdf") => Ok(Picture::to_pdf),
        _ => Err(Failure::Message(format!(
            "cannot plot to {}: the name must end in .svg, .pdf or .png",
            path.display()
        ))),
    }
}

impl Plot {
    pub fn look(&self) -> knotq::Plot {
        let mut look = knotq::Plot::default();
        (look.title, look.x_label, look.y_label) =
            (self.title.clone(), self.x_label.clone(), self.y_label.clone());
        (look.x_range, look.y_range) =
            (self.x_range.unwrap_or_default(), self.y_range.unwrap_or_default());
        (look.scale, look.x_scale) =
            (self.scale.unwrap_or_default(), self.x_scale.unwrap_or_default());
        look
    }

    /// Fails now, rather than after long work, if the plot cannot be made. A page of HTML has one without a file.
    pub fn check(&self, is_html: bool) -> Outcome<()> {
        if let Some(fault) = self.look().fault() {
            return Err(Failure::Message(fault));
        }
        let Some(path) = &self.file else {
            let has_words =
                self.title.is_some() || self.x_label.is_some() || self.y_label.is_some();
            let has_axes =
                self.x_range.or(self.y_range).is_some() || self.scale.or(self.x_scale).is_some();
            return if (has_words || has_axes) && !is_html { Err(needs_a_plot()) } else { Ok(()) };
        };
        writer(path).map(drop)
    }

    /// Saves the plot of a result, if a file was asked for.
    pub fn save(&self, result: &impl Report, look: &knotq::Plot) -> Outcome<()> {
        let Some(path) = &self.file else { return Ok(()) };
        let bytes = writer(path)?(&result.plot(look)?);
        output::save(path, |file| file.write_all(&bytes))
    }
}

pub fn needs_a_plot() -> Failure {
    Failure::Message("the options of a plot need one: add --plot FILE, or --format html".into())
}
