//! The trait by which anyone describes a chain.

use crate::graph::Packing;
use crate::{FieldRole, Time};

/// A chain described by its rules. A state is a short vector of bounded whole numbers.
///
/// Elimination is fastest when the large fields change by little in one move, as queue lengths
/// do, since they then serve as coordinates to cut the chain along.
///
/// ```
/// use knotq_markov::{Chain, Moves, Process, Settings};
///
/// /// A queue with room for three.
/// struct Queue;
///
/// impl Process for Queue {
///     type Rate = f64;
///
///     fn bounds(&self) -> Vec<u32> {
///         vec![3]
///     }
///
///     fn moves(&self, state: &[u32], moves: &mut Moves<f64>) {
///         if state[0] < 3 {
///             moves.add(1.0, |next| next[0] += 1);
///         }
///         if state[0] > 0 {
///             moves.add(2.0, |next| next[0] -= 1);
///         }
///     }
/// }
///
/// let settings = Settings::default();
/// let chain = Chain::explore(&Queue, &settings)?;
/// let empty = chain.long_run(0, &settings)?.probability([0])?;
/// assert!((empty.to_f64() - 8.0 / 15.0).abs() < 1e-15);
/// # Ok::<(), knotq_markov::Error>(())
/// ```
pub trait Process: Sync {
    /// What a move carries: usually `f64`, its rate or, in discrete time, its probability.
    type Rate: Rate;

    /// The largest value of each field of a state.
    fn bounds(&self) -> Vec<u32>;

    /// Lists the moves from `state`. A state with none is absorbing.
    fn moves(&self, state: &[u32], moves: &mut Moves<Self::Rate>);

    /// The state to explore from. By default every field is zero.
    fn start(&self) -> Vec<u32> {
        vec![0; self.bounds().len()]
    }

    /// The kind of time. By default it is continuous.
    fn time(&self) -> Time {
        Time::Continuous
    }

    /// More states to explore from. If they are distinct and none is the start, they are numbered
    /// 1, 2, … in this order. By default there are none.
    fn other_starts(&self) -> &[Vec<u32>] {
        &[]
    }

    /// Whether the solver should look for strongly connected components, and solve them one after
    /// another. That pays where the chain never returns to most of its states. By default it does
    /// not.
    fn may_be_reducible(&self) -> bool {
        false
    }

    /// The role of each field, which affects only the speed of iteration. By default the list is
    /// empty, and every field is taken for a position.
    fn roles(&self) -> Vec<FieldRole> {
        Vec::new()
    }
}

/// What a move carries. Besides `f64`, it can be a name for a rate, to be given its value by
/// [`Chain::map_rates`](crate::Chain::map_rates), so that one exploration serves many values.
pub trait Rate: Copy + Send + Sync {
    /// Equal for two rates exactly when they are the same.
    fn key(self) -> u64;

    /// Whether a move at this rate never happens, and is to be left out.
    fn is_never(self) -> bool {
        false
    }
}

impl Rate for f64 {
    fn key(self) -> u64 {
        self.to_bits()
    }

    fn is_never(self) -> bool {
        self == 0.0
    }
}

/// The buffer that [`Process::moves`] fills.
#[derive(Debug)]
pub struct Moves<R> {
    pub(super) packing: Packing,
    pub(super) current: Vec<u32>,
    pub(super) packed: Vec<u64>,
    next: Vec<u32>,
    /// The packed target of each move.
    pub(super) targets: Vec<u64>,
    pub(super) rates: Vec<R>,
    /// The first reason why the process cannot be explored.
    pub(super) fault: Option<String>,
}

impl<R: Rate> Moves<R> {
    pub(super) fn new(packing: Packing) -> Self {
        let (current, next) = (vec![0; packing.fields()], vec![0; packing.fields()]);
        let (packed, targets, rates, fault) = Default::default();
        Self { packing, current, packed, next, targets, rates, fault }
    }

    /// Adds a move at `rate` to the state that `change` makes of the current one.
    #[inline]
    pub fn add(&mut self, rate: R, change: impl FnOnce(&mut [u32])) {
        if rate.is_never() {
            return;
        }
        self.next.copy_from_slice(&self.current);
        change(&mut self.next);
        if !self.packing.pack(&self.next, &mut self.targets) {
            self.fail(format!("a move leads to {:?}, out of bounds", self.next));
        }
        self.rates.push(rate);
    }

    /// Ends the exploration with [`Error::Invalid`](crate::Error::Invalid), for a state from which
    /// the rules cannot be followed. The first `reason` is the error's message.
    #[cold]
    pub fn fail(&mut self, reason: String) {
        self.fault.get_or_insert(reason);
    }
}

/// As [`Moves::add`], from pairs of a field and its new value, so that the other fields cost
/// nothing. Nothing is checked: the values must be within their bounds, and the rate must not be 0.
#[inline]
pub fn add_changes<R: Rate>(moves: &mut Moves<R>, rate: R, changes: &[(u32, u32)]) {
    let start = moves.targets.len();
    match moves.packed[..] {
        [word] => moves.targets.push(word),
        _ => moves.targets.extend_from_slice(&moves.packed),
    }
    for &(field, value) in changes {
        moves.packing.set(&mut moves.targets[start..], field as usize, value);
    }
    moves.rates.push(rate);
}
