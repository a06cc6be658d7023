//! The JSON Schema of a network.

use serde_json::{Value, json};

use super::rules::keys::{Key, Owner, keys};
use super::rules::service::SERVICE;
use crate::fields::{Domain, Field};
use crate::limits;
use crate::schema::{number, object};

pub(crate) fn network() -> Value {
    let by_node = |entry: Value| json!({"type": ["array", "object"], "items": entry, "additionalProperties": entry});
    let list =
        |items, most| json!({"type": "array", "items": items, "minItems": 1, "maxItems": most});
    let named = || json!({"name": {"type": "string", "pattern": "^[^.+@=,*]+$"}});
    let routing = by_node(by_node(number(Domain::Probability)));
    let mut class = object_of(Owner::Class, named());
    class["properties"]["nodes"] =
        json!({"type": "object", "additionalProperties": object_of(Owner::Traffic, json!({}))});
    class["properties"]["routing"] = routing.clone();

    let nodes = list(object_of(Owner::Node, named()), limits::NODES);
    let mut network = object_of(Owner::Network, json!({"nodes": nodes}));
    network["properties"]["routing"] = routing;
    network["properties"]["classes"] = list(class, limits::CLASSES);
    // Without classes, the service times cannot come from anywhere else.
    let is_served =
        json!({"oneOf": [{"required": [SERVICE.rate.key]}, {"required": [SERVICE.time]}]});
    network["anyOf"] =
        json!([{"required": ["classes"]}, {"properties": {"nodes": {"items": is_served}}}]);
    network
}

/// An object with the keys of an owner, and some `others` that are all required.
fn object_of(owner: Owner, others: Value) -> Value {
    let fields: Vec<Field> = keys(owner).filter_map(Key::field).collect();
    let mut schema = object(&fields, others);
    let properties = &mut schema["properties"];
    for key in keys(owner) {
        match key {
            Key::Number(..) | Key::Count(..) => {}
            Key::Limit(field, ..) => {
                let unlimited = json!({"enum": [null, "inf", "infinity", "unlimited"]});
                properties[field.key]["anyOf"] = json!([number(field.domain), unlimited]);
            }
            Key::Time(keys, _) => {
                let time = json!({"$ref": "#/definitions/time"});
                properties[keys.time] = json!({"description": keys.meaning, "allOf": [time]});
            }
            Key::Choice(name, meaning, words, _) => {
                let bare = words.iter().filter_map(|word| word.parse().ok()).map(Value::Bool);
                let values: Value = bare.chain(words.map(Value::from)).collect();
                properties[name] = json!({"description": meaning, "enum": values});
            }
        }
    }
    schema
}
