//! From points with heights to their Delaunay triangles.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use quadrat_core::{Cancel, Error, Resources, Result, brief};
use rayon::prelude::*;
use serde::Deserialize;
use spade::handles::{FaceHandle, InnerTag};
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use super::build::{Blame, Heap};
use super::triangle::{Triangle, Xyz, place, plan};

/// The most that a point takes while it is triangulated.
pub const BYTES_PER_POINT: u64 = 200;
/// An edge is long if it is this many times the longest edge of the median triangle.
const LONG: f64 = 4.0;
/// Long triangles along the hull are worth a warning if they have this share of the area. A few slivers always do.
const NOTABLE_SHARE: f64 = 0.1;

/// What to do with points that share a position but not a height.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Duplicates {
    /// Stop with an error.
    #[default]
    Fail,
    /// Keep the lowest.
    Lowest,
    /// Keep the highest.
    Highest,
    /// Take the mean of their heights.
    Mean,
}

quadrat_core::parse_by_name!(Duplicates);

/// How points become a surface.
#[derive(Clone, Copy)]
pub struct Rules {
    pub duplicates: Duplicates,
    /// A triangle with a longer edge is left out.
    pub max_edge: Option<f64>,
}

thread_local! {
    /// The flag of the job that this thread triangulates for.
    static CANCEL: RefCell<Cancel> = RefCell::default();
}

struct Vertex(Xyz);

impl HasPosition for Vertex {
    type Scalar = f64;

    /// This is the only call that spade makes while it works, so a cancel leaves by unwinding from here.
    #[inline]
    fn position(&self) -> Point2<f64> {
        if let Err(cancelled) = CANCEL.with_borrow(Cancel::check) {
            resume_unwind(Box::new(cancelled));
        }
        Point2::new(self.0[0], self.0[1])
    }
}

type Face<'a> = FaceHandle<'a, InnerTag, Vertex, (), (), ()>;

fn longest_edge(face: Face<'_>) -> f64 {
    face.adjacent_edges().iter().map(|edge| edge.length_2()).fold(0.0, f64::max).sqrt()
}

/// A warning if much of the area is in long triangles that reach in from the hull, as they do across a bend.
fn hull_warning(triangulation: &DelaunayTriangulation<Vertex>, layer: &str, resources: &Resources) -> Option<String> {
    let step = triangulation.num_inner_faces() / 10_000 + 1;
    let mut lengths: Vec<_> = triangulation.inner_faces().step_by(step).map(longest_edge).collect();
    lengths.sort_unstable_by(f64::total_cmp);
    let usual = *lengths.get(lengths.len() / 2)?;

    let mut is_reached = vec![false; triangulation.num_all_faces()];
    // Each of these edges has the outside, or a triangle that has been reached, on its left.
    let mut border: Vec<_> = triangulation.convex_hull().collect();
    let mut area = 0.0;
    let mut longest = 0.0;
    while let Some(edge) = border.pop() {
        let length = edge.length_2().sqrt();
        let Some(face) = edge.rev().face().as_inner().filter(|_| length > LONG * usual) else { continue };
        if !std::mem::replace(&mut is_reached[face.index()], true) {
            area += face.area();
            longest = length.max(longest);
            border.extend([edge.rev().next(), edge.rev().prev()]);
        }
    }
    let share = area / triangulation.inner_faces().map(|face| face.area()).sum::<f64>();
    (share >= NOTABLE_SHARE).then(|| {
        format!(
            "{layer}: {:.0}% of the surface is triangles along its hull with edges up to {} long, where {} is usual; if \
             nothing was surveyed there, leave them out by setting {} a little above the spacing of the points",
            100.0 * share,
            brief(longest),
            brief(usual),
            resources.name("max_edge")
        )
    })
}

/// Each point has its id. Returns what the user should know.
pub fn triangulate(
    mut points: Vec<(Xyz, i64)>,
    (rules, blame, resources): (Rules, &Blame, &Resources),
    heap: &mut Heap,
    cancel: &Cancel,
) -> Result<Vec<String>> {
    let Blame { layer, noun } = blame;
    // Sorting also makes the choice among equally good triangles independent of the input's order.
    points.par_sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let mut vertices = Vec::with_capacity(points.len());
    let mut chosen = 0;
    for same in points.chunk_by(|a, b| plan(a.0) == plan(b.0)) {
        let ([x, y, low], one) = same[0];
        let ([_, _, high], other) = same[same.len() - 1];
        chosen += u64::from(low != high);
        vertices.push(Vertex([x, y, match rules.duplicates {
            _ if low == high => low,
            Duplicates::Lowest => low,
            Duplicates::Highest => high,
            Duplicates::Mean => same.iter().map(|point| point.0[2]).sum::<f64>() / same.len() as f64 + 0.0,
            Duplicates::Fail => {
                return Err(Error::Invalid(format!(
                    "{layer} has two heights at {}, {low} in {noun} {one} and {high} in {noun} {other}; remove one, or set {} to lowest, highest or mean",
                    place([x, y]),
                    resources.name("duplicates")
                )));
            }
        }]));
    }
    drop(points);

    let count = vertices.len();
    CANCEL.set(cancel.clone());
    let outcome = catch_unwind(AssertUnwindSafe(|| DelaunayTriangulation::<Vertex>::bulk_load(vertices)));
    CANCEL.take();
    let triangulation = match outcome {
        Ok(made) => made.map_err(|cause| Error::Internal(format!("cannot triangulate {layer}: {cause}")))?,
        Err(payload) => return cancel.check().and(Err(Error::from_panic(&*payload))),
    };
    for face in triangulation.inner_faces().filter(|&face| rules.max_edge.is_none_or(|most| longest_edge(face) <= most))
    {
        cancel.check()?;
        Triangle::new(face.vertices().map(|vertex| vertex.data().0)).map_or(Ok(()), |made| heap.push(0, made))?;
    }
    match (heap.len(), count) {
        (1.., _) => {
            let merged = format!("{layer} has {chosen} positions with several heights, which now have one each");
            let hull = rules.max_edge.is_none().then(|| hull_warning(&triangulation, layer, resources)).flatten();
            Ok((chosen > 0).then_some(merged).into_iter().chain(hull).collect())
        }
        _ if triangulation.num_inner_faces() > 0 => {
            let least = triangulation.inner_faces().map(longest_edge).fold(f64::INFINITY, f64::min);
            Err(Error::Invalid(format!(
                "every triangle of {layer} has an edge of {} or more; raise {}, which is in the unit of the coordinates",
                brief(least),
                resources.name("max_edge")
            )))
        }
        (_, ..3) => {
            Err(Error::Invalid(format!("{layer} has only {count} distinct points; a surface needs three or more")))
        }
        _ => Err(Error::Invalid(format!(
            "the {count} points of {layer} all lie on one line, and so span no surface; add a point off that line, or check which columns are x and y"
        ))),
    }
}
