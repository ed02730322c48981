//! Well-known binary, in ISO and PostGIS spelling.
//!
//! The reader trusts no count and no depth: it allocates only for points whose bytes are there.

use quadrat_core::Error;

use super::edge::Xy;
use super::rings::Polygon;

const DEEPEST: u32 = 32;
/// Products of three such numbers stay finite.
pub const LARGEST: f64 = 1e100;
/// Products of two differences of such numbers do not underflow, which exact predicates need.
const SMALLEST: f64 = 1e-100;

/// The polygons of one feature, and what else it has.
#[derive(Default)]
pub struct Shape {
    /// Each ring is closed and repeats no point at once.
    pub polygons: Vec<Polygon>,
    /// For each polygon, the number of the MultiPolygon that it came in. Only those of one must not overlap.
    pub groups: Vec<u32>,
    /// The first point of a ring that did not end there.
    pub unclosed: Option<Xy>,
    /// The coordinates of its points as they are written.
    pub points: Vec<Xy>,
    /// If they are wanted. Each has two points or more, and repeats none at once.
    pub lines: Vec<Vec<Xy>>,
    pub has_lines: bool,
    pub has_z_or_m: bool,
}

/// The points and the triangles of one feature, with their coordinates as they are written.
#[derive(Default)]
pub struct Relief {
    pub points: Vec<[f64; 3]>,
    pub triangles: Vec<[[f64; 3]; 3]>,
    /// Whether any has no Z, and so NaN for its height.
    pub lacks_z: bool,
}

/// The error is a clause about "its geometry".
pub fn read(bytes: &[u8], wants_lines: bool) -> Result<Shape, String> {
    Reader::all(bytes, wants_lines, None).map(|reader| reader.shape)
}

/// A feature that has only points or triangles.
pub fn read_relief(bytes: &[u8]) -> Result<Relief, String> {
    let reader = Reader::all(bytes, false, Some(Relief::default()))?;
    if reader.shape.has_lines {
        return Err("is a line, and a surface takes only the vertices of lines, as points".into());
    }
    Ok(reader.relief.unwrap_or_default())
}

/// The positions of a feature that has only points.
pub fn read_points(bytes: &[u8]) -> Result<Vec<Xy>, String> {
    let shape = read(bytes, false)?;
    if shape.has_lines || !shape.polygons.is_empty() {
        return Err("is a line or a polygon, not a point".into());
    }
    shape.points.into_iter().filter_map(|at| position(at).transpose()).collect()
}

/// A point's coordinates as the engine takes them. Two NaNs are the empty point.
#[inline]
pub fn position([x, y]: Xy) -> Result<Option<Xy>, String> {
    Ok(if x.is_nan() && y.is_nan() { None } else { Some([coordinate(x)?, coordinate(y)?]) })
}

/// What is nearly 0 becomes that. So does -0, so that equal positions have equal bits.
#[inline]
pub fn flushed(value: f64) -> f64 {
    if value.abs() < SMALLEST { 0.0 } else { value }
}

#[inline]
fn coordinate(value: f64) -> Result<f64, String> {
    match value.abs() {
        ..=LARGEST => Ok(flushed(value)),
        _ => Err(format!("has the coordinate {value:e}, but coordinates must be numbers up to {LARGEST:e}")),
    }
}

/// The error for a clause of this module.
pub fn refuse(id: i64, layer: &str, cause: &str) -> Error {
    Error::Invalid(format!("the geometry of feature {id} in {layer} {cause}; correct or remove that feature"))
}

struct Reader<'a> {
    bytes: &'a [u8],
    wants_lines: bool,
    is_little: bool,
    shape: Shape,
    group: u32,
    /// If it is wanted, it takes the points and the polygons.
    relief: Option<Relief>,
}

impl<'a> Reader<'a> {
    fn all(bytes: &'a [u8], wants_lines: bool, relief: Option<Relief>) -> Result<Self, String> {
        let mut reader = Self { bytes, wants_lines, is_little: true, shape: Shape::default(), group: 0, relief };
        reader.geometry(0, false)?;
        if !reader.bytes.is_empty() {
            return Err("is malformed WKB: bytes follow its end".into());
        }
        Ok(reader)
    }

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
            other => return Err(format!("is malformed WKB: {other} is not a byte order")),
        };
        let code = self.count()?;
        let plain = code & 0x1fff_ffff;
        let flags = code >> 29;
        self.take(flags & 1, 4)?;
        let extra = [0, 1, 1, 2]
            .get(plain / 1000)
            .map(|extra| extra + (flags >> 1).count_ones() as usize)
            .filter(|&extra| extra <= 2);
        let unknown = || format!("is malformed WKB: {code} is not a geometry type");
        let point_size = 8 * (2 + extra.ok_or_else(unknown)?);
        self.group += u32::from(!is_member);
        match plain % 1000 {
            kind @ (1 | 3 | 17) if self.relief.is_some() => {
                self.relief(kind == 1, point_size, flags & 4 != 0 || plain / 1000 % 2 == 1)?
            }
            1 => {
                let point = self.take(1, point_size)?;
                self.shape.points.push(self.xy(point));
            }
            2 if self.wants_lines => {
                let line = self.path(point_size)?;
                if line.len() > 1 {
                    self.shape.has_z_or_m |= point_size > 16;
                    self.shape.lines.push(line);
                }
            }
            2 => {
                let points = self.count()?;
                self.shape.has_lines |= !self.take(points, point_size)?.is_empty();
            }
            3 | 17 => self.polygon(point_size)?,
            kind @ (4..=7 | 15 | 16) => (0..self.count()?).try_for_each(|_| self.geometry(depth + 1, kind == 6))?,
            8..=14 => return Err("has curves, which the host must turn into lines first".into()),
            _ => return Err(unknown()),
        }
        Ok(())
    }

    fn path(&mut self, point_size: usize) -> Result<Vec<Xy>, String> {
        let count = self.count()?;
        let points = self.take(count, point_size)?.chunks_exact(point_size);
        let mut path = Vec::with_capacity(points.len());
        for point in points {
            let [x, y] = self.xy(point);
            let at = [coordinate(x)?, coordinate(y)?];
            path.extend((path.last() != Some(&at)).then_some(at));
        }
        Ok(path)
    }

    fn polygon(&mut self, point_size: usize) -> Result<(), String> {
        let mut rings = Vec::new();
        for _ in 0..self.count()? {
            let mut ring = self.path(point_size)?;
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

    fn relief(&mut self, is_point: bool, point_size: usize, has_z: bool) -> Result<(), String> {
        let rings = if is_point { 1 } else { self.count()? };
        let count = if is_point || rings == 0 { rings } else { self.count()? };
        let points = self.take(count, point_size)?.chunks_exact(point_size);
        let xyz = |point: &[u8]| {
            [self.real(point), self.real(&point[8..]), if has_z { self.real(&point[16..]) } else { f64::NAN }]
        };
        let mut corners: Vec<_> =
            points.map(xyz).filter(|&[x, y, _]| !(is_point && x.is_nan() && y.is_nan())).collect();
        let is_same = |a: &[f64; 3], b: &[f64; 3]| a.map(f64::to_bits) == b.map(f64::to_bits) || a == b;
        corners.dedup_by(|a, b| is_same(a, b));
        if corners.len() > 1 && is_same(&corners[0], &corners[corners.len() - 1]) {
            corners.pop();
        }
        let relief = self.relief.get_or_insert_default();
        relief.lacks_z |= !has_z && !corners.is_empty();
        match corners[..] {
            [point] if is_point => relief.points.push(point),
            [] if rings < 2 => {}
            [a, ..] if rings == 1 && corners.len() <= 3 => {
                relief.triangles.push([0, 1, 2].map(|at| *corners.get(at).unwrap_or(&a)))
            }
            _ => return Err("is a polygon but not a triangle, and a surface takes only triangles or points".into()),
        }
        Ok(())
    }

    #[inline]
    fn real(&self, bytes: &[u8]) -> f64 {
        let word: u64 = bytemuck::pod_read_unaligned(&bytes[..8]);
        f64::from_bits(if self.is_little { u64::from_le(word) } else { u64::from_be(word) })
    }

    #[inline]
    fn xy(&self, point: &[u8]) -> Xy {
        [self.real(point), self.real(&point[8..])]
    }
}

fn begin(bytes: &mut Vec<u8>, kind: u32) {
    bytes.push(1);
    bytes.extend(kind.to_le_bytes());
}

fn write_count(bytes: &mut Vec<u8>, count: usize) {
    bytes.extend((count as u32).to_le_bytes());
}

fn write_path(bytes: &mut Vec<u8>, path: &[Xy]) {
    write_count(bytes, path.len());
    path.iter().for_each(|point| bytes.extend(point.map(f64::to_le_bytes).as_flattened()));
}

/// A little-endian MultiPolygon.
pub fn write(polygons: &[Polygon]) -> Vec<u8> {
    let length = 9 + 9 * polygons.len() + polygons.iter().flatten().map(|ring| 4 + 16 * ring.len()).sum::<usize>();
    let mut bytes = Vec::with_capacity(length);
    begin(&mut bytes, 6);
    write_count(&mut bytes, polygons.len());
    for rings in polygons {
        begin(&mut bytes, 3);
        write_count(&mut bytes, rings.len());
        rings.iter().for_each(|ring| write_path(&mut bytes, ring));
    }
    bytes
}

/// A little-endian MultiLineString.
pub fn write_lines(lines: &[Vec<Xy>]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(9 + lines.iter().map(|line| 9 + 16 * line.len()).sum::<usize>());
    begin(&mut bytes, 5);
    write_count(&mut bytes, lines.len());
    for line in lines {
        begin(&mut bytes, 2);
        write_path(&mut bytes, line);
    }
    bytes
}

/// A little-endian Point.
pub fn write_point(at: Xy) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(21);
    begin(&mut bytes, 1);
    bytes.extend(at.map(f64::to_le_bytes).as_flattened());
    bytes
}
