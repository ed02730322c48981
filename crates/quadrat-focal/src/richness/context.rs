//! What the richness kernels have in common.

use std::sync::Arc;

use fearless_simd::Level;
use quadrat_core::Cancel;

use crate::window::footprint::Window;

/// A way to count classes. `docs/internals/windows.md` describes each, with its bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// One bit per class, ORed over the window: few classes, any shape.
    Masks,
    /// One bitmap per class, stamped with the window: many classes, small windows.
    Stamps,
    /// The linear-time method of de Berg, Tsirogiannis and Wilkinson: staircases for squares,
    /// envelopes of arcs for disks. Any number of classes, any radius.
    Sweep,
}

impl Kernel {
    /// Every kernel.
    pub const ALL: [Self; 3] = [Self::Masks, Self::Stamps, Self::Sweep];
}

/// What all patches of a column block share.
pub struct Context {
    pub window: Arc<Window>,
    pub simd: Level,
    pub cancel: Cancel,
    pub forced: Option<Kernel>,
    /// What each of the three kernels may hold in one thread's [`Scratch`].
    pub kernel_bytes: usize,
    /// The most events or arcs that a sweep holds at once.
    pub events: usize,
}

/// Whether a sweep could hold the events of its classes. One that could not has changed no count.
#[derive(PartialEq)]
pub enum Pass {
    Done,
    TooManyEvents,
}

/// Lengthens a table to exactly `length`, without the spare room that the budget does not count.
pub fn grow<T: Clone>(table: &mut Vec<T>, length: usize, value: T) {
    if table.len() < length {
        table.reserve_exact(length - table.len());
        table.resize(length, value);
    }
}
