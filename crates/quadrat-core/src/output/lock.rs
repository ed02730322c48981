//! Runs that put files in one folder take turns.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use same_file::Handle;

use super::{folder_of, write_failed};
use crate::{Error, Result};

const NAME: &str = ".quadrat-lock";
const LONGEST_WAIT: Duration = Duration::from_secs(120);
const PAUSE: Duration = Duration::from_millis(5);

/// The system's lock on a hidden file, so that a killed process leaves none. Dropping it removes the file.
pub struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    /// Waits for the folder of `output`. None where the file system has no locks.
    pub fn on(output: &Path) -> Result<Option<Self>> {
        let path = folder_of(output).join(NAME);
        let start = Instant::now();
        while start.elapsed() < LONGEST_WAIT {
            let file = match File::options().create(true).append(true).open(&path) {
                Ok(file) => file,
                // The file is another user's, or on Windows is being removed. The first has no end, so wait briefly.
                Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied && start.elapsed().as_secs() > 0 => {
                    return Ok(None);
                }
                Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
                    std::thread::sleep(PAUSE);
                    continue;
                }
                Err(cause) => return Err(write_failed(output.display(), cause)),
            };
            match file.try_lock() {
                Ok(()) if is_at(&file, &path) => return Ok(Some(Self { path, _file: file })),
                Ok(()) | Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
                Err(TryLockError::Error(_)) => {
                    let _ = fs::remove_file(&path);
                    return Ok(None);
                }
            }
        }
        Err(Error::Invalid(format!(
            "cannot replace '{}', since another run has held its folder for {} minutes; end that run",
            output.display(),
            LONGEST_WAIT.as_secs() / 60
        )))
    }
}

/// The run before may have removed the file after this one opened it.
fn is_at(file: &File, path: &Path) -> bool {
    let opened = file.try_clone().and_then(Handle::from_file);
    opened.is_ok_and(|opened| Handle::from_path(path).is_ok_and(|named| named == opened))
}

impl Drop for Lock {
    fn drop(&mut self) {
        // The file is still locked here. One that stays behind does no harm.
        let _ = fs::remove_file(&self.path);
    }
}
