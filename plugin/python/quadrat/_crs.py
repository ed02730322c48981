"""What the library needs to know of a CRS."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from ._calls import warn
from ._native.library import QuadratError
from ._native.projections import GEOGRAPHIC, SOURCE, TARGET, Points, Projections


def parsed(crs: Any) -> Any:
    """Anything that pyproj takes for a CRS, or a CF grid mapping, as one of pyproj's. None stays None."""
    if crs is None:
        return None
    try:
        import pyproj
    except ImportError as cause:
        raise QuadratError("reading a CRS needs pyproj; install it") from cause
    try:
        is_cf = isinstance(crs, dict) and "grid_mapping_name" in crs
        crs = pyproj.CRS.from_cf(crs) if is_cf else pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as cause:
        raise QuadratError(f"cannot read the CRS ({cause}); give it as WKT or as a code such as EPSG:4326") from cause
    # GeoPackage has two stand-ins for a missing CRS.
    return None if crs.name.startswith("Undefined ") else crs


def units(crs: Any) -> dict[str, Any]:
    """The option `ellipsoid` or `metres_per_unit`, or none without a CRS."""
    if crs is None or not crs.axis_info:
        return {}
    factor = crs.axis_info[0].unit_conversion_factor
    if not crs.is_geographic:
        return {"metres_per_unit": factor}
    radii = {"semi_major": crs.ellipsoid.semi_major_metre, "semi_minor": crs.ellipsoid.semi_minor_metre}
    return {"ellipsoid": radii | {"radians_per_unit": factor}}


def common(**crs_by_name: Any) -> Any:
    """The CRS that two layers meet in: the first's, or the only one that they have."""
    (name, first), (other, second) = ((name, parsed(crs)) for name, crs in crs_by_name.items())
    if (first is None) != (second is None):
        without, within = (name, other) if first is None else (other, name)
        warn(f"{without} has no CRS, and is taken to have that of {within}")
    return second if first is None else first


@lru_cache(16)
def _transformer(start: Any, end: Any) -> Any:
    """None if PROJ knows no way."""
    import pyproj

    try:
        return pyproj.Transformer.from_crs(start, end, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None


class PyprojProjections(Projections):
    """For a job in the CRS `target`. `source` is that of the layer `name`, which is reprojected if they differ."""

    def __init__(self, target: Any, source: Any = None, name: str = "") -> None:
        if target is None or (source is not None and source.equals(target, ignore_axis_order=True)):
            source = None
        if source is not None and _transformer(source, target) is None:
            raise QuadratError(f"cannot reproject {name} to the other layer's CRS; give both the same CRS")
        base = target if target is None or not target.is_projected else target.geodetic_crs
        self._systems = {SOURCE: source, TARGET: target, GEOGRAPHIC: base}
        self.has_source = source is not None
        source_unit = None
        if source is not None:
            source_unit = {"radians" if source.is_geographic else "metres": source.axis_info[0].unit_conversion_factor}
        self.describe(units(base).get("ellipsoid"), units(target).get("metres_per_unit"), source_unit)

    def transform(self, start: int, end: int, points: Points) -> Points:
        transformer = _transformer(self._systems[start], self._systems[end])
        if transformer is None:
            return np.full_like(points, np.nan)
        # pyproj takes an array of one item for a number, with a warning from NumPy.
        return np.column_stack(transformer.transform(*(points[0] if len(points) == 1 else points.T)))
