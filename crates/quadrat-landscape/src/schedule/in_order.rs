//! Adding the results of tasks to one state in their order, on the tasks' own threads.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use quadrat_core::{Error, Result};

struct Queue<S, T> {
    /// None while a thread is adding to it.
    state: Option<S>,
    next: usize,
    early: BTreeMap<usize, T>,
}

/// No thread waits for its turn, and none holds the lock while it works, so the work may use rayon.
pub struct InOrder<S, T>(Mutex<Queue<S, T>>);

impl<S, T> InOrder<S, T> {
    pub fn new(state: S) -> Self {
        Self(Mutex::new(Queue { state: Some(state), next: 0, early: BTreeMap::new() }))
    }

    fn lock(&self) -> MutexGuard<'_, Queue<S, T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Hands in the result of a turn, counted from 0. Unless another thread is at it, adds all whose turn has come.
    pub fn hand_in(&self, turn: usize, result: T, add: impl Fn(&mut S, T) -> Result<()>) -> Result<()> {
        let mut queue = self.lock();
        queue.early.insert(turn, result);
        let Some(mut state) = queue.state.take() else { return Ok(()) };
        loop {
            let next = queue.next;
            let Some(result) = queue.early.remove(&next) else { break };
            queue.next += 1;
            drop(queue);
            add(&mut state, result)?;
            queue = self.lock();
        }
        queue.state = Some(state);
        Ok(())
    }

    /// The state, once every task has ended.
    pub fn take(&self) -> Result<S> {
        self.lock().state.take().ok_or_else(|| Error::Misuse("the job has failed before".into()))
    }
}
