//! Watching one run closely: its visits, its last events and who waits for whom.

use std::collections::VecDeque;

/// How many of the last events a story tells.
const REMEMBERED: usize = 12;

/// One customer's stay at a node, or its rejection there.
#[derive(Clone, Copy, Debug, Default)]
pub struct Visit {
    /// From 1.
    pub customer: u64,
    /// From 0.
    pub node: usize,
    /// By its place among the model's.
    pub class: usize,
    /// Its server, from 0; `None` for a rejection, and for one who gave up.
    pub server: Option<usize>,
    /// Whether it gave up waiting.
    pub has_reneged: bool,
    /// When it came.
    pub arrived: f64,
    /// When its service started.
    pub started: f64,
    /// When its service ended.
    pub ended: f64,
    /// When it left the node.
    pub left: f64,
    /// Where it went; `None` is out of the network.
    pub destination: Option<usize>,
    /// The customers that it found at the node.
    pub found: u64,
    /// The customers that it left behind.
    pub left_behind: u64,
}

/// A server in the state digraph.
#[derive(Clone, Debug)]
pub struct Server {
    /// Its node, from 0.
    pub node: usize,
    /// Its place in the node, from 0.
    pub index: usize,
    /// The customer on it.
    pub customer: u64,
    /// The node that its customer is blocked on.
    pub awaits: Option<usize>,
    /// Whether it is part of a knot.
    pub in_knot: bool,
}

/// How a run ended.
#[derive(Clone, Debug)]
pub struct Story {
    /// Its last events, each with its time.
    pub events: Vec<(f64, String)>,
    /// The names of the nodes.
    pub names: Vec<String>,
    /// The servers that hold a customer at its end, in the order of their nodes.
    pub servers: Vec<Server>,
}

/// Something that happens to a customer. Nodes are by their numbers.
#[derive(Clone, Copy)]
pub(crate) enum Step {
    Enters(usize),
    IsLost(usize),
    IsShutOut,
    IsNotAdmitted(usize),
    Reneges(usize),
    WaitsOutside(usize),
    Moves(usize, usize),
    Leaves(usize),
    IsBlocked(usize, usize),
}

/// Is told what happens in a run. Most runs have `()`, which costs nothing.
pub(crate) trait Watcher {
    /// Whether the run may be copied, with a future of its own for each copy.
    const SPLITS: bool = false;

    fn step(&mut self, _time: f64, _customer: u64, _step: Step) {}

    /// A customer is let into a network.
    fn admit(&mut self, _time: f64, _customer: u64, _class: usize) {}

    /// A customer enters a node, where so many are then present.
    fn join(&mut self, _time: f64, _node: usize, _present: u64) {}

    /// A customer's service starts.
    fn serve(&mut self, _time: f64, _node: usize, _class: usize, _arrived: f64) {}

    fn visit(&mut self, _visit: &Visit) {}

    fn finish(&mut self, _digraph: impl FnOnce() -> Vec<Server>) {}
}

impl Watcher for () {}

/// Passes visits on, and remembers the last steps.
pub(crate) struct Narrator<'a> {
    pub on_visit: &'a mut dyn FnMut(&Visit),
    pub steps: VecDeque<(f64, u64, Step)>,
    pub servers: Vec<Server>,
}

impl Watcher for &mut Narrator<'_> {
    fn step(&mut self, time: f64, customer: u64, step: Step) {
        if self.steps.len() == REMEMBERED {
            self.steps.pop_front();
        }
        self.steps.push_back((time, customer, step));
    }

    fn visit(&mut self, visit: &Visit) {
        (self.on_visit)(visit);
    }

    fn finish(&mut self, digraph: impl FnOnce() -> Vec<Server>) {
        self.servers = digraph();
    }
}

impl Narrator<'_> {
    pub fn into_story(self, names: Vec<String>) -> Story {
        let tell = |&(time, customer, step): &(f64, u64, Step)| {
            let what = match step {
                Step::Enters(node) => format!("enters {}", names[node]),
                Step::IsLost(node) => format!("finds {} full, and is lost", names[node]),
                Step::IsShutOut => "finds the network full, and is lost".to_owned(),
                Step::IsNotAdmitted(node) => {
                    format!("finds {} at its admission limit, and is lost", names[node])
                }
                Step::Reneges(node) => format!("gives up waiting at {}", names[node]),
                Step::WaitsOutside(node) => {
                    format!("finds {} full, and blocks the source", names[node])
                }
                Step::Moves(from, to) => format!("moves from {} to {}", names[from], names[to]),
                Step::Leaves(node) => format!("leaves from {}", names[node]),
                Step::IsBlocked(at, on) => {
                    format!("is blocked at {}, as {} is full", names[at], names[on])
                }
            };
            (time, format!("customer {customer} {what}"))
        };
        Story { events: self.steps.iter().map(tell).collect(), names, servers: self.servers }
    }
}

impl Story {
    /// Such as "A, server 2".
    pub fn label(&self, server: &Server) -> String {
        format!("{}, server {}", self.names[server.node], server.index + 1)
    }

    /// The state digraph in Graphviz's DOT language, with the knot in red. A blocked server points to
    /// every server of the node that it awaits.
    pub fn digraph(&self) -> String {
        let id = |server: &Server| format!("s{}_{}", server.node, server.index);
        let red = |server: &Server| {
            if server.in_knot { ", color=\"#d55e00\", penwidth=2, class=knot" } else { "" }
        };
        let mut dot =
            "digraph state {\n  rankdir=LR;\n  node [shape=box, style=rounded];\n".to_owned();
        for servers in self.servers.chunk_by(|a, b| a.node == b.node) {
            let name = self.names[servers[0].node].replace('\\', "\\\\");
            let name = name.replace('"', "\\\"").replace('&', "&amp;");
            dot += &format!("  subgraph cluster_{} {{\n    label=\"{name}\";\n", servers[0].node);
            for server @ &Server { index, customer, awaits, in_knot, .. } in servers {
                let state = awaits.map_or("serving", |_| "blocked");
                let state = if in_knot { "in the knot" } else { state };
                let label = format!("server {}\\ncustomer {customer}\\n{state}", index + 1);
                dot += &format!("    {} [label=\"{label}\"{}];\n", id(server), red(server));
            }
            dot += "  }\n";
        }
        for from in self.servers.iter().filter(|from| from.awaits.is_some()) {
            for to in self.servers.iter().filter(|to| from.awaits == Some(to.node)) {
                dot += &format!("  {} -> {} [arrowhead=normal{}];\n", id(from), id(to), red(from));
            }
        }
        dot + "}\n"
    }
}
