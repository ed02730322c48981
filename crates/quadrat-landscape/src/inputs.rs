//! A job while the host pushes its zones or its sites.

use std::sync::Arc;

use quadrat_core::{Classes, Error, Resources, Result, Value, Workers, lookalike_warning};
use quadrat_focal::Raster;
use quadrat_overlay::{Invalid, Layer, Layers, Points};
use quadrat_zonal::{CellClasses, RasterOptions};

use crate::ground::Ground;
use crate::job::Job;
use crate::options::{Needs, Request};
use crate::pass::Pass;
use crate::rules::Rules;
use crate::schedule::landscapes::{Landscapes, Shapes, Sites};
use crate::schedule::plan::Planner;
use crate::schedule::spread::Role;
use crate::table::Names;
use crate::totals::Context;
use crate::{Options, Scope, Sizes, Spread, warnings};

/// A job that has not started. See the [crate's example](crate).
///
/// Messages call the raster what the host calls layer A, and the features what it calls `zones` or `sites`.
pub struct Inputs {
    /// The zones are layer A of these, and the raster stands for B.
    pub layers: Layers,
    /// The sites, in the raster's CRS.
    pub sites: Points,
    /// How much is read and measured at a time. Tests lower these.
    pub sizes: Sizes,
    /// The job's role, if it is one of a run on several machines.
    pub spread: Option<Spread>,
    ids: Vec<i64>,
    zone_names: Option<Classes>,
    raster: Raster,
    scope: Scope,
    requests: Vec<Request>,
    rules: Rules,
    classes: CellClasses,
    warnings: Vec<String>,
    resources: Resources,
}

/// What the host calls its "zones" or its "sites".
pub(crate) fn features_name(key: &str, resources: &Resources) -> String {
    resources.option_names.get(key).cloned().unwrap_or_else(|| format!("the {key}"))
}

/// The classifier of a job's one raster.
pub(crate) fn classes_of(
    raster: &Raster,
    shared: quadrat_focal::ClassOptions,
    resources: &Resources,
) -> Result<CellClasses> {
    CellClasses::new(&[Some(raster.clone()), None], RasterOptions { shared, ..RasterOptions::default() }, resources)
}

impl Inputs {
    /// Checks the options. `invalid` is what to do with zones that are not valid polygons.
    pub fn new(raster: Raster, options: Options, invalid: Invalid, resources: Resources) -> Result<Self> {
        let (requests, needs) = options.resolve(&resources)?;
        let classes = classes_of(&raster, options.classes, &resources)?;
        let name = Layer::A.name(&resources);
        let ground = Ground::new(&raster, &name)?;
        let features = features_name(if options.scope == Scope::Zones { "zones" } else { "sites" }, &resources);
        if options.scope != Scope::Whole && raster.transform.is_none() {
            return Err(Error::Invalid(format!(
                "{name} is not georeferenced, so {features} have no place on it; georeference it"
            )));
        }
        resources.budget()?;
        let mut of_features = Resources { memory: (resources.memory / 4).max(1), ..resources.clone() };
        of_features.option_names.extend([("a".into(), features), ("b".into(), name.clone())]);
        let sites = Points::new(&of_features)?;
        if options.scope != Scope::Zones {
            of_features.option_names.insert("a".into(), name);
        }
        let of_zones = quadrat_overlay::Options { invalid, ellipsoid: ground.frame.ellipsoid, ..Default::default() };
        let mut layers = Layers::new(of_zones, of_features)?;
        layers.expect_only(Layer::A)?;
        layers.set_extent(Layer::B, ground.frame.extent())?;
        if options.scope == Scope::Zones {
            layers.set_copied(Layer::A)?;
        } else {
            // The projection's scale is checked where both extents meet.
            layers.set_extent(Layer::A, ground.frame.extent())?;
        }
        let rules = Rules::new(ground, needs);
        Ok(Self {
            warnings: Vec::from_iter(options.edge_depth.and_then(|_| warnings::of_depth(&rules, &resources))),
            layers,
            sites,
            sizes: Sizes::new(&raster, &resources)?,
            spread: None,
            ids: Vec::new(),
            zone_names: None,
            raster,
            scope: options.scope,
            requests,
            rules,
            classes,
            resources,
        })
    }

    /// What the landscapes are.
    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// Adds a zone or a site, with the id that names it in messages and in the table.
    pub fn push(&mut self, id: i64, wkb: Option<&[u8]>) -> Result<()> {
        match self.scope {
            Scope::Whole => return Err(Error::Misuse("this job has neither zones nor sites".into())),
            Scope::Zones => self.layers.push(Layer::A, id, wkb),
            Scope::Sites(_) => self.sites.push(id, wkb),
        }?;
        self.ids.push(id);
        Ok(())
    }

    /// Adds the names of the next zones, in place of their ids. Those of one name are one zone.
    pub fn push_names(&mut self, names: impl IntoIterator<Item = Value>) {
        let known = self.zone_names.get_or_insert_default();
        names.into_iter().for_each(|name| known.push(name));
    }

    /// Ends the input.
    pub fn start(mut self) -> Result<Job> {
        let Rules { ground, needs, .. } = self.rules;
        let mut warnings = self.warnings;
        let name = Layer::A.name(&self.resources);
        if !self.raster.geographic && self.raster.metres_per_unit.is_none() {
            warnings.push(match self.raster.transform {
                Some(_) => format!("{name} has no CRS, so its unit is taken for the metre; give it one if it is not"),
                None => format!("{name} is not georeferenced, so its cells are taken to be 1 m wide; georeference it"),
            });
        }
        let mut ids: Vec<_> = self.ids.into_iter().map(Value::Integer).collect();
        let is_of_a_chunk = matches!(self.spread, Some(Spread(Role::Chunk(_))));
        let ((landscapes, names), workers) = if self.scope == Scope::Zones && !is_of_a_chunk {
            let (groups, names) = match self.zone_names {
                None => (None, Names::of_features("zone", ids)),
                Some(given) => {
                    let (groups, sorted) = given.sorted();
                    let values: Vec<_> = sorted.into_iter().map(|(name, _)| name).collect();
                    warnings.extend(lookalike_warning(&values, &features_name("zones", &self.resources)));
                    (Some((groups, values.len())), Names::of_groups(values))
                }
            };
            // The zones' borders come from the layers' own threads.
            (
                (Landscapes::of_zones(self.layers, groups, &ground)?, names),
                Workers::new(self.resources.thread_count()?)?,
            )
        } else {
            warnings.extend(self.layers.take_warnings()?);
            let landscapes = match &self.scope {
                _ if is_of_a_chunk => (Landscapes::none(), Names::default()),
                Scope::Sites(radii) => {
                    let positions = self.sites.positions()?;
                    if ids.len() != positions.len() {
                        ids = (1..=positions.len() as i64).map(Value::Integer).collect();
                    }
                    let sites = Sites::new(positions, radii.clone(), &ground, &self.resources)?;
                    (Landscapes::around(sites, &ground)?, Names::of_features("site", ids))
                }
                _ => (Landscapes::whole(&ground), Names::default()),
            };
            (landscapes, self.layers.into_workers())
        };
        if needs.patch_rows && (landscapes.extents.len() as u64).checked_mul(ground.extent().area() as u64).is_none() {
            return Err(Error::Invalid(
                "there are too many landscapes on too large a raster to list their patches; split them".into(),
            ));
        }
        let whole_raster = needs.cross_boundary.then(|| {
            Rules::new(ground.clone(), Needs { corners: needs.corners, cross_boundary: true, ..Needs::default() })
        });
        let context = Context {
            rules: Arc::new(Rules::new(ground, Needs { cross_boundary: false, ..needs })),
            whole_raster,
            requests: self.requests,
            sites: if let Shapes::Sites(sites) = &landscapes.shapes { Some(Arc::clone(sites)) } else { None },
            resources: self.resources,
            cancel: workers.cancel.clone(),
        };
        let planner = Planner::new(landscapes, Arc::clone(&context.rules), context.whole_raster.is_some(), self.sizes);
        planner.check_margin(&context.resources)?;
        let pass = Pass::new(context, planner, self.classes, is_of_a_chunk)?;
        Job::new(pass, workers, names, self.spread, warnings)
    }
}
