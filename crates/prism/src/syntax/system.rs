//! How `system … endsystem` puts modules together.

use super::{Name, Parser, renaming};
use crate::Result;

#[derive(Debug)]
pub(crate) enum Composition {
    Module(Name),
    /// Another system, by its name.
    System(Name),
    /// They share the actions that `|[a,b]|` lists, or none with `|||`. With `||` there is no list,
    /// and they share those that they have in common.
    Parallel(Option<Vec<Name>>, Vec<Composition>),
    /// Each old action with its new name, or with none if it is hidden.
    Relabelled(Box<Composition>, Vec<(Name, Option<Name>)>),
}

/// What follows the word `system`: any name, and the composition.
pub(super) fn system(parser: &mut Parser<'_>) -> Result<(Option<String>, Composition)> {
    let is_named = !matches!(parser.ahead(1), "|" | "/" | "{" | "endsystem");
    let name = is_named.then(|| parser.quoted()).flatten().map(|name| name.text);
    Ok((name, parser.until("endsystem", composition)?))
}

/// As in PRISM, `|||` binds the most loosely, then `||`, and then `|[a,b]|`.
fn composition(parser: &mut Parser<'_>) -> Result<Composition> {
    let mut parts = vec![parallel(parser)?];
    while parser.take_all(&["|", "|", "|"]) {
        parts.push(parallel(parser)?);
    }
    Ok(Composition::Parallel(Some(Vec::new()), parts))
}

fn parallel(parser: &mut Parser<'_>) -> Result<Composition> {
    let mut parts = Vec::new();
    loop {
        parts.push(part(parser).and_then(|first| sharing(parser, first))?);
        if parser.sees(&["|", "|", "|"]) || !parser.take_all(&["|", "|"]) {
            return Ok(Composition::Parallel(None, parts));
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
    let both = Composition::Parallel(Some(shared), vec![left, part(parser)?]);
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
    let labels = if parser.take_all(&["/", "{"]) {
        actions(parser)?.into_iter().map(|old| (old, None)).collect()
    } else if parser.take("{") {
        parser.list(",", |it| renaming(it, &["<", "-"]).map(|[old, new]| (old, Some(new))))?
    } else {
        return Ok(part);
    };
    parser.expect("}")?;
    parser.nested(|parser| relabelled(parser, Composition::Relabelled(Box::new(part), labels)))
}
