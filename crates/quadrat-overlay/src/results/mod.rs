//! The last stage: labelled fragments become polygons, lines, points or sums.

pub mod borders;
pub mod crossings;
pub mod lines;
pub mod pair_sorter;
pub mod pairs;
pub mod polygons;
pub mod table;
pub mod union_area;
