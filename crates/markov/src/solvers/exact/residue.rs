//! Arithmetic modulo a prime, in which fronts are eliminated without any growth of digits.

use std::ops::{Add, Mul};

use num_traits::{One, Zero};

use crate::solvers::direct::{Element, Front, Widening};

/// A whole number modulo the prime 2⁶¹ − `GAP`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Residue<const GAP: u64>(pub u64);

impl<const GAP: u64> Residue<GAP> {
    pub const PRIME: u64 = (1 << 61) - GAP;

    #[inline(always)]
    fn reduced(value: u64) -> Self {
        Self(value.min(value.wrapping_sub(Self::PRIME)))
    }
}

impl<const GAP: u64> Add for Residue<GAP> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::reduced(self.0 + other.0)
    }
}

impl<const GAP: u64> Mul for Residue<GAP> {
    type Output = Self;

    /// 2⁶¹ is `GAP`, so the high bits fold onto the low ones.
    #[inline(always)]
    #[allow(clippy::suspicious_arithmetic_impl, reason = "the product is reduced by folding")]
    fn mul(self, other: Self) -> Self {
        let fold = |value: u128| (value >> 61) * u128::from(GAP) + (value & ((1 << 61) - 1));
        Self::reduced(fold(fold(u128::from(self.0) * u128::from(other.0))) as u64)
    }
}

impl<const GAP: u64> Zero for Residue<GAP> {
    fn zero() -> Self {
        Self(0)
    }

    fn is_zero(&self) -> bool {
        self.0 == 0
    }
}

impl<const GAP: u64> One for Residue<GAP> {
    fn one() -> Self {
        Self(1)
    }
}

impl<const GAP: u64> Element for Residue<GAP> {
    /// By Fermat's theorem. That of 0 is 0, which the lifting then notices.
    fn reciprocal(self) -> Self {
        num_traits::pow(self, (Self::PRIME - 2) as usize)
    }

    fn total(rates: impl Iterator<Item = Self>) -> Self {
        rates.fold(Self::zero(), Self::add)
    }
}

impl<const GAP: u64> Widening for Residue<GAP> {
    type Narrow = Self;
    type Stored = Self;

    fn store(self) -> Option<Self> {
        Some(self)
    }

    fn restore(stored: Self) -> Self {
        stored
    }

    fn narrow(self) -> Option<Self> {
        Some(self)
    }

    #[inline(always)]
    fn widen(narrow: Self) -> Self {
        narrow
    }

    fn stayed_in_range(_: &Front<Self>) -> bool {
        true
    }
}
