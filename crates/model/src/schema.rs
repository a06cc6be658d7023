//! The JSON Schema of model files, from the same tables of fields that read them.

use serde_json::{Value, json};

use crate::fields::{Domain, Field, TIME_UNIT};
use crate::limits;
use crate::time::read;

/// The schema of a file that holds one of some kinds of model, each with its name and its own schema.
pub(crate) fn of_kinds(kinds: &[(&str, Value)]) -> Value {
    let case = |(kind, schema): &(&str, Value)| {
        let mut schema = schema.clone();
        schema["properties"]["model"] = json!({"const": kind});
        schema["properties"]["$schema"] = json!({"type": "string"});
        schema["properties"][TIME_UNIT] = json!({"description": "The unit of all times and rates, such as \"days\", for the labels of results", "type": "string"});
        json!({"if": {"properties": {"model": {"const": kind}}, "required": ["model"]}, "then": schema})
    };
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "knotq model",
        "type": "object",
        "required": ["model"],
        "definitions": {"time": time()},
        "properties": {"model": {"enum": kinds.iter().map(|(kind, _)| *kind).collect::<Value>()}},
        "allOf": kinds.iter().map(case).collect::<Value>(),
    })
}

fn time() -> Value {
    let list = |items: Value| json!({"type": "array", "items": items, "minItems": 1});
    let mut shape = object(&read::FIELDS, json!({}));
    shape["properties"]["distribution"] = json!({"enum": read::DISTRIBUTIONS});
    shape["properties"]["values"] = list(number(Domain::NotNegative));
    shape["properties"]["initial"] = list(number(Domain::Probability));
    shape["properties"]["generator"] = list(list(number(Domain::Any)));
    json!({"anyOf": [number(Domain::Positive), shape]})
}

/// An object with numeric `fields`, some `others` that are all required, and a description.
pub(crate) fn object(fields: &[Field], mut others: Value) -> Value {
    let mut required: Vec<String> =
        others.as_object().into_iter().flat_map(|others| others.keys().cloned()).collect();
    for field in fields {
        others[field.key] = json!({"description": field.meaning, "anyOf": [number(field.domain)]});
        required.extend(field.required.then(|| field.key.to_owned()));
    }
    others["description"] = json!({"type": "string"});
    json!({"type": "object", "properties": others, "required": required, "additionalProperties": false})
}

/// A number in a domain, or a string that holds a number or a fraction.
pub(crate) fn number(domain: Domain) -> Value {
    let mut schema = match domain {
        Domain::Any => json!({}),
        Domain::Positive => json!({"exclusiveMinimum": 0}),
        Domain::NotNegative => json!({"minimum": 0}),
        Domain::Probability => json!({"minimum": 0, "maximum": 1}),
        Domain::Count(least) => {
            json!({"minimum": least, "maximum": limits::COUNT, "multipleOf": 1})
        }
    };
    schema["type"] = json!(["number", "string"]);
    schema["pattern"] = json!("^[ 0-9.eE+-]+(/[ 0-9.eE+-]+)?$");
    schema
}
