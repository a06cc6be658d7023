//! Reading the values of options.

use std::path::Path;

use clap::builder::PossibleValuesParser;
use knotq::markov::Time;
use knotq::{Dialect, Error, Guard, MatrixKind, Picture, Scale, Style};
use knotq_formats::text::items;

/// The words that an option takes, each with the value that it stands for.
pub type Choices<T> = &'static [(&'static str, T)];

pub const TIMES: Choices<Time> = &[("continuous", Time::Continuous), ("discrete", Time::Discrete)];
/// Each with whether it is the parallel one.
pub const ENGINES: Choices<bool> = &[("sequential", false), ("parallel", true)];
pub const GUARDS: Choices<Guard> = &[("count", Guard::Count), ("time", Guard::Time)];
pub const DIALECTS: Choices<Dialect> = &[("prism", Dialect::Prism), ("storm", Dialect::Storm)];
pub const MATRICES: Choices<MatrixKind> = &[
    ("generator", MatrixKind::Generator),
    ("transition", MatrixKind::Transition),
    ("fundamental", MatrixKind::Fundamental),
];
pub const SCALES: Choices<Scale> =
    &[("auto", Scale::Auto), ("linear", Scale::Linear), ("log", Scale::Log)];
pub const STYLES: Choices<Style> =
    &[("auto", Style::Auto), ("lines", Style::Lines), ("heat-map", Style::HeatMap)];

/// Tells clap the words, for the help and the shell's completions.
pub fn words<T>(choices: Choices<T>) -> PossibleValuesParser {
    PossibleValuesParser::new(choices.iter().map(|&(word, _)| word))
}

/// The value that an option's word stands for, if the option was given.
pub fn chosen<T: Copy>(
    option: &str,
    word: &Option<String>,
    choices: Choices<T>,
) -> knotq::Result<Option<T>> {
    let Some(word) = word else { return Ok(None) };
    if let Some(&(_, value)) = choices.iter().find(|(known, _)| known == word) {
        return Ok(Some(value));
    }
    // Only a keyword can be at fault, as clap has checked the word of a flag.
    let known = Vec::from_iter(choices.iter().map(|&(word, _)| word)).join(", ");
    Err(Error::input(format!("{option} must be one of {known}, not `{word}`")))
}

/// What writes the kind of picture that the name of a file ends in.
pub fn picture_writer(path: &Path) -> knotq::Result<fn(&Picture) -> Vec<u8>> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("svg") => Ok(|picture| picture.to_svg().into_bytes()),
        Some("png") => Ok(Picture::to_png),
        Some("pdf") => Ok(Picture::to_pdf),
        _ => Err(Error::input("the name must end in .svg, .pdf or .png")
            .about(&format!("cannot plot to {}", path.display()))),
    }
}

pub fn assignment(text: &str) -> Result<(String, String), String> {
    let (path, value) =
        text.split_once('=').ok_or("write it as PATH=VALUE, such as A.service_rate=2.5")?;
    Ok((path.trim().to_owned(), value.trim().to_owned()))
}

pub fn range(text: &str) -> Result<[String; 3], String> {
    let parts = text.split_once('=').and_then(|(path, range)| Some((path, range.split_once(':')?)));
    let (path, (low, high)) =
        parts.ok_or("write it as PATH=LO:HI, such as A.service_rate=0.1:40")?;
    Ok([path, low, high].map(|part| part.trim().to_owned()))
}

pub fn ends(text: &str) -> Result<[Option<f64>; 2], String> {
    let end = |text: &str| {
        if text.trim().is_empty() { Some(None) } else { text.trim().parse().ok().map(Some) }
    };
    let ends = text.split_once(':').and_then(|(low, high)| Some([end(low)?, end(high)?]));
    Ok(ends.ok_or("write it as LO:HI, such as 0:100 or 1e-6:")?)
}

pub fn shard(text: &str) -> Result<(usize, usize), String> {
    let parts =
        text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    Ok(parts.ok_or("write it as I/N, such as 3/10")?)
}

pub fn count(text: &str) -> Result<u64, String> {
    let is_whole = |number: &f64| (0.0..1e19).contains(number) && number.fract() == 0.0;
    let whole = text.parse().ok().filter(is_whole);
    Ok(whole.ok_or("write a whole number, such as 1000 or 1e6")? as u64)
}

/// Each path with its value, from one `--set`.
#[derive(Clone, Debug, serde::Deserialize)]
pub struct Assignments(pub Vec<(String, String)>);

/// A comma starts another assignment only outside brackets, between two that each have their `=`.
pub fn assignments(text: &str) -> Result<Assignments, String> {
    let mut parts: Vec<String> = Vec::new();
    for item in items(text, |_| false) {
        match parts.last_mut() {
            Some(last) if !(last.contains('=') && item.contains('=')) => last.extend([",", item]),
            _ => parts.push(item.to_owned()),
        }
    }
    parts.iter().map(|part| assignment(part)).collect::<Result<_, _>>().map(Assignments)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_list_of_assignments_leaves_the_commas_of_names_and_values_alone() {
        let read = |text| format!("{:?}", super::assignments(text).unwrap().0);
        assert_eq!(read("p=0.1, q=0.3"), r#"[("p", "0.1"), ("q", "0.3")]"#);
        assert_eq!(read("p=min(1,2),q=0,5"), r#"[("p", "min(1,2)"), ("q", "0,5")]"#);
        assert_eq!(read("cut, drill.servers=2"), r#"[("cut, drill.servers", "2")]"#);
    }
}
