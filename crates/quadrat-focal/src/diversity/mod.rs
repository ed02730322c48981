//! Diversity metrics: the cells of each class in a window are counted, and the metrics follow from those counts.

pub mod entropy;
pub mod measure;
pub mod metric;
pub mod pattern;
pub mod tally;
