//! Writing a picture as a file. PDF and PNG are converted from the SVG, so all three look alike.

use maud::{PreEscaped, html};
use pdf_writer::{Name, Pdf, Rect, Ref, TextStr};
use resvg::tiny_skia::{Color, Pixmap, Transform};
use resvg::usvg;

use crate::font;
use crate::picture::{LINE, Picture, number};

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
                (PreEscaped(&self.marks))
            }
            "\n"
        };
        svg.into_string()
    }

    /// As a PDF file of one page, which is the size of the picture. Its glyphs are embedded.
    pub fn to_pdf(&self) -> Vec<u8> {
        // svg2pdf's own page has no title, so its drawing is put on another.
        let tree = self.tree();
        let (drawing, form) = svg2pdf::to_chunk(&tree, Default::default())
            .expect("it has no image, and the built-in font is sound");
        let last = drawing.refs().max().unwrap_or(form).get();
        let [catalog, pages, page, content, about] = [1, 2, 3, 4, 5].map(|it| Ref::new(last + it));
        let [width, height] =
            [tree.size().width(), tree.size().height()].map(|it| it / ZOOM as f32);
        let mut pdf = Pdf::new();
        pdf.extend(&drawing);
        pdf.catalog(catalog).pages(pages);
        let (size, name) = (Rect::new(0.0, 0.0, width, height), Name(b"Drawing"));
        pdf.pages(pages).kids([page]).count(1).resources().x_objects().pair(name, form);
        pdf.page(page).parent(pages).media_box(size).contents(content);
        pdf.stream(content, format!("{width} 0 0 {height} 0 0 cm /Drawing Do").as_bytes());
        pdf.document_info(about).title(TextStr(&self.description));
        pdf.finish()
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
            let notice = "This figure has too many marks for PDF or PNG: use SVG";
            Self::new((30.0 * LINE, 3.0 * LINE), Some(notice), "").tree()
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
