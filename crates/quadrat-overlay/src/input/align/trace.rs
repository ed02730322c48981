//! Following edges through a transformation: each is divided until its pieces land near their chords.

use quadrat_core::{Cancel, Result};

use super::cut::Segment;
use crate::geometry::edge::Xy;

/// In metres: how far a piece of an edge may be from its true course after one transformation.
pub const TOLERANCE: f64 = 0.01;
/// In metres. A transformation may jump by less, as between two datum shifts.
const SHORTEST_JUMP: f64 = 2000.0;
/// A piece is divided into at most so many at a time.
const MOST_DIVISIONS: f64 = 16.0;
/// Twice what the longest circle on any map needs. Only a transformation that is not smooth asks for more.
const MOST_PIECES_PER_EDGE: u32 = 1 << 20;

/// What is known of a piece from its ends alone.
pub enum Verdict {
    /// It is too short to bend by the tolerance.
    Straight,
    /// Points along it must be tested.
    Unknown,
    /// It is next to nothing, and yet its ends land far apart.
    Torn,
    /// Its ends land far apart, and are joined through these two points.
    Detour(Segment),
}

/// One transformation, and how distances are measured after it.
pub trait Course {
    /// Transforms points in place. One that fails is not finite.
    fn transform(&mut self, points: &mut [Xy]) -> Result<()>;
    /// Judges a piece by its ends and their images.
    fn judge(&self, ends: Segment, images: Segment) -> Verdict;
    /// The metres from a transformed point to a chord.
    fn distance(&self, point: Xy, chord: Segment) -> f64;
}

/// A piece of an edge. Its ends are in rising order, so that neighbours divide a shared edge alike.
#[derive(Clone, Copy)]
struct Piece {
    ends: Segment,
    images: Segment,
    edge: usize,
}

impl Piece {
    fn at(&self, share: f64) -> Xy {
        let [from, to] = self.ends;
        [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
    }
}

/// An edge that is being traced.
struct Origin {
    shape: usize,
    is_reversed: bool,
    pieces: u32,
}

/// The distance from the origin to the segment between two points.
pub fn distance_from_origin([from, to]: Segment) -> f64 {
    let step = [to[0] - from[0], to[1] - from[1]];
    let squared = step[0] * step[0] + step[1] * step[1];
    let share = if squared > 0.0 { (-(from[0] * step[0] + from[1] * step[1]) / squared).clamp(0.0, 1.0) } else { 0.0 };
    (from[0] + share * step[0]).hypot(from[1] + share * step[1])
}

/// Transforms the edges of some shapes, all at once since a host is slow to call. A shape that fails gives none.
pub fn trace(shapes: &[&[Segment]], course: &mut impl Course, cancel: &Cancel) -> Result<Vec<Option<Vec<Segment>>>> {
    let mut traced: Vec<_> = shapes.iter().map(|edges| Some(Vec::with_capacity(edges.len()))).collect();
    let (mut origins, mut pieces) = transform_ends(shapes, course)?;
    while !pieces.is_empty() {
        cancel.check()?;
        let mut settle = |piece: &Piece, verdict: Verdict| {
            let Origin { shape, is_reversed, pieces } = origins[piece.edge];
            let [from, to] = piece.images;
            let directed = |[from, to]: Segment| if is_reversed { [to, from] } else { [from, to] };
            match (&mut traced[shape], verdict) {
                (Some(edges), Verdict::Straight) => edges.push(directed([from, to])),
                (Some(edges), Verdict::Detour([first, second])) => {
                    edges.extend([[from, first], [first, second], [second, to]].map(directed));
                }
                (Some(_), Verdict::Unknown) if pieces <= MOST_PIECES_PER_EDGE => return true,
                (failed, _) => *failed = None,
            }
            false
        };
        pieces.retain(|piece| {
            let is_finite = piece.images.as_flattened().iter().all(|value| value.is_finite());
            settle(piece, if is_finite { course.judge(piece.ends, piece.images) } else { Verdict::Torn })
        });

        // A curve that bends both ways may cross its chord at the middle, so it is tested at its thirds.
        let mut probes: Vec<_> = pieces.iter().flat_map(|piece| [piece.at(1.0 / 3.0), piece.at(2.0 / 3.0)]).collect();
        course.transform(&mut probes)?;
        let mut bent = Vec::new();
        for (piece, probes) in pieces.iter().zip(probes.as_chunks::<2>().0) {
            let [first, second] = probes.map(|probe| course.distance(probe, piece.images));
            // An even bend is an eighth deeper at its middle than at its thirds.
            let depth = 1.125 * first.max(second);
            if !(first + second).is_finite() {
                settle(piece, Verdict::Torn);
            } else if depth <= TOLERANCE && jumps(piece, probes, course) {
                bent.push((*piece, MOST_DIVISIONS as u32));
            } else if depth <= TOLERANCE {
                settle(piece, Verdict::Straight);
            } else {
                // The depth of a bend falls with the square of its length.
                bent.push((*piece, (1.1 * (depth / TOLERANCE).sqrt()).ceil().min(MOST_DIVISIONS) as u32));
            }
        }
        bent.iter().for_each(|(piece, divisions)| origins[piece.edge].pieces += divisions - 1);
        pieces = divide(&bent, course)?;
    }
    Ok(traced)
}

/// Whether nearly all of a long piece's length lands in one of its thirds. The probes then lie at the ends of its chord,
/// and say nothing of its course.
fn jumps(piece: &Piece, [first, second]: &[Xy; 2], course: &impl Course) -> bool {
    let [from, to] = piece.images;
    let steps = [[from, *first], [*first, *second], [*second, to]].map(|[start, end]| course.distance(start, [end; 2]));
    let length: f64 = steps.iter().sum();
    length > SHORTEST_JUMP && steps.iter().any(|&step| step > 0.95 * length)
}

/// Each edge as one piece. A vertex that two edges in a row share is transformed once.
fn transform_ends(shapes: &[&[Segment]], course: &mut impl Course) -> Result<(Vec<Origin>, Vec<Piece>)> {
    let edges = || shapes.iter().enumerate().flat_map(|(shape, edges)| edges.iter().map(move |&edge| (shape, edge)));
    let mut points = Vec::new();
    let mut starts = Vec::new();
    for (_, [from, to]) in edges() {
        if points.last() != Some(&from) {
            points.push(from);
        }
        starts.push(points.len() - 1);
        points.push(to);
    }
    course.transform(&mut points)?;
    let begin = |(edge, ((shape, mut ends), start)): (usize, ((usize, Segment), usize))| {
        let mut images = [points[start], points[start + 1]];
        let is_reversed = ends[0] > ends[1];
        if is_reversed {
            ends.reverse();
            images.reverse();
        }
        (Origin { shape, is_reversed, pieces: 1 }, Piece { ends, images, edge })
    };
    Ok(edges().zip(starts).enumerate().map(begin).unzip())
}

/// Divides each piece evenly into its number of pieces.
fn divide(bent: &[(Piece, u32)], course: &mut impl Course) -> Result<Vec<Piece>> {
    let inner =
        |&(piece, count): &(Piece, u32)| (1..count).map(move |step| piece.at(f64::from(step) / f64::from(count)));
    let points: Vec<_> = bent.iter().flat_map(inner).collect();
    let mut images = points.clone();
    course.transform(&mut images)?;
    let mut vertices = points.into_iter().zip(images);
    let mut pieces = Vec::new();
    for &(Piece { ends, images, edge }, count) in bent {
        let mut last = (ends[0], images[0]);
        for next in vertices.by_ref().take(count as usize - 1).chain([(ends[1], images[1])]) {
            pieces.push(Piece { ends: [last.0, next.0], images: [last.1, next.1], edge });
            last = next;
        }
    }
    Ok(pieces)
}
