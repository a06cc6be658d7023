//! Changing a time in a model's document, whichever form it has there.

use super::Time;
use super::read::{CV, FIELDS, MEAN, PHASES, SCV, SD, SPREADS};
use crate::fields::{Domain, Field, Object};
use crate::json::{Json, Value};
use crate::number::square_root;
use crate::{Error, Number, Parameter, Result, Unit, Warning, format_number, parse_number};

/// The two keys under which one time can be given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TimeKeys {
    pub rate: Field,
    pub time: &'static str,
    pub meaning: &'static str,
}

impl TimeKeys {
    /// The time under either key of an object. A rate of 0 is none.
    pub fn read(self, object: &Object<'_>, warnings: &mut Vec<Warning>) -> Result<Option<Time>> {
        match (object.get(self.rate.key), object.get(self.time)) {
            (Some(_), Some(_)) => Err(object.both_given(self.rate.key, self.time)),
            (None, Some(json)) => {
                super::read::time(json, &format!("{}{}", object.prefix, self.time), warnings)
                    .map(Some)
            }
            (_, None) => {
                let rate = object.number_or_zero(self.rate)?;
                Ok((!rate.is_zero()).then(|| Time::exponential(Number::ONE / rate)))
            }
        }
    }

    pub fn are_in(self, owner: &Json) -> bool {
        owner.given(self.rate.key).or(owner.given(self.time)).is_some()
    }
}

/// One number of a time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aspect {
    /// These two stretch the whole distribution.
    Rate,
    Mean,
    /// This changes one key of its object alone.
    Key(Field),
}

/// A time as a model has it.
pub(crate) struct Written<'a> {
    pub keys: TimeKeys,
    /// The object that holds its key.
    pub owner: &'a Json,
    /// What stands before that key in a path.
    pub prefix: String,
    time: Option<Time>,
}

impl<'a> Written<'a> {
    pub fn new(keys: TimeKeys, owner: &'a Json, prefix: String) -> Self {
        let time = Object::new(owner, "").and_then(|object| keys.read(&object, &mut Vec::new()));
        Self { keys, owner, prefix, time: time.ok().flatten() }
    }

    pub fn parameter(&self, aspect: Aspect) -> Parameter {
        let identity = match aspect {
            Aspect::Key(field) if SPREADS.contains(&field) => Aspect::Key(CV),
            Aspect::Rate | Aspect::Key(MEAN) => Aspect::Mean,
            other => other,
        };
        let time = self.keys.time.replace('_', " ");
        let (field, words) = match aspect {
            Aspect::Rate => (self.keys.rate, self.keys.rate.words()),
            Aspect::Mean => (MEAN, time),
            Aspect::Key(field) => (field, format!("{} of the {time}", field.words())),
        };
        Parameter {
            identity: self.path(identity),
            whole: self.path(Aspect::Mean),
            words: Some(words),
            ..Parameter::new(self.path(aspect), self.value(aspect), field)
        }
    }

    fn path(&self, aspect: Aspect) -> String {
        match aspect {
            Aspect::Rate => format!("{}{}", self.prefix, self.keys.rate.key),
            Aspect::Mean => format!("{}{}", self.prefix, self.keys.time),
            Aspect::Key(field) => format!("{}{}.{}", self.prefix, self.keys.time, field.key),
        }
    }

    /// The aspects that the file speaks of.
    pub fn aspects(&self) -> Vec<Aspect> {
        let Some(time) = self.owner.given(self.keys.time) else { return vec![Aspect::Rate] };
        let spread = SPREADS.into_iter().find(|field| time.given(field.key).is_some());
        [Aspect::Mean].into_iter().chain(spread.map(Aspect::Key)).collect()
    }

    /// The mean of a time that is not given is unlimited, and has none. A key that is absent is 0.
    fn value(&self, aspect: Aspect) -> Option<Number> {
        let Some(time) = &self.time else {
            return (aspect != Aspect::Mean).then_some(Number::ZERO);
        };
        Some(match aspect {
            Aspect::Rate => time.rate(),
            Aspect::Mean | Aspect::Key(MEAN) => time.mean.clone(),
            Aspect::Key(SCV) => time.scv.clone(),
            Aspect::Key(CV) => square_root(&time.scv).0,
            Aspect::Key(SD) => square_root(&time.scv).0 * &time.mean,
            Aspect::Key(PHASES) if !time.scv.is_zero() => (Number::ONE / &time.scv).ceil().into(),
            Aspect::Key(field) => {
                let typed = self.owner.given(self.keys.time).and_then(|time| time.given(field.key));
                typed.and_then(Json::number).unwrap_or_default()
            }
        })
    }

    /// Sets an aspect in `owner`: a copy of its own, or an object that inherits from that.
    pub fn set(&self, owner: &mut Json, aspect: Aspect, value: &str) -> Result<()> {
        let (rate_key, time_key, value) = (self.keys.rate.key, self.keys.time, Json::text(value));
        for key in [rate_key, time_key] {
            if let Some(inherited) = self.owner.given(key)
                && !self.keys.are_in(owner)
            {
                *owner.member_mut(key) = inherited.clone();
            }
        }
        if let Aspect::Key(field) = aspect {
            let time = self.as_object(owner)?;
            if SPREADS.contains(&field) {
                SPREADS.iter().for_each(|spread| time.remove(spread.key));
            }
            *time.member_mut(field.key) = value;
            return Ok(());
        }
        let is_rate = aspect == Aspect::Rate;
        let domain = if is_rate { self.keys.rate.domain } else { Domain::Positive };
        let number = domain.read(&value, || self.path(aspect))?;
        match (self.owner.given(time_key), &self.time) {
            (Some(shape @ Json { value: Value::Object(_), .. }), Some(time))
                if !number.is_zero() =>
            {
                let mean = if is_rate { Number::ONE / number } else { number };
                owner.remove(rate_key);
                *owner.member_mut(time_key) = stretched(shape, &(mean / &time.mean));
            }
            _ => {
                let [kept, dropped] =
                    if is_rate { [rate_key, time_key] } else { [time_key, rate_key] };
                owner.remove(dropped);
                *owner.member_mut(kept) = value;
            }
        }
        Ok(())
    }

    /// The time in `owner`, rewritten as an object if it is a rate or a bare mean.
    fn as_object<'j>(&self, owner: &'j mut Json) -> Result<&'j mut Json> {
        let rate = owner.given(self.keys.rate.key).and_then(Json::number);
        let mean = match (owner.given(self.keys.time), rate) {
            (Some(Json { value: Value::Object(_), .. }), _) => None,
            (Some(mean), _) => Some(mean.clone()),
            (None, Some(rate)) if !rate.is_zero() => {
                Some(Json::text(&format_number(&(Number::ONE / rate))))
            }
            (None, _) => {
                let path = self.path(Aspect::Mean);
                return Err(Error::new(format!(
                    "{path} has no mean, so it has no shape to change"
                ))
                .help(format!("set {path} too")));
            }
        };
        owner.remove(self.keys.rate.key);
        let time = owner.member_mut(self.keys.time);
        if let Some(mean) = mean {
            *time.member_mut(MEAN.key) = mean;
        }
        Ok(time)
    }
}

/// A time's object with every duration multiplied by a factor.
fn stretched(shape: &Json, factor: &Number) -> Json {
    let mut shape = shape.clone();
    let lengths = FIELDS.into_iter().filter(|field| field.unit == Unit::Time);
    for key in lengths.map(|field| field.key).chain(["values", "generator"]) {
        if shape.given(key).is_some() {
            let factor = if key == "generator" { Number::ONE / factor } else { factor.clone() };
            multiply(shape.member_mut(key), &factor);
        }
    }
    shape
}

fn multiply(json: &mut Json, factor: &Number) {
    match &mut json.value {
        Value::List(items) => items.iter_mut().for_each(|item| multiply(item, factor)),
        Value::Bare(text) | Value::Text(text) => {
            if let Ok(number) = parse_number(text) {
                *json = Json::text(&format_number(&(number * factor)));
            }
        }
        Value::Null | Value::Object(_) => {}
    }
}
