//! A weight or a reward in three parts: the whole numbers that it takes from the state, the constants
//! in it, and the shape that combines the two.
//!
//! Equal shapes and arguments give equal values. So a chain has few distinct weights, each of which is worked
//! out once and exactly, and can be again when a constant changes.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use crate::{Operator, Real, Term, Type};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Recipes {
    pub shapes: Vec<Shape>,
    pub all: Vec<Recipe>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    /// It has slots for constants, and arguments for what the state gives.
    pub term: Term,
    /// For a probability: the shape of the sum of its command's, which it is a share of.
    pub total: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Recipe {
    pub shape: usize,
    pub arguments: Vec<Term>,
}

impl Recipe {
    /// The fields that its arguments read.
    pub fn fields(&self) -> BTreeSet<usize> {
        let field =
            |term: &Term| if let Term::Variable(field, _) = term { Some(*field) } else { None };
        self.arguments.iter().flat_map(Term::subterms).filter_map(field).collect()
    }
}

/// Numbers recipes, and their parts, as they come.
#[derive(Default)]
pub(crate) struct RecipeBook {
    recipes: IndexSet<Recipe>,
    shapes: IndexSet<Shape>,
    slots: IndexSet<Real>,
}

impl RecipeBook {
    /// The number of the recipe of a rate or a reward. A probability also has the shape of its `total`, and
    /// the arguments of that.
    pub fn add(&mut self, term: &Term, total: Option<usize>, mut known: IndexSet<Term>) -> usize {
        let shape = self.add_shape(term, total, &mut known);
        self.recipes.insert_full(Recipe { shape, arguments: Vec::from_iter(known) }).0
    }

    /// The same for each of a command's rates, or its probabilities. A weight of 1 needs no recipe.
    pub fn add_weights(&mut self, weights: &[Term], are_shares: bool) -> Vec<Option<usize>> {
        let is_one = |term: &Term| term.constant() == Some(1u8.into());
        let sum = |sum: Term, weight| sum.applied(Operator::Plus, weight, Type::Real);
        let total = weights.iter().filter(|_| are_shares).cloned().reduce(sum);
        // Each share takes the arguments of the total, so that the total is worked out once.
        let mut arguments = IndexSet::new();
        let shape = total.as_ref().map(|total| self.add_shape(total, None, &mut arguments));
        let add = |weight| {
            let is_plain_one = is_one(weight) && total.as_ref().is_none_or(is_one);
            (!is_plain_one).then(|| self.add(weight, shape, arguments.clone()))
        };
        weights.iter().map(add).collect()
    }

    fn add_shape(&mut self, of: &Term, total: Option<usize>, known: &mut IndexSet<Term>) -> usize {
        let term = self.shape_of(of, known);
        self.shapes.insert_full(Shape { term, total }).0
    }

    fn shape_of(&mut self, term: &Term, arguments: &mut IndexSet<Term>) -> Term {
        match term {
            _ if let Some(value) = term.constant() => Term::Slot(self.slots.insert_full(value).0),
            Term::Chain(Type::Real, first, rest) => {
                let first = Box::new(self.shape_of(first, arguments));
                let rest = rest.iter().map(|(by, term)| (*by, self.shape_of(term, arguments)));
                Term::Chain(Type::Real, first, rest.collect())
            }
            Term::Cases(Type::Real, cases, last) => {
                let case = |(condition, value): &(Term, Term)| {
                    (argument(condition, arguments), self.shape_of(value, arguments))
                };
                let cases = cases.iter().map(case).collect();
                Term::Cases(Type::Real, cases, Box::new(self.shape_of(last, arguments)))
            }
            _ => argument(term, arguments),
        }
    }

    /// The recipes, and the values of their slots.
    pub fn finish(self) -> (Recipes, Vec<Real>) {
        let (shapes, all) = (Vec::from_iter(self.shapes), Vec::from_iter(self.recipes));
        (Recipes { shapes, all }, Vec::from_iter(self.slots))
    }
}

fn argument(term: &Term, arguments: &mut IndexSet<Term>) -> Term {
    Term::Argument(arguments.insert_full(term.clone()).0)
}
