"""The coordinate transformations of GDAL's bindings, which QGIS and GRASS have."""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

from .projections import GEOGRAPHIC, SOURCE, TARGET, Points, Projections

_LINE_STRING = struct.Struct("<BII")


def ellipsoid_of(system: osr.SpatialReference | None) -> dict[str, float] | None:
    """That of a geographic CRS."""
    if system is None or not system.IsGeographic():
        return None
    return {
        "semi_major": system.GetSemiMajor(),
        "semi_minor": system.GetSemiMinor(),
        "radians_per_unit": system.GetAngularUnits(),
    }


def metres_per_unit_of(system: osr.SpatialReference | None) -> float | None:
    """The length of the unit of any other."""
    return None if system is None or system.IsGeographic() else float(system.GetLinearUnits())


def through_line(points: Points, move: Callable[[bytes], bytes | None]) -> Points | None:
    """Transforms points as the WKB of one line, which spares Python a loop. `move` gives None if any point fails."""
    moved = move(_LINE_STRING.pack(1, 2, len(points)) + points.astype("<f8").tobytes())
    return None if moved is None else np.frombuffer(moved, "<f8", offset=_LINE_STRING.size).reshape(-1, 2)


def _geographic_base(system: osr.SpatialReference | None) -> osr.SpatialReference | None:
    if system is None or not system.IsProjected():
        return system
    base = system.CloneGeogCS()
    base.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    base.SetCoordinateEpoch(system.GetCoordinateEpoch())
    return base


def quietly(call: Callable[..., Any], *arguments: Any) -> Any:
    """None if GDAL raises, which it does only if somebody has switched its exceptions on."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return call(*arguments)
    except (RuntimeError, TypeError):
        return None
    finally:
        gdal.PopErrorHandler()


class OsrProjections(Projections):
    """For a job in the CRS `target`, and perhaps a layer in `source`. Both have x before y."""

    def __init__(self, target: osr.SpatialReference | None, source: osr.SpatialReference | None = None) -> None:
        self._systems = {SOURCE: source, TARGET: target, GEOGRAPHIC: _geographic_base(target)}
        self._transformations: dict[tuple[int, int], Any] = {}
        source_unit = None
        if source is not None:
            is_angle = source.IsGeographic()
            source_unit = {"radians": source.GetAngularUnits()} if is_angle else {"metres": source.GetLinearUnits()}
        self.describe(ellipsoid_of(self._systems[GEOGRAPHIC]), metres_per_unit_of(target), source_unit)

    def transform(self, start: int, end: int, points: Points) -> Points:
        if (start, end) not in self._transformations:
            systems = self._systems[start], self._systems[end]
            self._transformations[start, end] = quietly(osr.CreateCoordinateTransformation, *systems)
        transformation = self._transformations[start, end]
        if transformation is None:
            return np.full_like(points, np.nan)

        def move(wkb: bytes) -> bytes | None:
            line = ogr.CreateGeometryFromWkb(wkb)
            return bytes(line.ExportToWkb(ogr.wkbNDR)) if quietly(line.Transform, transformation) == 0 else None

        moved = through_line(points, move)
        return _one_by_one(transformation, points) if moved is None or len(moved) != len(points) else moved


def _one_by_one(transformation: osr.CoordinateTransformation, points: Points) -> Points:
    """Tells which points fail. Some versions of GDAL raise if any does, or all."""
    moved = quietly(transformation.TransformPoints, points.tolist())
    if moved is not None:
        return np.array(moved)[:, :2]
    if len(points) == 1:
        return np.full_like(points, np.nan)
    return np.vstack([_one_by_one(transformation, half) for half in np.array_split(points, 2)])
