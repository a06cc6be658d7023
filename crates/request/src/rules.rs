//! Which options go together. An option that would have no effect is refused, so that no slip passes unseen.

use knotq::{Error, Format, Method, Result};

use crate::command::{Command, RUNS};
use crate::request::Request;
use crate::spelling::Spelling;

const EVIDENCE: &[&str] = &["times", "records", "estimates"];
/// At most one option of each set may be given.
const EXCLUSIVE: [&[&str]; 2] = [&["minimize", "maximize"], EVIDENCE];
const LOOK: &[&str] =
    &["title", "x_label", "y_label", "x_range", "y_range", "scale", "x_scale", "x", "style"];

/// The options that were given to a command.
pub struct Given<'a> {
    pub command: Command,
    pub names: &'a [&'a str],
    pub spelling: Spelling,
}

impl Given<'_> {
    pub fn check(&self, request: &Request, method: Method) -> Result<()> {
        let Self { command, names, spelling } = *self;
        if let Some(name) = names.iter().find(|name| !command.takes(name)) {
            let (name, command) = (spelling.of(name), command.name());
            return Err(Error::input(format!("{name} has no effect on {command}: leave it out")));
        }
        for set in EXCLUSIVE {
            if let [one, other, ..] = &self.among(set)[..] {
                return Err(Error::input(format!("give {one} or {other}, not both")));
            }
        }
        let simulation = spelling.with_value("method", "simulation");
        let for_runs = format!("is for simulated runs: add {simulation}, or leave it out");
        match command {
            Command::Solve | Command::Sweep | Command::Sensitivity | Command::Optimize
                if method == Method::Simulation || request.simulate => {}
            Command::Solve => self.refuse(&[RUNS.1, &["trace", "executor"]].concat(), &for_runs)?,
            Command::Sweep | Command::Sensitivity | Command::Optimize => {
                self.refuse(RUNS.1, &for_runs)?
            }
            Command::Validate => self.check_evidence(request)?,
            Command::Export => self.check_export(request)?,
            Command::Check | Command::Simulate | Command::Records | Command::Generator => {}
        }
        if request.engine.as_deref() != Some("parallel") {
            let parallel = spelling.with_value("engine", "parallel");
            let reason = format!("is for the parallel engine: add {parallel}, or leave it out");
            self.refuse(&["guard"], &reason)?;
        }
        self.check_plot(request)
    }

    fn check_evidence(&self, request: &Request) -> Result<()> {
        let [times, replications] = ["times", "replications"].map(|name| self.spelling.of(name));
        if request.times.is_none() {
            self.refuse(&["column"], &format!("picks the times in a table, so it needs {times}"))?;
            let reason = format!("overlays times on their distribution, so it needs {times}");
            self.refuse(&["plot"], &reason)?;
        }
        if let [evidence] = &self.among(EVIDENCE)[..] {
            let mut unused = [RUNS.1, &["executor"]].concat();
            unused.retain(|&name| name != "warmup" || request.records.is_none());
            let reason =
                format!("is for knotq's own runs, which {evidence} replaces: leave it out");
            self.refuse(&unused, &reason)?;
        }
        let reason = "does not suit a test, which needs runs whose number is fixed beforehand";
        self.refuse(&["precision"], &format!("{reason}: give {replications}"))
    }

    fn check_export(&self, request: &Request) -> Result<()> {
        let reason = "has no effect on export, which writes every digit to the file that --to names, \
                      in the format of its extension; only --format json does, as it lists the files";
        self.refuse(&["output", "digits"], reason)?;
        if request.format == Some(Format::Json) { Ok(()) } else { self.refuse(&["format"], reason) }
    }

    /// A page of HTML has a plot without a file.
    fn check_plot(&self, request: &Request) -> Result<()> {
        if let Some(path) = &request.plot {
            crate::values::picture_writer(path)?;
            knotq_study::check_plottable(request.vary.len())?;
        } else if request.chosen_format() != Format::Html {
            self.refuse(LOOK, "is for a plot: add --plot FILE, or --format html")?;
        }
        if request.vary.len() != 2 {
            self.refuse(&["style"], "is for a sweep of two parameters: leave it out")?;
        }
        Ok(())
    }

    /// Those of some options that were given, as the user spelt them.
    fn among(&self, options: &[&str]) -> Vec<String> {
        let given = options.iter().filter(|name| self.names.contains(name));
        given.map(|name| self.spelling.of(name)).collect()
    }

    /// Fails if any of some options was given. The `reason` follows the option's name.
    fn refuse(&self, options: &[&str], reason: &str) -> Result<()> {
        match self.among(options).first() {
            Some(option) => Err(Error::input(format!("{option} {reason}"))),
            None => Ok(()),
        }
    }
}
