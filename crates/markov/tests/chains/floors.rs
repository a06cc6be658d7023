//! The modules of the crate stand in floors, so that no imports go in a circle.

use std::path::{Path, PathBuf};

const ROOT: &str = include_str!("../../src/lib.rs");

fn files(path: &Path) -> Vec<PathBuf> {
    if !path.is_dir() {
        return vec![path.with_extension("rs")];
    }
    std::fs::read_dir(path).unwrap().flat_map(|entry| files(&entry.unwrap().path())).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|sign: char| !sign.is_alphanumeric() && sign != '_').filter(|word| !word.is_empty())
}

/// The names by which a floor is reached from the root: its own, and those that the root exports.
fn names_of(floor: &str) -> Vec<&str> {
    let exports = ROOT.split(';').filter(|item| item.contains(&format!("pub use self::{floor}::")));
    exports.flat_map(|item| words(item.rsplit("::").next().unwrap())).chain([floor]).collect()
}

#[test]
fn no_floor_imports_from_a_higher_one() {
    let floors: Vec<&str> =
        ROOT.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    assert!(floors.len() > 5);
    for (height, floor) in floors.iter().enumerate() {
        let higher: Vec<&str> = floors[height + 1..].iter().flat_map(|one| names_of(one)).collect();
        for file in files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(floor)) {
            let text = std::fs::read_to_string(&file).unwrap();
            for import in text.split("use crate::").skip(1) {
                let from_root = import.split(';').next().unwrap().split("::").next().unwrap();
                for name in words(from_root) {
                    assert!(!higher.contains(&name), "{} imports {name}", file.display());
                }
            }
        }
    }
}
