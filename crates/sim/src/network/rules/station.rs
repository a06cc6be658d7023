//! One node during a run: who waits, by priority and then in order of entry, and who is on each server.

use std::collections::VecDeque;

use super::breakdowns::Task;
use crate::Window;
use crate::network::Station;

/// A customer who has entered a node.
#[derive(Clone, Copy)]
pub(crate) struct Customer {
    pub number: u64,
    pub slot: usize,
    /// Its place among all who have entered the node, by which it is found in its queue.
    pub ticket: u64,
    pub arrived: f64,
    /// The customers that were there before it.
    pub found: u64,
    /// When it gives up, unless it is served by then. It may be infinite.
    pub deadline: f64,
}

/// A customer on a server.
#[derive(Clone, Copy)]
pub(crate) struct Job {
    pub customer: Customer,
    pub started: f64,
    pub ended: f64,
    /// The slot that it goes to, once its service has ended.
    pub next: Option<usize>,
}

#[derive(Clone, Default)]
pub(crate) struct StationState {
    servers: usize,
    capacity: u64,
    pub present: u64,
    tickets: u64,
    /// One for each priority, in the order that they are served.
    pub queues: Vec<VecDeque<Customer>>,
    /// How many in the queues have a deadline.
    pub deadlines: isize,
    /// One for each server that has ever been used.
    pub jobs: Vec<Option<Job>>,
    /// How many of those servers hold a customer, and the others.
    occupied: usize,
    idle: Vec<usize>,
    /// What each server last began, in a run that may be split, at a node that breaks down.
    pub(super) tasks: Vec<Task>,
    /// The node and server of each customer blocked on this node, longest first.
    pub awaited_by: VecDeque<(usize, usize)>,
    full_since: f64,
    pub time_full: f64,
}

impl StationState {
    pub fn new(&Station { servers, capacity, levels, .. }: &Station) -> Self {
        Self { servers, capacity, queues: vec![VecDeque::new(); levels], ..Self::default() }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.present == self.capacity
    }

    #[inline]
    pub fn count_in(&mut self, number: u64, slot: usize, now: f64) -> Customer {
        let (ticket, found) = (self.tickets, self.present);
        (self.tickets, self.present, self.full_since) = (ticket + 1, found + 1, now);
        Customer { number, slot, ticket, arrived: now, found, deadline: f64::INFINITY }
    }

    #[inline(always)]
    pub fn count_out(&mut self, window: Window, now: f64) {
        self.add_time_full(window, now);
        self.present -= 1;
    }

    /// Ends any spell of being full.
    #[inline(always)]
    pub fn add_time_full(&mut self, window: Window, now: f64) {
        if self.is_full() {
            self.time_full += window.overlap(self.full_since, now);
        }
    }

    #[inline]
    pub fn has_idle_server(&self) -> bool {
        self.occupied < self.servers
    }

    #[inline]
    pub fn take_server(&mut self) -> Option<usize> {
        if !self.has_idle_server() {
            return None;
        }
        self.occupied += 1;
        Some(self.idle.pop().unwrap_or_else(|| {
            self.jobs.push(None);
            self.jobs.len() - 1
        }))
    }

    #[inline]
    pub fn free_server(&mut self, server: usize) {
        self.occupied -= 1;
        self.idle.push(server);
    }

    #[inline]
    pub fn call_next(&mut self) -> Option<Customer> {
        self.queues.iter_mut().find_map(VecDeque::pop_front)
    }

    /// The queue of a waiting customer, and its place there.
    pub fn find(&mut self, ticket: u64) -> Option<(&mut VecDeque<Customer>, usize)> {
        self.queues.iter_mut().find_map(|queue| {
            let place = queue.binary_search_by_key(&ticket, |customer| customer.ticket).ok()?;
            Some((queue, place))
        })
    }
}
