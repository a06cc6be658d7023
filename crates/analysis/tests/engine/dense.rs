//! The textbook's formulas on dense matrices, which are good enough for small, tame chains.

use knotq_markov::nalgebra::{DMatrix, DVector};
use knotq_markov::{Chain, Time, Wide};

/// A number for each state.
pub type Vector = DVector<f64>;

#[derive(Clone)]
pub struct Dense {
    /// The generator, or P − I.
    moves: DMatrix<f64>,
    is_discrete: bool,
    target: Vec<usize>,
    pub start: Vector,
}

impl Dense {
    pub fn new(chain: &Chain<Wide>, target: &[usize], start: &[(usize, f64)]) -> Self {
        let size = chain.state_count();
        let (mut moves, mut chances) = (DMatrix::zeros(size, size), DVector::zeros(size));
        for from in 0..size {
            for (to, rate) in chain.moves(from) {
                moves[(from, to)] += rate.saturating_f64();
                moves[(from, from)] -= rate.saturating_f64();
            }
        }
        start.iter().for_each(|&(state, chance)| chances[state] = chance);
        Self {
            moves,
            is_discrete: chain.time() == Time::Discrete,
            target: target.to_vec(),
            start: chances,
        }
    }

    /// The same chain and start, with another target.
    pub fn to(&self, target: &[usize]) -> Self {
        Self { target: target.to_vec(), ..self.clone() }
    }

    pub fn indicator(&self, states: &[usize]) -> Vector {
        Vector::from_fn(self.start.len(), |state, _| states.contains(&state).into())
    }

    pub fn ones(&self) -> Vector {
        DVector::repeat(self.start.len(), 1.0)
    }

    fn identity(&self) -> DMatrix<f64> {
        DMatrix::identity(self.start.len(), self.start.len())
    }

    /// Solves (discount − moves)·x = `known` outside the target, and x = `known` in it.
    fn solve(&self, known: Vector, discount: f64) -> Vector {
        let mut matrix = self.identity() * discount - &self.moves;
        for &state in &self.target {
            matrix.set_row(state, &self.identity().row(state));
        }
        let mut solution = matrix.lu().solve(&known).unwrap();
        self.target.iter().for_each(|&state| solution[state] = known[state]);
        solution.map(|value| if value.abs() < 1e-14 { 0.0 } else { value })
    }

    pub fn until_target(&self, rates: &Vector, discount: f64) -> Vector {
        let mut known = rates * if self.is_discrete { 1.0 + discount } else { 1.0 };
        self.target.iter().for_each(|&state| known[state] = 0.0);
        self.solve(known, discount)
    }

    pub fn chances_of(&self, ends: &[usize]) -> Vector {
        self.solve(self.indicator(ends), 0.0)
    }

    pub fn second_moments(&self) -> Vector {
        let means = self.until_target(&self.ones(), 0.0);
        self.until_target(&means, 0.0) * 2.0 - means * f64::from(self.is_discrete)
    }

    fn after(&self, moves: &DMatrix<f64>, time: f64) -> DMatrix<f64> {
        if self.is_discrete {
            (moves + DMatrix::identity(moves.nrows(), moves.nrows())).pow(time as u32)
        } else {
            (moves * time).exp()
        }
    }

    /// The mean of some values at a time, or where the target is reached before.
    pub fn stopped_at(&self, values: &Vector, time: f64) -> Vector {
        let mut stopped = self.moves.clone();
        self.target.iter().for_each(|&state| stopped.row_mut(state).fill(0.0));
        self.after(&stopped, time) * values
    }

    pub fn reached_by(&self, time: f64) -> Vector {
        self.stopped_at(&self.indicator(&self.target), time)
    }

    /// The least time by which the target is reached from a start with a chance, by bisection.
    pub fn quantile(&self, start: &Vector, chance: f64) -> f64 {
        let is_reached = |time: f64| start.dot(&self.reached_by(time)) >= chance;
        let mut high = 1.0;
        while !is_reached(high) {
            high *= 2.0;
        }
        let mut low = 0.0;
        for _ in 0..48 {
            let middle = (low + high) / 2.0;
            *(if is_reached(middle) { &mut high } else { &mut low }) = middle;
        }
        if is_reached(0.0) { 0.0 } else { high }
    }

    /// The mean of some values after one move.
    pub fn after_move(&self, values: &Vector) -> Vector {
        let paces = if self.is_discrete { self.ones() } else { -self.moves.diagonal() };
        (&self.moves * values).component_div(&paces) + values
    }

    pub fn at(&self, time: f64) -> Vector {
        self.after(&self.moves, time).transpose() * &self.start
    }

    pub fn long_run(&self) -> Vector {
        let mut balance = self.moves.transpose();
        balance.row_mut(0).fill(1.0);
        balance.lu().solve(&self.identity().column(0)).unwrap()
    }

    /// Kac's formula, for steps or for entries.
    pub fn return_time(&self, state: usize) -> f64 {
        let pace = if self.is_discrete { 1.0 } else { -self.moves[(state, state)] };
        1.0 / (self.long_run()[state] * pace)
    }

    /// One more column gathers the reward (Van Loan).
    pub fn up_to(&self, rates: &Vector, time: f64, discount: f64) -> Vector {
        let size = rates.len();
        let pace = if self.is_discrete { 1.0 + discount } else { 1.0 };
        let mut larger =
            ((&self.moves - self.identity() * discount) / pace).resize(size + 1, size + 1, 0.0);
        larger.view_mut((0, size), (size, 1)).copy_from(rates);
        self.after(&larger, time).column(size).rows(0, size).into()
    }
}
