//! The checked points that all searches share.

use quadrat_core::{Cancel, Chosen, Classes, Ellipsoid, Error, MEGABYTE, Resources, Result, Value};
use quadrat_core::{check_unit, is_missing, lookalike_warning};

use super::coordinates::{Coordinates, Frame, NO_CLASS, stretched};
use super::globe::Globe;
use crate::{Structure, Units};

/// Twice as many events must fit in 32 bits, and a few times as many corners.
pub const MOST_POINTS: usize = 1 << 28;
const BYTES_PER_POINT: u64 = 48;
/// With this much, thinning and the k-d tree have room whatever the classes and the CRS.
const AMPLE_BYTES_PER_POINT: u64 = 640;

/// What a host knows of its points. They are numbered from 0 in this order.
#[derive(Clone, Debug, Default)]
pub struct Input {
    /// A point with a NaN has no position.
    pub xy: Vec<[f64; 2]>,
    /// For each point, a place in `labels`, or a negative number for no class. Empty if none has one.
    pub classes: Vec<i64>,
    /// They may repeat, and be null.
    pub labels: Vec<Value>,
    /// For each point, with NaN for none. Empty if none has one.
    pub times: Vec<f64>,
    /// Whether those are milliseconds since 1970.
    pub are_dates: bool,
    /// The user's words for the only classes whose points are kept.
    pub only: Option<Vec<String>>,
    /// Squares are then rectangles, which reach these multiples of their radius in x and in y.
    pub aspect: Option<[f64; 2]>,
    /// Present when coordinates are longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
    /// The length of their unit, if they are not.
    pub metres_per_unit: Option<f64>,
}

/// What all searches share.
pub struct Store {
    /// By number, and NaN for a point that is left out.
    pub xy: Vec<[f64; 2]>,
    classes: Vec<u32>,
    pub times: Vec<f64>,
    /// The distinct classes in order.
    pub labels: Vec<Value>,
    pub kept: usize,
    pub are_dates: bool,
    pub aspect: Option<[f64; 2]>,
    pub ellipsoid: Option<Ellipsoid>,
    pub globe: Option<Globe>,
    metres_per_unit: Option<f64>,
    pub warnings: Vec<String>,
    pub resources: Resources,
}

/// A layer's name in messages: "a" for the points and "b" for the ranges.
pub fn layer_name(resources: &Resources, key: &str) -> String {
    resources
        .option_names
        .get(key)
        .cloned()
        .unwrap_or_else(|| if key == "a" { "the points" } else { "the ranges" }.into())
}

/// The places of the classes that some words name, in order, and a warning about a word that names none.
pub fn chosen(labels: &[Value], words: &[String], resources: &Resources) -> (Vec<u32>, Option<String>) {
    let Chosen { places, unknown } = Chosen::among(labels, words);
    let warning = unknown.map(|word| {
        let some: Vec<_> = labels.iter().take(30).map(Value::text).collect();
        format!(
            "{} lists '{word}', which no point has; the classes include: {}",
            resources.name("classes"),
            some.join(", ")
        )
    });
    (places.into_iter().map(|place| place as u32).collect(), warning)
}

impl Input {
    fn check(&self, resources: &Resources) -> Result<()> {
        let count = self.xy.len();
        let name = layer_name(resources, "a");
        if count > MOST_POINTS {
            return Err(Error::Invalid(format!("{name}: there are more than {MOST_POINTS} points; split them")));
        }
        if count as u64 * BYTES_PER_POINT > resources.budget()? {
            return Err(Error::Memory(format!(
                "{count} points do not fit in {} MB; raise {} to {}, which is enough to search or thin them",
                resources.memory,
                resources.name("memory"),
                (count as u64 * AMPLE_BYTES_PER_POINT).div_ceil(MEGABYTE)
            )));
        }
        if ![self.classes.len(), self.times.len()].iter().all(|length| [0, count].contains(length))
            || self.classes.iter().any(|&class| class >= self.labels.len() as i64)
        {
            return Err(Error::Misuse("each point needs one time and one place among the labels, or none does".into()));
        }
        if let Some(aspect) = self.aspect.filter(|aspect| !aspect.iter().all(|side| (1e-9..=1e9).contains(side))) {
            return Err(resources.refuse("aspect", "two numbers from 1e-9 to 1e9", format!("{aspect:?}")));
        }
        check_unit(self.metres_per_unit)?;
        let times = self.times.iter().enumerate();
        if let Some((at, value)) = self
            .xy
            .as_flattened()
            .iter()
            .enumerate()
            .map(|(at, value)| (at / 2, value))
            .chain(times)
            .find(|(_, value)| value.abs() > 1e100)
        {
            return Err(Error::Invalid(format!(
                "{name}: point {} has the value {value:e}, but the limit is 1e100; correct or remove it",
                at + 1
            )));
        }
        self.ellipsoid.iter().try_for_each(Ellipsoid::check)
    }
}

impl Store {
    pub fn new(input: Input, resources: Resources) -> Result<Self> {
        input.check(&resources)?;
        let Input { mut xy, classes, labels, times, are_dates, only, aspect, ellipsoid, metres_per_unit } = input;
        let mut distinct = Classes::default();
        [Value::Null].into_iter().chain(labels).for_each(|label| distinct.push(label));
        let (ranks, sorted) = distinct.sorted();
        let labels: Vec<_> = sorted.into_iter().skip(1).map(|(label, _)| label).collect();
        // Null comes first, and so wraps round to no class.
        let rank =
            |at: usize| classes.get(at).map_or(NO_CLASS, |&class| ranks[(class + 1).max(0) as usize].wrapping_sub(1));
        let (only, absent) = only.map(|words| chosen(&labels, &words, &resources)).unzip();
        let name = layer_name(&resources, "a");
        let count = xy.len();
        let mut warnings = Vec::from_iter(absent.flatten());
        match xy.iter().filter(|at| at.iter().any(|value| value.is_nan())).count() {
            _ if count == 0 => warnings.push(format!("{name}: there are no points")),
            0 => {}
            lost => warnings.push(format!("{name}: {lost} of {count} points have no position, and are left out")),
        }
        let doubtful =
            labels.iter().filter(|label| matches!(label, Value::Text(text) if is_missing(text))).map(Value::text);
        warnings
            .extend(doubtful.map(|label| {
                format!("{name}: '{label}' counts as a class; if it means none, make those values empty")
            }));
        warnings.extend(lookalike_warning(&labels, &name));
        let classes: Vec<_> = (0..count).map(rank).collect();
        for (at, class) in xy.iter_mut().zip(&classes) {
            let is_kept = !at.iter().any(|value| value.is_nan())
                && only.as_ref().is_none_or(|only| only.binary_search(class).is_ok());
            *at = if is_kept { stretched(*at, aspect) } else { [f64::NAN; 2] };
        }
        let kept = xy.iter().filter(|at| !at[0].is_nan()).count();
        let globe = ellipsoid.map(Globe::new);
        Ok(Self {
            xy,
            classes,
            times,
            labels,
            kept,
            are_dates,
            aspect,
            ellipsoid,
            globe,
            metres_per_unit,
            warnings,
            resources,
        })
    }

    /// The same points elsewhere.
    pub fn with_positions(&self, xy: Vec<[f64; 2]>) -> Self {
        Self {
            xy,
            classes: self.classes.clone(),
            times: self.times.clone(),
            labels: self.labels.clone(),
            globe: self.ellipsoid.map(Globe::new),
            warnings: self.warnings.clone(),
            resources: self.resources.clone(),
            ..*self
        }
    }

    /// The least and the greatest x and y.
    pub fn extent(&self) -> [f64; 4] {
        let empty = [f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY];
        self.xy.iter().fold(empty, |[x0, y0, x1, y1], &[x, y]| [x0.min(x), y0.min(y), x1.max(x), y1.max(y)])
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.xy[..]) + size_of_val(&self.classes[..]) + size_of_val(&self.times[..])
    }

    /// Refuses a search of points with an aspect, unless it is with squares around sites in the plane.
    pub fn check_aspect(&self, has_squares: bool) -> Result<()> {
        (has_squares || self.aspect.is_none()).then_some(()).ok_or_else(|| {
            let aspect = self.resources.name("aspect");
            Error::Invalid(format!("points with {aspect} are searched with squares in the plane only; leave it out"))
        })
    }

    /// The length of the unit of the coordinates in `units`, or 1 in a frame that has its own.
    pub fn unit(&self, units: Units, frame: Frame) -> Result<f64> {
        if units == Units::Map || frame != Frame::Map {
            return Ok(1.0);
        }
        self.metres_per_unit.ok_or_else(|| {
            Error::Invalid(format!(
                "the points have no CRS, so the length of its unit is unknown; give them one, or set {} to map",
                self.resources.name("units")
            ))
        })
    }

    /// A warning if some `length` is in degrees.
    pub fn in_degrees(&self, length: &str, frame: Frame) -> Option<String> {
        (self.globe.is_some() && frame == Frame::Map).then(|| {
            let units = self.resources.name("units");
            format!(
                "the CRS is in longitude and latitude, so the {length} is in degrees; for metres, set {units} to metres"
            )
        })
    }

    /// The bytes of the budget that a structure leaves, or the error that names what it needs.
    pub fn room(&self, structure: Structure, needed: u64) -> Result<u64> {
        self.resources
            .budget()?
            .checked_sub(needed)
            .ok_or_else(|| too_large(structure, self.kept, needed, &self.resources))
    }

    /// With `is_timed`, time is a last axis, and points without one are left out.
    pub fn coordinates(&self, frame: Frame, is_timed: bool, cancel: &Cancel) -> Result<Coordinates> {
        let in_space = if frame == Frame::Geocentric { 3 } else { 2 };
        let axes = in_space + usize::from(is_timed);
        let time = |number: u32| self.times.get(number as usize).copied().unwrap_or(f64::NAN);
        let is_kept = |&number: &u32| !(self.xy[number as usize][0].is_nan() || (is_timed && time(number).is_nan()));
        let numbers: Vec<_> = (0..self.xy.len() as u32).filter(is_kept).collect();
        let mut coordinates = Vec::with_capacity(axes * numbers.len());
        for &number in &numbers {
            cancel.check()?;
            let at = self.xy[number as usize];
            match self.globe.as_ref().filter(|_| frame != Frame::Map) {
                None => coordinates.extend(at),
                Some(globe) => {
                    let at = globe.degrees(at).ok_or_else(|| beyond_pole(&layer_name(&self.resources, "a"), at[1]))?;
                    if frame == Frame::Degrees {
                        coordinates.extend(at)
                    } else {
                        coordinates.extend(globe.in_space(at))
                    }
                }
            }
            coordinates.extend(is_timed.then(|| time(number) + 0.0));
        }
        let classes = numbers.iter().map(|&number| self.classes[number as usize]).collect();
        Ok(Coordinates { axes, in_space, class_count: self.labels.len(), values: coordinates, classes, numbers })
    }
}

pub fn too_large(structure: impl std::fmt::Display, points: usize, needed: u64, resources: &Resources) -> Error {
    Error::Memory(format!(
        "a {structure} of {points} points does not fit in {} MB; set {} to {} or more",
        resources.memory,
        resources.name("memory"),
        needed.div_ceil(MEGABYTE)
    ))
}

pub fn beyond_pole(layer: &str, latitude: f64) -> Error {
    Error::Invalid(format!(
        "{layer}: a latitude is {latitude}; check that x and y are not swapped, and that the CRS is the true one"
    ))
}
