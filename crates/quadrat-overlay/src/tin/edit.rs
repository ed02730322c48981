//! Inserting, moving and deleting a vertex, and flipping an edge.
//!
//! Each edit removes some triangles and adds others. A new triangle must turn left and overlap no other, so no edit can
//! fold the surface. A refusal ends the transaction, which undoes all edits before it too.

use quadrat_core::{Error, Resources, Result};

use super::change::{Action, Change};
use super::mesh::Mesh;
use super::triangle::{Triangle, Xyz, place, plan};
use crate::geometry::edge::{Xy, turn};

fn side(a: Xyz, b: Xyz, c: Xyz) -> i32 {
    turn(plan(a), plan(b), plan(c))
}

fn apart(a: Xy, b: Xy) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn is_in_circle(corners: [Xyz; 3], at: Xyz) -> bool {
    let [a, b, c, d] = [corners[0], corners[1], corners[2], at].map(|[x, y, _]| robust::Coord { x, y });
    robust::incircle(a, b, c, d) > 0.0
}

pub struct Editor<'a, 'b> {
    pub mesh: Mesh<'a, 'b>,
    /// How far a position may be from the vertex that it names.
    pub tolerance: f64,
    pub resources: &'a Resources,
}

/// The clause of a refusal, which [`Editor::apply`] completes.
fn refuse<T>(clause: impl Into<String>) -> Result<T> {
    Err(Error::Misuse(clause.into()))
}

impl Editor<'_, '_> {
    /// False if the surface was already so.
    pub fn apply(&mut self, change: &Change) -> Result<bool> {
        let &Change { id, at, z, to, .. } = change;
        self.mesh.make_room()?;
        let outcome = match change.action() {
            Action::Insert => self.insert([at[0], at[1], z]),
            Action::Move => self.vertex(at).and_then(|old| {
                let [x, y] = if to[0].is_nan() { plan(old) } else { to };
                self.shift(old, [x, y, if z.is_nan() { old[2] } else { z }])
            }),
            Action::Delete => self.vertex(at).and_then(|vertex| self.delete(vertex)).map(|()| true),
            Action::Flip => {
                self.vertex(at).and_then(|from| self.vertex(to).and_then(|to| self.flip(from, to))).map(|()| true)
            }
        };
        outcome.map_err(|error| match error {
            Error::Misuse(clause) => Error::Invalid(format!(
                "change {id}, to {} at {}, {clause}. No change was made",
                change.action().name(),
                place(at)
            )),
            other => other,
        })
    }

    /// The vertex that a user means by a position.
    fn vertex(&mut self, at: Xy) -> Result<Xyz> {
        if let Some(corners) = self.mesh.star(at)?.first() {
            return Ok(corners[0]);
        }
        match self.mesh.nearest(at, &mut |_, corners, _| Ok(apart(at, plan(corners[0]))))? {
            Some((corners, distance)) if distance <= self.tolerance => Ok(corners[0]),
            Some((corners, distance)) => refuse(format!(
                "finds no vertex at {}; the nearest is at {}, {distance:.2e} away, so give that, or raise {}",
                place(at),
                place(plan(corners[0])),
                self.resources.name("tolerance")
            )),
            None => refuse("finds no vertex; build the TIN again"),
        }
    }

    fn check_reach(&self, vertex: Xyz) -> Result<()> {
        if self.mesh.tree.lattice.holds(plan(vertex)) {
            return Ok(());
        }
        refuse(
            "goes more than 64 times the TIN's size away from it; check the coordinates, or build the TIN again with that point",
        )
    }

    /// `may_grow` unless the new triangles lie where the old ones did.
    fn replace(&mut self, old: &[[Xyz; 3]], new: &[[Xyz; 3]], may_grow: bool) -> Result<()> {
        old.iter()
            .filter_map(|&corners| Triangle::new(corners))
            .try_for_each(|triangle| self.mesh.remove(&triangle))?;
        for &corners in new {
            match Triangle::anticlockwise(corners) {
                Some(triangle) if !(may_grow && self.mesh.overlaps(&triangle)?) => self.mesh.add(triangle)?,
                _ => {
                    return refuse(format!(
                        "would fold the TIN at the triangle {}; choose a nearer position, or delete the vertex and insert another",
                        corners.map(plan).map(place).join(" ")
                    ));
                }
            }
        }
        Ok(())
    }

    fn insert(&mut self, vertex: Xyz) -> Result<bool> {
        self.check_reach(vertex)?;
        let under = self.mesh.at(plan(vertex))?;
        match under.iter().flat_map(|triangle| triangle.0).find(|&corner| plan(corner) == plan(vertex)) {
            Some(there) if there == vertex => return Ok(false),
            Some([_, _, z]) => {
                return refuse(format!(
                    "finds a vertex there with the height {z}; move that to its new height instead"
                ));
            }
            None => {}
        }
        let edges = under.iter().flat_map(Triangle::rotations).map(|[from, to, _]| [from, to]);
        let mut rim: Vec<_> = edges.filter(|&[from, to]| side(from, to, vertex) > 0).collect();
        let new: Vec<_> = rim.iter().map(|&[from, to]| [from, to, vertex]).collect();
        self.replace(&under.iter().map(|triangle| triangle.0).collect::<Vec<_>>(), &new, false)?;
        if under.is_empty() {
            rim = self.attach(vertex)?;
        }
        // Only an edge that faces the new vertex can have become illegal, and a flip joins it to that vertex for good.
        while let Some([from, to]) = rim.pop().filter(|_| self.mesh.tree.header.delaunay) {
            if let Some([_, beyond]) = self.mend(from, to)? {
                rim.extend([[from, beyond], [beyond, to]]);
            }
        }
        Ok(true)
    }

    /// Joins a vertex off the surface to the stretch of border that faces it. Returns the edges of that stretch.
    fn attach(&mut self, vertex: Xyz) -> Result<Vec<[Xyz; 2]>> {
        let at = plan(vertex);
        let nearest = self.mesh.nearest(at, &mut |mesh, [from, to, _], least| {
            let run = [0, 1].map(|axis| to[axis] - from[axis]);
            let way = [0, 1].map(|axis| at[axis] - from[axis]);
            let share = ((run[0] * way[0] + run[1] * way[1]) / (run[0] * run[0] + run[1] * run[1])).clamp(0.0, 1.0);
            let distance = apart(way, run.map(|run| share * run));
            let faces = distance < least && side(from, to, vertex) < 0 && mesh.left_of(to, from)?.is_none();
            Ok(if faces { distance } else { f64::INFINITY })
        })?;
        let mut rim = Vec::new();
        let mut waiting = Vec::from_iter(nearest.map(|([from, to, _], _)| [from, to]));
        while let Some([from, to]) = waiting.pop() {
            let Some(triangle) = Triangle::anticlockwise([to, from, vertex]) else { continue };
            if self.mesh.overlaps(&triangle)? {
                continue;
            }
            self.mesh.add(triangle)?;
            rim.push([to, from]);
            for end in [from, to] {
                let star = self.mesh.star(plan(end))?;
                for &[_, after, before] in &star {
                    waiting.extend(star.iter().all(|other| other[2] != after).then_some([end, after]));
                    waiting.extend(star.iter().all(|other| other[1] != before).then_some([before, end]));
                }
            }
        }
        if rim.is_empty() {
            refuse("cannot be joined to the TIN's border; build the TIN again with that point")
        } else {
            Ok(rim)
        }
    }

    /// The third corners on the left and on the right of an inner edge.
    fn beside(&mut self, from: Xyz, to: Xyz) -> Result<[Option<Xyz>; 2]> {
        Ok([self.mesh.left_of(from, to)?, self.mesh.left_of(to, from)?])
    }

    fn turn_over(&mut self, from: Xyz, to: Xyz, [left, right]: [Xyz; 2]) -> Result<()> {
        self.replace(&[[from, to, left], [to, from, right]], &[[from, right, left], [to, left, right]], false)
    }

    /// Flips an edge if it breaks Delaunay's rule, which it can do only in a convex quadrilateral. Returns the new
    /// edge.
    fn mend(&mut self, from: Xyz, to: Xyz) -> Result<Option<[Xyz; 2]>> {
        let [Some(left), Some(right)] = self.beside(from, to)? else { return Ok(None) };
        is_in_circle([from, to, left], right)
            .then(|| self.turn_over(from, to, [left, right]).map(|()| [left, right]))
            .transpose()
    }

    fn flip(&mut self, from: Xyz, to: Xyz) -> Result<()> {
        let edge = format!("the edge to {}", place(plan(to)));
        match self.beside(from, to)? {
            [Some(left), Some(right)] if side(from, right, left) > 0 && side(to, left, right) > 0 => {
                self.turn_over(from, to, [left, right])
            }
            [Some(_), Some(_)] => refuse(format!(
                "would fold the TIN: the two triangles at {edge} are not convex together; flip another edge first"
            )),
            [None, None] => refuse(format!("does not find {edge}; name two vertices that an edge joins")),
            _ => refuse(format!("finds {edge} on the border, where it has no other diagonal; leave that change out")),
        }
    }

    fn shift(&mut self, old: Xyz, new: Xyz) -> Result<bool> {
        self.check_reach(new)?;
        let star = self.mesh.star(plan(old))?;
        let moves = plan(old) != plan(new);
        if moves && !self.mesh.star(plan(new))?.is_empty() {
            return refuse("would fold the TIN: it ends on another vertex; delete one of the two instead");
        }
        let moved: Vec<_> = star.iter().map(|&[_, after, before]| [new, after, before]).collect();
        self.replace(&star, &moved, moves).map(|()| old != new)
    }

    /// Fills the star of a vertex with Delaunay triangles; on the border, as far as its other vertices span it.
    fn delete(&mut self, vertex: Xyz) -> Result<()> {
        let star = self.mesh.star(plan(vertex))?;
        let (mut rest, mut new, mut inner) = (star.clone(), Vec::new(), Vec::new());
        // A vertex on the border has an open fan, or several where the surface is pinched.
        while !rest.is_empty() {
            let first = rest.iter().find(|one| rest.iter().all(|other| other[2] != one[1])).unwrap_or(&rest[0]);
            let mut chain = vec![first[1]];
            while let Some(next) = rest.iter().position(|corners| Some(&corners[1]) == chain.last()) {
                chain.push(rest.swap_remove(next)[2]);
            }
            let is_ring = chain.first() == chain.last();
            chain.truncate(chain.len() - usize::from(is_ring));
            // Each pass cuts off corners whose triangles leave the vertex outside, so the rest stays a star around it.
            let mut at = 0;
            let mut misses = 0;
            while chain.len() > 2 && misses < chain.len() {
                at %= chain.len();
                let [a, b, c] = [chain.len() - 1, 0, 1].map(|step| chain[(at + step) % chain.len()]);
                let is_inner = is_ring || (1..chain.len() - 1).contains(&at);
                if is_inner && side(a, b, c) > 0 && (side(a, c, vertex) >= 0 || (is_ring && chain.len() == 3)) {
                    new.push([a, b, c]);
                    inner.push([a, c]);
                    chain.remove(at);
                    misses = 0;
                } else {
                    (at, misses) = (at + 1, misses + 1);
                }
            }
        }
        self.replace(&star, &new, false)?;
        for neighbour in star.iter().flat_map(|corners| [corners[1], corners[2]]) {
            if self.mesh.star(plan(neighbour))?.is_empty() {
                return refuse(format!(
                    "would leave the vertex at {} in no triangle; delete that one first, or keep both",
                    place(plan(neighbour))
                ));
            }
        }
        let is_old = |[a, b]: [Xyz; 2]| star.iter().any(|corners| [[a, b], [b, a]].contains(&[corners[1], corners[2]]));
        while let Some([from, to]) = inner.pop() {
            if !is_old([from, to])
                && let Some([left, right]) = self.mend(from, to)?
            {
                inner.extend([[from, left], [left, to], [to, right], [right, from]]);
            }
        }
        Ok(())
    }
}
