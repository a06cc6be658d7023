//! The drift of lines while they are long.
//!
//! While some lines are long, the rest of the network runs as if their nodes were saturated. If that rest
//! has a long run, the set of lines is an *ergodic face*, and each of them has a mean drift on it. The
//! network is unstable if all lines of such a face grow. It is stable if its lines can be put in an order
//! in which each shrinks on every ergodic face that has it and none before it (Malyshev and Menshikov,
//! "Ergodicity, Continuity and Analyticity of Countable Markov Chains"). With one or two lines, nothing
//! is left between those cases.

use std::cmp::Ordering;

use knotq_markov::{Enclosure, Settings};
use knotq_model::{Measure, Network, Node, NodeMetric, Quantity, Query, Traffic};

use super::undecided;
use crate::network::fit::is_approximated;
use crate::network::lines::Line;
use crate::network::traffic::{balance, overloaded};
use crate::network::unlimited::part::{only, without};
use crate::{ChainCache, Ends, Error, Question, Result};

/// So many lines have 15 faces, each with a network to solve.
const MOST_LINES: usize = 4;

/// A fit's error is an estimate, which has been seen to be half the truth. A verdict must stand at so many
/// times it, and none is given if that is above the worst.
const FIT_MARGIN: f64 = 4.0;
const WORST_FIT: f64 = 0.5;

/// What comes to a line in a unit of time, and what it passes.
type Drift = [Enclosure; 2];

/// Whether a saturated node can stand for these lines while they are long.
pub(super) fn takes(network: &Network, lines: &[Line]) -> bool {
    let suits = |line: &Line| {
        let node = &network.nodes[line.node];
        // One who comes straight back would overtake a customer whom a long line had sent to the server.
        let overtakes = node.discipline.levels.len() > 1 && node.targets.contains(&line.node);
        line.growing.len() == 1 && !overtakes
    };
    lines.len() <= MOST_LINES && lines.iter().all(suits)
}

/// The most that a line can pass, if nobody but its own customers can block it.
pub(super) fn own_capacity(
    network: &Network,
    line: &Line,
    settings: &Settings,
) -> Result<Option<Enclosure>> {
    let face = saturated(network, &[line]);
    let kept = face.influence_graph().upstream(|node| node == line.node);
    let is_shared = |(index, node): (usize, &Node)| {
        let has_own = node.is_source() || node.initial_customers() > 0 || node.capacity().is_none();
        kept[index] && index != line.node && has_own
    };
    if network.nodes.iter().enumerate().any(is_shared) {
        return Ok(None);
    }
    Ok(throughputs(&only(&face, &kept), settings)?.map(|all| all[line.node][0].clone()))
}

/// Refuses a `group` of lines unless they are shown to be stable. Only the nodes that are `kept` affect them.
pub(super) fn require_drift_down(
    network: &Network,
    group: &[Line],
    kept: &[bool],
    settings: &Settings,
) -> Result<()> {
    let names = Vec::from_iter(group.iter().map(|line| line.name(network))).join(", ");
    let open = || undecided(&format!("the loads alone do not tell it for {names}"));
    if !takes(network, group) {
        return Err(open());
    }
    // Each ergodic face as bits, with those of its lines that surely shrink.
    let (part, mut faces) = (only(network, kept), Vec::<(u32, u32)>::new());
    let mut doubt = None;
    for face in 1..1u32 << group.len() {
        let places: Vec<usize> = (0..group.len()).filter(|place| face >> place & 1 == 1).collect();
        let lines: Vec<&Line> = places.iter().map(|&place| &group[place]).collect();
        let Some(drifts) = drifts(&part, &lines, settings)? else { continue };
        let signs: Vec<_> = drifts.iter().map(|[comes, passes]| comes.compare(passes)).collect();
        if signs.iter().all(|&sign| sign != Some(Ordering::Less)) {
            let [comes, passes] = &drifts[0];
            match verdict(network, lines[0], comes, passes) {
                error @ Error::Unstable(_) if !signs.contains(&None) => return Err(error),
                Error::Unstable(_) => {}
                error => doubt = Some(error),
            }
        }
        let shrinking = places.iter().zip(signs).filter(|&(_, sign)| sign == Some(Ordering::Less));
        faces.push((face, shrinking.map(|(place, _)| 1 << place).sum()));
    }
    while let Some(line) = (0..group.len()).map(|place| 1 << place).find(|&line| {
        let mut having = faces.iter().filter(|(face, _)| face & line != 0).peekable();
        having.peek().is_some() && having.all(|(_, shrinking)| shrinking & line != 0)
    }) {
        faces.retain(|(face, _)| face & line == 0);
    }
    if faces.is_empty() { Ok(()) } else { Err(doubt.unwrap_or_else(open)) }
}

/// The error for a line that does not surely pass more than comes.
pub(super) fn verdict(
    network: &Network,
    line: &Line,
    comes: &Enclosure,
    passes: &Enclosure,
) -> Error {
    let (name, is_sure) = (line.name(network), comes.compare(passes).is_some());
    let [comes, passes] = [comes, passes].map(|rate| rate.middle().unwrap_or_default());
    match network.times().find(|(_, time)| is_approximated(time, network.max_phases)) {
        _ if is_sure => overloaded(&name, comes, passes),
        Some((path, _)) => undecided(&format!(
            "{name} is too near its limit for a fit of {path} to tell, as about {}",
            balance(comes, passes)
        )),
        None => undecided(&format!("{name} is at its very limit, as {}", balance(comes, passes))),
    }
}

/// The network while some `lines` are long. Only the first of each node is ever served.
fn saturated(network: &Network, lines: &[&Line]) -> Network {
    let first = |node: usize| lines.iter().find(|line| line.node == node);
    let is_lost_in_line = |index: usize, class: usize| {
        let node = &network.nodes[index];
        first(index).is_some_and(|line| {
            let higher = node.discipline.levels[..line.level].concat();
            higher.iter().all(|&slot| node.traffic[slot].class != class)
        })
    };
    let mut face = without(network.clone(), is_lost_in_line);
    for (index, node) in face.nodes.iter_mut().enumerate() {
        let Some(line) = first(index) else { continue };
        for (slot, traffic) in node.traffic.iter_mut().enumerate() {
            traffic.is_saturated = slot == line.growing[0];
            traffic.arrivals.take_if(|_| traffic.admission_limit.is_some());
        }
    }
    face
}

/// The drift of each of some `lines` while they are all long, unless the rest then has no long run.
fn drifts(network: &Network, lines: &[&Line], settings: &Settings) -> Result<Option<Vec<Drift>>> {
    let Some(served) = throughputs(&saturated(network, lines), settings)? else { return Ok(None) };
    let drift = |line: &&Line| {
        let slot = line.growing[0];
        let own = &network.nodes[line.node].traffic[slot];
        let mut comes = Enclosure::ZERO;
        if own.admission_limit.is_none() {
            comes = own.arrival_rate().into();
        }
        for (node, served) in network.nodes.iter().zip(&served) {
            for (traffic, served) in node.traffic.iter().zip(served) {
                let routes = traffic.routing.routes.iter();
                let routes =
                    routes.filter(|route| (route.to, route.class) == (line.node, own.class));
                comes =
                    comes + routes.map(|route| served.clone() * &route.chance).sum::<Enclosure>();
            }
        }
        [comes, served[line.node][slot].clone()]
    };
    Ok(Some(lines.iter().map(drift).collect()))
}

/// For each slot of each node, its services in a unit of time, unless the network is unstable.
fn throughputs(network: &Network, settings: &Settings) -> Result<Option<Vec<Vec<Enclosure>>>> {
    let measure = |(node, traffic): (usize, &Traffic)| {
        let metric = NodeMetric::Throughput.at(Some(traffic.class), Some(node));
        Measure::new(format!("{node}.{}", traffic.class), Query::LongRun(Quantity::Metric(metric)))
    };
    let (measures, ends) =
        (Vec::from_iter(network.all_traffic().into_iter().map(measure)), Ends::default());
    let question = Question::plain(&measures, &ends, settings);
    let outcome =
        match crate::network::solve_with_fits(network, false, question, &mut ChainCache::default())
        {
            Err(Error::Unstable(_)) => return Ok(None),
            outcome => outcome?,
        };
    let mut errors = outcome.fit_errors.values().map(|error| FIT_MARGIN * error);
    if !outcome.fitted.is_empty()
        && (!outcome.failures.is_empty() || errors.any(|error| error > WORST_FIT))
    {
        return Err(undecided(&format!(
            "that hangs on the shape of {}, of which a chain has only a fit",
            outcome.fitted.join(", ")
        )));
    }
    if let Some((_, error)) = outcome.failures.first() {
        return Err(error.clone());
    }
    let mut values = outcome.measures.iter().filter_map(|(name, value)| {
        let of_fit = outcome.fit_errors.get(name).map_or(0.0, |error| FIT_MARGIN * error);
        Some(Enclosure::new(&value.to_wide()?, outcome.relative_error.unwrap_or_default() + of_fit))
    });
    Ok(Some(
        network
            .nodes
            .iter()
            .map(|node| values.by_ref().take(node.traffic.len()).collect())
            .collect(),
    ))
}
