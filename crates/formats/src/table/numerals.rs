//! Numbers with decimal commas and marks between thousands.

use std::borrow::Cow;

/// A file's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Point,
    Comma,
    /// Commas are decimal marks, and nothing shows that points part thousands.
    CommaAlone,
    /// No number tells: each comma could be either.
    Unknown,
    /// No number tells, and each point could be either too.
    Doubted,
}

impl Mark {
    /// The mark that more of the cells can only be read with.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let (mut points, mut commas, mut has_groups) = (0, 0, false);
        for cell in cells {
            match (Self::Point.plain(cell), Self::Comma.plain(cell)) {
                (Some(_), None) => points += 1,
                (None, Some(_)) => {
                    commas += 1;
                    has_groups |= cell.contains('.');
                }
                _ => {}
            }
        }
        match (points, commas) {
            (0, 0) => Self::Unknown,
            _ if commas > points && has_groups => Self::Comma,
            _ if commas > points => Self::CommaAlone,
            _ => Self::Point,
        }
    }

    /// A number or a fraction as Rust reads it, if the cell is one.
    pub fn plain(self, cell: &str) -> Option<Cow<'_, str>> {
        if self == Self::CommaAlone {
            return Self::Comma.plain(cell).filter(|_| cell.contains(',') || !cell.contains('.'));
        }
        if self == Self::Doubted {
            let plain = Self::Unknown.plain(cell)?;
            return Self::Comma.plain(cell).is_none_or(|other| other == plain).then_some(plain);
        }
        if is_plain(cell) && !(self == Self::Comma && cell.contains('.')) {
            return Some(Cow::Borrowed(cell));
        }
        if let Some((above, below)) = cell.split_once('/') {
            let below = self.plain(Some(below.trim()).filter(|below| !below.contains('/'))?)?;
            return Some(format!("{}/{below}", self.plain(above.trim())?).into());
        }
        if let Some(percent) = cell.strip_suffix('%').filter(|percent| !percent.contains('%')) {
            let plain = self.plain(percent.trim())?;
            // As a decimal it still shows how finely it was typed.
            let hundredth = if plain.contains(['e', 'E', '/']) { "/100" } else { "e-2" };
            return Some(format!("{plain}{hundredth}").into());
        }
        let ascii = |sign: char| match sign {
            '−' => '-',
            '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(sign) - 0xfee0) as u8),
            '\u{a0}' | '\u{202f}' | '\'' | '’' => ' ',
            _ => sign,
        };
        let text: String = cell.chars().map(ascii).collect();
        let (decimal, grouping) = match self {
            Self::Comma | Self::CommaAlone => (',', '.'),
            Self::Point => ('.', ','),
            Self::Unknown | Self::Doubted => ('.', ' '),
        };
        let (whole, fraction) = text.split_at(text.find(decimal).unwrap_or(text.len()));
        let groups: Vec<&str> = whole.split([grouping, ' ']).collect();
        let first = groups[0].trim_start_matches(['+', '-']);
        let is_grouped = (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3 && are_digits(group));
        let plain = groups.concat() + &fraction.replacen(decimal, ".", 1);
        ((groups.len() == 1 || is_grouped) && is_plain(&plain)).then_some(plain.into())
    }
}

/// Whether a cell is a number with either decimal mark.
pub(crate) fn is_number(cell: &str) -> bool {
    Mark::Point.plain(cell).is_some() || Mark::Comma.plain(cell).is_some()
}

fn are_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Digits with at most a sign, a point and an exponent: so not `nan` or `inf`.
fn is_plain(text: &str) -> bool {
    let unsigned = |text: &'_ str| usize::from(text.starts_with(['+', '-']));
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let whole = &text[unsigned(text)..];
    let after_whole = &whole[digits(whole)..];
    let fraction = after_whole.strip_prefix('.').unwrap_or(after_whole);
    let has_digits = digits(whole) + digits(fraction) > 0;
    has_digits
        && match fraction[digits(fraction)..].split_at_checked(1) {
            None => fraction.len() == digits(fraction),
            Some(("e" | "E", exponent)) => {
                exponent.len() > unsigned(exponent) && are_digits(&exponent[unsigned(exponent)..])
            }
            Some(_) => false,
        }
}
