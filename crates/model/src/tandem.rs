//! Two servers with feedback and finite buffers (Oniszczuk).

use crate::document::Document;
use crate::fields::{COMMON_KEYS, Domain, Field, Object};
use crate::metric::metrics;
use crate::{
    Ending, Kind, Layout, Lettering, Measure, Number, Result, Station, Unit, Warning, counted,
};

/// Tasks go from a source to A, and then leave, or go to B and back to A.
#[derive(Clone, Debug)]
pub struct Tandem {
    /// λ
    pub arrival_rate: Number,
    /// μA
    pub service_rate_a: Number,
    /// μB
    pub service_rate_b: Number,
    /// μd
    pub resolution_rate: Number,
    /// σ
    pub exit_probability: Number,
    /// m₁
    pub buffer_a: u32,
    /// m₂
    pub buffer_b: u32,
}

metrics! {
    /// A long-run measure of a tandem.
    TandemMetric {
        DeadlockProbability = "deadlock_probability", "deadlock probability", None, [is_share];
        BlockingProbabilitySource = "blocking_probability_source", "blocking probability of the source", None, [is_share];
        BlockingProbabilityA = "blocking_probability_a", "blocking probability of A", None, [is_share];
        BlockingProbabilityB = "blocking_probability_b", "blocking probability of B", None, [is_share];
        BlockingProbabilitySourceAndA =
            "blocking_probability_source_and_a", "blocking probability of the source and A", None, [is_share];
        BlockingProbability = "blocking_probability", "blocking probability", None, [is_share];
        IdleProbability = "idle_probability", "idle probability", None, [is_share];
        UtilizationA = "utilization_a", "utilization of A", None, [is_share], axis "utilization";
        UtilizationB = "utilization_b", "utilization of B", None, [is_share], axis "utilization";
        DeadlockTime = "deadlock_time", "deadlock time", Time, [], axis HELD;
        BlockingTimeA = "blocking_time_a", "blocking time of A", Time, [], axis HELD;
        BlockingTimeB = "blocking_time_b", "blocking time of B", Time, [], axis HELD;
        BlockingTimeSource = "blocking_time_source", "blocking time of the source", Time, [], axis HELD;
        BlockingTime = "blocking_time", "blocking time", Time, [], axis HELD;
        Throughput = "throughput", "throughput", PerTime, [counts_events];
    }
}

/// The axis that the paper's times share.
const HELD: &str = "blocking or deadlock time";

const FIELDS: [Field; 7] = [
    Field::required("arrival_rate", Domain::NotNegative, "The rate of tasks from the source")
        .in_unit(Unit::PerTime),
    Field::required("service_rate_a", Domain::Positive, "The service rate of A")
        .in_unit(Unit::PerTime)
        .called("service rate of A"),
    Field::required("service_rate_b", Domain::Positive, "The service rate of B")
        .in_unit(Unit::PerTime)
        .called("service rate of B"),
    Field::required(
        "resolution_rate",
        Domain::NotNegative,
        "The rate at which a deadlock is resolved",
    )
    .in_unit(Unit::PerTime),
    Field::required(
        "exit_probability",
        Domain::Probability,
        "The chance that a task leaves after A",
    ),
    Field::required("buffer_a", Domain::Count(0), "Waiting places at A").called("places at A"),
    Field::required("buffer_b", Domain::Count(0), "Waiting places at B").called("places at B"),
];

impl Document for Tandem {
    const NUMBERS: &[Field] = &FIELDS;

    fn from_object(object: &Object<'_>, _: &mut Vec<Warning>) -> Result<Self> {
        object.allow(&FIELDS, &COMMON_KEYS)?;
        let [arrival, service_a, service_b, resolution, exit, buffer_a, buffer_b] = FIELDS;
        Ok(Self {
            arrival_rate: object.number(arrival)?,
            service_rate_a: object.number(service_a)?,
            service_rate_b: object.number(service_b)?,
            resolution_rate: object.number(resolution)?,
            exit_probability: object.number(exit)?,
            buffer_a: object.count(buffer_a)?,
            buffer_b: object.count(buffer_b)?,
        })
    }
}

impl Kind for Tandem {
    fn title(&self) -> String {
        "Tandem with feedback".into()
    }

    fn all_long_run_measures(&self) -> Vec<Measure> {
        TandemMetric::ALL.iter().map(|metric| Measure::of_metric("", metric.overall())).collect()
    }

    fn deadlock_measures(&self) -> Vec<Measure> {
        let [mean, _] = Measure::mean_and_variance(Ending::Deadlock);
        vec![mean]
    }

    /// The paper's measures are of the long run, so they lead whatever becomes of a deadlock.
    fn usual_measures(&self, _: bool) -> Vec<Measure> {
        [self.long_run_measures(), self.deadlock_measures()].concat()
    }

    fn has_fixed_measures(&self) -> bool {
        true
    }

    fn resolves_deadlocks(&self) -> bool {
        !self.resolution_rate.is_zero()
    }

    fn node_names(&self) -> Vec<&str> {
        vec!["A", "B"]
    }

    fn layout(&self, Lettering { brief, .. }: Lettering<'_>) -> Result<Option<Layout>> {
        let station = |node: usize, places: u32, rate: &Number| Station {
            node: Some(node),
            name: self.node_names()[node].into(),
            details: vec![counted(places.into(), "place"), format!("rate {}", brief(rate))],
            ..Station::default()
        };
        let a = Station {
            arrivals: Some(format!("rate {}", brief(&self.arrival_rate))),
            exits: Some(brief(&self.exit_probability)),
            ..station(0, self.buffer_a, &self.service_rate_a)
        };
        let onward = brief(&(Number::ONE - &self.exit_probability));
        Ok(Some(Layout {
            stations: vec![a, station(1, self.buffer_b, &self.service_rate_b)],
            links: vec![([0, 1], onward), ([1, 0], "1".into())],
        }))
    }
}
