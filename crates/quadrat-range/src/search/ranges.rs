//! The ranges of one search, in the coordinates of the points.

use quadrat_core::{Error, Result, Value};

use crate::points::coordinates::{Frame, stretched};
use crate::points::store::{Store, beyond_pole, chosen, layer_name};
use crate::points::times;
use crate::points::times::VAGUE_DATES;
use crate::structures::regions::{Disk, Rectangle, Region, Square, Timed};
use crate::{Lattice, Query, Shape, Times, Units};

pub enum Range {
    /// With its time and window.
    Round {
        centre: [f64; 2],
        radius: f64,
        time: Option<[f64; 2]>,
    },
    Rectangle([f64; 4]),
    HalfPlane([f64; 3]),
}

/// A tree that takes regions of any kind.
pub trait Searcher {
    /// The points and the classes, if it counts them: all of the first region, and none outside the second.
    fn search<R: Region>(self, regions: [&R; 2]) -> [u32; 2];
}

pub struct Ranges {
    pub query: Query,
    numbers: Vec<f64>,
    pub count: usize,
    pub lattice: Option<Lattice>,
    pub frame: Frame,
    /// From a radius as it is given to one in that frame.
    scale: [f64; 2],
    pub time_window: Option<f64>,
    time: Option<f64>,
    /// For concurrent reporting, as [`Coordinates::members`](crate::points::coordinates::Coordinates::members) numbers
    /// them.
    pub classes: Vec<u32>,
    pub warnings: Vec<String>,
}

impl Ranges {
    pub fn new(store: &Store, query: Query, numbers: Vec<f64>) -> Result<Self> {
        let resources = &store.resources;
        query.check(resources)?;
        let in_metres = query.units == Units::Metres;
        let frame = match query.shape {
            Shape::Disk if in_metres && store.globe.is_some() => Frame::Geocentric,
            Shape::Square if in_metres && store.globe.is_some() => Frame::Degrees,
            _ => Frame::Map,
        };
        store.check_aspect(query.shape == Shape::Square && frame == Frame::Map && query.cell_size.is_none())?;
        let unit = store.unit(query.units, frame)?;
        let lattice =
            query.cell_size.map(|size| Lattice::new(size, query.extent, store.extent(), resources)).transpose()?;
        if !numbers.len().is_multiple_of(query.numbers_per_range()) || (lattice.is_some() && !numbers.is_empty()) {
            return Err(Error::Misuse(format!(
                "each range needs {} numbers, and cells need none",
                query.numbers_per_range()
            )));
        }
        let (classes, absent) = match &query.classes {
            Some(words) => chosen(&store.labels, words, resources),
            None if query.list && !query.has_centres() => ((0..=store.labels.len() as u32).collect(), None),
            None => Default::default(),
        };
        let time =
            |time| match (Times { order: query.date_order, are_dates: Some(store.are_dates) }).read(time, resources) {
                Ok(time) if time.is_nan() => Err(resources.refuse("time", "a date or a number", "empty")),
                read => read.map_err(|cause| Error::Invalid(format!("{}: {cause}", resources.name("time")))),
            };
        let mut ranges = Self {
            time: query.time.clone().map(Value::Text).as_ref().map(time).transpose()?,
            count: lattice.map_or(numbers.len() / query.numbers_per_range(), |cells| cells.width * cells.height),
            time_window: query
                .time_window
                .as_ref()
                .map(|text| times::window(text, store.are_dates, resources))
                .transpose()?,
            scale: [store.aspect.map_or(1.0, |[wide, high]| wide * high), unit],
            warnings: Vec::from_iter(absent),
            query,
            numbers,
            lattice,
            frame,
            classes,
        };
        ranges.check(store)?;
        Ok(ranges)
    }

    fn check(&mut self, store: &Store) -> Result<()> {
        let query = &self.query;
        let warnings = &mut self.warnings;
        let resources = &store.resources;
        let name = layer_name(resources, "b");
        let mut blank = 0;
        for (numbers, at) in self.numbers.chunks(query.numbers_per_range()).zip(1..) {
            blank += usize::from(numbers.iter().any(|number| number.is_nan()));
            let cause = match (query.shape, numbers) {
                (Shape::Rectangle, &[x0, y0, x1, y1]) if x0 > x1 || y0 > y1 => "a least x or y above the greatest",
                (Shape::Rectangle, _) => continue,
                _ if numbers.iter().any(|number| number.abs() > 1e100) => "a value beyond 1e100",
                (Shape::HalfPlane, &[0.0, 0.0, _]) => "no direction",
                (Shape::Disk | Shape::Square, &[_, _, radius, ..]) if query.radius.is_none() && radius < 0.0 => {
                    "a negative radius"
                }
                (_, &[x, y, ..])
                    if self.frame != Frame::Map
                        && !y.is_nan()
                        && store.globe.iter().any(|globe| globe.degrees([x, y]).is_none()) =>
                {
                    return Err(beyond_pole(&name, y));
                }
                _ => continue,
            };
            return Err(Error::Invalid(format!("{name}: number {at} has {cause}; correct or remove it")));
        }
        let of_dates = if store.are_dates && self.time_window.is_some() { VAGUE_DATES } else { "" };
        if blank > 0 {
            warnings.push(format!(
                "{name}: {blank} of {} lack a position, a radius or a time, and have no result{of_dates}",
                self.count
            ));
        }
        warnings.extend(store.in_degrees("radius", self.frame).filter(|_| query.has_centres()));
        if self.time_window.is_some() {
            let has_time = |(at, time): (&[f64; 2], &f64)| !at[0].is_nan() && !time.is_nan();
            let name = layer_name(resources, "a");
            let lost = store.kept - store.xy.iter().zip(&store.times).filter(|&point| has_time(point)).count();
            if store.times.is_empty() && store.kept > 0 {
                return Err(Error::Invalid(format!(
                    "{} needs the points' times; give them, or leave it out",
                    resources.name("time_window")
                )));
            }
            warnings
                .extend((lost > 0).then(|| format!("{name}: {lost} points have no time, and are left out{of_dates}")));
        }
        Ok(())
    }

    /// Whether each range has a time of its own.
    pub fn have_times(&self) -> bool {
        self.time_window.is_some() && self.time.is_none()
    }

    pub fn scaled(&self, radius: f64) -> f64 {
        radius * self.scale[0] / self.scale[1]
    }

    /// Searches a tree with the regions of a range.
    #[inline]
    pub fn search(&self, range: &Range, store: &Store, tree: impl Searcher) -> [u32; 2] {
        fn both<R: Region>(
            region: impl Fn(f64) -> R,
            radii: (f64, Option<f64>),
            time: Option<[f64; 2]>,
            tree: impl Searcher,
        ) -> [u32; 2] {
            let inner = Timed(region(radii.0), time);
            let outer = radii.1.map(|radius| Timed(region(radius), time));
            tree.search([&inner, outer.as_ref().unwrap_or(&inner)])
        }
        let &Range::Round { centre, radius, time } = range else {
            return if let &Range::Rectangle(sides) = range { tree.search([&Rectangle(sides); 2]) } else { [0; 2] };
        };
        let radii = (radius, self.query.tolerance.map(|share| radius * (1.0 + share)));
        match (self.query.shape, store.globe.as_ref().filter(|_| self.frame != Frame::Map)) {
            (Shape::Disk, Some(globe)) => both(|radius| globe.disk(centre, radius, &store.xy), radii, time, tree),
            (Shape::Disk, None) => both(|radius| Disk::new(centre, radius), radii, time, tree),
            (_, Some(globe)) => both(|radius| globe.square(centre, radius), radii, time, tree),
            (_, None) => both(|radius| Square::new(centre, radius), radii, time, tree),
        }
    }

    /// None if it lacks a number.
    #[inline]
    pub fn get(&self, at: usize, store: &Store) -> Option<Range> {
        let cell = self.lattice.map(|cells| cells.centre(at));
        let width = self.query.numbers_per_range();
        let numbers = if let Some(cell) = &cell { &cell[..] } else { &self.numbers[width * at..][..width] };
        if numbers.iter().any(|number| number.is_nan()) {
            return None;
        }
        Some(match self.query.shape {
            Shape::Rectangle => Range::Rectangle(numbers.try_into().ok()?),
            Shape::HalfPlane => Range::HalfPlane(numbers.try_into().ok()?),
            Shape::Disk | Shape::Square => {
                let centre = stretched([numbers[0], numbers[1]], store.aspect);
                Range::Round {
                    centre: store
                        .globe
                        .as_ref()
                        .filter(|_| self.frame != Frame::Map)
                        .map_or(Some(centre), |globe| globe.degrees(centre))?,
                    radius: self.scaled(self.query.radius.unwrap_or_else(|| numbers[2])),
                    time: self.time_window.map(|window| [self.time.unwrap_or(numbers[numbers.len() - 1]), window]),
                }
            }
        })
    }
}
