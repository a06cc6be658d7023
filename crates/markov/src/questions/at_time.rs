//! Where a chain is at given times.

use crate::transient::{self, fraction};
use crate::{Chain, Distribution, Result, Settings, Start, Weight};

impl<R: Weight> Chain<R> {
    /// The distribution of the state at each of some times, from `start`, in one pass.
    ///
    /// ```
    /// use knotq_markov::{Chain, Settings, Time};
    ///
    /// let decay = Chain::from_moves(Time::Continuous, 2, [(0, 1, 1.0)])?;
    /// let later = decay.distributions_at(0, [100.0], &Settings::default())?;
    /// assert!((later[0].probability([0])?.to_f64() / (-100f64).exp() - 1.0).abs() < 1e-12);
    /// # Ok::<(), knotq_markov::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the input is invalid, or a large chain is too stiff or periodic to reach a time.
    pub fn distributions_at(
        &self,
        start: usize,
        times: impl IntoIterator<Item = impl Weight>,
        settings: &Settings,
    ) -> Result<Vec<Distribution>> {
        self.distributions_within(&start.into(), times, 0.0, settings)
    }

    /// As [`distributions_at`](Self::distributions_at), from any start, but about `slack` of the
    /// probability may be misplaced. That spares the work of the states that are all but impossible.
    /// [`Distribution::absolute_error`] bounds what was.
    pub fn distributions_within(
        &self,
        start: &Start,
        times: impl IntoIterator<Item = impl Weight>,
        slack: f64,
        settings: &Settings,
    ) -> Result<Vec<Distribution>> {
        self.check_start(start)?;
        let times: Vec<_> = times.into_iter().map(|time| fraction(&time)).collect::<Result<_>>()?;
        let chain = self.to_wide();
        let long_run = || chain.long_run_from(start, settings);
        transient::distributions_at(&chain, start, &times, slack, &long_run, settings)
    }
}
