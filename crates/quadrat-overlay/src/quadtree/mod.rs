//! The compressed linear quadtree: edges sorted by the leaves that they touch, in z-order.

pub mod bundles;
pub mod entry;
pub mod guards;
pub mod index;
pub mod merge_scan;
pub mod zorder;
