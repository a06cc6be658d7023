//! Every message names an option as a flag. Here it is respelt for those who give options as keywords.

use clap::Args;
use knotq::Method;

use crate::request::Request;

/// Python has other means for these, so a message that names one is about the command line.
const ONLY_FLAGS: [&str; 7] = ["digraph", "to", "plot", "format", "output", "digits", "quiet"];

/// A message with each flag written as Python's keyword: `--method direct` becomes `method="direct"`.
pub fn in_keywords(message: &str) -> String {
    let mut parts = message.split("--");
    let mut respelt = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let begins_a_word = respelt.is_empty() || respelt.ends_with([' ', '(']);
        respelt += &keyword(part).filter(|_| begins_a_word).unwrap_or(format!("--{part}"));
    }
    respelt
}

/// The text after the dashes of a flag, if that flag has a keyword.
fn keyword(text: &str) -> Option<String> {
    let rest = text.trim_start_matches(|sign: char| sign.is_ascii_lowercase() || sign == '-');
    let name = text.strip_suffix(rest)?.replace('-', "_");
    let flags = Request::augment_args(clap::Command::new("")).arg(clap::Arg::new("executor"));
    let flag = flags
        .get_arguments()
        .find(|flag| *flag.get_id() == *name && !ONLY_FLAGS.contains(&&*name))?;
    let word = rest.strip_prefix(' ').and_then(|rest| rest.split([' ', ',', ';', ')', '`']).next());
    let word = word.unwrap_or_default().trim_end_matches('.');
    let is_choice = flag.get_possible_values().iter().any(|choice| choice.get_name() == word);
    let value = match word.split_once('=') {
        Some((path, value)) if name == "set" => format!("{{\"{path}\": {value}}}"),
        _ if is_choice || name == "method" && word.parse::<Method>().is_ok() => {
            format!("\"{word}\"")
        }
        _ if flag.get_action().takes_values() => return Some(name + rest),
        _ => return Some(format!("{name}=True{rest}")),
    };
    Some(format!("{name}={value}{}", &rest[1 + word.len()..]))
}
