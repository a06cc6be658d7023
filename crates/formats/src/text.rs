//! Text as people save it. Every file that knotq reads comes through here.
//!
//! A byte-order mark names the encoding, or else `chardetng` guesses it from the first text that is
//! not ASCII. Lines end in LF, CRLF or CR.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;
use unicode_normalization::UnicodeNormalization;

use crate::{Error, Result, Warning};

/// The most bytes in one line.
pub const MAX_LINE: usize = 16 << 20;
/// The bytes that are read at a time.
const BUFFER: usize = 1 << 15;
/// Those that an encoding is guessed from. They reach past the buffer, whose last byte may be the first to tell.
const SAMPLE: usize = 2 * BUFFER;
/// `chardetng` leans to the encoding of a country where the evidence is slight. Without this, a lone
/// `µ` or `£` would pass for a Slovak or a Polish letter.
const WESTERN_COUNTRY: &[u8] = b"uk";

/// Reads a whole text of at most `limit` bytes, with a warning if its encoding had to be guessed.
///
/// # Errors
/// If it cannot be read, is longer, or is not text.
pub fn read_all(source: impl Read, limit: u64) -> Result<(String, Option<Warning>)> {
    let (mut source, mut text) = (source.take(limit + 1), String::new());
    let mut lines = Lines { longest: usize::MAX, ..Lines::new(&mut source)? };
    while lines.advance()? {
        text.extend([lines.line().trim_end_matches('\0'), "\n"]);
    }
    let warning = lines.warning.take();
    drop(lines);
    if source.limit() == 0 {
        let fault = format!("the file is larger than the limit of {} MiB", limit >> 20);
        return Err(Error::new(fault));
    }
    Ok((text, warning))
}

/// A text, read a line at a time.
pub struct Lines<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    /// Until it is, the text has been ASCII, which needs no decoding.
    is_decoded: bool,
    longest: usize,
    bytes: Vec<u8>,
    line: String,
    /// That of the current line, from 1.
    pub(crate) number: u64,
    after_carriage_return: bool,
    pub(crate) has_ended: bool,
    /// There is one if the encoding had to be guessed.
    pub(crate) warning: Option<Warning>,
}

impl<'a> Lines<'a> {
    /// Starts to read.
    ///
    /// # Errors
    /// If the source cannot be read, or is not text.
    pub fn new(source: impl Read + 'a) -> Result<Self> {
        let mut source = BufReader::with_capacity(BUFFER, Box::new(source) as Box<dyn Read>);
        refuse_binary(source.fill_buf()?)?;
        Ok(Self {
            source,
            is_decoded: false,
            longest: MAX_LINE,
            bytes: Vec::new(),
            line: String::new(),
            number: 0,
            after_carriage_return: false,
            has_ended: false,
            warning: None,
        })
    }

    /// Gives an error the current line, unless it has a line or arose after the last.
    pub(crate) fn locate(&self, error: Error) -> Error {
        Error { line: error.line.or((!self.has_ended).then_some(self.number)), ..error }
    }

    /// The current line, without its ending.
    pub fn line(&self) -> &str {
        // DOS ends a file with Ctrl-Z, and files that were joined keep their byte-order marks.
        self.line.trim_matches(['\x1a', '\u{feff}'])
    }

    /// Goes to the next line, and tells whether there is one.
    ///
    /// # Errors
    /// If it cannot be read, is longer than [`MAX_LINE`], or leaves the encoding of those before.
    pub fn advance(&mut self) -> Result<bool> {
        self.bytes.clear();
        if std::mem::take(&mut self.after_carriage_return)
            && self.source.fill_buf()?.first() == Some(&b'\n')
        {
            self.source.consume(1);
        }
        loop {
            let buffer = self.source.fill_buf()?;
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let piece = &buffer[..end.unwrap_or(buffer.len())];
            if !self.is_decoded && !piece.is_ascii() {
                self.start_decoding()?;
                continue;
            }
            if buffer.is_empty() && self.bytes.is_empty() {
                self.has_ended = true;
                return Ok(false);
            }
            self.bytes.extend_from_slice(piece);
            self.after_carriage_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = piece.len() + usize::from(end.is_some());
            self.source.consume(used);
            if self.bytes.len() > self.longest {
                let fault = format!("the line is longer than the limit of {} MiB", MAX_LINE >> 20);
                return Err(Error::new(fault).on_line(self.number + 1));
            }
            if end.is_some() || used == 0 {
                break;
            }
        }
        self.number += 1;
        let Ok(line) = str::from_utf8(&self.bytes) else {
            let error = Error::new("the line is not UTF-8, and those before it are");
            return Err(error.help("save the whole file as UTF-8").on_line(self.number));
        };
        self.line.clear();
        self.line.push_str(&normalised(line));
        Ok(true)
    }

    /// Names the encoding of what is still to be read, and puts its decoder before the source.
    fn start_decoding(&mut self) -> io::Result<()> {
        let mut rest = std::mem::replace(&mut self.source, BufReader::new(Box::new(io::empty())));
        let mut sample = Vec::new();
        rest.by_ref().take(SAMPLE as u64).read_to_end(&mut sample)?;
        let mut decoder = DecodeReaderBytesBuilder::new();
        if Encoding::for_bom(&sample).is_none() {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(&sample, sample.len() < SAMPLE);
            let guess = Some(detector.guess(Some(WESTERN_COUNTRY), Utf8Detection::Allow));
            let guess = guess.filter(|&encoding| encoding != UTF_8);
            self.warning = guess.map(|encoding| Warning::Encoding(encoding.name()));
            decoder.encoding(guess);
        }
        let decoded = decoder.utf8_passthru(true).build(Cursor::new(sample).chain(rest));
        self.source = BufReader::with_capacity(BUFFER, Box::new(decoded));
        self.is_decoded = true;
        Ok(())
    }
}

fn refuse_binary(start: &[u8]) -> Result<()> {
    const SAVE: &str = "save it as plain text in UTF-8";
    // Some programs pad a text's end with zeros.
    let mut unpadded = start.iter().take(256).rev().skip_while(|&&byte| byte == 0);
    let (what, help) = match start {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => ("UTF-32 text", SAVE),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => return Ok(()),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => (
            "a workbook or an archive, not text",
            "save it as CSV; a chain is also read from a file named .xlsx or .npz",
        ),
        [0x1f, 0x8b, ..] => ("a compressed file, not text", SAVE),
        _ if unpadded.any(|&byte| byte == 0) => {
            ("UTF-16 with no byte-order mark, or a binary file", SAVE)
        }
        _ => return Ok(()),
    };
    Err(Error::new(format!("this is {what}")).help(help))
}

/// Text with its accents joined to their letters, since macOS keeps them apart.
pub fn normalised(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { text.nfc().collect::<String>().into() }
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

    fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_lines() {
        let saved: [Vec<u8>; 5] = [
            "Köln\n\nb".into(),
            "\u{feff}Köln\r\n\r\nb\r\n".into(),
            b"K\xf6ln\r\rb\r".into(),
            utf16("\u{feff}Köln\r\n\r\nb", u16::to_le_bytes),
            utf16("\u{feff}Köln\n\nb\n", u16::to_be_bytes),
        ];
        for bytes in saved {
            assert_eq!(lines(&bytes), ["Köln", "", "b"]);
            assert_eq!(read_all(&bytes[..], 100).unwrap().0, "Köln\n\nb\n");
        }
    }

    #[test]
    fn an_old_encoding_is_guessed_however_late_it_shows() {
        use encoding_rs::{SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
        let western = ["café", "µ", "1/µs", "£", "naïve"].map(|text| (WINDOWS_1252, text));
        let others = [(WINDOWS_1251, "работа,ремонт"), (SHIFT_JIS, "晴れ,故障")];
        for (encoding, names) in western.into_iter().chain(others) {
            for lines_before in [0, BUFFER] {
                let text = format!("{}{names},1\n", "a,b,1\n".repeat(lines_before));
                let (read, warning) = read_all(&*encoding.encode(&text).0, 1 << 20).unwrap();
                assert!(read == text, "{names}");
                assert!(warning.unwrap().to_string().contains(encoding.name()));
            }
        }
    }

    #[test]
    fn what_no_one_encoding_explains_is_an_error() {
        let error = |bytes: &[u8]| read_all(bytes, 1 << 20).unwrap_err();
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert!(error(&utf16("Köln", order)).message.contains("no byte-order mark"));
        }
        let joined = ["Köln\n".repeat(BUFFER).as_bytes(), b"K\xf6ln"].concat();
        assert_eq!(error(&joined).line, Some(BUFFER as u64 + 1));
    }

    #[test]
    fn a_workbook_is_named_as_one() {
        assert!(read_all(&b"PK\x03\x04\x14\0"[..], 100).unwrap_err().message.contains("workbook"));
    }
}
