//! Well-known binary, in ISO and PostGIS spelling.
//!
//! The reader trusts no count and no depth: it allocates only for points whose bytes are there.

use crate::edge::Xy;
use crate::rings::Polygon;

const DEEPEST: u32 = 32;
/// Products of three such numbers stay finite.
const LARGEST: f64 = 1e100;
/// Products of two differences of such numbers do not underflow, which exact predicates need.
const SMALLEST: f64 = 1e-100;

/// The polygons of one feature.
#[derive(Default)]
pub struct Shape {
    /// Each ring is closed and repeats no point at once.
    pub polygons: Vec<Polygon>,
    /// For each polygon, the number of the MultiPolygon that it came in. Only those of one must not overlap.
    pub groups: Vec<u32>,
    /// The first point of a ring that did not end there.
    pub unclosed: Option<Xy>,
    pub has_points_or_lines: bool,
    pub has_z_or_m: bool,
}

/// The error is a clause about "its geometry".
pub fn read(bytes: &[u8]) -> Result<Shape, String> {
    let mut reader = Reader { bytes, is_little: true, shape: Shape::default(), group: 0 };
    reader.geometry(0, false)?;
    if !reader.bytes.is_empty() {
        return Err("is malformed WKB: bytes follow its end".into());
    }
    Ok(reader.shape)
}

struct Reader<'a> {
    bytes: &'a [u8],
    is_little: bool,
    shape: Shape,
    group: u32,
}

impl<'a> Reader<'a> {
    fn take(&mut self, count: usize, size: usize) -> Result<&'a [u8], String> {
        count
            .checked_mul(size)
            .and_then(|length| self.bytes.split_off(..length))
            .ok_or_else(|| "is malformed WKB: it ends early".into())
    }

    fn count(&mut self) -> Result<usize, String> {
        let word: u32 = bytemuck::pod_read_unaligned(self.take(1, 4)?);
        Ok(if self.is_little { u32::from_le(word) } else { u32::from_be(word) } as usize)
    }

    fn geometry(&mut self, depth: u32, is_member: bool) -> Result<(), String> {
        if depth > DEEPEST {
            return Err(format!("nests collections more than {DEEPEST} deep"));
        }
        self.is_little = match self.take(1, 1)?[0] {
            order @ (0 | 1) => order == 1,
            other => return Err(format!("is malformed WKB: {other} is no byte order")),
        };
        let code = self.count()?;
        let (plain, flags) = (code & 0x1fff_ffff, code >> 29);
        self.take(flags & 1, 4)?;
        let extra = [0, 1, 1, 2]
            .get(plain / 1000)
            .map(|extra| extra + (flags >> 1).count_ones() as usize)
            .filter(|&extra| extra <= 2);
        let unknown = || format!("is malformed WKB: {code} is no geometry type");
        let point_size = 8 * (2 + extra.ok_or_else(unknown)?);
        self.group += u32::from(!is_member);
        match plain % 1000 {
            kind @ (1 | 2) => {
                let points = if kind == 1 { 1 } else { self.count()? };
                self.shape.has_points_or_lines |= !self.take(points, point_size)?.is_empty();
            }
            3 | 17 => self.polygon(point_size)?,
            kind @ (4..=7 | 15 | 16) => (0..self.count()?).try_for_each(|_| self.geometry(depth + 1, kind == 6))?,
            8..=14 => return Err("has curves, which the host must turn into lines first".into()),
            _ => return Err(unknown()),
        }
        Ok(())
    }

    fn polygon(&mut self, point_size: usize) -> Result<(), String> {
        let mut rings = Vec::new();
        for _ in 0..self.count()? {
            let count = self.count()?;
            let points = self.take(count, point_size)?.chunks_exact(point_size);
            let mut ring = Vec::with_capacity(points.len());
            for point in points {
                let at = [self.coordinate(&point[..8])?, self.coordinate(&point[8..16])?];
                ring.extend((ring.last() != Some(&at)).then_some(at));
            }
            let Some(&first) = ring.first() else { continue };
            if ring.last() != Some(&first) {
                self.shape.unclosed.get_or_insert(first);
                ring.push(first);
            }
            rings.push(ring);
        }
        if !rings.is_empty() {
            self.shape.has_z_or_m |= point_size > 16;
            self.shape.polygons.push(rings);
            self.shape.groups.push(self.group);
        }
        Ok(())
    }

    #[inline]
    fn coordinate(&self, bytes: &[u8]) -> Result<f64, String> {
        let word: u64 = bytemuck::pod_read_unaligned(bytes);
        match f64::from_bits(if self.is_little { u64::from_le(word) } else { u64::from_be(word) }) {
            // This also turns -0 into 0, so that equal positions have equal bits.
            value if value.abs() < SMALLEST => Ok(0.0),
            value if value.abs() <= LARGEST => Ok(value),
            value => Err(format!("has the coordinate {value:e}, but coordinates must be numbers up to {LARGEST:e}")),
        }
    }
}

/// A little-endian MultiPolygon.
pub fn write(polygons: &[Polygon]) -> Vec<u8> {
    let length = 9 + 9 * polygons.len() + polygons.iter().flatten().map(|ring| 4 + 16 * ring.len()).sum::<usize>();
    let mut bytes = Vec::with_capacity(length);
    let begin = |bytes: &mut Vec<u8>, kind: u32, count: usize| {
        bytes.push(1);
        bytes.extend([kind, count as u32].map(u32::to_le_bytes).as_flattened());
    };
    begin(&mut bytes, 6, polygons.len());
    for rings in polygons {
        begin(&mut bytes, 3, rings.len());
        for ring in rings {
            bytes.extend((ring.len() as u32).to_le_bytes());
            ring.iter().for_each(|point| bytes.extend(point.map(f64::to_le_bytes).as_flattened()));
        }
    }
    bytes
}
