//! A further pass over the records, which measures the distributions of each batch as a run's gauges do.

use std::collections::HashMap;

use knotq_core::Result;
use knotq_formats::output::Record;
use knotq_model::{Metric, Variate};
use knotq_sim::{Gauges, Run, distribution_of};

use super::Subject;
use super::survey::read;
use super::tally::{Batch, Tally};

/// What is kept of a row for a count or a journey, in a list or a map that may be half empty.
const BYTES_PER_ROW: f64 = 100.0;

/// The `metrics` in each batch. Those that are not of distributions stay 0 of 0.
pub(super) fn batches(subject: &Subject, tally: &Tally, metrics: &[Metric]) -> Result<Vec<Run>> {
    let network = subject.network;
    let variates = metrics.iter().copied().filter_map(distribution_of).map(|(variate, _)| variate);
    let (mut is_counted, mut follows) = (vec![false; network.nodes.len()], false);
    for variate in variates {
        match variate {
            Variate::Customers(node) | Variate::Queue(node) => is_counted[node] = true,
            Variate::Sojourn(_) => follows = true,
            Variate::Wait(_) | Variate::TimeToService(_) | Variate::Stay(_) => {}
        }
    }
    let reading = |batches: &Vec<Batch>| {
        let gauges = batches.iter().map(|batch| Gauges::of(network, metrics, batch.span));
        let gauges = gauges.collect::<Option<_>>()?;
        Some(Reading { gauges, changes: Vec::new(), journeys: HashMap::new() })
    };
    let Some(mut runs) = tally.batches.iter().map(reading).collect::<Option<Vec<_>>>() else {
        return Ok(Vec::new());
    };
    let mut kept = 0.0;
    read(subject, |record| {
        let index = record.run.unwrap_or(0);
        let Some(run) = runs.get_mut(index).filter(|run| !run.gauges.is_empty()) else {
            return Ok(());
        };
        run.note_times(&tally.batches[index], &record);
        if let Some(stay) = record.stay.filter(|_| is_counted[record.node]) {
            run.changes.extend([(record.arrived, record.node, 1), (stay.left, record.node, -1)]);
        }
        if let Some(customer) = record.customer.filter(|_| follows) {
            run.journeys.entry(customer).or_default().include(&record);
        }
        kept += f64::from(is_counted[record.node] || follows);
        let work = || "keeping the rows for their counts and stays".to_owned();
        Ok(subject.oracle.settings.require_memory(kept * BYTES_PER_ROW, work)?)
    })?;
    Ok(runs.into_iter().flat_map(Reading::finish).collect())
}

/// What has been read of one run.
struct Reading {
    /// One for each batch.
    gauges: Vec<Gauges>,
    /// When somebody came to a node or left it.
    changes: Vec<(f64, usize, i64)>,
    journeys: HashMap<u64, Journey>,
}

/// One customer's way through the network.
#[derive(Default)]
struct Journey {
    /// When it first entered a node, and in which class.
    admission: Option<(f64, usize)>,
    /// When it left the network, gave up or was lost.
    end: Option<f64>,
}

impl Journey {
    fn include(&mut self, record: &Record) {
        let Some(stay) = record.stay else {
            self.end = Some(record.arrived);
            return;
        };
        if self.admission.is_none_or(|(first, _)| record.arrived < first) {
            self.admission = Some((record.arrived, record.class));
        }
        if stay.has_reneged || stay.destination.is_none() {
            self.end = Some(stay.left);
        }
    }
}

impl Reading {
    fn note_times(&mut self, batches: &[Batch], record: &Record) {
        let Record { node, class, arrived, stay, .. } = *record;
        let batch_at = |time: f64| batches.partition_point(|batch| batch.span.end <= time);
        let touched = batch_at(arrived)..=batch_at(stay.map_or(arrived, |stay| stay.left));
        for gauge in self.gauges.iter_mut().take(touched.end() + 1).skip(*touched.start()) {
            let gauge = &mut gauge.nodes[node];
            let Some(stay) = stay else { return gauge.note_loss(class, arrived) };
            if stay.has_reneged {
                gauge.note_reneging(class, arrived, stay.left);
            } else {
                gauge.note_service(class, arrived, stay.started);
            }
            gauge.note_stay(class, arrived, stay.left);
        }
    }

    fn finish(mut self) -> impl Iterator<Item = Run> {
        self.changes.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.2.cmp(&a.2)));
        let stays = self.journeys.into_values().filter_map(|it| it.admission.zip(it.end));
        let mut stays = Vec::from_iter(stays);
        // A percentile thins them out, which must not depend on the order of a map.
        stays.sort_by(|a, b| a.1.total_cmp(&b.1).then(a.0.0.total_cmp(&b.0.0)));
        self.gauges.into_iter().map(move |mut gauges| {
            let mut present = vec![0u64; gauges.nodes.len()];
            for &(time, node, change) in &self.changes {
                present[node] = present[node].saturating_add_signed(change);
                gauges.nodes[node].note_count(present[node], time);
            }
            for &((admitted, class), left) in &stays {
                gauges.whole.note_stay(class, admitted, left);
            }
            gauges.into_run()
        })
    }
}
