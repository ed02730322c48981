//! GDAL's coordinate transformations, lent to the engines.

use anyhow::Result;
use gdal::spatial_ref::{CoordTransform, SpatialRef};
use quadrat_core::{Quantity, SourceUnit, System, Systems, Transformer, scale_warning};

use super::crs::{self, Placed};
use super::gdal_errors::silently;
use crate::console;

/// The CRS that a job works in, and perhaps another from which a layer is reprojected.
pub struct Projections {
    pub target: Option<SpatialRef>,
    source: Option<SpatialRef>,
    /// Each is made when it is first wanted, and is none if it cannot be.
    transforms: Vec<([System; 2], Option<CoordTransform>)>,
}

impl Projections {
    pub fn of(target: Option<&SpatialRef>) -> Self {
        Self { target: target.cloned(), source: None, transforms: Vec::new() }
    }

    /// For a layer that is brought to another. If either has no CRS, it takes the other's.
    pub fn between(moved: Placed<'_>, fixed: Placed<'_>) -> Result<Self> {
        let mut projections = Self::of(fixed.1.or(moved.1));
        if let Some(direct) = crs::transform(moved, fixed)? {
            projections.source = moved.1.cloned();
            projections.transforms.push(([System::Source, System::Target], Some(direct)));
        }
        Ok(projections)
    }

    /// Whether a layer must be reprojected.
    pub fn has_source(&self) -> bool {
        self.source.is_some()
    }

    /// Calls `work`, unless the job's CRS is not tied to the Earth.
    pub fn lend<T: Default>(
        &mut self,
        work: impl FnOnce(&Systems, &mut dyn Transformer) -> quadrat_core::Result<T>,
    ) -> Result<T> {
        let Some(ellipsoid) = crs::ellipsoid(self.system(System::Geographic).as_ref())? else {
            anyhow::ensure!(
                self.source.is_none(),
                "a layer cannot be reprojected to a CRS that is not on the Earth; give both the same CRS"
            );
            return Ok(T::default());
        };
        let source_unit = self.source.as_ref().map(|source| match source.is_geographic() {
            true => SourceUnit::Radians(source.angular_units()),
            false => SourceUnit::Metres(source.linear_units()),
        });
        let systems = Systems { ellipsoid, metres_per_unit: crs::metres_per_unit(self.target.as_ref()), source_unit };
        Ok(work(&systems, self)?)
    }

    /// Warns if the projection distorts a quantity at the `positions` of the file `name`.
    pub fn check_scale(&mut self, positions: &[[f64; 2]], quantity: Quantity, name: &str) -> Result<()> {
        let layer = format!("'{name}'");
        let warning =
            self.lend(|systems, transformer| scale_warning(systems, transformer, positions, quantity, &layer))?;
        warning.iter().for_each(|text| console::warn(text));
        Ok(())
    }

    fn system(&self, system: System) -> Option<SpatialRef> {
        match system {
            System::Source => self.source.clone(),
            System::Target => self.target.clone(),
            System::Geographic => self.target.as_ref().and_then(crs::geographic_base),
        }
    }

    fn transform_between(&mut self, ends: [System; 2]) -> Option<&CoordTransform> {
        if !self.transforms.iter().any(|(own, _)| *own == ends) {
            let [from, to] = ends.map(|end| self.system(end));
            let made = from.zip(to).and_then(|(from, to)| silently(|| CoordTransform::new(&from, &to)).ok());
            self.transforms.push((ends, made));
        }
        self.transforms.iter().find(|(own, _)| *own == ends)?.1.as_ref()
    }
}

impl Transformer for Projections {
    fn transform(&mut self, from: System, to: System, points: &mut [[f64; 2]]) -> quadrat_core::Result<()> {
        match self.transform_between([from, to]) {
            Some(transform) => crs::transform_points(transform, points),
            None => points.fill([f64::NAN; 2]),
        }
        Ok(())
    }
}
