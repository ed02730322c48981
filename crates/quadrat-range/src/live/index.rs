//! Either structure with its points known by id, and with every input checked: what hosts are given.

use std::collections::HashMap;
use std::fmt;
use std::time::Instant;

use quadrat_core::{Error, PATIENCE, Resources, Result};
use serde::{Deserialize, Serialize};

use super::skip::{InPlane, bytes_per_point};
use super::{LivePoint, PriorityTree};
use crate::points::coordinates::{NO_CLASS, flushed};
use crate::points::store::{MOST_POINTS, too_large};
use crate::search::job::RESULTS;
use crate::search::query::check_tolerance;
use crate::search::ranges::Searcher;
use crate::structures::regions::Around;
use crate::{NO_ANSWER, Shape};

/// A tally has a bit for each number up to the highest.
const MOST_CLASSES: i64 = 1 << 24;
/// The most that a point takes in the table of ids while that grows, and in a priority tree.
const IN_TABLE: u64 = 120;
const IN_PRIORITY_TREE: u64 = 80;
/// Updates between two looks at the clock.
const AT_ONCE: usize = 256;

/// What a [`LiveIndex`] is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum LiveStructure {
    /// For [`Find::All`], [`Find::Any`] and [`Find::Lowest`].
    #[default]
    PriorityTree,
    /// For [`Find::Count`].
    SkipQuadtree,
}

impl fmt::Display for LiveStructure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// What is asked of each range, and the numbers that give one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Find {
    /// The points from a least to a greatest x, up to a greatest y. Any of the three may be infinite.
    #[default]
    All,
    /// Whether there is such a point.
    Any,
    /// The point of least y from a least to a greatest x.
    Lowest,
    /// The points and their classes around x and y, within a radius.
    Count,
}

/// The options of a search in a [`LiveIndex`].
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LiveQuery {
    /// The question.
    pub find: Find,
    /// For a count, a disk or a square.
    pub shape: Shape,
    /// For a count, points up to this share of the radius beyond it may count too.
    pub tolerance: Option<f64>,
}

/// The results of some ranges in turn, as columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LiveBatch {
    /// For [`Find::All`], the range of each result.
    pub ranges: Vec<i64>,
    /// For that, each range's points by rising id. For [`Find::Lowest`], one point or [`NO_ANSWER`].
    pub ids: Vec<i64>,
    /// For [`Find::Lowest`], its y, or NaN.
    pub ys: Vec<f64>,
    /// For [`Find::Count`], the points. For [`Find::Any`], 1 or 0.
    pub counts: Vec<i64>,
    /// For [`Find::Count`], the classes.
    pub richness: Vec<i64>,
}

enum Tree {
    Priority(PriorityTree),
    Skip(InPlane),
}

impl Tree {
    fn insert(&mut self, id: i64, ([x, y], class): ([f64; 2], u32)) {
        match self {
            Self::Priority(tree) => tree.insert(LivePoint { x, y, id: id as u64 }),
            Self::Skip(tree) => tree.insert([x, y], class, 0),
        }
    }

    fn remove(&mut self, id: i64, ([x, y], class): ([f64; 2], u32)) {
        match self {
            Self::Priority(tree) => tree.remove(LivePoint { x, y, id: id as u64 }),
            Self::Skip(tree) => tree.remove([x, y], class),
        }
    }
}

/// Points that come and go between searches.
///
/// Each call takes a batch and `done`, the number of its items that earlier calls have dealt with, and raises that
/// for a twentieth of a second. With 0 it first checks the whole batch, so one that is refused changes nothing.
///
/// ```
/// use quadrat_range::{Find, LiveIndex, LiveQuery};
///
/// let mut index = LiveIndex::new(Default::default(), Default::default())?;
/// index.insert(&[7, 8, 9], &[[0.0, 5.0], [1.0, 3.0], [2.0, 4.0]], &[], &mut 0)?;
/// index.delete(&[8], &mut 0)?;
/// let lowest = index.search(LiveQuery { find: Find::Lowest, ..LiveQuery::default() }, &[0.0, 2.0], &mut 0)?;
/// assert_eq!((lowest.ids, lowest.ys), (vec![9], vec![4.0]));
/// # Ok::<(), quadrat_core::Error>(())
/// ```
pub struct LiveIndex {
    points: HashMap<i64, ([f64; 2], u32)>,
    /// One more than the highest class so far.
    classes: usize,
    structure: LiveStructure,
    tree: Tree,
    resources: Resources,
}

/// Does the items from `done` on until the time is up, or `work` says so. Each must pass `check` first.
fn stepwise(
    count: usize,
    done: &mut usize,
    at_once: usize,
    check: impl Fn(usize) -> Result<()>,
    mut work: impl FnMut(usize) -> bool,
) -> Result<()> {
    if *done > count {
        return Err(Error::Misuse(format!("done is {done}, and the batch has {count} items; start it at 0")));
    }
    (0..if *done == 0 { count } else { 0 }).try_for_each(&check)?;
    let start = Instant::now();
    let mut goes_on = true;
    while goes_on && *done < count {
        check(*done)?;
        goes_on = work(*done);
        *done += 1;
        goes_on &= !done.is_multiple_of(at_once) || start.elapsed() < PATIENCE;
    }
    Ok(())
}

fn refuse(item: &str, at: usize, cause: &str) -> Result<()> {
    Err(Error::Invalid(format!("{item} number {} has {cause}; correct or remove it", at + 1)))
}

impl LiveIndex {
    /// It has no points yet, and uses no threads.
    pub fn new(structure: LiveStructure, resources: Resources) -> Result<Self> {
        resources.budget()?;
        let tree = match structure {
            LiveStructure::PriorityTree => Tree::Priority(PriorityTree::default()),
            LiveStructure::SkipQuadtree => Tree::Skip(InPlane::default()),
        };
        Ok(Self { points: HashMap::new(), classes: 0, structure, tree, resources })
    }

    /// The number of points.
    pub fn size(&self) -> usize {
        self.points.len()
    }

    /// Refuses new points that the budget has no room for.
    fn admit(&self, ids: &[i64], classes: usize) -> Result<()> {
        let each =
            IN_TABLE + if let Tree::Skip(_) = self.tree { bytes_per_point(2, classes) } else { IN_PRIORITY_TREE };
        let most = MOST_POINTS.min((self.resources.budget()? / each) as usize);
        if self.size() + ids.len() <= most {
            return Ok(());
        }
        match self.size() + ids.iter().filter(|id| !self.points.contains_key(id)).count() {
            size if size <= most => Ok(()),
            size if size <= MOST_POINTS => Err(too_large(self.structure, size, size as u64 * each, &self.resources)),
            _ => Err(Error::Invalid(format!("there would be more than {MOST_POINTS} points; split them"))),
        }
    }

    /// Adds points, or moves those whose ids are there. `classes` is empty, or has a negative number for no class.
    pub fn insert(&mut self, ids: &[i64], xy: &[[f64; 2]], classes: &[i64], done: &mut usize) -> Result<()> {
        if xy.len() != ids.len() || ![0, ids.len()].contains(&classes.len()) {
            return Err(Error::Misuse("each id needs one position, and one class or none does".into()));
        }
        if !classes.is_empty() && self.structure == LiveStructure::PriorityTree {
            return Err(Error::Invalid("a priority-tree has no classes; leave them out".into()));
        }
        let class = |at: usize| classes.get(at).copied().unwrap_or(-1);
        let check = |at: usize| match () {
            _ if ids[at] < 0 => refuse("point", at, "a negative id"),
            _ if !xy[at].iter().all(|value| value.abs() <= 1e100) => {
                refuse("point", at, "a NaN, or a value beyond 1e100")
            }
            _ if class(at) >= MOST_CLASSES => refuse("point", at, &format!("a class above {}", MOST_CLASSES - 1)),
            _ => Ok(()),
        };
        if *done == 0 {
            let highest = classes.iter().max().map_or(0, |&class| (class.clamp(-1, MOST_CLASSES) + 1) as usize);
            self.admit(ids, self.classes.max(highest))?;
        }
        stepwise(ids.len(), done, AT_ONCE, check, |at| {
            let point = (xy[at], u32::try_from(class(at)).unwrap_or(NO_CLASS));
            self.classes = self.classes.max(point.1.wrapping_add(1) as usize);
            self.points.insert(ids[at], point).into_iter().for_each(|old| self.tree.remove(ids[at], old));
            self.tree.insert(ids[at], point);
            true
        })
    }

    /// Takes points away. An id that is not there is passed over.
    pub fn delete(&mut self, ids: &[i64], done: &mut usize) -> Result<()> {
        let delete = |at: usize| {
            self.points.remove(&ids[at]).into_iter().for_each(|old| self.tree.remove(ids[at], old));
            true
        };
        stepwise(ids.len(), done, AT_ONCE, |_| Ok(()), delete)?;
        if 8 * self.size() < self.points.capacity() {
            self.points.shrink_to(2 * self.size());
        }
        Ok(())
    }

    fn check(&self, LiveQuery { find, shape, tolerance }: LiveQuery) -> Result<()> {
        let is_count = find == Find::Count;
        let cause = match (self.structure, shape) {
            (LiveStructure::PriorityTree, _) if is_count => "a priority-tree does not count; use a skip-quadtree",
            (LiveStructure::SkipQuadtree, _) if !is_count => "a skip-quadtree only counts; use a priority-tree",
            _ if !is_count && (shape != Shape::Disk || tolerance.is_some()) => {
                "a shape and a tolerance are for counts; leave them out"
            }
            (_, Shape::Disk | Shape::Square) => return check_tolerance(tolerance, &self.resources),
            _ => return Err(self.resources.refuse("shape", "disk or square", "another")),
        };
        Err(Error::Invalid(cause.into()))
    }

    /// Answers ranges whose numbers follow each other, as [`Find`] lists them. `done` counts ranges.
    pub fn search(&mut self, query: LiveQuery, numbers: &[f64], done: &mut usize) -> Result<LiveBatch> {
        self.check(query)?;
        let LiveQuery { find, shape, tolerance } = query;
        let mut batch = LiveBatch::default();
        let width = if find == Find::Lowest { 2 } else { 3 };
        if !numbers.len().is_multiple_of(width) {
            return Err(Error::Misuse(format!("each range needs {width} numbers")));
        }
        let range = |at: usize| &numbers[width * at..][..width];
        let check = |at: usize| match (find, range(at)) {
            (_, own) if own.iter().any(|number| number.is_nan()) => refuse("range", at, "a NaN"),
            (Find::Count, own) if own.iter().any(|number| number.abs() > 1e100) => {
                refuse("range", at, "a value beyond 1e100")
            }
            (Find::Count, own) if own[2] < 0.0 => refuse("range", at, "a negative radius"),
            (Find::All | Find::Any | Find::Lowest, own) if own[0] > own[1] => {
                refuse("range", at, "a least x above the greatest")
            }
            _ => Ok(()),
        };
        stepwise(numbers.len() / width, done, 4, check, |at| {
            let own = range(at);
            match (&mut self.tree, find) {
                (Tree::Skip(tree), _) => {
                    let count = if shape == Shape::Disk { count::<true> } else { count::<false> };
                    let [points, classes] = count(tree, own, tolerance.unwrap_or(0.0)).map(i64::from);
                    batch.counts.push(points);
                    batch.richness.push(classes);
                }
                (Tree::Priority(tree), Find::Any) => batch.counts.push(tree.any(own[0]..=own[1], own[2]).into()),
                (Tree::Priority(tree), Find::Lowest) => {
                    let lowest = tree.lowest(own[0]..=own[1]);
                    batch.ids.push(lowest.map_or(NO_ANSWER, |point| point.id as i64));
                    batch.ys.push(lowest.map_or(f64::NAN, |point| point.y));
                }
                (Tree::Priority(tree), _) => {
                    tree.report(own[0]..=own[1], own[2], |point| batch.ids.push(point.id as i64));
                    batch.ids[batch.ranges.len()..].sort_unstable();
                    batch.ranges.resize(batch.ids.len(), at as i64);
                }
            }
            batch.ids.len() + batch.counts.len() < RESULTS
        })?;
        Ok(batch)
    }
}

/// The points and the classes around x and y within a radius.
fn count<const IS_ROUND: bool>(tree: &mut InPlane, range: &[f64], tolerance: f64) -> [u32; 2] {
    let centre = [range[0], range[1]].map(flushed);
    tree.search([1.0, 1.0 + tolerance].map(|factor| Around::<2, IS_ROUND>::new(centre, range[2] * factor)).each_ref())
}
