//! The values of each state's variables, packed from the lowest bit up.

use knotq_markov::Settings;
use serde_json::{Value as Json, json};

use super::VALUATIONS;
use super::parts::Parts;
use crate::Result;
use crate::chain::ChainView;

struct Variable<'a> {
    name: &'a str,
    kind: &'a str,
    first_bit: usize,
    bits: usize,
    offset: i64,
}

impl Variable<'_> {
    fn text(&self, packed: &[u8]) -> String {
        let mut value = 0i128;
        for bit in (self.first_bit..self.first_bit + self.bits).rev() {
            value = 2 * value + i128::from(packed[bit / 8] >> (bit % 8) & 1);
        }
        if self.kind == "bool" {
            return format!("{}={}", self.name, value != 0);
        }
        if self.kind == "int" && value >> (self.bits - 1) == 1 {
            value -= 1 << self.bits;
        }
        format!("{}={}", self.name, value + i128::from(self.offset))
    }
}

/// The variables and the bytes of one state, if all states have the same truths and whole numbers.
fn layout(about: &Json) -> Option<(Vec<Variable<'_>>, usize)> {
    let [class] = &about["classes"].as_array()?[..] else { return None };
    let (mut variables, mut first_bit) = (Vec::new(), 0usize);
    for entry in class["variables"].as_array()? {
        if let Some(padding) = entry["padding"].as_u64() {
            first_bit = first_bit.checked_add(padding.try_into().ok()?)?;
            continue;
        }
        let kind =
            entry["type"]["type"].as_str().filter(|kind| ["bool", "int", "uint"].contains(kind))?;
        let bits =
            entry["type"]["size"].as_u64().unwrap_or(if kind == "bool" { 1 } else { 64 }) as usize;
        if !(1..=64).contains(&bits) || entry["is-optional"] == true {
            return None;
        }
        let (name, offset) = (entry["name"].as_str()?, entry["offset"].as_i64().unwrap_or(0));
        variables.push(Variable { name, kind, first_bit, bits, offset });
        first_bit = first_bit.checked_add(bits)?;
    }
    (!variables.is_empty()).then(|| (variables, first_bit.div_ceil(8)))
}

/// Names such as `x=1 up=true`, or none if the states have no such variables.
pub(super) fn names(
    parts: &Parts,
    about: &Json,
    states: usize,
    settings: &Settings,
) -> Result<Vec<String>> {
    let Some((variables, width)) = layout(about).filter(|_| !parts.is_left_out(VALUATIONS)) else {
        return Ok(Vec::new());
    };
    let length = |variable: &Variable| variable.name.len() + "=false ".len() + variable.bits / 8;
    let bytes = states as f64 * variables.iter().map(length).sum::<usize>() as f64;
    settings.require_memory(bytes, || format!("naming {states} states"))?;
    let name = |packed: &[u8]| {
        variables.iter().map(|variable| variable.text(packed)).collect::<Vec<_>>().join(" ")
    };
    Ok(parts.array(VALUATIONS, states, width)?.chunks(width).map(name).collect())
}

/// The index's entry and the file, if each state's name is the values of its variables.
pub(super) fn packed(view: &ChainView<'_>) -> Option<(Json, Vec<u8>)> {
    let (mut bytes, mut variables) = (Vec::new(), Vec::new());
    for state in 0..view.states {
        let name = (view.name)(state)?;
        if name.split(' ').count() != view.variables.len() {
            return None;
        }
        for (part, variable) in name.split(' ').zip(view.variables) {
            let value = part.strip_prefix(variable)?.strip_prefix('=')?;
            let (kind, size, value) = match value.parse::<bool>() {
                Ok(truth) => ("bool", 8, i32::from(truth)),
                Err(_) => ("int", 32, value.parse().ok()?),
            };
            bytes.extend(&value.to_le_bytes()[..size / 8]);
            if state == 0 {
                variables.push(json!({"name": variable, "type": {"type": kind, "size": size}}));
            }
        }
    }
    Some((json!({"unique": true, "classes": [{"variables": variables}]}), bytes))
}
