//! The command's unfinished outputs, which a signal must be able to remove.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, bail, ensure};
use quadrat_core::output::{Draft, Target};

use super::gdal_errors::write_failed_or;
use super::{datasets, geopackage};
use crate::common::{LayerDestination, has_extension};
use crate::console;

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
    /// The destination.
    pub name: String,
    /// Present if only one layer of a GeoPackage is written, with its creation options.
    layer: Option<(String, Vec<(String, String)>)>,
    /// The other layers of a GeoPackage that is replaced.
    lost_layers: Vec<String>,
}

fn stem_of(name: &str) -> String {
    Path::new(name).file_stem().unwrap_or_default().to_string_lossy().into()
}

impl Staging {
    /// Checks that the file `name` may be written without harm to the files in `inputs`.
    pub fn begin(name: &str, inputs: Vec<PathBuf>, overwrite: bool) -> Result<Self> {
        Self::of_file(name, inputs, overwrite, "choose another name")
    }

    /// The same for features, which may become one layer of a GeoPackage.
    pub fn of_layer(destination: &LayerDestination, inputs: Vec<PathBuf>, overwrite: bool) -> Result<Self> {
        let name = &destination.file.output;
        let Some(layer) = &destination.output_layer else {
            return Self::of_file(name, inputs, overwrite, "pass --output-layer NAME to add the result as a layer");
        };
        ensure!(has_extension(name, &["gpkg"]), "--output-layer is for a GeoPackage; end the name '{name}' in .gpkg");
        let is_reserved = ["gpkg", "sqlite_", "rtree_"].iter().any(|start| layer.to_lowercase().starts_with(start));
        ensure!(
            !layer.trim().is_empty() && !is_reserved,
            "a GeoPackage cannot have a layer '{layer}'; give --output-layer another name"
        );
        let path = Path::new(name);
        if path.is_file() {
            let present = geopackage::layers(path).with_context(|| {
                format!("'{name}' is no GeoPackage that can be read, so no layer can be added; choose another name")
            })?;
            let is_read = |input: &PathBuf| {
                input.file_name().is_some_and(|own| own.eq_ignore_ascii_case(layer))
                    && input.parent() == path.canonicalize().ok().as_deref()
            };
            ensure!(
                !inputs.iter().any(is_read),
                "the layer '{layer}' of '{name}' is an input; give --output-layer another name"
            );
            let is_present = present.iter().any(|own| own.eq_ignore_ascii_case(layer));
            ensure!(
                overwrite || !is_present,
                "'{name}' already has a layer '{layer}'; pass --overwrite to replace that layer"
            );
        }
        let layer = Some((layer.clone(), destination.file.creation_options.clone()));
        Ok(Self { layer, ..Self::of_target(name, Target::replacing(path))? })
    }

    /// `otherwise` says how to spare the layers of a GeoPackage.
    fn of_file(name: &str, inputs: Vec<PathBuf>, overwrite: bool, otherwise: &str) -> Result<Self> {
        let target = Target { path: name.into(), inputs, overwrite };
        let is_package = has_extension(name, &["gpkg"]) && target.path.is_file();
        let mut lost_layers = is_package.then(|| geopackage::layers(&target.path)).flatten().unwrap_or_default();
        lost_layers.retain(|layer| *layer != stem_of(name));
        if !overwrite && !lost_layers.is_empty() {
            Target { overwrite: true, ..target }.check()?;
            bail!(
                "'{name}' already exists, with the layers {}; {otherwise}, or pass --overwrite to replace the file and lose them",
                lost_layers.join(", ")
            );
        }
        Ok(Self { lost_layers, ..Self::of_target(name, target)? })
    }

    fn of_target(name: &str, target: Target) -> Result<Self> {
        let mut folders = folders();
        let draft = Draft::begin(target)?;
        folders.push(draft.folder().into());
        Ok(Self { draft, name: name.into(), layer: None, lost_layers: Vec::new() })
    }

    /// Where to write the output.
    pub fn path(&self) -> PathBuf {
        self.draft.path()
    }

    /// What to call the layer in it.
    pub fn layer_name(&self) -> String {
        self.layer.as_ref().map_or_else(|| stem_of(&self.name), |(layer, _)| layer.clone())
    }

    /// The GeoPackage that the layer will be copied into, if there is one.
    pub fn package(&self) -> Option<gdal::Dataset> {
        self.layer.as_ref().and_then(|_| datasets::probe(&self.name, datasets::Kind::Vector))
    }

    /// Where to write a file that is not kept.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.draft.folder().join(name)
    }

    /// Moves the output's files into place, or copies its layer into the GeoPackage that is there.
    pub fn commit(self) -> Result<()> {
        let mut folders = folders();
        let name = &self.name;
        ensure!(self.path().exists(), "GDAL wrote no file named '{name}'; give the extension in lower case");
        folders.retain(|folder| folder != self.draft.folder());
        if let Some((_, options)) = &self.layer {
            return self.draft.commit_or_merge(|draft| {
                geopackage::copy_layer(draft, Path::new(name), options).map_err(|cause| {
                    write_failed_or(name, cause, "close it in other programs, and check its permissions")
                })
            });
        }
        self.draft.commit()?;
        if !self.lost_layers.is_empty() {
            console::warn(&format!(
                "'{name}' is replaced whole, so its layers {} are gone",
                self.lost_layers.join(", ")
            ));
        }
        Ok(())
    }
}
