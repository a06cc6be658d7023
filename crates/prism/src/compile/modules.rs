//! Modules, with each renamed one traced back to the text that it copies.

use std::collections::HashMap;

use indexmap::IndexMap;

use crate::syntax::{ModelFile, Module, Name};
use crate::{Result, error_at, require_distinct, unknown_at};

pub(super) struct Instance<'a> {
    pub name: &'a Name,
    /// The module that states its variables and commands.
    pub text: &'a Module,
    /// All are replaced at once.
    pub renaming: HashMap<&'a str, &'a str>,
}

pub(super) fn instances(model: &ModelFile) -> Result<Vec<Instance<'_>>> {
    let modules = &model.modules;
    require_distinct(modules.iter().map(|module| &module.name), "module")?;
    let by_name: IndexMap<_, _> = modules.iter().map(|it| (&it.name.text, it)).collect();
    let formulas = &model.declarations.formulas;
    let is_formula = |name: &Name| formulas.iter().any(|it| it.name.text == name.text);
    let instance = |module| {
        let (mut copied, mut renaming): (&Module, HashMap<&str, &str>) = (module, HashMap::new());
        for _ in 0..modules.len() {
            let Some((base, pairs)) = &copied.copy_of else {
                return Ok(Instance { name: &module.name, text: copied, renaming });
            };
            require_distinct(pairs.iter().map(|[old, _]| old), "new name for")?;
            if let Some([Name { text, span }, _]) = pairs.iter().find(|[old, _]| is_formula(old)) {
                let fault =
                    format!("the formula {text} is written out first, so it cannot be renamed");
                return Err(error_at(span, fault).help("rename the names within it"));
            }
            let later = renaming.clone();
            renaming.extend(pairs.iter().map(|[old, new]| {
                (&*old.text, later.get(&*new.text).copied().unwrap_or(&new.text))
            }));
            let unknown = || unknown_at(&base.span, "module", &base.text, by_name.keys());
            copied = by_name.get(&base.text).ok_or_else(unknown)?;
        }
        let Name { text, span } = &module.name;
        Err(error_at(span, format!("the module {text} is a copy of itself")))
    };
    modules.iter().map(instance).collect()
}
