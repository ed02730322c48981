//! Output files appear whole or not at all, in every host.
//!
//! A format may make several files that name each other. So an output is written under its own name in a hidden
//! folder beside its destination, and its files are renamed into place at the end.

use std::ffi::OsStr;
use std::fmt::Display;
use std::fs::{self, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::{Error, Result};

/// What GDAL and SQLite add to a file's name for its side files. Those of a replaced file would describe the old one.
const SIDE_SUFFIXES: [&str; 7] = [".aux.xml", ".ovr", ".msk", ".msk.ovr", "-wal", "-shm", "-journal"];
/// The same for a shapefile, in place of its extension.
const SHAPEFILE_SIDE_EXTENSIONS: [&str; 8] = ["prj", "qpj", "cpg", "qix", "sbn", "sbx", "idm", "ind"];
/// Side files that are small enough to be written at once, so that a failure leaves them empty.
const DESCRIPTIONS: [&str; 8] = ["prj", "cpg", "xml", "xsd", "csvt", "hdr", "tfw", "wld"];
/// More than is left in a file's last block.
const BLOCK_BYTES: u64 = 4096;
/// SQLite gives back the room that a failed transaction took. This is more than one that stores metadata needs.
const TRANSACTION_BYTES: u64 = 1 << 17;

/// The subfolders of a draft: for the new files, and for the old ones while they are replaced.
const NEW: &str = "output";
const OLD: &str = "old";

/// Whether a name ends in one of these extensions, in any case.
pub fn has_extension(name: impl AsRef<Path>, known: &[&str]) -> bool {
    name.as_ref().extension().is_some_and(|found| known.iter().any(|known| found.eq_ignore_ascii_case(known)))
}

/// The error for a write to the output `name` that the system refused.
pub fn write_failed(name: impl Display, cause: impl Display) -> Error {
    Error::Invalid(format!("cannot write '{name}' ({cause}); if the disk is full, free some space or write to another"))
}

/// The files that would describe `path`, whether or not they exist.
pub fn side_files(path: &Path) -> Vec<PathBuf> {
    let attached = SIDE_SUFFIXES.map(|suffix| [path.as_os_str(), OsStr::new(suffix)].join(OsStr::new("")).into());
    let extensions = if has_extension(path, &["shp"]) { &SHAPEFILE_SIDE_EXTENSIONS[..] } else { &[] };
    attached.into_iter().chain(extensions.iter().map(|extension| path.with_extension(extension))).collect()
}

/// Fails if a file cannot grow, or is a side file that was left empty. A writer that does not report a full disk has
/// then cut it short.
pub fn check_written(path: &Path) -> io::Result<()> {
    let mut file = OpenOptions::new().write(true).open(path)?;
    let length = file.seek(SeekFrom::End(0))?;
    let room = if has_extension(path, &["gpkg", "sqlite"]) { TRANSACTION_BYTES } else { BLOCK_BYTES };
    let grown = io::copy(&mut io::repeat(0).take(room), &mut file);
    let restored = file.set_len(length);
    grown.and(restored)?;
    if length == 0 && has_extension(path, &DESCRIPTIONS) {
        return Err(io::Error::other(format!("'{}' was left empty", path.file_name().unwrap_or_default().display())));
    }
    Ok(())
}

/// Where an output is to be, and what must not be harmed there.
#[derive(Clone, Debug)]
pub struct Target {
    /// The output's main file.
    pub path: PathBuf,
    /// The files that the job reads.
    pub inputs: Vec<PathBuf>,
    /// Whether an existing output may be replaced.
    pub overwrite: bool,
}

impl Target {
    /// One that replaces whatever file is at `path`.
    pub fn replacing(path: &Path) -> Self {
        Self { path: path.into(), inputs: Vec::new(), overwrite: true }
    }

    /// Refuses a folder, a device, an input, and a file that may not be replaced.
    pub fn check(&self) -> Result<()> {
        self.check_file(&self.path)
    }

    fn check_file(&self, file: &Path) -> Result<()> {
        let name = file.display();
        let refusal = if !file.exists() {
            return Ok(());
        } else if !file.is_file() {
            format!("the output '{name}' is a folder or a device; give a file name")
        } else if self.is_input(file) {
            format!("the output '{name}' is the input, or one of its files; choose another name")
        } else if !self.overwrite {
            format!("'{name}' already exists; pass --overwrite to replace it")
        } else {
            return Ok(());
        };
        Err(Error::Invalid(refusal))
    }

    fn is_input(&self, file: &Path) -> bool {
        self.inputs.iter().any(|input| same_file::is_same_file(input, file).unwrap_or(false))
    }

    /// The side files of an earlier output. One that only shares a shapefile's stem may be another dataset's, so it
    /// goes only if the output may be replaced.
    fn outdated_files(&self) -> Vec<PathBuf> {
        let mut files = side_files(&self.path);
        if !self.overwrite {
            files.truncate(SIDE_SUFFIXES.len());
        }
        files.retain(|file| file.is_file() && !self.is_input(file));
        files
    }
}

/// An output that is being written. Dropping it removes all that has not been committed.
///
/// ```
/// use quadrat_core::output::{Draft, Target};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("areas.csv");
/// let draft = Draft::begin(Target::replacing(&path))?;
/// std::fs::write(draft.path(), "a,b,area\n")?;
/// assert!(!path.exists());
/// draft.commit()?;
/// assert!(path.exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Draft {
    target: Target,
    folder: TempDir,
}

impl Draft {
    /// Checks the target, and makes the hidden folder beside it.
    pub fn begin(target: Target) -> Result<Self> {
        target.check()?;
        let parent = target.path.parent().filter(|parent| parent != &Path::new("")).unwrap_or(Path::new("."));
        let name = parent.display();
        if !parent.is_dir() {
            return Err(Error::Invalid(format!(
                "the folder '{name}' does not exist, so Quadrat cannot write in it; create it or choose another"
            )));
        }
        let make = || {
            let folder = tempfile::Builder::new().prefix(".quadrat-").tempdir_in(parent)?;
            [NEW, OLD].iter().try_for_each(|part| fs::create_dir(folder.path().join(part))).map(|()| folder)
        };
        let folder = make().map_err(|cause| {
            let fix = match cause.kind() {
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "free some disk space or choose another",
                _ => "choose another or change its permissions",
            };
            Error::Invalid(format!("cannot write in the folder '{name}' ({}); {fix}", cause.kind()))
        })?;
        Ok(Self { target, folder })
    }

    /// Where to write the output's main file. Its other files go beside that.
    pub fn path(&self) -> PathBuf {
        self.folder().join(NEW).join(self.target.path.file_name().unwrap_or_default())
    }

    /// The hidden folder. Files that are put straight into it are not kept.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Sets the old output's other files aside and moves the new ones in, the main one last. A failure undoes every move.
    pub fn commit(self) -> Result<()> {
        let main = &self.target.path;
        let failed = |cause: io::Error| write_failed(main.display(), cause);
        let mut made = self.made_files().map_err(failed)?;
        made.sort_by_key(|file| file.file_name() == main.file_name());
        let places: Vec<_> =
            made.iter().map(|file| main.with_file_name(file.file_name().unwrap_or_default())).collect();

        let mut outdated = self.target.outdated_files();
        for place in &places {
            if !outdated.iter().any(|file| file.file_name() == place.file_name()) {
                self.target.check_file(place)?;
                // The main file is replaced in one step, so that its name is never without a file.
                outdated.extend((place.is_file() && place.file_name() != main.file_name()).then(|| place.clone()));
            }
        }
        // The old output is given up only for one that has reached the disk. Some file systems fail no sooner.
        if main.exists() {
            let flush = |file: &PathBuf| OpenOptions::new().write(true).open(file)?.sync_data();
            made.iter().filter(|file| file.is_file()).try_for_each(flush).map_err(failed)?;
        }
        let set_aside = |file: PathBuf| {
            let aside = self.folder().join(OLD).join(file.file_name().unwrap_or_default());
            (file, aside)
        };
        let moves: Vec<_> = outdated.into_iter().map(set_aside).chain(made.into_iter().zip(places)).collect();
        self.rename_all(&moves)
    }

    fn made_files(&self) -> io::Result<Vec<PathBuf>> {
        fs::read_dir(self.folder().join(NEW))?.map(|entry| Ok(entry?.path())).collect()
    }

    fn rename_all(self, moves: &[(PathBuf, PathBuf)]) -> Result<()> {
        for (done, (from, to)) in moves.iter().enumerate() {
            let Err(cause) = fs::rename(from, to) else { continue };
            let stranded = moves[..done].iter().rev().filter(|(from, to)| fs::rename(to, from).is_err()).count();
            let fix = match stranded {
                0 => "remove its layer from QGIS and close it in other programs, or choose another name".into(),
                _ => format!(
                    "some of its old files are in '{}', so move them back",
                    self.folder.keep().join(OLD).display()
                ),
            };
            return Err(Error::Invalid(format!("cannot replace '{}' ({cause}); {fix}", self.target.path.display())));
        }
        Ok(())
    }
}
