//! The shape of the source: in no crate do sibling modules import each other in a circle, and no item
//! is hidden from the documentation.
//!
//! An import counts against the module that defines the item, whichever re-exports it came through. A
//! module answers for all those below it. A child may use what its parent defines, and test modules
//! may use anything.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Attribute, Expr, Item, ItemMod, ItemUse, Macro, Token, UseTree};

/// The segments of a path. That of a module starts below the crate's root.
type Segments = Vec<String>;

/// More re-exports in a row than this are a loop, such as `pub use rayon;`.
const MAX_RE_EXPORTS: usize = 10;

#[derive(Default)]
struct Module {
    defined: BTreeSet<String>,
    /// What each `use` binds its name to.
    imported: BTreeMap<String, Segments>,
    globs: Vec<Segments>,
    /// Every path that it writes, in a `use` or elsewhere.
    paths: Vec<Segments>,
}

#[derive(Default)]
struct Crate {
    folder: PathBuf,
    modules: BTreeMap<Segments, Module>,
    /// The module that is being read.
    current: Segments,
}

impl Crate {
    fn parse(root: &str, folder: &Path) -> Self {
        let mut parsed = Self { folder: folder.into(), ..Self::default() };
        parsed.modules.insert(Vec::new(), Module::default());
        parsed.visit_file(&syn::parse_file(root).unwrap());
        parsed
    }

    fn module(&mut self) -> &mut Module {
        self.modules.get_mut(&self.current).unwrap()
    }

    fn add_use(&mut self, mut path: Segments, tree: &UseTree) {
        let (ident, name) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(path, &step.tree);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.add_use(path.clone(), tree));
            }
            UseTree::Glob(_) => {
                self.module().globs.push(path.clone());
                return self.module().paths.push(path);
            }
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
        };
        if ident != "self" {
            path.push(ident.to_string());
        }
        let name = name.unwrap_or_else(|| path[path.len() - 1].clone());
        self.module().imported.insert(name, path.clone());
        self.module().paths.push(path);
    }

    /// The module that defines what `path` means in the module `at`. `None` if no module is seen to, as
    /// for an item of another crate.
    fn home(&self, at: &[String], path: &[String], re_exports: usize) -> Option<Segments> {
        let Some((first, rest)) = path.split_first() else { return Some(at.to_vec()) };
        let (module, child) = (&self.modules[at], [at, &path[..1]].concat());
        let through = |prefix: &[String], rest: &[String]| {
            self.home(at, &[prefix, rest].concat(), re_exports.checked_sub(1)?)
        };
        match first.as_str() {
            "crate" => self.home(&[], rest, re_exports),
            "self" => self.home(at, rest, re_exports),
            "super" => self.home(at.split_last()?.1, rest, re_exports),
            _ if self.modules.contains_key(&child) => self.home(&child, rest, re_exports),
            _ if module.defined.contains(first) => Some(at.to_vec()),
            _ => match module.imported.get(first) {
                Some(import) => through(import, rest),
                None => {
                    let mut globs = module.globs.iter().filter(|glob| glob[0] != *first);
                    globs.find_map(|glob| through(glob, path))
                }
            },
        }
    }

    /// For each module, the siblings that it imports from, each with one of the paths that do so.
    fn imports(&self) -> BTreeMap<Segments, BTreeMap<Segments, String>> {
        let mut imports = BTreeMap::<_, BTreeMap<_, _>>::new();
        for (user, module) in &self.modules {
            for path in &module.paths {
                let Some(home) = self.home(user, path, MAX_RE_EXPORTS) else { continue };
                if let Some(fork) = user.iter().zip(&home).position(|(a, b)| a != b) {
                    let siblings = imports.entry(user[..=fork].to_vec()).or_default();
                    siblings.entry(home[..=fork].to_vec()).or_insert_with(|| path.join("::"));
                }
            }
        }
        imports
    }

    /// The imports that lie on a circle.
    fn circles(&self) -> Vec<String> {
        let imports = self.imports();
        let leads_to = |start: &Segments, goal: &Segments| {
            let (mut seen, mut open) = (BTreeSet::new(), vec![start]);
            while let Some(module) = open.pop() {
                let next = imports.get(module).into_iter().flat_map(BTreeMap::keys);
                open.extend(next.filter(|&next| seen.insert(next)));
            }
            seen.contains(goal)
        };
        let mut circles = Vec::new();
        for (from, siblings) in &imports {
            for (to, path) in siblings.iter().filter(|(to, _)| leads_to(to, from)) {
                circles.push(format!("{} -> {} by {path}", from.join("::"), to.join("::")));
            }
        }
        circles
    }
}

impl Visit<'_> for Crate {
    fn visit_item(&mut self, item: &Item) {
        self.module().defined.extend(name_of(item).map(ToString::to_string));
        visit::visit_item(self, item);
    }

    fn visit_item_mod(&mut self, item: &ItemMod) {
        if is_for_tests(&item.attrs) {
            return;
        }
        self.current.push(item.ident.to_string());
        self.modules.entry(self.current.clone()).or_default();
        match &item.content {
            Some((_, items)) => items.iter().for_each(|item| self.visit_item(item)),
            None => {
                let stem = self.folder.join(self.current.join("/"));
                let text = read_either([stem.with_extension("rs"), stem.join("mod.rs")]);
                self.visit_file(&syn::parse_file(&text).unwrap());
            }
        }
        self.current.pop();
    }

    fn visit_item_use(&mut self, item: &ItemUse) {
        if !is_for_tests(&item.attrs) {
            self.add_use(Vec::new(), &item.tree);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        // A single name is a variable, or was imported by a `use`.
        if path.segments.len() > 1 {
            let segments = path.segments.iter().map(|segment| segment.ident.to_string());
            self.module().paths.push(segments.collect());
        }
        visit::visit_path(self, path);
    }

    /// Sees into a macro whose arguments are expressions, such as `format!`.
    fn visit_macro(&mut self, call: &Macro) {
        self.visit_path(&call.path);
        let arguments = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
        arguments.iter().flatten().for_each(|argument| self.visit_expr(argument));
    }
}

fn name_of(item: &Item) -> Option<&syn::Ident> {
    match item {
        Item::Const(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Macro(item) => item.ident.as_ref(),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Trait(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        _ => None,
    }
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    let mut lists = attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

fn read_either(files: [PathBuf; 2]) -> String {
    let text = files.iter().find_map(|file| std::fs::read_to_string(file).ok());
    text.unwrap_or_else(|| panic!("neither of {files:?} can be read"))
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// The `src` folder of each crate.
fn sources() -> Vec<PathBuf> {
    let crates = entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join("crates"));
    let folders: Vec<_> = crates.map(|path| path.join("src")).filter(|src| src.is_dir()).collect();
    assert!(folders.iter().any(|folder| folder.ends_with("markov/src")));
    folders
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let mut circles = Vec::new();
    for folder in sources() {
        let root = read_either([folder.join("lib.rs"), folder.join("main.rs")]);
        let found = Crate::parse(&root, &folder).circles();
        circles.extend(found.iter().map(|import| format!("{}: {import}", folder.display())));
    }
    assert!(circles.is_empty(), "these imports lie on circles:\n{}", circles.join("\n"));
}

#[test]
fn nothing_is_hidden_from_the_documentation() {
    let (mut open, mut hiding) = (sources(), Vec::new());
    while let Some(path) = open.pop() {
        if path.is_dir() {
            open.extend(entries(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs")
            && std::fs::read_to_string(&path).unwrap().contains("doc(hidden)")
        {
            hiding.push(path);
        }
    }
    assert!(hiding.is_empty(), "these files hide items: {hiding:#?}");
}

fn circles_in(source: &str) -> Vec<String> {
    Crate::parse(source, Path::new("")).circles()
}

#[test]
fn a_circle_is_found_through_re_exports_descendants_and_macros() {
    let source = "
        pub use outer::b::B as Renamed;
        pub use outer::c::*;
        mod outer {
            mod a { pub struct A; mod deep { use crate::{Renamed}; } }
            mod b { pub struct B; fn f() -> crate::C {} }
            mod c { pub struct C; fn f() { dbg!(super::a::A); } }
            mod bystander { use super::a::{self, A}; }
        }";
    let circle = [
        "outer::a -> outer::b by crate::Renamed",
        "outer::b -> outer::c by crate::C",
        "outer::c -> outer::a by super::a::A",
    ];
    assert_eq!(circles_in(source), circle);
}

#[test]
fn parents_tests_and_other_crates_make_no_circle() {
    let source = "
        pub use {high::High, rayon};
        struct Shared(High);
        mod high { use crate::low::Low; pub struct High; }
        mod low {
            use crate::{Shared, rayon::prelude::*};
            pub struct Low;
            #[cfg(test)]
            mod tests { use crate::High; }
        }";
    assert_eq!(circles_in(source), [""; 0]);
    assert_eq!(circles_in(&source.replace("#[cfg(test)]", "")).len(), 2);
}
