//! What every job's handle has: state for one thread at a time, and a flag for any.

use std::sync::{Mutex, MutexGuard, TryLockError};

use quadrat_core::{Cancel, Error, Result};

pub struct Handle<T> {
    pub cancel: Cancel,
    state: Mutex<T>,
}

impl<T> Handle<T> {
    pub fn new(state: T, cancel: Cancel) -> Self {
        Self { cancel, state: Mutex::new(state) }
    }

    pub fn state(&self) -> Result<MutexGuard<'_, T>> {
        self.state.try_lock().map_err(|cause| match cause {
            TryLockError::WouldBlock => Error::Misuse("the job is in use on another thread".into()),
            TryLockError::Poisoned(_) => Error::Internal("the job has failed before; free it".into()),
        })
    }
}
