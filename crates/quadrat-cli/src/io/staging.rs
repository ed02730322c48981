//! The command's unfinished outputs, which a signal must be able to remove.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Result, ensure};
use quadrat_core::output::{Draft, Target};

/// The hidden folders in use. Whoever holds the lock decides their fate.
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn folders() -> MutexGuard<'static, Vec<PathBuf>> {
    FOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the unfinished outputs. While the result is held, none can be begun or committed.
pub fn abandon() -> impl Sized {
    let mut folders = folders();
    for unfinished in folders.drain(..) {
        // The writer may still be adding files.
        (0..5).any(|_| fs::remove_dir_all(&unfinished).is_ok());
    }
    folders
}

/// A [`Draft`] that [`abandon`] knows of.
pub struct Staging {
    draft: Draft,
    destination: PathBuf,
}

impl Staging {
    /// Checks that `destination` may be written without harm to the files in `inputs`.
    pub fn begin(destination: impl AsRef<Path>, inputs: Vec<PathBuf>, overwrite: bool) -> Result<Self> {
        let destination = destination.as_ref().to_owned();
        let mut folders = folders();
        let draft = Draft::begin(Target { path: destination.clone(), inputs, overwrite })?;
        folders.push(draft.folder().into());
        Ok(Self { draft, destination })
    }

    /// Where to write the output.
    pub fn path(&self) -> PathBuf {
        self.draft.path()
    }

    /// Where to write a file that is not kept.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.draft.folder().join(name)
    }

    /// Moves the output's files into place.
    pub fn commit(self) -> Result<()> {
        let mut folders = folders();
        let name = self.destination.display();
        ensure!(self.path().exists(), "GDAL wrote no file named '{name}'; give the extension in lower case");
        folders.retain(|folder| folder != self.draft.folder());
        Ok(self.draft.commit()?)
    }
}
