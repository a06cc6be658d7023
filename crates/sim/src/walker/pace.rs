//! How fast things happen in a chain that is given by its moves.

use knotq_markov::{Chain, Time};

use crate::Pace;

/// A move is rare if it has less than this share of those from its state.
const RARE: f64 = 1e-3;

pub(super) fn pace_of(chain: &Chain) -> Pace {
    let leaving = (0..chain.state_count()).map(|state| leaving_rate(chain, state));
    let leaving = leaving.filter(|&rate| rate > 0.0);
    let slowest = leaving.clone().reduce(f64::min).unwrap_or(1.0);
    let fastest = leaving.reduce(f64::max).unwrap_or(1.0);
    // Any move may be the only way between two parts of the chain.
    let rarest = rates(chain).map(f64::recip).fold(0.0, f64::max);
    let (episode, settling) = (slowest.recip(), chain.state_count() as f64 / slowest);
    let (detour, relaxation) = (longest_trap(chain).max(episode), settling.max(rarest));
    Pace { detour, relaxation, rarest, ..Pace::plain(fastest, episode, settling, fastest.recip()) }
}

/// Those of all moves from one state to another.
pub(super) fn rates(chain: &Chain) -> impl Iterator<Item = f64> {
    (0..chain.state_count()).flat_map(|state| moves_away(chain, state)).map(|(_, &rate)| rate)
}

/// The rate at which a state is left for another.
pub(super) fn leaving_rate(chain: &Chain, state: usize) -> f64 {
    // An empty `sum` is -0, whose reciprocal would be a stay of -inf.
    moves_away(chain, state).fold(0.0, |sum, (_, rate)| sum + rate)
}

fn moves_away(chain: &Chain, state: usize) -> impl Iterator<Item = (usize, &f64)> {
    chain.moves(state).filter(move |&(to, _)| to != state)
}

/// The least that a stay lasts in the set of states that holds longest, of those that only rare moves leave.
fn longest_trap(chain: &Chain) -> f64 {
    let (mut common, mut escapes) = (Vec::new(), vec![0.0; chain.state_count()]);
    for (state, escape) in escapes.iter_mut().enumerate() {
        let leaving = leaving_rate(chain, state);
        for (to, &rate) in moves_away(chain, state) {
            if rate < RARE * leaving { *escape += rate } else { common.push((state, to, 1.0)) }
        }
    }
    if escapes.iter().all(|&escape| escape == 0.0) {
        return 0.0;
    }
    let Ok(common) = Chain::from_moves(Time::Continuous, escapes.len(), common) else { return 0.0 };
    let quickest = |class: Vec<usize>| class.iter().map(|&at| escapes[at]).fold(0.0, f64::max);
    let stays = common.closed_classes().map(quickest).filter(|&rate| rate > 0.0).map(f64::recip);
    stays.fold(0.0, f64::max)
}
