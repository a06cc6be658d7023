//! What the rows have shown of one rule, and how that is reported.

use knotq_core::Value;
use knotq_core::report::counted;
use knotq_formats::output::Record;
use knotq_formats::page::rounded;
use knotq_markov::Wide;

use crate::comparison::Comparison;
use crate::untested::Untested;

/// The limit of what has none.
pub(super) const UNLIMITED: u64 = u64::MAX;

#[derive(Default)]
pub(super) struct Finding {
    name: String,
    /// What the rows lack if none puts the rule to the test. A rule without it is listed only if it is broken.
    occasion: Option<&'static str>,
    /// Whether some row could have broken the rule.
    pub had_chance: bool,
    /// How many the model allows, and the most that were counted.
    pub limit: Option<u64>,
    pub most: Option<f64>,
    /// Shown in place of that: the customers at a node that should not have turned one away, or else
    /// the share of the breaches among so many visits.
    pub turned_away_at: Option<f64>,
    pub share_of: Option<u64>,
    pub breaches: u64,
    /// The run, the time and the line of the earliest breach, and what it was.
    first: Option<((usize, f64, u64), String)>,
}

impl Finding {
    pub fn new(name: String, occasion: Option<&'static str>) -> Self {
        Self { name, occasion, ..Self::default() }
    }

    /// Takes a row that puts the rule to the test.
    pub fn test(&mut self, is_broken: bool, row: &Record, time: f64, what: impl Fn() -> String) {
        self.had_chance = true;
        if is_broken {
            self.breaches += 1;
            let when = (row.run.unwrap_or(0), time, row.line);
            if self.first.as_ref().is_none_or(|(first, _)| when < *first) {
                self.first = Some((when, what()));
            }
        }
    }

    /// Takes a count, and tells whether it is beyond the `limit`.
    pub fn exceeds(&mut self, count: f64, limit: u64) -> bool {
        (self.limit, self.most) = (Some(limit), Some(count.max(self.most.unwrap_or(count))));
        count > limit as f64
    }

    /// Its row of the report, if it gets one. A breach is counted as one `unit`.
    pub fn comparison(self, unit: &str) -> Option<Comparison> {
        let line = self.first.as_ref().map(|((.., line), _)| *line);
        if line.is_none() && (self.occasion.is_none() || !self.had_chance) {
            return Some(Comparison::untested(&self.name, Untested::NoOccasion(self.occasion?)));
        }
        let fault = self.first.map(|((_, time, line), what)| {
            let (time, all) = (rounded(time, 6), counted(self.breaches, unit));
            format!("{what}. First on line {line}, at time {time}; {all} in all.")
        });
        let exact = self.limit.map(|limit| match limit {
            UNLIMITED => Value::INFINITE,
            _ => Wide::from(limit as f64).into(),
        });
        let share = self.share_of.map(|visits| self.breaches as f64 / visits as f64);
        let estimate = self.turned_away_at.or(self.most).or(share);
        Some(Comparison { exact, estimate, line, ..Comparison::rule(&self.name, fault) })
    }
}
