//! From text to trees, in which names are still words.

mod expression;
mod tokens;

use knotq_markov::Rational;

use self::tokens::Kind;
pub use self::tokens::Token;
use crate::{Comparison, Error, ErrorKind, Function, Operator, Span};

/// Brackets and prefixes may nest this deep, which any thread's stack can hold.
const MAX_DEPTH: usize = 100;

/// An expression as it was typed. `X` is what its [`Language`] adds.
#[derive(Clone, Debug)]
pub struct Expression<X> {
    /// What it is.
    pub form: Form<X>,
    /// Where.
    pub span: Span,
}

/// The kinds of expression. A row of operators is a list, so a long sum is no deep tree.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Form<X> {
    Truth(bool),
    Whole(i64),
    Decimal(Rational),
    Name(String),
    Not(Box<Expression<X>>),
    All(Vec<Expression<X>>),
    Any(Vec<Expression<X>>),
    /// Operators from left to right, whatever their precedence.
    Chain(Box<Expression<X>>, Vec<(Operator, Expression<X>)>),
    Call(Function, Box<Expression<X>>, Vec<Expression<X>>),
    Compare(Comparison, Box<[Expression<X>; 2]>),
    /// The value of the first condition that holds, or else the last.
    Cases(Vec<(Expression<X>, Expression<X>)>, Box<Expression<X>>),
    Extension(Box<X>),
}

/// A word of the user's.
#[derive(Clone, Debug)]
pub struct Name {
    /// Without any quotes.
    pub text: String,
    /// Where it stands.
    pub span: Span,
}

/// What a language adds to the expressions that all share.
pub trait Language: Sized {
    /// The forms that only this language has.
    type Extension;
    /// Its errors.
    type Error: From<Error>;
    /// The words that cannot be names.
    const KEYWORDS: &[&str] = &[];
    /// Whether `//` and `/*` open comments.
    const HAS_COMMENTS: bool = true;
    /// Whether `-a^2` is the square of `-a`, as in PRISM and in spreadsheets. If not, it is refused.
    const MINUS_BINDS_FIRST: bool = true;

    /// Reads an operand of its own, if one comes next. It is asked before any other is tried.
    fn operand(_: &mut Parser<'_, Self>) -> Result<Option<Form<Self::Extension>>, Self::Error> {
        Ok(None)
    }

    /// Reads a whole expression, such as what brackets hold.
    fn expression(
        parser: &mut Parser<'_, Self>,
    ) -> Result<Expression<Self::Extension>, Self::Error> {
        parser.conditional()
    }
}

/// A place in a text. Tokens are found as they are needed, so a language may [skip](Self::seek) to any place.
pub struct Parser<'a, L> {
    /// What is being read.
    pub language: L,
    text: &'a str,
    /// Where the text starts in its source, which all positions count from.
    offset: usize,
    /// Where the last token that was taken ends.
    end: usize,
    next: Token<'a>,
    depth: usize,
}

impl<'a, L: Language> Parser<'a, L> {
    /// At the start of a text, which has this `offset` in its source.
    ///
    /// # Errors
    /// Here and below: if the text is not what was asked for.
    pub fn new(text: &'a str, offset: usize, language: L) -> Result<Self, L::Error> {
        let next = Token::first(text, offset, L::HAS_COMMENTS);
        let parser = Self { language, text, offset, end: offset, next, depth: 0 };
        if L::HAS_COMMENTS && text.contains("/*") {
            let mut starts = parser.upcoming().map(|token| token.span.start);
            if let Some(start) = starts.find(|start| text[start - offset..].starts_with("/*")) {
                return Err(ErrorKind::UnclosedComment.at(&(start..start + 2)).into());
            }
        }
        Ok(parser)
    }

    fn token_after(&self, position: usize) -> Token<'a> {
        Token::first(&self.text[position - self.offset..], position, L::HAS_COMMENTS)
    }

    /// Goes on from a position of the text.
    pub fn seek(&mut self, position: usize) {
        (self.end, self.next) = (position, self.token_after(position));
    }

    /// The next token.
    pub fn peek(&self) -> &Token<'a> {
        &self.next
    }

    /// All the tokens that are left.
    pub fn upcoming(&self) -> impl Iterator<Item = Token<'a>> {
        std::iter::successors(Some(self.next.clone()), |last| Some(self.token_after(last.span.end)))
            .take_while(|token| token.kind != Kind::End)
    }

    /// The text of the token so far beyond the next. It is empty at the end.
    pub fn ahead(&self, distance: usize) -> &'a str {
        self.upcoming().nth(distance).map_or("", |token| token.text)
    }

    /// Whether no token is left.
    pub fn is_done(&self) -> bool {
        self.next.kind == Kind::End
    }

    /// Takes the next token.
    pub fn advance(&mut self) -> Token<'a> {
        let token = self.next.clone();
        self.seek(token.span.end);
        token
    }

    /// Whether these words or symbols come next.
    pub fn sees(&self, texts: &[&str]) -> bool {
        texts.first() == Some(&self.next.text)
            && (1..texts.len()).all(|distance| self.ahead(distance) == texts[distance])
    }

    /// Takes a word or a symbol, and tells whether it came next.
    pub fn take(&mut self, text: &str) -> bool {
        self.take_all(&[text])
    }

    /// Likewise several, or none of them.
    pub fn take_all(&mut self, texts: &[&str]) -> bool {
        let is_there = self.sees(texts);
        for _ in texts.iter().filter(|_| is_there) {
            self.advance();
        }
        is_there
    }

    /// Takes the next token if a table has it, and gives its meaning.
    pub fn take_from<T: Copy>(&mut self, table: &[(&str, T)]) -> Option<T> {
        table.iter().find(|(text, _)| self.take(text)).map(|&(_, meaning)| meaning)
    }

    /// Takes a word or a symbol that must come next.
    pub fn expect(&mut self, text: &str) -> Result<(), L::Error> {
        if self.take(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// The error for a next token that is not what is `wanted`.
    pub fn expected(&self, wanted: &str) -> L::Error {
        let (wanted, found) = (wanted.to_owned(), self.next.text.to_owned());
        self.error(match self.next.kind {
            Kind::End => ErrorKind::Unfinished { wanted },
            _ => ErrorKind::Unexpected { wanted, found },
        })
    }

    fn error(&self, kind: ErrorKind) -> L::Error {
        kind.at(&self.next.span).into()
    }

    /// Takes a name. The error says what it is `wanted` for.
    pub fn name(&mut self, wanted: &str) -> Result<Name, L::Error> {
        if self.next.kind != Kind::Word || L::KEYWORDS.contains(&self.next.text) {
            return Err(self.expected(wanted));
        }
        let Token { text, span, .. } = self.advance();
        Ok(Name { text: text.to_owned(), span })
    }

    /// Takes a name in quotes, if one comes next.
    pub fn quoted(&mut self) -> Option<Name> {
        (self.next.kind == Kind::Quoted).then(|| {
            let Token { text, span, .. } = self.advance();
            Name { text: text[1..text.len() - 1].to_owned(), span }
        })
    }

    /// Reads one item or more, with a separator between them.
    pub fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T, L::Error>,
    ) -> Result<Vec<T>, L::Error> {
        let mut items = vec![item(self)?];
        while self.take(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Reads something that must be followed by a `closing` word or symbol.
    pub fn until<T>(
        &mut self,
        closing: &str,
        read: impl FnOnce(&mut Self) -> Result<T, L::Error>,
    ) -> Result<T, L::Error> {
        let inner = read(self)?;
        self.expect(closing).map(|()| inner)
    }

    /// Reads something one level deeper.
    pub fn nested<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, L::Error>,
    ) -> Result<T, L::Error> {
        let depth = self.depth;
        let inner = self.descend().and_then(|()| read(self));
        self.depth = depth;
        inner
    }

    fn descend(&mut self) -> Result<(), L::Error> {
        self.depth += 1;
        if self.depth > MAX_DEPTH { Err(self.error(ErrorKind::TooDeep(MAX_DEPTH))) } else { Ok(()) }
    }

    /// Where the next token starts.
    pub fn position(&self) -> usize {
        self.next.span.start
    }

    /// From a position to the end of the last token that was taken.
    pub fn span_from(&self, start: usize) -> Span {
        start..self.end.max(start)
    }
}
