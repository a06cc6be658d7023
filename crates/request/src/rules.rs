//! Which options go together. An option that would have no effect is refused, so that no slip passes unseen.

use knotq::{Error, Format, Method, Result};

use crate::command::{Command, RUNS};
use crate::request::Request;

const EVIDENCE: &[&str] = &["times", "records", "estimates"];
/// At most one option of each set may be given.
const EXCLUSIVE: [&[&str]; 2] = [&["minimize", "maximize"], EVIDENCE];
const LOOK: &[&str] =
    &["title", "x_label", "y_label", "x_range", "y_range", "scale", "x_scale", "x", "style"];
const FOR_RUNS: &str = "is for simulated runs: add --method simulation, or leave it out";
const NOT_FOR_EXPORT: &str = "has no effect on export, which writes every digit to the file that --to names, \
    in the format of its extension; only --format json does, as it lists the files";

/// Checks a request, of which the user has given the options with these `names`.
pub fn check(command: Command, request: &Request, method: Method, names: &[&str]) -> Result<()> {
    let flags_among = |options: &[&str]| {
        let given = options.iter().filter(|name| names.contains(name));
        Vec::from_iter(given.map(|name| format!("--{}", name.replace('_', "-"))))
    };
    // Fails if any of some options was given. The reason follows the option's name.
    let refuse = |options: &[&str], reason: &str| match flags_among(options).first() {
        Some(flag) => Err(Error::input(format!("{flag} {reason}"))),
        None => Ok(()),
    };
    let foreign = Vec::from_iter(names.iter().copied().filter(|name| !command.takes(name)));
    refuse(&foreign, &format!("has no effect on {command:?}: leave it out").to_lowercase())?;
    for set in EXCLUSIVE {
        if let [one, other, ..] = &flags_among(set)[..] {
            return Err(Error::input(format!("give {one} or {other}, not both")));
        }
    }
    match command {
        Command::Solve | Command::Sweep | Command::Sensitivity | Command::Optimize
            if method == Method::Simulation || request.simulate => {}
        Command::Solve => refuse(&[RUNS.1, &["trace", "executor"]].concat(), FOR_RUNS)?,
        Command::Sweep | Command::Sensitivity | Command::Optimize => refuse(RUNS.1, FOR_RUNS)?,
        Command::Validate => {
            if request.times.is_none() {
                refuse(&["column"], "picks the times in a table, so it needs --times")?;
                refuse(&["plot"], "overlays times on their distribution, so it needs --times")?;
            }
            if let [evidence] = &flags_among(EVIDENCE)[..] {
                let mut unused = [RUNS.1, &["executor"]].concat();
                unused.retain(|&name| name != "warmup" || request.records.is_none());
                let reason = format!("is for knotq's own runs, which {evidence} replaces");
                refuse(&unused, &format!("{reason}: leave it out"))?;
            }
            let reason = "does not suit a test, which needs runs whose number is fixed beforehand";
            refuse(&["precision"], &format!("{reason}: give --replications"))?;
        }
        Command::Export if request.format == Some(Format::Json) => {
            refuse(&["output", "digits"], NOT_FOR_EXPORT)?
        }
        Command::Export => refuse(&["output", "digits", "format"], NOT_FOR_EXPORT)?,
        Command::Check | Command::Simulate | Command::Records | Command::Generator => {}
    }
    if request.engine.as_deref() != Some("parallel") {
        refuse(&["guard"], "is for the parallel engine: add --engine parallel, or leave it out")?;
    }
    if let Some(path) = &request.plot {
        crate::values::picture_writer(path)?;
        knotq_study::check_plottable(request.vary.len())?;
    } else if request.chosen_format() != Format::Html {
        // A page of HTML has a plot without a file.
        refuse(LOOK, "is for a plot: add --plot FILE, or --format html")?;
    }
    if request.vary.len() != 2 {
        refuse(&["style"], "is for a sweep of two parameters: leave it out")?;
    }
    if let Some(folder) = request.checkpoint.as_ref().filter(|folder| !folder.is_dir()) {
        refuse(&["checkpoint"], &format!("takes a folder, and {} is none", folder.display()))?;
    }
    Ok(())
}
