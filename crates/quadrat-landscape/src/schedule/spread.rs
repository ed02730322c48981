//! One job on several machines, in the rounds of a [tabulation](quadrat_zonal::Spread).
//!
//! One job has the zones or the sites, and deals out the parts by the raster's chunks. Other jobs measure some parts
//! each, and report their blocks. The first job, run again with those, joins them along their seams.

use base64::prelude::{BASE64_STANDARD, Engine};
use quadrat_core::{Error, Result};
use quadrat_focal::{Nodata, Rect};
use quadrat_zonal::{chunk_grid, spread_does_not_fit};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::part::Part;
use super::plan::{around, clusters};
use crate::totals::Measured;

/// A job's role in a run on several machines. `docs/hosts/c-api.md` describes the rounds.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub struct Spread(pub(crate) Role);

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Role {
    Whole {
        /// For the raster and for no second one, the heights of the chunks and their widths.
        chunks: ([Vec<usize>; 2], ()),
        /// What was found in the chunks of each round so far.
        found: Vec<Vec<Findings>>,
    },
    Chunk(Chunk),
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Chunk {
    /// The cells that it needs.
    pub cells: (Rect, ()),
    /// That of the whole raster's values, for a number of bins.
    pub range: Option<[f64; 2]>,
    /// Packed. Without them, only the range of its cells is wanted.
    pub parts: Option<String>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Findings {
    pub range: Option<[f64; 2]>,
    pub ignored: Vec<Nodata>,
    /// Packed.
    blocks: String,
}

fn pack(value: &impl Serialize) -> Result<String> {
    let bytes = postcard::to_stdvec(value).map_err(|cause| Error::Internal(cause.to_string()))?;
    Ok(BASE64_STANDARD.encode(bytes))
}

fn unpack<T: DeserializeOwned>(text: &str) -> Result<T> {
    postcard::from_bytes(&BASE64_STANDARD.decode(text).map_err(|_| spread_does_not_fit())?)
        .map_err(|_| spread_does_not_fit())
}

impl Chunk {
    /// `raster` has all cells.
    pub fn parts(&self, raster: Rect) -> Result<Vec<Part>> {
        let parts: Vec<Part> = self.parts.as_deref().map_or(Ok(Vec::new()), unpack)?;
        let is_inside = |rect: Rect| rect.fits(raster.width, raster.height);
        if is_inside(self.cells.0) && parts.iter().all(|part| is_inside(part.rect)) {
            Ok(parts)
        } else {
            Err(spread_does_not_fit())
        }
    }
}

impl Findings {
    pub fn new(range: Option<[f64; 2]>, ignored: Vec<Nodata>, blocks: &[Measured]) -> Result<Self> {
        Ok(Self { range, ignored, blocks: pack(&blocks)? })
    }

    pub fn blocks(&self) -> Result<Vec<Measured>> {
        unpack(&self.blocks)
    }
}

/// The raster's chunks, row by row.
pub struct ChunkGrid(Vec<Vec<Rect>>);

impl ChunkGrid {
    /// `sizes` has their heights and their widths.
    pub fn new(sizes: &[Vec<usize>; 2], raster: Rect) -> Result<Self> {
        chunk_grid(sizes, raster).map(Self)
    }

    pub fn row_ends(&self) -> Vec<usize> {
        self.0.iter().map(|row| row[0].rows().end).collect()
    }

    /// Every chunk, for its range.
    pub fn surveys(&self) -> Vec<Chunk> {
        self.0.iter().flatten().map(|&rect| Chunk { cells: (rect, ()), range: None, parts: None }).collect()
    }

    /// Deals out the parts that are in one row of chunks together if they share a chunk. They come from the top down.
    pub fn deal(&self, parts: Vec<Part>, range: Option<[f64; 2]>) -> Result<Vec<Chunk>> {
        let row_of = |y: usize| self.0.partition_point(|row| row[0].rows().end <= y);
        let column_of = |x: usize| self.0[0].partition_point(|chunk| chunk.columns().end <= x);
        let mut rows = vec![Vec::new(); self.0.len()];
        for (turn, part) in parts.into_iter().enumerate() {
            rows[row_of(part.cutouts[0].rect.y)].push((turn, part));
        }
        let chunk_columns =
            |(_, Part { rect, .. }): &(usize, Part)| column_of(rect.x)..column_of(rect.columns().end - 1) + 1;
        let chunk = |(_, mut parts): (_, Vec<(usize, Part)>)| {
            parts.sort_unstable_by_key(|&(turn, _)| turn);
            let parts: Vec<_> = parts.into_iter().map(|(_, part)| part).collect();
            let cells = around(parts.iter().map(|part| part.rect), 0, usize::MAX);
            Ok(Chunk { cells: (cells, ()), range, parts: Some(pack(&parts)?) })
        };
        rows.into_iter().flat_map(|row| clusters(row, 0, chunk_columns)).map(chunk).collect()
    }
}
