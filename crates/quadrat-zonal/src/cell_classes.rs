//! How the cells of a tabulation's rasters become classes, and what the user should know of those.

use std::sync::Arc;

use quadrat_core::{Error, Resources, Result, Value, brief};
use quadrat_focal::{ClassOptions, Classifier, Nodata, Raster, Rect};
use quadrat_overlay::Layer;
use serde_json::{Value as Json, json};

const LAYERS: [Layer; 2] = [Layer::A, Layer::B];
const MOST_LISTED: usize = 20;

/// What the user says of the rasters' classes.
#[derive(Clone, Debug, Default)]
pub struct RasterOptions {
    /// For every raster. A number of bins here divides the range of both, so that their classes compare.
    pub shared: ClassOptions,
    /// For A alone, and for B alone. Each goes before the shared one, but for `ignore`, which adds to it.
    pub own: [ClassOptions; 2],
}

/// The name of the first option that is given.
fn first_given(options: &ClassOptions) -> Option<&'static str> {
    let ClassOptions { nodata, ignore, bins, bin_width } = options;
    let all = [
        ("ignore", !ignore.0.is_empty()),
        ("nodata", nodata.is_some()),
        ("bins", bins.is_some()),
        ("bin_width", bin_width.is_some()),
    ];
    all.into_iter().find_map(|(name, is_given)| is_given.then_some(name))
}

fn has_bins(options: &ClassOptions) -> bool {
    options.bins.is_some() || options.bin_width.is_some()
}

/// What the host calls an option of one layer alone.
fn own_name(layer: Layer, option: &str, resources: &Resources) -> String {
    resources.name(&format!("{}_{option}", ["a", "b"][layer as usize]))
}

impl RasterOptions {
    /// Refuses an option that no raster would use.
    pub(crate) fn check(&self, is_raster: [bool; 2], resources: &Resources) -> Result<()> {
        let shared = first_given(&self.shared).filter(|_| is_raster == [false; 2]).map(|option| resources.name(option));
        let own = |layer: Layer| {
            let option = first_given(&self.own[layer as usize]).filter(|_| !is_raster[layer as usize])?;
            Some(own_name(layer, option, resources))
        };
        match shared.or_else(|| LAYERS.into_iter().find_map(own)) {
            Some(option) => {
                Err(Error::Invalid(format!("{option} is for rasters; leave it out, or filter the polygons first")))
            }
            None => Ok(()),
        }
    }

    /// The options of one raster, and resources that name them as the user did.
    fn of(&self, layer: Layer, resources: &Resources) -> (ClassOptions, Resources) {
        let own = &self.own[layer as usize];
        let mut options = if has_bins(own) { own.clone() } else { self.shared.clone() };
        options.nodata = own.nodata.or(self.shared.nodata);
        options.ignore.0 = [&self.shared.ignore.0[..], &own.ignore.0].concat();
        let mut named = resources.clone();
        let given = [("ignore", !own.ignore.0.is_empty()), ("bins", has_bins(own)), ("bin_width", has_bins(own))];
        for (option, _) in given.into_iter().filter(|&(_, is_given)| is_given) {
            named.option_names.insert(option.into(), own_name(layer, option, resources));
        }
        (options, named)
    }
}

/// One raster's classifier, and what it has met.
#[derive(Clone)]
pub(crate) struct RasterClasses {
    pub classifier: Arc<Classifier>,
    pub cell_bytes: usize,
    /// The cells that are still to be read for the range of its bins.
    pub unsurveyed: Rect,
    pub ignored: Vec<Nodata>,
}

/// The classifiers of one raster or two, and what they have met.
#[derive(Clone)]
pub struct CellClasses {
    /// By layer.
    pub(crate) rasters: [Option<RasterClasses>; 2],
    options: RasterOptions,
    resources: Resources,
}

impl CellClasses {
    /// Checks the options against the rasters.
    pub fn new(rasters: &[Option<Raster>; 2], options: RasterOptions, resources: &Resources) -> Result<Self> {
        let classes = |layer: Layer, raster: &Raster| {
            let (own, resources) = options.of(layer, resources);
            let height = if own.bins.is_some() { raster.height } else { 0 };
            Ok(RasterClasses {
                classifier: Arc::new(Classifier::with(raster, own, &resources)?),
                cell_bytes: raster.cell_type.bytes(),
                unsurveyed: Rect { x: 0, y: 0, width: raster.width, height },
                ignored: Vec::new(),
            })
        };
        let [a, b] =
            LAYERS.map(|layer| rasters[layer as usize].as_ref().map(|raster| classes(layer, raster)).transpose());
        Ok(Self { rasters: [a?, b?], options, resources: resources.clone() })
    }

    /// That of a layer, if it is a raster.
    pub fn classifier(&self, layer: Layer) -> Option<&Arc<Classifier>> {
        Some(&self.rasters[layer as usize].as_ref()?.classifier)
    }

    /// Has the survey read only these cells of each raster.
    pub fn survey_only(&mut self, cells: [Option<Rect>; 2]) {
        for (raster, rect) in self.rasters.iter_mut().zip(cells) {
            raster.iter_mut().for_each(|raster| raster.unsurveyed = rect.unwrap_or_default());
        }
    }

    /// The next rows to read before any cell can be put in a bin: about `cells` in all.
    pub fn next_to_survey(&self, cells: usize) -> Option<(Layer, Rect)> {
        LAYERS.into_iter().find_map(|layer| {
            let rest = self.rasters[layer as usize].as_ref()?.unsurveyed;
            (rest.height > 0).then(|| (layer, Rect { height: (cells / rest.width).clamp(1, rest.height), ..rest }))
        })
    }

    /// Takes those rows.
    pub fn survey(&mut self, (layer, rect): (Layer, Rect), cells: &[u8], mask: Option<&[u8]>) {
        if let Some(raster) = &mut self.rasters[layer as usize] {
            Arc::make_mut(&mut raster.classifier).survey(cells, mask);
            raster.unsurveyed.y += rect.height;
            raster.unsurveyed.height -= rect.height;
        }
        self.share_ranges();
    }

    /// For each layer, the lowest and highest value that has been surveyed.
    pub fn ranges(&self) -> [Option<[f64; 2]>; 2] {
        self.rasters.each_ref().map(|raster| raster.as_ref()?.classifier.range())
    }

    /// Takes those of a survey that was made elsewhere, in place of its own.
    pub fn include_ranges(&mut self, ranges: [Option<[f64; 2]>; 2]) {
        for (raster, range) in self.rasters.iter_mut().zip(ranges) {
            if let Some(raster) = raster {
                Arc::make_mut(&mut raster.classifier).include_range(range);
                raster.unsurveyed.height = 0;
            }
        }
        self.share_ranges();
    }

    fn share_ranges(&mut self) {
        if let [Some(a), Some(b)] = &mut self.rasters
            && !self.options.own.iter().any(has_bins)
        {
            Arc::make_mut(&mut a.classifier).include_range_of(&b.classifier);
            Arc::make_mut(&mut b.classifier).include_range_of(&a.classifier);
        }
    }

    /// Notes the ignored values that were met in the first raster, and in the second.
    pub fn note_ignored(&mut self, met: [Vec<Nodata>; 2]) {
        for (raster, met) in self.rasters.iter_mut().flatten().zip(met) {
            let new: Vec<_> = met.into_iter().filter(|code| !raster.ignored.contains(code)).collect();
            raster.ignored.extend(new);
        }
    }

    /// For each layer whose classes are bins, the value at which bin 0 starts, and the width of each.
    pub fn bins(&self) -> [Option<[f64; 2]>; 2] {
        self.rasters.each_ref().map(|raster| raster.as_ref()?.classifier.bins())
    }

    /// Adds those to a report, each with a sentence for the user.
    pub fn describe_bins(bins: [Option<[f64; 2]>; 2], resources: &Resources, report: &mut Json) {
        for (key, layer) in [("a", Layer::A), ("b", Layer::B)] {
            let Some([start, width]) = bins[layer as usize].filter(|[start, _]| start.is_finite()) else { continue };
            let name = layer.name(resources);
            let text =
                format!("the classes of {name} are bins of width {}, with 0 from {}", brief(width), brief(start));
            report["bins"][key] = json!({"start": start, "width": width, "text": text});
        }
    }

    /// An error, with the way out if it is that of too many classes.
    pub fn explain(&self, error: Error) -> Error {
        if error != Classifier::too_many() {
            return error;
        }
        let [bins, width] = ["bins", "bin_width"].map(|option| self.resources.name(option));
        Error::Invalid(format!("{error}, as with {bins} or {width}"))
    }

    /// What the user should know, given the `classes` that each raster has where the layers overlap.
    pub fn warnings(&self, classes: &[Option<Vec<Value>>; 2]) -> Vec<String> {
        let mut warnings =
            Vec::from_iter(self.absent(&self.options.shared.ignore.0, self.resources.name("ignore"), &LAYERS));
        for layer in LAYERS {
            let Some(raster) = &self.rasters[layer as usize] else { continue };
            let own = &self.options.own[layer as usize];
            warnings.extend(self.absent(&own.ignore.0, own_name(layer, "ignore", &self.resources), &[layer]));
            if own.nodata.or(self.options.shared.nodata).is_some() {
                warnings.extend(raster.classifier.nodata_warning());
            }
            let numbers = classes[layer as usize].iter().flatten().filter_map(|class| class.number().ok());
            let fraction = numbers.filter(|number| number.is_finite()).find(|number| number.fract() != 0.0);
            let name = layer.name(&self.resources);
            warnings.extend(fraction.map(|class| Classifier::fraction_warning(&name, class, &self.resources)));
        }
        warnings.extend(self.ignored_in_both(classes));
        warnings
    }

    /// A warning about the values of a list that no cell of these layers has.
    fn absent(&self, listed: &[Nodata], option: String, layers: &[Layer]) -> Option<String> {
        let absent = listed.iter().filter(|code| !layers.iter().any(|&layer| self.has_ignored(layer, code)));
        let absent: Vec<_> = absent.take(MOST_LISTED).map(Nodata::to_string).collect();
        (!absent.is_empty()).then(|| format!("{option} lists classes that no measured cell has: {}", absent.join(", ")))
    }

    fn has_ignored(&self, layer: Layer, code: &Nodata) -> bool {
        self.rasters[layer as usize].as_ref().is_some_and(|raster| raster.ignored.contains(code))
    }

    /// Two rasters that share no other class are unlikely to mean one thing by an ignored value.
    fn ignored_in_both(&self, classes: &[Option<Vec<Value>>; 2]) -> Option<String> {
        let [Some(of_a), Some(of_b)] = classes else { return None };
        let is_in_both = |code: &&Nodata| LAYERS.iter().all(|&layer| self.has_ignored(layer, code));
        let code = self.options.shared.ignore.0.iter().find(is_in_both)?;
        let [a, b] = LAYERS.map(|layer| own_name(layer, "ignore", &self.resources));
        of_a.iter().all(|class| of_b.binary_search(class).is_err()).then(|| {
            let option = self.resources.name("ignore");
            format!(
                "{option} leaves out {code} in both rasters, which share no other class; for one alone, use {a} or {b}"
            )
        })
    }
}
