//! The last stage: labelled fragments become polygons, lines, points or sums.

pub mod borders;
pub mod crossings;
pub mod largest_overlap;
pub mod lines;
pub mod outlines;
pub mod pair_sorter;
pub mod pairs;
pub mod polygons;
pub mod slivers;
pub mod table;
pub mod union_area;
