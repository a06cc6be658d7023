//! Which commands move together, from the modules' actions and any `system … endsystem`.

use std::collections::{BTreeMap, BTreeSet};

use crate::rules::Joint;
use crate::syntax::{Composition, Name, System};
use crate::{Error, Result, error_at, require_distinct, unknown_at};

/// A model with more joints than this is beyond exploring.
const MAX_JOINTS: usize = 1_000_000;
/// Named systems may refer to each other so deeply. Without a limit, a circle of them would never end.
const MAX_REFERENCES: usize = 8;

/// A module's name, and the action and the number of each of its commands.
pub(super) type Alphabet<'a> = (&'a str, Vec<(Option<&'a str>, usize)>);

/// For each action, the ways to take it: each with its parts, and each part with its commands. An
/// action that has no way still blocks those who share it.
type Behaviour<'a> = BTreeMap<Option<&'a str>, Vec<Vec<Vec<usize>>>>;

/// The joints of a model, and the actions that its commands have.
pub(super) fn joints<'a>(
    systems: &'a [System],
    modules: &'a [Alphabet<'a>],
) -> Result<(Vec<Joint>, BTreeSet<&'a str>)> {
    let commands = modules.iter().flat_map(|(_, commands)| commands);
    let actions: BTreeSet<&str> = commands.filter_map(|&(action, _)| action).collect();
    let behaviour = match systems.iter().find(|system| system.name.is_none()).or(systems.first()) {
        Some(main) => {
            let (known, unused) = (actions.clone(), modules.iter().collect());
            Composer { systems, modules, known, mentioned: Vec::new(), unused }.all(main)?
        }
        None => in_parallel(modules.iter().map(|module| Ok(of_module(module))), None)?,
    };
    let with_action = |(action, ways): (Option<&'a str>, Vec<_>)| {
        ways.into_iter().map(move |parts| Joint { action: action.map(str::to_owned), parts })
    };
    Ok((behaviour.into_iter().flat_map(with_action).collect(), actions))
}

fn of_module<'a>((_, commands): &Alphabet<'a>) -> Behaviour<'a> {
    let mut behaviour = Behaviour::new();
    for &(action, command) in commands {
        behaviour.entry(action).or_insert_with(|| vec![vec![Vec::new()]])[0][0].push(command);
    }
    behaviour
}

/// Parts that take the `shared` actions together, or by default, those that they have in common.
fn in_parallel<'a>(
    mut parts: impl Iterator<Item = Result<Behaviour<'a>>>,
    shared: Option<&'a [Name]>,
) -> Result<Behaviour<'a>> {
    let first = parts.next().transpose()?.unwrap_or_default();
    parts.try_fold(first, |left, right| joined(left, right?, shared))
}

fn joined<'a>(
    mut left: Behaviour<'a>,
    mut right: Behaviour<'a>,
    shared: Option<&'a [Name]>,
) -> Result<Behaviour<'a>> {
    let shared: BTreeSet<Option<&str>> = match shared {
        Some(names) => names.iter().map(|name| Some(&*name.text)).collect(),
        None => right.keys().filter(|it| it.is_some() && left.contains_key(*it)).copied().collect(),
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
        let ways = ours.iter().flat_map(|our| theirs.iter().map(move |it| [&our[..], it].concat()));
        left.insert(action, ways.collect());
    }
    for (action, ways) in right {
        left.entry(action).or_default().extend(ways);
    }
    Ok(left)
}

fn relabelled<'a>(old: Behaviour<'a>, label: impl Fn(&'a str) -> Option<&'a str>) -> Behaviour<'a> {
    let mut behaviour = Behaviour::new();
    for (action, ways) in old {
        behaviour.entry(action.and_then(&label)).or_default().extend(ways);
    }
    behaviour
}

struct Composer<'a> {
    systems: &'a [System],
    modules: &'a [Alphabet<'a>],
    /// The actions of the modules, and those that renaming makes.
    known: BTreeSet<&'a str>,
    /// The actions that the system names.
    mentioned: Vec<&'a Name>,
    unused: Vec<&'a Alphabet<'a>>,
}

impl<'a> Composer<'a> {
    /// The model's own system, which must hold every module.
    fn all(mut self, main: &'a System) -> Result<Behaviour<'a>> {
        let behaviour = self.compose(&main.composition, 0)?;
        // A mistyped action would leave the right one unshared without a word.
        if let Some(name) = self.mentioned.iter().find(|name| !self.known.contains(&*name.text)) {
            return Err(unknown_at(&name.span, "action", &name.text, &self.known));
        }
        let Some((name, _)) = self.unused.first() else { return Ok(behaviour) };
        Err(Error::new(format!("the module {name} is missing from system … endsystem")))
    }

    /// A part that is reached through so many `references` to named systems.
    fn compose(&mut self, part: &'a Composition, references: usize) -> Result<Behaviour<'a>> {
        match part {
            Composition::Module(name) => self.module(name),
            Composition::System(Name { text, span }) => {
                let found = self.systems.iter().find(|system| system.name.as_ref() == Some(text));
                let found =
                    found.ok_or_else(|| error_at(span, format!("there is no system `{text}`")))?;
                if references == MAX_REFERENCES {
                    let fault = format!("systems refer to each other over {MAX_REFERENCES} deep");
                    return Err(error_at(span, fault));
                }
                self.compose(&found.composition, references + 1)
            }
            Composition::Parallel(parts) => {
                in_parallel(parts.iter().map(|part| self.compose(part, references)), None)
            }
            Composition::Sharing(actions, parts) => {
                self.mentioned.extend(actions);
                in_parallel(parts.iter().map(|part| self.compose(part, references)), Some(actions))
            }
            Composition::Hiding(inner, hidden) => {
                self.mentioned.extend(hidden);
                let shown =
                    |action| hidden.iter().all(|name| name.text != action).then_some(action);
                Ok(relabelled(self.compose(inner, references)?, shown))
            }
            Composition::Renaming(inner, pairs) => {
                require_distinct(pairs.iter().map(|[old, _]| old), "new name for")?;
                self.mentioned.extend(pairs.iter().map(|[old, _]| old));
                self.known.extend(pairs.iter().map(|[_, new]| &*new.text));
                Ok(relabelled(self.compose(inner, references)?, |action| {
                    let pair = pairs.iter().find(|[old, _]| old.text == action);
                    Some(pair.map_or(action, |[_, new]| &new.text))
                }))
            }
        }
    }

    fn module(&mut self, Name { text, span }: &Name) -> Result<Behaviour<'a>> {
        let names = || self.modules.iter().map(|(name, _)| name);
        match self.unused.iter().position(|(name, _)| name == text) {
            Some(index) => Ok(of_module(self.unused.remove(index))),
            None if names().any(|name| name == text) => {
                Err(error_at(span, format!("the module {text} is in the system twice")))
            }
            None => Err(unknown_at(span, "module", text, names())),
        }
    }
}
