//! The most that any state can earn, read from the expressions and not from a chain.
//!
//! Even a variable with no range fits in 32 bits, so a polynomial has a ceiling too.

mod interval;

use knotq_markov::Time;

use crate::rules::{Command, Guard, Joint, RewardItem, Update};
use crate::{Program, Rules};

/// The least and the most of each field.
type Fields = Vec<[u32; 2]>;

impl Program {
    /// A bound on the size of what a state earns per unit of time under a structure, if one is found. The
    /// rewards of moves are left out unless it `counts_moves`.
    pub fn reward_ceiling(&self, structure: usize, counts_moves: bool) -> Option<f64> {
        let (rules, structure) = (&self.rules, &self.rewards[structure]);
        let hull = rules.hull();
        let earned = |item: &RewardItem, joints: Option<&[bool]>| {
            let fields = rules.narrowed(&hull, &item.guard)?;
            let size = interval::size(&structure.values, item.value, &structure.slots, &fields);
            Some(size * joints.map_or(1.0, |joints| self.pace(joints, &fields)))
        };
        let of_states = structure.on_states.iter().filter_map(|item| earned(item, None));
        let on_moves = structure.on_moves.iter().filter(|_| counts_moves);
        let of_moves = on_moves.filter_map(|(item, joints)| earned(item, Some(joints)));
        Some(of_states.chain(of_moves).sum::<f64>()).filter(|ceiling| ceiling.is_finite())
    }

    /// A bound on the moves per unit of time by the joints that are flagged.
    fn pace(&self, flags: &[bool], fields: &[[u32; 2]]) -> f64 {
        let rules = &self.rules;
        if rules.time == Time::Discrete {
            return 1.0;
        }
        let of_command = |&command: &usize| {
            let Command { guard, updates, .. } = &rules.commands[command];
            let fields = rules.narrowed(fields, guard)?;
            let size = |recipe| interval::size(&rules.weights, recipe, &self.slots, &fields);
            Some(updates.iter().map(|update| update.weight.map_or(1.0, size)).sum::<f64>())
        };
        let of_joint = |Joint { parts, .. }: &Joint| {
            parts
                .iter()
                .map(|part| part.iter().filter_map(of_command).sum::<f64>())
                .product::<f64>()
        };
        rules
            .joints
            .iter()
            .zip(flags)
            .filter(|(_, is)| **is)
            .map(|(joint, _)| of_joint(joint))
            .sum()
    }
}

impl Rules {
    /// Ranges that hold the initial states, and that no move leaves.
    fn hull(&self) -> Fields {
        let mut hull = Guard::new(self.initial.0.clone(), &self.variables).limits(&self.variables);
        loop {
            let before = hull.clone();
            self.commands.iter().for_each(|command| self.widen(&mut hull, command));
            if hull == before {
                return hull;
            }
        }
    }

    /// Moves each end that a command passes as far as it could from any state, so that it does so only once.
    fn widen(&self, hull: &mut [[u32; 2]], Command { guard, updates, .. }: &Command) {
        let Some(within) = self.narrowed(hull, guard) else { return };
        let anywhere = guard.limits(&self.variables);
        for (field, term) in updates.iter().flat_map(|Update { assignments, .. }| assignments) {
            let [low, high] = self.variables[*field].range;
            let [near, far] = [&within, &anywhere]
                .map(|fields| term.range(fields).map(|end| (end.clamp(low, high) - low) as u32));
            let [least, most] = &mut hull[*field];
            if near[0] < *least {
                *least = near[0].min(far[0]);
            }
            if near[1] > *most {
                *most = near[1].max(far[1]);
            }
        }
    }

    /// What a guard leaves of some ranges, unless it is seen to hold nowhere in them.
    fn narrowed(&self, fields: &[[u32; 2]], guard: &Guard) -> Option<Fields> {
        let both = fields.iter().zip(guard.limits(&self.variables));
        let fields: Fields = both.map(|(a, b)| [a[0].max(b[0]), a[1].min(b[1])]).collect();
        let may_hold = fields.iter().all(|[least, most]| least <= most)
            && guard.rest().is_none_or(|rest| rest.range(&fields)[1] > 0);
        may_hold.then_some(fields)
    }
}
