"""The one coordinate system in which a job works."""

from __future__ import annotations

import math
from typing import Protocol

from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProcessingContext

from .binding import Feedback, QuadratError
from .vector_source import VectorSource


class Placed(Protocol):
    name: str
    crs: QgsCoordinateReferenceSystem


def wkt(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))


def spatial_reference(crs: QgsCoordinateReferenceSystem) -> osr.SpatialReference | None:
    """The same system for GDAL, with its coordinate epoch, which WKT does not carry."""
    if not crs.isValid():
        return None
    reference = osr.SpatialReference(wkt(crs))
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    if not math.isnan(crs.coordinateEpoch()):
        reference.SetCoordinateEpoch(crs.coordinateEpoch())
    return reference


def must_move(moved: Placed, fixed: Placed, feedback: Feedback) -> bool:
    """Whether two layers are in different systems. A layer without a CRS gets the other's."""
    if moved.crs.isValid() != fixed.crs.isValid():
        without, known = (fixed, moved) if moved.crs.isValid() else (moved, fixed)
        feedback.warning(f"'{without.name}' has no CRS, and is taken to have that of '{known.name}'")
        without.crs = known.crs
    return bool(moved.crs != fixed.crs)


def align(moved: VectorSource, fixed: Placed, context: QgsProcessingContext, feedback: Feedback) -> None:
    """Has `moved` read in the CRS of `fixed`."""
    if must_move(moved, fixed, feedback):
        moved.transform = QgsCoordinateTransform(moved.crs, fixed.crs, context.transformContext())
        if not moved.transform.isValid():
            raise QuadratError(f"cannot reproject '{moved.name}' to the CRS of '{fixed.name}'; give both the same CRS")


def ellipsoid(crs: QgsCoordinateReferenceSystem) -> dict[str, float] | None:
    """That of a geographic CRS itself, whatever the project measures on."""
    if not crs.isGeographic():
        return None
    system = osr.SpatialReference(wkt(crs))
    return {
        "semi_major": system.GetSemiMajor(),
        "semi_minor": system.GetSemiMinor(),
        "radians_per_unit": system.GetAngularUnits(),
    }


def metres_per_unit(crs: QgsCoordinateReferenceSystem) -> float | None:
    return float(osr.SpatialReference(wkt(crs)).GetLinearUnits()) if crs.isValid() and not crs.isGeographic() else None


def unit(crs: QgsCoordinateReferenceSystem, quantity: str) -> str:
    """What an "area" or a "length" is measured in."""
    if crs.isGeographic():
        length = "metre on the ellipsoid"
    else:
        length = osr.SpatialReference(wkt(crs)).GetLinearUnitsName() if crs.isValid() else "map unit"
    return f"square {length}" if quantity == "area" else length
