//! A simulator that shares nothing with knotq's, with one fault planted at a time.

use std::collections::VecDeque;

use knotq::{Comparison, Data, Evidence, Model, Options, Validation};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use serde_json::json;

use crate::support::{model, random};

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;

/// A and B compete for C, which has no arrivals from outside.
fn network() -> Model {
    let nodes = [
        json!({"name": "A", "arrival_rate": 3, "service_rate": 2, "servers": 2, "queue_capacity": 3}),
        json!({"name": "B", "arrival_rate": 1, "service_rate": 3, "queue_capacity": 2}),
        json!({"name": "C", "service_rate": 1.5, "servers": 2, "queue_capacity": 1}),
    ];
    let routing = json!({"A": {"B": 0.2, "C": 0.5}, "B": {"C": 1}});
    model(&json!({"model": "network", "nodes": nodes, "routing": routing}))
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    Places(usize, usize),
    Servers(usize, usize),
    ArrivalRate(usize, f64),
    ServiceRate(usize, f64),
    Route(usize, usize, f64),
    ConstantService,
    LastComeFirstServed,
    LastBlockedFirstFreed,
    LowestNodeFirstFreed,
    BlockedServerGoesOn,
    LostInsteadOfBlocked,
    NoCascade,
    SlipsBackIntoFullNode,
}

#[derive(Clone, Copy)]
struct Customer {
    node: usize,
    arrived: f64,
    started: f64,
    ended: f64,
    destination: Option<usize>,
}

struct Simulator {
    fault: Fault,
    random: Xoshiro256PlusPlus,
    now: f64,
    places: [usize; 3],
    servers: [usize; 3],
    service_rates: [f64; 3],
    routing: [[f64; 3]; 3],
    /// The arrival times of those who wait.
    queues: [VecDeque<f64>; 3],
    serving: Vec<Customer>,
    /// Longest first.
    blocked: Vec<Customer>,
    csv: String,
}

impl Simulator {
    fn records(fault: Fault, seed: u64, horizon: f64) -> String {
        let mut world = Self {
            fault,
            random: random(seed),
            now: 0.0,
            places: [5, 3, 3],
            servers: [2, 1, 2],
            service_rates: [2.0, 3.0, 1.5],
            routing: [[0.0, 0.2, 0.5], [0.0, 0.0, 1.0], [0.0; 3]],
            queues: Default::default(),
            serving: Vec::new(),
            blocked: Vec::new(),
            csv: "node,arrival_date,service_start_date,service_end_date,exit_date,destination\n"
                .into(),
        };
        let mut arrival_rates = [3.0, 1.0, 0.0];
        match fault {
            Fault::Places(node, places) => world.places[node] = places,
            Fault::Servers(node, servers) => world.servers[node] = servers,
            Fault::ArrivalRate(node, rate) => arrival_rates[node] = rate,
            Fault::ServiceRate(node, rate) => world.service_rates[node] = rate,
            Fault::Route(from, to, chance) => world.routing[from][to] = chance,
            Fault::SlipsBackIntoFullNode => world.routing[A][A] = 0.1,
            _ => {}
        }
        let mut arrivals = arrival_rates.map(|rate| world.draw(rate));
        while world.now < horizon {
            let node = (0..3).min_by(|&a, &b| arrivals[a].total_cmp(&arrivals[b])).unwrap();
            world.serving.sort_by(|a, b| b.ended.total_cmp(&a.ended));
            if let Some(customer) = world.serving.pop_if(|next| next.ended < arrivals[node]) {
                world.now = customer.ended;
                world.end_service(customer);
            } else {
                world.now = arrivals[node];
                arrivals[node] += world.draw(arrival_rates[node]);
                world.arrive(node);
            }
        }
        world.csv
    }

    fn draw(&mut self, rate: f64) -> f64 {
        -self.random.random::<f64>().ln() / rate
    }

    fn is_full(&self, node: usize) -> bool {
        let on_servers = count_at(&self.serving, node) + count_at(&self.blocked, node);
        self.queues[node].len() + on_servers >= self.places[node]
    }

    fn arrive(&mut self, node: usize) {
        if self.is_full(node) {
            self.csv += &format!("{},{},,,{1},\n", node + 1, self.now);
        } else {
            self.queues[node].push_back(self.now);
            self.start_service(node);
        }
    }

    fn start_service(&mut self, node: usize) {
        let mut busy = count_at(&self.serving, node);
        if self.fault != Fault::BlockedServerGoesOn {
            busy += count_at(&self.blocked, node);
        }
        if busy >= self.servers[node] {
            return;
        }
        let next = match self.fault {
            Fault::LastComeFirstServed => self.queues[node].pop_back(),
            _ => self.queues[node].pop_front(),
        };
        let Some(arrived) = next else { return };
        let rate = self.service_rates[node];
        let time = if self.fault == Fault::ConstantService { 1.0 / rate } else { self.draw(rate) };
        let mut chance = self.random.random::<f64>();
        let destination = self.routing[node].iter().position(|share| {
            chance -= share;
            chance < 0.0
        });
        let (started, ended) = (self.now, self.now + time);
        self.serving.push(Customer { node, arrived, started, ended, destination });
    }

    fn end_service(&mut self, customer: Customer) {
        // It keeps its place while it looks at its destination.
        self.blocked.push(customer);
        let slips = self.fault == Fault::SlipsBackIntoFullNode
            && customer.destination == Some(customer.node);
        let is_held = customer.destination.is_some_and(|to| self.is_full(to));
        if is_held && !slips && self.fault != Fault::LostInsteadOfBlocked {
            return self.start_service(customer.node);
        }
        let mut freed = self.release(self.blocked.len() - 1);
        while let Some(next) = self.next_to_free(freed) {
            freed = self.release(next);
            if self.fault == Fault::NoCascade && freed == B {
                break;
            }
        }
    }

    fn next_to_free(&self, node: usize) -> Option<usize> {
        let mut waiting =
            (0..self.blocked.len()).filter(|&index| self.blocked[index].destination == Some(node));
        match self.fault {
            _ if self.is_full(node) => None,
            Fault::LastBlockedFirstFreed => waiting.next_back(),
            Fault::LowestNodeFirstFreed => waiting.min_by_key(|&index| self.blocked[index].node),
            _ => waiting.next(),
        }
    }

    /// Moves a blocked customer on, and returns the node that it left.
    fn release(&mut self, index: usize) -> usize {
        let Customer { node, arrived, started, ended, destination } = self.blocked.remove(index);
        let next = destination.map_or(-1, |to| to as i64 + 1);
        self.csv += &format!("{},{arrived},{started},{ended},{},{next}\n", node + 1, self.now);
        self.start_service(node);
        if let Some(to) = destination.filter(|&to| !self.is_full(to)) {
            self.arrive(to);
        }
        node
    }
}

fn count_at(customers: &[Customer], node: usize) -> usize {
    customers.iter().filter(|customer| customer.node == node).count()
}

fn judged(model: &Model, csv: &str, options: &Options) -> Validation {
    knotq::validate(model, Evidence::records(Data::bytes(csv)), options).unwrap()
}

fn check<'a>(validation: &'a Validation, name: &str) -> &'a Comparison {
    let found = validation.checks().iter().find(|check| check.measure == name);
    found.unwrap_or_else(|| panic!("no {name} in\n{validation}"))
}

#[test]
fn without_a_fault_the_rules_are_tested_and_kept() {
    for seed in 0..5 {
        let validation =
            judged(&network(), &Simulator::records(Fault::None, seed, 2000.0), &Options::new());
        assert!(validation.is_consistent(), "{validation}");
        let untested = validation.checks().iter().filter(|check| check.consistent.is_none());
        // C has one waiting place, so no order to keep.
        assert_eq!(untested.map(|check| &*check.measure).collect::<Vec<_>>(), ["C.service_order"]);
    }
}

#[test]
fn each_broken_rule_is_named_with_a_row_of_its_node() {
    // The node is that of the row that shows the fault.
    let table = [
        (Fault::Places(A, 6), "A.capacity", A),
        (Fault::Places(C, 4), "C.capacity", C),
        (Fault::Places(A, 4), "A.rejected_only_when_full", A),
        (Fault::Places(C, 2), "B.blocked_only_when_full", B),
        (Fault::Servers(C, 3), "C.servers", C),
        (Fault::Servers(A, 1), "A.no_idle_server", A),
        (Fault::ArrivalRate(C, 0.02), "C.no_outside_arrivals", C),
        (Fault::Route(C, C, 0.005), "routing.C.C", C),
        (Fault::Route(B, C, 0.99), "B.exit_probability", B),
        (Fault::LastComeFirstServed, "B.service_order", B),
        (Fault::LastBlockedFirstFreed, "B.unblocking_order", A),
        (Fault::LowestNodeFirstFreed, "C.unblocking_order", A),
        (Fault::BlockedServerGoesOn, "A.servers", A),
        (Fault::LostInsteadOfBlocked, "B.transfers", A),
        (Fault::NoCascade, "A.blocked_only_when_full", A),
        (Fault::SlipsBackIntoFullNode, "A.blocks_itself", A),
    ];
    for (fault, rule, node) in table {
        let loops = if fault == Fault::SlipsBackIntoFullNode { 0.1 } else { 0.0 };
        let csv = Simulator::records(fault, 1, 2000.0);
        // No significance is too strict for a rule.
        let options = Options::new().significance(1e-300);
        let validation = judged(&network().with("routing.A.A", loops).unwrap(), &csv, &options);
        let broken = check(&validation, rule);
        assert_eq!(broken.consistent, Some(false), "{fault:?}\n{validation}");
        let row = csv.lines().nth(broken.line.unwrap() as usize - 1).unwrap();
        assert!(row.starts_with(&format!("{},", node + 1)), "{fault:?}: {row}");
    }
}

#[test]
fn each_wrong_input_is_named_and_breaks_no_rule() {
    let table = [
        (Fault::ArrivalRate(A, 3.3), "A.arrival_rate"),
        (Fault::ServiceRate(B, 3.4), "B.service_rate"),
        (Fault::Route(A, B, 0.24), "routing.A.B"),
        (Fault::ConstantService, "C.service_variation"),
    ];
    for (fault, name) in table {
        let validation = judged(&network(), &Simulator::records(fault, 1, 2000.0), &Options::new());
        let input = check(&validation, name);
        assert_eq!(input.consistent, Some(false), "{fault:?}\n{validation}");
        let gap = input.estimate.unwrap() - input.exact.as_ref().unwrap().to_f64();
        assert!(gap.abs() > 3.0 * input.standard_error.unwrap(), "{fault:?}");
        assert!(validation.checks().iter().all(|check| check.line.is_none()), "{validation}");
    }
}

#[test]
fn standard_errors_of_inputs_match_their_spread_over_runs() {
    let options = Options::new().measure("throughput");
    let runs: Vec<Validation> = (0..100)
        .map(|seed| judged(&network(), &Simulator::records(Fault::None, seed, 300.0), &options))
        .collect();
    for name in ["A.arrival_rate", "C.service_rate", "A.service_variation", "routing.A.B"] {
        let squared_gap = |run: &Validation| {
            let input = check(run, name);
            let gap = input.estimate.unwrap() - input.exact.as_ref().unwrap().to_f64();
            (gap / input.standard_error.unwrap()).powi(2)
        };
        // These are the 0.05% and 99.95% points of chi-squared with 100 degrees of freedom.
        let sum: f64 = runs.iter().map(squared_gap).sum();
        assert!((59.9..153.2).contains(&sum), "{name}: {sum}");
    }
}
