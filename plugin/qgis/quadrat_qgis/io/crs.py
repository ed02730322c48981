"""The one coordinate system in which a job works."""

from __future__ import annotations

import math
from typing import Protocol

from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProcessingContext

from ..binding import Feedback, QuadratError, ellipsoid_of, metres_per_unit_of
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


def transformation(
    moved: Placed, fixed: Placed, context: QgsProcessingContext, feedback: Feedback
) -> QgsCoordinateTransform | None:
    """QGIS's way from one layer's CRS to the other's, with any datum shift that the project has chosen."""
    if not must_move(moved, fixed, feedback):
        return None
    transform = QgsCoordinateTransform(moved.crs, fixed.crs, context.transformContext())
    if not transform.isValid():
        raise QuadratError(f"cannot reproject '{moved.name}' to the CRS of '{fixed.name}'; give both the same CRS")
    return transform


def move_points(moved: VectorSource, fixed: Placed, context: QgsProcessingContext, feedback: Feedback) -> None:
    """Has each vertex of `moved` read in the CRS of `fixed`. The library reprojects polygons and lines itself."""
    moved.transform = transformation(moved, fixed, context, feedback)


def ellipsoid(crs: QgsCoordinateReferenceSystem) -> dict[str, float] | None:
    """That of a geographic CRS itself, whatever the project measures on.

    GDAL is asked, since QGIS 3.22 does not call a CRS geographic that has no authority code.
    """
    return ellipsoid_of(spatial_reference(crs))


def metres_per_unit(crs: QgsCoordinateReferenceSystem) -> float | None:
    return metres_per_unit_of(spatial_reference(crs))


def unit(crs: QgsCoordinateReferenceSystem, quantity: str) -> str:
    """What an "area" or a "length" is measured in."""
    system = spatial_reference(crs)
    if system is None:
        length = "map unit"
    else:
        length = "metre on the ellipsoid" if system.IsGeographic() else system.GetLinearUnitsName()
    return f"square {length}" if quantity == "area" else length
