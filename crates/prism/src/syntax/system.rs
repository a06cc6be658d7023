//! How `system … endsystem` puts modules together.

use super::{Name, Parser, renaming};
use crate::Result;

#[derive(Debug)]
pub(crate) struct System {
    pub name: Option<String>,
    pub composition: Composition,
}

#[derive(Debug)]
pub(crate) enum Composition {
    Module(Name),
    /// Another system, by its name.
    System(Name),
    /// `||`: they share the actions that they have in common.
    Parallel(Vec<Composition>),
    /// `|||` or `|[a,b]|`: they share just these.
    Sharing(Vec<Name>, Vec<Composition>),
    Hiding(Box<Composition>, Vec<Name>),
    Renaming(Box<Composition>, Vec<[Name; 2]>),
}

/// What follows the word `system`.
pub(super) fn system(parser: &mut Parser<'_>) -> Result<System> {
    let is_named = !matches!(parser.ahead(1), "|" | "/" | "{" | "endsystem");
    let name = is_named.then(|| parser.quoted()).flatten().map(|name| name.text);
    Ok(System { name, composition: parser.until("endsystem", composition)? })
}

/// As in PRISM, `|||` binds the most loosely, then `||`, and then `|[a,b]|`.
fn composition(parser: &mut Parser<'_>) -> Result<Composition> {
    let mut parts = vec![parallel(parser)?];
    while parser.take_all(&["|", "|", "|"]) {
        parts.push(parallel(parser)?);
    }
    Ok(Composition::Sharing(Vec::new(), parts))
}

fn parallel(parser: &mut Parser<'_>) -> Result<Composition> {
    let mut parts = Vec::new();
    loop {
        parts.push(part(parser).and_then(|first| sharing(parser, first))?);
        if parser.sees(&["|", "|", "|"]) || !parser.take_all(&["|", "|"]) {
            return Ok(Composition::Parallel(parts));
        }
    }
}

/// Any `|[a,b]|` that follow a part. They group to the left.
fn sharing(parser: &mut Parser<'_>, left: Composition) -> Result<Composition> {
    if !parser.take_all(&["|", "["]) {
        return Ok(left);
    }
    let shared = parser.until("]", actions)?;
    parser.expect("|")?;
    let both = Composition::Sharing(shared, vec![left, part(parser)?]);
    parser.nested(|parser| sharing(parser, both))
}

fn actions(parser: &mut Parser<'_>) -> Result<Vec<Name>> {
    parser.list(",", |parser| parser.name("an action"))
}

fn part(parser: &mut Parser<'_>) -> Result<Composition> {
    let part = if parser.take("(") {
        parser.until(")", |parser| parser.nested(composition))?
    } else if let Some(name) = parser.quoted() {
        Composition::System(name)
    } else {
        Composition::Module(parser.name("the name of a module")?)
    };
    relabelled(parser, part)
}

fn relabelled(parser: &mut Parser<'_>, part: Composition) -> Result<Composition> {
    let part = if parser.take_all(&["/", "{"]) {
        Composition::Hiding(Box::new(part), actions(parser)?)
    } else if parser.take("{") {
        Composition::Renaming(Box::new(part), parser.list(",", |it| renaming(it, &["<", "-"]))?)
    } else {
        return Ok(part);
    };
    parser.expect("}")?;
    parser.nested(|parser| relabelled(parser, part))
}
