"""What the library needs to know of a CRS."""

from __future__ import annotations

from typing import Any

from ._calls import warn
from ._library import QuadratError


def parsed(crs: Any) -> Any:
    """Anything that pyproj takes for a CRS as one of its own, and None as None."""
    if crs is None:
        return None
    try:
        import pyproj
    except ImportError as cause:
        raise QuadratError("reading a CRS needs pyproj; install it") from cause
    try:
        crs = pyproj.CRS.from_user_input(crs)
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
