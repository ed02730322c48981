//! Any structure behind one type, and the cache of those that have been built.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use quadrat_core::{Cancel, Result};

use super::ranges::{Range, Ranges, Searcher};
use crate::Structure;
use crate::live::moving::Timeline;
use crate::points::coordinates::Frame;
use crate::points::store::Store;
use crate::structures::boxes::Boxes;
use crate::structures::class_set::ClassSet;
use crate::structures::hulls::Hulls;
use crate::structures::rectangles::Rectangles;
use crate::structures::regions::Region;
use crate::structures::squares::{FixedSquares, Squares};
use crate::structures::tree::{Split, Tree};
use crate::structures::wavelet::width;

/// All that a structure depends on besides the points.
#[derive(Clone, Copy, PartialEq)]
pub enum Design {
    Squares,
    FixedSquares(f64),
    /// The radius and the window of time.
    Boxes(f64, f64),
    /// With whether it has time.
    Tree(Split, Frame, bool),
    /// The points in the order of time. Each search has its own skip quadtrees.
    Timeline(Frame),
    Rectangles,
    Hulls,
}

impl Design {
    pub fn structure(self) -> Structure {
        match self {
            Self::Squares => Structure::Squares,
            Self::FixedSquares(_) => Structure::FixedSquares,
            Self::Boxes(..) => Structure::Boxes,
            Self::Tree(Split::Median, ..) => Structure::KdTree,
            Self::Tree(Split::Lattice, ..) => Structure::Quadtree,
            Self::Timeline(_) => Structure::SkipQuadtree,
            Self::Rectangles | Self::Hulls => Structure::Concurrent,
        }
    }

    /// About the most memory that building it takes, the points included.
    pub fn peak_bytes(self, store: &Store) -> u64 {
        let per_point = match self {
            Self::Squares | Self::Boxes(..) => 1100,
            Self::FixedSquares(_) => 300,
            Self::Tree(_, frame, is_timed) => {
                // Where classes are mixed, a point has a word of its own in each level that has few points for the
                // classes.
                let levels = width(store.labels.len() / 512) as usize + usize::from(store.labels.len() > 64);
                100 + 40 * levels + 24 * (usize::from(frame == Frame::Geocentric) + usize::from(is_timed))
            }
            Self::Timeline(_) => 120,
            Self::Rectangles | Self::Hulls => 150,
        };
        (per_point * store.kept + 300 * store.labels.len()) as u64
    }
}

pub enum BuiltStructure {
    Squares(Squares),
    FixedSquares(FixedSquares),
    Boxes(Boxes),
    Tree(Tree),
    Timeline(Timeline),
    Rectangles(Rectangles),
    Hulls(Hulls),
}

/// One set of points, and the structures that have been built on it.
pub struct StructureCache {
    pub store: Arc<Store>,
    /// The one that was used last is last.
    built: Mutex<Vec<Cached>>,
}

/// A structure with what it was built for.
#[derive(Clone)]
pub struct Cached {
    pub design: Design,
    pub structure: Arc<BuiltStructure>,
    pub bytes: u64,
}

impl StructureCache {
    pub fn new(store: Arc<Store>) -> Self {
        Self { store, built: Mutex::default() }
    }

    fn built(&self) -> MutexGuard<'_, Vec<Cached>> {
        self.built.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a structure has been built and is still there.
    pub fn has(&self, design: Design) -> bool {
        self.built().iter().any(|cached| cached.design == design)
    }

    /// A structure from the cache, or a new one for which the others make room.
    pub fn fetch(&self, design: Design, cancel: &Cancel) -> Result<Cached> {
        let mut built = self.built();
        if let Some(at) = built.iter().position(|cached| cached.design == design) {
            let cached = built.remove(at);
            built.push(cached.clone());
            return Ok(cached);
        }
        let room = self.store.room(design.structure(), design.peak_bytes(&self.store))?;
        while built.iter().map(|cached| cached.bytes).sum::<u64>() > room {
            built.remove(0);
        }
        // The lock is not held while building: a thread that waits for others' parts may take up a task that wants it.
        drop(built);
        let structure = Arc::new(BuiltStructure::new(&self.store, design, cancel)?);
        let cached = Cached { design, bytes: structure.bytes() as u64, structure };
        self.built().push(cached.clone());
        Ok(cached)
    }
}

/// What is made of the points that a tree finds.
enum Use<'a> {
    Count(&'a Tree, &'a mut ClassSet),
    List(&'a Tree, &'a mut Vec<u32>),
}

impl Searcher for Use<'_> {
    #[inline]
    fn search<R: Region>(self, regions: [&R; 2]) -> [u32; 2] {
        match self {
            Self::Count(tree, class_set) => return tree.count(regions, class_set),
            Self::List(tree, numbers) => tree.list(regions, numbers),
        }
        [0; 2]
    }
}

impl BuiltStructure {
    fn new(store: &Store, design: Design, cancel: &Cancel) -> Result<Self> {
        let plain = || store.coordinates(Frame::Map, false, cancel);
        Ok(match design {
            Design::Squares => Self::Squares(Squares::new(&plain()?, cancel)?),
            Design::FixedSquares(radius) => Self::FixedSquares(FixedSquares::new(&plain()?, radius, cancel)?),
            Design::Boxes(radius, window) => {
                Self::Boxes(Boxes::new(&store.coordinates(Frame::Map, true, cancel)?, radius, window, cancel)?)
            }
            Design::Tree(split, frame, is_timed) => {
                Self::Tree(Tree::new(&store.coordinates(frame, is_timed, cancel)?, split, cancel)?)
            }
            Design::Timeline(frame) => Self::Timeline(Timeline::new(&store.coordinates(frame, true, cancel)?, cancel)?),
            Design::Rectangles => Self::Rectangles(Rectangles::new(&plain()?, cancel)?),
            Design::Hulls => Self::Hulls(Hulls::new(&plain()?, cancel)?),
        })
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Squares(own) => own.bytes(),
            Self::FixedSquares(own) => own.bytes(),
            Self::Boxes(own) => own.bytes(),
            Self::Tree(own) => own.bytes(),
            Self::Timeline(own) => own.bytes(),
            Self::Rectangles(own) => own.bytes(),
            Self::Hulls(own) => own.bytes(),
        }
    }

    /// The points and the classes in a range that the structure was chosen for.
    #[inline]
    pub fn count(&self, range: &Range, ranges: &Ranges, store: &Store, class_set: &mut ClassSet) -> [u32; 2] {
        match (self, range) {
            (Self::Squares(own), &Range::Round { centre, radius, .. }) => own.count(centre, radius),
            (Self::FixedSquares(own), &Range::Round { centre, .. }) => own.count(centre),
            (Self::Boxes(own), &Range::Round { centre, time: Some([time, _]), .. }) => own.count(centre, time),
            (Self::Tree(own), _) => ranges.search(range, store, Use::Count(own, class_set)),
            _ => unreachable!("the structure does not count in such ranges"),
        }
    }

    /// The numbers of the points in such a range, in order.
    pub fn list(&self, range: &Range, ranges: &Ranges, store: &Store) -> Vec<u32> {
        let mut numbers = Vec::new();
        match (self, range) {
            (Self::Rectangles(own), &Range::Rectangle(sides)) => own.list(sides, &ranges.classes, &mut numbers),
            (Self::Hulls(own), &Range::HalfPlane(terms)) => own.list(terms, &ranges.classes, &mut numbers),
            (Self::Tree(own), _) => _ = ranges.search(range, store, Use::List(own, &mut numbers)),
            _ => unreachable!("the structure does not list such ranges"),
        }
        numbers.sort_unstable();
        numbers
    }
}
