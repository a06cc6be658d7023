//! A model file.

use indexmap::IndexMap;
use knotq_markov::Time;

use super::system::{Composition, system};
use super::{Expression, Form, Mode, Name, Parser, plain, renaming};
use crate::{Error, Result, Span, Type, error_at};

const TIMES: [(&str, Time); 4] = [
    ("dtmc", Time::Discrete),
    ("probabilistic", Time::Discrete),
    ("ctmc", Time::Continuous),
    ("stochastic", Time::Continuous),
];
const NONDETERMINISTIC: &str =
    "mdp nondeterministic pta pomdp popta smg csg tptg ma lts ctmdp imdp";
/// Older files say `rate` or `prob` for a real constant.
const TYPES: [(&str, Type); 5] = [
    ("int", Type::Whole),
    ("double", Type::Real),
    ("bool", Type::Truth),
    ("rate", Type::Real),
    ("prob", Type::Real),
];
const ONLY_CHAINS: &str = "knotq reads a dtmc or a ctmc";

#[derive(Debug, Default)]
pub(crate) struct ModelFile {
    pub time: Option<Time>,
    pub declarations: Declarations,
    pub globals: Vec<VariableDeclaration>,
    pub modules: Vec<Module>,
    pub rewards: Vec<Rewards>,
    pub initial: Option<Expression>,
    /// The one without a name is the model's, or else the first.
    pub systems: IndexMap<Option<String>, Composition>,
}

/// What files of properties may hold. A model may too, but for the properties themselves.
#[derive(Clone, Debug, Default)]
pub(crate) struct Declarations {
    pub constants: Vec<Constant>,
    pub formulas: Vec<Definition>,
    pub labels: Vec<Definition>,
    /// Each by its name, or else by its text on one line.
    pub properties: IndexMap<String, StatedProperty>,
}

#[derive(Clone, Debug)]
pub(crate) struct Constant {
    pub name: Name,
    pub kind: Type,
    pub value: Option<Expression>,
}

#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub name: Name,
    pub value: Expression,
}

#[derive(Clone, Debug)]
pub(crate) struct StatedProperty {
    pub text: String,
    pub expression: Result<Expression>,
}

#[derive(Debug)]
pub(crate) struct VariableDeclaration {
    pub name: Name,
    pub kind: Type,
    /// Those of its range, unless it is a `bool` or an `int`.
    pub ends: Option<[Expression; 2]>,
    pub initial: Option<Expression>,
}

#[derive(Debug)]
pub(crate) struct Module {
    pub name: Name,
    pub variables: Vec<VariableDeclaration>,
    pub commands: Vec<Command>,
    /// In place of those: another module, with each old name and its new one.
    pub copy_of: Option<(Name, Vec<[Name; 2]>)>,
}

#[derive(Debug)]
pub(crate) struct Command {
    pub action: Option<Name>,
    pub guard: Expression,
    pub updates: Vec<Update>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Update {
    pub weight: Expression,
    pub assignments: Vec<Definition>,
}

#[derive(Debug)]
pub(crate) struct Rewards {
    pub name: Option<Name>,
    pub items: Vec<RewardItem>,
}

#[derive(Debug)]
pub(crate) struct RewardItem {
    /// There is none for a reward on states. Moves without an action have `Some(None)`.
    pub action: Option<Option<Name>>,
    pub guard: Expression,
    pub value: Expression,
}

impl ModelFile {
    pub fn parse(text: &str) -> Result<Self> {
        let (mut parser, mut file) = (Parser::new(text, 0, Mode::Model)?, Self::default());
        while !parser.is_done() {
            file.read_item(&mut parser)?;
        }
        if file.time.is_none() {
            return Err(Error::new("the model states no type, which makes it an mdp")
                .help("start it with dtmc or ctmc"));
        }
        if file.modules.is_empty() {
            return Err(Error::new("the model has no module").help("is the file cut short?"));
        }
        Ok(file)
    }

    fn read_item(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let (word, span) = (parser.peek().text, &parser.peek().span.clone());
        if let Some(time) = parser.take_from(&TIMES) {
            if self.time.replace(time).is_some() {
                return Err(error_at(span, "the model already has a type"));
            }
        } else if NONDETERMINISTIC.split(' ').any(|kind| kind == word) {
            let fault = format!("this is a nondeterministic model ({word}), not a Markov chain");
            return Err(error_at(span, fault).help(ONLY_CHAINS));
        } else if parser.take("global") {
            self.globals.push(variable(parser)?);
        } else if parser.take("module") {
            self.modules.push(module(parser)?);
        } else if parser.take("rewards") {
            self.rewards.push(rewards(parser)?);
        } else if parser.take("init") {
            if self.initial.replace(parser.until("endinit", Parser::expression)?).is_some() {
                return Err(error_at(span, "the model already has its initial states"));
            }
        } else if parser.take("system") {
            let (name, composition) = system(parser)?;
            if self.systems.insert(name, composition).is_some() {
                return Err(error_at(span, "there is already such a system … endsystem")
                    .help("keep one of the two, or give each a name of its own"));
            }
        } else if !self.declarations.read_one(parser)? {
            let items = "const, formula, label, global, module, rewards, init or system";
            return Err(parser.expected(items));
        }
        Ok(())
    }
}

impl Declarations {
    /// Reads a constant, a formula or a label, and tells whether one came next.
    pub(super) fn read_one(&mut self, parser: &mut Parser<'_>) -> Result<bool> {
        let ends_name = |parser: &Parser<'_>, distance| matches!(parser.ahead(distance), "=" | ";");
        if matches!(parser.peek().text, "rate" | "prob") && ends_name(parser, 2)
            || parser.take("const")
        {
            let kind = if ends_name(parser, 1) { None } else { parser.take_from(&TYPES) };
            let name = parser.name("the name of a constant")?;
            let value = parser.take("=").then(|| plain(parser)).transpose()?;
            self.constants.push(Constant { name, kind: kind.unwrap_or(Type::Whole), value });
        } else if parser.take("formula") {
            let name = parser.name("the name of a formula")?;
            self.formulas.push(definition(parser, name)?);
        } else if parser.take("label") {
            let mut name =
                parser.quoted().ok_or_else(|| parser.expected("the name of a label, in quotes"))?;
            // The name of a measure does not keep the spaces around a label.
            name.text = name.text.trim().to_owned();
            self.labels.push(Mode::Property.read(parser, |parser| definition(parser, name))?);
        } else {
            return Ok(false);
        }
        parser.expect(";").map(|()| true)
    }
}

fn definition(parser: &mut Parser<'_>, name: Name) -> Result<Definition> {
    parser.expect("=")?;
    Ok(Definition { name, value: parser.expression()? })
}

fn variable(parser: &mut Parser<'_>) -> Result<VariableDeclaration> {
    let name = parser.until(":", |parser| parser.name("a variable, a command or endmodule"))?;
    let (kind, ends) = if parser.take("bool") {
        (Type::Truth, None)
    } else if parser.take("int") {
        (Type::Whole, None)
    } else if parser.take("[") {
        let low = parser.until("..", Parser::expression)?;
        (Type::Whole, Some([low, parser.until("]", Parser::expression)?]))
    } else {
        return Err(parser.expected("a range such as [0..5], bool or int"));
    };
    let initial = parser.take("init").then(|| parser.expression()).transpose()?;
    parser.expect(";")?;
    Ok(VariableDeclaration { name, kind, ends, initial })
}

fn module(parser: &mut Parser<'_>) -> Result<Module> {
    let name = parser.name("the name of a module")?;
    let (mut variables, mut commands) = (Vec::new(), Vec::new());
    if parser.take("=") {
        let base = parser.until("[", |parser| parser.name("the name of a module"))?;
        let is_empty = parser.sees(&["]"]);
        let pairs =
            if is_empty { Vec::new() } else { parser.list(",", |it| renaming(it, &["="]))? };
        parser.expect("]")?;
        parser.expect("endmodule")?;
        return Ok(Module { name, variables, commands, copy_of: Some((base, pairs)) });
    }
    while !parser.take("endmodule") {
        if parser.sees(&["["]) {
            commands.push(parser.until(";", command)?);
        } else {
            variables.push(variable(parser)?);
        }
    }
    Ok(Module { name, variables, commands, copy_of: None })
}

fn action(parser: &mut Parser<'_>) -> Result<Option<Name>> {
    parser.expect("[")?;
    parser.until("]", |it| (!it.sees(&["]"])).then(|| it.name("an action or `]`")).transpose())
}

fn command(parser: &mut Parser<'_>) -> Result<Command> {
    let (start, action) = (parser.position(), action(parser)?);
    let guard = parser.until("->", Parser::expression)?;
    Ok(Command { action, guard, updates: parser.list("+", update)?, span: parser.span_from(start) })
}

fn update(parser: &mut Parser<'_>) -> Result<Update> {
    let span = parser.peek().span.clone();
    if parser.sees(&["["]) {
        let fault = "this is an interval model, not a Markov chain";
        return Err(error_at(&span, fault).help(ONLY_CHAINS));
    }
    let weight = if parser.sees(&["("]) && parser.ahead(2) == "'" || parser.sees(&["true", ";"]) {
        Expression { form: Form::Whole(1), span }
    } else {
        parser.until(":", Parser::expression)?
    };
    let assignments =
        if parser.take("true") { Vec::new() } else { parser.list("&", assignment)? };
    Ok(Update { weight, assignments })
}

fn assignment(parser: &mut Parser<'_>) -> Result<Definition> {
    if !parser.take("(") {
        return Err(parser.expected("an update such as (x'=1), or true"));
    }
    let name = parser.until("'", |parser| parser.name("a variable"))?;
    parser.until(")", |parser| definition(parser, name))
}

fn rewards(parser: &mut Parser<'_>) -> Result<Rewards> {
    let (name, mut items) = (parser.quoted(), Vec::new());
    while !parser.take("endrewards") {
        let action = parser.sees(&["["]).then(|| action(parser)).transpose()?;
        let guard = parser.until(":", Parser::expression)?;
        items.push(RewardItem { action, guard, value: parser.until(";", Parser::expression)? });
    }
    Ok(Rewards { name, items })
}
