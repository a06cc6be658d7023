//! A model file.

use knotq_markov::Time;

use super::{Composition, Expression, Form, Mode, Name, Parser};
use crate::{Error, Result, Span, Type, error_at};

const TIMES: [(&str, Time); 4] = [
    ("dtmc", Time::Discrete),
    ("probabilistic", Time::Discrete),
    ("ctmc", Time::Continuous),
    ("stochastic", Time::Continuous),
];
const OTHER_KINDS: [&str; 12] = [
    "mdp",
    "nondeterministic",
    "pta",
    "pomdp",
    "popta",
    "smg",
    "csg",
    "tptg",
    "ma",
    "lts",
    "ctmdp",
    "imdp",
];
const ONLY_CHAINS: &str = "knotq reads a dtmc or a ctmc";

#[derive(Debug, Default)]
pub(crate) struct ModelFile {
    pub time: Option<Time>,
    pub constants: Vec<Constant>,
    pub formulas: Vec<Definition>,
    pub labels: Vec<Definition>,
    pub globals: Vec<VariableDeclaration>,
    pub modules: Vec<Module>,
    pub rewards: Vec<Rewards>,
    pub initial: Option<Expression>,
    /// The one without a name is the model's, or else the first.
    pub systems: Vec<(Option<Name>, Composition)>,
}

#[derive(Debug)]
pub(crate) struct Constant {
    pub name: Name,
    pub kind: Type,
    pub value: Option<Expression>,
}

#[derive(Debug)]
pub(crate) struct Definition {
    pub name: Name,
    pub value: Expression,
}

#[derive(Debug)]
pub(crate) struct VariableDeclaration {
    pub name: Name,
    pub range: Range,
    pub initial: Option<Expression>,
}

#[derive(Debug)]
pub(crate) enum Range {
    Truth,
    Between(Box<[Expression; 2]>),
    Unbounded,
}

#[derive(Debug)]
pub(crate) struct Module {
    pub name: Name,
    pub body: ModuleBody,
}

#[derive(Debug)]
pub(crate) enum ModuleBody {
    Stated(Vec<VariableDeclaration>, Vec<Command>),
    /// Another module, with each old name and its new one.
    Renamed(Name, Vec<[Name; 2]>),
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
            parser.model_item(&mut file)?;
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
}

impl Parser<'_> {
    fn model_item(&mut self, file: &mut ModelFile) -> Result<()> {
        let first = self.peek().clone();
        let repeated =
            |what: &str| Err(error_at(&first.span, format!("the model already has {what}")));
        if let Some(time) = self.take_from(&TIMES) {
            if file.time.replace(time).is_some() {
                return repeated("a type");
            }
        } else if OTHER_KINDS.contains(&first.text) {
            return Err(error_at(
                &first.span,
                format!("this is a nondeterministic model ({}), not a Markov chain", first.text),
            )
            .help(ONLY_CHAINS));
        } else if self.take("global") {
            file.globals.push(self.variable()?);
        } else if self.take("module") {
            file.modules.push(self.module()?);
        } else if self.take("rewards") {
            file.rewards.push(self.rewards()?);
        } else if self.take("init") {
            if file.initial.replace(self.expression()?).is_some() {
                return repeated("its initial states");
            }
            self.expect("endinit")?;
        } else if self.sees(&["system"]) {
            let span = self.advance().span.clone();
            let (name, composition) = self.system()?;
            let text = |name: &Option<Name>| name.as_ref().map(|name| name.text.clone());
            if file.systems.iter().any(|(other, _)| text(other) == text(&name)) {
                return Err(error_at(&span, "there is already such a system … endsystem")
                    .help("keep one of the two, or give each a name of its own"));
            }
            file.systems.push((name, composition));
        } else if !self.declaration(&mut file.constants, &mut file.formulas, &mut file.labels)? {
            return Err(
                self.expected("const, formula, label, global, module, rewards, init or system")
            );
        }
        Ok(())
    }

    /// Reads a constant, a formula or a label, and tells whether one came next.
    pub(super) fn declaration(
        &mut self,
        constants: &mut Vec<Constant>,
        formulas: &mut Vec<Definition>,
        labels: &mut Vec<Definition>,
    ) -> Result<bool> {
        // Older files say `rate` or `prob` for a real constant.
        let is_old_real =
            matches!(self.peek().text, "rate" | "prob") && matches!(self.ahead(2).text, "=" | ";");
        if is_old_real || self.take("const") {
            constants.push(self.constant()?);
        } else if self.take("formula") {
            let name = self.name("the name of a formula")?;
            formulas.push(self.definition(name)?);
        } else if self.take("label") {
            let mut name =
                self.quoted().ok_or_else(|| self.expected("the name of a label, in quotes"))?;
            // The name of a measure does not keep the spaces around a label.
            name.text = name.text.trim().to_owned();
            labels.push(self.nested(Mode::Property, |parser| parser.definition(name))?);
        } else {
            return Ok(false);
        }
        self.expect(";")?;
        Ok(true)
    }

    fn constant(&mut self) -> Result<Constant> {
        let kinds = [
            ("int", Type::Whole),
            ("double", Type::Real),
            ("bool", Type::Truth),
            ("rate", Type::Real),
            ("prob", Type::Real),
        ];
        let kind =
            if matches!(self.ahead(1).text, "=" | ";") { None } else { self.take_from(&kinds) };
        let name = self.name("the name of a constant")?;
        let value = self.take("=").then(|| self.nested(Mode::Model, Self::cases)).transpose()?;
        Ok(Constant { name, kind: kind.unwrap_or(Type::Whole), value })
    }

    fn definition(&mut self, name: Name) -> Result<Definition> {
        self.expect("=")?;
        Ok(Definition { name, value: self.expression()? })
    }

    fn variable(&mut self) -> Result<VariableDeclaration> {
        let name = self.name("a variable, a command or endmodule")?;
        self.expect(":")?;
        let range = if self.take("bool") {
            Range::Truth
        } else if self.take("int") {
            Range::Unbounded
        } else if self.take("[") {
            let low = self.expression()?;
            self.expect("..")?;
            let high = self.expression()?;
            self.expect("]")?;
            Range::Between(Box::new([low, high]))
        } else {
            return Err(self.expected("a range such as [0..5], bool or int"));
        };
        let initial = self.take("init").then(|| self.expression()).transpose()?;
        self.expect(";")?;
        Ok(VariableDeclaration { name, range, initial })
    }

    fn module(&mut self) -> Result<Module> {
        let name = self.name("the name of a module")?;
        if self.take("=") {
            let base = self.name("the name of a module")?;
            self.expect("[")?;
            let renamings = if self.sees(&["]"]) {
                Vec::new()
            } else {
                self.list(",", |parser| parser.renaming(&["="]))?
            };
            self.expect("]")?;
            self.expect("endmodule")?;
            return Ok(Module { name, body: ModuleBody::Renamed(base, renamings) });
        }
        let (mut variables, mut commands) = (Vec::new(), Vec::new());
        while !self.take("endmodule") {
            if self.sees(&["["]) {
                commands.push(self.command()?);
            } else {
                variables.push(self.variable()?);
            }
        }
        Ok(Module { name, body: ModuleBody::Stated(variables, commands) })
    }

    pub(super) fn renaming(&mut self, arrow: &[&str]) -> Result<[Name; 2]> {
        let old = self.name("a name to replace")?;
        if !self.take_all(arrow) {
            return Err(self.expected(&format!("`{}`", arrow.concat())));
        }
        Ok([old, self.name("a new name")?])
    }

    fn action(&mut self) -> Result<Option<Name>> {
        self.expect("[")?;
        let action = (!self.sees(&["]"])).then(|| self.name("an action or `]`")).transpose()?;
        self.expect("]")?;
        Ok(action)
    }

    fn command(&mut self) -> Result<Command> {
        let (start, action, guard) = (self.position(), self.action()?, self.expression()?);
        self.expect("->")?;
        let updates = self.list("+", Self::update)?;
        let span = self.span_from(start);
        self.expect(";")?;
        Ok(Command { action, guard, updates, span })
    }

    fn update(&mut self) -> Result<Update> {
        if self.sees(&["["]) {
            return Err(error_at(
                &self.peek().span,
                "this is an interval model, not a Markov chain",
            )
            .help(ONLY_CHAINS));
        }
        let is_bare = (self.sees(&["("]) && self.ahead(2).text == "'") || self.sees(&["true", ";"]);
        let weight = if is_bare {
            Expression { form: Form::Whole(1), span: self.peek().span.clone() }
        } else {
            self.expression()?
        };
        if !is_bare {
            self.expect(":")?;
        }
        let assignments =
            if self.take("true") { Vec::new() } else { self.list("&", Self::assignment)? };
        Ok(Update { weight, assignments })
    }

    fn assignment(&mut self) -> Result<Definition> {
        if !self.take("(") {
            return Err(self.expected("an update such as (x'=1), or true"));
        }
        let name = self.name("a variable")?;
        self.expect("'")?;
        let assignment = self.definition(name)?;
        self.expect(")")?;
        Ok(assignment)
    }

    fn rewards(&mut self) -> Result<Rewards> {
        let (name, mut items) = (self.quoted(), Vec::new());
        while !self.take("endrewards") {
            let (action, guard) =
                (self.sees(&["["]).then(|| self.action()).transpose()?, self.expression()?);
            self.expect(":")?;
            items.push(RewardItem { action, guard, value: self.expression()? });
            self.expect(";")?;
        }
        Ok(Rewards { name, items })
    }
}
