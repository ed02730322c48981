//! Heights that are probably not what they seem.

/// What programs write where they have no height.
const PLACEHOLDERS: [f64; 11] =
    [-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -32767.0, -32768.0, 9999.0, 32767.0, 65535.0];
/// No place on Earth has a height beyond this in feet or in metres.
const BEYOND_ANY_HEIGHT: f64 = 99_999.0;
/// A placeholder this near the other heights may be one of them.
const NEAR: f64 = 100.0;
const FEET_PER_METRE: f64 = 1.0 / 0.3048;
/// Below this, the ratio of two mean heights says nothing about their units.
const LEAST_TELLING_HEIGHT: f64 = 10.0;

/// What has been seen of a surface's heights.
#[derive(Clone, Copy)]
pub struct Heights {
    /// How many are placeholders, and the first of those.
    placeholders: u64,
    placeholder: f64,
    /// Of the others.
    count: u64,
    sum: f64,
    lowest: f64,
    highest: f64,
}

impl Default for Heights {
    fn default() -> Self {
        Self {
            placeholders: 0,
            placeholder: 0.0,
            count: 0,
            sum: 0.0,
            lowest: f64::INFINITY,
            highest: f64::NEG_INFINITY,
        }
    }
}

/// A raster of single floats holds -9999.9 as another number than a double does.
#[inline]
pub fn is_placeholder(height: f64) -> bool {
    let is_listed = || PLACEHOLDERS.iter().any(|&listed| listed as f32 == height as f32);
    (height <= -999.0 || height >= 9999.0) && (height.abs() >= BEYOND_ANY_HEIGHT || is_listed())
}

impl Heights {
    #[inline]
    pub fn add(&mut self, height: f64) {
        if is_placeholder(height) {
            self.placeholder = if self.placeholders == 0 { height } else { self.placeholder };
            self.placeholders += 1;
        } else {
            self.count += 1;
            self.sum += height;
            self.lowest = self.lowest.min(height);
            self.highest = self.highest.max(height);
        }
    }

    /// What the user should know of the surface `layer`.
    pub fn warning(&self, layer: &str) -> Option<String> {
        let Self { placeholders, placeholder, count, lowest, highest, .. } = *self;
        if placeholders == 0 && lowest == 0.0 && highest == 0.0 {
            return Some(format!("every height of {layer} is 0; if that is a surprise, check where its heights are"));
        }
        // A surface in millimetres has heights on both sides of the limit, with no gap between.
        let gap = if placeholder.abs() > BEYOND_ANY_HEIGHT { placeholder.abs() / 2.0 } else { NEAR };
        let stands_apart = !(lowest - gap..=highest + gap).contains(&placeholder);
        let [placeholder, lowest, highest] = [placeholder, lowest, highest].map(quadrat_core::brief);
        (placeholders > 0 && count > 0 && stands_apart).then(|| {
            format!(
                "{layer} has {placeholders} heights such as {placeholder} among others from {lowest} to {highest}; if \
                 that means no height, remove those points, or make it the raster's nodata"
            )
        })
    }

    /// A warning if the heights of one surface are about as many times those of the other as a metre has feet.
    pub fn unit_warning(surfaces: [(&Self, &str); 2]) -> Option<String> {
        let mut means = surfaces.map(|(heights, layer)| (heights.sum / heights.count as f64, layer));
        means.sort_by(|one, other| one.0.abs().total_cmp(&other.0.abs()));
        let [(lower, in_metres), (higher, in_feet)] = means;
        let ratio = higher / lower;
        (lower.abs() >= LEAST_TELLING_HEIGHT && (ratio / FEET_PER_METRE - 1.0).abs() < 0.05).then(|| {
            format!(
                "the heights of {in_feet} are {ratio:.2} times those of {in_metres}, as if they were feet against \
                 metres; heights are never converted, so give both in one unit"
            )
        })
    }
}
