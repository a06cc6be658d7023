//! A program as a process: its initial states, and the moves from any state.

mod catalogue;
mod initial;
mod pump;
mod rewards;

use std::sync::{Mutex, PoisonError};

use knotq_markov::internal::add_changes;
use knotq_markov::{Chain, Moves, Process, Settings, Time};
use smallvec::SmallVec;

pub use self::catalogue::{Catalogue, Weight};
pub use self::rewards::Earner;
use crate::rules::{Command, Index};
use crate::{Error, Program, Result, Rules, Span, Term, Variable};

/// Modules that move together multiply their moves. More from one state would fill the memory before
/// its limit is next checked.
const MOST_MOVES: usize = 1 << 26;

/// Why a program's chain could not be explored.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub enum Failure {
    /// The model is at fault.
    Model(#[from] Error),
    /// A limit is.
    Chain(#[from] knotq_markov::Error),
}

/// Lists the moves of a program.
pub struct Explorer {
    rules: Rules,
    /// The states that are not left.
    stop: Term,
    catalogue: Catalogue,
    /// The commands of one part of each joint, with that joint. The other parts are looked at only
    /// where one of these is enabled.
    leaders: Index<(u32, u32)>,
    followers: Vec<Vec<Index<u32>>>,
}

/// The enabled combinations of commands in a state.
#[derive(Default)]
struct Choices {
    commands: SmallVec<[u32; 64]>,
    /// For each: its joint, and where its commands end.
    ends: SmallVec<[(u32, u32); 32]>,
}

/// A field and its new value.
type Changes = SmallVec<[(u32, u32); 32]>;

impl Explorer {
    /// One that goes on from every state but those where `stop` holds.
    pub fn new(program: &Program, stop: Term) -> Self {
        let (rules, mut leaders, mut followers) = (&program.rules, Vec::new(), Vec::new());
        let guard = |command: usize| &rules.commands[command].guard;
        for (number, joint) in (0..).zip(&rules.joints) {
            let share =
                |part: &[usize]| part.iter().map(|&it| guard(it).share(&rules.variables)).sum();
            let mut parts = Vec::from_iter(&joint.parts);
            parts.sort_by(|a, b| f64::total_cmp(&share(a), &share(b)));
            leaders.extend(parts[0].iter().map(|&it| ((it as u32, number), guard(it))));
            let guarded = |part: &[usize]| part.iter().map(|&it| (it as u32, guard(it))).collect();
            followers.push(parts[1..].iter().map(|part| Index::new(guarded(part))).collect());
        }
        let catalogue = Catalogue::new(&rules.weights, &program.slots, &rules.variables, false);
        Self { leaders: Index::new(leaders), followers, catalogue, stop, rules: rules.clone() }
    }

    /// The same for another program, if the chain that it explored is that one's too, but for its weights.
    pub fn reused_for(self, program: &Program, stop: &Term) -> Option<Self> {
        if self.rules != program.rules || self.stop != *stop {
            return None;
        }
        Some(Self { catalogue: self.catalogue.with_slots(&program.slots)?, ..self })
    }

    /// The weights that it has met.
    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    /// The chain, and how many of its first states are initial.
    ///
    /// # Errors
    /// If a command has a fault in a state that is reached, or the chain outgrows the memory.
    pub fn explore(&self, settings: &Settings) -> Result<(Chain<Weight>, usize), Failure> {
        let starts = initial::states(&self.rules, settings)?;
        let process = Exploration { explorer: self, starts, faults: Mutex::default() };
        match Chain::explore(&process, settings) {
            Ok(chain) => Ok((chain, process.starts.len())),
            Err(knotq_markov::Error::Invalid(number)) if let Ok(number) = number.parse() => {
                let mut faults = process.faults.lock().unwrap_or_else(PoisonError::into_inner);
                Err(faults.swap_remove(number).into())
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Calls `visit` with the joint, the commands, the weight and the changes of each move from a state,
    /// by the joints that are wanted.
    #[inline]
    fn for_each_move(
        &self,
        state: &[u32],
        is_wanted: impl Fn(usize) -> bool,
        mut visit: impl FnMut(usize, &[u32], Weight, &[(u32, u32)]),
    ) -> Result<()> {
        if self.stop.holds(state) == Ok(true) {
            return Ok(());
        }
        let mut choices = Choices::default();
        // In discrete time every choice counts towards the others' shares.
        let is_discrete = self.rules.time == Time::Discrete;
        self.leaders.for_each(state, &mut |(command, joint)| -> Result<()> {
            if (is_discrete || is_wanted(joint as usize)) && self.is_enabled(command, state)? {
                self.add_choices(command, joint, state, &mut choices)?;
            }
            Ok(())
        })?;
        let share = match choices.ends.len() {
            count @ 2.. if is_discrete => {
                self.rules.blame(self.catalogue.share(count), state, &(0..0))?
            }
            _ => Weight::ONE,
        };
        let (mut start, mut changes) = (0, Changes::new());
        for &(joint, end) in &choices.ends {
            let commands = &mut choices.commands[start..end as usize];
            start = end as usize;
            if !is_wanted(joint as usize) {
                continue;
            }
            if commands.len() > 1 {
                let counts = commands.iter().map(|&command| self.command(command).updates.len());
                self.check_size(counts.fold(1, usize::saturating_mul), commands[0], state)?;
            }
            if commands.len() > 2 {
                // Those with one update go first, so that each is worked out once and not in every branch.
                commands.sort_by_key(|&command| self.command(command).updates.len() > 1);
            }
            self.branch(commands, state, share, &mut changes, &mut |weight, changes| {
                visit(joint as usize, commands, weight, changes)
            })?;
        }
        Ok(())
    }

    #[inline(always)]
    fn command(&self, number: u32) -> &Command {
        &self.rules.commands[number as usize]
    }

    #[inline(always)]
    fn is_enabled(&self, command: u32, state: &[u32]) -> Result<bool> {
        let Command { guard, span, .. } = self.command(command);
        self.rules.blame(guard.holds(state), state, span)
    }

    /// Adds each way in which the other parts of a joint can go with its `leader`.
    #[inline]
    fn add_choices(
        &self,
        leader: u32,
        joint: u32,
        state: &[u32],
        choices: &mut Choices,
    ) -> Result<()> {
        let (first, mut counts) = (choices.commands.len(), SmallVec::<[usize; 16]>::new());
        choices.commands.push(leader);
        for part in &self.followers[joint as usize] {
            let before = choices.commands.len();
            part.for_each(state, &mut |command| {
                self.is_enabled(command, state)
                    .map(|is_enabled| choices.commands.extend(is_enabled.then_some(command)))
            })?;
            if choices.commands.len() == before {
                choices.commands.truncate(first);
                return Ok(());
            }
            counts.push(choices.commands.len() - before);
        }
        if choices.commands.len() == first + 1 + counts.len() {
            choices.ends.push((joint, choices.commands.len() as u32));
            return Ok(());
        }
        let size = counts.iter().copied().fold(1 + counts.len(), usize::saturating_mul);
        self.check_size(size, leader, state)?;
        let enabled: SmallVec<[u32; 64]> = choices.commands.drain(first..).skip(1).collect();
        for mut combination in 0..counts.iter().product() {
            choices.commands.push(leader);
            let mut part_start = 0;
            for &count in &counts {
                choices.commands.push(enabled[part_start + combination % count]);
                (part_start, combination) = (part_start + count, combination / count);
            }
            choices.ends.push((joint, choices.commands.len() as u32));
        }
        Ok(())
    }

    fn check_size(&self, size: usize, command: u32, state: &[u32]) -> Result<()> {
        if size > MOST_MOVES {
            let fault = format!(
                "with the commands that it moves with, this has over {MOST_MOVES} outcomes"
            );
            return Err(self.rules.error_in(state, &self.command(command).span, fault));
        }
        Ok(())
    }

    /// Visits each way to take one update of each command, after the `changes` so far and their `weight`.
    fn branch(
        &self,
        commands: &[u32],
        state: &[u32],
        weight: Weight,
        changes: &mut Changes,
        visit: &mut impl FnMut(Weight, &[(u32, u32)]),
    ) -> Result<()> {
        let (Command { updates, span, .. }, before) = (self.command(commands[0]), changes.len());
        for update in updates {
            let own = update
                .weight
                .map_or(Ok(Weight::ONE), |recipe| self.catalogue.weight(recipe, state));
            let weight = match self.rules.blame(own, state, span)? {
                Weight::ZERO => continue,
                own => self.rules.blame(self.catalogue.product(weight, own), state, span)?,
            };
            if let Err(fault) = self.assign(&update.assignments, span, state, changes) {
                // With a partner whose weight is 0 there is no move, and so nothing to be wrong.
                changes.truncate(before);
                let is_void = commands[1..].iter().any(|&other| self.has_no_weight(other, state));
                return if is_void { Ok(()) } else { Err(fault) };
            }
            match &commands[1..] {
                [] => visit(weight, changes),
                others => self.branch(others, state, weight, changes, visit)?,
            }
            changes.truncate(before);
        }
        Ok(())
    }

    /// Adds the new values that an update gives to the `changes`.
    #[inline(always)]
    fn assign(
        &self,
        assignments: &[(usize, Term)],
        span: &Span,
        state: &[u32],
        changes: &mut Changes,
    ) -> Result<()> {
        for (field, term) in assignments {
            let value = self.rules.blame(term.whole(state), state, span)?;
            let Variable { name, range: [low, high], .. } = &self.rules.variables[*field];
            if value < *low || value > *high {
                let fault = format!("this sets {name} to {value}, outside its range {low}..{high}");
                return Err(self.rules.error_in(state, span, fault));
            }
            let value = (value - low) as u32;
            if value != state[*field] {
                changes.push((*field as u32, value));
            }
        }
        Ok(())
    }

    #[cold]
    fn has_no_weight(&self, command: u32, state: &[u32]) -> bool {
        let is_zero = |recipe| matches!(self.catalogue.weight(recipe, state), Ok(Weight::ZERO));
        self.command(command).updates.iter().all(|update| update.weight.is_some_and(is_zero))
    }
}

struct Exploration<'a> {
    explorer: &'a Explorer,
    starts: Vec<Vec<u32>>,
    /// Threads may meet several. The exploration is told each one's number, and gives back that of the first.
    faults: Mutex<Vec<Error>>,
}

impl Process for Exploration<'_> {
    type Rate = Weight;

    fn bounds(&self) -> Vec<u32> {
        self.explorer.rules.variables.iter().map(Variable::bound).collect()
    }

    fn start(&self) -> Vec<u32> {
        self.starts[0].clone()
    }

    fn other_starts(&self) -> &[Vec<u32>] {
        &self.starts[1..]
    }

    fn time(&self) -> Time {
        self.explorer.rules.time
    }

    fn may_be_reducible(&self) -> bool {
        true
    }

    fn moves(&self, state: &[u32], moves: &mut Moves<Weight>) {
        let add = |_, _: &_, weight, changes: &_| add_changes(moves, weight, changes);
        if let Err(fault) = self.explorer.for_each_move(state, |_| true, add) {
            let mut faults = self.faults.lock().unwrap_or_else(PoisonError::into_inner);
            moves.fail(faults.len().to_string());
            faults.push(fault);
        }
    }
}
