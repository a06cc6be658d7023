//! What each of some servers at work is doing, as fields of a state.
//!
//! Those that are up and in the first phase are not stored: they are what the others leave. So a
//! service starts without any change here, an idle or blocked server holds no phase, and exponential
//! servers that never fail take no field at all.

use knotq_markov::FieldRole;

use super::layout::Layout;
use crate::Result;

/// The phase of a server's service, and that of its repair from 1, or 0 while it is up.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::network) struct Activity {
    pub phase: u32,
    pub repair: u32,
}

impl Activity {
    pub const FRESH: Self = Self { phase: 0, repair: 0 };
}

#[derive(Clone, PartialEq)]
pub(super) enum Activities {
    /// There is only one activity.
    Implied,
    /// One server, with a field for each of its phases that can change.
    Single { phase: Option<usize>, repair: Option<usize> },
    /// Servers are alike, so a field counts those at each activity but the first.
    Counts { first: usize, fields: usize, phases: u32 },
}

impl Activities {
    /// For up to so many `servers`. The phases of their service have this `role`, and being down is a mode.
    pub fn new(
        layout: &mut Layout,
        servers: u32,
        [phases, repair_phases]: [u32; 2],
        role: FieldRole,
    ) -> Result<Self> {
        if servers == 0 || (phases, repair_phases) == (1, 0) {
            return Ok(Self::Implied);
        }
        if servers == 1 {
            let phase = layout.field(phases - 1, role);
            return Ok(Self::Single {
                phase,
                repair: layout.field(repair_phases, FieldRole::Mode),
            });
        }
        let up = layout.fields((phases - 1).into(), servers, role, "phases")?;
        let down = u64::from(phases) * u64::from(repair_phases);
        let down = layout.fields(down, servers, FieldRole::Mode, "phases")?;
        Ok(Self::Counts { first: up.start, fields: up.len() + down.len(), phases })
    }

    /// Calls `visit` with each activity of the servers at work, and how many are at it.
    #[inline(always)]
    pub fn for_each(&self, state: &[u32], at_work: u32, mut visit: impl FnMut(Activity, u32)) {
        let (mut last, mut rest) = (Activity::FRESH, at_work);
        match *self {
            Self::Implied => {}
            Self::Single { phase, repair } => {
                let read = |field: Option<usize>| field.map_or(0, |field| state[field]);
                last = Activity { phase: read(phase), repair: read(repair) };
            }
            Self::Counts { first, fields, phases } => {
                for (number, &count) in
                    (1..).zip(&state[first..][..fields]).filter(|&(_, &count)| count > 0)
                {
                    visit(Activity { phase: number % phases, repair: number / phases }, count);
                    rest -= count;
                }
            }
        }
        if rest > 0 {
            visit(last, rest);
        }
    }

    /// Turns one server from one activity to another.
    #[inline(always)]
    pub fn shift(&self, state: &mut [u32], from: Activity, to: Activity) {
        match *self {
            Self::Implied => {}
            Self::Single { phase, repair } => {
                for (field, value) in [(phase, to.phase), (repair, to.repair)] {
                    if let Some(field) = field {
                        state[field] = value;
                    }
                }
            }
            Self::Counts { first, phases, .. } => {
                let field = |activity: Activity| {
                    first + (activity.phase + activity.repair * phases) as usize - 1
                };
                if from != Activity::FRESH {
                    state[field(from)] -= 1;
                }
                if to != Activity::FRESH {
                    state[field(to)] += 1;
                }
            }
        }
    }
}
