//! The numeric phase: assembling and eliminating each front, children first.
//!
//! A front is tried in the fast form of its numbers. Only if that leaves their range is it done
//! again in the wide form, as are then the fronts above it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::buffers::{Buffers, fresh};
use super::element::{Element, Field};
use super::factors::{Factors, Panel};
use super::front::{Front, Shape};
use super::plan::{Entry, Plan};
use crate::region::Region;
use crate::simd::vectorised;
use crate::{Error, Result, Settings};

type KeptByFront<T> = Vec<Option<Kept<T>>>;

/// Something held in the fast form of a number, or in the wide one.
pub(super) enum Form<Narrow, Wide> {
    Narrow(Narrow),
    Wide(Wide),
}

/// The rates among a front's border, which its parent takes over.
struct Remainder<T: Field> {
    group: usize,
    front: Form<Front<T::Narrow>, Front<T>>,
}

/// Whether subtrees are eliminated side by side. The digits are the same either way.
#[derive(Clone, Copy)]
enum Order {
    Parallel,
    Serial,
}

/// One elimination of a region.
pub(crate) struct Elimination<'a, T: Field> {
    region: &'a Region,
    plan: &'a Arc<Plan>,
    rates: &'a [T],
    narrow_rates: Vec<Option<T::Narrow>>,
    buffers: Buffers<T::Narrow>,
    settings: &'a Settings,
    /// The position of the state whose mean time is wanted, if that is all.
    start: Option<usize>,
    /// Whether to give up rather than go on in wide numbers.
    is_narrow_only: bool,
    total_flops: u64,
    flops_done: AtomicU64,
    /// The memory predicted, and then what wide numbers have taken beyond it.
    bytes: AtomicU64,
}

impl<'a, T: Field> Elimination<'a, T> {
    pub fn new(
        region: &'a Region,
        plan: &'a Arc<Plan>,
        rates: &'a [T],
        settings: &'a Settings,
    ) -> Self {
        let narrow_rates = rates.iter().map(|rate| rate.narrow()).collect();
        let (flops_done, bytes) = Default::default();
        let total_flops = plan.flops() as u64;
        Self {
            region,
            plan,
            rates,
            narrow_rates,
            buffers: Buffers::new(),
            settings,
            start: None,
            is_narrow_only: false,
            total_flops,
            flops_done,
            bytes,
        }
    }

    pub fn narrow_only(self, is_narrow_only: bool) -> Self {
        Self { is_narrow_only, ..self }
    }

    /// The mean time to leave the region from one state. Eliminating every state leaves it in the
    /// corner of the start row and the cost column, so no factor is kept.
    pub fn mean_time(mut self, place: usize) -> Result<T> {
        self.start = self.plan.tree.order.iter().position(|&other| other as usize == place);
        let corner = Shape { pivots: 0, border: 0 }.cost_column();
        Ok(match self.run()?.0.front {
            Form::Narrow(front) => T::widen(front.cells[corner]),
            Form::Wide(front) => front.cells[corner],
        })
    }

    pub fn factors(self) -> Result<Factors<T>> {
        Ok(Factors {
            plan: Arc::clone(self.plan),
            panels: self.run()?.1.into_iter().flatten().collect(),
        })
    }

    /// Only a serial run is ever refused, so a refusal does not depend on the threads. Nor does a
    /// success: the room for a second set of fronts covers any that a serial run would widen.
    fn run(&self) -> Result<(Remainder<T>, KeptByFront<T>)> {
        let fronts = self.plan.front_bytes();
        let serial = self.region.bytes() + self.plan.lasting_bytes(self.start.is_none()) + fronts;
        // Subtrees run side by side, but each halving of a region also halves its fronts.
        let parallel = serial + fronts;
        if rayon::current_num_threads() > 1 && self.settings.has_room_for(parallel) {
            match self.run_in(Order::Parallel, parallel) {
                // Wide numbers took more than was predicted.
                Err(Error::OutOfMemory { .. } | Error::Crowded) => {}
                outcome => return outcome,
            }
        }
        self.run_in(Order::Serial, serial)
    }

    fn run_in(&self, order: Order, bytes: f64) -> Result<(Remainder<T>, KeptByFront<T>)> {
        self.flops_done.store(0, Relaxed);
        self.bytes.store(0, Relaxed);
        self.reserve(bytes as u64)?;
        let mut panels: Vec<_> = (0..self.plan.tree.len()).map(|_| None).collect();
        let visit = |group, kept: &mut _, children| self.front(group, kept, children);
        let root = match order {
            Order::Parallel => self.plan.tree.fold(&mut panels, &visit)?,
            Order::Serial => self.plan.tree.fold_serially(&mut panels, &visit)?,
        };
        Ok((root, panels))
    }

    fn reserve(&self, bytes: u64) -> Result<()> {
        let needed = self.bytes.fetch_add(bytes, Relaxed) + bytes;
        self.settings
            .require_memory(needed as f64, || format!("eliminating {} states", self.region.len()))
    }

    fn front(
        &self,
        group: usize,
        kept: &mut Option<Kept<T>>,
        children: Vec<Remainder<T>>,
    ) -> Result<Remainder<T>> {
        let shape = self.plan.shape(group);
        let checkpoint = || {
            self.settings.report(
                "eliminating",
                self.flops_done.load(Relaxed),
                Some(self.total_flops),
            )
        };
        let keeps = self.start.is_none();
        let mut narrow = self.assemble_narrow(group, &children);
        if let Some(front) = &mut narrow {
            front.eliminate(&checkpoint)?;
        }
        let front = if let Some(front) = narrow.filter(T::stayed_in_range) {
            for child in children {
                if let Form::Narrow(front) = child.front {
                    self.buffers.recycle(front.cells);
                }
            }
            *kept = keeps.then(|| Form::Narrow(Panel::of(&front)));
            Form::Narrow(front.trimmed())
        } else if self.is_narrow_only {
            return Err(Error::TooLarge("the elimination leaves the range of a double".into()));
        } else {
            // The front and its children are each larger than predicted, and its panel stays so.
            let (passing, lasting) =
                (16 * shape.remainder().cells(), 8 * (shape.cells() - shape.remainder().cells()));
            self.reserve((passing + lasting) as u64)?;
            let mut front = self.assemble_wide(group, children);
            front.eliminate(&checkpoint)?;
            *kept = keeps.then(|| Form::Wide(Panel::of(&front)));
            self.bytes.fetch_sub((passing + if keeps { 0 } else { lasting }) as u64, Relaxed);
            Form::Wide(front.trimmed())
        };
        if shape.pivots > 32 || group.is_multiple_of(1024) {
            self.flops_done.fetch_add(shape.flops() as u64, Relaxed);
            checkpoint()?;
        }
        Ok(Remainder { group, front })
    }

    fn assemble_narrow(&self, group: usize, children: &[Remainder<T>]) -> Option<Front<T::Narrow>> {
        if children.iter().any(|child| matches!(child.front, Form::Wide(_))) {
            return None;
        }
        let mut front = self.blank(group, |zero, cells| self.buffers.filled(zero, cells));
        fill(&mut front, &self.plan.fronts[group].entries, |kind| self.narrow_rates[kind])?;
        for child in children {
            if let Form::Narrow(rates) = &child.front {
                extend_add(&mut front, rates, &self.runs(child.group, group), |rate| rate);
            }
        }
        Some(front)
    }

    fn assemble_wide(&self, group: usize, children: Vec<Remainder<T>>) -> Front<T> {
        let mut front = self.blank(group, fresh);
        fill(&mut front, &self.plan.fronts[group].entries, |kind| Some(self.rates[kind]));
        for child in children {
            let runs = self.runs(child.group, group);
            match &child.front {
                Form::Narrow(rates) => extend_add(&mut front, rates, &runs, T::widen),
                Form::Wide(rates) => extend_add(&mut front, rates, &runs, |rate| rate),
            }
        }
        front
    }

    /// A front with no rates yet, but with the start and the cost of time where they are wanted.
    fn blank<E: Element>(&self, group: usize, filled: impl Fn(E, usize) -> Vec<E>) -> Front<E> {
        let (shape, pivots) = (self.plan.shape(group), self.plan.tree.pivots(group));
        let mut front = Front { shape, cells: filled(E::zero(), shape.cells()) };
        if let Some(start) = self.start {
            for pivot in 0..shape.pivots {
                front.cells[pivot * shape.width() + shape.cost_column()] = E::one();
            }
            if pivots.contains(&start) {
                front.cells[shape.start_row() * shape.width() + start - pivots.start] = E::one();
            }
        }
        front
    }

    /// The columns of `parent`'s front that those of `child`'s remainder go to, in order, as runs.
    /// The rows go the same way.
    fn runs(&self, child: usize, parent: usize) -> Vec<Range<usize>> {
        let (pivots, border) = (self.plan.tree.pivots(parent), &self.plan.fronts[parent].border);
        let shape = self.plan.shape(parent);
        let mut passed = 0;
        let columns = self.plan.fronts[child].border.iter().map(|&position| {
            if (position as usize) < pivots.end {
                return position as usize - pivots.start;
            }
            while border[passed] < position {
                passed += 1;
            }
            shape.pivots + passed
        });
        let mut runs: Vec<Range<usize>> = Vec::with_capacity(16);
        for column in columns.chain([shape.exit_column(), shape.cost_column()]) {
            match runs.last_mut() {
                Some(run) if run.end == column => run.end += 1,
                _ => runs.push(column..column + 1),
            }
        }
        runs
    }
}

/// The part of a front that is kept as factors.
pub(super) type Kept<T> = Form<Panel<<T as Field>::Narrow>, Panel<T>>;

/// Puts the chain's own rates into a blank front, unless one of them has no `rate` in this form.
fn fill<E: Element>(
    front: &mut Front<E>,
    entries: &[Entry],
    rate: impl Fn(usize) -> Option<E>,
) -> Option<()> {
    let rate_of = |entry: &Entry| rate(entry.kind as usize);
    for parallel in entries.chunk_by(|a, b| a.cell == b.cell) {
        front.cells[parallel[0].cell as usize] = match parallel {
            [only] => rate_of(only)?,
            _ if parallel.iter().any(|entry| rate_of(entry).is_none()) => return None,
            _ => E::total(parallel.iter().filter_map(rate_of)),
        };
    }
    Some(())
}

/// Adds a child's remainder to its parent's front.
fn extend_add<C: Element, P: Element>(
    parent: &mut Front<P>,
    child: &Front<C>,
    runs: &[Range<usize>],
    convert: impl Fn(C) -> P,
) {
    let width = parent.shape.width();
    vectorised(
        #[inline(always)]
        || {
            for (mut rates, row) in child.remainder().zip(runs.iter().cloned().flatten()) {
                let cells = &mut parent.cells[row * width..][..width];
                for run in runs {
                    for (cell, &rate) in cells[run.clone()].iter_mut().zip(rates) {
                        *cell = *cell + convert(rate);
                    }
                    rates = &rates[run.len()..];
                }
            }
        },
    );
}
