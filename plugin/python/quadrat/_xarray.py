"""The grid of an xarray DataArray, and a result on the same grid."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._arrays import Grid
from ._calls import is_from
from ._library import QuadratError

_AXES = (("y", "x"), ("lat", "lon"), ("latitude", "longitude"))
# Other attributes describe the input's values.
_OF_THE_GRID = ("crs", "grid_mapping", "transform", "res", "AREA_OR_POINT")


def rows_last(array: Any) -> Any:
    """With rows and columns as its last axes. Unless their names tell, they are taken to be there."""
    return next((array.transpose(..., *axes) for axes in _AXES if set(axes) <= set(array.dims)), array)


def _axis(array: Any, name: str, stated: float) -> tuple[float, float] | None:
    """Where the first cell starts and the size of each, if the coordinates are evenly spaced."""
    if name not in array.coords or array[name].dtype.kind not in "iuf" or not array[name].size:
        return None
    centres = array[name].values.astype(float)
    places = np.arange(len(centres))
    measured = (centres[-1] - centres[0]) / (len(centres) - 1) if len(centres) > 1 else None
    # The stated size has every digit, but is stale once the array has been thinned or flipped.
    for step in (stated, measured):
        if step and np.abs(centres - centres[0] - step * places).max() <= 0.01 * abs(step):
            return centres[0] - step / 2, step
    return None


def grid_of(array: Any) -> Grid:
    """By the CF conventions, as rioxarray follows them. Rows and columns are the last axes."""
    attributes = array.attrs
    name = array.encoding.get("grid_mapping", attributes.get("grid_mapping", "spatial_ref"))
    mapping = array.coords[name].attrs if name in array.coords else {}
    stated: list[Any] = [float(word) for word in mapping.get("GeoTransform", "").split()] or [0] * 6
    transform = stated if stated[2] or stated[4] else None
    if not transform and array.ndim >= 2:
        y, x = _axis(array, array.dims[-2], stated[5]), _axis(array, array.dims[-1], stated[1])
        transform = [x[0], x[1], 0, y[0], 0, y[1]] if x and y else None
    return Grid(
        next((attributes[key] for key in ("_FillValue", "missing_value", "nodata") if key in attributes), None),
        transform,
        mapping.get("crs_wkt") or mapping.get("spatial_ref") or attributes.get("crs"),
        attributes.get("scale_factor"),
        attributes.get("add_offset"),
    )


def band_of(layer: Any, name: str) -> tuple[Any, Grid]:
    """The one band of an array of any kind, and its grid."""
    array, grid = layer, Grid()
    if is_from("xarray", layer):
        layer = rows_last(layer)
        array, grid = layer.data, grid_of(layer)
    if array.ndim < 2 or any(length != 1 for length in array.shape[:-2]):
        raise QuadratError(f"{name} has the shape {array.shape}; give one band of rows and columns")
    return array[(0,) * (array.ndim - 2)], grid


def like(array: Any, values: Any, output: dict[str, Any], name: str) -> Any:
    """`values` on the grid of `array`. If they have one more axis, that is first and has the bands of `output`."""
    import xarray

    dims, names = array.dims, output["bands"]
    if values.ndim == array.ndim:
        coordinates, name = dict(array.coords), names[0]
    else:
        # A file's one band makes way for the result's, so that the result can be written as a raster.
        if array.sizes.get("band") == 1:
            values, array = values.squeeze(1 + dims.index("band")), array.squeeze("band")
        axis = "measure" if "band" in array.dims else "band"
        coordinates, dims = {**array.coords, axis: names}, (axis, *array.dims)
    attributes = {key: array.attrs[key] for key in _OF_THE_GRID if key in array.attrs}
    attributes["long_name"] = tuple(names) if len(names) > 1 else names[0]
    if output["nodata"] is not None:
        attributes["_FillValue"] = values.dtype.type(output["nodata"])
    result = xarray.DataArray(values, coordinates, dims, name, attributes)
    result.encoding = {key: value for key, value in array.encoding.items() if key == "grid_mapping"}
    return result
