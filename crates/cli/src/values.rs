//! Reading the values of options.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use knotq_formats::text::items;

/// One of a few words, each standing for a value of the library's.
pub fn choice<T: Copy + Send + Sync + 'static, const N: usize>(
    options: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    let value = move |word: String| {
        options.iter().find(|(other, _)| *other == word).map(|&(_, value)| value).ok_or("unknown")
    };
    PossibleValuesParser::new(options.map(|(word, _)| word)).try_map(value)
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
    let whole = text
        .parse()
        .ok()
        .filter(|number: &f64| (0.0..1e19).contains(number) && number.fract() == 0.0);
    Ok(whole.ok_or("write a whole number, such as 1000 or 1e6")? as u64)
}

pub fn size(text: &str) -> Result<u64, String> {
    let size: bytesize::ByteSize = text.parse().map_err(|_| "write a size like 500MB or 8GiB")?;
    Ok(size.as_u64())
}

/// Each path with its value, from one `--set`.
#[derive(Clone, Debug)]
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
