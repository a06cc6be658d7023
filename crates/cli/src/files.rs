//! The files that a command reads and writes, which are checked before any work.

use std::path::{Path, PathBuf};

use knotq::Format;
use knotq_formats::chain::files_read;
use knotq_formats::replace::check_outputs;

use crate::arguments::{Command, Common, Input};
use crate::failure::{Failure, Outcome};

/// Extensions that promise a format, besides those of results. Any other, such as `.log`, promises none.
const PICTURES: &str = "svg pdf png jpg jpeg gif bmp tif tiff webp eps ps emf";
const CHAINS: &str = "tra lab sta srew trew drn umb mtx dot gv prism pm sm";
const OTHERS: &str = "xlsx xlsm xlsb xls ods numbers docx doc odt rtf pptx ppt odp ipynb tsv xml yaml yml toml \
    jsonl ndjson parquet feather arrow orc avro h5 hdf hdf5 nc mat npy npz pkl pickle rds rda rdata sav dta \
    sas7bdat sqlite sqlite3 db zip gz tgz bz2 xz zst 7z rar tar";

#[derive(Default)]
pub struct Files {
    inputs: Vec<PathBuf>,
    pub outputs: Vec<PathBuf>,
}

impl Files {
    /// Fails if the name of an output promises a format that it would not have.
    pub fn of(command: &Command) -> Outcome<Self> {
        Ok(match command {
            Command::Solve(it) => Self::usual(&it.input, &it.common)?.writing(&it.plot.file),
            Command::Check(it) => Self::usual(&it.input, &it.common)?.writing(&it.plot),
            Command::Sweep(it) => Self::usual(&it.input, &it.common)?.writing(&it.plot.file),
            Command::Sensitivity(it) => Self::usual(&it.input, &it.common)?.writing(&it.plot.file),
            Command::Optimize(it) => Self::usual(&it.input, &it.common)?,
            Command::Simulate(it) => {
                check_name(it.records.as_deref(), "--records writes CSV", &["csv"])?;
                check_name(it.digraph.as_deref(), "--digraph writes Graphviz DOT", &["dot", "gv"])?;
                Self::usual(&it.input, &it.common)?.writing(&it.records).writing(&it.digraph)
            }
            Command::Validate(it) => {
                let mut files = Self::usual(&it.input, &it.common)?.writing(&it.plot.file);
                files
                    .inputs
                    .extend([&it.times, &it.records, &it.estimates].into_iter().flatten().cloned());
                files
            }
            Command::Export(it) => {
                Self::usual(&it.input, &it.common)?.writing(&knotq::Export::to(&it.to).files())
            }
            Command::Example { .. } | Command::Schema | Command::Completions { .. } => {
                Self::default()
            }
        })
    }

    /// The model, its properties, and the result.
    fn usual(input: &Input, common: &Common) -> Outcome<Self> {
        let output = common.output.as_deref();
        if output.and_then(Format::of_path).is_none() {
            check_name(output, "--output writes .txt, .json, .csv, .md, .tex or .html", &[])?;
        }
        let model = if input.is_piped() { Path::new("/dev/stdin") } else { &input.model };
        let standard = Path::new("/dev/stdout");
        Ok(Self {
            inputs: [files_read(model), input.properties.clone()].concat(),
            outputs: Vec::from_iter(
                output.or(standard.is_file().then_some(standard)).map(Path::to_owned),
            ),
        })
    }

    fn writing<'a>(mut self, outputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        self.outputs.extend(outputs.into_iter().cloned());
        self
    }

    pub fn check(&self) -> Outcome<()> {
        Ok(check_outputs(&self.outputs, &self.inputs).map_err(knotq::Error::from)?)
    }
}

/// Refuses a name whose extension promises a format, unless it is one of the option's `own`.
fn check_name(path: Option<&Path>, writes: &str, own: &[&str]) -> Outcome<()> {
    let Some(path) = path else { return Ok(()) };
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_among = |list: &str| list.split(' ').any(|known| known == extension);
    let is_of_results = Format::of_path(path).is_some_and(|format| format != Format::Text);
    let is_promise = is_of_results || [PICTURES, CHAINS, OTHERS].into_iter().any(is_among);
    if !is_promise || own.contains(&&*extension) {
        return Ok(());
    }
    let advice = match own.first() {
        Some(own) => format!("end the name in .{own}"),
        None if is_among(PICTURES) => "for a picture, use --plot".into(),
        None if is_among(CHAINS) => "for the chain, use knotq export".into(),
        None => "spreadsheets and data frames read .csv".into(),
    };
    let path = path.display();
    Err(Failure::Message(format!(
        "cannot write {path}: {writes}, not .{extension}\nhelp: {advice}"
    )))
}
