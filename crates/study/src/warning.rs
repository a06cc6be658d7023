//! Why the values of a study, though right, may not be what was meant.

use knotq_core::Method;
use knotq_core::Warning::EndsInDeadlock;
use knotq_core::report::counted;

use crate::Row;

/// Two numbers tell at how many points something happened, and of how many.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Warning<'a> {
    #[error("at {0} of {all}, {what}", all = points(*.1), what = EndsInDeadlock)]
    Deadlocks(usize, usize),
    #[error("at {0} of {all}, the values are an approximation of the model, with no error bound", all = points(*.1))]
    Approximated(usize, usize),
    #[error("the sweep was interrupted, and lacks {0} of its {all}", all = points(*.1))]
    Interrupted(usize, usize),
    #[error("further points have warnings, which JSON gives in their rows")]
    Unlisted,
    #[error("no point that was tried meets the requirements")]
    NothingAdmitted,
    #[error(
        "{0} holds by less than the error of the fitted times, so the true times may miss it: \
         check with --method simulation"
    )]
    WithinFit(&'a str),
}

/// The warnings about the rows of a table, which may have a `base` point. Whoever names an approximate
/// method knows what it gives, so only `auto` is warned of.
pub(crate) fn of_rows<'a>(
    method: Method,
    base: Option<&Row>,
    rows: impl Iterator<Item = &'a Row> + Clone,
) -> Vec<String> {
    let all = rows.clone().count();
    let deadlocks = match rows.clone().filter(|row| row.ends_in_deadlock).count() {
        _ if base.is_some_and(|it| it.ends_in_deadlock) => Some(EndsInDeadlock.to_string()),
        ended => (ended > 0).then(|| Warning::Deadlocks(ended, all).to_string()),
    };
    let unasked = rows.filter(|row| method == Method::Auto && row.is_approximate()).count();
    let approximated = (unasked > 0).then(|| Warning::Approximated(unasked, all).to_string());
    deadlocks.into_iter().chain(approximated).collect()
}

fn points(count: usize) -> String {
    counted(count as u64, "point")
}
