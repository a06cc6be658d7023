//! The deadlocks that the records show to have been resolved, and how long they lasted.

use knotq_model::to_f64;
use knotq_sim::statistics::test_mean;

use super::finding::Finding;
use super::headcount::Headcount;
use super::run::{NodeRows, RunRows, Visit, reached};
use crate::comparison::Comparison;
use crate::records::Subject;
use crate::records::survey::Survey;
use crate::untested::Untested;

const NAME: &str = "resolution_rate";

/// The moves that only the resolution of a deadlock allows.
pub(super) struct Resolutions {
    /// Each is a breach, if the model has none.
    finding: Finding,
    /// How long the deadlocks had lasted in all, and how much of that may be due to rounding.
    delay: f64,
    doubt: f64,
}

impl Resolutions {
    pub fn new() -> Self {
        Self { finding: Finding::new(NAME.into(), None), delay: 0.0, doubt: 0.0 }
    }

    /// If some nodes are full, and the customer on each of their servers is bound for one of them, none
    /// can move, unless one who waits gives up. Just any swap would not do: one that a departure sets
    /// off needs no resolution.
    pub fn add(&mut self, run: &RunRows<'_>) {
        let mut changes = Vec::new();
        for visit in run.nodes.iter().flat_map(|rows| &rows.visits) {
            let (start, end) = (visit.stay.started + run.slack, visit.stay.left - run.slack);
            if start < end && visit.stay.destination.is_some() {
                changes.extend([(start, true, visit), (end, false, visit)]);
            }
        }
        changes.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let wait = |Visit { row, stay }: &Visit<'_>| {
            run.place(row)?
                .traffic
                .is_impatient()
                .then_some((row.arrived + run.slack, stay.started))
        };
        let waiting =
            |rows: &NodeRows<'_>| Headcount::new(rows.visits.iter().filter_map(wait), 0.0);
        let impatient: Vec<Headcount> = run.nodes.iter().map(waiting).collect();

        let mut on_servers = vec![Vec::<&Visit<'_>>::new(); run.nodes.len()];
        for (time, takes_a_server, visit) in changes {
            let Visit { row, stay } = visit;
            if takes_a_server {
                on_servers[row.node].push(visit);
                continue;
            }
            let bound_for = |index: usize| {
                let (NodeRows { node, surely_present, .. }, held) =
                    (&run.nodes[index], &on_servers[index]);
                let is_full = |room: u32| surely_present.at(time.next_down()) == u64::from(room);
                let is_jammed = held.len() == node.servers() as usize
                    && node.blocks_at().is_some_and(is_full)
                    && impatient[index].at(time.next_down()) == 0;
                is_jammed.then(|| held.iter().filter_map(|visit| visit.stay.destination))
            };
            if let Some(mut knot) = reached(row.node, bound_for) {
                knot.sort_unstable();
                // A knot can also close as a patient customer takes the place of one who gave up.
                let last_entry = |&node: &usize| {
                    let NodeRows { node, visits, .. } = &run.nodes[node];
                    let earlier = &visits[..visits.partition_point(|it| it.row.arrived < time)];
                    earlier.last().filter(|_| node.has_reneging()).map(|visit| visit.row.arrived)
                };
                let ends = knot.iter().flat_map(|&node| &on_servers[node]).map(|it| it.stay.ended);
                let since = ends.chain(knot.iter().filter_map(last_entry)).fold(f64::MIN, f64::max);
                self.delay += (stay.left - since).max(0.0);
                self.doubt += run.slack + last_place([since, stay.left]);
                self.finding.test(true, row, stay.left, || {
                    let knot = run.network.type_name(&knot);
                    format!("A deadlock of {knot} is resolved; the model says that it lasts")
                });
            }
            on_servers[row.node].retain(|other| !std::ptr::eq(*other, visit));
        }
    }

    /// A rate of 0 is a rule, which is listed only if it is broken. Any other is tested as an input.
    pub fn compare(self, subject: &Subject<'_>, survey: &Survey) -> Option<Comparison> {
        let Self { finding, delay, doubt } = self;
        if !subject.resolves() && survey.rows.is_some() {
            return finding.comparison("deadlock");
        }
        if finding.breaches == 0 {
            return Some(Comparison::untested(NAME, Untested::NoResolution));
        }
        let (count, rate) = (finding.breaches as f64, to_f64(&subject.network.resolution_rate));
        // Each run may end in a deadlock, which has no rows and is likelier to be a long one.
        let (mean, runs) = (rate.recip(), survey.runs.len() as f64);
        let nearest = (count * mean).clamp(delay - doubt, delay + doubt + runs * mean);
        let p_value = Some(test_mean(nearest / count, count as usize, mean, mean * mean));
        let (lead, seen) = ("Deadlocks are resolved at a rate of", count / delay.max(doubt));
        Some(Comparison::observed(NAME, lead, rate, [seen, seen / count.sqrt()], p_value))
    }
}

/// The unit that these times seem to be rounded to; 0 if there is none.
fn last_place(times: [f64; 2]) -> f64 {
    let divides = |unit: f64, time: f64| {
        (time - (time / unit).round() * unit).abs() <= 4.0 * f64::EPSILON * time.abs()
    };
    let mut units = (0..=9).map(|decimals| 10f64.powi(-decimals));
    units.find(|&unit| times.iter().all(|&time| divides(unit, time))).unwrap_or(0.0)
}
