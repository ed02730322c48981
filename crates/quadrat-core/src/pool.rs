use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use crate::{Cancel, Error, Result};

/// How long a step waits for a pool before it lets the host show progress and look for a cancel.
pub const PATIENCE: Duration = Duration::from_millis(50);

/// A private rayon pool. Dropping it waits for its threads, so a host may then unload the library.
///
/// ```
/// let pool = quadrat_core::Pool::new(2)?;
/// assert_eq!(pool.spawn(|| Ok(6 * 7)).recv().unwrap()?, 42);
/// assert!(pool.spawn::<()>(|| panic!("a bug")).recv().unwrap().is_err());
/// # Ok::<(), quadrat_core::Error>(())
/// ```
pub struct Pool {
    // Fields drop in order: rayon tells the threads to finish, then they are joined.
    rayon: rayon::ThreadPool,
    _threads: Threads,
}

struct Threads(Vec<JoinHandle<()>>);

impl Drop for Threads {
    fn drop(&mut self) {
        for thread in self.0.drain(..) {
            // A task's panic has already been reported through its receiver.
            let _ = thread.join();
        }
    }
}

impl Pool {
    /// Starts `count` threads.
    pub fn new(count: usize) -> Result<Self> {
        let mut threads = Threads(Vec::new());
        let rayon = rayon::ThreadPoolBuilder::new()
            .num_threads(count)
            .spawn_handler(|thread| {
                let builder = Builder::new().name(format!("quadrat-{}", thread.index()));
                threads.0.push(builder.spawn(|| thread.run())?);
                Ok(())
            })
            .build()
            .map_err(|cause| Error::Internal(format!("cannot start {count} threads ({cause}); ask for fewer")))?;
        Ok(Self { rayon, _threads: threads })
    }

    /// Runs a task in the background. Its result, or its panic as an error, arrives on the receiver.
    pub fn spawn<T: Send + 'static>(&self, task: impl FnOnce() -> Result<T> + Send + 'static) -> Receiver<Result<T>> {
        let (sender, receiver) = sync_channel(1);
        self.rayon.spawn_fifo(move || {
            let outcome = catch_unwind(AssertUnwindSafe(task));
            // Nobody listens after a cancel.
            let _ = sender.send(outcome.unwrap_or_else(|payload| Err(Error::from_panic(&*payload))));
        });
        receiver
    }
}

/// A job's threads, which are told to stop when this is dropped.
pub struct Workers {
    /// The flag that their tasks watch.
    pub cancel: Cancel,
    /// The threads.
    pub pool: Pool,
}

impl Workers {
    /// Starts `count` threads.
    pub fn new(count: usize) -> Result<Self> {
        Ok(Self { cancel: Cancel::default(), pool: Pool::new(count)? })
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.cancel.raise();
    }
}
