//! From the trees of a model to its rules.

mod composition;
mod modules;

use std::collections::{BTreeSet, HashMap};

use knotq_expr::Scope as _;
use knotq_markov::Time;

use self::composition::Behaviour;
use self::modules::Instance;
use crate::rules::{Command, Guard, Joint, RecipeBook, RewardItem, Update};
use crate::scope::Scope;
use crate::syntax::{self, Definition, Expression, Name, VariableDeclaration, parse_property};
use crate::{
    Comparison, Error, Property, Real, Result, RewardStructure, Rules, Source, Span, Term, Type,
    Variable, error_at, require_distinct, unknown_at,
};

/// A model with values for all its constants.
#[derive(Debug)]
pub struct Program {
    /// What it was compiled from.
    pub source: Source,
    /// Its states and moves.
    pub rules: Rules,
    /// The values of the slots in the rules' weights.
    pub(crate) slots: Vec<Real>,
    /// Its reward structures.
    pub rewards: Vec<RewardStructure>,
}

impl Program {
    /// Checks and compiles a model.
    ///
    /// # Errors
    /// If a name is unknown, a type is wrong, or a constant that it needs has no value.
    pub fn new(source: &Source) -> Result<Self> {
        let (model, time) = (&*source.model, source.time());
        let instances = modules::instances(model)?;
        let (scope, (variables, owners, starts, weights)) =
            (Scope::new(source)?, Default::default());
        let mut compiler = Compiler { scope, variables, owners, starts, stated: None, weights };
        for declaration in &model.globals {
            compiler.declare(declaration, None)?;
        }
        for instance in &instances {
            compiler.scope.renaming.clone_from(&instance.renaming);
            for declaration in &instance.text.variables {
                compiler.declare(declaration, Some(instance))?;
            }
        }
        let (mut commands, mut behaviours) = (Vec::new(), Vec::new());
        for instance in &instances {
            compiler.scope.renaming.clone_from(&instance.renaming);
            let mut behaviour = Behaviour::new();
            for command in &instance.text.commands {
                let action = command.action.as_ref().map(|it| compiler.scope.renamed(&it.text));
                // A module alone has one way to take an action, with one part.
                let ways = behaviour.entry(action).or_insert_with(|| vec![vec![Vec::new()]]);
                ways[0][0].push(commands.len());
                commands.push(compiler.command(command, &instance.name.text, time)?);
            }
            behaviours.push((&*instance.name.text, behaviour));
        }
        compiler.scope.renaming.clear();
        let (joints, actions) = composition::joints(&model.systems, behaviours)?;
        check_conflicts(&joints, &commands, &compiler.variables)?;
        for label in &model.declarations.labels {
            compiler.scope.typed(&label.value, Type::Truth)?;
        }
        let initial = compiler.initial(model.initial.as_ref())?;
        let rewards = model.rewards.iter().map(|it| compiler.rewards(it, &joints, &actions));
        let rewards = rewards.collect::<Result<_>>()?;
        require_distinct(model.rewards.iter().flat_map(|it| &it.name), "reward structure")?;
        let (variables, (weights, slots)) = (compiler.variables, compiler.weights.finish());
        let rules = Rules { time, variables, commands, joints, weights, initial };
        Ok(Self { source: source.clone(), rules, slots, rewards })
    }

    fn scope(&self) -> Result<Scope<'_>> {
        let mut scope = Scope::new(&self.source)?;
        for (field, variable) in self.rules.variables.iter().enumerate() {
            scope.add_variable(variable, field);
        }
        Ok(scope)
    }

    /// One of the source's properties, by its place among them.
    ///
    /// # Errors
    /// If it is invalid, or is of a kind that is not supported.
    pub fn property(&self, index: usize) -> Result<Property> {
        let stated = self.source.declarations.properties.get_index(index);
        let (_, stated) = stated.ok_or_else(|| Error::new("there is no such property"))?;
        let expression = stated.expression.as_ref().map_err(Clone::clone)?;
        let (term, kind) = self.scope()?.resolve(expression)?;
        Ok(Property { term, kind, span: expression.span.clone() })
    }

    /// The states of a label, or those where an expression such as `x=2 & y>0` holds. As in the name of a
    /// state, spaces may stand for `&`.
    ///
    /// # Errors
    /// If it is neither.
    pub fn set_named(&self, name: &str) -> Result<Property> {
        let (name, offset, mut scope) = (name.trim(), self.source.end(), self.scope()?);
        let is_label = scope.labels().any(|label| label == name);
        let text = if is_label { format!("\"{name}\"") } else { name.to_owned() };
        let conjunction = name.split_whitespace().collect::<Vec<_>>().join(" & ");
        let found = parse_property(&text, offset)
            .or_else(|error| parse_property(&conjunction, offset).map_err(|_| error))
            .and_then(|expression| Ok((scope.typed(&expression, Type::Truth)?, expression.span)));
        let is_word = name.chars().all(|sign| sign.is_alphanumeric() || sign == '_');
        match found {
            Ok((term, span)) => Ok(Property { term, kind: Type::Truth, span }),
            Err(_) if is_word && !is_label => Err(Error::unknown("label", name, scope.labels())),
            Err(error) => Err(error),
        }
    }
}

struct Compiler<'a> {
    scope: Scope<'a>,
    variables: Vec<Variable>,
    /// For each variable: the name of its module, unless it is global, and that it is at its start.
    owners: Vec<Option<&'a str>>,
    starts: Vec<Term>,
    /// The first initial value that a declaration states.
    stated: Option<&'a Expression>,
    weights: RecipeBook,
}

impl<'a> Compiler<'a> {
    fn declare(&mut self, it: &'a VariableDeclaration, owner: Option<&Instance<'a>>) -> Result<()> {
        let (name, span, kind) = (self.scope.renamed(&it.name.text), &it.name.span, it.kind);
        let mut end = |end| self.scope.whole_constant(end, Type::Whole);
        let ([low, high], is_bounded) = match &it.ends {
            Some([low, high]) => ([end(low)?, end(high)?], true),
            None if kind == Type::Truth => ([0, 1], true),
            None => ([i32::MIN, i32::MAX].map(i64::from), false),
        };
        if high < low || high.abs_diff(low) > u32::MAX.into() {
            let fault = if high < low { "is empty" } else { "has over 2^32 values" };
            return Err(error_at(span, format!("the range {low}..{high} of {name} {fault}")));
        }
        let start = match &it.initial {
            Some(value) => self.scope.whole_constant(value, kind)?,
            None if is_bounded => low,
            None => 0,
        };
        if !(low..=high).contains(&start) {
            let fault = format!("{name} starts at {start}, outside its range {low}..{high}");
            return Err(error_at(span, fault));
        }
        let variable = Variable { name: name.to_owned(), range: [low, high], kind, is_bounded };
        if !self.scope.add_variable(&variable, self.variables.len()) {
            let fault = format!("the name `{name}` is taken");
            return Err(match owner.filter(|module| !module.renaming.is_empty()) {
                Some(copy) => error_at(&copy.name.span, fault)
                    .help("a renamed module needs a new name for each variable"),
                None => error_at(span, fault),
            });
        }
        let sides = [Term::Variable(self.variables.len(), low), Term::Whole(start)];
        self.starts.push(Term::compared(Comparison::Equal, sides));
        self.stated = self.stated.or(it.initial.as_ref());
        self.owners.push(owner.map(|it| &*it.name.text));
        self.variables.push(variable);
        Ok(())
    }

    /// The condition of the initial states: the one of `init … endinit`, or else each variable's value.
    fn initial(&mut self, condition: Option<&Expression>) -> Result<(Term, Span)> {
        let Some(condition) = condition else { return Ok((Term::all(self.starts.clone()), 0..0)) };
        if let Some(stated) = self.stated {
            let fault = "a variable has an initial value, and the model has init … endinit";
            return Err(error_at(&stated.span, fault).help("keep one of the two"));
        }
        Ok((self.scope.typed(condition, Type::Truth)?, condition.span.clone()))
    }

    fn guard(&mut self, condition: &Expression) -> Result<Guard> {
        Ok(Guard::new(self.scope.typed(condition, Type::Truth)?, &self.variables))
    }

    fn command(&mut self, command: &syntax::Command, module: &str, time: Time) -> Result<Command> {
        let guard = self.guard(&command.guard)?;
        let weights = command.updates.iter().map(|it| self.scope.typed(&it.weight, Type::Real));
        let weights: Vec<Term> = weights.collect::<Result<_>>()?;
        let recipes = self.weights.add_weights(&weights, time == Time::Discrete);
        let mut updates = Vec::new();
        for (update, weight) in command.updates.iter().zip(recipes) {
            require_distinct(update.assignments.iter().map(|it| &it.name), "new value for")?;
            let assignments = update.assignments.iter().map(|it| self.assignment(it, module));
            updates.push(Update { weight, assignments: assignments.collect::<Result<_>>()? });
        }
        Ok(Command { guard, updates, span: command.span.clone() })
    }

    fn assignment(&mut self, assignment: &Definition, module: &str) -> Result<(usize, Term)> {
        let field = self.scope.field_of(&assignment.name)?;
        let Variable { name, kind: wanted, .. } = &self.variables[field];
        if self.owners[field].is_some_and(|owner| owner != module) {
            let fault = format!("{name} belongs to another module, which alone can change it");
            return Err(error_at(&assignment.name.span, fault));
        }
        let (term, kind) = self.scope.resolve(&assignment.value)?;
        if kind == *wanted {
            return Ok((field, term));
        }
        let error =
            error_at(&assignment.value.span, format!("{name} is {wanted}, and this is {kind}"));
        let help = "`/` always gives a real number: use floor, ceil or round";
        Err(if (kind, *wanted) == (Type::Real, Type::Whole) { error.help(help) } else { error })
    }

    fn rewards(
        &mut self,
        stated: &syntax::Rewards,
        joints: &[Joint],
        actions: &BTreeSet<&str>,
    ) -> Result<RewardStructure> {
        let (mut book, mut on_states, mut on_moves) = (RecipeBook::default(), vec![], vec![]);
        for stated in &stated.items {
            let guard = self.guard(&stated.guard)?;
            let value = book.add(&self.scope.typed(&stated.value, Type::Real)?, None, [].into());
            let item = RewardItem { guard, value, span: stated.value.span.clone() };
            let Some(action) = &stated.action else {
                on_states.push(item);
                continue;
            };
            let name = action.as_ref().map(|action| &action.text);
            let earns: Vec<bool> = joints.iter().map(|it| it.action.as_ref() == name).collect();
            if let Some(Name { text, span }) = action
                && !actions.contains(text.as_str())
                && !earns.contains(&true)
            {
                return Err(unknown_at(span, "action", text, actions));
            }
            on_moves.push((item, earns));
        }
        let (values, slots) = book.finish();
        Ok(RewardStructure { on_states, on_moves, values, slots })
    }
}

/// Refuses commands that move together and could give one variable two values.
fn check_conflicts(joints: &[Joint], commands: &[Command], variables: &[Variable]) -> Result<()> {
    for joint in joints.iter().filter(|joint| joint.parts.len() > 1) {
        let mut writers = HashMap::new();
        for (part, members) in joint.parts.iter().enumerate() {
            for Command { updates, span, .. } in members.iter().map(|&member| &commands[member]) {
                let mut fields = updates.iter().flat_map(|it| &it.assignments).map(|it| it.0);
                if let Some(field) = fields.find(|&it| *writers.entry(it).or_insert(part) != part) {
                    let name = &variables[field].name;
                    let fault =
                        format!("this command and one that it moves with both change {name}");
                    return Err(error_at(span, fault));
                }
            }
        }
    }
    Ok(())
}
