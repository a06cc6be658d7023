//! Iteration, for chains whose elimination would fill in too much.
//!
//! Iterating on A·x = b stalls when leaving is rare. So what leaves the region is sent back to the
//! source, and the stationary vector of that chain is found. It converges at the speed of mixing,
//! whatever the rarity, and its sweeps only add.

mod anderson;
mod fixed_point;
mod gauss_seidel;
mod real;

use std::sync::Arc;

use self::fixed_point::{Failure, FixedPoint, Sweep, fixed_point};
use self::gauss_seidel::{GaussSeidel, Waves};
use self::real::Real;
use crate::checker::{Proposal, check_long_run, check_occupancy};
use crate::inflows::Inflows;
use crate::rates::Rates;
use crate::region::Region;
use crate::scalar::ROUNDOFF;
use crate::solver::{Solved, Solver};
use crate::total::Total;
use crate::{Distribution, Error, Method, Result, Settings, Wide};

/// The most sweeps for one system.
pub(crate) const MAX_SWEEPS: usize = 200_000;

/// The iterative solver.
pub(crate) struct Iterative {
    region: Arc<Region>,
    rates: Rates<Wide>,
    waves: Waves,
    settings: Settings,
    /// It gives up when convergence is predicted to take more sweeps than this.
    patience: usize,
}

impl Iterative {
    pub fn new(
        region: &Arc<Region>,
        rates: &Rates<Wide>,
        settings: &Settings,
        patience: usize,
    ) -> Result<Self> {
        Self::reserve::<f64>(region, settings)?;
        settings.report("preparing to iterate", 0, None)?;
        let (waves, settings) = (Waves::new(region), settings.clone());
        Ok(Self { region: Arc::clone(region), rates: rates.clone(), waves, settings, patience })
    }

    fn reserve<T>(region: &Region, settings: &Settings) -> Result<()> {
        let vectors =
            (anderson::BYTES_PER_STATE + 7 * size_of::<T>() + size_of::<Wide>() + 8) * region.len();
        let bytes = region.bytes() + Inflows::bytes(region) + vectors as f64;
        settings.require_memory(bytes, || format!("iterating on {} states", region.len()))
    }

    fn solve_in<T: Real>(&self, unsorted: &[Wide]) -> std::result::Result<Solved<Wide>, Failure> {
        let total = Total::of(unsorted.iter().copied());
        let sorted = &self.waves.region;
        let source: Vec<Wide> = sorted
            .states
            .iter()
            .map(|&state| unsorted[self.region.places[state as usize] as usize])
            .collect();
        let mut sweep = GaussSeidel::<T>::new(&self.waves, &self.rates, &source, total)
            .ok_or(Failure::OutOfRange)?;
        let guess = sweep.first_guess(&sorted.reached_from(&source));
        drop(source);
        let FixedPoint { values, witness, reference } =
            fixed_point(&mut sweep, guess, self.patience, &self.settings)?;
        // The sweeps pass through the outside at once. The checker has it as a state, which must
        // lose more of the witness than it gains, but not so much more that the source cannot.
        let outflow = sweep.outflow(&values).widen();
        let surplus = sweep.outflow(&witness).widen() + outflow * Wide::from(0.25);
        drop(sweep);
        let entry = |vector: &[T], outside: Wide, place: usize| match self.region.states.get(place)
        {
            Some(&state) => vector[sorted.places[state as usize] as usize].widen().into(),
            None => (outside / total).into(),
        };
        let proposal = Proposal {
            values: &|place| entry(&values, outflow, place),
            witness: &|place| entry(&witness, surplus, place),
            reference: self.region.places[sorted.states[reference] as usize] as usize,
        };
        check_occupancy(&self.region, &self.rates, unsorted, &proposal).map_err(Failure::Other)
    }
}

impl Solver<Wide> for Iterative {
    fn occupancy(&mut self, source: &[Wide]) -> Result<Solved<Wide>> {
        let outcome = match self.solve_in::<f64>(source) {
            Err(Failure::OutOfRange) => {
                Self::reserve::<Wide>(&self.region, &self.settings)?;
                self.solve_in::<Wide>(source)
            }
            outcome => outcome,
        };
        Ok(outcome?)
    }

    fn cost_to_go(&mut self, _: &[Wide]) -> Result<Solved<Wide>> {
        Err(Error::Invalid("the mean time from every state needs the direct method".into()))
    }

    fn method(&self) -> Method {
        Method::Iterative
    }
}

impl Distribution {
    /// The long run of a discrete-time chain that is too large to store, by accelerated power
    /// iteration. `step` overwrites its second argument with the first times the transition
    /// matrix, using only sums and products. Every state that `start` leads to must lead back to it.
    /// The stated error holds if `step` gets each entry right to 64 roundings.
    ///
    /// # Errors
    /// If the vectors do not fit in memory, or the iteration is cancelled or does not converge.
    pub fn by_stepping(
        state_count: usize,
        start: usize,
        step: impl FnMut(&[f64], &mut [f64]),
        settings: &Settings,
    ) -> Result<Self> {
        Self::by_stepping_within(state_count, start, step, 64.0 * ROUNDOFF, settings)
    }

    /// As [`by_stepping`](Self::by_stepping), with the relative error of one step.
    #[doc(hidden)]
    pub fn by_stepping_within(
        state_count: usize,
        start: usize,
        step: impl FnMut(&[f64], &mut [f64]),
        step_error: f64,
        settings: &Settings,
    ) -> Result<Self> {
        struct Power<F>(F);

        impl<F: FnMut(&[f64], &mut [f64])> Sweep<f64> for Power<F> {
            fn apply(&mut self, old: &[f64], new: &mut [f64]) {
                self.0(old, new);
            }

            fn weight(&self, _: usize) -> f64 {
                1.0
            }

            fn response(&mut self, values: &[f64]) -> Vec<f64> {
                values.to_vec()
            }
        }

        let bytes = (anderson::BYTES_PER_STATE + 40) as f64 * state_count as f64;
        settings.require_memory(bytes, || format!("iterating on {state_count} states"))?;
        let mut guess = vec![0.0; state_count];
        *guess
            .get_mut(start)
            .ok_or_else(|| Error::Invalid(format!("there is no state {start}")))? = 1.0;
        let mut power = Power(step);
        let found = fixed_point(&mut power, guess, MAX_SWEEPS, settings)?;
        let vectors = [&found.values[..], &found.witness[..]];
        let Solved { values: probabilities, relative_error } =
            check_long_run(&mut power.0, step_error, vectors, found.reference)?;
        Ok(Self {
            probabilities,
            relative_error,
            absolute_error: Wide::ZERO,
            method: Method::Iterative,
        })
    }
}
