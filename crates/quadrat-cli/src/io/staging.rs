//! Outputs appear whole or not at all.
//!
//! A format may make several files that name each other, so an output is written under its own name
//! in a hidden folder beside its destination, and the files are renamed into place at the end.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, bail, ensure};

use super::gdal_errors::write_failed;
use crate::common::has_extension;

/// Files that GDAL and SQLite attach to a file by its name. Those of a replaced file would describe the old one.
const SIDECARS: [&str; 7] = [".aux.xml", ".ovr", ".msk", ".msk.ovr", "-wal", "-shm", "-journal"];
/// The same for a shapefile, in place of its extension.
const SHAPEFILE_SIDECARS: [&str; 5] = ["prj", "cpg", "qix", "sbn", "sbx"];

/// The folders in use. Whoever holds the lock decides their fate.
static FOLDERS: Mutex<Vec<tempfile::TempDir>> = Mutex::new(Vec::new());

fn folders() -> MutexGuard<'static, Vec<tempfile::TempDir>> {
    FOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the unfinished outputs. While the result is held, none can be begun or committed.
pub fn abandon() -> impl Sized {
    let mut folders = folders();
    for unfinished in folders.drain(..) {
        // The writer may still be adding files.
        (0..5).any(|_| fs::remove_dir_all(unfinished.path()).is_ok());
    }
    folders
}

pub struct Staging {
    destination: PathBuf,
    root: PathBuf,
    inputs: Vec<PathBuf>,
    overwrite: bool,
}

impl Staging {
    /// Checks that `destination` may be written without harm to the files in `inputs`.
    pub fn begin(destination: &Path, inputs: Vec<PathBuf>, overwrite: bool) -> Result<Self> {
        let mut staging = Self { destination: destination.into(), root: PathBuf::new(), inputs, overwrite };
        staging.check(destination)?;
        let parent = destination.parent().filter(|parent| parent != &Path::new("")).unwrap_or(Path::new("."));
        ensure!(parent.is_dir(), "the folder '{}' does not exist; create it or choose another", parent.display());
        let mut folders = folders();
        let made = tempfile::Builder::new().prefix(".quadrat-").tempdir_in(parent).or_else(|error| {
            bail!(
                "cannot write in the folder '{}' ({}); choose another or change its permissions",
                parent.display(),
                error.kind()
            )
        })?;
        staging.root = made.path().into();
        fs::create_dir(staging.root.join("output")).context("cannot write beside the output; free some disk space")?;
        folders.push(made);
        Ok(staging)
    }

    /// Where to write the output.
    pub fn path(&self) -> PathBuf {
        self.root.join("output").join(self.destination.file_name().unwrap_or_default())
    }

    /// Where to write a file that is not kept.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.root.join(name)
    }

    /// Moves the output's files into place, the main one last.
    pub fn commit(self) -> Result<()> {
        let _no_cancel = folders();
        let mut moves = Vec::new();
        for entry in fs::read_dir(self.root.join("output"))? {
            let entry = entry?;
            moves.push((entry.path(), self.destination.with_file_name(entry.file_name())));
        }
        let name = self.destination.display();
        ensure!(
            moves.iter().any(|(_, to)| to.file_name() == self.destination.file_name()),
            "GDAL wrote no file named '{name}'; give the extension in lower case"
        );
        moves.sort_by_key(|(_, to)| to.file_name() == self.destination.file_name());
        let mut stale =
            Vec::from(SIDECARS.map(|suffix| PathBuf::from(format!("{}{suffix}", self.destination.display()))));
        if has_extension(&self.destination, &["shp"]) && self.overwrite {
            stale.extend(SHAPEFILE_SIDECARS.map(|extension| self.destination.with_extension(extension)));
        }
        for (_, to) in moves.iter().filter(|(_, to)| !stale.contains(to) || self.is_input(to)) {
            self.check(to)?;
        }
        // The old output is given up only for one that has reached the disk. Some file systems fail no sooner.
        if self.destination.exists() {
            for (from, _) in moves.iter().filter(|(from, _)| from.is_file()) {
                let file = fs::OpenOptions::new().write(true).open(from);
                file.and_then(|file| file.sync_data()).map_err(|cause| write_failed(&name.to_string(), cause))?;
            }
        }
        for (from, to) in &moves {
            fs::rename(from, to).with_context(|| format!("cannot put '{}' in place", to.display()))?;
        }
        // Only now, so that an old output that cannot be replaced keeps them.
        let is_new = |path: &PathBuf| moves.iter().any(|(_, to)| to.file_name() == path.file_name());
        for stale in stale.iter().filter(|path| path.is_file() && !is_new(path) && !self.is_input(path)) {
            fs::remove_file(stale).with_context(|| format!("cannot remove the outdated '{}'", stale.display()))?;
        }
        Ok(())
    }

    fn is_input(&self, path: &Path) -> bool {
        self.inputs.iter().any(|input| same_file::is_same_file(input, path).unwrap_or(false))
    }

    fn check(&self, path: &Path) -> Result<()> {
        let name = path.display();
        if path.exists() {
            ensure!(path.is_file(), "the output '{name}' is a folder or a device; give a file name");
            ensure!(!self.is_input(path), "the output '{name}' is the input, or one of its files; choose another name");
            ensure!(self.overwrite, "'{name}' already exists; pass --overwrite to replace it");
        }
        Ok(())
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        folders().retain(|folder| folder.path() != self.root);
    }
}
