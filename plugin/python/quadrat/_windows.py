"""`richness` and `diversity`, on any kind of array."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeVar, Union

import numpy as np

from . import _crs
from ._arrays import data_arrays
from ._arrays.plain import ArraySource, Grid, Window, describe
from ._calls import Warner, host, is_from, plain, refuse_other_than_array, warn
from ._native.choices import WindowShape, WindowUnits
from ._native.library import QuadratError
from ._native.raster import Rect

#: A NumPy, masked, xarray or Dask array. The result is of the same kind.
Array = TypeVar("Array")
Numbers = Union[float, Iterable[float]]


def richness(
    array: Array,
    radius: Numbers,
    shape: WindowShape = "square",
    *,
    nodata: float | None = None,
    units: WindowUnits = "cells",
    transform: Any = None,
    crs: Any = None,
    ignore: Numbers = (),
    min_valid: float | None = None,
    fill_nodata: bool = False,
    bins: int | None = None,
    bin_range: Sequence[float] | None = None,
    bin_width: float | None = None,
    threads: int | None = None,
    memory: int = 512,
) -> Array:
    """Counts the distinct classes in a window around every cell.

    >>> richness(np.array([[1, 1, 2], [1, 9, 3]]), radius=1, nodata=9)
    array([[1, 3, 3],
           [1, 0, 3]], dtype=uint8)

    Args:
        array: A NumPy, masked, xarray or Dask array. Its last two axes are rows and columns.
        radius: How far the window reaches from its centre. A list of radii adds a first axis.
        shape: The window's outline.
        nodata: The value that is no class, in place of an xarray's own. NaN and masked cells never are one.
        units: What the radius is in. "map" needs `transform`, and "metres" also `crs`; an xarray may have both.
        transform: GDAL's six coefficients, or an `affine.Affine`.
        crs: Anything that pyproj reads.
        ignore: Values that count as nodata too.
        min_valid: Gives nodata where less than this share of the window has a class.
        fill_nodata: Also computes the cells that have no class themselves.
        bins: Makes classes from this many equal intervals.
        bin_range: The lowest and highest value of those; by default the array's.
        bin_width: Makes classes from intervals of this width.
        threads: By default one for each processor, and for Dask one for each task.
        memory: The megabytes that a call or a task may use besides its input and its result.

    Returns:
        Unsigned counts in the same kind of array, with 0 for nodata. A Dask array gives a lazy one.

    Raises:
        QuadratError: An option or the array cannot be used.
    """
    options = dict(locals())
    return _apply("richness", options.pop("array"), options)  # type: ignore[no-any-return]


def diversity(
    array: Array,
    radius: Numbers,
    metric: str | Iterable[str] = "shannon",
    shape: WindowShape = "square",
    *,
    classes: Numbers = (),
    max_classes: int | None = None,
    nodata: float | None = None,
    units: WindowUnits = "cells",
    transform: Any = None,
    crs: Any = None,
    ignore: Numbers = (),
    min_valid: float | None = None,
    fill_nodata: bool = False,
    bins: int | None = None,
    bin_range: Sequence[float] | None = None,
    bin_width: float | None = None,
    threads: int | None = None,
    memory: int = 512,
) -> Array:
    """Measures the mix of classes in a window around every cell. The other arguments are those of `richness`.

    >>> diversity(np.array([[1, 1, 2, 2]]), radius=3, metric=["simpson", "majority"])[:, 0, 0]
    array([0.5, 1. ])

    Args:
        metric: shannon, simpson, modified-simpson, shannon-evenness, simpson-evenness, richness, relative-richness,
            richness-density, majority, majority-share, share, edge-density, aggregation, contagion or shares. A list
            adds a first axis, which has every metric of the first radius, then of the second, and so on. So does
            shares, which has a band for each of `classes`, or else for each class of the array from the lowest.
        classes: Those that `share` sums, and whose edge `edge-density` measures.
        max_classes: What `relative-richness` is a percentage of; by default the number of classes in the array.

    Returns:
        Floats in the same kind of array, with NaN for nodata.
    """
    options = dict(locals())
    options["metrics"] = options.pop("metric")
    return _apply("diversity", options.pop("array"), options)  # type: ignore[no-any-return]


def _apply(kind: Literal["richness", "diversity"], given: Any, options: dict[str, Any]) -> Any:
    refuse_other_than_array(given)
    labelled = data_arrays.rows_last(given) if is_from("xarray", given) else None
    array, grid = (given, Grid()) if labelled is None else (labelled.data, data_arrays.grid_of(labelled))
    is_lazy = is_from("dask", array)
    array = array if is_lazy or isinstance(array, np.ma.MaskedArray) else np.asarray(array)
    grid = grid.replaced(options.pop("transform"), options.pop("crs"))
    threads = options.pop("threads")
    memory = options.pop("memory")
    options = {key: plain(value) for key, value in options.items()}
    window = Window(kind, options, host(int(is_lazy) if threads is None else threads, memory))
    # A CRS changes nothing in cells, and reading it needs pyproj.
    needs_crs = options["units"] != "cells" or "-density" in str(options.get("metrics"))
    if needs_crs:
        data_arrays.refuse_uneven(grid, "the array")
    description = describe(array, grid if needs_crs else grid._replace(crs=None))
    with window.job(ArraySource(array, description)) as job:
        report = job.report()
    has_shares = "shares" in str(options.get("metrics"))
    if report.get("needs_classes"):
        classes = sorted(_classes(window, array, description), key=float)
        window = window._replace(options=options | {"band_classes": classes})
        with window.job(ArraySource(array, description)) as job:
            report = job.report()
    for text in report["warnings"]:
        warn(text)
    if needs_crs:
        _crs.PyprojProjections(_crs.parsed(grid.crs)).check_window(description, options, "the array", Warner())
    bands = _bands(window, array, description, report["warnings"])
    if (
        len(bands) == 1
        and not has_shares
        and not any(isinstance(options.get(key), list) for key in ("radius", "metrics"))
    ):
        bands = bands[0]
    if labelled is None:
        return bands
    result = data_arrays.like(labelled, bands, report["output"], kind)
    kept = [dim for dim in given.dims if dim in result.dims]
    return result if given.dims == labelled.dims else result.transpose(..., *kept)


def _classes(window: Window, array: Any, description: dict[str, Any]) -> set[float]:
    """Those of every layer of a stack, so that all get the same bands."""
    if array.ndim > 2:
        return set().union(*(_classes(window, layer, description) for layer in array))
    if is_from("dask", array):
        from ._dask import chunks

        return chunks.classes(window, array, description)
    return set(window.classes_in(ArraySource(array, description), Rect(0, 0, *array.shape[::-1])))


def _bands(window: Window, array: Any, description: dict[str, Any], known: list[str]) -> Any:
    """The results along a new first axis. Each layer of a stack is a raster of its own."""
    if array.ndim > 2:
        layers = [_bands(window, layer, description, known) for layer in array]
        if not layers:
            raise QuadratError(f"the array has the shape {array.shape}; give one with cells")
        stack = np.ma.stack if isinstance(layers[0], np.ma.MaskedArray) else np.stack
        return layers[0][:, None] if len(layers) == 1 else stack(layers, axis=1)
    if is_from("dask", array):
        from ._dask import chunks

        return chunks.run(window, array, description)
    whole = Rect(0, 0, *array.shape[::-1])
    feedback = Warner(lambda text: None if text in known else warn(text))
    return window.run(ArraySource(array, description), whole, isinstance(array, np.ma.MaskedArray), feedback)
