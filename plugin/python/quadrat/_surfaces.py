"""What may stand for a surface in Python, and the CRS in which two meet."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _crs
from ._arrays.data_arrays import band_of
from ._arrays.plain import ArraySource, describe
from ._calls import Warner, is_from, numbers, warn
from ._native.library import QuadratError
from ._native.tin import TinJob, crs_of

#: Python sees Ctrl-C between batches of this many rows.
BATCH = 1 << 16


def flat(crs: Any) -> Any:
    """A CRS without any heights, which are never converted."""
    return crs and crs.to_2d()


def push_features(job: TinJob, layer: int, given: Any, crs: Any, z: Any = None) -> None:
    """Pushes a GeoDataFrame or GeoSeries in `crs`, or for None in its own. `z` names a column of heights."""
    import shapely

    from ._frames.frame_jobs import Features

    frame = given if hasattr(given, "columns") else given.to_frame("geometry").set_geometry("geometry")
    own = flat(_crs.parsed(frame.crs))
    features = Features.of(frame.set_crs(own, allow_override=True), crs)
    ids = features.ids()
    heights = None if z is None else numbers(features.column(z, "z"), "the heights")
    for start in range(0, len(ids), BATCH):
        batch = slice(start, start + BATCH)
        wkb = shapely.to_wkb(features.geometry[batch], flavor="iso")
        job.push(layer, ids[batch].tolist(), wkb, None if heights is None else heights[batch])


def push_rows(job: TinJob, layer: int, rows: NDArray[np.float64]) -> None:
    for start in range(0, len(rows), BATCH):
        job.push_numbers(layer, rows[start : start + BATCH])


class Surface:
    """`crs` is for one that has none, and `z` for a GeoDataFrame."""

    def __init__(self, given: Any, name: str, crs: Any, z: Any) -> None:
        self.name = name
        self._given = given
        self._z = z
        #: Only features are reprojected.
        self.can_move = is_from("geopandas", given)
        #: What may tell the unit of its heights.
        self.height_name = str(z) if self.can_move and z is not None else None
        if isinstance(given, (str, os.PathLike)):
            own = crs_of(given)
        elif self.can_move:
            own = given.crs
        elif is_from("xarray", given):
            array, grid = band_of(given, name)
            if grid.transform is None:
                raise QuadratError(f"{name} is not georeferenced; give an xarray with evenly spaced x and y")
            self._given = ArraySource(array, describe(array, grid._replace(crs=None)))
            self.height_name = str(given.attrs.get("units", ""))
            own = grid.crs
            if own is None and crs is None and grid.is_in_degrees:
                own = "EPSG:4326"
        else:
            self._given = numbers(given, name)
            own = None
            if self._given.shape[1:] not in ((3,), (3, 3)):
                raise QuadratError(
                    f"{name} has the shape {self._given.shape}; give points as (n, 3), triangles as (n, 3, 3), "
                    "or a raster as an xarray"
                )
        #: As it was given, so that a file's CRS can be kept where there is no pyproj.
        self.stated = crs if own is None else own

    @property
    def crs(self) -> Any:
        return _crs.parsed(self.stated)

    def push(self, job: TinJob, layer: int, crs: Any = None) -> None:
        if self.can_move:
            push_features(job, layer, self._given, crs or flat(self.crs), self._z)
        elif isinstance(self._given, ArraySource):
            job.push_raster(layer, self._given, Warner())
        elif isinstance(self._given, np.ndarray):
            push_rows(job, layer, self._given)
        else:
            job.use_file(layer, self._given)


def meet(a: Surface, b: Surface) -> Any:
    """The CRS of the one that cannot be reprojected, or else that of `a`."""
    kept, moved = (b, a) if a.can_move and not b.can_move else (a, b)
    crs = flat(_crs.common(**{kept.name: kept.crs, moved.name: moved.crs}))
    if kept.crs is None or moved.crs is None or moved.crs.equals(kept.crs, ignore_axis_order=True):
        return crs
    if not (moved.can_move or flat(moved.crs).equals(crs, ignore_axis_order=True)):
        raise QuadratError(
            "a and b are in different CRSs, and only GeoDataFrames are reprojected; "
            "reproject the raster, or export one TIN as triangles"
        )
    warn(
        f"{moved.name} is brought into the CRS of {kept.name}; "
        "its heights stay as they are, so they must have the same unit and datum"
    )
    return crs
