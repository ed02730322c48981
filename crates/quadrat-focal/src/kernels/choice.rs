//! Which kernel is cheapest for a patch.
//!
//! Costs are nanoseconds per cell, fitted to the `kernels` benchmark on AVX2. A poor fit on another
//! processor costs time, never exactness.

use super::{Context, Kernel, masks, stamps};
use crate::Rect;
use crate::window::Window;

/// Chooses a kernel. `census` counts the classes near the patch; it is not called when only a sweep
/// makes sense.
pub fn choose(context: &Context, patch: Rect, census: impl FnOnce() -> usize) -> Kernel {
    let costs = Costs { context, window: &context.window, patch };
    let sweep_always_wins = costs.masks(1) > costs.sweep(1) && costs.stamps(0) > costs.sweep(usize::MAX);
    if context.forced.map_or(sweep_always_wins, |kernel| kernel == Kernel::Sweep) {
        return Kernel::Sweep;
    }
    let classes = census();
    let (masks, stamps, sweep) = (costs.masks(classes), costs.stamps(classes), costs.sweep(classes));
    match context.forced {
        Some(kernel) => kernel,
        None if masks <= stamps.min(sweep) => Kernel::Masks,
        None if stamps <= sweep => Kernel::Stamps,
        None => Kernel::Sweep,
    }
}

struct Costs<'a> {
    context: &'a Context,
    window: &'a Window,
    patch: Rect,
}

impl Costs<'_> {
    /// The cells under the windows of a tile, per cell of the tile.
    fn margin(&self, width: usize, height: usize) -> f64 {
        let stretch = |side: usize, radius: usize| 1.0 + 2.0 * radius as f64 / side as f64;
        stretch(width.min(self.patch.width), self.window.rx) * stretch(height.min(self.patch.height), self.window.ry)
    }

    fn masks(&self, classes: usize) -> f64 {
        if masks::bytes(self.window, self.patch) > self.context.kernel_bytes {
            return f64::INFINITY;
        }
        let (columns, rows) = ((2 * self.window.rx + 1) as f64, (2 * self.window.ry + 1) as f64);
        let (doublings, taps) = match self.window.disk {
            None => ((columns * rows).log2(), 0.0),
            Some(_) => (columns.log2(), 2.0 * rows),
        };
        let plane = self.margin(usize::MAX, usize::MAX) * (0.15 + 0.02 * doublings) + 0.008 * taps + 0.05;
        classes.div_ceil(masks::CLASSES_PER_PLANE) as f64 * plane
    }

    fn stamps(&self, classes: usize) -> f64 {
        if stamps::bytes(self.window, classes) > self.context.kernel_bytes {
            return f64::INFINITY;
        }
        2.0 + 2.0 * self.margin(stamps::SIDE, stamps::SIDE)
    }

    fn sweep(&self, classes: usize) -> f64 {
        let (width, height) = self.window.tile();
        let side = width.min(height) as f64;
        let classes = classes.min(2000) as f64;
        let margin = self.margin(width, height);
        match self.window.disk {
            None => 0.6 * margin + 100.0 / side + (classes * 2.0 / side).min(40.0),
            Some(_) => 0.6 * margin + 300.0 / side + classes * 6.0 / side,
        }
    }
}
