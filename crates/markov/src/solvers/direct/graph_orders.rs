//! Orders for chains without coordinates, from their graphs alone.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::grouping::Adjacency;
use crate::{Error, Result};

/// Multilevel nested dissection, from feral-metis.
pub(super) fn partitioned(adjacency: &Adjacency) -> Option<Vec<u32>> {
    let offsets: Vec<i32> =
        adjacency.offsets.iter().map(|&at| at.try_into().ok()).collect::<Option<_>>()?;
    let neighbours: Vec<i32> =
        adjacency.items.iter().map(|&place| place.try_into().ok()).collect::<Option<_>>()?;
    let order = feral_metis::metis_order(&feral_metis::CscPattern::new(
        adjacency.len(),
        &offsets,
        &neighbours,
    )?)
    .ok()?;
    Some(order.into_iter().map(i32::cast_unsigned).collect())
}

/// Approximate minimum degree, from faer.
pub(super) fn minimum_degree(adjacency: &Adjacency) -> Result<Vec<u32>> {
    let (count, edges) = (adjacency.len(), adjacency.items.len());
    let too_large = || Error::TooLarge(format!("a chain of {count} states is too large to order"));
    let offsets: Option<Vec<u32>> =
        adjacency.offsets.iter().map(|&at| at.try_into().ok()).collect();
    let offsets = offsets.ok_or_else(too_large)?;
    let pattern =
        SymbolicSparseColMatRef::new_checked(count, count, &offsets, None, &adjacency.items);
    let (mut order, mut inverse) = (vec![0; count], vec![0; count]);
    let mut scratch =
        MemBuffer::try_new(amd::order_scratch::<u32>(count, edges)).map_err(|_| too_large())?;
    amd::order(
        &mut order,
        &mut inverse,
        pattern,
        amd::Control::default(),
        MemStack::new(&mut scratch),
    )
    .map_err(|_| too_large())?;
    Ok(order)
}
