//! The commands that need no model.

use knotq::{Example, Model};

use crate::arguments::{Utility, interface};
use crate::failure::Outcome;
use crate::output::print;

pub fn run(utility: Utility) -> Outcome<()> {
    let text = match utility {
        Utility::Example { name: Some(name) } => Example::named(&name)?.text().to_owned(),
        Utility::Example { name: None } => {
            knotq::examples().iter().map(summary).collect::<knotq::Result<_>>()?
        }
        Utility::Schema => Model::json_schema(),
        Utility::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut interface(false), "knotq", &mut script);
            String::from_utf8_lossy(&script).into_owned()
        }
    };
    print(|out| out.write_all(text.as_bytes()))
}

/// A line with an example's name, and the first sentence of its description.
fn summary(example: &Example) -> knotq::Result<String> {
    let model = Model::example(example.name())?;
    let first_comment = example.text().lines().next().and_then(|line| line.strip_prefix("// "));
    let sentence = model.description().or(first_comment).and_then(|text| text.split(". ").next());
    Ok(format!("{:<20}{}\n", example.name(), sentence.unwrap_or_default().trim_end_matches('.')))
}
