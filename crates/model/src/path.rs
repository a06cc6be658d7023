//! Parameters by their paths, in any kind of model.

use crate::fields::{Field, field_named};
use crate::json::{Json, Value};
use crate::network::TimeInUse;
use crate::network::path::{Paths, Place};
use crate::{
    Description, Error, Model, Network, Parameter, Result, Ring, Tandem, format_number, limits,
};

/// A field of a tandem or a ring, and the one node of a ring that is meant, if any.
type Spot = (Field, Option<usize>);

impl Model {
    /// The model with each path set to its value. Only the outcome of all the changes has to be valid.
    ///
    /// # Errors
    /// If a path is unknown or the outcome is invalid.
    pub fn with<'a>(&self, changes: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self> {
        let mut document = self.document.clone();
        if let Description::Network(network) = self.description() {
            self.paths(network).change(&mut document, changes)?;
            return Self::from_document(document);
        }
        for (path, value) in changes {
            let (field, node) = self.place(path)?;
            let mut slot = document.member_mut(field.key);
            if let (Some(node), Description::Ring(ring)) = (node, self.description()) {
                slot = slot.item_mut(node, ring.nodes);
            }
            *slot = Json::text(value);
        }
        Self::from_document(document)
    }

    /// The model that is solved: this one with each fitted time replaced by its fit.
    ///
    /// # Errors
    /// If a fit's numbers are too long to be read again.
    pub fn with_times_fitted(&self) -> Result<Self> {
        let Description::Network(network) = self.description() else { return Ok(self.clone()) };
        let mut document = self.document.clone();
        for TimeInUse { class, node, key, time } in network.times_in_use() {
            if time.is_fitted() {
                let fit = self
                    .paths(network)
                    .entry_mut(&mut document, Place { class, node })
                    .member_mut(key);
                *fit = Json::new(Value::Null);
                *fit.member_mut("mean") = Json::text(&format_number(&time.mean));
                *fit.member_mut("scv") =
                    Json::text(&format_number(&time.scv_in_chain(network.max_phases)));
            }
        }
        Self::from_document(document)
    }

    /// The numbers that a path names: one, or one for each node.
    ///
    /// # Errors
    /// If the path is unknown.
    pub fn parameters_at(&self, path: &str) -> Result<Vec<Parameter>> {
        if let Description::Network(network) = self.description() {
            return self.paths(network).parameters_at(path);
        }
        let (field, node) = self.place(path)?;
        Ok(match (node, self.document.given(field.key).map(|json| &json.value)) {
            (None, Some(Value::List(items))) => {
                (0..items.len()).map(|node| self.parameter((field, Some(node)))).collect()
            }
            _ => vec![self.parameter((field, node))],
        })
    }

    /// The path of every parameter that is neither zero nor unlimited.
    pub fn parameter_paths(&self) -> Vec<String> {
        let is_in_use =
            |parameter: &Parameter| parameter.value.as_ref().is_some_and(|value| !value.is_zero());
        if let Description::Network(network) = self.description() {
            return self
                .paths(network)
                .all_parameters()
                .into_iter()
                .filter(is_in_use)
                .map(|parameter| parameter.path)
                .collect();
        }
        let mut paths: Vec<String> =
            self.fields().iter().map(|field| field.key.to_owned()).collect();
        paths.retain(|path| self.parameters_at(path).unwrap_or_default().iter().any(is_in_use));
        paths
    }

    fn paths<'a>(&'a self, network: &'a Network) -> Paths<'a> {
        Paths { network, document: &self.document }
    }

    fn fields(&self) -> &'static [Field] {
        match self.description() {
            Description::Network(_) => &Network::FIELDS,
            Description::Tandem(_) => &Tandem::FIELDS,
            Description::Ring(_) => &Ring::FIELDS,
        }
    }

    fn place(&self, path: &str) -> Result<Spot> {
        let parts: Vec<&str> = path.trim().split('.').collect();
        match (self.description(), &parts[..]) {
            (Description::Ring(_), &["*", key]) => {
                Ok((field_named(&Ring::FIELDS[1..], key)?, None))
            }
            (Description::Ring(ring), &[_, _]) if ring.nodes > limits::LISTED_NODES => {
                Err(Error::new(format!(
                    "a ring of over {} nodes must be symmetric",
                    limits::LISTED_NODES
                )))
            }
            (Description::Ring(ring), &[node, key]) => {
                let node = ring.node_numbered(node)?;
                Ok((field_named(&Ring::FIELDS[1..], key)?, Some(node)))
            }
            (_, &[key]) => Ok((field_named(self.fields(), key)?, None)),
            _ => Err(Error::unknown("parameter", path, self.parameter_paths())),
        }
    }

    fn parameter(&self, (field, node): Spot) -> Parameter {
        let typed = self.document.given(field.key).map(|json| json.item(node.unwrap_or(0)));
        let path = node.map_or(field.key.to_owned(), |node| format!("{}.{}", node + 1, field.key));
        let parameter =
            Parameter::new(path, Some(typed.and_then(Json::number).unwrap_or_default()), field);
        let owners = Vec::from_iter(node.map(|node| ("node", (node + 1).to_string())));
        Parameter { whole: field.key.to_owned(), owners, ..parameter }
    }
}
