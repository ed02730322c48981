//! What the parts of one job share across threads: its flag, its progress and its memory.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use quadrat_core::{Cancel, Error, Resources, Result};

/// Less is not counted, so that small cells do not contend for the count.
const LEAST_HELD: usize = 1 << 14;

pub struct Watch<'a> {
    pub cancel: &'a Cancel,
    progress: &'a AtomicU64,
    resources: &'a Resources,
    pub budget: usize,
    held: AtomicUsize,
}

/// Bytes of the budget, until this is dropped.
pub struct Held<'a>(&'a AtomicUsize, usize);

impl Drop for Held<'_> {
    fn drop(&mut self) {
        if self.1 > 0 {
            self.0.fetch_sub(self.1, Relaxed);
        }
    }
}

impl<'a> Watch<'a> {
    pub fn new(cancel: &'a Cancel, progress: &'a AtomicU64, resources: &'a Resources) -> Result<Self> {
        Ok(Self { cancel, progress, resources, budget: resources.budget()? as usize, held: AtomicUsize::new(0) })
    }

    /// Notes that another share of the job is done, and looks for a cancel.
    pub fn advance(&self, share: f64) -> Result<()> {
        if share > 0.0 {
            let further = |bits| Some((f64::from_bits(bits) + share).min(1.0).to_bits());
            _ = self.progress.fetch_update(Relaxed, Relaxed, further);
        }
        self.cancel.check()
    }

    /// To be called before those bytes are allocated.
    pub fn hold(&self, bytes: usize) -> Result<Held<'_>> {
        let held = Held(&self.held, if bytes < LEAST_HELD { 0 } else { bytes });
        if held.1 > 0 && self.held.fetch_add(bytes, Relaxed) + bytes > self.budget {
            let size = self.resources.memory;
            let option = self.resources.name("memory");
            return Err(Error::Memory(format!("measuring these boxes takes more than {size} MB; raise {option}")));
        }
        Ok(held)
    }

    /// Whether there is memory for two parts of the work to be under way at once.
    pub fn has_room(&self) -> bool {
        self.held.load(Relaxed) < self.budget / 2
    }
}
