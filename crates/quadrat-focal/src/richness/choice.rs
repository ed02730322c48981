//! Which kernel is cheapest for a patch.
//!
//! Costs are nanoseconds per cell, fitted to the `kernels` benchmark on AVX2. A poor fit on another
//! processor costs time, never exactness.

use super::context::{Context, Kernel};
use super::{intervals, masks, stamps};
use crate::Rect;
use crate::window::footprint::Window;

/// Beyond this many classes the masks never win, and a sweep's cost is taken not to rise.
const MANY: usize = 4096;

/// Chooses a kernel. `census(rect, most)` counts the classes in a rectangle, and may stop past
/// `most`. Unless the choice is a sweep, its last call was a full count of `reach`, the patch with
/// its margins.
pub fn choose(context: &Context, patch: Rect, reach: Rect, mut census: impl FnMut(Rect, usize) -> usize) -> Kernel {
    if let Some(kernel) = context.forced {
        census(reach, if kernel == Kernel::Sweep { 0 } else { usize::MAX });
        return kernel;
    }
    let window = &*context.window;
    let costs = Costs { context, window, patch };
    // With more classes than this, only a sweep can be the cheapest.
    let most = if costs.stamps(0) < costs.sweep(MANY, 0) {
        usize::MAX
    } else {
        let planes = (0..MANY).step_by(masks::CLASSES_PER_PLANE);
        planes.take_while(|&classes| costs.masks(classes) <= costs.sweep(classes.max(1), 0)).last().unwrap_or(0)
    };
    if most == 0 {
        return Kernel::Sweep;
    }
    // The classes inside a disk's tile cost a sweep nothing; one tile stands for all.
    let (width, height) = window.tile();
    let sample = Rect { width: width.min(patch.width), height: height.min(patch.height), ..patch };
    let inside = window.disk.as_ref().map_or(0, |_| census(sample, usize::MAX));
    let classes = census(reach, most);
    let masks = costs.masks(classes);
    let stamps = costs.stamps(classes);
    let sweep = costs.sweep(classes, inside);
    if classes > most || sweep < masks.min(stamps) {
        Kernel::Sweep
    } else if masks <= stamps {
        Kernel::Masks
    } else {
        Kernel::Stamps
    }
}

/// The costs of the masks and of the intervals on a tile whose windows differ from row to row, within `bounds`.
pub fn geodesic_costs(context: &Context, bounds: &Window, tile: Rect, classes: usize) -> [f64; 2] {
    let costs = Costs { context, window: bounds, patch: tile };
    [costs.masks_by(classes, true), costs.intervals(classes)]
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
        self.masks_by(classes, self.window.disk.is_some())
    }

    fn masks_by(&self, classes: usize, has_stencils: bool) -> f64 {
        if masks::bytes(self.window, self.patch) > self.context.kernel_bytes {
            return f64::INFINITY;
        }
        let columns = (2 * self.window.rx + 1) as f64;
        let rows = (2 * self.window.ry + 1) as f64;
        let (doublings, taps) = match has_stencils {
            false => ((columns * rows).log2(), 0.0),
            true => (columns.log2(), 2.0 * rows),
        };
        let plane = self.margin(usize::MAX, usize::MAX) * (0.15 + 0.025 * doublings) + 0.012 * taps + 0.1;
        classes.div_ceil(masks::CLASSES_PER_PLANE) as f64 * plane
    }

    fn intervals(&self, classes: usize) -> f64 {
        // With the footprints, it takes the memory of the stamps and the sweep, which do not run beside it.
        if intervals::bytes(self.patch, self.window.rx) > self.context.kernel_bytes * 3 / 2 {
            return f64::INFINITY;
        }
        classes as f64 * (0.3 + 0.05 * self.margin(usize::MAX, usize::MAX) + 60.0 / (20 + self.window.rx) as f64)
    }

    fn stamps(&self, classes: usize) -> f64 {
        if stamps::bytes(self.window, classes) > self.context.kernel_bytes {
            return f64::INFINITY;
        }
        1.5 + 3.2 * self.margin(stamps::SIDE, stamps::SIDE)
    }

    fn sweep(&self, classes: usize, inside: usize) -> f64 {
        let (width, height) = self.window.tile();
        let side = width.min(height) as f64;
        let classes = classes.saturating_sub(inside).min(MANY) as f64;
        let margin = self.margin(width, height);
        match self.window.disk {
            None => 0.3 * margin + 130.0 / side + (classes.sqrt() - 3.0).max(0.0) / (1.0 + side / 150.0),
            Some(_) => 0.2 * margin + (200.0 + 10.0 * classes) / side + classes.min(50.0) / 4.0,
        }
    }
}
