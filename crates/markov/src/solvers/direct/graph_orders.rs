//! Orders for chains without coordinates, from their graphs alone.

use feral_amd::{CscPattern, OrderingError};

use super::supernodes::Adjacency;
use crate::{Error, Result};

/// Multilevel nested dissection, from feral-metis.
pub(super) fn partitioned(adjacency: &Adjacency) -> Option<Vec<u32>> {
    ordered_by(adjacency, feral_metis::metis_order)
}

/// Approximate minimum degree, from feral-amd.
pub(super) fn minimum_degree(adjacency: &Adjacency) -> Result<Vec<u32>> {
    ordered_by(adjacency, feral_amd::amd_order).ok_or_else(|| {
        Error::TooLarge(format!("a chain of {} states is too large to order", adjacency.len()))
    })
}

/// There is no order if the graph is beyond the 31 bits that those libraries count in.
fn ordered_by(
    adjacency: &Adjacency,
    order: fn(&CscPattern<'_>) -> std::result::Result<Vec<i32>, OrderingError>,
) -> Option<Vec<u32>> {
    let offsets: Vec<i32> =
        adjacency.offsets.iter().map(|&at| at.try_into().ok()).collect::<Option<_>>()?;
    let neighbours: Vec<i32> =
        adjacency.items.iter().map(|&place| place.try_into().ok()).collect::<Option<_>>()?;
    let order = order(&CscPattern::new(adjacency.len(), &offsets, &neighbours)?).ok()?;
    Some(order.into_iter().map(i32::cast_unsigned).collect())
}
