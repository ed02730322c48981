//! What a job computes: its windows, its metrics and the raster that holds them.

use std::sync::Arc;

use quadrat_core::{Error, Resources, Result};

use crate::diversity::entropy::MOST_CELLS;
use crate::raster::classes::Rule;
use crate::raster::word::bytes_for;
use crate::richness;
use crate::window::footprint::{Outline, Window, cell_area};
use crate::window::globe::Globe;
use crate::window::reach::Reach;
use crate::{CellType, Metric, Nodata, Options, Output, Raster, Rect, Units};

/// In square metres.
#[derive(Clone)]
pub enum CellArea {
    Even(f64),
    /// Areas are summed as whole multiples of `unit`.
    ByRow {
        globe: Arc<Globe>,
        unit: f64,
    },
}

#[derive(Clone)]
pub struct Recipe {
    /// The outputs are each metric in the first of these, then each in the second, and so on.
    pub reaches: Vec<Reach>,
    pub metrics: Vec<Metric>,
    pub output: Output,
    /// The largest window, which holds all others.
    pub widest: Arc<Window>,
    pub fill_nodata: bool,
    pub min_valid: f64,
    /// What relative richness is relative to.
    pub all_classes: f64,
    pub cell_area: Option<CellArea>,
}

impl Recipe {
    /// Without metrics in `options`, it is for richness in whole numbers.
    pub fn new(raster: &Raster, rule: &Rule, options: &Options, resources: &Resources) -> Result<Self> {
        let radii = &options.radius.0;
        let is_richness = options.metrics.0.is_empty();
        let metrics = if is_richness { vec![Metric::Richness] } else { options.metrics.0.clone() };
        let needs_area = metrics.contains(&Metric::RichnessDensity);
        let is_geodesic = options.units == Units::Metres;
        let globe =
            (raster.geographic && (needs_area || is_geodesic)).then(|| Globe::new(raster).map(Arc::new)).transpose()?;
        let mut reaches = Vec::new();
        let mut bytes = 0;
        for &radius in radii {
            let globe = globe.clone().filter(|_| is_geodesic).map(|globe| (globe, radius));
            let window = if let Some((globe, _)) = &globe {
                globe.bounds(radius)
            } else {
                let outline = Outline::new(raster, radius, options, resources)?;
                bytes += outline.bytes();
                if bytes > resources.budget()? {
                    return Err(too_little_memory(resources, "", "more"));
                }
                outline.window()
            };
            reaches.push(Reach { window: Arc::new(window), shape: options.shape, globe });
        }
        let largest = (0..radii.len()).max_by(|&a, &b| radii[a].total_cmp(&radii[b])).unwrap_or(0);
        let widest = Arc::clone(&reaches[largest].window);
        let rows = (2 * widest.ry + 1).min(raster.height);
        let cells = widest.area().min(rows as u64 * raster.width as u64);

        let codes_fit_singles =
            rule.bins.is_none() && (raster.cell_type.bytes() <= 2 || raster.cell_type == CellType::Float32);
        let (cell_type, nodata) = match bytes_for(rule.most_classes().min(cells)) {
            _ if metrics.contains(&Metric::Majority) && !codes_fit_singles => {
                (CellType::Float64, Nodata::Float(f64::NAN))
            }
            _ if !is_richness => (CellType::Float32, Nodata::Float(f64::NAN)),
            1 => (CellType::Uint8, Nodata::Integer(0)),
            2 => (CellType::Uint16, Nodata::Integer(0)),
            _ => (CellType::Uint32, Nodata::Integer(0)),
        };
        let min_valid = options.min_valid.unwrap_or(0.0);
        let name = |radius: f64, metric| {
            if radii.len() > 1 { format!("{metric}_r{}", radius + 0.0) } else { format!("{metric}") }
        };
        let bands = radii.iter().flat_map(|&radius| metrics.iter().map(move |metric| name(radius, metric))).collect();
        let has_nodata = !is_richness || !options.fill_nodata || min_valid > 0.0;
        let cell_area = match globe {
            _ if !needs_area => None,
            Some(globe) => Some(CellArea::ByRow { unit: globe.largest_cell_area() / (1u64 << 31) as f64, globe }),
            None => Some(CellArea::Even(cell_area(raster)?)),
        };
        let mut output = Output::new(cell_type, has_nodata.then_some(nodata), bands);
        output.geotiff_options.extend(deflate_level(&widest).filter(|_| is_richness).map(String::from));
        let recipe = Self {
            reaches,
            output,
            metrics,
            widest,
            fill_nodata: options.fill_nodata,
            min_valid,
            all_classes: options.max_classes.or(options.bins).map_or(f64::NAN, |count| count as f64),
            cell_area,
        };
        if recipe.tallies() && cells > MOST_CELLS {
            return Err(Error::Invalid(format!(
                "a window may hold {MOST_CELLS} cells, not {cells}; lower {}",
                resources.name("radius")
            )));
        }
        Ok(recipe)
    }

    /// If the results are the input's own classes, a raster of whole numbers that holds them and its nodata.
    pub fn class_output(&self, rule: &Rule, has_mask: bool) -> Option<Output> {
        if self.metrics != [Metric::Majority] || rule.bins.is_some() {
            return None;
        }
        let spare = rule.spare_value();
        let (cell_type, nodata) = match (rule.cell_type, spare.is_some() || !(has_mask || self.min_valid > 0.0)) {
            (CellType::Uint64 | CellType::Int64 | CellType::Float32 | CellType::Float64, _) => return None,
            // GDAL has no signed bytes before 3.7.
            (CellType::Int8, _) => (CellType::Int16, spare.or(Some(i16::MIN.into()))),
            (own, true) => (own, spare),
            (CellType::Uint8, false) => (CellType::Uint16, Some(u16::MAX.into())),
            (CellType::Uint16 | CellType::Int16, false) => (CellType::Int32, Some(i32::MIN.into())),
            (CellType::Uint32 | CellType::Int32, false) => return None,
        };
        Some(Output::new(cell_type, nodata.map(Nodata::Integer), self.output.bands.clone()))
    }

    /// Whether the result is richness alone, in whole numbers.
    fn is_richness(&self) -> bool {
        !matches!(self.output.cell_type, CellType::Float32 | CellType::Float64)
    }

    /// Whether the cells of each class may be counted, and not only the classes.
    pub fn tallies(&self) -> bool {
        !self.is_richness() || self.reaches[0].globe.is_some()
    }

    /// The size of the patches that a row block is cut into.
    pub fn patch_size(&self, window: &Window) -> (usize, usize) {
        let (width, height) = richness::patch_size(window);
        (if self.pays_by_rows(window) { width.max(8 * window.ry) } else { width }, height)
    }

    /// Each row of a patch pays once for each row of a window that is not a fixed rectangle.
    fn pays_by_rows(&self, window: &Window) -> bool {
        self.tallies() && (window.disk.is_some() || self.reaches[0].globe.is_some())
    }

    /// The same size within a row block. A huge window makes huge patches, which are cut until every thread has one.
    pub fn patch_size_in(&self, row_block: Rect, window: &Window, threads: usize) -> (usize, usize) {
        const LEAST_ROWS: usize = 256;
        let (width, mut height) = self.patch_size(window);
        let mut across = threads;
        if self.pays_by_rows(window) && width >= row_block.width {
            let down = (row_block.height / LEAST_ROWS).clamp(1, threads);
            height = height.min(row_block.height.div_ceil(down));
            across = threads.div_ceil(down);
        }
        (width.min(row_block.width.div_ceil(across).max(richness::PATCH.0)), height)
    }

    pub fn needs_changes(&self) -> bool {
        self.tallies() && !self.reaches.iter().all(Reach::is_rectangle)
    }

    pub fn needs_borders(&self) -> bool {
        matches!(self.cell_area, Some(CellArea::ByRow { .. })) || (self.min_valid > 0.0 && self.is_richness())
    }

    /// Whether the classes of the whole raster must be counted first.
    pub fn needs_census(&self) -> bool {
        self.metrics.contains(&Metric::RelativeRichness) && self.all_classes.is_nan()
    }
}

/// Richness in a small window is speckled. DEFLATE's usual level then takes most of the time, and saves little.
fn deflate_level(window: &Window) -> Option<&'static str> {
    match window.ry {
        0..=2 => Some("ZLEVEL=1"),
        3..=4 => Some("ZLEVEL=3"),
        5..=10 => Some("ZLEVEL=4"),
        _ => None,
    }
}

pub fn too_little_memory(resources: &Resources, cause: &str, fix: &str) -> Error {
    let budget = resources.memory;
    let memory = resources.name("memory");
    let radius = resources.name("radius");
    Error::Memory(format!(
        "a window of this size{cause} does not fit in {budget} MB; lower {radius}, or set {memory} to {fix}"
    ))
}
