//! The examples in the manual. `docs/contributing.md` has the rules that they are written by.

use std::path::PathBuf;

use crate::support::{Folder, project};

fn pages() -> impl Iterator<Item = PathBuf> {
    let entries = std::fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    entries.filter(|path| path.is_file()).chain([project("README.md")])
}

fn collapsed(line: &str) -> String {
    line.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// How a command fails to print what the manual shows, if it does.
fn mismatch(folder: &Folder, example: &str) -> Option<String> {
    let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
    let output = folder.run(command);
    let printed = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    let shows_error = expected.lines().any(|line| line.starts_with("error:"));
    if (output.status.code() == Some(2)) != shows_error {
        return Some(format!("`knotq {command}` ends with {}: {}", output.status, printed[1]));
    }
    // Warnings come first on a terminal, so each stream is followed on its own.
    let mut streams =
        printed.each_ref().map(|text| text.lines().map(collapsed).collect::<Vec<_>>());
    for line in expected.lines().map(collapsed).filter(|line| !line.is_empty() && line != "…") {
        let is_it = |other: &String| {
            line.strip_suffix('…')
                .map_or(*other == line, |start| other.starts_with(start.trim_end()))
        };
        let found = streams
            .iter_mut()
            .find_map(|lines| lines.iter().position(is_it).map(|at| lines.drain(..=at).count()));
        if found.is_none() {
            let [out, err] = &printed;
            return Some(format!("`knotq {command}` does not print\n{line}\nbut\n{out}{err}"));
        }
    }
    None
}

#[test]
fn the_manuals_commands_print_what_it_shows() {
    let (mut commands, mut mismatches) = (0, Vec::new());
    for page in pages() {
        let (folder, text) = (Folder::new(), std::fs::read_to_string(&page).unwrap());
        for (opening, body) in
            text.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
        {
            if let Some((_, name)) = opening.split_once(" file=") {
                folder.write(name, format!("{body}\n"));
            } else if opening == "console" {
                for example in format!("\n{body}").replace("\\\n", " ").split("\n$ knotq ").skip(1)
                {
                    mismatches.extend(mismatch(&folder, example));
                    commands += 1;
                }
            }
        }
    }
    assert!(mismatches.is_empty(), "{}", mismatches.join("\n"));
    assert!(commands > 50, "{commands}");
}

/// The name by which a link finds a heading.
fn anchor(heading: &str) -> String {
    let mut name = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
    name.retain(|character| character.is_alphanumeric() || "-_".contains(character));
    name
}

#[test]
fn the_manuals_links_lead_somewhere() {
    let mut broken = Vec::new();
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                let text = std::fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            if !target.exists() || !heading.is_empty() && !has_heading() {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
