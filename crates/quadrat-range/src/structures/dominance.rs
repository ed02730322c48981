//! Dominance counting: how many corners are below a place on every axis.

use quadrat_core::{Cancel, Result};

use super::sorting::sort_by;
use super::wavelet::{Bits, Wavelet, width};

/// The corners in a block of the third axis, which are scanned.
const BLOCK: usize = 512;

pub trait Dominance: Sized + Send {
    type Corner: Copy + Ord + Send + Sync;

    fn new(corners: Vec<Self::Corner>, cancel: &Cancel) -> Result<Self>;
    fn below(&self, place: Self::Corner) -> usize;
    fn bytes(&self) -> usize;
}

/// Two axes: O(n) words, and O(log n) for a count.
pub struct Plane {
    xs: Vec<u32>,
    ys: Wavelet,
}

impl Dominance for Plane {
    type Corner = [u32; 2];

    fn new(mut corners: Vec<[u32; 2]>, cancel: &Cancel) -> Result<Self> {
        sort_by(&mut corners, cancel, Ord::cmp)?;
        let (xs, ys) = corners.into_iter().map(|[x, y]| (x, y)).unzip();
        Ok(Self { xs, ys: Wavelet::new(ys, cancel)? })
    }

    #[inline]
    fn below(&self, [x, y]: [u32; 2]) -> usize {
        self.ys.below(0..self.xs.partition_point(|&own| own < x), y)
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.xs[..]) + self.ys.bytes()
    }
}

/// Three axes, the last of any type: O(n log n) words, and O(log² n) for a count.
///
/// It is a wavelet matrix of the corners' blocks in the order of x. Each level has another, of the y of those that it
/// puts in front.
pub struct Space<Z> {
    /// In the order of z.
    zs: Vec<Z>,
    places: Vec<[u32; 2]>,
    xs: Vec<u32>,
    levels: Vec<(Bits, Wavelet)>,
}

impl<Z: Copy + Ord + Send + Sync> Dominance for Space<Z> {
    type Corner = (Z, [u32; 2]);

    fn new(mut corners: Vec<Self::Corner>, cancel: &Cancel) -> Result<Self> {
        sort_by(&mut corners, cancel, Ord::cmp)?;
        let (zs, places): (Vec<_>, Vec<_>) = corners.into_iter().unzip();
        let mut items: Vec<_> = places.iter().enumerate().map(|(at, &[x, y])| [x, y, (at / BLOCK) as u32]).collect();
        sort_by(&mut items, cancel, Ord::cmp)?;
        let xs = items.iter().map(|item| item[0]).collect();
        let mut levels = Vec::new();
        let mut spare = Vec::new();
        for bit in (0..width(zs.len() / BLOCK)).rev() {
            cancel.check()?;
            let bits = Bits::partition(&mut items, &mut spare, |item| item[2] >> bit & 1 == 1);
            let ys = Wavelet::new(items[..bits.zeros()].iter().map(|item| item[1]).collect(), cancel)?;
            levels.push((bits, ys));
        }
        Ok(Self { zs, places, xs, levels })
    }

    fn below(&self, (z, [x, y]): Self::Corner) -> usize {
        let lower = self.zs.partition_point(|&own| own < z);
        let rest = &self.places[lower / BLOCK * BLOCK..lower];
        let mut count = rest.iter().map(|own| u32::from((own[0] < x) & (own[1] < y))).sum::<u32>() as usize;
        let (mut start, mut end) = (0, self.xs.partition_point(|&own| own < x));
        for ((bits, ys), bit) in self.levels.iter().zip((0..self.levels.len()).rev()) {
            let starts = bits.split(start);
            let ends = bits.split(end);
            let side = (lower / BLOCK) >> bit & 1;
            count += if side == 1 { ys.below(starts[0]..ends[0], y) } else { 0 };
            (start, end) = (starts[side], ends[side]);
        }
        count
    }

    fn bytes(&self) -> usize {
        let levels = self.levels.iter().map(|(bits, ys)| bits.bytes() + ys.bytes()).sum::<usize>();
        levels + self.zs.len() * (size_of::<Z>() + 12)
    }
}

/// Corners with weights, of which most cancel.
pub struct Corners<C> {
    weighted: Vec<(C, i32)>,
    /// How many were left after the last cancelling.
    settled: usize,
}

impl<C> Default for Corners<C> {
    fn default() -> Self {
        Self { weighted: Vec::new(), settled: 0 }
    }
}

impl<C: Copy + Ord + Send> Corners<C> {
    #[inline]
    pub fn add(&mut self, corner: C, weight: i32, cancel: &Cancel) {
        self.weighted.push((corner, weight));
        if self.weighted.len() >= (2 * self.settled).max(1 << 14) {
            // Whoever adds them looks at the flag too.
            _ = self.settle(cancel);
        }
    }

    pub fn join(mut self, other: Self) -> Self {
        self.weighted.extend(other.weighted);
        self
    }

    fn settle(&mut self, cancel: &Cancel) -> Result<()> {
        sort_by(&mut self.weighted[self.settled..], cancel, |a, b| a.0.cmp(&b.0))?;
        // The stable sort only merges the two runs.
        self.weighted.sort_by_key(|&(corner, _)| corner);
        self.weighted.dedup_by(|later, first| (later.0 == first.0).then(|| first.1 += later.1).is_some());
        self.weighted.retain(|&(_, weight)| weight != 0);
        self.settled = self.weighted.len();
        Ok(())
    }
}

/// The summed weight of the corners below a place.
pub struct Signed<D>([D; 2]);

impl<D: Dominance> Signed<D> {
    pub fn new(mut corners: Corners<D::Corner>, cancel: &Cancel) -> Result<Self> {
        corners.settle(cancel)?;
        let [plus, minus] = [1, -1].map(|sign| {
            let repeated = |&(corner, weight): &(_, i32)| std::iter::repeat_n(corner, (sign * weight).max(0) as usize);
            corners.weighted.iter().flat_map(repeated).collect()
        });
        drop(corners);
        let (plus, minus) = rayon::join(|| D::new(plus, cancel), || D::new(minus, cancel));
        Ok(Self([plus?, minus?]))
    }

    #[inline]
    pub fn below(&self, place: D::Corner) -> i64 {
        self.0[0].below(place) as i64 - self.0[1].below(place) as i64
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(D::bytes).sum()
    }
}

/// Each choice of one end on every axis, where 1 is the end that counts up, with the sign of their product.
pub fn signed_ends<const N: usize>() -> impl Iterator<Item = ([usize; N], i32)> {
    (0..1usize << N).map(|ends| {
        (
            std::array::from_fn(|axis| ends >> axis & 1),
            if (N as u32 - ends.count_ones()).is_multiple_of(2) { 1 } else { -1 },
        )
    })
}
