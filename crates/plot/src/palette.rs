//! Colours.

pub(crate) type Colour = [u8; 3];

pub(crate) const BLACK: Colour = [0, 0, 0];
pub(crate) const WHITE: Colour = [255, 255, 255];
pub(crate) const GREY: Colour = [90, 90, 90];
pub(crate) const FAINT: Colour = [228, 228, 228];

/// Okabe and Ito's colours, which the colour-blind can tell apart.
pub(crate) const COLOURS: [Colour; 7] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    BLACK,
];

/// Five colours of viridis, by Nathaniel Smith and Stéfan van der Walt, which grows evenly lighter.
const VIRIDIS: [Colour; 5] =
    [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

/// The colour at a share of the way from one to another.
pub(crate) fn blend(from: Colour, to: Colour, share: f64) -> Colour {
    [0, 1, 2].map(|part| {
        (f64::from(from[part]) * (1.0 - share) + f64::from(to[part]) * share).round() as u8
    })
}

/// The colour of a share from 0 to 1.
pub(crate) fn shade(share: f64) -> Colour {
    let place = share.clamp(0.0, 1.0) * (VIRIDIS.len() - 1) as f64;
    let index = (place as usize).min(VIRIDIS.len() - 2);
    blend(VIRIDIS[index], VIRIDIS[index + 1], place - index as f64)
}

pub(crate) fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
