//! What the names in an objective or a requirement stand for.

use std::sync::Arc;

use knotq_core::{Error, ErrorInternals, Model, ModelInternals, Result};
use knotq_expr::{ErrorKind, Formula, Term};
use knotq_markov::Enclosure;
use knotq_model::{Measure, Parameter, Query, parse_number, shorten};

use super::expression::{Expression, Operand};
use super::requirement::Requirement;
use super::space::Space;

pub(super) struct Names<'a> {
    space: &'a Arc<Space>,
    /// The model at a point of the search, where no constant is left open.
    sample: Model,
}

impl<'a> Names<'a> {
    pub fn new(space: &'a Arc<Space>) -> Self {
        let sample = space.model_at(&space.lowest()).unwrap_or_else(|_| space.model.clone());
        Self { space, sample }
    }

    pub fn alone(&self, operand: Operand) -> Expression {
        Expression { term: Term::Slot(0), operands: vec![operand], space: self.space.clone() }
    }

    pub fn objective(&self, text: &str) -> Result<Expression> {
        let formula = Formula::read(text, &|name| self.named(name).is_ok());
        self.one(formula.map_err(|error| self.explained(error.kind, text))?)
    }

    pub fn requirement(&self, text: &str) -> Result<Requirement> {
        let sides = Formula::read_comparison(text, &|name| self.named(name).is_ok());
        let (left, comparison, right) = sides.map_err(|error| self.explained(error.kind, text))?;
        let lefts = self.each(left)?;
        let rights = if lefts.len() > 1 { vec![self.one(right)?] } else { self.each(right)? };
        let is_budget = !lefts.iter().chain(&rights).any(Expression::has_measures);
        let pairs =
            lefts.iter().flat_map(|left| rights.iter().map(|it| [left.clone(), it.clone()]));
        Ok(Requirement {
            text: text.trim().to_owned(),
            is_budget,
            pairs: pairs.collect(),
            comparison,
        })
    }

    /// A formula, or for a lone name such as `*.utilization`, one expression for each node.
    fn each(&self, formula: Formula) -> Result<Vec<Expression>> {
        let Term::Slot(_) = formula.term else { return Ok(vec![self.one(formula)?]) };
        Ok(self.chosen(&formula.operands[0])?.into_iter().map(|it| self.alone(it)).collect())
    }

    fn one(&self, Formula { term, operands }: Formula) -> Result<Expression> {
        let operand = |name: &String| {
            let mut all = self.chosen(name)?;
            if !(name.starts_with("*.") || name.contains('*') && all.len() > 1) {
                return Ok(all.swap_remove(0));
            }
            let fault =
                "stands for one measure at each node, and an objective or a term must be one";
            let example = all[0].measure().map(|it| format!(", such as {it}")).unwrap_or_default();
            Err(Error::input(format!("{name} {fault}")).with_help(format!(
                "name one of them{example}, add them up with sum({name}), or bound them all with --require"
            )))
        };
        let operands = operands.iter().map(operand).collect::<Result<_>>()?;
        Ok(Expression { term, operands, space: self.space.clone() })
    }

    /// What a name of the chosen reading stands for. `waiting_time_p95/60` is the name of a percentile,
    /// but is far more likely meant as a quotient.
    fn chosen(&self, name: &str) -> Result<Vec<Operand>> {
        if let Some((start, divisor)) = around_fraction(name, "_p") {
            let fault = ErrorKind::Ambiguous(name.to_owned(), format!("{start} / {divisor}"));
            return Err(Error::input(fault.to_string()).with_help(
                "add spaces on each side of the `/`, or write the percentile as a decimal",
            ));
        }
        self.named(name)
    }

    /// A number, or the measures or parameters of one name. There is at least one.
    fn named(&self, text: &str) -> Result<Vec<Operand>> {
        if let Some(name) = text.strip_prefix("sum(").and_then(|rest| rest.strip_suffix(')')) {
            let mut terms = self.lone(name.trim())?;
            // An unlimited queue is no part of a budget.
            terms.retain(|term| !matches!(term, Operand::Constant(Enclosure::Infinite { .. })));
            return Ok(vec![Operand::Sum(terms)]);
        }
        self.lone(text)
    }

    /// The same for any but a sum.
    fn lone(&self, text: &str) -> Result<Vec<Operand>> {
        let not_a_number = match parse_number(text) {
            Ok(number) => return Ok(vec![Operand::given(Some(&number))]),
            Err(_) if text == "inf" => return Ok(vec![Operand::given(None)]),
            Err(error) => Error::from(error),
        };
        let description = self.space.model.parameters_if_any();
        let names = description.map_or_else(|| vec![text.to_owned()], |it| it.expanded(text));
        let not_a_measure = match names.into_iter().map(|name| self.measure(name)).collect() {
            Ok(measures) => return Ok(measures),
            Err(error) => error,
        };
        match self.space.model.parameters_at(text) {
            Ok(parameters) => Ok(parameters.iter().map(|named| self.parameter(named)).collect()),
            Err(_) if !text.contains(char::is_alphabetic) => Err(not_a_number),
            Err(error) if error.is_slip() && !not_a_measure.is_slip() => Err(error),
            Err(_) => Err(not_a_measure),
        }
    }

    fn measure(&self, name: String) -> Result<Operand> {
        let measure = self.space.model.measure(&name)?;
        self.sample.check_set(&measure.query)?;
        let description = self.space.model.parameters_if_any();
        if let (Query::EachDeadlockType, Some(model)) = (measure.query, description) {
            let types = knotq_analysis::of(model).deadlocks(true).types;
            let example = Measure::first_deadlock_name(types.first().map_or("A+B", String::as_str));
            let fault = format!("{name} stands for one measure for each type of deadlock");
            let help = format!("name one of them, such as {example}");
            return Err(Error::input(fault).with_help(help));
        }
        // Numbers may have spaces within them, but here `cdf@40 / 2` is half of `cdf@40`.
        let fraction = around_fraction(&name, "@").or_else(|| around_fraction(&name, "_p"));
        if fraction.is_some_and(|(start, divisor)| start.ends_with(' ') && divisor.starts_with(' '))
        {
            return Err(Error::input(format!("`{name}` is a quotient, and no name")));
        }
        Ok(Operand::Measure(name))
    }

    fn parameter(&self, named: &Parameter) -> Operand {
        let ranges = self.space.ranges.iter().map(|range| &range.parameters);
        if let Some(index) =
            ranges.clone().position(|all| all.iter().any(|it| it.path == named.path))
        {
            return Operand::Coordinate(index);
        }
        let is_derived = self.space.model.is_derived(&named.path);
        let follows = ranges.map(|all| is_derived || all.iter().any(|it| it.whole == named.whole));
        match Vec::from_iter(follows) {
            sources if sources.contains(&true) => Operand::Dependent(named.path.clone(), sources),
            _ => Operand::given(named.value.as_ref()),
        }
    }

    fn explained(&self, kind: ErrorKind, text: &str) -> Error {
        const EXAMPLES: &str = "write it like '2*A.servers+B.servers', or a requirement like \
                                'mean_time_to_deadlock>=8760', in quotes";
        if let ErrorKind::UnknownName(name) = &kind
            && let Err(error) = self.named(name)
        {
            return error;
        }
        let fault = format!("`{}`: {kind}", shorten(text.trim()));
        Error::input(fault).with_help(kind.help().unwrap_or(EXAMPLES))
    }
}

/// What stands on each side of the `/`, if a name ends in a `mark` and a fraction.
fn around_fraction<'a>(name: &'a str, mark: &str) -> Option<(&'a str, &'a str)> {
    let (_, number) = name.rsplit_once(mark)?;
    name.rsplit_once('/').filter(|_| number.contains('/') && parse_number(number).is_ok())
}
