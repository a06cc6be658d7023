//! Which commands move together, from the modules' actions and any `system … endsystem`.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;

use crate::rules::Joint;
use crate::syntax::{Composition, Name};
use crate::{Error, Result, error_at, require_distinct, unknown_at};

/// A model with more joints than this is beyond exploring.
const MAX_JOINTS: usize = 1_000_000;
/// Named systems may refer to each other so deeply. Without a limit, a circle of them would never end.
const MAX_REFERENCES: usize = 8;

/// For each action, the ways to take it: each with its parts, and each part with its commands. An
/// action that has no way still blocks those who share it.
pub(super) type Behaviour<'a> = BTreeMap<Option<&'a str>, Vec<Vec<Vec<usize>>>>;

/// The joints of a model, and the actions that its commands have.
pub(super) fn joints<'a>(
    systems: &'a IndexMap<Option<String>, Composition>,
    modules: Vec<(&'a str, Behaviour<'a>)>,
) -> Result<(Vec<Joint>, BTreeSet<&'a str>)> {
    let actions: BTreeSet<&str> =
        modules.iter().flat_map(|(_, module)| module.keys().flatten().copied()).collect();
    let behaviour = match systems.get(&None::<String>).or(systems.values().next()) {
        Some(main) => {
            let modules = modules.into_iter().map(|(name, it)| (name, Some(it))).collect();
            Composer { systems, modules, known: actions.clone(), named: Vec::new() }.all(main)?
        }
        None => in_parallel(modules.into_iter().map(|(_, module)| Ok(module)), None)?,
    };
    let with_action = |(action, ways): (Option<&'a str>, Vec<_>)| {
        ways.into_iter().map(move |parts| Joint { action: action.map(str::to_owned), parts })
    };
    Ok((behaviour.into_iter().flat_map(with_action).collect(), actions))
}

/// Parts that take the `shared` actions together, or by default, those that they have in common.
fn in_parallel<'a>(
    mut parts: impl Iterator<Item = Result<Behaviour<'a>>>,
    shared: Option<&'a [Name]>,
) -> Result<Behaviour<'a>> {
    let mut left = parts.next().transpose()?.unwrap_or_default();
    while let Some(mut right) = parts.next().transpose()? {
        let is_common = |action: &Option<&'a str>| action.is_some() && left.contains_key(action);
        let shared: BTreeSet<Option<&str>> = match shared {
            Some(names) => names.iter().map(|name| Some(&*name.text)).collect(),
            None => right.keys().copied().filter(is_common).collect(),
        };
        for action in shared {
            let sides = [left.remove(&action), right.remove(&action)];
            if sides == [None, None] {
                continue;
            }
            let [ours, theirs] = sides.map(Option::unwrap_or_default);
            if ours.len() * theirs.len() > MAX_JOINTS {
                let fault = format!("the modules can take one action in over {MAX_JOINTS} ways");
                return Err(Error::new(fault));
            }
            let ways = ours.iter().flat_map(|a| theirs.iter().map(move |b| [&a[..], b].concat()));
            left.insert(action, ways.collect());
        }
        for (action, ways) in right {
            left.entry(action).or_default().extend(ways);
        }
    }
    Ok(left)
}

struct Composer<'a> {
    systems: &'a IndexMap<Option<String>, Composition>,
    /// The behaviour of each, until the system takes it.
    modules: IndexMap<&'a str, Option<Behaviour<'a>>>,
    /// The actions of the modules, and those that renaming makes.
    known: BTreeSet<&'a str>,
    /// The actions that the system names.
    named: Vec<&'a Name>,
}

impl<'a> Composer<'a> {
    /// The model's own system, which must hold every module.
    fn all(mut self, main: &'a Composition) -> Result<Behaviour<'a>> {
        let behaviour = self.compose(main, 0)?;
        // A mistyped action would leave the right one unshared without a word.
        if let Some(name) = self.named.iter().find(|name| !self.known.contains(&*name.text)) {
            return Err(unknown_at(&name.span, "action", &name.text, &self.known));
        }
        let unused = self.modules.iter().find(|(_, module)| module.is_some());
        let Some((name, _)) = unused else { return Ok(behaviour) };
        Err(Error::new(format!("the module {name} is missing from system … endsystem")))
    }

    /// A part that is reached through so many `references` to named systems.
    fn compose(&mut self, part: &'a Composition, references: usize) -> Result<Behaviour<'a>> {
        match part {
            Composition::Module(Name { text, span }) => {
                match self.modules.get_mut(text.as_str()).map(Option::take) {
                    Some(Some(module)) => Ok(module),
                    Some(None) => {
                        Err(error_at(span, format!("the module {text} is in the system twice")))
                    }
                    None => Err(unknown_at(span, "module", text, self.modules.keys())),
                }
            }
            Composition::System(Name { text, span }) => {
                let found = self.systems.get(&Some(text.clone()));
                let found =
                    found.ok_or_else(|| error_at(span, format!("there is no system `{text}`")))?;
                if references == MAX_REFERENCES {
                    let fault = format!("systems refer to each other over {MAX_REFERENCES} deep");
                    return Err(error_at(span, fault));
                }
                self.compose(found, references + 1)
            }
            Composition::Parallel(shared, parts) => {
                self.named.extend(shared.iter().flatten());
                in_parallel(parts.iter().map(|it| self.compose(it, references)), shared.as_deref())
            }
            Composition::Relabelled(inner, labels) => {
                let renamed = labels.iter().filter(|(_, new)| new.is_some());
                require_distinct(renamed.map(|(old, _)| old), "new name for")?;
                self.named.extend(labels.iter().map(|(old, _)| old));
                self.known.extend(labels.iter().flat_map(|(_, new)| new).map(|new| &*new.text));
                let mut behaviour = Behaviour::new();
                for (action, ways) in self.compose(inner, references)? {
                    let label = labels.iter().find(|(old, _)| Some(&*old.text) == action);
                    let action = label.map_or(action, |(_, new)| new.as_ref().map(|it| &*it.text));
                    behaviour.entry(action).or_default().extend(ways);
                }
                Ok(behaviour)
            }
        }
    }
}
