//! Why the values of a study, though right, may not be what was meant.

use std::fmt;

use knotq_core::Method;
use knotq_core::report::counted;

use crate::Row;

pub(crate) enum Warning<'a> {
    /// So many points, of so many, can end in a lasting deadlock.
    Deadlocks(usize, usize),
    /// So many points, of so many, were too large for an exact method.
    Approximated(usize, usize),
    /// So many points, of so many, were not finished.
    Interrupted(usize, usize),
    /// The points have more warnings of their own than are listed.
    Unlisted,
    NothingAdmitted,
    /// A fit's error leaves open whether this requirement holds.
    WithinFit(&'a str),
}

impl Warning<'_> {
    pub fn of_deadlocks<'r>(rows: impl Iterator<Item = &'r Row> + Clone) -> Self {
        Self::Deadlocks(rows.clone().filter(|row| row.ends_in_deadlock).count(), rows.count())
    }

    /// Whoever names an approximate method knows what it gives, so only `auto` is warned of.
    pub fn of_approximations<'r>(
        method: Method,
        rows: impl Iterator<Item = &'r Row> + Clone,
    ) -> Self {
        let unasked = rows.clone().filter(|row| method == Method::Auto && row.is_approximate());
        Self::Approximated(unasked.count(), rows.count())
    }

    /// Its words, unless it is about no points.
    pub fn if_due(self) -> Option<String> {
        let is_idle = matches!(
            self,
            Self::Deadlocks(0, _) | Self::Approximated(0, _) | Self::Interrupted(0, _)
        );
        (!is_idle).then(|| self.to_string())
    }
}

impl fmt::Display for Warning<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points = |count: usize| counted(count as u64, "point");
        match *self {
            Self::Deadlocks(some, all) => {
                write!(f, "at {some} of {}, {}", points(all), knotq_core::Warning::EndsInDeadlock)
            }
            Self::Approximated(some, all) => write!(
                f,
                "at {some} of {}, the values are an approximation of the model, with no error bound",
                points(all)
            ),
            Self::Interrupted(some, all) => {
                write!(f, "the sweep was interrupted, and lacks {some} of its {}", points(all))
            }
            Self::Unlisted => {
                f.write_str("further points have warnings, which JSON gives in their rows")
            }
            Self::NothingAdmitted => f.write_str("no point that was tried meets the requirements"),
            Self::WithinFit(requirement) => write!(
                f,
                "{requirement} holds by less than the error of the fitted times, so the true times may miss it: \
                 check with --method simulation"
            ),
        }
    }
}
