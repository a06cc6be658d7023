//! The numeric phase: assembling and eliminating each front, children first.
//!
//! A front is tried in the narrow form of its numbers. If it leaves their range, it is done again
//! in the wide form, and so are the fronts above it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::buffers::{Buffers, fresh};
use super::element::Element;
use super::factors::Factors;
use super::front::{Front, Shape};
use super::layout::{Entry, Layout, SharedResults};
use super::panel::{Kept, Panel};
use super::plan::Plan;
use super::tree::PARALLEL_DEPTH;
use super::widening::{Form, Widening};
use crate::graph::Region;
use crate::numbers::vectorised;
use crate::{Error, Result, Settings};

/// Progress is reported after each front with more pivots than this. Smaller ones take less time
/// than is worth a report.
const REPORTED_PIVOTS: usize = 32;
/// It is also reported once in this many fronts, so that a tree of small ones can be cancelled.
const REPORT_INTERVAL: usize = 1024;

type KeptByFront<T> = Vec<Option<Arc<Kept<T>>>>;

/// The rates among a front's border, which its parent takes over.
type Contribution<T> = Arc<Form<Front<<T as Widening>::Narrow>, Front<T>>>;

/// What comes of a front.
#[derive(Clone)]
struct Eliminated<T: Widening> {
    contribution: Contribution<T>,
    kept: Option<Arc<Kept<T>>>,
}

/// One elimination of a region.
pub(crate) struct Elimination<'a, T: Widening> {
    region: &'a Region,
    plan: &'a Arc<Plan>,
    rates: &'a [T],
    narrow_rates: Vec<Option<T::Narrow>>,
    buffers: Buffers<T::Narrow>,
    settings: &'a Settings,
    /// The position of the state whose mean time is wanted, if that is all.
    start: Option<usize>,
    /// Whether to give up rather than go on in wide numbers.
    pub is_narrow_only: bool,
    total_flops: u64,
    flops_done: AtomicU64,
    /// The memory predicted, and then what wide numbers have taken beyond it.
    bytes: AtomicU64,
}

impl<'a, T: Widening> Elimination<'a, T> {
    pub fn new(
        region: &'a Region,
        plan: &'a Arc<Plan>,
        rates: &'a [T],
        settings: &'a Settings,
    ) -> Self {
        Self {
            region,
            plan,
            rates,
            narrow_rates: rates.iter().map(|rate| rate.narrow()).collect(),
            buffers: Buffers::new(),
            settings,
            start: None,
            is_narrow_only: false,
            total_flops: plan.unshared_flops() as u64,
            flops_done: 0.into(),
            bytes: 0.into(),
        }
    }

    /// The mean time to leave the region from one state. Eliminating every state leaves it in the
    /// corner of the start row and the cost column, so no factor is kept.
    pub fn mean_time(mut self, place: usize) -> Result<T> {
        self.start = self.plan.tree.order.iter().position(|&other| other as usize == place);
        let corner = Shape { pivots: 0, border: 0 }.cost_column();
        Ok(match &*self.run()?.0 {
            Form::Narrow(front) => T::widen(front.cells[corner]),
            Form::Wide(front) => front.cells[corner],
        })
    }

    pub fn factors(self) -> Result<Factors<T>> {
        let panels = self.run()?.1.into_iter().flatten().collect();
        Ok(Factors { plan: Arc::clone(self.plan), panels })
    }

    /// Only a serial run is ever refused, so a refusal does not depend on the threads. Nor does a
    /// success: the room for a second set of fronts covers any that a serial run would widen.
    fn run(&self) -> Result<(Contribution<T>, KeptByFront<T>)> {
        let fronts = self.plan.front_bytes();
        let serial = self.region.bytes() + self.plan.lasting_bytes(self.start.is_none()) + fronts;
        // Subtrees run side by side, but each halving of a region also halves its fronts.
        let parallel = serial + fronts;
        if rayon::current_num_threads() > 1 && self.settings.has_room_for(parallel) {
            match self.run_in(PARALLEL_DEPTH, parallel) {
                // Wide numbers took more than was predicted.
                Err(Error::OutOfMemory { .. } | Error::Crowded) => {}
                outcome => return outcome,
            }
        }
        self.run_in(0, serial)
    }

    /// Subtrees are eliminated side by side down to a `depth`. The digits are the same for any.
    fn run_in(&self, depth: usize, bytes: f64) -> Result<(Contribution<T>, KeptByFront<T>)> {
        self.flops_done.store(0, Relaxed);
        self.bytes.store(0, Relaxed);
        self.reserve(bytes as u64)?;
        let mut panels: Vec<_> = (0..self.plan.tree.len()).map(|_| None).collect();
        let shared = SharedResults::new(&self.plan.layouts);
        let visit = |supernode, slot: &mut _, children| {
            let Eliminated { contribution, kept } = self.visit(supernode, children, &shared)?;
            *slot = kept;
            Ok(contribution)
        };
        Ok((self.plan.tree.fold(&mut panels, depth, &visit)?, panels))
    }

    fn reserve(&self, bytes: u64) -> Result<()> {
        let needed = self.bytes.fetch_add(bytes, Relaxed) + bytes;
        self.settings
            .require_memory(needed as f64, || format!("eliminating {} states", self.region.len()))
    }

    /// Eliminates a supernode. If another with the same layout has been eliminated, its result is
    /// `shared`.
    fn visit(
        &self,
        supernode: usize,
        children: Vec<Contribution<T>>,
        shared: &SharedResults<Eliminated<T>>,
    ) -> Result<Eliminated<T>> {
        let (shape, layout) = (self.plan.shape(supernode), self.plan.fronts[supernode].layout);
        let has_start =
            self.start.is_some_and(|at| self.plan.tree.subtree(supernode).contains(&at));
        let eliminated = if has_start || !self.plan.layouts.is_shared(layout) {
            self.eliminate(supernode, children, false)?
        } else {
            shared.get_or_make(layout, || self.eliminate(supernode, children, true))?
        };
        if shape.pivots > REPORTED_PIVOTS || supernode.is_multiple_of(REPORT_INTERVAL) {
            self.flops_done.fetch_add(shape.flops() as u64, Relaxed);
            self.checkpoint()?;
        }
        Ok(eliminated)
    }

    fn checkpoint(&self) -> Result<()> {
        self.settings.report("eliminating", self.flops_done.load(Relaxed), Some(self.total_flops))
    }

    fn eliminate(
        &self,
        supernode: usize,
        children: Vec<Contribution<T>>,
        is_shared: bool,
    ) -> Result<Eliminated<T>> {
        let mut narrow = self.assemble_narrow(supernode, &children);
        if let Some(front) = &mut narrow {
            front.eliminate(&|| self.checkpoint())?;
        }
        let Some(front) = narrow.filter(T::stayed_in_range) else {
            return self.eliminate_wide(supernode, children, is_shared);
        };
        for child in children {
            if let Some(Form::Narrow(front)) = Arc::into_inner(child) {
                self.buffers.recycle(front.cells);
            }
        }
        let panel = || Arc::new(Form::Narrow(Panel::of(&front, Vec::extend_from_slice)));
        let kept = self.start.is_none().then(panel);
        let contribution = if is_shared {
            let contribution = front.copy_of_contribution();
            self.buffers.recycle(front.cells);
            contribution
        } else {
            front.trimmed()
        };
        Ok(Eliminated { contribution: Arc::new(Form::Narrow(contribution)), kept })
    }

    fn eliminate_wide(
        &self,
        supernode: usize,
        children: Vec<Contribution<T>>,
        is_shared: bool,
    ) -> Result<Eliminated<T>> {
        if self.is_narrow_only {
            return Err(Error::TooLarge("the elimination leaves the range of a double".into()));
        }
        // The front and its children are each larger than predicted, and what lasts stays so.
        let (shape, keeps) = (self.plan.shape(supernode), self.start.is_none());
        let contribution_bytes = 8 * shape.contribution().cells() as u64;
        let panel_bytes = 8 * shape.cells() as u64 - contribution_bytes;
        let passing = 2 * contribution_bytes + panel_bytes;
        let lasting =
            u64::from(is_shared) * contribution_bytes + u64::from(keeps) * panel_bytes / 2;
        self.reserve(passing)?;
        if shape.cells() > Buffers::<T>::LARGEST / 2 {
            // The fronts above are wide too, so the spares would only add to the peak.
            self.buffers.release();
        }
        let mut front = self.assemble_wide(supernode, children);
        front.eliminate(&|| self.checkpoint())?;
        let mut fits = true;
        let store = |stored: &mut Vec<T::Stored>, row: &[T]| {
            let end = stored.len() + row.len();
            stored.extend(row.iter().map_while(|cell| cell.store()));
            fits &= stored.len() == end;
        };
        let kept = keeps.then(|| Arc::new(Form::Wide(Panel::of(&front, store))));
        if !fits {
            return Err(Error::TooLarge("the elimination meets exponents of twelve digits".into()));
        }
        let is_small = shape.cells() <= Buffers::<T>::LARGEST;
        let contribution =
            if is_shared || is_small { front.copy_of_contribution() } else { front.trimmed() };
        self.bytes.fetch_sub(passing - lasting, Relaxed);
        Ok(Eliminated { contribution: Arc::new(Form::Wide(contribution)), kept })
    }

    fn assemble_narrow(
        &self,
        supernode: usize,
        children: &[Contribution<T>],
    ) -> Option<Front<T::Narrow>> {
        if children.iter().any(|child| matches!(**child, Form::Wide(_))) {
            return None;
        }
        let Layout { entries, children: maps, .. } = self.plan.layout(supernode);
        let mut front = self.blank(supernode, |zero, cells| self.buffers.filled(zero, cells));
        fill(&mut front, entries, |kind| self.narrow_rates[kind])?;
        for (child, map) in children.iter().zip(maps) {
            if let Form::Narrow(rates) = &**child {
                extend_add(&mut front, rates, &map.runs, |rate| rate);
            }
        }
        Some(front)
    }

    fn assemble_wide(&self, supernode: usize, children: Vec<Contribution<T>>) -> Front<T> {
        let Layout { entries, children: maps, .. } = self.plan.layout(supernode);
        let mut front = self.blank(supernode, fresh);
        fill(&mut front, entries, |kind| Some(self.rates[kind]));
        for (child, map) in children.into_iter().zip(maps) {
            match &*child {
                Form::Narrow(rates) => extend_add(&mut front, rates, &map.runs, T::widen),
                Form::Wide(rates) => extend_add(&mut front, rates, &map.runs, |rate| rate),
            }
        }
        front
    }

    /// A front with no rates yet, but with the start and the cost of time where they are wanted.
    fn blank<E: Element>(&self, supernode: usize, filled: impl Fn(E, usize) -> Vec<E>) -> Front<E> {
        let (shape, pivots) = (self.plan.shape(supernode), self.plan.tree.pivots(supernode));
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
}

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

/// Adds a child's contribution to its parent's front.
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
            for (mut rates, row) in child.contribution().zip(runs.iter().cloned().flatten()) {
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
