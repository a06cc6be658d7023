//! Numbers and expressions, against values that are found another way.

mod decimals;
