//! Arithmetic on names that may hold any sign, such as `x-ray.servers` or `A.waiting_time_tail@1/3`.
//!
//! Only the caller knows its names. So wherever the parser wants an operand, each stretch of text that
//! ends before an operator is offered to the caller. The parser is then run over the possible choices,
//! those that spaces and brackets set furthest apart first.

use std::convert::Infallible;

use crate::typing::Slots;
use crate::{
    BadNumber, Comparison, Decimal, Error, ErrorKind, Expression, Form, Language, Parser, Scope,
    Span, Term, Type,
};

/// The most signs in a name that is set apart, which leaves room for a PRISM property, and in one
/// that is not. Each costs a look-up, so without limits a long sum would cost the square of its length.
const MAX_SIGNS: usize = 200;
const MAX_TIGHT_SIGNS: usize = 20;
/// The most times that a text is parsed. Each name with two readings can double the choices.
const MAX_ATTEMPTS: usize = 1000;

const OPERATORS: [char; 5] = ['+', '-', '*', '/', '^'];
const COMPARISONS: [char; 3] = ['<', '>', '='];

/// Arithmetic with `+ - * / ^`, brackets, `min` and `max`.
#[derive(Clone, Debug)]
pub struct Formula {
    /// It has a slot for each name and each number.
    pub term: Term,
    /// The text of each slot.
    pub operands: Vec<String>,
}

impl Formula {
    /// Reads a text whose names are those that pass a test.
    ///
    /// # Errors
    /// If it has no reading, or two that its spaces and brackets do not choose between.
    pub fn read(text: &str, is_name: &dyn Fn(&str) -> bool) -> Result<Self, Error> {
        only_reading(text, is_name, Self::side)
    }

    /// Likewise reads two formulas with a comparison between them.
    pub fn read_comparison(
        text: &str,
        is_name: &dyn Fn(&str) -> bool,
    ) -> Result<(Self, Comparison, Self), Error> {
        only_reading(text, is_name, |parser| {
            let left = Self::side(parser)?;
            let equations = [("==", Comparison::Equal), ("=", Comparison::Equal)];
            let comparison = parser
                .take_from(&[&Comparison::ORDERS[..], &equations].concat())
                .ok_or_else(|| parser.expected("a comparison such as <= or >="))?;
            Ok((left, comparison, Self::side(parser)?))
        })
    }

    fn side(parser: &mut Parser<'_, &mut Choices<'_>>) -> Result<Self, Error> {
        let mut slots = Slots::default();
        Ok(Self { term: slots.typed(&parser.expression()?, Type::Real)?, operands: slots.0 })
    }
}

/// What `read` makes of a whole text, with the best choice of names.
fn only_reading<T>(
    text: &str,
    is_name: &dyn Fn(&str) -> bool,
    read: impl Fn(&mut Parser<'_, &mut Choices<'_>>) -> Result<T, Error>,
) -> Result<T, Error> {
    let mut choices = Choices { text, is_name, steps: Vec::new(), taken: 0 };
    let (mut found, mut furthest) = (None, ErrorKind::TooManyReadings.at(&(0..0)));
    for attempt in 0..MAX_ATTEMPTS {
        let mut parser = Parser::new(text, 0, &mut choices)?;
        match (read(&mut parser), parser.is_done(), found.take()) {
            (Ok(_), true, Some((_, first))) => {
                return Err(ErrorKind::Ambiguous(first, choices.spaced()).at(&(0..text.len())));
            }
            (Ok(reading), true, None) => {
                found = Some((reading, choices.spaced()));
                choices.keep_only_ties();
            }
            (outcome, _, earlier) => {
                let error = outcome.err().unwrap_or_else(|| parser.expected("an operator"));
                if attempt == 0 || error.span.start > furthest.span.start {
                    furthest = error;
                }
                found = earlier;
            }
        }
        if !choices.backtrack() {
            return found.map(|(reading, _)| reading).ok_or(furthest);
        }
    }
    Err(if found.is_some() { ErrorKind::TooManyReadings.at(&(0..text.len())) } else { furthest })
}

/// How well a stretch of text is set apart from what is beside it. The better is taken as a name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    /// It holds an operator with a space on each side, and nothing encloses it.
    Straddling,
    /// By an operator that lacks a space.
    Tight,
    /// By an operator with a space on each side.
    Spaced,
    /// By a comparison that lacks a space.
    Compared,
    /// By a bracket, a comma, a comparison with spaces or an end of the text.
    Enclosed,
}

impl Gap {
    /// What follows a name that ends at a position, if a name can end there.
    fn after(text: &str, end: usize) -> Option<Self> {
        let (name, rest) = text.split_at(end);
        let next = rest.trim_start();
        let is_within_symbol = rest.starts_with('=') && name.ends_with(['<', '>', '=', '!']);
        let has_space = next.len() < rest.len();
        match next.chars().next() {
            _ if name.ends_with(char::is_whitespace) || is_within_symbol => None,
            None | Some(')' | ',') => Some(Self::Enclosed),
            Some(sign) if COMPARISONS.contains(&sign) => {
                Some(if has_space { Self::Enclosed } else { Self::Compared })
            }
            Some(sign) if OPERATORS.contains(&sign) => {
                let is_spaced = has_space && next[1..].starts_with(char::is_whitespace);
                Some(if is_spaced { Self::Spaced } else { Self::Tight })
            }
            Some(_) => None,
        }
    }

    /// What comes before an operand that starts at a position.
    fn before(text: &str, start: usize) -> Self {
        let Some(left) = text[..start].trim_end().strip_suffix(OPERATORS) else {
            return Self::Enclosed;
        };
        Self::after(text, left.trim_end().len()).unwrap_or(Self::Tight)
    }
}

/// A place where the parser wants an operand.
struct Step {
    start: usize,
    before: Gap,
    /// Where the operand may end, with the choice that is being tried last. Without an end, it is no
    /// name, and is left to the parser.
    options: Vec<(Gap, Option<usize>)>,
}

/// The operands that have been chosen so far, and the choices that are left.
struct Choices<'a> {
    text: &'a str,
    is_name: &'a dyn Fn(&str) -> bool,
    steps: Vec<Step>,
    /// The steps that the parser has passed in this attempt.
    taken: usize,
}

impl Choices<'_> {
    /// Each place where a name that starts at a position could end.
    fn ends(&self, start: usize) -> impl Iterator<Item = (usize, Gap)> {
        let ends = (start + 1..=self.text.len()).filter(|&end| self.text.is_char_boundary(end));
        ends.filter_map(|end| Some((end, Gap::after(self.text, end)?))).take(MAX_SIGNS)
    }

    fn add_step(&mut self, start: usize, opens_more: bool) {
        // A minus sign passes on what stands before it, so `-a` is set apart as `a` would be.
        let before = match self.steps.last() {
            Some(last) if self.text[last.start..start].trim_end() == "-" => last.before,
            _ => Gap::before(self.text, start),
        };
        let (mut options, mut straddles) = (Vec::new(), false);
        for (signs, (end, after)) in self.ends(start).enumerate() {
            let gap = before.min(after);
            let gap = if straddles && gap <= Gap::Spaced { Gap::Straddling } else { gap };
            // A name may have a stray bracket. With more, it would be offered at every level of a nest.
            if (gap >= Gap::Spaced || signs < MAX_TIGHT_SIGNS) && self.unmatched(start..end) <= 1 {
                options.push((gap, Some(end)));
            }
            straddles |= after == Gap::Spaced;
        }
        options.extend(opens_more.then_some((Gap::Tight, None)));
        options.sort_by_key(|&(gap, end)| (gap, std::cmp::Reverse(end)));
        self.steps.push(Step { start, before, options });
        self.drop_unknown();
    }

    /// Drops options of the last step until one is an operand, and tells whether one is left.
    fn drop_unknown(&mut self) -> bool {
        let Some(Step { start, options, .. }) = self.steps.last_mut() else { return false };
        let is_operand = |&(gap, end): &(Gap, Option<usize>)| {
            let Some(name) = end.map(|end| &self.text[*start..end]) else { return true };
            match Decimal::read(name) {
                // `x / 1/3` divides by a third, and `x/1/3` goes from left to right.
                Ok(_) | Err(BadNumber::ZeroDenominator) => {
                    !name.starts_with('-') && (gap >= Gap::Spaced || !name.contains('/'))
                }
                Err(_) => (self.is_name)(name),
            }
        };
        options.truncate(options.iter().rposition(is_operand).map_or(0, |last| last + 1));
        !options.is_empty()
    }

    /// Moves on to the next choice, and tells whether there is one.
    fn backtrack(&mut self) -> bool {
        self.taken = 0;
        while let Some(step) = self.steps.last_mut() {
            step.options.pop();
            if self.drop_unknown() {
                return true;
            }
            self.steps.pop();
        }
        false
    }

    /// Once a reading is found, only choices that are as well set apart can rival it.
    fn keep_only_ties(&mut self) {
        for Step { options, .. } in &mut self.steps {
            let chosen = options.last().map(|&(gap, _)| gap);
            options.retain(|&(gap, _)| Some(gap) == chosen);
        }
    }

    /// The text with spaces that leave only the present reading.
    fn spaced(&self) -> String {
        let (mut pieces, mut done) = (Vec::new(), 0);
        for step in &self.steps {
            let end = step.options.last().and_then(|&(_, end)| end).unwrap_or(step.start);
            let signs = self.text[done..step.start].split_inclusive([')']);
            pieces.extend(signs.chain([&self.text[step.start..end]]).map(str::trim));
            done = end;
        }
        pieces.push(self.text[done..].trim());
        pieces.retain(|piece| !piece.is_empty());
        pieces.join(" ")
    }

    /// How many of the brackets in a stretch of the text have no partner.
    fn unmatched(&self, stretch: Span) -> usize {
        let count = |brackets: [char; 2]| self.text[stretch.clone()].matches(brackets).count();
        count(['(', '[']).abs_diff(count([')', ']']))
    }

    /// What was most likely meant as a name. It ends at no sign within brackets, at no hyphen, and at
    /// no star after a dot.
    fn likely_name(&self, start: usize) -> Option<Span> {
        let is_whole = |&end: &usize| {
            let hyphenated = self.text[end..].strip_prefix('-');
            self.unmatched(start..end) == 0
                && !hyphenated.is_some_and(|rest| rest.starts_with(char::is_alphabetic))
                && !self.text[..end].ends_with('.')
        };
        Some(start..self.ends(start).map(|(end, _)| end).find(is_whole)?)
    }
}

impl Language for &mut Choices<'_> {
    type Extension = Infallible;
    type Error = Error;
    const HAS_COMMENTS: bool = false;
    const MINUS_BINDS_FIRST: bool = false;

    fn operand(parser: &mut Parser<'_, Self>) -> Result<Option<Form<Infallible>>, Error> {
        let start = parser.position();
        let openings: [&[&str]; 4] = [&["("], &["-"], &["min", "("], &["max", "("]];
        let opens_more = openings.iter().any(|opening| parser.sees(opening));
        let choices = &mut *parser.language;
        if choices.taken == choices.steps.len() {
            choices.add_step(start, opens_more);
        }
        choices.taken += 1;
        let text = choices.text;
        match choices.steps[choices.taken - 1].options.last() {
            Some(&(_, Some(end))) => {
                parser.seek(end);
                Ok(Some(Form::Name(text[start..end].to_owned())))
            }
            Some((_, None)) => Ok(None),
            None => Err(match choices.likely_name(start) {
                Some(name) => ErrorKind::UnknownName(text[name.clone()].to_owned()).at(&name),
                None => parser.expected("a name or a number"),
            }),
        }
    }

    fn expression(parser: &mut Parser<'_, Self>) -> Result<Expression<Infallible>, Error> {
        parser.sum()
    }
}
