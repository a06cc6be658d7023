//! The words of a line, in the formats that have a fixed number of them.

use knotq_expr::Decimal;

use crate::error::quoted;
use crate::{Error, Result};

pub(super) struct Words<'a>(std::str::SplitAsciiWhitespace<'a>);

impl<'a> Words<'a> {
    pub fn of(text: &'a str) -> Self {
        Self(text.split_ascii_whitespace())
    }

    pub fn next(&mut self) -> Option<&'a str> {
        self.0.next()
    }

    fn parsed<T>(&mut self, what: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
        let missing = || Error::cut_short(format!("the line ends where {what} should be"));
        let word = self.next().ok_or_else(missing)?;
        parse(word).ok_or_else(|| Error::new(format!("{} is not {what}", quoted(word))))
    }

    pub fn count(&mut self) -> Result<usize> {
        self.parsed("a whole number", |word| word.parse().ok())
    }

    /// A state of `count` that the file numbers from `first`, as a number from 0.
    pub fn state(&mut self, first: usize, count: usize) -> Result<usize> {
        let number: usize = self.parsed("the number of a state", |word| word.parse().ok())?;
        number.checked_sub(first).filter(|&state| state < count).ok_or_else(|| {
            let last = (count + first).saturating_sub(1);
            Error::new(format!("there is no state {number}: they go from {first} to {last}"))
        })
    }

    pub fn value(&mut self) -> Result<Decimal> {
        self.parsed("a number", Decimal::parse)
    }

    /// Fails if more than so many words are left.
    pub fn end(mut self, spare: usize) -> Result<()> {
        let surplus = |word| Err(Error::new(format!("{} is one word too many", quoted(word))));
        self.0.nth(spare).map_or(Ok(()), surplus)
    }
}
