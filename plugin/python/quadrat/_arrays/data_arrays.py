"""The grid of an xarray DataArray, and a result on the same grid."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._calls import is_from
from .._native.library import QuadratError
from .._native.projections import are_degrees
from .plain import Grid

# For y and for x, in lower case.
_ANGLE_NAMES = (("lat", "latitude"), ("lon", "long", "lng", "longitude"))
_PLANE_NAMES = (
    ("y", "northing", "rlat", "projection_y_coordinate", "grid_latitude"),
    ("x", "easting", "rlon", "projection_x_coordinate", "grid_longitude"),
)
_DEGREES = ("degrees_north", "degrees_east")
# An axis is made at most so many times longer by closing its gaps.
_SPARSEST = 32
# Other attributes describe the input's values.
_OF_THE_GRID = ("crs", "grid_mapping", "transform", "res", "AREA_OR_POINT")


def _attribute(array: Any, name: Any, key: str) -> str:
    return str(array[name].attrs.get(key, "")).lower() if name in array.coords else ""


def _is_named(array: Any, name: Any, names: Sequence[str]) -> bool:
    return str(name).lower() in names or _attribute(array, name, "standard_name") in names


def _is_angle(array: Any, name: Any, axis: int) -> bool:
    """Whether a coordinate is latitude, for the axis 0, or longitude: by its unit, or without one by its name."""
    unit = _attribute(array, name, "units")
    if are_degrees([unit, _DEGREES[1 - axis]]):
        return True
    return _is_named(array, name, _ANGLE_NAMES[axis]) and (not unit or unit.startswith(("deg", "°")))


def _is_axis(array: Any, name: Any, axis: int) -> bool:
    is_named = _is_named(array, name, _ANGLE_NAMES[axis] + _PLANE_NAMES[axis])
    return is_named or _attribute(array, name, "axis") == "yx"[axis] or _is_angle(array, name, axis)


def rows_last(array: Any) -> Any:
    """With rows and columns as its last axes. Unless their names or attributes tell, they are taken to be there."""
    y, x = (next((name for name in array.dims if _is_axis(array, name, axis)), None) for axis in (0, 1))
    return array if y is None or x is None or y == x else array.transpose(..., y, x)


def _has_numbers(array: Any, name: Any) -> bool:
    return name in array.coords and array[name].dtype.kind in "iuf" and array[name].size > 0


def _axis(array: Any, name: Any, stated: float) -> tuple[float, float] | None:
    """Where the first cell starts and the size of each, if the coordinates are evenly spaced."""
    if not _has_numbers(array, name):
        return None
    centres = array[name].values.astype(float)
    places = np.arange(len(centres))
    measured = (centres[-1] - centres[0]) / (len(centres) - 1) if len(centres) > 1 else None
    # The stated size has every digit, but is stale once the array has been thinned or flipped.
    for step in (stated, measured):
        if step and np.abs(centres - centres[0] - step * places).max() <= 0.01 * abs(step):
            return centres[0] - step / 2, step
    # Coordinates that are, or once were, single floats may be rounded by much of a cell. A line is fitted to them.
    singles = centres.astype(np.float32)
    if not measured or not np.isfinite(centres).all() or (singles != centres).any():
        return None
    rounding = float(np.spacing(np.abs(singles).max()))
    for step in (stated, np.polyfit(places, centres - centres[0], 1)[0]):
        starts = centres - step * places
        if step and np.ptp(starts) <= min(2.5 * rounding, abs(step) / 2):
            return starts.mean() - step / 2, step
    return None


def _is_in_degrees(array: Any) -> bool:
    names = array.dims[-2:]
    if array.ndim < 2 or not all(
        _has_numbers(array, name) and _is_angle(array, name, at) for at, name in enumerate(names)
    ):
        return False
    return all(np.abs(array[name].values).max() <= most for name, most in zip(names, (90.001, 720)))


def _has_places(array: Any) -> bool:
    """Whether coordinates place its cells: those of its axes, or a longitude for each cell."""
    is_curved = any(array[name].ndim == 2 and _is_angle(array, name, 1) for name in array.coords)
    return is_curved or any(_has_numbers(array, name) for name in array.dims[-2:])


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
    of_parameters = dict(mapping) if "grid_mapping_name" in mapping else None
    return Grid(
        next((attributes[key] for key in ("_FillValue", "missing_value", "nodata") if key in attributes), None),
        transform,
        mapping.get("crs_wkt") or mapping.get("spatial_ref") or attributes.get("crs") or of_parameters,
        attributes.get("scale_factor"),
        attributes.get("add_offset"),
        _is_in_degrees(array),
        transform is None and _has_places(array),
    )


def _in_order(array: Any, name: Any) -> Any:
    """Sorted along an axis whose coordinates both rise and fall, as longitudes do that were wrapped to -180."""
    if not _has_numbers(array, name):
        return array
    steps = np.diff(array[name].values.astype(float))
    return array.sortby(name) if (steps > 0).any() and (steps < 0).any() else array


def _gaps_closed(array: Any, name: Any) -> Any:
    """With NaN where stretches were dropped from an even axis, as `where(..., drop=True)` does."""
    if not _has_numbers(array, name) or array[name].size < 3:
        return array
    centres = array[name].values.astype(float)
    steps = np.diff(centres)
    step = np.median(steps)
    if not step or not np.isfinite(step):
        return array
    cells = np.round(steps / step)
    is_gap = cells > 1
    # Wide steps in a row are coarser cells, and no gaps.
    if cells.min() < 1 or not is_gap.any() or (is_gap[1:] & is_gap[:-1]).any() or cells.mean() > _SPARSEST:
        return array
    places = np.concatenate([[0], cells.cumsum()]).astype(int)
    even = np.linspace(centres[0], centres[-1], places[-1] + 1)
    if np.abs(even[places] - centres).max() > 0.01 * abs(step):
        return array
    numbered = (array.astype("uint8") if array.dtype == bool else array).assign_coords({name: places})
    return numbered.reindex({name: np.arange(len(even))}).assign_coords({name: (name, even, array[name].attrs)})


def evened(array: Any) -> Any:
    """With its rows and columns last and in order, and with those that were dropped from an even grid."""
    array = rows_last(array)
    for axis in array.dims[-2:]:
        array = _gaps_closed(_in_order(array, axis), axis)
    return array


def at_cells_of(array: Any, result: Any) -> Any:
    """From a result on the grid of `evened(array)` to one on the array's own."""
    for axis in result.dims[-2:]:
        if axis in array.coords and not np.array_equal(array[axis].values, result[axis].values):
            result = result.sel({axis: array[axis].values}, method="nearest").assign_coords({axis: array[axis]})
    return result.transpose(*array.dims)


def refuse_uneven(grid: Grid, name: str) -> None:
    if grid.is_uneven and grid.transform is None:
        raise QuadratError(
            f"{name} is not georeferenced by evenly spaced x and y, so the size of its cells is unknown; "
            "put it on an even grid with reindex(method='nearest')"
        )


def band_of(layer: Any, name: str) -> tuple[Any, Grid]:
    """The one band of an array of any kind, and its grid."""
    array = layer
    grid = Grid()
    if is_from("xarray", layer):
        layer = evened(layer)
        array = layer.data
        grid = grid_of(layer)
    if array.ndim < 2 or any(length != 1 for length in array.shape[:-2]):
        raise QuadratError(f"{name} has the shape {array.shape}; give one band of rows and columns")
    refuse_uneven(grid, name)
    return array[(0,) * (array.ndim - 2)], grid


def like(array: Any, values: Any, output: dict[str, Any], name: str) -> Any:
    """`values` on the grid of `array`. If they have one more axis, that is first and has the bands of `output`."""
    import xarray

    dims = array.dims
    names = output["bands"]
    if values.ndim == array.ndim:
        coordinates = dict(array.coords)
        name = names[0]
    else:
        # A file's one band makes way for the result's, so that the result can be written as a raster.
        if array.sizes.get("band") == 1:
            values = values.squeeze(1 + dims.index("band"))
            array = array.squeeze("band")
        axis = "measure" if "band" in array.dims else "band"
        coordinates = {**array.coords, axis: names}
        dims = (axis, *array.dims)
    attributes = {key: array.attrs[key] for key in _OF_THE_GRID if key in array.attrs}
    attributes["long_name"] = tuple(names) if len(names) > 1 else names[0]
    if output["nodata"] is not None:
        attributes["_FillValue"] = values.dtype.type(output["nodata"])
    result = xarray.DataArray(values, coordinates, dims, name, attributes)
    result.encoding = {key: value for key, value in array.encoding.items() if key == "grid_mapping"}
    return result
