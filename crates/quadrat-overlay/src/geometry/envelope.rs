//! The axis-aligned box around a feature, and whether the feature is that box.

use quadrat_core::Result;

use super::edge::{Bounds, Xy};
use super::wkb;

/// What a feature is, beside its box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    /// It has no geometry, or an empty one.
    Empty,
    /// It is exactly its box, perhaps with more vertices along the sides.
    Rectangle,
    /// It has other polygons.
    Polygons,
    /// It has only points or lines.
    Thin,
}

/// The least axis-aligned box that holds a feature.
///
/// ```
/// use quadrat_overlay::{Envelope, Fit};
///
/// let spans = [[0.0, 3.0], [1.0, 2.0]];
/// let envelope = Envelope::of(1, Some(&Envelope::wkb(spans)), "the layer")?;
/// assert_eq!((envelope.spans, envelope.fit), (spans, Fit::Rectangle));
/// # Ok::<(), quadrat_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Envelope {
    /// The least and the greatest x, and then y. They are NaN for an empty feature.
    pub spans: [[f64; 2]; 2],
    /// How the feature fills it.
    pub fit: Fit,
    /// Whether the feature has more than x and y.
    pub has_z_or_m: bool,
}

impl Envelope {
    /// Reads WKB. An error names the feature by its id, and the layer.
    pub fn of(id: i64, bytes: Option<&[u8]>, layer: &str) -> Result<Self> {
        let refuse = |cause: String| wkb::refuse(id, layer, &cause);
        let shape = bytes.map(|bytes| wkb::read(bytes, true)).transpose().map_err(refuse)?.unwrap_or_default();
        let points = shape.points.iter().filter_map(|&at| wkb::position(at).transpose());
        let points: Vec<_> = points.collect::<std::result::Result<_, _>>().map_err(refuse)?;
        let vertices = shape.polygons.iter().flatten().chain(&shape.lines).flatten().chain(&points);
        let bounds = vertices.map(|&at| Bounds { low: at, high: at }).reduce(Bounds::join);
        let is_alone = points.is_empty() && shape.lines.is_empty() && shape.unclosed.is_none();
        let fit = match &shape.polygons[..] {
            [] if bounds.is_none() => Fit::Empty,
            [] => Fit::Thin,
            [rings] if is_alone && rings.len() == 1 && is_rectangle(&rings[0]) => Fit::Rectangle,
            _ => Fit::Polygons,
        };
        let spans = [0, 1].map(|axis| bounds.map_or([f64::NAN; 2], |own| [own.low[axis], own.high[axis]]));
        Ok(Self { spans, fit, has_z_or_m: shape.has_z_or_m })
    }

    /// The rectangle with these spans.
    pub fn wkb([[x0, x1], [y0, y1]]: [[f64; 2]; 2]) -> Vec<u8> {
        wkb::write(&[vec![vec![[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]]]])
    }
}

/// A closed ring is a rectangle if it follows the axes, never goes back on itself, and has four corners.
fn is_rectangle(ring: &[Xy]) -> bool {
    let heading =
        |from: Xy, to: Xy| [0, 1].map(|axis| i8::from(to[axis] > from[axis]) - i8::from(to[axis] < from[axis]));
    let mut headings = ring.windows(2).map(|ends| heading(ends[0], ends[1]));
    let (Some(mut last), mut corners) = (headings.clone().next_back(), 0) else { return false };
    let goes_on = |next @ [dx, dy]: [i8; 2]| {
        corners += usize::from(next != last);
        dx * dy == 0 && std::mem::replace(&mut last, next) != [-dx, -dy]
    };
    headings.all(goes_on) && corners == 4
}
