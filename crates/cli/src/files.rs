//! The files that a command reads and writes, which are checked before any work.

use std::path::{Path, PathBuf};

use knotq::{Data, Error, Format};
use knotq_formats::chain::files_read;
use knotq_request::{Command, Job};

use crate::failure::Outcome;

/// Extensions that promise a format, besides those of results. Any other, such as `.log`, promises none.
const PICTURES: &str = "svg pdf png jpg jpeg gif bmp tif tiff webp eps ps emf";
const CHAINS: &str = "tra lab sta srew trew drn umb mtx dot gv prism pm sm";
const OTHERS: &str = "xlsx xlsm xlsb xls ods numbers docx doc odt rtf pptx ppt odp ipynb tsv xml yaml yml toml \
    jsonl ndjson parquet feather arrow orc avro h5 hdf hdf5 nc mat npy npz pkl pickle rds rda rdata sav dta \
    sas7bdat sqlite sqlite3 db zip gz tgz bz2 xz zst 7z rar tar";

/// Fails if the name of an output promises a format that it would not have.
pub fn inputs_and_outputs(job: &Job) -> Outcome<(Vec<PathBuf>, Vec<PathBuf>)> {
    let Job { command, request, export, .. } = job;
    let (output, digraph) = (request.output.as_deref(), request.digraph.as_deref());
    if output.and_then(Format::of_path).is_none() {
        check_name(output, "--output writes .txt, .json, .csv, .md, .tex or .html", &[])?;
    }
    check_name(digraph, "--digraph writes Graphviz DOT", &["dot", "gv"])?;
    let records = request.records_file().filter(|_| *command == Command::Simulate);
    check_name(records, "--records writes CSV", &["csv"])?;
    let is_piped = request.model.as_os_str() == "-";
    let mut inputs = files_read(if is_piped { Path::new("/dev/stdin") } else { &request.model });
    inputs.extend_from_slice(&request.properties);
    if *command == Command::Validate {
        let evidence = [&request.times, &request.records, &request.estimates];
        inputs.extend(evidence.into_iter().flatten().filter_map(Data::path).map(Path::to_owned));
    }
    let standard = Some(Path::new("/dev/stdout")).filter(|path| path.is_file());
    let outputs = [output.or(standard), request.plot.as_deref(), records, digraph];
    let mut outputs = Vec::from_iter(outputs.into_iter().flatten().map(Path::to_owned));
    if *command == Command::Export {
        outputs.extend(export.files());
    }
    Ok((inputs, outputs))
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
    let fault = format!("cannot write {}: {writes}, not .{extension}", path.display());
    Err(Error::input(fault).with_help(advice).into())
}
