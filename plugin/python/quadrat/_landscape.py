"""`landscape` and `patches`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ._arrays import data_arrays
from ._arrays.plain import ArraySource, Grid, Window, describe
from ._calls import Warner, host, is_from, plain, refuse_other_than_array
from ._layers import pair_of
from ._native.choices import DepthUnits, Invalid, Layout, Level
from ._native.library import QuadratError
from ._native.raster import Rect
from ._windows import Array, Numbers

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def landscape(
    cover: Any,
    level: Level | Iterable[Level] = "landscape",
    metric: str | Iterable[str] = (),
    *,
    zones: GeoDataFrame | None = None,
    zones_field: Hashable | None = None,
    sites: GeoDataFrame | None = None,
    radius: Numbers = (),
    layout: Layout | None = None,
    neighbours: Literal[4, 8] = 8,
    edge_depth: float | None = None,
    edge_units: DepthUnits = "cells",
    transform: Any = None,
    crs: Any = None,
    ignore: Numbers = (),
    nodata: float | Literal["none"] | None = None,
    bins: int | None = None,
    bin_width: float | None = None,
    invalid: Invalid = "repair",
    threads: int | None = None,
    memory: int = 512,
) -> Any:
    """Measures patches, edges and fragmentation as FRAGSTATS does: of a raster, in zones, or around sites.

    Args:
        cover: A raster of classes, as an xarray, NumPy or Dask array.
        level: What a row describes. A list of levels gives a dict of their tables, from one reading of the raster.
        metric: FRAGSTATS' names, such as "NP" and "AREA_MN", or "all". By default a few common ones.
        zones: Polygons. Each is cut out by the cells' centres, and measured as a landscape.
        zones_field: A column that names them. Polygons of one name are then one zone.
        sites: Points, in place of zones. A circle of each `radius`, in metres, around each is a landscape.
        layout: At the class level, "long" has a row for each class, and "wide" a column for each metric of each
            class. It is wide by default around sites.
        neighbours: 8 joins cells into a patch by their sides and corners, and 4 by their sides only.
        edge_depth: For core areas: a cell is core if every cell this near has its class. One cell by default.
        edge_units: What that is measured in.
        transform: GDAL's six coefficients, or an `affine.Affine`, in place of an xarray's own. So is `crs`.
        ignore: Values that count as nodata too. `nodata`, the bins and the rest are as for `tabulate`.

    Returns:
        A DataFrame in hectares and metres, with NaN where a metric is undefined. A row of a zone or a site has that
        feature's index and columns, and unless it is of a class or a patch, its geometry.

    Raises:
        QuadratError: An option or a layer cannot be used.
    """
    if zones is None and zones_field is not None:
        raise QuadratError("zones_field needs zones; give those, or leave it out")
    options = {"level": level, "metrics": metric, "zones": zones is not None, "sites": sites is not None}
    options |= {"radius": radius, "layout": layout, "neighbours": neighbours, "invalid": invalid}
    options |= {"edge_depth": edge_depth, "edge_units": edge_units}
    options |= {"ignore": ignore, "nodata": nodata, "bins": bins, "bin_width": bin_width}
    features = {"zones": zones} if zones is not None else {} if sites is None else {"sites": sites}
    pair = pair_of(threads, memory, cover=cover, **features)
    tables = pair.landscape(zones_field, options, {"transform": transform, "crs": crs})
    return next(iter(tables.values())) if isinstance(level, str) and len(tables) == 1 else tables


def patches(
    array: Array,
    neighbours: Literal[4, 8] = 8,
    *,
    ignore: Numbers = (),
    nodata: float | Literal["none"] | None = None,
    bins: int | None = None,
    bin_width: float | None = None,
    threads: int | None = None,
    memory: int = 512,
) -> Array:
    """Gives each cell the number of its patch, which is the PID of `landscape` with the same arguments.

    >>> patches(np.array([[5, 5, 7], [7, 9, 5]]), nodata=9)
    array([[1, 1, 2],
           [3, 0, 1]], dtype=uint32)

    Returns:
        An array of the same shape, with 0 for nodata. An xarray gives an xarray. A Dask array is computed.
    """
    refuse_other_than_array(array)
    given: Any = array
    labelled = data_arrays.evened(given) if is_from("xarray", given) else None
    cells, grid = (given, Grid()) if labelled is None else (labelled.data, data_arrays.grid_of(labelled))
    cells = np.asanyarray(cells.compute() if is_from("dask", cells) else cells)
    description = describe(cells, grid._replace(crs=None))
    if any(length != 1 for length in cells.shape[:-2]):
        raise QuadratError(f"the array has the shape {cells.shape}; give one band of rows and columns")
    options = {"neighbours": neighbours, "ignore": ignore, "nodata": nodata, "bins": bins, "bin_width": bin_width}
    job = Window("patches", {key: plain(value) for key, value in options.items()}, host(threads or 0, memory))
    band = cells.reshape(cells.shape[-2:])
    whole = Rect(0, 0, *band.shape[::-1])
    numbers = job.run(ArraySource(band, description), whole, isinstance(band, np.ma.MaskedArray), Warner())
    result: Any = numbers.reshape(cells.shape)
    if labelled is not None:
        result = data_arrays.like(labelled, result, {"bands": ["PID"], "nodata": 0}, "PID")
        result = data_arrays.at_cells_of(given, result)
    return result  # type: ignore[no-any-return]
