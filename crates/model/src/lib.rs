//! Validated descriptions of knotq's models, the paths of their parameters and the names of their
//! measures. This crate knows no solver.
//!
//! It is a part of `knotq`, and makes no promise of stability of its own.

pub mod chances;
mod definition;
#[macro_use]
mod description;
mod document;
mod error;
mod fields;
mod json;
mod kind;
mod layout;
pub mod limits;
mod measure;
mod metric;
mod model;
mod names;
mod network;
mod number;
mod parameter;
mod path_measure;
mod query;
mod ring;
mod schema;
mod tandem;
mod time;
mod unit;
mod values;
mod variate;
mod warning;

pub use self::definition::{Definition, Owner};
pub use self::description::{Description, schema};
pub use self::error::{Error, Result, shorten, suggest};
pub use self::kind::Kind;
pub use self::layout::{Layout, Lettering, Station};
pub use self::measure::{Ending, Measure, Stem, Vocabulary};
pub use self::metric::Metric;
pub use self::model::Model;
pub use self::network::{
    Admission, Class, Discipline, Feature, FeatureUse, Graph, Measured, Network, NetworkMetric,
    Node, NodeMetric, Route, Routing, Service, Traffic,
};
pub use self::number::{Number, counted, format_number, parse_number, to_f64, total};
pub use self::parameter::Parameter;
pub use self::path_measure::PathMeasure;
pub use self::query::{Passage, Quantity, Query, Set};
pub use self::ring::{PerNode, Ring, RingMetric};
pub use self::tandem::{Tandem, TandemMetric};
pub use self::time::{Law, Phases, Time};
pub use self::unit::Unit;
pub use self::values::{count_values, parse_values};
pub use self::variate::{Entrants, Statistic, Variate};
pub use self::warning::Warning;
