//! The distinct weights that exploring has met, each with a number. All threads add to one catalogue.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard};

use dashu_base::Abs;
use foldhash::fast::FixedState;
use indexmap::IndexSet;
use knotq_expr::Inputs;
use knotq_markov::{Rate, Rational};
use knotq_model::{format_number, to_f64};
use smallvec::SmallVec;

use crate::rules::{Recipe, Recipes};
use crate::{Fault, Operator, Real, Variable};

/// A recipe remembers its weight for each value of its fields, if they have no more values than this.
/// At four bytes a value, one memo then fits in a core's cache, and all take at most 16 MB.
const LARGEST_MEMO: u64 = 1 << 18;
const ALL_MEMOS: u64 = 1 << 22;
/// Products are remembered in 2 to this power of words, which fit in the nearest cache.
const PRODUCT_BITS: u32 = 12;
/// A word holds three numbers of weights: two factors and their product.
const NUMBER_BITS: u32 = u64::BITS / 3;
/// So many totals of commands are kept, which is several for each thread.
const RECENT_TOTALS: usize = 1024;
/// As in PRISM, the probabilities of a command may miss 1 by up to one over this.
const SUM_TOLERANCE: u32 = 100_000;
/// Constants that were printed from doubles can leave `1-a-b` this far below 0.
const RESIDUE: f64 = 4.0 * f64::EPSILON;

/// Why a weight or a reward cannot be used.
#[derive(Debug, thiserror::Error)]
pub(crate) enum BadWeight {
    #[error(transparent)]
    NoValue(#[from] Fault),
    #[error("the probabilities of this command sum to {}, not 1", shown(.0))]
    Sum(Box<Rational>),
    #[error("this weight is {}, which is below 0", shown(.0))]
    Negative(Box<Rational>),
}

/// A number as it could be typed, unless that is longer than a double's figures.
fn shown(number: &Rational) -> String {
    const LONGEST: usize = 20;
    let exact = format_number(number);
    if exact.len() <= LONGEST { exact } else { to_f64(number).to_string() }
}

type Result<T> = std::result::Result<T, BadWeight>;
type Arguments = SmallVec<[Option<i64>; 4]>;

/// The number of a rate, a probability or a reward in its [`Catalogue`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Weight(u32);

impl Weight {
    /// It stands for every value that is 0.
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1);

    /// Its place among the catalogue's [values](Catalogue::with_values).
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Rate for Weight {
    fn key(self) -> u64 {
        self.0.into()
    }
}

/// How a weight follows from the constants.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Origin {
    /// A shape with its arguments.
    Recipe(usize, Arguments),
    /// One over so many.
    Share(usize),
    /// Of weights that are no products, in order.
    Product(Vec<Weight>),
}

/// The value of each weight, by its number.
#[derive(Clone)]
struct Entries {
    origins: IndexSet<Origin, FixedState>,
    values: Vec<Real>,
}

/// For each value of some fields, one more than the number of a weight, or 0 until that is known.
struct Memo {
    /// Each field, with what a step of it adds to the place.
    strides: Vec<(usize, usize)>,
    known: Box<[AtomicU32]>,
}

/// The weights of a chain, or the rewards of one structure.
pub struct Catalogue {
    recipes: Recipes,
    slots: Vec<Real>,
    may_be_negative: bool,
    entries: RwLock<Entries>,
    memos: Vec<Option<Memo>>,
    products: Box<[AtomicU64]>,
    /// By a shape and its arguments.
    totals: Mutex<HashMap<(usize, Arguments), Real, FixedState>>,
    is_rescaled: AtomicBool,
}

impl Catalogue {
    pub(crate) fn new(
        recipes: &Recipes,
        slots: &[Real],
        variables: &[Variable],
        may_be_negative: bool,
    ) -> Self {
        let mut room = ALL_MEMOS;
        let mut memo = |recipe: &Recipe| {
            let (mut strides, mut size) = (Vec::new(), 1u64);
            for field in recipe.fields() {
                strides.push((field, size as usize));
                size *= u64::from(variables[field].bound()) + 1;
                if size > LARGEST_MEMO {
                    return None;
                }
            }
            room = room.checked_sub(size)?;
            Some(Memo { strides, known: (0..size).map(|_| AtomicU32::new(0)).collect() })
        };
        // No share is of so few, so these only hold the places of 0 and 1.
        let origins = IndexSet::from_iter([0, 1].map(Origin::Share));
        Self {
            recipes: recipes.clone(),
            slots: slots.to_vec(),
            may_be_negative,
            entries: RwLock::new(Entries { origins, values: vec![0u8.into(), 1u8.into()] }),
            memos: recipes.all.iter().map(&mut memo).collect(),
            products: (0..1 << PRODUCT_BITS).map(|_| AtomicU64::new(0)).collect(),
            totals: Mutex::default(),
            is_rescaled: false.into(),
        }
    }

    /// The same weights under other constants, unless one gains or loses its value or its sign.
    pub(crate) fn with_slots(mut self, slots: &[Real]) -> Option<Self> {
        (self.slots, self.totals, self.is_rescaled) =
            (slots.to_vec(), Mutex::default(), false.into());
        let mut entries = self.read().clone();
        for index in Weight::ONE.index() + 1..entries.values.len() {
            let value = self.value_of(&entries.origins[index], &entries.values).ok()?;
            if value.value.is_zero() != entries.values[index].value.is_zero() {
                return None;
            }
            entries.values[index] = value;
        }
        Some(Self { entries: RwLock::new(entries), ..self })
    }

    fn read(&self) -> RwLockReadGuard<'_, Entries> {
        self.entries.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does some work with the value of each weight so far.
    pub fn with_values<T>(&self, work: impl FnOnce(&[Real]) -> T) -> T {
        work(&self.read().values)
    }

    /// Whether the probabilities of a command missed 1 by a little, and were divided by their sum.
    pub fn is_rescaled(&self) -> bool {
        self.is_rescaled.load(Relaxed)
    }

    /// The weight of a recipe in a state.
    #[inline]
    pub(crate) fn weight(&self, recipe: usize, state: &[u32]) -> Result<Weight> {
        let Some(Memo { strides, known }) = &self.memos[recipe] else {
            return self.look_up(recipe, state);
        };
        let known = &known
            [strides.iter().map(|&(field, stride)| state[field] as usize * stride).sum::<usize>()];
        if let Some(number) = known.load(Relaxed).checked_sub(1) {
            return Ok(Weight(number));
        }
        let weight = self.look_up(recipe, state)?;
        known.store(weight.0 + 1, Relaxed);
        Ok(weight)
    }

    #[inline(never)]
    fn look_up(&self, recipe: usize, state: &[u32]) -> Result<Weight> {
        let Recipe { shape, arguments } = &self.recipes.all[recipe];
        let values = || arguments.iter().map(|argument| argument.whole(state));
        let weight = self.enter(Origin::Recipe(*shape, values().map(|value| value.ok()).collect()));
        // An argument's own fault says more than that it was missing.
        weight.map_err(|fault| values().find_map(|value| value.err()).map_or(fault, Into::into))
    }

    /// One over a number above 1.
    #[inline]
    pub(crate) fn share(&self, count: usize) -> Result<Weight> {
        let key = [0, count.min(u32::MAX as usize) as u32];
        self.remembered(key, || self.enter(Origin::Share(count)))
    }

    /// Of two that are not 0.
    #[inline]
    pub(crate) fn product(&self, left: Weight, right: Weight) -> Result<Weight> {
        if left == Weight::ONE || right == Weight::ONE {
            return Ok(left.max(right));
        }
        self.remembered([left.0, right.0], || {
            let factors_of = |weight: Weight| match &self.read().origins[weight.index()] {
                Origin::Product(factors) => factors.clone(),
                Origin::Recipe(..) | Origin::Share(_) => vec![weight],
            };
            let mut factors = [factors_of(left), factors_of(right)].concat();
            factors.sort_unstable();
            self.enter(Origin::Product(factors))
        })
    }

    /// What `find` gives for a pair. One word holds the pair and its result, so no lock is needed.
    #[inline]
    fn remembered(&self, key: [u32; 2], find: impl FnOnce() -> Result<Weight>) -> Result<Weight> {
        /// 2⁶⁴ over the golden ratio, whose products spread pairs evenly.
        const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;
        let [left, right] = key;
        if (left | right) >> NUMBER_BITS != 0 {
            return find();
        }
        let pair = u64::from(left) << NUMBER_BITS | u64::from(right);
        let word =
            &self.products[(pair.wrapping_mul(SPREAD) >> (u64::BITS - PRODUCT_BITS)) as usize];
        let held = word.load(Relaxed);
        if held >> NUMBER_BITS == pair {
            return Ok(Weight((held & ((1 << NUMBER_BITS) - 1)) as u32));
        }
        let weight = find()?;
        if weight.0 >> NUMBER_BITS == 0 {
            word.store(pair << NUMBER_BITS | u64::from(weight.0), Relaxed);
        }
        Ok(weight)
    }

    fn enter(&self, origin: Origin) -> Result<Weight> {
        let weight =
            |number, value: &Real| Weight(if value.value.is_zero() { 0 } else { number as u32 });
        let value = {
            let Entries { origins, values } = &*self.read();
            if let Some(number) = origins.get_index_of(&origin) {
                return Ok(weight(number, &values[number]));
            }
            self.value_of(&origin, values)?
        };
        let mut entries = self.entries.write().unwrap_or_else(PoisonError::into_inner);
        let (number, is_new) = entries.origins.insert_full(origin);
        entries.values.extend(is_new.then_some(value));
        Ok(weight(number, &entries.values[number]))
    }

    fn value_of(&self, origin: &Origin, earlier: &[Real]) -> Result<Real> {
        let value = match origin {
            Origin::Recipe(shape, arguments) => {
                let inputs = Inputs { state: &[], arguments, slots: &self.slots };
                let shape = &self.recipes.shapes[*shape];
                let value = shape.term.real_of(&inputs)?;
                match shape.total {
                    Some(total) => self.rescaled(&value, &self.total(total, &inputs)?)?,
                    None => value,
                }
            }
            Origin::Share(count) => (Rational::ONE / Rational::from(*count)).into(),
            Origin::Product(factors) => {
                factors.iter().try_fold(Real::from(1u8), |product, factor| {
                    product.apply(Operator::Times, &earlier[factor.index()])
                })?
            }
        };
        if value.value < Rational::ZERO && !self.may_be_negative {
            return Err(BadWeight::Negative(Box::new(value.value)));
        }
        Ok(value)
    }

    /// A probability's share of the `total` of its command's, which must be all but 1.
    fn rescaled(&self, part: &Real, total: &Real) -> Result<Real> {
        if (&total.value - Rational::ONE).abs() * Rational::from(SUM_TOLERANCE) > Rational::ONE {
            return Err(BadWeight::Sum(Box::new(total.value.clone())));
        }
        if part.value < Rational::ZERO && to_f64(&part.value) >= -RESIDUE {
            return Ok(0u8.into());
        }
        self.is_rescaled.fetch_or(!total.value.is_one() && !total.is_rounded, Relaxed);
        Ok(part.apply(Operator::Over, total)?)
    }

    /// The sum of a command's probabilities. Finding it for each of them would cost the square of
    /// their number.
    fn total(&self, shape: usize, inputs: &Inputs<'_>) -> Result<Real> {
        let key = (shape, Arguments::from_slice(inputs.arguments));
        let totals = || self.totals.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(total) = totals().get(&key) {
            return Ok(total.clone());
        }
        let (total, mut totals) = (self.recipes.shapes[shape].term.real_of(inputs)?, totals());
        if totals.len() == RECENT_TOTALS {
            totals.clear();
        }
        totals.insert(key, total.clone());
        Ok(total)
    }
}
