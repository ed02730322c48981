//! Finding a file's delimiter, its header and its coordinate columns.

use anyhow::{Result, bail, ensure};
use quadrat_core::is_missing;

use super::arguments::Arguments;
use super::file::TableFile;
use super::numbers::Mark;
use super::rows::{Dialect, Rows};

/// Spaces are tried only if no other gives a header, since a title has them too.
const DELIMITERS: [&[u8]; 2] = [b",;\t|", b" "];
/// The most rows of titles and notes above the header.
const MOST_ABOVE: usize = 100;
const MOST_COLUMNS: usize = 16_384;
const NAME_THE_COLUMNS: &str = "add a row that names the columns";

type Names = [&'static [&'static str]; 2];
const DEGREES: Names = [
    &["lon", "long", "lng", "longitude", "decimallongitude", "londd", "longdd"],
    &["lat", "latitude", "decimallatitude", "latdd"],
];
/// For each axis, the words for the hemisphere in which it is positive, and for the other.
const HEMISPHERES: [Names; 2] = [
    [&["e", "east", "est", "este", "ost"], &["w", "west", "ouest", "oeste"]],
    [&["n", "north", "nord", "norte"], &["s", "south", "sud", "süd", "sur"]],
];
const PLANAR: Names = [
    &["x", "easting", "east", "xcoord", "xcoordinate", "coordx", "pointx", "utmx", "utme", "gx"],
    &["y", "northing", "north", "ycoord", "ycoordinate", "coordy", "pointy", "utmy", "utmn", "gy"],
];
/// As in surveyors' files of point, northing, easting, height and description.
const LETTERS: Names = [&["e"], &["n"]];
const SHAPES: &[&str] = &[
    "wkt",
    "wktgeom",
    "geometry",
    "geom",
    "thegeom",
    "footprint",
    "footprintwkt",
    "wkbgeometry",
    "shapewkt",
    "geomwkt",
    "geometrywkt",
    "wktgeometry",
];
pub const HEIGHTS: &[&str] = &["z", "elevation", "elev", "height", "altitude", "alt", "level", "rl"];

/// A column: the name that the user gave it, with the flag for that, and its usual names.
pub type Further<'a> = ((Option<&'a str>, &'a str), &'a [&'a str]);

pub struct Header {
    pub dialect: Dialect,
    /// The rows with anything in them that come before it.
    pub above: usize,
    /// If not, the file starts with data, and the names are made up.
    pub is_in_file: bool,
    pub names: Vec<String>,
    /// The columns that it was found by: for points, those of x and y.
    pub columns: Vec<usize>,
}

/// The error for a file that has no row with the columns sought.
#[derive(Debug)]
pub struct NoHeader(String);

impl std::fmt::Display for NoHeader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for NoHeader {}

fn is_number(cell: &str) -> bool {
    Mark::BOTH.iter().any(|mark| mark.coordinate(cell).is_some() || (0..2).any(|axis| mark.angle(cell, axis).is_some()))
}

/// Whether a row counts its columns, as the header that pandas gives a table without names.
fn is_counting(cells: &[String]) -> bool {
    let cells = cells.strip_prefix(&[String::new()]).unwrap_or(cells);
    (0..2).any(|first| cells.iter().zip(first..).all(|(cell, number)| *cell == number.to_string()))
}

/// The place of the column that the user gave by its number.
pub fn numbered(given: &str) -> Option<usize> {
    given.trim().parse::<usize>().ok()?.checked_sub(1)
}

/// A name without its case, its punctuation and a unit in brackets.
fn bare(name: &str) -> String {
    let stem = name.split(['(', '[']).next().unwrap_or_default();
    stem.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The columns that have the name given, or without one a usual name.
fn candidates(names: &[String], given: Option<&str>, usual: &[&str]) -> Vec<usize> {
    let matching = |test: &dyn Fn(&str) -> bool| (0..names.len()).filter(|&at| test(&names[at])).collect::<Vec<_>>();
    match given {
        Some(given) if names.iter().any(|name| name == given) => matching(&|name| name == given),
        Some(given) => matching(&|name| name.to_lowercase() == given.trim().to_lowercase()),
        None => matching(&|name| usual.contains(&&*bare(name))),
    }
}

/// A row's cells as names. Between spaces, `Easting (m)` and `Point No` are one name each.
fn names_in(rows: &Rows<'_>, dialect: Dialect) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for cell in rows.cells() {
        let goes_on = |name: &str| {
            let is_number = ["no", "nr", "number", "id", "name", ""].contains(&&*bare(cell));
            cell.starts_with(['(', '[']) || (is_number && ["pt", "point", "pnt"].contains(&&*bare(name)))
        };
        match names.last_mut() {
            Some(name) if dialect.delimiter == b' ' && goes_on(name) => *name = format!("{name} {cell}"),
            _ => names.push(cell.into()),
        }
    }
    names
}

fn check_width(file: &TableFile, width: usize) -> Result<()> {
    ensure!(
        width <= MOST_COLUMNS,
        "'{}' has more than {MOST_COLUMNS} columns; remove those that are not needed",
        file.name
    );
    Ok(())
}

/// Whether a row has several numbers that are no names. A header may have years as names, but no fractions.
fn looks_like_data(cells: &[String]) -> bool {
    let numbers: Vec<_> = cells.iter().filter(|cell| is_number(cell)).collect();
    let has_fraction = numbers.iter().any(|cell| cell.parse::<u32>().is_err());
    numbers.len() > 1 && !is_counting(cells) && (has_fraction || !cells[0].starts_with(char::is_alphabetic))
}

impl Header {
    /// The first row that has both coordinate columns. Degrees go first, unless the CRS is known to be projected.
    pub fn find(file: &TableFile, arguments: &Arguments, is_geographic: Option<bool>) -> Result<Self> {
        let given = [arguments.x.as_deref(), arguments.y.as_deref()];
        if let [Some(x), Some(y)] = given.map(|given| numbered(given?))
            && let Some(header) = Self::above_numbers(file, [x, y])?
        {
            return Ok(header);
        }
        let kinds = if is_geographic == Some(false) { [PLANAR, DEGREES, LETTERS] } else { [DEGREES, PLANAR, LETTERS] };
        let pick = |names: &[String]| {
            let mut found =
                kinds.into_iter().map(|usual| [0, 1].map(|axis| candidates(names, given[axis], usual[axis])));
            let Some([x, y]) = found.find(|found| found.iter().all(|columns| !columns.is_empty())) else {
                return Ok(None);
            };
            if is_number(&names[x[0]]) && is_number(&names[y[0]]) && looks_like_data(names) {
                return Ok(None);
            }
            // Columns of one name are compared when the rows are read.
            let differ = |columns: &[usize]| columns.iter().any(|&other| names[other] != names[columns[0]]);
            if differ(&x) || differ(&y) || x == y {
                let listed = x.iter().chain(&y).map(|&at| &*names[at]).collect::<Vec<_>>().join(", ");
                bail!(
                    "it is not clear which of {listed} are the coordinates in '{}'; name one column each with --x and --y",
                    file.name
                );
            }
            Ok(Some(vec![x[0], y[0]]))
        };
        let [x, y] = [(given[0], "x or longitude"), (given[1], "y or latitude")]
            .map(|(given, usual)| given.map_or(usual.into(), |name| format!("'{name}'")));
        let lack = format!("the columns {x} and {y}; {}", arguments.fix.unwrap_or("--x and --y must be two of"));
        let by_number = match arguments.fix {
            None => {
                "give the numbers of its columns, counted from 1, such as --x 3 --y 2 for point, northing and easting; \
                 a surface needs --z too"
            }
            Some(fix) if fix.starts_with("--") => "give the numbers of its columns with --sites-x and --sites-y",
            Some(_) => NAME_THE_COLUMNS,
        };
        Self::search(file, "point", [&lack, by_number], pick)
    }

    /// The header of a file whose coordinates are in these columns: the row above the first that has numbers there,
    /// or else none. It is not found if those numbers are the columns' names.
    fn above_numbers(file: &TableFile, columns: [usize; 2]) -> Result<Option<Self>> {
        for &delimiter in DELIMITERS.concat().iter() {
            let dialect = Dialect { delimiter, has_quoting: true };
            let mut rows = Rows::open(file, dialect)?;
            let mut previous: Vec<String> = Vec::new();
            // The rows since then that look like data, though their coordinates are missing or mistyped.
            let mut flawed = 0;
            for above in 0..=MOST_ABOVE {
                if !rows.advance().unwrap_or(false) {
                    break;
                }
                let cells = names_in(&rows, dialect);
                // With decimal commas, a comma cuts the cells in the wrong places.
                let is_cut = delimiter == b','
                    && cells.iter().any(|cell| cell.split([';', '\t']).filter(|part| is_number(part)).count() > 1);
                if is_cut || !columns.iter().all(|&column| is_number(rows.cell(column))) {
                    let is_flawed =
                        |cell: &String| is_missing(cell) || cell.starts_with(|first: char| first.is_ascii_digit());
                    if !is_cut && columns.iter().all(|&column| cells.get(column).is_some_and(is_flawed)) {
                        flawed += 1;
                    } else {
                        (previous, flawed) = (cells, 0);
                    }
                    continue;
                }
                let is_in_file = previous.len() >= cells.len();
                if is_counting(&cells)
                    || (is_in_file && columns.iter().all(|column| previous.contains(&(column + 1).to_string())))
                {
                    return Ok(None);
                }
                let mut width = cells.len();
                while !is_in_file && rows.advance()? {
                    width = width.max(rows.width());
                }
                check_width(file, width)?;
                let made_up = || (1..=width).map(|number| format!("field_{number}")).collect();
                let names = if is_in_file { previous } else { made_up() };
                let above = above - flawed - usize::from(is_in_file);
                return Ok(Some(Self { dialect, above, is_in_file, names, columns: columns.into() }));
            }
        }
        Ok(None)
    }

    /// The first row that has all these columns, or if there are none, a column of shapes.
    pub fn find_named(file: &TableFile, wanted: &[&str], option: &str) -> Result<Self> {
        let pick = |names: &[String]| {
            let found: Vec<_> = wanted.iter().map(|name| candidates(names, Some(name), &[])).collect();
            if found.iter().any(Vec::is_empty) || (found.is_empty() && candidates(names, None, SHAPES).is_empty()) {
                return Ok(None);
            }
            if let Some(twins) = found.iter().find(|columns| columns.len() > 1) {
                bail!("'{}' has several columns named '{}'; rename all but one", file.name, names[twins[0]]);
            }
            Ok(Some(found.concat()))
        };
        let lack = match wanted {
            [] if option.is_empty() => "a column named WKT or geometry; give that name to the shapes, among".into(),
            [] => format!("a column named WKT or geometry; add one, or give {option} for each axis, from"),
            _ => format!("the columns '{}'; {option} must name some of", wanted.join("', '")),
        };
        Self::search(file, "feature", [&lack, NAME_THE_COLUMNS], pick)
    }

    /// The first row in which `pick` finds its columns. Each row below it is an `item`. `lack` is what is not found,
    /// and `fix` is for a file that starts with data.
    fn search(
        file: &TableFile,
        item: &str,
        [lack, fix]: [&str; 2],
        pick: impl Fn(&[String]) -> Result<Option<Vec<usize>>>,
    ) -> Result<Self> {
        let mut widest = Vec::new();
        let mut failure = None;
        for delimiters in DELIMITERS {
            // The rows of a file with spaces may still have commas in a title, or as decimal marks.
            let is_divided = widest.len() > 1;
            let dialects = delimiters.iter().map(|&delimiter| Dialect { delimiter, has_quoting: true });
            let mut readers: Vec<_> =
                dialects.map(|dialect| Ok((dialect, Rows::open(file, dialect)?))).collect::<Result<_>>()?;
            for above in 0..=MOST_ABOVE {
                // A wrong delimiter may make quotes look unclosed, so an error counts only if no header is found.
                let mut note = |error| _ = (!is_divided).then(|| failure.get_or_insert(error));
                readers.retain_mut(|(_, rows)| rows.advance().map_err(&mut note) == Ok(true));
                for (dialect, rows) in &readers {
                    // Spaces also cut a row of WKT or of prose into many cells, and that is no header.
                    if dialect.delimiter == b' '
                        && rows.cells().any(|cell| cell.contains([',', ';', '|']))
                        && is_divided
                    {
                        continue;
                    }
                    check_width(file, rows.width())?;
                    let names = names_in(rows, *dialect);
                    if let Some(columns) = pick(&names)? {
                        return Ok(Self { dialect: *dialect, above, is_in_file: true, names, columns });
                    }
                    widest = if names.len() > widest.len() && above < 5 && !is_divided { names } else { widest };
                }
            }
        }
        let name = &file.name;
        let listed: String = widest.join(", ").chars().take(500).collect();
        let text = match failure {
            Some(failure) => return Err(failure),
            None if widest.is_empty() => format!("'{name}' is empty; it needs a header row and a row for each {item}"),
            None if looks_like_data(&widest) => {
                format!("'{name}' has no header, since its first row is data ({listed}); {fix}")
            }
            None => format!("'{name}' has no header with {lack}: {listed}"),
        };
        Err(NoHeader(text).into())
    }

    /// None only if the column was not named, and has no usual name either.
    pub fn further(&self, file: &str, ((given, option), usual): Further<'_>) -> Result<Option<usize>> {
        match (&candidates(&self.names, given, usual)[..], given) {
            ([], None) => Ok(None),
            ([], Some(given)) => match numbered(given).filter(|&column| column < self.names.len()) {
                Some(column) => Ok(Some(column)),
                None => bail!("'{file}' has no column '{given}'; {option} must be one of: {}", self.names.join(", ")),
            },
            (&[first, ref others @ ..], _) if others.iter().all(|&other| self.names[other] == self.names[first]) => {
                Ok(Some(first))
            }
            (several, _) => {
                let listed = several.iter().map(|&at| &*self.names[at]).collect::<Vec<_>>().join(", ");
                let fix =
                    if option.is_empty() { "rename the others".into() } else { format!("name one with {option}") };
                bail!("it is not clear which of {listed} is meant in '{file}'; {fix}")
            }
        }
    }

    /// Each of its columns with a later one of the same name.
    pub fn twins(&self) -> Vec<[usize; 2]> {
        let twins_of = |&column: &usize| {
            let is_first = !self.names[..column].contains(&self.names[column]) && !self.names[column].is_empty();
            let later = (column + 1..self.names.len())
                .filter(move |&other| is_first && self.names[other] == self.names[column]);
            later.map(move |other| [column, other])
        };
        self.columns.iter().flat_map(twins_of).collect()
    }

    /// The first column whose name is a usual one for WKT.
    pub fn shapes(&self) -> Option<usize> {
        candidates(&self.names, None, SHAPES).first().copied()
    }

    pub fn names_degrees(&self) -> bool {
        self.columns.iter().zip(DEGREES).all(|(&column, usual)| {
            let words = words(&self.names[column]);
            let is_hemisphere = |word: &str| HEMISPHERES.as_flattened().iter().any(|names| names.contains(&word));
            let others: Vec<_> = words.iter().filter(|word| !is_hemisphere(word)).collect();
            usual.contains(&&*bare(&self.names[column])) || matches!(others[..], [word] if usual.contains(&&**word))
        })
    }

    /// Whether the name of the column of x says that it counts west, or that of y south, as `Latitude (°S)` does.
    pub fn counts_backwards(&self, axis: usize) -> bool {
        let words = words(&self.names[self.columns[axis]]);
        let [forwards, backwards] = HEMISPHERES[axis].map(|names| words.iter().any(|word| names.contains(&&**word)));
        backwards && !forwards
    }

    /// Whether the name of x has only an O for its hemisphere, which is east in German and west in French and Spanish.
    pub fn has_doubtful_hemisphere(&self) -> bool {
        let words = words(&self.names[self.columns[0]]);
        let is_named = |word: &String| HEMISPHERES[0].iter().any(|names| names.contains(&&**word));
        words.iter().any(|word| word == "o") && !words.iter().any(is_named)
    }
}

/// The words of a name in lower case, with "deg" and the like taken off a hemisphere.
fn words(name: &str) -> Vec<String> {
    let name = name.to_lowercase().replace(['º', '˚'], " ");
    let plain =
        |word: &str| ["degrees", "deg"].iter().fold(word, |word, unit| word.trim_start_matches(unit)).to_owned();
    name.split(|letter: char| !letter.is_alphabetic()).map(plain).filter(|word| !word.is_empty()).collect()
}

/// No longitude, and no latitude, is further from zero.
pub const LARGEST: [f64; 2] = [360.0, 90.0];
