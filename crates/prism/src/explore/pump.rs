//! Signs that a chain has no end, found without exploring it.
//!
//! A pump is a run of moves that changes only variables with no range, and can be repeated for ever. As in
//! Karp and Miller's tree, a state and one of its ancestors suggest one. It is then tried after 1, 2, 4, …
//! repeats. Each comparison that it depends on must keep to one side and move one way, which for linear
//! ones shows that they hold in between too.

use std::collections::HashSet;
use std::iter::{once, successors};

use knotq_markov::{Rational, Settings};

use super::catalogue::BadWeight;
use super::{Changes, Explorer, Failure, Weight, initial};
use crate::rules::Update;
use crate::{Fault, Program, Term};

/// So many states are searched, which costs a finite chain some milliseconds.
const MOST_STATES: usize = 2048;
/// Each of the first so many records is tried, and then one in so many. That is prime, so as not to keep
/// step with a cycle of the model.
const SPACING: usize = 31;
/// A state is paired with so many ancestors, the nearest first.
const MOST_ANCESTORS: usize = 8;
/// A pump must move a variable this far. That is half of what an `int` has room for.
const FAR: i64 = 1 << 30;

/// A state of the search.
struct Node {
    state: Vec<u32>,
    /// The node that it was first reached from, and the commands of that move.
    source: Option<(usize, Vec<u32>)>,
}

impl Program {
    /// The names of some variables that grow or fall without end, in the chain that does not go on where
    /// `stop` holds. If a short search finds none, the chain may still be infinite.
    ///
    /// # Errors
    /// If the initial states cannot be found.
    pub fn runaways(&self, stop: &Term, settings: &Settings) -> Result<Vec<&str>, Failure> {
        let variables = &self.rules.variables;
        if variables.iter().all(|variable| variable.is_bounded) {
            return Ok(Vec::new());
        }
        // An explorer of its own keeps the weights of far states out of the chain's catalogue.
        let explorer = Explorer::new(self, stop.clone());
        let shift = explorer.pump(initial::states(&self.rules, settings)?).unwrap_or_default();
        let moved = variables.iter().zip(shift).filter(|&(_, by)| by != 0);
        Ok(moved.map(|(variable, _)| &*variable.name).collect())
    }
}

impl Explorer {
    /// What one repeat of some pump adds to each field.
    fn pump(&self, mut starts: Vec<Vec<u32>>) -> Option<Vec<i64>> {
        starts.truncate(MOST_STATES / 2);
        let mut records = Vec::from_iter(starts[0].iter().map(|&field| [field; 2]));
        let mut seen: HashSet<Vec<u32>> = starts.iter().cloned().collect();
        let mut tree = Vec::from_iter(starts.into_iter().map(|state| Node { state, source: None }));
        let mut count = 0;
        for node in 0..MOST_STATES {
            let state = tree.get(node)?.state.clone();
            // A pump sets record after record, so no other state need be tried.
            let mut is_record = false;
            for ([least, most], &field) in records.iter_mut().zip(&state) {
                is_record |= field < *least || field > *most;
                (*least, *most) = (field.min(*least), field.max(*most));
            }
            count += usize::from(is_record);
            let is_due = is_record && (count < SPACING || count.is_multiple_of(SPACING));
            if is_due && let Some(shift) = self.pump_to(node, &tree) {
                return Some(shift);
            }
            let add = |_, commands: &[u32], _, changes: &[(u32, u32)]| {
                if tree.len() < MOST_STATES && seen.insert(changed(&state, changes)) {
                    let source = Some((node, commands.to_vec()));
                    tree.push(Node { state: changed(&state, changes), source });
                }
            };
            // A fault is for the exploration to report.
            self.for_each_move(&state, |_| true, add).ok()?;
        }
        None
    }

    /// The same, of a pump that ends at a node.
    fn pump_to(&self, end: usize, tree: &[Node]) -> Option<Vec<i64>> {
        let moves_back = || {
            let move_to = |to: usize| tree[to].source.as_ref().map(|(from, by)| (*from, by, to));
            successors(move_to(end), move |&(from, ..)| move_to(from))
        };
        let shift_since = |(earlier, (ancestor, ..)): (usize, (usize, _, _))| {
            let ends = || tree[ancestor].state.iter().zip(&tree[end].state);
            let mut fields = self.rules.variables.iter().zip(ends());
            let shift = ends().map(|(&from, &to)| i64::from(to) - i64::from(from));
            let is_free = fields.all(|(variable, (from, to))| from == to || !variable.is_bounded);
            is_free.then(|| (earlier + 1, Vec::from_iter(shift)))
        };
        let mut suggested = moves_back().enumerate().filter_map(shift_since).take(MOST_ANCESTORS);
        let found = suggested.find(|(length, shift)| {
            let most = FAR / shift.iter().fold(1, |most, by| by.abs().max(most));
            let doublings = successors(Some(1), |it| Some(2 * it)).take_while(|&it| it < most);
            let repeats = |counts: &[i64]| {
                moves_back().take(*length).all(|(from, commands, to)| {
                    let ends = [&*tree[from].state, &tree[to].state];
                    self.repeats(commands, ends, shift, counts) == Some(true)
                })
            };
            // The far end alone rules out most runs of a finite chain.
            repeats(&[0, most]) && repeats(&Vec::from_iter(once(0).chain(doublings).chain([most])))
        });
        found.map(|(_, shift)| shift)
    }

    /// Whether some commands make the same move when both its ends are shifted, each of some `counts` of times.
    fn repeats(
        &self,
        commands: &[u32],
        [from, to]: [&[u32]; 2],
        shift: &[i64],
        counts: &[i64],
    ) -> Option<bool> {
        let shifted = |state: &[u32], times: i64| -> Option<Vec<u32>> {
            let field = |(&field, by)| u32::try_from(i64::from(field) + times * by).ok();
            state.iter().zip(shift).map(field).collect()
        };
        let ray = Ray(counts.iter().map(|&times| shifted(from, times)).collect::<Option<_>>()?);
        let updates = || commands.iter().flat_map(|&command| &self.command(command).updates);
        let is_enabled = |&command: &u32| {
            let guard = &self.command(command).guard;
            ray.0.iter().all(|state| guard.holds(state) == Ok(true))
                && guard.rest().is_none_or(|rest| ray.truth(rest) == Some(true))
        };
        if !commands.iter().all(is_enabled)
            || ray.truth(&self.stop)?
            || !updates().all(|update| self.is_steady(update, &ray))
        {
            return Some(false);
        }
        for (state, &times) in ray.0.iter().zip(counts) {
            // A weight such as 2^x is followed as far as it can be worked out.
            let mut weights =
                updates().flat_map(|it| it.weight).map(|it| self.catalogue.weight(it, state));
            if weights.any(|it| matches!(it, Err(BadWeight::NoValue(Fault::Overflow)))) {
                break;
            }
            let (wanted, mut is_made) = (shifted(to, times)?, false);
            let mut compare = |_, changes: &_| is_made |= changed(state, changes) == wanted;
            self.branch(commands, state, Weight::ONE, &mut Changes::new(), &mut compare).ok()?;
            if !is_made {
                return Some(false);
            }
        }
        Some(true)
    }

    /// Whether nothing in an update changes its case along a ray, and no part of its weight passes 0.
    fn is_steady(&self, update: &Update, ray: &Ray) -> bool {
        let recipe = update.weight.map(|recipe| &self.rules.weights.all[recipe]);
        update.assignments.iter().all(|(_, term)| ray.keeps_orders(term))
            && recipe.iter().flat_map(|it| &it.arguments).all(|term| ray.keeps_sign(term))
    }
}

fn changed(state: &[u32], changes: &[(u32, u32)]) -> Vec<u32> {
    let mut next = state.to_vec();
    changes.iter().for_each(|&(field, value)| next[field as usize] = value);
    next
}

/// Some states on a straight line, in order.
struct Ray(Vec<Vec<u32>>);

impl Ray {
    /// Whether a condition holds, if that is the same all along.
    fn truth(&self, condition: &Term) -> Option<bool> {
        let decided_by = |terms: &[Term], decisive: bool| {
            let truths = Vec::from_iter(terms.iter().map(|term| self.truth(term)));
            let is_decided = truths.contains(&Some(decisive));
            (is_decided || !truths.contains(&None)).then_some(is_decided == decisive)
        };
        match condition {
            Term::Not(inner) => self.truth(inner).map(|truth| !truth),
            Term::All(terms) => decided_by(terms, false),
            Term::Any(terms) => decided_by(terms, true),
            _ => condition.holds(&self.0[0]).ok().filter(|_| self.keeps_sign(condition)),
        }
    }

    fn keeps_sign(&self, term: &Term) -> bool {
        self.keeps_orders(term) && self.is_one_sided(|state| Ok(term.real(state)?.value))
    }

    /// Whether the sides of each comparison within a term stay in one order.
    fn keeps_orders(&self, term: &Term) -> bool {
        term.subterms().all(|part| {
            let Term::Compare(_, _, sides) = part else { return true };
            self.is_one_sided(|state| Ok(sides[0].real(state)?.value - sides[1].real(state)?.value))
        })
    }

    /// Whether a number moves one way and keeps its sign, until it overflows.
    fn is_one_sided(&self, number: impl Fn(&[u32]) -> Result<Rational, Fault>) -> bool {
        let numbers = self.0.iter().map(|state| number(state));
        let numbers = numbers.take_while(|number| *number != Err(Fault::Overflow));
        numbers.collect::<Result<Vec<_>, _>>().is_ok_and(|numbers| {
            let sign = |number: Option<&Rational>| number.map(|it| it.cmp(&Rational::ZERO));
            sign(numbers.first()) == sign(numbers.last())
                && (numbers.is_sorted() || numbers.iter().rev().is_sorted())
        })
    }
}
