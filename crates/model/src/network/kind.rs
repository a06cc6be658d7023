//! A network as a kind of model.

use super::path::{Paths, Place};
use super::{Measured, Network, NetworkMetric, TimeInUse, layout, names, schema};
use crate::document::Document;
use crate::fields::{Field, Object};
use crate::json::{Json, Value};
use crate::{
    Kind, Layout, Lettering, Measure, Metric, Parameter, Result, Warning, counted, format_number,
};

impl Kind for Network {
    fn title(&self) -> String {
        let nodes = counted(self.nodes.len() as u64, "node");
        if self.is_open() {
            return format!("Open network of {nodes}");
        }
        let kind = if self.is_closed() { "Closed" } else { "Draining" };
        format!("{kind} network of {nodes} with {}", counted(self.population(), "customer"))
    }

    fn all_long_run_measures(&self) -> Vec<Measure> {
        names::all_metrics(self)
    }

    fn long_run_measures(&self) -> Vec<Measure> {
        let is_shown = |metric: Metric| match (Measured::of(metric), metric.owner().class) {
            (Some(Measured::Node(node, metric)), class) => self.shows_metric(class, node, metric),
            (Some(Measured::Network(NetworkMetric::LossProbability)), class @ Some(_)) => {
                self.has_arrivals(class)
            }
            _ => true,
        };
        let mut measures = self.all_long_run_measures();
        measures.retain(|measure| measure.query.metric().is_some_and(is_shown));
        measures
    }

    fn metric_named(&self, name: &str) -> Result<Option<Metric>> {
        names::metric_named(self, name)
    }

    fn special_measure(&self, name: &str) -> Result<Option<Measure>> {
        names::special_measure(self, name)
    }

    fn special_names(&self) -> Vec<String> {
        names::special_names(self)
    }

    fn expanded(&self, name: &str) -> Vec<String> {
        names::expanded(self, name)
    }

    fn resolves_deadlocks(&self) -> bool {
        !self.resolution_rate.is_zero()
    }

    fn has_deadlock_types(&self) -> bool {
        true
    }

    fn node_names(&self) -> Vec<&str> {
        self.nodes.iter().map(|node| &*node.name).collect()
    }

    fn fitted_times(&self) -> Vec<String> {
        self.times().filter(|(_, time)| time.is_fitted()).map(|(path, _)| path).collect()
    }

    fn layout(&self, lettering: Lettering<'_>) -> Result<Option<Layout>> {
        layout::of(self, lettering).map(Some)
    }
}

impl Document for Network {
    /// Its rules declare its keys.
    const NUMBERS: &[Field] = &[];

    fn from_object(object: &Object<'_>, warnings: &mut Vec<Warning>) -> Result<Self> {
        Self::read(object, warnings)
    }

    fn schema() -> serde_json::Value {
        schema::network()
    }

    fn change(&self, document: &Json, copy: &mut Json, changes: &[(&str, &str)]) -> Result<()> {
        Paths { network: self, document }.change(copy, changes.iter().copied())
    }

    fn fit_times(&self, document: &Json, copy: &mut Json) {
        let paths = Paths { network: self, document };
        for TimeInUse { class, node, key, time } in self.times_in_use() {
            if time.is_fitted() {
                let fit = paths.entry_mut(copy, Place { class, node }).member_mut(key);
                *fit = Json::new(Value::Null);
                *fit.member_mut("mean") = Json::text(&format_number(&time.mean));
                *fit.member_mut("scv") =
                    Json::text(&format_number(&time.scv_in_chain(self.max_phases)));
            }
        }
    }

    fn parameters_at(&self, document: &Json, path: &str) -> Result<Vec<Parameter>> {
        Paths { network: self, document }.parameters_at(path)
    }

    fn parameter_paths(&self, document: &Json) -> Vec<String> {
        let all = Paths { network: self, document }.all_parameters();
        all.into_iter().filter(Parameter::is_in_use).map(|parameter| parameter.path).collect()
    }
}
