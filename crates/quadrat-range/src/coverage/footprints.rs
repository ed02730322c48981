//! The features of a coverage, while the host pushes them.

use quadrat_core::{Classes, Error, MEGABYTE, Resources, Result, Systems, Transformer, Value, lookalike_warning};
use quadrat_overlay::{Envelope, Fit, Layer, LayerReport, Layers, Options, Purpose};

use super::job::Coverage;
use super::measure::boxes::Span;
use super::solids::Solids;
use super::{Group, Report, Settings, Totals};

/// Each end of each box has a rank of 32 bits.
const MOST_BOXES: usize = 1 << 30;
const LARGEST: f64 = 1e100;

/// A coverage that has not started. See the [module's example](super).
///
/// Geometries, each range and the groups are columns, which may be pushed in turns of any length.
pub struct Footprints {
    settings: Settings,
    resources: Resources,
    name: String,
    layers: Layers,
    /// Whether the features go to `layers`, as all do once one is no rectangle.
    is_overlaid: bool,
    has_polygons: bool,
    has_others: bool,
    ids: Vec<i64>,
    axes: Vec<Vec<Span>>,
    are_dates: Vec<bool>,
    groups: Classes,
    report: LayerReport,
    most_boxes: usize,
}

/// A box is held as it came, as the method has it and in the halves that it is cut into. Then there is its id and
/// group.
fn bytes_per_box(dimensions: usize) -> u64 {
    (3 * dimensions * size_of::<Span>() + 24) as u64
}

impl Footprints {
    /// Checks the settings. The host's name for the layer is that of its option `a`.
    pub fn new(settings: Settings, resources: Resources) -> Result<Self> {
        settings.check(&resources)?;
        let options = Options { invalid: settings.invalid, ellipsoid: settings.ellipsoid, ..Options::default() };
        let dimensions = settings.dimensions();
        Ok(Self {
            name: Layer::A.name(&resources),
            layers: Layers::new(options, resources.clone())?,
            is_overlaid: false,
            has_polygons: false,
            has_others: false,
            ids: Vec::new(),
            axes: vec![Vec::new(); dimensions],
            are_dates: vec![false; dimensions],
            groups: Classes::default(),
            report: LayerReport::default(),
            most_boxes: (resources.budget()? / bytes_per_box(dimensions)).min(MOST_BOXES as u64) as usize,
            settings,
            resources,
        })
    }

    /// What has the job's threads and its flag. Features must not be pushed to it.
    pub fn layers(&mut self) -> &mut Layers {
        &mut self.layers
    }

    fn make_room(&self, count: usize) -> Result<()> {
        if count <= self.most_boxes {
            return Ok(());
        }
        let name = &self.name;
        let each = (1_000_000 * bytes_per_box(self.axes.len())).div_ceil(MEGABYTE);
        Err(match count > MOST_BOXES {
            true => Error::Invalid(format!("{name} has more than {MOST_BOXES} boxes; split it")),
            false => Error::Memory(format!(
                "{name} has more than the {} boxes that fit in {} MB; raise {} to {each} for each million",
                self.most_boxes,
                self.resources.memory,
                self.resources.name("memory")
            )),
        })
    }

    /// Adds a feature, with the id by which the report should name it. With `no_geometry` only the id is taken, and
    /// features that are given none are numbered from 0.
    pub fn push(&mut self, id: i64, wkb: Option<&[u8]>) -> Result<()> {
        if self.is_overlaid && self.has_polygons {
            return self.layers.push(Layer::A, id, wkb);
        }
        if !self.settings.no_geometry {
            let Envelope { spans, fit, has_z_or_m } = Envelope::of(id, wkb, &self.name)?;
            self.has_polygons |= matches!(fit, Fit::Rectangle | Fit::Polygons);
            self.has_others |= fit == Fit::Thin;
            if self.is_overlaid || (matches!(fit, Fit::Polygons | Fit::Thin) && !self.settings.envelopes) {
                self.overlay(id, fit)?;
                return self.layers.push(Layer::A, id, wkb);
            }
            self.report.empty += u64::from(fit == Fit::Empty);
            self.report.with_z_or_m += u64::from(has_z_or_m);
            self.axes.iter_mut().zip(spans).for_each(|(axis, span)| axis.push(span));
        }
        self.ids.push(id);
        self.make_room(self.ids.len())
    }

    /// Hands the rectangles so far to the overlay engine, on account of a feature that is none.
    fn overlay(&mut self, id: i64, fit: Fit) -> Result<()> {
        if !self.settings.ranges.is_empty() || self.settings.pairs {
            let what = if self.settings.pairs { "pairs" } else { "ranges" };
            let [envelopes, no_geometry] = ["envelopes", "no_geometry"].map(|option| self.resources.name(option));
            let or_else = format!(", or {no_geometry} to measure the ranges alone");
            return Err(Error::Invalid(format!(
                "feature {id} of {} is not an axis-aligned rectangle, which {what} need; set {envelopes} to take the box around each feature{}",
                self.name,
                if fit == Fit::Thin && !self.settings.ranges.is_empty() { &or_else } else { "" }
            )));
        }
        self.is_overlaid = true;
        let [x, y] = [0, 1].map(|axis| std::mem::take(&mut self.axes[axis]));
        for ((id, x), y) in std::mem::take(&mut self.ids).into_iter().zip(x).zip(y) {
            self.layers.push(Layer::A, id, (!x[0].is_nan()).then(|| Envelope::wkb([x, y])).as_deref())?;
        }
        Ok(())
    }

    /// Adds the low and the high end of one range for the next features, with NaN for an end that is missing.
    /// If any call says so, the range is dates, in milliseconds since 1970.
    pub fn push_range(&mut self, range: usize, spans: &[Span], are_dates: bool) -> Result<()> {
        let Some([low, high]) = self.settings.ranges.get(range) else {
            return Err(Error::Misuse(format!("the job has no range {range}")));
        };
        let axis = self.settings.first_range() + range;
        let before = self.axes[axis].len();
        self.make_room(before + spans.len())?;
        if let Some(at) = spans.as_flattened().iter().position(|end| end.abs() > LARGEST) {
            let number = before + at / 2;
            let field = [low, high][at % 2];
            return Err(Error::Invalid(format!(
                "feature {} of {} has {:e} in '{field}', but the ends of a range must be numbers up to {LARGEST:e}; correct it or leave it empty",
                self.ids.get(number).copied().unwrap_or(number as i64),
                self.name,
                spans.as_flattened()[at]
            )));
        }
        self.axes[axis].extend_from_slice(spans);
        self.are_dates[axis] |= are_dates;
        Ok(())
    }

    /// Adds the group of the next feature.
    pub fn push_group(&mut self, group: Value) {
        self.groups.push(group);
    }

    /// Has the report warn if the projection distorts areas. Call it once every feature has been pushed.
    pub fn check_scale(&mut self, systems: &Systems, transformer: &mut dyn Transformer) -> Result<()> {
        if !self.is_overlaid && self.settings.has_ground() {
            let ends = |axis: usize| self.axes[axis].as_flattened().iter().copied();
            let [west, south] = [0, 1].map(|axis| ends(axis).fold(f64::INFINITY, f64::min));
            let [east, north] = [0, 1].map(|axis| ends(axis).fold(f64::NEG_INFINITY, f64::max));
            if west <= east && south <= north {
                self.layers.set_extent(Layer::A, [west, south, east, north])?;
            }
        }
        self.layers.align(Purpose::Table, &Systems { source_unit: None, ..*systems }, transformer, true)
    }

    /// Ends the input.
    pub fn start(mut self) -> Result<Coverage> {
        let mut warnings = self.layers.take_warnings()?;
        let (of_features, groups) = std::mem::take(&mut self.groups).sorted();
        let groups: Vec<_> = groups.into_iter().map(|(group, _)| group).collect();
        warnings.extend(lookalike_warning(&groups, &self.name));
        self.begin(of_features, groups).map(|coverage| coverage.with_warnings(warnings))
    }

    /// `of_features` has each feature's place among the groups' `values`.
    fn begin(self, of_features: Vec<u32>, values: Vec<Value>) -> Result<Coverage> {
        let Self { settings, resources, name, layers, mut ids, axes, are_dates, report: mut a, .. } = self;
        if self.has_others && !self.has_polygons && !settings.envelopes {
            return Err(Error::Invalid(format!(
                "{name} has points or lines, which cover nothing; give polygons, or set {} to take the box around each feature",
                resources.name("envelopes")
            )));
        }
        let group = |group| Group { group, features: 0, totals: Totals::default() };
        let mut groups: Vec<_> = values.into_iter().map(group).collect();
        of_features.iter().for_each(|&group| groups[group as usize].features += 1);
        let report = Report { unit: settings.unit(&are_dates)?, dimensions: axes.len(), groups, ..Report::default() };
        if self.is_overlaid {
            return Ok(Coverage::of_polygons(layers.dissolve(of_features)?, Report { a, ..report }, name, &settings));
        }
        if ids.is_empty() && settings.no_geometry {
            ids.extend(0..axes[0].len() as i64);
        }
        if axes.iter().any(|spans| spans.len() != ids.len()) || ![0, ids.len()].contains(&of_features.len()) {
            return Err(Error::Invalid("each feature needs each range once, and one group unless none has any".into()));
        }
        a.features = ids.len() as u64;
        let solids = Solids { settings, resources, ids, axes, are_dates, groups: of_features };
        Ok(Coverage::of_boxes(layers.into_workers(), solids, Report { a, ..report }))
    }
}
