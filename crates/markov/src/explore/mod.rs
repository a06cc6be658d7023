//! Breadth-first exploration of a [`Process`].
//!
//! States are expanded in parallel batches, and their targets looked up among the states known so
//! far. Meanwhile one thread numbers what was new to the batch before, in the order that a
//! sequential search would meet it, whatever the other threads did.

mod numbering;
mod process;

use std::ops::Range;

use rayon::prelude::*;

use self::numbering::Numbering;
pub use self::process::{Moves, Process, Rate, add_changes};
use crate::graph::{Graph, NONE, Packing, States};
use crate::{Error, Result, Settings};

/// The most states that a chain can have: they are numbered in 32 bits.
pub const MAX_STATES: usize = 4_000_000_000;
/// States expanded by one task: enough for the cache misses of their look-ups to overlap.
const CHUNK: usize = 64;
/// The most tasks in a batch. It bounds the memory of moves that wait to be numbered.
const BATCH: usize = 64;
/// With fewer states waiting, handing work to another thread costs more than it saves.
const MIN_PARALLEL_STATES: usize = 4 * CHUNK;
/// States between two checks of the memory and reports of progress, which would otherwise slow a
/// narrow search.
const CHECK_INTERVAL: usize = 1024;

pub(crate) fn explore<P: Process>(
    process: &P,
    settings: &Settings,
) -> Result<(Graph, Vec<P::Rate>)> {
    let packing = Packing::new(&process.bounds());
    let mut tables = Tables { states: Numbering::new(packing.words()), kinds: Numbering::new(1) };
    let graph = Graph::from_moves(0, 0, std::iter::empty);
    let mut found = Explored { graph, states: 0, rates: Vec::new() };
    tables.states.reserve(0, 1 + process.other_starts().len());
    for start in [&process.start()].into_iter().chain(process.other_starts()) {
        let mut packed = Vec::new();
        if start.len() != packing.fields() || !packing.pack(start, &mut packed) {
            return Err(Error::Invalid(format!("the start state {start:?} is out of bounds")));
        }
        tables.states.number(&packed, &mut found.states);
    }
    let roots = Some(found.states);
    let empty = || Batch { packing: &packing, states: 0..0, expansions: Vec::new() };
    let (mut earlier, mut later) = (empty(), empty());
    let mut next_check = CHECK_INTERVAL;
    while found.graph.len() < found.states {
        found.reserve(&mut tables, &earlier);
        let (first, waiting) = (earlier.states.end, found.states - found.graph.len());
        if waiting < MIN_PARALLEL_STATES {
            found.append(&tables, &mut earlier)?;
            earlier.fill(process, &tables, first..found.states.min(first + MIN_PARALLEL_STATES));
        } else {
            // Half of the waiting states leave the other half for the next round to overlap with.
            let end = found.states.min(first + (waiting / 2).min(BATCH * CHUNK));
            let (appended, ()) = rayon::join(
                || found.append(&tables, &mut earlier),
                || later.fill(process, &tables, first..end),
            );
            appended?;
            std::mem::swap(&mut earlier, &mut later);
        }
        if found.graph.len() >= next_check {
            next_check = found.graph.len() + CHECK_INTERVAL;
            found.check_size(&tables, settings)?;
            settings.report("exploring", found.graph.len() as u64, None)?;
        }
    }
    found.graph.states = Some(States {
        packing,
        roles: process.roles(),
        packed: tables.states.into_keys(found.states),
        roots,
        may_be_reducible: process.may_be_reducible(),
    });
    Ok((found.graph, found.rates))
}

/// The numbers of the states and of the distinct rates. All threads read these.
struct Tables {
    states: Numbering,
    kinds: Numbering,
}

/// What the numbering thread has made. It has cache lines of its own, as it changes all the time.
#[repr(align(128))]
struct Explored<R> {
    graph: Graph,
    /// How many states have a number. The first of them have their rows in the graph.
    states: usize,
    rates: Vec<R>,
}

impl<R: Rate> Explored<R> {
    fn reserve(&self, tables: &mut Tables, batch: &Batch<R>) {
        let (mut states, mut kinds) = (0, 0);
        for expansion in batch.filled() {
            states += expansion.new_targets.len();
            kinds += expansion.new_kinds.len();
        }
        tables.states.reserve(self.states, states);
        tables.kinds.reserve(self.rates.len(), kinds);
    }

    /// Numbers what is new in a batch, and adds its rows to the graph.
    fn append(&mut self, tables: &Tables, batch: &mut Batch<R>) -> Result<()> {
        let tasks = batch.filled().len();
        for expansion in &mut batch.expansions[..tasks] {
            let Expansion { moves, row_ends, targets, kinds, new_targets, new_kinds, .. } =
                expansion;
            if let Some(fault) = moves.fault.take() {
                return Err(Error::Invalid(fault));
            }
            let words = moves.packing.words();
            for &index in &*new_targets {
                let key = &moves.targets[index * words..][..words];
                targets[index] = tables.states.number(key, &mut self.states);
            }
            for &index in &*new_kinds {
                let (rate, mut count) = (moves.rates[index], self.rates.len());
                kinds[index] = tables.kinds.number(&[rate.key()], &mut count);
                self.rates.resize(count, rate);
            }
            let base = self.graph.targets.len();
            self.graph.offsets.extend(row_ends.iter().map(|end| base + end));
            self.graph.targets.extend_from_slice(targets);
            self.graph.kinds.extend(kinds, self.rates.len());
        }
        Ok(())
    }

    fn check_size(&self, tables: &Tables, settings: &Settings) -> Result<()> {
        let count = self.states;
        if count > MAX_STATES {
            return Err(Error::TooLarge(format!("the chain has over {MAX_STATES} states")));
        }
        // Rows are still to come for the states found but not yet expanded.
        let rows = self.graph.bytes() * count as f64 / self.graph.len() as f64;
        // The tables may be about to double.
        let tables = 2 * (tables.states.bytes() + tables.kinds.bytes());
        let work = || format!("exploring a chain of over {count} states");
        settings.require_memory(rows + tables as f64, work)
    }
}

/// The moves from a run of states, in one part for each task.
struct Batch<'a, R> {
    packing: &'a Packing,
    states: Range<usize>,
    expansions: Vec<Expansion<R>>,
}

impl<R: Rate> Batch<'_, R> {
    fn filled(&self) -> &[Expansion<R>] {
        &self.expansions[..self.states.len().div_ceil(CHUNK)]
    }

    fn fill(&mut self, process: &impl Process<Rate = R>, tables: &Tables, states: Range<usize>) {
        let tasks = states.len().div_ceil(CHUNK);
        while self.expansions.len() < tasks {
            self.expansions.push(Expansion::new(self.packing));
        }
        let expand = |(task, expansion): (usize, &mut Expansion<R>)| {
            let start = states.start + task * CHUNK;
            expansion.fill(process, tables, start..states.end.min(start + CHUNK));
        };
        if states.len() > MIN_PARALLEL_STATES {
            self.expansions[..tasks].par_iter_mut().enumerate().for_each(expand);
        } else {
            self.expansions[..tasks].iter_mut().enumerate().for_each(expand);
        }
        self.states = states;
    }
}

/// One task's moves. It has cache lines of its own, so that tasks do not contend for them.
#[repr(align(128))]
struct Expansion<R> {
    moves: Moves<R>,
    fields: Vec<u32>,
    rate_keys: Vec<u64>,
    row_ends: Vec<usize>,
    targets: Vec<u32>,
    kinds: Vec<u32>,
    /// The moves whose targets, and whose rates, had no number yet.
    new_targets: Vec<usize>,
    new_kinds: Vec<usize>,
}

impl<R: Rate> Expansion<R> {
    fn new(packing: &Packing) -> Self {
        let (moves, fields) = (Moves::new(packing.clone()), vec![0; packing.fields()]);
        let (rate_keys, row_ends, targets, kinds, new_targets, new_kinds) = Default::default();
        Self { moves, fields, rate_keys, row_ends, targets, kinds, new_targets, new_kinds }
    }

    fn fill(&mut self, process: &impl Process<Rate = R>, tables: &Tables, run: Range<usize>) {
        self.moves.targets.clear();
        self.moves.rates.clear();
        self.row_ends.clear();
        for state in run {
            self.moves.packed.clear();
            self.moves.packed.extend(tables.states.key(state));
            self.moves.packing.unpack(self.moves.packed.iter().copied(), &mut self.fields);
            self.moves.current.copy_from_slice(&self.fields);
            process.moves(&self.fields, &mut self.moves);
            self.row_ends.push(self.moves.rates.len());
        }
        self.rate_keys.clear();
        self.rate_keys.extend(self.moves.rates.iter().map(|rate| rate.key()));
        look_up(&tables.states, &self.moves.targets, &mut self.targets, &mut self.new_targets);
        look_up(&tables.kinds, &self.rate_keys, &mut self.kinds, &mut self.new_kinds);
    }
}

/// Sets `numbers` to those of some keys, and `unknown` to the indices of the keys that have none.
fn look_up(table: &Numbering, keys: &[u64], numbers: &mut Vec<u32>, unknown: &mut Vec<usize>) {
    numbers.clear();
    table.find_all(keys, numbers);
    unknown.resize(numbers.len(), 0);
    let mut count = 0;
    for (index, &number) in numbers.iter().enumerate() {
        unknown[count] = index;
        count += usize::from(number == NONE);
    }
    unknown.truncate(count);
}
