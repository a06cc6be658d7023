//! Reading a time in any of its forms.

use super::{Law, Phases, Time};
use crate::chances::{self, Chance, Mended};
use crate::fields::{Domain, Field, Object};
use crate::json::{Json, Value};
use crate::{Error, Number, Result, Unit, Warning, limits, to_f64, total};

pub(crate) const MEAN: Field =
    Field::optional("mean", Domain::Positive, "The mean").in_unit(Unit::Time);
pub(crate) const CV: Field =
    Field::optional("cv", Domain::Positive, "The standard deviation over the mean")
        .called("coefficient of variation");
pub(crate) const SCV: Field = Field::optional("scv", Domain::Positive, "The square of cv")
    .called("squared coefficient of variation");
pub(crate) const SD: Field = Field::optional("sd", Domain::Positive, "The standard deviation")
    .in_unit(Unit::Time)
    .called("standard deviation");
pub(crate) const PHASES: Field =
    Field::optional("phases", Domain::Count(1), "The phases of an Erlang time");
const LOW: Field =
    Field::optional("low", Domain::NotNegative, "The shortest time").in_unit(Unit::Time);
const MODE: Field =
    Field::optional("mode", Domain::NotNegative, "The likeliest time").in_unit(Unit::Time);
const HIGH: Field =
    Field::optional("high", Domain::Positive, "The longest time").in_unit(Unit::Time);
const VALUE: Field =
    Field::optional("value", Domain::Positive, "A deterministic time").in_unit(Unit::Time);

/// The share of its diagonal by which a generator's row may exceed 0, as one printed to ten digits does.
const EXCESS_OF_ROW: f64 = 1e-9;

/// Every number that a time may have.
pub(crate) const FIELDS: [Field; 9] = [MEAN, CV, SCV, SD, PHASES, LOW, MODE, HIGH, VALUE];
/// The ways to give its spread, of which it takes one.
pub(crate) const SPREADS: [Field; 4] = [CV, SCV, SD, PHASES];
pub(crate) const DISTRIBUTIONS: [&str; 7] =
    ["lognormal", "gamma", "weibull", "uniform", "triangular", "deterministic", "empirical"];

/// Reads the time that has this `path`.
pub(crate) fn time(json: &Json, path: &str, warnings: &mut Vec<Warning>) -> Result<Time> {
    if !matches!(json.value, Value::Object(_)) {
        return Ok(Time::exponential(Domain::Positive.read(json, || path.to_owned())?));
    }
    let mut object = Object::new(json, path)?;
    object.prefix = format!("{path}.");
    if let Some(name) = object.text("distribution")? {
        return named(&object, &name.trim().to_lowercase(), path);
    }
    if object.get("initial").or(object.get("generator")).is_some() {
        return phase_type(&object, path, warnings);
    }
    let others = ["distribution", "initial", "generator"];
    object.allow(&[MEAN, CV, SCV, SD, PHASES], &others)?;
    let mean = object.number(MEAN)?;
    let scv = spread(&object, &mean)?.unwrap_or(Number::ONE);
    if &scv * Number::from(limits::PHASES) < Number::ONE {
        let error =
            json.error(format!("{path} is so steady that it takes over {} phases", limits::PHASES));
        return Err(error.help(
            "add \"distribution\": \"gamma\", which is simulated as it is and fitted to be solved",
        ));
    }
    Ok(Time { mean, scv, law: Law::TwoMoment })
}

/// The squared coefficient of variation, if a spread is given.
fn spread(object: &Object<'_>, mean: &Number) -> Result<Option<Number>> {
    let given: Vec<Field> =
        SPREADS.into_iter().filter(|field| object.get(field.key).is_some()).collect();
    let field = match given[..] {
        [] => return Ok(None),
        [only] => only,
        [first, second, ..] => return Err(object.both_given(first.key, second.key)),
    };
    let is_zero = object.get(field.key).and_then(Json::number).is_some_and(|it| it.is_zero());
    let help = "a time that never varies is {\"distribution\": \"deterministic\", \"value\": …}";
    let number =
        object.number(field).map_err(|error| if is_zero { error.help(help) } else { error })?;
    Ok(Some(match field {
        CV => number.sqr(),
        SD => (number / mean).sqr(),
        PHASES => Number::ONE / number,
        _ => number,
    }))
}

fn named(object: &Object<'_>, name: &str, path: &str) -> Result<Time> {
    let allow = |fields: &[Field]| object.allow(fields, &["distribution"]);
    let by_moments = |law: Law| {
        allow(&[MEAN, CV, SCV, SD])?;
        let mean = object.number(MEAN)?;
        match spread(object, &mean)? {
            Some(scv) => Ok(Time { mean, scv, law }),
            None => Err(object
                .require("distribution")?
                .error(format!("{path} has no spread"))
                .help("add cv, scv or sd")),
        }
    };
    let ordered = |numbers: &[Number], rule: &str| {
        if numbers.is_sorted() && numbers.first() < numbers.last() {
            return Ok(());
        }
        Err(object.require(HIGH.key)?.error(format!("{path} needs {rule}")))
    };
    match name {
        "lognormal" => by_moments(Law::Lognormal),
        "gamma" => by_moments(Law::Gamma),
        "weibull" => by_moments(Law::Weibull),
        "deterministic" => {
            allow(&[VALUE])?;
            Ok(Time { mean: object.number(VALUE)?, scv: Number::ZERO, law: Law::Deterministic })
        }
        "uniform" => {
            allow(&[LOW, HIGH])?;
            let ends = [object.number(LOW)?, object.number(HIGH)?];
            ordered(&ends, "low < high")?;
            let variance = (&ends[1] - &ends[0]).sqr() / Number::from(12u8);
            Ok(with_variance(average(&ends), variance, Law::Uniform(ends)))
        }
        "triangular" => {
            allow(&[LOW, MODE, HIGH])?;
            let corners = [object.number(LOW)?, object.number(MODE)?, object.number(HIGH)?];
            ordered(&corners, "low ≤ mode ≤ high, and low < high")?;
            let variance = variance(&corners) / Number::from(4u8);
            Ok(with_variance(average(&corners), variance, Law::Triangular(corners)))
        }
        "empirical" => {
            object.allow(&[], &["distribution", "values"])?;
            let list = object.require("values")?;
            let values = numbers(list, Domain::NotNegative, &format!("{path}.values"))?;
            if values.iter().all(Number::is_zero) {
                return Err(list.error(format!("{path}.values needs a time above 0")));
            }
            Ok(with_variance(average(&values), variance(&values), Law::Empirical(values)))
        }
        _ => {
            let error = Error::unknown("distribution", name, DISTRIBUTIONS);
            let error = match name {
                "exponential" | "erlang" => error
                    .help("leave out \"distribution\": give \"mean\" and, for Erlang, \"phases\""),
                _ => error,
            };
            Err(error.at(&object.require("distribution")?.span))
        }
    }
}

fn with_variance(mean: Number, variance: Number, law: Law) -> Time {
    Time { scv: variance / mean.sqr(), mean, law }
}

fn average(values: &[Number]) -> Number {
    total(values) / Number::from(values.len())
}

/// That of a draw from the values.
fn variance(values: &[Number]) -> Number {
    average(&values.iter().map(Number::sqr).collect::<Vec<_>>()) - average(values).sqr()
}

fn items<'a>(json: &'a Json, path: &str) -> Result<&'a [Json]> {
    match &json.value {
        Value::List(items) if !items.is_empty() => Ok(items),
        _ => Err(json.error(format!("{path} must be a list that is not empty"))),
    }
}

fn numbers(json: &Json, domain: Domain, path: &str) -> Result<Vec<Number>> {
    items(json, path)?.iter().map(|item| domain.read(item, || format!("each of {path}"))).collect()
}

fn phase_type(object: &Object<'_>, path: &str, warnings: &mut Vec<Warning>) -> Result<Time> {
    object.allow(&[], &["initial", "generator"])?;
    let (start, matrix) = (object.require("initial")?, object.require("generator")?);
    let read = |item| Chance::read(item, || format!("each of {path}.initial"));
    let typed: Vec<Chance> =
        items(start, &format!("{path}.initial"))?.iter().map(read).collect::<Result<_>>()?;
    let count = typed.len();
    if count > limits::LISTED_PHASES {
        return Err(start.error(format!("{path} lists over {} phases", limits::LISTED_PHASES)));
    }
    let fault = chances::misfit(&format!("{path}.initial"), &chances::sum(&typed));
    let Some(Mended { values: initial, remark }) = chances::made_whole(&typed) else {
        return Err(start.error(fault).help("the chances of the first phase sum to 1"));
    };
    warnings
        .extend(remark.map(|how| Warning::FirstPhase(path.to_owned(), chances::sum(&typed), how)));

    let path = format!("{path}.generator");
    let not_square = |json: &Json| {
        json.error(format!("{path} must have {count} rows of {count}, one for each initial chance"))
    };
    let rows = items(matrix, &path)?;
    if rows.len() != count {
        return Err(not_square(matrix));
    }
    let mut phases = Phases { initial, steps: Vec::new(), ends: Vec::new(), is_rounded: false };
    for row in rows {
        let rates = numbers(row, Domain::Any, &path)?;
        if rates.len() != count {
            return Err(not_square(row));
        }
        add_phase(&mut phases, rates).map_err(|fault| {
            row.error(format!("row {} of {path} {fault}", phases.ends.len() + 1))
                .help("the diagonal is minus the rate of leaving a phase; what a row lacks is its rate of ending")
        })?;
    }
    let [mean, square] = phases.moments().map_err(|phase| {
        rows[phase]
            .error(format!("{path} never ends from phase {}", phase + 1))
            .help("list only the phases that are left again, and no absorbing one")
    })?;
    Ok(with_variance(mean.clone(), square - mean.sqr(), Law::Phases(phases)))
}

/// Adds a row of the generator. A sum above 0 that rounding explains counts as 0.
fn add_phase(phases: &mut Phases, mut rates: Vec<Number>) -> std::result::Result<(), &'static str> {
    let leaving = -std::mem::take(&mut rates[phases.ends.len()]);
    if rates.iter().any(|rate| *rate < Number::ZERO) {
        return Err("has a negative rate off the diagonal");
    }
    let end = rates.iter().fold(leaving.clone(), |end, rate| end - rate);
    if end < Number::ZERO && (leaving <= Number::ZERO || to_f64(&(-&end / leaving)) > EXCESS_OF_ROW)
    {
        return Err("sums to more than 0");
    }
    phases.steps.push(rates.into_iter().enumerate().filter(|(_, rate)| !rate.is_zero()).collect());
    phases.ends.push(end.max(Number::ZERO));
    Ok(())
}
