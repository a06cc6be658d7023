//! How fast things happen in a chain that is given by its moves.

use knotq_markov::{Chain, Time};

use crate::Pace;

/// A move is rare if it has less than this share of those from its state.
const RARE: f64 = 1e-3;

pub(crate) fn pace_of(chain: &Chain) -> Pace {
    let (mut slowest, mut fastest, mut rarest) = (f64::INFINITY, 0.0f64, 0.0f64);
    for state in 0..chain.state_count() {
        let leaving = leaving_rate(chain, state);
        for (_, rate) in moves_away(chain, state) {
            // Any move may be the only way between two parts of the chain.
            rarest = rarest.max(rate.recip());
        }
        if leaving > 0.0 {
            (slowest, fastest) = (slowest.min(leaving), fastest.max(leaving));
        }
    }
    if fastest == 0.0 {
        (slowest, fastest) = (1.0, 1.0);
    }
    let (episode, quickest) = (slowest.recip(), fastest.recip());
    let settling = chain.state_count() as f64 / slowest;
    Pace {
        event_rate: fastest,
        episode,
        detour: longest_trap(chain).max(episode),
        settling,
        relaxation: settling.max(rarest),
        quickest,
        rarest,
    }
}

/// The rate of the likeliest move that is made less than once in a `gap`; 0 if there is none.
pub(crate) fn likeliest_rarer_than(chain: &Chain, gap: f64) -> f64 {
    let moves = (0..chain.state_count()).flat_map(|state| moves_away(chain, state));
    moves.map(|(_, &rate)| rate).filter(|rate| rate * gap < 1.0).fold(0.0, f64::max)
}

/// The rate at which a state is left for another.
pub(crate) fn leaving_rate(chain: &Chain, state: usize) -> f64 {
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
    let quickest =
        |class: Vec<usize>| class.into_iter().map(|state| escapes[state]).fold(0.0, f64::max);
    common
        .closed_classes()
        .map(quickest)
        .filter(|&rate| rate > 0.0)
        .map(f64::recip)
        .fold(0.0, f64::max)
}
