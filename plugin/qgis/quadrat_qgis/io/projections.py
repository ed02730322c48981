"""QGIS's coordinate transformations, lent to the library."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsProcessingContext

from ..binding import GEOGRAPHIC, SOURCE, TARGET, Feedback, OsrProjections, Points, through_line
from .crs import Placed, ellipsoid, spatial_reference, transformation
from .spool import geometry_of


class Projections(OsrProjections):
    """For a job in `crs`. QGIS itself transforms from the source, so that the project's datum shift holds."""

    def __init__(self, crs: QgsCoordinateReferenceSystem, direct: QgsCoordinateTransform | None = None) -> None:
        super().__init__(spatial_reference(crs), None if direct is None else spatial_reference(direct.sourceCrs()))
        self.crs = crs
        self.has_source = direct is not None
        self._direct = direct
        self._direct_ends = {(SOURCE, TARGET), (SOURCE, GEOGRAPHIC if ellipsoid(crs) else TARGET)}

    @classmethod
    def between(cls, moved: Placed, fixed: Placed, context: QgsProcessingContext, feedback: Feedback) -> Projections:
        return cls(fixed.crs, transformation(moved, fixed, context, feedback))

    def transform(self, start: int, end: int, points: Points) -> Points:
        if (start, end) not in self._direct_ends:
            return super().transform(start, end, points)
        moved = through_line(points, self._move)
        if moved is not None:
            return moved
        # QGIS does not tell which points fail, and GDAL does.
        moved = np.array(super().transform(start, end, points))
        is_placed = np.isfinite(moved).all(axis=1)
        if is_placed.any() and (others := through_line(points[is_placed], self._move)) is not None:
            moved[is_placed] = others
        return moved

    def _move(self, wkb: bytes) -> bytes | None:
        line = geometry_of(wkb)
        try:
            line.transform(self._direct)
        except QgsCsException:
            return None
        return bytes(line.asWkb())
