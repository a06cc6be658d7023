//! Writing a picture as a file. PDF and PNG are converted from the SVG, so all three look alike.

use maud::{Markup, html};
use resvg::tiny_skia::{Color, Pixmap, Transform};
use resvg::usvg;

use crate::font;
use crate::palette::Colour;
use crate::picture::{Anchor, LINE, Mark, Picture, Point, Text};

const POINTS_PER_INCH: f64 = 72.0;
const INCHES_PER_METRE: f64 = 1.0 / 0.0254;
/// An SVG shows a point as so many pixels, which suits a screen.
const ZOOM: f64 = 1.5;
/// A PNG has the pixels to an inch that print needs, unless a side would then be longer than
/// `MOST_PIXELS`, which keeps it within 256 MB of memory.
const PRINT_RESOLUTION: f64 = 300.0;
const MOST_PIXELS: f64 = 8000.0;

impl Picture {
    /// As an SVG file, which can also stand within a page of HTML.
    pub fn to_svg(&self) -> String {
        let [width, height] = [self.width, self.height].map(number);
        let [across, down] = [self.width, self.height].map(|length| (ZOOM * length).round());
        let svg = html! {
            svg xmlns="http://www.w3.org/2000/svg" role="img" width=(across) height=(down)
                viewBox={ "0 0 " (width) " " (height) } font-family=(font::FAMILY) stroke-linejoin="round" {
                title { (self.description) }
                rect width=(width) height=(height) fill="#ffffff" {} "\n"
                @for mark in &self.marks { (element(mark)) "\n" }
            }
            "\n"
        };
        svg.into_string()
    }

    /// As a PDF file of one page, which is the size of the picture. Its glyphs are embedded.
    pub fn to_pdf(&self) -> Vec<u8> {
        let page = svg2pdf::PageOptions { dpi: (ZOOM * POINTS_PER_INCH) as f32 };
        svg2pdf::to_pdf(&self.tree(), svg2pdf::ConversionOptions::default(), page)
            .expect("it has no image, and the built-in font is sound")
    }

    /// As a PNG file.
    pub fn to_png(&self) -> Vec<u8> {
        let inches = self.width.max(self.height) / POINTS_PER_INCH;
        let resolution = PRINT_RESOLUTION.min(MOST_PIXELS / inches);
        let (tree, scale) = (self.tree(), (resolution / POINTS_PER_INCH / ZOOM) as f32);
        let [width, height] =
            [tree.size().width(), tree.size().height()].map(|side| (scale * side).ceil() as u32);
        let mut pixels = Pixmap::new(width, height).expect("its sides are bounded");
        pixels.fill(Color::WHITE);
        resvg::render(&tree, Transform::from_scale(scale, scale), &mut pixels.as_mut());
        encoded(&pixels, resolution).expect("memory can be written to")
    }

    fn tree(&self) -> usvg::Tree {
        let mut options = usvg::Options::default();
        options.fontdb_mut().load_font_data(font::bytes().to_vec());
        // usvg takes a million elements at most.
        usvg::Tree::from_str(&self.to_svg(), &options).unwrap_or_else(|_| {
            let mut notice = Self::new(30.0 * LINE, 3.0 * LINE, String::new());
            notice.title(Some("This figure has too many marks for PDF or PNG: use SVG"));
            notice.tree()
        })
    }
}

/// The file states its resolution, so that a document shows it at its own size.
fn encoded(pixels: &Pixmap, per_inch: f64) -> Result<Vec<u8>, png::EncodingError> {
    let (mut file, per_metre) = (Vec::new(), (per_inch * INCHES_PER_METRE).round() as u32);
    let mut encoder = png::Encoder::new(&mut file, pixels.width(), pixels.height());
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Default);
    let (xppu, yppu, unit) = (per_metre, per_metre, png::Unit::Meter);
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu, yppu, unit }));
    // Every pixel is opaque, so its premultiplied colour is its colour.
    encoder.write_header()?.write_image_data(pixels.data())?;
    Ok(file)
}

fn element(mark: &Mark) -> Markup {
    match mark {
        Mark::Line(points, pen) => {
            let dashes = (!pen.dashes.is_empty()).then(|| spaced(pen.dashes, f32::to_string));
            html! {
                polyline points=(listed(points)) fill="none" stroke=(hex(pen.colour))
                    stroke-width=(pen.width) stroke-dasharray=[dashes] {}
            }
        }
        Mark::Shape(points, colour) => {
            html! { polygon points=(listed(points)) fill=(hex(*colour)) {} }
        }
        Mark::Text(Text { words, at, anchor, size, colour, is_turned }) => {
            let [x, y, size] = [at.0, at.1, *size].map(number);
            let anchor = match anchor {
                Anchor::Start => "start",
                Anchor::Middle => "middle",
                Anchor::End => "end",
            };
            let turn = is_turned.then(|| format!("rotate(-90 {x} {y})"));
            html! {
                text x=(x) y=(y) font-size=(size) text-anchor=(anchor) fill=(hex(*colour))
                    transform=[turn] { (words) }
            }
        }
    }
}

/// To a hundredth of a point.
fn number(length: f64) -> f64 {
    (100.0 * length).round() / 100.0
}

fn spaced<T>(items: &[T], write: impl Fn(&T) -> String) -> String {
    Vec::from_iter(items.iter().map(write)).join(" ")
}

fn listed(points: &[Point]) -> String {
    spaced(points, |&(x, y)| format!("{},{}", number(x), number(y)))
}

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
