//! The rules for a raster's classes, for work that has no window.

use quadrat_core::{Error, Resources, Result};

use super::classes::{Bins, Dictionary, Rule, ValueRange, Values};
use crate::{List, Nodata, Options, Raster};

/// What the user says of a raster's classes. Each member is as in the [`Options`] of a moving window.
#[derive(Clone, Debug, Default)]
pub struct ClassOptions {
    /// Replaces the band's own nodata value.
    pub nodata: Option<Nodata>,
    /// Values that count as nodata too.
    pub ignore: List<Nodata>,
    /// Makes classes from this many equal intervals between the lowest and highest value.
    pub bins: Option<i64>,
    /// Makes classes from intervals of this width, counted from zero.
    pub bin_width: Option<f64>,
}

/// Turns cells into small ids. Each call numbers its own, so calls can run side by side.
///
/// ```
/// use quadrat_focal::{CellType, Classifier, Raster};
///
/// let classifier = Classifier::new(&Raster::new(4, 1, CellType::Uint8), "9".parse().unwrap(), &Default::default())?;
/// let found = classifier.classify(&[7, 9, 3, 7], None)?;
/// assert_eq!((found.ids, &found.codes[1..]), (vec![1, 0, 2, 1], &[7.0, 3.0][..]));
/// # Ok::<(), quadrat_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Classifier(Rule);

/// Cells as ids, with 0 for those that have no class.
pub struct Classified {
    /// One for each cell.
    pub ids: Vec<u16>,
    /// The code of each id.
    pub codes: Vec<f64>,
    /// The values to ignore that were met.
    pub ignored: Vec<Nodata>,
}

impl Classifier {
    /// The values in `ignore` count as nodata too.
    pub fn new(raster: &Raster, ignore: List<Nodata>, resources: &Resources) -> Result<Self> {
        Self::with(raster, ClassOptions { ignore, ..ClassOptions::default() }, resources)
    }

    /// The same with all options. With a number of bins, it must [survey](Self::survey) every cell first.
    pub fn with(raster: &Raster, options: ClassOptions, resources: &Resources) -> Result<Self> {
        raster.check()?;
        let ClassOptions { nodata, ignore, bins, bin_width } = options;
        let options = Options { nodata, ignore, bins, bin_width, ..Options::default() };
        options.check_bins(resources)?;
        Rule::new(raster, &options, resources).map(Self)
    }

    /// A warning if no cell can hold the nodata value.
    pub fn nodata_warning(&self) -> Option<String> {
        self.0.nodata_warning()
    }

    /// Widens the range that a number of bins divides, to hold these cells.
    pub fn survey(&mut self, cells: &[u8], mask: Option<&[u8]>) {
        let rule = self.0.clone();
        if let Some(Bins::Count { range, .. }) = &mut self.0.bins {
            range.include(&rule, Values { cells, mask });
        }
    }

    /// Widens that range to hold what another classifier has surveyed.
    pub fn include_range_of(&mut self, other: &Self) {
        self.include_range(other.range());
    }

    /// The same for the [range](Self::range) of one.
    pub fn include_range(&mut self, other: Option<[f64; 2]>) {
        if let (Some(Bins::Count { range, .. }), Some([low, high])) = (&mut self.0.bins, other) {
            *range = ValueRange { low: range.low.min(low), high: range.high.max(high) };
        }
    }

    /// The lowest and highest value that it has surveyed, if any.
    pub fn range(&self) -> Option<[f64; 2]> {
        let Bins::Count { range: ValueRange { low, high }, .. } = self.0.bins? else { return None };
        (low <= high).then_some([low, high])
    }

    /// If its classes are bins, the value at which bin 0 starts, and the width of each.
    pub fn bins(&self) -> Option<[f64; 2]> {
        Some(match self.0.bins? {
            Bins::Count { count, range } => [range.low, range.high / f64::from(count) - range.low / f64::from(count)],
            Bins::Width(width) => [0.0, width],
        })
    }

    /// Takes cells in native byte order, and perhaps a mask that is 0 where they have no class.
    pub fn classify(&self, cells: &[u8], mask: Option<&[u8]>) -> Result<Classified> {
        let mut dictionary = Dictionary::new(self.0.clone(), u16::MAX.into(), true);
        let mut ids = vec![0; cells.len() / self.0.cell_type.bytes()];
        if dictionary.encode(Values { cells, mask }, &mut ids).is_err() {
            return Err(Self::too_many());
        }
        if dictionary.seen.long_code {
            return Err(Error::Invalid(
                "a class has more digits than the 15 of a result; give the classes shorter codes".into(),
            ));
        }
        let ignored = self.0.ignored.iter().filter(|(key, _)| dictionary.seen.ignored.contains(key));
        Ok(Classified {
            ids,
            codes: dictionary.legend.codes.clone(),
            ignored: ignored.map(|&(_, code)| code).collect(),
        })
    }

    /// Takes the same, and gives the number that each cell stands for, with NaN for nodata.
    pub fn numbers(&self, cells: &[u8], mask: Option<&[u8]>) -> Result<Vec<f64>> {
        let size = self.0.cell_type.bytes();
        if !cells.len().is_multiple_of(size) || mask.is_some_and(|mask| mask.len() != cells.len() / size) {
            return Err(Error::Misuse(format!("each cell must have {size} bytes, and one in the mask")));
        }
        Ok(self.0.numbers(Values { cells, mask }))
    }

    /// The warning for a raster, which messages call `name`, that has a class which is no whole number.
    pub fn fraction_warning(name: &str, class: f64, resources: &Resources) -> String {
        let bins = resources.name("bins");
        let width = resources.name("bin_width");
        format!(
            "{name} holds values that are not whole (such as {}), and each distinct value counts as a class; \
             to group them, use {bins} or {width}",
            class as f32
        )
    }

    /// The error for a raster with more classes than ids.
    pub fn too_many() -> Error {
        Error::Invalid(format!("the raster has more than {} distinct values; group them into classes first", u16::MAX))
    }
}
