//! From points with heights to their Delaunay triangles.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use quadrat_core::{Cancel, Error, Resources, Result};
use rayon::prelude::*;
use serde::Deserialize;
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use super::build::{Blame, Heap};
use super::triangle::{Triangle, Xyz, place, plan};

/// The most that a point takes while it is triangulated.
pub const BYTES_PER_POINT: u64 = 200;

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

/// Each point has its id. Returns the number of positions where `policy` chose a height.
pub fn triangulate(
    mut points: Vec<(Xyz, i64)>,
    (policy, blame, resources): (Duplicates, &Blame, &Resources),
    heap: &mut Heap,
    cancel: &Cancel,
) -> Result<u64> {
    let Blame { layer, noun } = blame;
    // Sorting also makes the choice among equally good triangles independent of the input's order.
    points.par_sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let mut vertices = Vec::with_capacity(points.len());
    let mut chosen = 0;
    for same in points.chunk_by(|a, b| plan(a.0) == plan(b.0)) {
        let ([x, y, low], one) = same[0];
        let ([_, _, high], other) = same[same.len() - 1];
        chosen += u64::from(low != high);
        vertices.push(Vertex([x, y, match policy {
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
    for face in triangulation.inner_faces() {
        cancel.check()?;
        Triangle::new(face.vertices().map(|vertex| vertex.data().0)).map_or(Ok(()), |made| heap.push(0, made))?;
    }
    match (heap.len(), count) {
        (1.., _) => Ok(chosen),
        (_, ..3) => {
            Err(Error::Invalid(format!("{layer} has only {count} distinct points; a surface needs three or more")))
        }
        _ => Err(Error::Invalid(format!(
            "the {count} points of {layer} all lie on one line, and so span no surface; add a point off that line, or check which columns are x and y"
        ))),
    }
}
