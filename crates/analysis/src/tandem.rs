//! The chain of the tandem with feedback: the paper's equations (1) to (5), and its measures.

use knotq_markov::{Enclosure, Moves, Process, Rational, Settings};
use knotq_model::{Kind, Metric, Tandem, TandemMetric};

use crate::rules::{ChainCache, Event, Rules, Size};
use crate::system::FOREIGN;
use crate::{Analysis, Ends, Listing, Outcome, Question, Result, Structure};

/// The least that any method takes: a state's four moves, and its part of a solve.
const BYTES_PER_STATE: f64 = 150.0;

const ARRIVAL: u32 = 0;
const A_TO_EXIT: u32 = 1;
const A_TO_B: u32 = 2;
const B_TO_A: u32 = 3;
const RESOLUTION: u32 = 4;

impl Analysis for Tandem {
    fn solve(&self, question: Question<'_>, cache: &mut ChainCache) -> Result<Outcome> {
        let system = question.explore(TandemRules::new(self), cache)?;
        system.answer(question, &self.usual_measures(self.can_deadlock()))
    }

    fn listing(&self, ends: &Ends, settings: &Settings) -> Result<Listing<'_>> {
        Listing::from_rules(TandemRules::new(self), ends, settings)
    }

    fn magnitude(&self) -> Option<f64> {
        Some(TandemRules::new(self).size().magnitude)
    }

    fn deadlocks(&self, _: bool) -> Structure {
        if self.arrival_rate.is_zero() || self.exit_probability.is_one() {
            return Structure::without_deadlock();
        }
        Structure {
            can_deadlock: true,
            types: vec![self.deadlock_name(&[0, 1])],
            knots: vec![vec![0, 1]],
            remark: Some(
                "It deadlocks when A and B want each other's places while the source is blocked.",
            ),
            ..Structure::without_deadlock()
        }
    }

    fn size_remedies(&self) -> Vec<&'static str> {
        vec!["smaller buffers"]
    }
}

/// Who is blocked in a state. Each is also a counter.
#[derive(Clone, Copy, PartialEq)]
enum Blocked {
    Nobody,
    Source,
    B,
    A,
    SourceAndA,
    Deadlock,
}

/// The counters after those of [`Blocked`].
const IDLE: usize = 6;
const A_OCCUPIED: usize = 7;
const B_OCCUPIED: usize = 8;
const A_SERVING: usize = 9;

/// A state is the paper's (i, j), with i split at A's capacity so that no move changes a large
/// field by more than 1.
#[derive(Clone, PartialEq)]
struct TandemShape {
    /// m₁ + 1
    a_full: u32,
    /// m₂ + 1
    b_full: u32,
    /// Whether each event has a rate above 0.
    happens: [bool; 5],
}

impl TandemShape {
    fn read(&self, state: &[u32]) -> (u32, u32, Blocked) {
        let (i, j) = (state[0] + state[2], state[1]);
        let blocked = match (state[2], j > self.b_full) {
            (0, false) => Blocked::Nobody,
            (1, _) => Blocked::Source,
            (_, false) => Blocked::B,
            (0, true) if i < self.a_full => Blocked::A,
            (0, true) => Blocked::SourceAndA,
            (_, true) => Blocked::Deadlock,
        };
        (i, j, blocked)
    }
}

impl Process for TandemShape {
    type Rate = Event;

    fn bounds(&self) -> Vec<u32> {
        vec![self.a_full, self.b_full + 1, 2]
    }

    fn moves(&self, state: &[u32], moves: &mut Moves<Event>) {
        let ((i, j, blocked), full) = (self.read(state), self.a_full);
        let mut go = |event: u32, i: u32, j: u32| {
            if self.happens[event as usize] {
                moves.add(Event(event, 1), |next| {
                    next.copy_from_slice(&[i.min(full), j, i.saturating_sub(full)])
                });
            }
        };
        match blocked {
            Blocked::Nobody => {
                go(ARRIVAL, i + 1, j);
                if i > 0 {
                    go(A_TO_EXIT, i - 1, j);
                    go(A_TO_B, i - 1, j + 1);
                }
                if j > 0 {
                    go(B_TO_A, if i == full { full + 2 } else { i + 1 }, j - 1);
                }
            }
            Blocked::Source | Blocked::B => {
                go(A_TO_EXIT, full, j);
                go(A_TO_B, full, j + 1);
            }
            Blocked::A => {
                go(ARRIVAL, i + 1, j);
                go(B_TO_A, i + 1, j - 1);
            }
            Blocked::SourceAndA => go(B_TO_A, full + 2, j),
            Blocked::Deadlock => go(RESOLUTION, full + 1, j - 1),
        }
    }
}

struct TandemRules<'a> {
    tandem: &'a Tandem,
    rates: [Rational; 5],
    shape: TandemShape,
}

impl<'a> TandemRules<'a> {
    fn new(tandem: &'a Tandem) -> Self {
        let rates = [
            tandem.arrival_rate.clone(),
            &tandem.service_rate_a * &tandem.exit_probability,
            &tandem.service_rate_a * (Rational::ONE - &tandem.exit_probability),
            tandem.service_rate_b.clone(),
            tandem.resolution_rate.clone(),
        ];
        let happens = rates.each_ref().map(|rate| !rate.is_zero());
        Self {
            tandem,
            rates,
            shape: TandemShape {
                a_full: tandem.buffer_a + 1,
                b_full: tandem.buffer_b + 1,
                happens,
            },
        }
    }
}

impl Rules for TandemRules<'_> {
    type Shape = TandemShape;

    fn model(&self) -> &dyn Kind {
        self.tandem
    }

    fn shape(&self) -> &TandemShape {
        &self.shape
    }

    fn size(&self) -> Size {
        let (a, b) = (f64::from(self.tandem.buffer_a), f64::from(self.tandem.buffer_b));
        let states = match self.shape.happens {
            [false, ..] => 1.0,
            [_, _, false, ..] => a + 3.0,
            _ => (b + 2.0) * (a + 3.0) + (a + 2.0) + (b + 2.0),
        };
        Size::exactly(states, BYTES_PER_STATE)
    }

    fn rate(&self, Event(event, _): Event) -> Rational {
        self.rates[event as usize].clone()
    }

    fn terms(&self, state: &[u32]) -> Vec<String> {
        let (i, j, blocked) = self.shape.read(state);
        let note = match blocked {
            Blocked::Nobody => None,
            Blocked::Source => Some("source blocked"),
            Blocked::B => Some("B blocked"),
            Blocked::A => Some("A blocked"),
            Blocked::SourceAndA => Some("source and A blocked"),
            Blocked::Deadlock => Some("deadlock"),
        };
        [format!("i={i}"), format!("j={j}")].into_iter().chain(note.map(str::to_owned)).collect()
    }

    fn is_deadlocked(&self, state: &[u32]) -> bool {
        self.shape.read(state).2 == Blocked::Deadlock
    }

    fn counters(&self) -> usize {
        A_SERVING + 1
    }

    fn tally(&self, state: &[u32], mut add: impl FnMut(usize, u32)) {
        let (i, j, blocked) = self.shape.read(state);
        add(blocked as usize, 1);
        if blocked != Blocked::Deadlock {
            let a_blocked = j > self.shape.b_full;
            add(IDLE, (i == 0 && j == 0).into());
            add(A_OCCUPIED, (i > 0 || a_blocked).into());
            add(B_OCCUPIED, (j > 0 || blocked == Blocked::B).into());
            add(A_SERVING, (i > 0 && !a_blocked).into());
        }
    }

    fn metric(&self, metric: Metric, means: &[Enclosure]) -> Result<Enclosure> {
        use Blocked::{A, B, Deadlock, Source, SourceAndA};
        let Some(metric) = TandemMetric::of(metric) else { return Err(FOREIGN) };
        let chance =
            |of: &[Blocked]| -> Enclosure { of.iter().map(|&it| means[it as usize].clone()).sum() };
        let time = |of: &[Blocked], rate: &Rational| chance(of) / rate;
        let Tandem { service_rate_a, service_rate_b, resolution_rate, .. } = self.tandem;
        let times = || {
            [
                time(&[A, SourceAndA], service_rate_b),
                time(&[B], service_rate_a),
                time(&[Source, SourceAndA], service_rate_a),
            ]
        };
        Ok(match metric {
            TandemMetric::DeadlockProbability => chance(&[Deadlock]),
            TandemMetric::BlockingProbabilitySource => chance(&[Source]),
            TandemMetric::BlockingProbabilityA => chance(&[A]),
            TandemMetric::BlockingProbabilityB => chance(&[B]),
            TandemMetric::BlockingProbabilitySourceAndA => chance(&[SourceAndA]),
            TandemMetric::BlockingProbability => chance(&[A, B, Source, SourceAndA]),
            TandemMetric::IdleProbability => means[IDLE].clone(),
            TandemMetric::UtilizationA => means[A_OCCUPIED].clone(),
            TandemMetric::UtilizationB => means[B_OCCUPIED].clone(),
            TandemMetric::DeadlockTime if chance(&[Deadlock]).is_zero() => Enclosure::ZERO,
            TandemMetric::DeadlockTime => time(&[Deadlock], resolution_rate) * Rational::from(2),
            TandemMetric::BlockingTimeA => times()[0].clone(),
            TandemMetric::BlockingTimeB => times()[1].clone(),
            TandemMetric::BlockingTimeSource => times()[2].clone(),
            TandemMetric::BlockingTime => times().into_iter().sum(),
            TandemMetric::Throughput => means[A_SERVING].clone() * &self.rates[A_TO_EXIT as usize],
        })
    }
}
