//! The rules for a raster's classes, for work that has no window.

use quadrat_core::{Error, Resources, Result};

use super::classes::{Dictionary, Rule, Values};
use crate::{List, Nodata, Options, Raster};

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
        raster.check()?;
        Rule::new(raster, &Options { ignore, ..Options::default() }, resources).map(Self)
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

    /// The error for a raster with more classes than ids.
    pub fn too_many() -> Error {
        Error::Invalid(format!("the raster has more than {} distinct values; group them into classes first", u16::MAX))
    }
}
