//! A model's chain with the names of its states, for other tools.

use knotq_markov::{Chain, Settings, Wide};

use crate::explored::Explored;
use crate::rules::{ChainCache, Rules, deadlock_types};
use crate::{Course, Ends, ListedChain, Result};

/// A chain with the names of its states.
pub struct Listing<'a> {
    /// The chain.
    pub chain: Chain<Wide>,
    /// The name of a state.
    pub name: Box<dyn Fn(usize) -> String + Send + 'a>,
    /// A state as the values of its variables, where those are not its fields.
    pub tuple: Option<Box<dyn Fn(usize) -> Option<String> + Send + 'a>>,
    /// Named reward structures.
    pub rewards: Vec<(String, knotq_formats::chain::Earnings)>,
    /// The names of the first fields of a state.
    pub variables: Vec<String>,
    /// Named sets of states, each in order.
    pub labels: Vec<(String, Vec<usize>)>,
    /// Its start and its target.
    pub course: Course,
}

impl<'a> Listing<'a> {
    /// A chain that was given by its moves.
    pub fn of_listed(listed: &'a ListedChain) -> Self {
        let mut labels = vec![("init".to_owned(), listed.course.start.states().collect())];
        labels.extend(listed.file.labels.iter().filter(|(name, _)| name != "init").cloned());
        Self {
            chain: listed.chain.clone(),
            name: Box::new(|state| listed.file.names.of(state)),
            tuple: None,
            rewards: listed
                .file
                .rewards
                .iter()
                .map(|reward| (reward.name.clone(), listed.file.earnings(reward)))
                .collect(),
            variables: Vec::new(),
            labels,
            course: listed.course.clone(),
        }
    }

    pub(crate) fn from_rules(
        rules: impl Rules + Send + 'a,
        ends: &Ends,
        settings: &Settings,
    ) -> Result<Self> {
        let system = Explored::new(rules, ends, settings, &mut ChainCache::default())?;
        let mut labels = vec![
            ("init".to_owned(), system.course.start.states().collect()),
            ("deadlock".to_owned(), system.deadlocks.clone()),
        ];
        if !ends.target.is_empty() {
            labels.push(("target".to_owned(), system.course.target.clone()));
        }
        // By their nodes, which is the order that exported files have.
        let mut types = deadlock_types(&system.rules, &system.chain, &system.deadlocks);
        types.sort_by_cached_key(|(_, states)| {
            system.rules.deadlock_type(&system.chain.state(states[0]))
        });
        labels.extend(types.into_iter().map(|(name, states)| (format!("deadlock_{name}"), states)));
        Ok(Self {
            chain: system.chain.clone(),
            tuple: None,
            rewards: Vec::new(),
            variables: system.rules.queues(),
            labels,
            course: system.course.clone(),
            name: Box::new(move |state| system.state_name(state)),
        })
    }
}
