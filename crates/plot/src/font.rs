//! The one font, which is compiled in.

use ttf_parser::Face;

pub(crate) const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";

pub(crate) fn bytes() -> &'static [u8] {
    dejavu::sans::regular()
}

pub(crate) fn width(text: &str, size: f64) -> f64 {
    let face = Face::parse(bytes(), 0).expect("the built-in font is sound");
    let em = face.units_per_em();
    // Where an SVG's viewer has a character that the font lacks, it is most likely a square one.
    let advance = |character: char| {
        face.glyph_index(character).and_then(|glyph| face.glyph_hor_advance(glyph)).unwrap_or(em)
    };
    size * text.chars().map(advance).map(f64::from).sum::<f64>() / f64::from(em)
}

/// Without what XML forbids, and cut short if it is far too long for any label.
pub(crate) fn printable(text: &str) -> String {
    const LONGEST: usize = 200;
    let is_forbidden =
        |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}');
    let mut printable: String = text.replace(is_forbidden, " ").chars().take(LONGEST).collect();
    printable.extend(text.chars().nth(LONGEST).map(|_| '…'));
    printable
}
