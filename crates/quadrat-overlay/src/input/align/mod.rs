//! Making the two layers of a job meet where they meet on the ground.
//!
//! This comes between `ingest`, which has checked each feature on its own coordinates, and the quadtrees. It rewrites
//! a layer's edges: `reproject` into the CRS of the job, `wrap` into the other layer's turn of longitudes, and without
//! the parts that `strays` finds too far away.

mod cut;
mod globe;
mod maps;
mod reproject;
mod rewrite;
pub mod state;
mod strays;
mod trace;
mod window;
mod wrap;

use quadrat_core::{Error, Quantity, Result, SourceUnit, System, Systems, Transformer, Turn, grid_over, scale_warning};

pub use state::GroundArea;

use super::ingest::Ingest;
use crate::geometry::edge::{Bounds, Xy};
use crate::{Layer, Operation, first_ids};
use cut::Kind;
use maps::{Maps, Overrun};
use reproject::{FarParts, Reprojection};

/// No layer goes around the Earth more often than this on either side of Greenwich.
const MOST_TURNS: f64 = 3.0;
const FIX_MISPLACED: &str = "give the layer the CRS that its coordinates are in, or correct that feature";

/// What the layers are for. It decides which of them moves, and what may be left out of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// [`Layers::overlay`](crate::Layers::overlay).
    Overlay(Operation),
    /// [`Layers::crossings`](crate::Layers::crossings).
    Crossings,
    /// [`Layers::locate`](crate::Layers::locate).
    Locate,
    /// A table of areas or lengths, each also as a share of the whole of its class of A.
    Table,
    /// Such shares alone.
    Shares,
    /// This layer's polygons are measured on a raster or a surface, whose extent is that of the other layer.
    Cells(Layer),
}

impl Purpose {
    fn moved(self) -> Layer {
        if let Self::Cells(layer) = self { layer } else { Layer::B }
    }

    /// Whether the result depends on the parts of a layer that are far from the other.
    fn needs_whole(self, layer: Layer) -> bool {
        match self {
            Self::Overlay(Operation::Union | Operation::Symdiff) => true,
            Self::Overlay(Operation::Intersection | Operation::Clip) | Self::Crossings | Self::Locate => false,
            _ => layer == Layer::A,
        }
    }
}

impl Ingest {
    pub fn extent(&self, layer: Layer) -> Bounds {
        self.alignment.extents[layer as usize].unwrap_or(self.inputs[layer as usize].bounds)
    }

    fn kind(&self, layer: Layer) -> Kind {
        if self.inputs[layer as usize].report.is_lines { Kind::Lines } else { Kind::Polygon }
    }

    /// Aligns layers that are in one CRS, unless they have been aligned.
    pub fn align(&mut self, purpose: Purpose) -> Result<()> {
        if std::mem::replace(&mut self.alignment.is_done, true) {
            return Ok(());
        }
        // Points are shifted to the polygons instead.
        let Some(ellipsoid) = self.options.ellipsoid.filter(|_| purpose != Purpose::Locate) else {
            return self.cut_strays(purpose);
        };
        let turn = Turn::of(&ellipsoid);
        [Layer::A, Layer::B].into_iter().try_for_each(|layer| self.check_angles(layer, turn))?;
        let [fixed, moved] = [purpose.moved().other(), purpose.moved()].map(|layer| self.extent(layer).along(0));
        if turn.meet_when_shifted(fixed, moved) {
            [Layer::A, Layer::B].into_iter().try_for_each(|layer| self.wrap(layer, turn, turn.west_for(fixed)))?;
        }
        Ok(())
    }

    /// Aligns layers whose CRSs the host has described.
    pub fn align_with(&mut self, purpose: Purpose, systems: &Systems, transformer: &mut dyn Transformer) -> Result<()> {
        systems.check()?;
        if purpose == Purpose::Locate {
            if systems.metres_per_unit.is_some()
                && let Overrun::Repeats(width) =
                    Maps::new(systems, transformer).overrun(System::Target, self.extent(Layer::B))?
            {
                self.alignment.period = Some(width);
            }
            return Ok(());
        }
        let Some(source_unit) = systems.source_unit else { return self.align(purpose) };
        let mut maps = Maps::new(systems, transformer);
        let [a, b] = [Layer::A, Layer::B].map(|layer| self.extent(layer));
        if maps.is_identity(&[a, b, a.shared(b)])? {
            return self.align(purpose);
        }
        self.alignment.is_done = true;
        let fixed = purpose.moved().other();
        if systems.metres_per_unit.is_some() {
            let extent = self.extent(fixed);
            let limit = strays::limit(&mut self.inputs[fixed as usize], extent, extent.magnitude())?;
            if let Some(stray) = self.describe_stray(fixed, limit)? {
                return Err(refuse_stray(&stray));
            }
        } else {
            let turn = Turn::of(&systems.ellipsoid);
            self.check_angles(fixed, turn)?;
            self.wrap(fixed, turn, turn.west_for(self.extent(fixed).along(0)))?;
        }
        if matches!(source_unit, SourceUnit::Metres(_)) {
            maps.mind_outline(self.extent(purpose.moved()))?;
        }
        self.reproject(purpose, maps, source_unit)
    }

    /// Warns if the target's projection distorts what is measured. The layers have been aligned.
    pub fn check_scale(
        &mut self,
        purpose: Purpose,
        systems: &Systems,
        transformer: &mut dyn Transformer,
    ) -> Result<()> {
        let quantity = match purpose {
            Purpose::Crossings | Purpose::Locate => return Ok(()),
            Purpose::Shares => Quantity::Share,
            _ if self.options.lines => Quantity::Length,
            _ => Quantity::Area,
        };
        let [a, b] = [Layer::A, Layer::B].map(|layer| self.extent(layer));
        let measured = match purpose {
            Purpose::Overlay(Operation::Union | Operation::Symdiff) => a.join(b),
            Purpose::Overlay(Operation::Identity | Operation::Difference) | Purpose::Shares => a,
            Purpose::Table if b.is_empty() => a,
            _ => a.shared(b),
        };
        if !measured.is_empty() {
            let layer = purpose.moved().other().name(&self.resources);
            let warning = scale_warning(systems, transformer, &grid_over(measured.sides()), quantity, &layer)?;
            self.alignment.warnings.extend(warning);
        }
        Ok(())
    }

    fn reproject(&mut self, purpose: Purpose, maps: Maps<'_>, source_unit: SourceUnit) -> Result<()> {
        let layer = purpose.moved();
        let [name, other] = [layer, layer.other()].map(|layer| layer.name(&self.resources));
        let far_parts = match (purpose.needs_whole(layer), layer) {
            (false, _) => FarParts::Dropped,
            (true, Layer::A) => FarParts::Measured,
            (true, Layer::B) => FarParts::Kept,
        };
        let region = (self.extent(layer.other()), &*other);
        let mut reprojection = Reprojection::new(maps, source_unit, region, far_parts, self.kind(layer), &self.cancel)?;
        let input = &mut self.inputs[layer as usize];
        let mut output = input.rewritten(self.shares);
        input.read_shapes(&self.cancel, |feature, edges| reprojection.add(feature, edges, &mut output))?;
        let findings = reprojection.finish(&mut output)?;

        if let Some(&feature) = findings.misplaced.first() {
            let (_, at) = input.furthest_vertex(|own, _| own == feature)?.unwrap_or_default();
            let id = input.ids_of(&[feature])?[0];
            let cause = match source_unit {
                SourceUnit::Radians(radians) => {
                    format!("its CRS is in longitude and latitude, but {}", wrong_angle(at, Turn::of_unit(radians)))
                }
                SourceUnit::Metres(_) => format!("its vertex {} is not a place on Earth in its CRS", point_text(at)),
            };
            return Err(Error::Invalid(format!("cannot reproject feature {id} of {name}: {cause}; {FIX_MISPLACED}")));
        }
        if !findings.not_held.is_empty() {
            let ids = first_ids(&input.ids_of(&findings.not_held)?);
            let count = findings.not_held.len();
            let features = if count == 1 { "one of the features".into() } else { format!("{count} features") };
            return Err(Error::Invalid(format!(
                "the CRS of {other} cannot hold all of {features} in {name} (ids {ids}), and the result needs them; \
                 leave them out, or reproject {other} to longitude and latitude, which holds the whole Earth"
            )));
        }
        if findings.region_is_cut {
            self.alignment.warnings.push(format!(
                "{other}: it reaches the limit of its projection, and near that limit {name} is left out; \
                 reproject it to longitude and latitude"
            ));
        }
        input.replace_edges(output);
        self.alignment.extents[layer as usize] = None;
        self.alignment.areas = findings.areas;
        Ok(())
    }

    fn wrap(&mut self, layer: Layer, turn: Turn, west: f64) -> Result<()> {
        let kind = self.kind(layer);
        let input = &mut self.inputs[layer as usize];
        if !turn.holds(west, input.bounds.along(0)) {
            let mut output = input.rewritten(self.shares);
            input
                .read_shapes(&self.cancel, |feature, edges| wrap::add(feature, edges, kind, turn, west, &mut output))?;
            input.replace_edges(output);
        }
        Ok(())
    }

    /// Refuses a layer whose coordinates cannot all be longitudes and latitudes.
    fn check_angles(&mut self, layer: Layer, turn: Turn) -> Result<()> {
        let is_misplaced = |[x, y]: Xy| x.abs() > MOST_TURNS * turn.0 || is_beyond_pole(y, turn);
        let input = &mut self.inputs[layer as usize];
        if is_misplaced([0, 1].map(|axis| input.bounds.reach(axis)))
            && let Some((feature, at)) = input.furthest_vertex(|_, at| is_misplaced(at))?
        {
            let id = input.ids_of(&[feature])?[0];
            return Err(Error::Invalid(format!(
                "the CRS of {} is in longitude and latitude, but in feature {id} {}; {FIX_MISPLACED}",
                layer.name(&self.resources),
                wrong_angle(at, turn)
            )));
        }
        Ok(())
    }

    /// Cuts the features that have stray vertices down to the other layer's extent, or refuses if that would not do.
    fn cut_strays(&mut self, purpose: Purpose) -> Result<()> {
        let limit = self.stray_limit()?;
        for layer in [Layer::A, Layer::B] {
            let Some(stray) = self.describe_stray(layer, limit)? else { continue };
            let other = self.extent(layer.other());
            if purpose.needs_whole(layer) || other.magnitude() > limit {
                // Points are located exactly on any grid, though slowly on a coarse one.
                return if purpose == Purpose::Locate { Ok(()) } else { Err(refuse_stray(&stray)) };
            }
            let near = other.grown(other.magnitude().max(1.0) / 16.0);
            let kind = self.kind(layer);
            let input = &mut self.inputs[layer as usize];
            let mut output = input.rewritten(self.shares);
            input.read_shapes(&self.cancel, |feature, edges| {
                if cut::bounds(&edges).magnitude() <= limit {
                    output.add(feature, &edges)
                } else if kind == Kind::Polygon {
                    output.add(feature, &cut::clip(edges, near, kind))
                } else {
                    edges.into_iter().try_for_each(|edge| output.add(feature, &cut::clip(vec![edge], near, kind)))
                }
            })?;
            input.replace_edges(output);
            self.alignment.warnings.push(format!("{stray}; it is taken as it is, so correct it if that is a mistake"));
        }
        Ok(())
    }

    fn stray_limit(&mut self) -> Result<f64> {
        let reach = self.inputs[0].bounds.join(self.inputs[1].bounds).magnitude();
        let mut limit = f64::INFINITY;
        for layer in [Layer::A, Layer::B] {
            let extent = self.extent(layer);
            limit = limit.min(strays::limit(&mut self.inputs[layer as usize], extent, reach)?);
        }
        Ok(limit)
    }

    /// Names the feature of a layer that is furthest beyond the limit, if any is.
    fn describe_stray(&mut self, layer: Layer, limit: f64) -> Result<Option<String>> {
        let input = &mut self.inputs[layer as usize];
        if input.bounds.magnitude() <= limit {
            return Ok(None);
        }
        let (feature, at) = input.furthest_vertex(|_, _| true)?.unwrap_or_default();
        let id = input.ids_of(&[feature])?[0];
        let name = layer.name(&self.resources);
        Ok(Some(format!("{name}: feature {id} has a vertex at {}, far from the rest of the data", point_text(at))))
    }
}

fn is_beyond_pole(latitude: f64, turn: Turn) -> bool {
    latitude.abs() > 1.001 * turn.0 / 4.0
}

fn refuse_stray(stray: &str) -> Error {
    Error::Invalid(format!("{stray}, which would round the other features away; correct or remove that feature"))
}

fn number_text(value: f64) -> String {
    if value.abs() < 1e9 { value.to_string() } else { format!("{value:e}") }
}

fn point_text([x, y]: Xy) -> String {
    format!("({}, {})", number_text(x), number_text(y))
}

fn wrong_angle([x, y]: Xy, turn: Turn) -> String {
    let (angle, value) = if is_beyond_pole(y, turn) { ("latitude", y) } else { ("longitude", x) };
    format!("a {angle} is {}", number_text(value))
}
