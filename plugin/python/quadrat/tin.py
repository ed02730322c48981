"""Triangulated surfaces: exact cut and fill, heights at points, and edits of a stored TIN.

A surface is any of these:

- the path of a `.qtin` file from `build`, of a `.2dm` mesh, or of an `.xyz` list of points;
- points as an array of the shape (n, 3), which are joined by Delaunay's rule;
- triangles as an array of the shape (n, 3, 3);
- a GeoDataFrame or GeoSeries of points or triangles with Z, or of points with a column of heights;
- a raster of heights as an xarray, whose vertices are the centres of its cells.

>>> from quadrat import tin
>>> corners = [(0, 0), (2, 0), (2, 2), (0, 2)]
>>> tin.volume([(x, y, 1) for x, y in corners], [(x, y, 4) for x, y in corners])
Volume(cut=0.0, fill=12.0, area=4.0, zones=None)
"""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _crs
from ._calls import Warner, host, is_from, numbers, plain, plain_values
from ._native.choices import Duplicates, Invalid
from ._native.library import QuadratError
from ._native.tin import CHANGE, SITES, SUMS, TinJob, crs_of
from ._native.vector import ZONES, A, B
from ._surfaces import Surface, flat, meet, push_features, push_rows

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

__all__ = ["Volume", "build", "edit", "export", "sample", "triangles", "volume"]


class Volume(NamedTuple):
    """Areas are in square map units, or square metres on longitude and latitude. Volumes are that times a height."""

    #: Where `b` is below `a`.
    cut: float
    #: Where `b` is above `a`.
    fill: float
    #: What both cover.
    area: float
    #: The zones with those three columns added, if there are any.
    zones: GeoDataFrame | None


def build(
    surface: Any,
    path: str | os.PathLike[str],
    *,
    z: Hashable | None = None,
    crs: Any = None,
    duplicates: Duplicates = "fail",
    max_edge: float | None = None,
    overwrite: bool = False,
    threads: int = 0,
    memory: int = 512,
) -> dict[str, Any]:
    """Stores a surface in a `.qtin` file, which is quick to query and can be edited.

    Args:
        surface: See this module's description.
        path: The file, which appears whole or not at all.
        z: The column of a GeoDataFrame that has its points' heights, if they are not their Z values.
        crs: That of a surface that has none.
        duplicates: What to do with points that share a position but not a height.
        max_edge: Leaves out the triangles between points that have a longer edge than this, in map units.
        overwrite: Whether a file that is there may be replaced.
        threads: By default one for each processor.
        memory: The megabytes that the call may use besides its input and its result.

    Returns:
        The report, with the numbers of `vertices` and `triangles`.

    Raises:
        QuadratError: An option or the surface cannot be used.
    """
    if os.path.exists(path) and not overwrite:
        raise QuadratError(f"'{os.fspath(path)}' already exists; pass overwrite=True to replace it")
    given = _one(surface, crs, z)
    is_copied = isinstance(surface, (str, os.PathLike)) and given.stated is not crs
    wkt = given.stated if is_copied else given.crs and given.crs.to_wkt()
    options = {"path": os.fspath(path), "crs": wkt, **_joining(duplicates, max_edge)}
    with TinJob("build", options, host(threads, memory, a="surface")) as job:
        given.push(job, A)
        return job.finish(Warner())


def volume(
    a: Any,
    b: Any,
    zones: GeoDataFrame | None = None,
    *,
    z: Hashable | None = None,
    b_z: Hashable | None = None,
    crs: Any = None,
    duplicates: Duplicates = "fail",
    max_edge: float | None = None,
    invalid: Invalid = "repair",
    threads: int = 0,
    memory: int = 512,
) -> Volume:
    """Measures the exact cut and fill from surface `a` to surface `b`, over the area that both cover.

    Args:
        zones: Polygons, in each of which the same is measured.
        b_z: The column of the heights of `b`, if it is not `z`.
        invalid: What to do with zones that are not valid polygons.

    The other arguments are as for `build`.
    """
    surfaces = Surface(a, "a", crs, z), Surface(b, "b", crs, z if b_z is None else b_z)
    _check_heights("z", z, surfaces)
    _check_heights("b_z", b_z, surfaces[1:])
    common = meet(*surfaces)
    if zones is not None:
        if not (is_from("geopandas", zones) and hasattr(zones, "columns")):
            raise QuadratError(f"zones is a {type(zones).__name__}; give a GeoDataFrame")
        common = flat(_crs.common(**{"the surfaces": common, "zones": zones.crs}))
    options = {"zones": zones is not None, "invalid": invalid, **_joining(duplicates, max_edge), **_crs.units(common)}
    options["height_names"] = [surface.height_name for surface in surfaces]
    with TinJob("volume", options, host(threads, memory, zones="zones")) as job:
        for layer, surface in zip((A, B), surfaces):
            surface.push(job, layer, common)
        if zones is not None:
            push_features(job, ZONES, zones, None)
        job.align(_crs.PyprojProjections(common, None if zones is None else flat(_crs.parsed(zones.crs)), "zones"))
        sums = _rows(job, len(SUMS))
        report = job.report()
    if zones is not None:
        from ._frames.frame_jobs import extended

        zones = extended(zones, SUMS, list(sums.T))
    return Volume(report["cut"], report["fill"], report["area"], zones)


def sample(
    surface: Any,
    points: Any,
    *,
    z: Hashable | None = None,
    crs: Any = None,
    duplicates: Duplicates = "fail",
    max_edge: float | None = None,
    threads: int = 0,
    memory: int = 512,
) -> NDArray[np.float64]:
    """Gives the height of a surface at each point, and NaN off it. Of a stored one, only what is needed is read.

    Args:
        points: Rows of x and y in the surface's CRS, or one such row; or a GeoDataFrame or GeoSeries.

    The other arguments are as for `build`.
    """
    given = _one(surface, crs, z)
    options = _joining(duplicates, max_edge)
    with TinJob("sample", options, host(threads, memory, a="surface", points="points")) as job:
        given.push(job, A)
        if is_from("geopandas", points):
            push_features(job, SITES, points, flat(_crs.common(surface=given.crs, points=points.crs)))
        else:
            rows = numbers(points, "points")
            if rows.size and (rows.ndim not in (1, 2) or rows.shape[-1] != 2):
                raise QuadratError(f"points has the shape {rows.shape}; give rows of x and y")
            push_rows(job, SITES, rows.reshape(-1, 2))
        # Without pyproj, a stored surface can still be sampled at plain numbers.
        if find_spec("pyproj"):
            job.align(_crs.PyprojProjections(flat(given.crs)))
        return _rows(job, 1)[:, 0]


def triangles(
    surface: Any,
    *,
    z: Hashable | None = None,
    duplicates: Duplicates = "fail",
    max_edge: float | None = None,
    threads: int = 0,
    memory: int = 512,
) -> NDArray[np.float64]:
    """Gives a surface's triangles in the shape (n, 3, 3), each anticlockwise. The arguments are as for `build`."""
    return _triangles(_one(surface, None, z), _joining(duplicates, max_edge), threads, memory)


def export(
    surface: Any,
    *,
    z: Hashable | None = None,
    crs: Any = None,
    duplicates: Duplicates = "fail",
    max_edge: float | None = None,
    threads: int = 0,
    memory: int = 512,
) -> GeoDataFrame:
    """Gives the same as polygons with Z, and the mean `height` of each."""
    try:
        import geopandas
        import shapely
    except ImportError as cause:
        raise QuadratError("export needs GeoPandas; install quadrat[geopandas], or call triangles") from cause
    given = _one(surface, crs, z)
    corners = _triangles(given, _joining(duplicates, max_edge), threads, memory)
    return geopandas.GeoDataFrame(
        {"height": corners[:, :, 2].mean(axis=1)}, geometry=shapely.polygons(corners), crs=given.crs
    )


def edit(path: str | os.PathLike[str], changes: Any, *, tolerance: float = 0, memory: int = 512) -> dict[str, Any]:
    """Changes a stored surface in place. If one change is refused, none is made.

    Args:
        path: A `.qtin` file.
        changes: In the surface's coordinates, and made in order: a DataFrame, a mapping of columns, or a list of
            mappings. Each has `x`, `y` and an `action`. "insert", the default, also has `z`. "move" has a new `z`, or
            `to_x` and `to_y`, or all three. "delete" has no more. "flip" has the edge's other end in `to_x` and `to_y`.
            Points of the shape (n, 3) are inserted, and the points of a GeoDataFrame stand for `x`, `y` and `z`.
        tolerance: How far a position may be from the vertex that it names.
        memory: The megabytes that the call may use.

    Returns:
        The report, with the numbers of `changes`, `vertices` and `triangles`.

    Raises:
        QuadratError: A change would fold the surface, or names no vertex. Messages count changes from 0.
    """
    with TinJob("edit", {"path": os.fspath(path), "tolerance": plain(tolerance)}, host(1, memory)) as job:
        columns = _columns(changes, path)
        if not {"x", "y"} <= columns.keys():
            raise QuadratError(f"changes has no x and y; it has: {', '.join(map(str, columns))}")
        given = {name: numbers(columns[name], name) for name in CHANGE if name in columns}
        count = given["x"].size
        actions = plain_values(columns["action"]) if "action" in columns else None
        if any(own.shape != (count,) for own in given.values()) or (actions is not None and len(actions) != count):
            raise QuadratError("the columns of changes differ in length; give each a value for every change")
        job.push_changes(range(count), actions, np.column_stack([given.get(n, np.full(count, np.nan)) for n in CHANGE]))
        return job.finish(Warner())


def _columns(changes: Any, path: str | os.PathLike[str]) -> dict[Any, Any]:
    if is_from("geopandas", changes):
        own = flat(_crs.parsed(changes.crs))
        other = flat(_crs.parsed(crs_of(path)))
        if own and other and not own.equals(other, ignore_axis_order=True):
            raise QuadratError("changes is in another CRS than the TIN; reproject it first")
        if not (changes.geom_type.fillna("Point") == "Point").all():
            raise QuadratError("changes has features that are not single points; explode or remove them")
        points = changes.geometry
        fields = dict(changes.items()) if hasattr(changes, "columns") else {}
        return fields | {"x": points.x, "y": points.y} | ({"z": points.z} if points.has_z.any() else {})
    if isinstance(changes, Mapping) or hasattr(changes, "columns"):
        return dict(changes.items())
    if isinstance(changes, (list, tuple)) and all(isinstance(change, Mapping) for change in changes):
        actions = [change.get("action", "insert") for change in changes]
        return {"action": actions} | {name: [change.get(name) for change in changes] for name in CHANGE}
    rows = numbers(changes, "changes")
    if rows.shape[1:] != (3,):
        raise QuadratError(f"changes has the shape {rows.shape}; give points as (n, 3), or named columns")
    return dict(zip(CHANGE, rows.T))


def _check_heights(name: str, column: Hashable | None, surfaces: tuple[Surface, ...]) -> None:
    if column is not None and not any(surface.can_move for surface in surfaces):
        raise QuadratError(f"only a GeoDataFrame has a column of heights; leave out {name}")


def _one(surface: Any, crs: Any, z: Hashable | None) -> Surface:
    given = Surface(surface, "surface", crs, z)
    _check_heights("z", z, (given,))
    return given


def _rows(job: TinJob, width: int) -> NDArray[np.float64]:
    return np.concatenate([np.empty((0, width)), *job.results(Warner())])


def _joining(duplicates: Duplicates, max_edge: float | None) -> dict[str, Any]:
    """The options that say how points become triangles."""
    return {"duplicates": duplicates, "max_edge": plain(max_edge)}


def _triangles(surface: Surface, options: dict[str, Any], threads: int, memory: int) -> NDArray[np.float64]:
    with TinJob("export", options, host(threads, memory, a="surface")) as job:
        surface.push(job, A)
        return _rows(job, 9).reshape(-1, 3, 3)
