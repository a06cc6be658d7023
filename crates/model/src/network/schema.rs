//! The JSON Schema of a network.

use serde_json::{Value, json};

use super::node::{QUEUE_CAPACITY, REPAIR, SERVERS, WHEN_FULL};
use super::traffic::{ADMISSION_LIMIT, SATURATED, SERVICE};
use super::{Network, Node, PRIORITY, SYSTEM_CAPACITY, Traffic};
use crate::fields::{Domain, Field};
use crate::limits;
use crate::schema::{allow_time, allow_unlimited, number, object};

pub(crate) fn network() -> Value {
    let by_node = |entry: Value| json!({"type": ["array", "object"], "items": entry, "additionalProperties": entry});
    let routing = by_node(by_node(number(Domain::Probability)));
    let mut class = object(&[PRIORITY], json!({"name": name()}));
    class["properties"]["nodes"] =
        json!({"type": "object", "additionalProperties": traffic(&[], json!({}))});
    class["properties"]["routing"] = routing.clone();

    let nodes = json!({"type": "array", "items": node(), "minItems": 1, "maxItems": limits::NODES});
    let mut network = object(&Network::FIELDS, json!({"nodes": nodes}));
    allow_unlimited(&mut network, SYSTEM_CAPACITY);
    network["properties"]["routing"] = routing;
    network["properties"]["classes"] =
        json!({"type": "array", "items": class, "minItems": 1, "maxItems": limits::CLASSES});
    // Without classes, the routing and the service times cannot come from anywhere else.
    let is_served =
        json!({"oneOf": [{"required": [SERVICE.rate.key]}, {"required": [SERVICE.time]}]});
    network["anyOf"] = json!([{"required": ["classes"]}, {"required": ["routing"], "properties": {"nodes": {"items": is_served}}}]);
    network
}

fn name() -> Value {
    json!({"type": "string", "pattern": "^[^.+@=,*]+$"})
}

fn node() -> Value {
    let mut node = traffic(&[&Node::FIELDS[..], &[REPAIR.rate]].concat(), json!({"name": name()}));
    allow_unlimited(&mut node, QUEUE_CAPACITY);
    allow_unlimited(&mut node, SERVERS);
    allow_time(&mut node, REPAIR);
    node["properties"][WHEN_FULL] = json!({"description": "What happens to a customer who is routed here while it is full", "enum": ["block", "lose"]});
    node
}

/// An object with what a class may state at a node, and some `further` fields and `others`.
fn traffic(further: &[Field], others: Value) -> Value {
    let mut traffic = object(
        &[&Traffic::TIMES.map(|keys| keys.rate)[..], &Traffic::FIELDS, further].concat(),
        others,
    );
    allow_unlimited(&mut traffic, ADMISSION_LIMIT);
    for keys in Traffic::TIMES {
        allow_time(&mut traffic, keys);
    }
    traffic["properties"][SATURATED] = json!({"description": "Whether an idle server takes a new customer from outside", "enum": [true, false, "true", "false"]});
    traffic
}
