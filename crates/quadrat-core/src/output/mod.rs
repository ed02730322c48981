//! Output files appear whole or not at all, in every host.
//!
//! A format may make several files that name each other. So an output is written under its own name in a hidden
//! folder beside its destination, and its files are renamed into place at the end.

mod failures;
mod lock;

use std::ffi::OsStr;
use std::fs::{self, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

pub use failures::{advice_on_failed_write, check_written, is_out_of_room, write_failed, write_failed_or};

use crate::{Error, Result};
use lock::Lock;

/// What GDAL and SQLite add to a file's name for its side files. Those of a replaced file would describe the old one.
const SIDE_SUFFIXES: [&str; 7] = [".aux.xml", ".ovr", ".msk", ".msk.ovr", "-wal", "-shm", "-journal"];
/// The same for a shapefile, in place of its extension.
const SHAPEFILE_SIDE_EXTENSIONS: [&str; 8] = ["prj", "qpj", "cpg", "qix", "sbn", "sbx", "idm", "ind"];
/// The same for a CSV file: the types of its columns, and its CRS.
const CSV_SIDE_EXTENSIONS: [&str; 2] = ["csvt", "prj"];
/// The files that a shapefile cannot do without.
const SHAPEFILE_EXTENSIONS: [&str; 3] = ["shp", "shx", "dbf"];

/// The subfolders of a draft: for the new files, and for the old ones while they are replaced.
const NEW: &str = "output";
const OLD: &str = "old";

/// Whether a name ends in one of these extensions, in any case.
pub fn has_extension(name: impl AsRef<Path>, known: &[&str]) -> bool {
    name.as_ref().extension().is_some_and(|found| known.iter().any(|known| found.eq_ignore_ascii_case(known)))
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|parent| parent != &Path::new("")).unwrap_or(Path::new("."))
}

/// The files that would describe `path`, whether or not they exist.
pub fn side_files(path: &Path) -> Vec<PathBuf> {
    let attached = SIDE_SUFFIXES.map(|suffix| [path.as_os_str(), OsStr::new(suffix)].join(OsStr::new("")).into());
    attached.into_iter().chain(shapefile_parts(path, &SHAPEFILE_SIDE_EXTENSIONS)).chain(csv_parts(path)).collect()
}

/// If `path` is a CSV file, the files that GDAL reads with it. Other formats have a .prj too, so that counts only beside
/// a .csvt, and not beside a shapefile.
fn csv_parts(path: &Path) -> Vec<PathBuf> {
    let has_own_crs = path.with_extension("csvt").exists() && !path.with_extension("shp").exists();
    let count = if has_extension(path, &["csv"]) { 1 + usize::from(has_own_crs) } else { 0 };
    CSV_SIDE_EXTENSIONS[..count].iter().map(|extension| path.with_extension(extension)).collect()
}

/// If `path` is a shapefile, its files of these extensions in lower and in upper case. GDAL would read either.
fn shapefile_parts(path: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let extensions = if has_extension(path, &["shp"]) { extensions } else { &[] };
    let in_both_cases = |extension: &&str| [extension.to_string(), extension.to_uppercase()];
    extensions.iter().flat_map(in_both_cases).map(|extension| path.with_extension(extension)).collect()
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
        let shapefiles = shapefile_parts(&self.path, &["shp"]);
        if !shapefiles.is_empty() && !shapefiles.contains(&self.path) {
            let name = self.path.display();
            return Err(Error::Invalid(format!("GIS programs would not open '{name}'; end its name in .shp or .SHP")));
        }
        [&self.path].into_iter().chain(&shapefiles).try_for_each(|file| self.check_file(file))
    }

    /// GDAL writes a shapefile's extensions in lower case, whatever name it is given.
    fn is_shapefile_in_upper_case(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension == "SHP")
    }

    /// Where a file of the draft belongs.
    fn place_of(&self, file: &Path) -> PathBuf {
        let place = self.path.with_file_name(file.file_name().unwrap_or_default());
        match file.extension().filter(|_| self.is_shapefile_in_upper_case()) {
            Some(extension) => place.with_extension(extension.to_ascii_uppercase()),
            None => place,
        }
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

    /// The side files of an earlier output. One that only shares its stem may be another dataset's, so it
    /// goes only if the output may be replaced.
    fn outdated_files(&self) -> Vec<PathBuf> {
        let mut files = side_files(&self.path);
        files.extend(shapefile_parts(&self.path, &SHAPEFILE_EXTENSIONS));
        if !self.overwrite {
            files.truncate(SIDE_SUFFIXES.len());
        }
        let mut outdated = Vec::new();
        for file in files.into_iter().filter(|file| file.is_file() && !self.is_input(file)) {
            // Where the file system ignores case, two spellings are one file.
            let is_same = |other: &PathBuf| is_respelled(&file, other);
            if !is_same(&self.path) && !outdated.iter().any(is_same) {
                outdated.push(file);
            }
        }
        outdated
    }
}

/// Whether two names that differ at most in case are one file.
fn is_respelled(one: &Path, other: &Path) -> bool {
    one.as_os_str().eq_ignore_ascii_case(other) && same_file::is_same_file(one, other).unwrap_or(false)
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
        let parent = folder_of(&target.path);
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
            let fix = match is_out_of_room(&cause) {
                true => "the disk is full, so free some space or choose another",
                false => "choose another or change its permissions",
            };
            Error::Invalid(format!("cannot write in the folder '{name}' ({}); {fix}", cause.kind()))
        })?;
        Ok(Self { target, folder })
    }

    /// Where to write the output's main file. Its other files go beside that.
    pub fn path(&self) -> PathBuf {
        let path = self.folder().join(NEW).join(self.target.path.file_name().unwrap_or_default());
        if self.target.is_shapefile_in_upper_case() { path.with_extension("shp") } else { path }
    }

    /// The hidden folder. Files that are put straight into it are not kept.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Sets the old output's other files aside and moves the new ones in, the main one last. A failure undoes every move.
    ///
    /// Runs that end together take turns, so the files that stay are all of one run.
    pub fn commit(self) -> Result<()> {
        let _lock = Lock::on(&self.target.path)?;
        self.replace()
    }

    /// The same if there is no file at the destination. Otherwise `merge` copies the draft into that file.
    pub fn commit_or_merge<E: From<Error>>(
        self,
        merge: impl FnOnce(&Path) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let _lock = Lock::on(&self.target.path)?;
        if self.target.path.exists() { merge(&self.path()) } else { Ok(self.replace()?) }
    }

    fn replace(self) -> Result<()> {
        let main = &self.target.path;
        let failed = |cause: io::Error| write_failed(main.display(), cause);
        let mut made = self.made_files().map_err(failed)?;
        made.sort_by_key(|file| *file == self.path());
        let places: Vec<_> = made.iter().map(|file| self.target.place_of(file)).collect();

        let mut outdated = self.target.outdated_files();
        for place in &places {
            if !outdated.iter().any(|file| is_respelled(file, place)) {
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
