//! Finding a file's delimiter, its header and its coordinate columns.

use anyhow::{Result, bail};

use super::arguments::{Arguments, Saving};
use super::rows::Rows;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// The most rows of titles and notes above the header.
const MOST_ABOVE: usize = 100;
const MOST_COLUMNS: usize = 16_384;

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
const SHAPES: &[&str] = &["wkt", "wktgeom", "geometry", "geom", "thegeom", "footprint"];
pub const HEIGHTS: &[&str] = &["z", "elevation", "elev", "height", "altitude", "alt", "level", "rl"];

/// A column: the name that the user gave it, with the flag for that, and its usual names.
pub type Further<'a> = ((Option<&'a str>, &'a str), &'a [&'a str]);

pub struct Header {
    pub delimiter: u8,
    /// The rows with anything in them that come before it.
    pub above: usize,
    pub names: Vec<String>,
    /// The columns that it was found by: for points, those of x and y.
    pub columns: Vec<usize>,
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

impl Header {
    /// The first row that has both coordinate columns. Degrees go first, unless the CRS is known to be projected.
    pub fn find(file: &str, arguments: &Arguments, is_geographic: Option<bool>) -> Result<Self> {
        let given = [arguments.x.as_deref(), arguments.y.as_deref()];
        let kinds = if is_geographic == Some(false) { [PLANAR, DEGREES] } else { [DEGREES, PLANAR] };
        let pick = |names: &[String]| {
            let mut found =
                kinds.into_iter().map(|usual| [0, 1].map(|axis| candidates(names, given[axis], usual[axis])));
            let Some([x, y]) = found.find(|found| found.iter().all(|columns| !columns.is_empty())) else {
                return Ok(None);
            };
            if x.len() + y.len() > 2 || x == y {
                let listed = x.iter().chain(&y).map(|&at| &*names[at]).collect::<Vec<_>>().join(", ");
                bail!(
                    "it is not clear which of {listed} are the coordinates in '{file}'; name one column each with --x and --y"
                );
            }
            Ok(Some(vec![x[0], y[0]]))
        };
        let [x, y] = [(given[0], "x or longitude"), (given[1], "y or latitude")]
            .map(|(given, usual)| given.map_or(usual.into(), |name| format!("'{name}'")));
        let lack = format!("the columns {x} and {y}; {}", arguments.fix.unwrap_or("--x and --y must be two of"));
        Self::search(file, arguments.saving, "point", &lack, pick)
    }

    /// The first row that has all these columns, or if there are none, a column of shapes.
    pub fn find_named(file: &str, saving: Saving, wanted: &[&str], option: &str) -> Result<Self> {
        let pick = |names: &[String]| {
            let found: Vec<_> = wanted.iter().map(|name| candidates(names, Some(name), &[])).collect();
            if found.iter().any(Vec::is_empty) || (found.is_empty() && candidates(names, None, SHAPES).is_empty()) {
                return Ok(None);
            }
            if let Some(twins) = found.iter().find(|columns| columns.len() > 1) {
                bail!("'{file}' has several columns named '{}'; rename all but one", names[twins[0]]);
            }
            Ok(Some(found.concat()))
        };
        let lack = match wanted {
            [] => format!("a column named WKT or geometry; add one, or give {option} for each axis, from"),
            _ => format!("the columns '{}'; {option} must name some of", wanted.join("', '")),
        };
        Self::search(file, saving, "feature", &lack, pick)
    }

    /// The first row in which `pick` finds its columns. Each row below it is an `item`, and `lack` is what is not
    /// found.
    fn search(
        file: &str,
        saving: Saving,
        item: &str,
        lack: &str,
        pick: impl Fn(&[String]) -> Result<Option<Vec<usize>>>,
    ) -> Result<Self> {
        let open = |delimiter| Ok((delimiter, Rows::open(file, saving.encoding, delimiter)?));
        let mut readers: Vec<_> = DELIMITERS.into_iter().map(open).collect::<Result<_>>()?;
        let mut widest = Vec::new();
        let mut failure = None;
        for above in 0..=MOST_ABOVE {
            // A wrong delimiter may make quotes look unclosed, so an error counts only if no header is found.
            readers
                .retain_mut(|(_, rows)| rows.advance().map_err(|error| _ = failure.get_or_insert(error)) == Ok(true));
            for (delimiter, rows) in &readers {
                let names: Vec<_> = rows.cells().take(MOST_COLUMNS + 1).map(String::from).collect();
                if names.len() > MOST_COLUMNS {
                    bail!("'{file}' has more than {MOST_COLUMNS} columns; remove those that are not needed");
                }
                if let Some(columns) = pick(&names)? {
                    return Ok(Self { delimiter: *delimiter, above, names, columns });
                }
                widest = if names.len() > widest.len() && above < 5 { names } else { widest };
            }
        }
        if let Some(failure) = failure {
            return Err(failure);
        }
        if widest.is_empty() {
            bail!("'{file}' is empty; it needs a header row and a row for each {item}");
        }
        let listed: String = widest.join(", ").chars().take(500).collect();
        bail!("'{file}' has no header with {lack}: {listed}")
    }

    /// None only if the column was not named, and has no usual name either.
    pub fn further(&self, file: &str, ((given, option), usual): Further<'_>) -> Result<Option<usize>> {
        match (&candidates(&self.names, given, usual)[..], given) {
            ([], None) => Ok(None),
            ([], Some(given)) => {
                bail!("'{file}' has no column '{given}'; {option} must be one of: {}", self.names.join(", "))
            }
            (&[only], _) => Ok(Some(only)),
            (several, _) => {
                let listed = several.iter().map(|&at| &*self.names[at]).collect::<Vec<_>>().join(", ");
                let fix =
                    if option.is_empty() { "rename the others".into() } else { format!("name one with {option}") };
                bail!("it is not clear which of {listed} is meant in '{file}'; {fix}")
            }
        }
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
