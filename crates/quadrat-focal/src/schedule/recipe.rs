//! What a job computes: its windows, its metrics and the raster that holds them.

use std::sync::Arc;

use quadrat_core::{Error, Resources, Result, Value};

use crate::diversity::entropy::MOST_CELLS;
use crate::raster::classes::Rule;
use crate::raster::word::bytes_for;
use crate::richness;
use crate::window::footprint::{Outline, Window, cell_area, edge_lengths};
use crate::window::globe::Globe;
use crate::window::reach::Reach;
use crate::{CellType, Metric, Nodata, Options, Output, Raster, Rect, Units};

/// The most bands that `shares` makes for one radius.
pub const MOST_BAND_CLASSES: usize = 255;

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
    /// [`Metric::Shares`] is there once for each of the `band_classes`.
    pub metrics: Vec<Metric>,
    pub band_classes: Vec<f64>,
    /// Whether those are still unknown, so that there is nothing to compute.
    pub needs_classes: bool,
    pub has_chosen_classes: bool,
    pub output: Output,
    /// The largest window, which holds all others.
    pub widest: Arc<Window>,
    pub fill_nodata: bool,
    pub min_valid: f64,
    /// What relative richness is relative to.
    pub all_classes: f64,
    pub cell_area: Option<CellArea>,
    /// The metres in a side between two cells of a row, and in one between two rows. On a globe, about the most.
    pub edge_lengths: [f64; 2],
    /// How to have fewer classes, and the error if their counts do not fit in memory.
    pub fewer_classes: String,
    pub too_many_lines: String,
}

/// The codes of the classes that get a band each, unless they are unknown.
fn band_classes(rule: &Rule, options: &Options, found: Option<&[f64]>) -> Option<Vec<f64>> {
    let mut codes: Vec<_> = match (found, options.bins) {
        _ if !options.metrics.0.contains(&Metric::Shares) => Vec::new(),
        (Some(codes), _) => codes.to_vec(),
        _ if !options.classes.0.is_empty() => options.classes.0.iter().map(|&class| rule.code_of(class)).collect(),
        (None, bins) => (0..bins?.min(MOST_BAND_CLASSES as i64 + 1)).map(|bin| bin as f64).collect(),
    };
    let mut seen = std::collections::BTreeSet::new();
    codes.retain(|code| seen.insert(code.to_bits()));
    Some(codes)
}

pub fn too_many_bands(resources: &Resources) -> Error {
    let [classes, bins] = ["classes", "bins"].map(|option| resources.name(option));
    Error::Invalid(format!(
        "shares makes a band for each of up to {MOST_BAND_CLASSES} classes; list fewer in {classes}, or make fewer with {bins}"
    ))
}

impl Recipe {
    /// Without metrics in `options`, it is for richness in whole numbers.
    pub fn new(
        raster: &Raster,
        rule: &Rule,
        options: &Options,
        found: Option<&[f64]>,
        resources: &Resources,
    ) -> Result<Self> {
        let radii = &options.radius.0;
        let is_richness = options.metrics.0.is_empty();
        let band_classes = band_classes(rule, options, found);
        let needs_classes = band_classes.is_none();
        let band_classes = band_classes.unwrap_or_default();
        if band_classes.len() > MOST_BAND_CLASSES {
            return Err(too_many_bands(resources));
        }
        let mut metrics = Vec::from_iter(is_richness.then_some(Metric::Richness));
        let mut names = Vec::from_iter(metrics.iter().map(Metric::to_string));
        for &metric in &options.metrics.0 {
            let of_classes = band_classes.iter().map(|&code| format!("share_{}", Value::Real(code)));
            if metric == Metric::Shares {
                names.extend(of_classes)
            } else {
                names.push(metric.to_string())
            }
            metrics.resize(names.len(), metric);
        }
        // A plan needs some band, even if it only surveys.
        if metrics.is_empty() {
            metrics.push(Metric::Shares);
            names.push(Metric::Shares.to_string());
        }
        let needs_area = options.metric_of_areas();
        let is_geodesic = options.units == Units::Metres;
        let globe = (raster.geographic && (needs_area.is_some() || is_geodesic))
            .then(|| Globe::new(raster).map(Arc::new))
            .transpose()?;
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
        let name = |radius: f64, metric: &String| {
            if radii.len() > 1 { format!("{metric}_r{}", radius + 0.0) } else { metric.clone() }
        };
        let bands = radii.iter().flat_map(|&radius| names.iter().map(move |metric| name(radius, metric))).collect();
        let has_nodata = !is_richness || !options.fill_nodata || min_valid > 0.0;
        let edge_lengths = globe.as_ref().map_or(edge_lengths(raster), |globe| globe.longest_edges());
        let cell_area = match (needs_area, globe) {
            (None, _) => None,
            (_, Some(globe)) => Some(CellArea::ByRow { unit: globe.largest_cell_area() / (1u64 << 31) as f64, globe }),
            (Some(metric), None) => Some(CellArea::Even(cell_area(raster, metric)?)),
        };
        let [bins, width, memory, threads] = ["bins", "bin_width", "memory", "threads"].map(|own| resources.name(own));
        let fewer_classes = format!("make fewer classes with {bins} or {width}");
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
            band_classes,
            needs_classes,
            has_chosen_classes: !options.classes.0.is_empty(),
            edge_lengths,
            too_many_lines: format!(
                "the counts of so many classes do not fit in {} MB; raise {memory}, lower {threads}, or {fewer_classes}",
                resources.memory
            ),
            fewer_classes,
        };
        // A cell has four sides.
        let has_sides = recipe.counts_pairs() || recipe.metrics.contains(&Metric::EdgeDensity);
        let most_cells = if has_sides { MOST_CELLS / 4 } else { MOST_CELLS };
        if recipe.tallies() && cells > most_cells {
            return Err(Error::Invalid(format!(
                "a window may hold {most_cells} cells, not {cells}; lower {}",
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

    /// Whether the neighbours of each pair of classes are counted.
    pub fn counts_pairs(&self) -> bool {
        self.metrics.iter().any(|metric| matches!(metric, Metric::Aggregation | Metric::Contagion))
    }

    /// Whether a metric needs the cells of each class apart, and not only sums over the classes.
    pub fn counts_each_class(&self) -> bool {
        self.counts_pairs() || !self.band_classes.is_empty()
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
        self.needs_classes || (self.metrics.contains(&Metric::RelativeRichness) && self.all_classes.is_nan())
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
