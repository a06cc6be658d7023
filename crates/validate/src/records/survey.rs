//! The first pass over the records: what each run covers, and its rows if memory can hold them.

use knotq_core::Result;
use knotq_formats::output::{Record, read_records};

use super::Subject;
use super::extent::{Activity, Extent};

/// A row in a growing list, with its share of the lists that the rules sort.
const BYTES_PER_ROW: u64 = 2 * size_of::<Record>() as u64 + 160;
/// A few milliseconds of reading.
const ROWS_PER_REPORT: u64 = 4096;

pub(super) struct Survey {
    pub runs: Vec<Extent>,
    /// Whether each row has its customer's number.
    pub names_customers: bool,
    /// The rows of each run, in the file's order; `None` if they are beyond the memory limit.
    pub rows: Option<Vec<Vec<Record>>>,
}

impl Survey {
    pub fn of(subject: &Subject<'_>) -> Result<Self> {
        let (network, settings) = (subject.network, subject.oracle.settings);
        let (mut runs, mut rows, mut names_customers) = (Vec::new(), Some(Vec::new()), true);
        let mut room = settings.memory_limit() / BYTES_PER_ROW;
        let bytes_per_run = size_of::<Extent>() + network.nodes.len() * size_of::<Activity>();
        read(subject, |record| {
            let run = record.run.unwrap_or(0);
            if run == runs.len() {
                let bytes = (run * bytes_per_run) as f64;
                settings.require_memory(bytes, || format!("reading {run} runs"))?;
                runs.push(Extent::new(network.nodes.len()));
            }
            runs[run].include(&record);
            names_customers &= record.customer.is_some();
            if room == 0 {
                rows = None;
            } else if let Some(rows) = &mut rows {
                rows.resize_with(runs.len(), Vec::new);
                rows[run].push(record);
                room -= 1;
            }
            Ok(())
        })?;
        Ok(Self { runs, names_customers, rows })
    }

    pub fn visits(&self) -> u64 {
        self.runs.iter().map(|run| run.visits).sum()
    }

    pub fn rejections(&self) -> u64 {
        self.runs.iter().map(|run| run.rejections).sum()
    }
}

/// Calls `visit` with each row, and reports progress.
pub(super) fn read(subject: &Subject, mut visit: impl FnMut(Record) -> Result<()>) -> Result<()> {
    let Subject { data, network, oracle, .. } = subject;
    let names: Vec<&str> = network.nodes.iter().map(|node| &*node.name).collect();
    let classes: Vec<&str> = network.classes.iter().map(|class| &*class.name).collect();
    let mut rows = 0u64;
    data.read(|source| {
        read_records(source, &names, &classes, |record| {
            rows += 1;
            if rows.is_multiple_of(ROWS_PER_REPORT) {
                oracle.settings.report("reading records", rows, None)?;
            }
            visit(record)
        })
    })
}
