//! The textbook's formulas on dense matrices, which are good enough for small, tame chains.

use knotq_markov::nalgebra::{DMatrix, DVector};
use knotq_markov::{Chain, Time, Wide};

pub struct Dense {
    /// The generator, or P − I.
    moves: DMatrix<f64>,
    is_discrete: bool,
    target: Vec<usize>,
    pub start: DVector<f64>,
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

    pub fn ones(&self) -> DVector<f64> {
        DVector::repeat(self.start.len(), 1.0)
    }

    fn identity(&self) -> DMatrix<f64> {
        DMatrix::identity(self.start.len(), self.start.len())
    }

    /// Solves (discount − moves)·x = `known` outside the target, and x = `known` in it.
    fn solve(&self, known: DVector<f64>, discount: f64) -> DVector<f64> {
        let mut matrix = self.identity() * discount - &self.moves;
        for &state in &self.target {
            matrix.set_row(state, &self.identity().row(state));
        }
        let mut solution = matrix.lu().solve(&known).unwrap();
        self.target.iter().for_each(|&state| solution[state] = known[state]);
        solution.map(|value| if value.abs() < 1e-14 { 0.0 } else { value })
    }

    pub fn until_target(&self, rates: &DVector<f64>, discount: f64) -> DVector<f64> {
        let mut known = rates * if self.is_discrete { 1.0 + discount } else { 1.0 };
        self.target.iter().for_each(|&state| known[state] = 0.0);
        self.solve(known, discount)
    }

    pub fn chances_of(&self, end: usize) -> DVector<f64> {
        self.solve(self.identity().column(end).into(), 0.0)
    }

    pub fn second_moments(&self) -> DVector<f64> {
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

    pub fn reached_by(&self, time: f64) -> DVector<f64> {
        let (mut stopped, mut in_target) = (self.moves.clone(), self.ones() * 0.0);
        for &state in &self.target {
            stopped.row_mut(state).fill(0.0);
            in_target[state] = 1.0;
        }
        self.after(&stopped, time) * in_target
    }

    pub fn at(&self, time: f64) -> DVector<f64> {
        self.after(&self.moves, time).transpose() * &self.start
    }

    pub fn long_run(&self) -> DVector<f64> {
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
    pub fn up_to(&self, rates: &DVector<f64>, time: f64, discount: f64) -> f64 {
        let size = rates.len();
        let pace = if self.is_discrete { 1.0 + discount } else { 1.0 };
        let mut larger =
            ((&self.moves - self.identity() * discount) / pace).resize(size + 1, size + 1, 0.0);
        larger.view_mut((0, size), (size, 1)).copy_from(rates);
        self.start.dot(&self.after(&larger, time).column(size).rows(0, size))
    }
}
