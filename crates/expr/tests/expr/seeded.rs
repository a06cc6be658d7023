//! Random trees, written out with the fewest brackets. Each one's value is worked out as it is made.

use std::collections::BTreeMap;

use knotq_expr::{Cell, Decimal, Formula, Inputs};
use knotq_markov::{Enclosure, Rational};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const WORDS: [&str; 3] = ["a", "rate_2", "λ"];
const WITH_SIGNS: [&str; 3] = ["x-ray.servers", "first.A+B", "well->ill@1/3"];
const VALUES: [&str; 3] = ["0.1", "-7/3", "4"];

const SUM: u8 = 6;
const PRODUCT: u8 = 7;
const OPERAND: u8 = 9;

/// A text, the precedence of its outermost operator, and its value.
struct Tree<T>(String, u8, T);

impl<T> Tree<T> {
    fn binding(&self, least: u8) -> String {
        if self.1 < least { format!("({})", self.0) } else { self.0.clone() }
    }
}

struct Grower {
    random: Xoshiro256PlusPlus,
    names: [&'static str; 3],
    has_conditions: bool,
}

fn number(text: &str) -> Rational {
    Decimal::read(text).unwrap().exact()
}

impl Grower {
    fn joined<A, B>(
        &mut self,
        left: &Tree<A>,
        sign: &str,
        precedence: u8,
        right: &Tree<B>,
    ) -> String {
        let space = if self.random.random() { " " } else { "" };
        format!("{}{space}{sign}{space}{}", left.binding(precedence), right.binding(precedence + 1))
    }

    fn number(&mut self, depth: u32) -> Tree<Rational> {
        if depth == 0 {
            let (name, whole) = (self.random.random_range(0..6), self.random.random_range(1..9));
            return match self.names.get(name) {
                Some(text) => Tree((*text).to_owned(), OPERAND, number(VALUES[name])),
                None => Tree(format!("{whole}"), OPERAND, whole.into()),
            };
        }
        let shallower = self.random.random_range(0..depth);
        let (left, right) = (self.number(depth - 1), self.number(shallower));
        let (x, y) = (left.2.clone(), right.2.clone());
        match self.random.random_range(0..if self.has_conditions { 8 } else { 6 }) {
            0 => Tree(self.joined(&left, "-", SUM, &right), SUM, x - y),
            1 => Tree(self.joined(&left, "*", PRODUCT, &right), PRODUCT, x * y),
            2 if !y.is_zero() => {
                // After a `/` with spaces, a formula takes `1/2` as one number.
                let text = format!("{}/{}", left.binding(PRODUCT), right.binding(OPERAND));
                Tree(text, PRODUCT, x / y)
            }
            3 => Tree(format!("-{}", left.binding(OPERAND)), OPERAND, -x),
            4 => Tree(format!("min({},{})", left.0, right.0), OPERAND, x.min(y)),
            6 => Tree(format!("floor({})", left.0), OPERAND, x.floor().into()),
            7 => {
                let condition = self.truth(depth - 1);
                let text = format!("{} ? {} : {}", condition.0, left.0, right.0);
                Tree(text, 0, if condition.2 { x } else { y })
            }
            _ => Tree(self.joined(&left, "+", SUM, &right), SUM, x + y),
        }
    }

    fn truth(&mut self, depth: u32) -> Tree<bool> {
        if depth == 0 {
            let (left, right) = (self.number(1), self.number(1));
            let (x, y) = (&left.2, &right.2);
            let signs = [("<", x < y), (">=", x >= y), ("=", x == y), ("!=", x != y)];
            let (sign, holds) = signs[self.random.random_range(0..4)];
            return Tree(self.joined(&left, sign, 5, &right), 4, holds);
        }
        let (left, right) = (self.truth(depth - 1), self.truth(depth - 1));
        match self.random.random_range(0..4) {
            0 => Tree(self.joined(&left, "<=>", 1, &right), 1, left.2 == right.2),
            1 => Tree(self.joined(&left, "|", 2, &right), 2, left.2 || right.2),
            2 => Tree(self.joined(&left, "&", 3, &right), 3, left.2 && right.2),
            _ => Tree(format!("!{}", left.binding(4)), 4, !left.2),
        }
    }
}

fn trees(seed: u64, names: [&'static str; 3], has_conditions: bool) -> Vec<Tree<Rational>> {
    let mut grower = Grower { random: SeedableRng::seed_from_u64(seed), names, has_conditions };
    (0..3000).map(|round| grower.number(1 + round % 5)).collect()
}

#[test]
fn a_cell_has_the_value_of_its_tree() {
    let values = BTreeMap::from_iter(WORDS.map(String::from).into_iter().zip(VALUES.map(number)));
    for Tree(text, _, expected) in trees(1, WORDS, true) {
        let found = Cell::parse(&text).expect(&text).value(&values).map(|real| real.value);
        assert_eq!(found, Ok(expected), "{text}");
    }
}

#[test]
fn a_formula_in_floating_point_encloses_the_value_of_its_tree() {
    for Tree(text, _, expected) in trees(2, WITH_SIGNS, false) {
        let formula = Formula::read(&text, &|name| WITH_SIGNS.contains(&name)).expect(&text);
        let found = formula.term.evaluate(&Inputs::default(), &|slot| {
            let operand = &*formula.operands[slot];
            let name = WITH_SIGNS.iter().position(|&name| name == operand);
            Ok(Enclosure::from(number(name.map_or(operand, |name| VALUES[name]))).rounded())
        });
        let [low, high] =
            found.expect(&text).bounds().unwrap().map(|end| end.to_rational().unwrap());
        assert!(low <= expected && expected <= high, "{text}");
        assert!((high - low).to_f64().value() < 1e-6, "{text}");
    }
}
