//! Two servers with feedback and finite buffers (Oniszczuk).

use crate::fields::{COMMON_KEYS, Domain, Field, Object};
use crate::names::named;
use crate::{Number, Result, Unit};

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

named! {
    /// A long-run measure of a tandem.
    TandemMetric {
        DeadlockProbability = "deadlock_probability",
        BlockingProbabilitySource = "blocking_probability_source",
        BlockingProbabilityA = "blocking_probability_a",
        BlockingProbabilityB = "blocking_probability_b",
        BlockingProbabilitySourceAndA = "blocking_probability_source_and_a",
        BlockingProbability = "blocking_probability",
        IdleProbability = "idle_probability",
        UtilizationA = "utilization_a",
        UtilizationB = "utilization_b",
        DeadlockTime = "deadlock_time",
        BlockingTimeA = "blocking_time_a",
        BlockingTimeB = "blocking_time_b",
        BlockingTimeSource = "blocking_time_source",
        BlockingTime = "blocking_time",
        Throughput = "throughput",
    }
}

impl Tandem {
    pub(crate) const FIELDS: [Field; 7] = [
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

    pub(crate) fn read(object: &Object<'_>) -> Result<Self> {
        object.allow(&Self::FIELDS, &COMMON_KEYS)?;
        let [arrival, service_a, service_b, resolution, exit, buffer_a, buffer_b] = Self::FIELDS;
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
