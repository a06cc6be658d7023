//! Text as people save it. Every file that knotq reads comes through here.
//!
//! UTF-8 and UTF-16 are told by a byte-order mark, or UTF-16 by its zero bytes. Bytes that are not
//! valid UTF-8 are read as Windows-1252. Lines end in LF, CRLF or CR.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use unicode_normalization::UnicodeNormalization;

use crate::{Error, Result};

/// The most bytes in one line.
pub const MAX_LINE: usize = 16 << 20;

/// Reads a whole text of at most `limit` bytes, and tells whether its encoding had to be guessed.
///
/// # Errors
/// If it cannot be read, is longer, or is not text.
pub fn read_all(source: impl Read, limit: u64) -> Result<(String, bool)> {
    let mut bytes = Vec::new();
    transcoded(source)?.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(Error::new(format!(
            "the file is larger than the limit of {} MiB",
            limit >> 20
        )));
    }
    let text = decoded(&bytes);
    Ok((
        text.trim_end_matches(['\x1a', '\0']).replace("\r\n", "\n").replace('\r', "\n"),
        str::from_utf8(&bytes).is_err(),
    ))
}

/// A text, read a line at a time.
pub struct Lines<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    bytes: Vec<u8>,
    line: String,
    number: u64,
    after_carriage_return: bool,
    /// Whether some line was not UTF-8.
    pub(crate) guessed: bool,
}

impl<'a> Lines<'a> {
    /// Starts to read.
    ///
    /// # Errors
    /// If the source cannot be read, or is not text.
    pub fn new(source: impl Read + 'a) -> Result<Self> {
        let source = BufReader::with_capacity(1 << 16, transcoded(source)?);
        Ok(Self {
            source,
            bytes: Vec::new(),
            line: String::new(),
            number: 0,
            after_carriage_return: false,
            guessed: false,
        })
    }

    /// The number of the current line, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The current line, without its ending.
    pub fn line(&self) -> &str {
        // DOS ends a file with Ctrl-Z, and files that were joined keep their byte-order marks.
        self.line.trim_matches(['\x1a', '\u{feff}'])
    }

    /// Goes to the next line, and tells whether there is one.
    ///
    /// # Errors
    /// If it cannot be read, or is longer than [`MAX_LINE`].
    pub fn advance(&mut self) -> Result<bool> {
        self.bytes.clear();
        if std::mem::take(&mut self.after_carriage_return)
            && self.source.fill_buf()?.first() == Some(&b'\n')
        {
            self.source.consume(1);
        }
        loop {
            let buffer = self.source.fill_buf()?;
            if buffer.is_empty() && self.bytes.is_empty() {
                return Ok(false);
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            self.bytes.extend_from_slice(&buffer[..end.unwrap_or(buffer.len())]);
            self.after_carriage_return = end.is_some_and(|end| buffer[end] == b'\r');
            let (finished, used) =
                (end.is_some() || buffer.is_empty(), end.map_or(buffer.len(), |end| end + 1));
            self.source.consume(used);
            if self.bytes.len() > MAX_LINE {
                let fault = format!("the line is longer than the limit of {} MiB", MAX_LINE >> 20);
                return Err(Error::new(fault).on_line(self.number + 1));
            }
            if finished {
                self.number += 1;
                self.line.clear();
                self.line.push_str(&decoded(&self.bytes));
                self.guessed |= !self.bytes.is_ascii() && str::from_utf8(&self.bytes).is_err();
                return Ok(true);
            }
        }
    }
}

/// The source without its byte-order mark, and in UTF-8 if it was in UTF-16.
fn transcoded<'a>(mut source: impl Read + 'a) -> Result<Box<dyn Read + 'a>> {
    let mut head = Vec::new();
    source.by_ref().take(256).read_to_end(&mut head)?;
    let not_text = |what: &str| {
        Err(Error::new(format!("this is {what}")).help("save it as plain text in UTF-8"))
    };
    let zeros =
        |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match head[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return not_text("UTF-32 text"),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            let error = Error::new("this is a workbook or an archive, not text");
            return Err(
                error.help("save it as CSV; a chain is also read from a file named .xlsx or .npz")
            );
        }
        [0x1f, 0x8b, ..] => return not_text("a compressed file, not text"),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => None,
        _ if zeros(1) > head.len() / 4 && zeros(0) <= head.len() / 32 => Some(UTF_16LE),
        _ if zeros(0) > head.len() / 4 && zeros(1) <= head.len() / 32 => Some(UTF_16BE),
        _ if head.iter().rev().skip_while(|&&byte| byte == 0).any(|&byte| byte == 0) => {
            return not_text("a binary file, not text");
        }
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(Box::new(
        decoder
            .encoding(encoding)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(Cursor::new(head).chain(source)),
    ))
}

fn decoded(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return normalised(text);
    }
    // One stray byte must not change how the other names on its line are spelt.
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(&normalised(chunk.valid()));
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text.into()
}

/// Text with its accents joined to their letters, since macOS keeps them apart.
pub fn normalised(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { text.nfc().collect::<String>().into() }
}

/// The warning for text that had to be read as Windows-1252.
pub const GUESSED_ENCODING: &str =
    "the file is not UTF-8, so it was read as Windows-1252; if names look wrong, save it as UTF-8";

/// A piece of a file for a message: in backquotes, short, and with nothing that steers a terminal.
pub(crate) fn quoted(text: &str) -> String {
    let shown = text.chars().take(60).map(|sign| if sign.is_control() { '\u{fffd}' } else { sign });
    format!("`{}`", shown.chain(text.chars().nth(60).map(|_| '…')).collect::<String>())
}

/// Some names for a message, each as [`quoted`] gives it.
pub(crate) fn quoted_list(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| quoted(name.as_ref())).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The items of a comma list. A comma separates nothing within brackets, as in the state `(1,2)`,
/// or within a name that `is_known`.
pub fn items(list: &str, is_known: impl Fn(&str) -> bool) -> Vec<&str> {
    const MOST_COMMAS: usize = 12;
    let nests = list.matches('(').count() == list.matches(')').count();
    let (mut ends, mut depth) = (Vec::new(), 0);
    for (at, sign) in list.char_indices() {
        match sign {
            '(' if nests => depth += 1,
            ')' if nests => depth -= 1,
            ',' if depth <= 0 => ends.push(at),
            _ => {}
        }
    }
    ends.push(list.len());
    let (mut items, mut start, mut next) = (Vec::new(), 0, 0);
    while next < ends.len() {
        let mut longer = next + 1..ends.len().min(next + 1 + MOST_COMMAS);
        let last = longer.rfind(|&last| is_known(&list[start..ends[last]])).unwrap_or(next);
        items.push(&list[start..ends[last]]);
        (start, next) = (ends[last] + 1, last + 1);
    }
    items
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(bytes: &[u8]) -> Vec<String> {
        let mut lines = Lines::new(bytes).unwrap();
        std::iter::from_fn(|| lines.advance().unwrap().then(|| lines.line().to_owned())).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_lines() {
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        let saved: [Vec<u8>; 7] = [
            "Köln\n\nb".into(),
            "\u{feff}Köln\r\n\r\nb\r\n".into(),
            b"K\xf6ln\r\rb\r".into(),
            utf16("\u{feff}Köln\r\n\r\nb", u16::to_le_bytes),
            utf16("\u{feff}Köln\n\nb\n", u16::to_be_bytes),
            utf16("Köln\n\nb", u16::to_le_bytes),
            utf16("Köln\n\nb", u16::to_be_bytes),
        ];
        for bytes in saved {
            assert_eq!(lines(&bytes), ["Köln", "", "b"]);
            assert_eq!(read_all(&bytes[..], 100).unwrap().0.trim_end(), "Köln\n\nb");
        }
    }

    #[test]
    fn a_stray_byte_leaves_the_rest_of_its_line() {
        assert_eq!(lines(b"K\xf6ln,b\xc3\xbcro"), ["Köln,büro"]);
    }

    #[test]
    fn a_workbook_is_named_as_one() {
        assert!(read_all(&b"PK\x03\x04\x14\0"[..], 100).unwrap_err().message.contains("workbook"));
    }
}
