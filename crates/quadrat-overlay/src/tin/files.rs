//! The files that the library reads itself: stored surfaces, 2DM meshes, and lists of x, y and z.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use foldhash::HashMap;
use quadrat_core::{Cancel, Error, Result, SIGNATURE_BYTES, foreign_format};

use super::store::{Stored, is_stored};
use super::surface::Surface;
use super::triangle::{Xyz, plan};
use crate::geometry::edge::turn;

/// Also of a `.prj` file.
const LONGEST_LINE: u64 = 1 << 20;
/// A slot of the table of nodes, while that table grows.
const BYTES_PER_NODE: u64 = 100;

#[derive(Clone, Copy)]
pub enum Format {
    Mesh,
    Points,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        let known = [("2dm", Self::Mesh), ("xyz", Self::Points)];
        known
            .into_iter()
            .find(|known| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(known.0)))
            .map(|known| known.1)
    }
}

/// UTF-16 with a byte-order mark is decoded. Only numbers are read, so no other encoding matters.
fn open(path: &Path) -> io::Result<impl BufRead + use<>> {
    // Opening a pipe could wait for ever.
    let file = if path.metadata()?.is_file() { File::open(path)? } else { return Err(io::Error::other("not a file")) };
    Ok(BufReader::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(file)))
}

pub fn crs_beside(path: &Path) -> Option<String> {
    let mut text = String::new();
    let file = ["prj", "PRJ"].into_iter().find_map(|extension| open(&path.with_extension(extension)).ok())?;
    file.take(LONGEST_LINE).read_to_string(&mut text).ok()?;
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

/// One line that has anything in it.
struct Line<'a> {
    path: &'a Path,
    number: u64,
    text: &'a str,
}

impl Line<'_> {
    fn refuse(&self, cause: &str) -> Error {
        let start: String = self.text.chars().take(80).collect();
        Error::Invalid(format!("line {} of '{}' ({start:?}) {cause}", self.number, self.path.display()))
    }
}

fn lines(path: &Path, cancel: &Cancel, mut visit: impl FnMut(Line<'_>) -> Result<()>) -> Result<()> {
    let failed =
        |cause: io::Error| Error::Invalid(format!("cannot read '{}' ({cause}); check the path", path.display()));
    let mut file = open(path).map_err(failed)?;
    let mut bytes = Vec::new();
    let mut number = 0;
    while file.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes).map_err(failed)? > 0 {
        let whole = String::from_utf8_lossy(&bytes);
        if bytes.len() as u64 == LONGEST_LINE {
            return Err(Line { path, number: number + 1, text: &whole }
                .refuse("is over a megabyte long; save the file as plain text"));
        }
        for text in whole.trim_end_matches(['\r', '\n']).split('\r') {
            let text = text.split('#').next().unwrap_or_default().trim_matches(|letter: char| letter <= ' ');
            number += 1;
            (!text.is_empty()).then(|| visit(Line { path, number, text })).transpose()?;
        }
        bytes.clear();
        cancel.check()?;
    }
    Ok(())
}

/// Fortran writes an exponent with a D.
fn parse(word: &str) -> Option<f64> {
    word.parse()
        .or_else(|_| word.replace(['D', 'd'], "e").replace(',', ".").parse())
        .ok()
        .filter(|value: &f64| value.is_finite())
}

fn first<T, const N: usize>(values: impl Iterator<Item = Option<T>>) -> Option<[T; N]> {
    values.take(N).collect::<Option<Vec<_>>>()?.try_into().ok()
}

impl Surface {
    /// Takes the surface from a `.qtin`, `.2dm` or `.xyz` file.
    pub fn use_file(&mut self, path: &Path) -> Result<()> {
        self.check_unused()?;
        let cancel = self.cancel.clone();
        match Format::of(path) {
            Some(Format::Mesh) => read_mesh(path, self, &cancel),
            Some(Format::Points) => read_points(path, self, &cancel),
            None if is_stored(path) => self.use_stored(path),
            None => {
                let mut start = Vec::new();
                // A file that cannot be read is of no known format.
                let _ = open(path).and_then(|file| file.take(SIGNATURE_BYTES as u64).read_to_end(&mut start));
                let other = "is not a .qtin, .2dm or .xyz file; load it as a layer, and give that";
                Err(Error::Invalid(format!("'{}' {}", path.display(), foreign_format(&start).unwrap_or(other))))
            }
        }
    }
}

/// A fourth number may be an id before the three or a code after them, so it is refused.
fn read_points(path: &Path, surface: &mut Surface, cancel: &Cancel) -> Result<()> {
    let mut is_first = true;
    lines(path, cancel, |line| {
        let split = |marks: &[char]| -> Vec<_> {
            line.text.split(marks).map(|word| word.trim_matches([',', '"'])).filter(|word| !word.is_empty()).collect()
        };
        // A comma is a decimal mark where something else parts the numbers.
        let words =
            Some(split(&[' ', '\t', ';'])).filter(|words| words.len() == 3).unwrap_or_else(|| split(&[' ', '\t', ',']));
        let is_header =
            std::mem::take(&mut is_first) && words.iter().map(|word| word.to_lowercase()).eq(["x", "y", "z"]);
        match first(words.iter().map(|word| parse(word))).filter(|_| words.len() == 3) {
            Some(point) => surface.push_line(line.number, point),
            None if is_header => Ok(()),
            None => Err(line
                .refuse("is not the three numbers x, y and z; correct it, or save the points as .csv with a header")),
        }
    })
}

/// Elements often come before their nodes, so the file is read twice.
fn read_mesh(path: &Path, surface: &mut Surface, cancel: &Cancel) -> Result<()> {
    let mut nodes = HashMap::<i64, Xyz>::default();
    lines(path, cancel, |line| {
        let mut words = line.text.split_ascii_whitespace();
        if !words.next().is_some_and(|card| card.eq_ignore_ascii_case("ND")) {
            return Ok(());
        }
        let node = words.next().and_then(|id| id.parse().ok()).zip(first(words.map(parse)));
        let (id, at) = node.ok_or_else(|| line.refuse("is not a node with an id, x, y and z; correct it"))?;
        if nodes.insert(id, at).is_some_and(|before| before != at) {
            return Err(line.refuse("repeats the id of another node; number the nodes anew"));
        }
        surface.check_memory(nodes.len(), BYTES_PER_NODE, "nodes")
    })?;
    lines(path, cancel, |line| {
        let mut words = line.text.split_ascii_whitespace();
        let card = words.next().unwrap_or_default().to_ascii_uppercase();
        let mut numbers = words.map(|word| word.parse::<i64>().ok());
        let id = numbers.next().flatten().unwrap_or(0);
        let corners = numbers.map(|node| nodes.get(&node?).copied());
        let lacking = || line.refuse("needs a node that the file lacks; if it is cut short, save the mesh again");
        let triangles = match &*card {
            "E3T" => vec![first(corners).ok_or_else(lacking)?],
            "E4Q" => {
                let [a, b, c, d] = first(corners).ok_or_else(lacking)?;
                // The diagonal must be inside, also where a corner points inwards.
                let side = |corner: Xyz| turn(plan(a), plan(c), plan(corner));
                if side(b) * side(d) < 0 { vec![[a, b, c], [a, c, d]] } else { vec![[b, c, d], [b, d, a]] }
            }
            "E6T" | "E8Q" | "E9Q" => {
                return Err(line.refuse("is a curved element; convert the mesh to linear elements"));
            }
            _ => Vec::new(),
        };
        triangles.into_iter().try_for_each(|corners| surface.add_triangle("element", id, corners))
    })
}

/// Whether the library reads this kind of file itself: `.qtin`, `.2dm` and `.xyz`.
pub fn is_own_file(path: &Path) -> bool {
    is_stored(path) || Format::of(path).is_some()
}

/// The CRS of such a file as WKT: the one that it was stored with, or the text of the `.prj` file beside it.
pub fn crs_of(path: &Path) -> Result<Option<String>> {
    if is_stored(path) { Ok(Stored::open(path)?.crs().map(String::from)) } else { Ok(crs_beside(path)) }
}
