//! Inputs inside .zip, .tar and .gz files, which are read without being unpacked.

use std::path::Path;

use anyhow::{Result, bail};

use super::gdal_errors::silently;
use crate::common::has_extension;

const LAYERS: &[&str] = &[
    "shp", "gpkg", "gdb", "geojson", "geojsonl", "fgb", "kml", "gml", "gpx", "tab", "mif", "sqlite", "dxf", "parquet",
];
pub const RASTERS: &[&str] =
    &["tif", "tiff", "img", "asc", "hgt", "jp2", "nc", "bil", "bsq", "flt", "grd", "rst", "sdat"];
/// What is taken only from an archive that has none of those, in this order. Notes and metadata have such names too.
const LAST_RESORTS: [&[&str]; 3] = [&["csv", "tsv", "psv", "xlsx", "ods"], &["json"], &["txt"]];
/// The records in a Darwin Core archive, such as a download from GBIF.
const OCCURRENCES: &str = "occurrence.txt";
const MOST_LISTED: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Raster,
    /// A layer or a table.
    Features,
    Either,
}

/// A file as GDAL is to open it.
pub struct Located {
    pub path: String,
    /// Whether the name of a layer has served to choose it.
    pub is_the_layer: bool,
}

impl Located {
    /// By the name that it has when it is unpacked.
    pub fn has_extension(&self, known: &[&str]) -> bool {
        let is_compressed = self.path.starts_with("/vsigzip/") && has_extension(&self.path, &["gz"]);
        has_extension(if is_compressed { &self.path[..self.path.len() - ".gz".len()] } else { &self.path }, known)
    }
}

/// GDAL's name for the inside of an archive of several files.
fn inside(archive: &Path) -> Option<String> {
    let is_tar = has_extension(archive, &["tar", "tgz"])
        || (has_extension(archive, &["gz"]) && has_extension(archive.file_stem()?, &["tar"]));
    let system = if is_tar { "vsitar" } else { has_extension(archive, &["zip"]).then_some("vsizip")? };
    archive.is_file().then(|| format!("/{system}/{}", archive.display()))
}

/// Finds the file that `name` means: itself, a path that leads into an archive, or the one file of this content in an
/// archive. Among several, it is the one that is named as the `layer`.
pub fn locate(name: &str, content: Content, layer: Option<&str>) -> Result<Located> {
    let plain = |path: String| Ok(Located { path, is_the_layer: false });
    let path = Path::new(name);
    let Some((archive, root)) = path.ancestors().find_map(|archive| Some((archive, inside(archive)?))) else {
        return plain(if has_extension(path, &["gz"]) && path.is_file() {
            format!("/vsigzip/{name}")
        } else {
            name.into()
        });
    };
    if archive != path {
        return plain(format!("{root}/{}", path.strip_prefix(archive)?.display()));
    }
    let Ok(listed) = silently(|| gdal::vsi::read_dir(&root, true)) else {
        bail!("cannot open '{name}' as an archive; it is empty, truncated or damaged, so restore or download it again")
    };
    let members: Vec<_> =
        listed.iter().map(|member| member.to_string_lossy().trim_end_matches('/').to_owned()).collect();
    let found = candidates(&members, content);
    let is_named = |member: &&&String| {
        layer.zip(Path::new(member).file_stem()).is_some_and(|(layer, stem)| stem.eq_ignore_ascii_case(layer))
    };
    match (&found[..], &found.iter().filter(is_named).collect::<Vec<_>>()[..]) {
        ([], _) if members.iter().any(|member| has_extension(member, &["zip"])) => {
            bail!("'{name}' holds further archives; unpack it, and give one of those as the input")
        }
        // GDAL knows more formats than are listed here, and tries an archive's only file.
        ([], _) => plain(root),
        ([only], _) => plain(format!("{root}/{only}")),
        (_, [named]) => Ok(Located { path: format!("{root}/{named}"), is_the_layer: true }),
        _ => {
            let paths: Vec<_> = found.iter().take(MOST_LISTED).map(|member| format!("{name}/{member}")).collect();
            bail!("'{name}' holds several files; give one of them as the input:\n  {}", paths.join("\n  "))
        }
    }
}

fn candidates(members: &[String], content: Content) -> Vec<&String> {
    let file_name = |member: &str| member.rsplit('/').next().unwrap_or_default().to_lowercase();
    let is_clutter = |member: &str| {
        member.starts_with("__MACOSX")
            || [".", "readme", "licen"].iter().any(|start| file_name(member).starts_with(start))
    };
    let with = |known: &[&str]| -> Vec<_> {
        members.iter().filter(|member| has_extension(member, known) && !is_clutter(member)).collect()
    };
    let datasets = match content {
        Content::Raster => return with(&[RASTERS, &["gpkg"]].concat()),
        Content::Features => with(LAYERS),
        Content::Either => with(&[LAYERS, RASTERS].concat()),
    };
    let occurrences = members.iter().filter(|member| file_name(member) == OCCURRENCES).collect();
    let ranks = [datasets, occurrences].into_iter().chain(LAST_RESORTS.map(with));
    ranks.into_iter().find(|found| !found.is_empty()).unwrap_or_default()
}
