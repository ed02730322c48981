use fearless_simd::Level;

use crate::{Kernel, Tally};

/// Overrides that send a job down a chosen path, for tests and benchmarks. None changes a result.
#[derive(Clone, Debug)]
pub struct Tuning {
    /// Runs this kernel on every patch instead of the cheapest one.
    pub kernel: Option<Kernel>,
    /// The same for the counting of cells. A dense count of a disk is by adders if `kernel` is the masks, which also
    /// have a bit for each class, and by steps if it is another.
    pub tally: Option<Tally>,
    /// The vector instructions to use.
    pub simd: Level,
    /// The side of the output's blocks, which row blocks and column blocks follow.
    pub block: usize,
    /// The most rows in one read.
    pub strip_rows: usize,
    /// The most columns in one column block.
    pub panel_columns: usize,
    /// The most classes held at once.
    pub classes: usize,
    /// The most events that a kernel holds before it takes the classes in several passes.
    pub events: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            kernel: None,
            tally: None,
            simd: Level::new(),
            block: 256,
            strip_rows: usize::MAX,
            panel_columns: usize::MAX,
            classes: 1 << 29,
            events: u32::MAX as usize,
        }
    }
}

impl Tuning {
    /// Every level of vector instructions that this processor can run.
    pub fn simd_levels() -> Vec<Level> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let levels = [
            best.as_sse2().map(Level::Sse2),
            best.as_sse4_2().map(Level::Sse4_2),
            best.as_avx2().map(Level::Avx2),
            best.as_avx512().map(Level::Avx512),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let levels = [Some(best)];
        levels.into_iter().flatten().collect()
    }
}
