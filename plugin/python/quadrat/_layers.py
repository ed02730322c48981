"""The functions on layers: overlay, dissolving, joins, point location and areas by class."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Literal

from ._native.choices import Invalid, Operation
from ._native.library import QuadratError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

    from ._pair import Pair


def overlay(
    a: GeoDataFrame,
    b: GeoDataFrame,
    op: Operation = "intersection",
    *,
    invalid: Invalid = "repair",
    grid_size: float | None = None,
    min_area: float | None = None,
    sliver_area: float | None = None,
    threads: int | None = None,
    memory: int = 512,
) -> GeoDataFrame:
    """Overlays polygons or lines with polygons, and keeps the columns of both.

    Args:
        a: Polygons or lines. The result has their CRS. If a layer is a dask-geopandas frame, so is the result.
        b: Polygons.
        op: Which pieces to keep. "difference" is `a` without all of `b`, and "identity" that and the intersection.
            "clip" is `a` within all of `b`.
        invalid: What to do with features that are not valid polygons.
        grid_size: Snaps every vertex to a multiple of this.
        min_area: Drops the polygons of a piece that are smaller; square metres on longitude and latitude.
        sliver_area: Gives each smaller polygon to the neighbour with which it shares the longest border.
        threads: By default one for each processor, and for Dask one for each task.
        memory: The megabytes that a call or a task may use besides its input and its result.

    Returns:
        One multi-part feature for each pair of features that overlap, or for what is left of one.

    Raises:
        QuadratError: An option or a layer cannot be used.
    """
    options = {"operation": op, "invalid": invalid, "grid_size": grid_size, "min_area": min_area}
    return pair_of(threads, memory, a=a, b=b).pieces("overlay", options | {"sliver_area": sliver_area})


def dissolve(
    layer: GeoDataFrame,
    by: Hashable | Iterable[Hashable] = (),
    *,
    sum: Hashable | Iterable[Hashable] = (),
    single_parts: bool = False,
    invalid: Invalid = "repair",
    grid_size: float | None = None,
    sliver_area: float | None = None,
    threads: int | None = None,
    memory: int = 512,
) -> GeoDataFrame:
    """Unites the polygons that have the same values, or all of them. The rest is as for `overlay`.

    Args:
        by: The columns whose values make a group. Null is a value like any other.
        sum: The columns to add up in each group.
        single_parts: Gives each polygon of a group as a row of its own. A feature that lies in several gives each a
            share of its values by area.

    Returns:
        A multipolygon for each group, with the columns of `by`, the sums, and count, the number of its features.
    """
    options = {"single_parts": single_parts, "invalid": invalid, "grid_size": grid_size, "sliver_area": sliver_area}
    return pair_of(threads, memory, layer=layer).dissolve(_labels(by), _labels(sum), options)


def flatten(
    layer: GeoDataFrame,
    class_field: Hashable | None = None,
    *,
    priority: Hashable | None = None,
    invalid: Invalid = "repair",
    grid_size: float | None = None,
    sliver_area: float | None = None,
    threads: int | None = None,
    memory: int = 512,
) -> GeoDataFrame:
    """Cuts polygons that overlap each other into pieces that do not. The rest is as for `overlay`.

    Args:
        class_field: The column with the features' classes, such as species.
        priority: A column. Each place then goes to the feature with the lowest value. A tie goes to the first.

    Returns:
        A multipolygon for each set of features that cover a place, with their count and the richness of their classes.
        With `priority`, what each feature keeps, with its columns.
    """
    options = {"invalid": invalid, "grid_size": grid_size, "sliver_area": sliver_area}
    return pair_of(threads, memory, layer=layer).flatten(class_field, priority, options)


def join(
    a: GeoDataFrame, b: GeoDataFrame, *, invalid: Invalid = "repair", threads: int | None = None, memory: int = 512
) -> GeoDataFrame:
    """Gives each feature of `a` the columns of the polygon of `b` that covers most of it, or the first of several.

    The column overlap_share tells how much that is, from 0 to 1. The features keep their index, their geometry and,
    unless they are lazy, their order. The rest is as for `overlay`.
    """
    return pair_of(threads, memory, a=a, b=b).join({"invalid": invalid})


def crossings(a: GeoDataFrame, b: GeoDataFrame, *, threads: int | None = None, memory: int = 512) -> GeoDataFrame:
    """Gives a point, with the columns of both features, wherever a line of `a` crosses or touches one of `b`.

    The arguments are as for `overlay`.
    """
    return pair_of(threads, memory, a=a, b=b).pieces("crossings", {})


def locate(
    points: GeoDataFrame,
    polygons: GeoDataFrame,
    *,
    invalid: Invalid = "repair",
    threads: int | None = None,
    memory: int = 512,
) -> GeoDataFrame:
    """Gives each point the columns of the first polygon that holds it, inside or on its border, or else nulls.

    The points keep their index, their CRS and, unless they are lazy, their order. The rest is as for `overlay`.
    """
    return pair_of(threads, memory, points=points, polygons=polygons).locate({"invalid": invalid})


def tabulate(
    a: Any,
    b: Any = None,
    a_field: Hashable | None = None,
    b_field: Hashable | None = None,
    *,
    zones: GeoDataFrame | None = None,
    zones_field: Hashable | None = None,
    ignore: float | Iterable[float] = (),
    nodata: float | Literal["none"] | None = None,
    bins: int | None = None,
    bin_width: float | None = None,
    a_ignore: float | Iterable[float] = (),
    a_nodata: float | Literal["none"] | None = None,
    a_bins: int | None = None,
    a_bin_width: float | None = None,
    b_ignore: float | Iterable[float] = (),
    b_nodata: float | Literal["none"] | None = None,
    b_bins: int | None = None,
    b_bin_width: float | None = None,
    lines: bool | None = None,
    invalid: Invalid = "repair",
    grid_size: float | None = None,
    threads: int | None = None,
    memory: int = 512,
) -> DataFrame:
    """Sums the area that each class of `a` shares with each class of `b`. The rest is as for `overlay`.

    Args:
        a: A GeoDataFrame of polygons or lines, or a raster as an xarray or NumPy array.
        b: Polygons or a raster. Without it, the table has the area of each class of `a`.
        a_field: The column with the classes of `a`; by default its index.
        b_field: Likewise.
        zones: Polygons, in each of which two rasters are tabulated.
        zones_field: The column that names them; by default their index.
        ignore: Values of the rasters that count as nodata too.
        nodata: Replaces the rasters' own nodata value; "none" makes every value a class.
        bins: Makes classes from this many equal intervals between the rasters' lowest and highest value.
        bin_width: Makes classes from intervals of this width, counted from zero.
        a_ignore: As `ignore`, for `a` alone. So are the other options that start with a_ and b_.
        lines: Whether `a` is lines. Only a lazy frame must be told.

    Returns:
        The columns a, b, area (for lines, length) and percent, which is of the whole of the class of `a`.
        With `zones`, the column zone comes first, and percent is of the whole zone.
        Without `b`, the columns are class, area and percent, which is of all classes.
    """
    options: dict[str, Any] = {"invalid": invalid, "grid_size": grid_size, "lines": lines}
    options |= {"ignore": ignore, "nodata": nodata, "bins": bins, "bin_width": bin_width}
    options |= {"a_ignore": a_ignore, "a_nodata": a_nodata, "a_bins": a_bins, "a_bin_width": a_bin_width}
    options |= {"b_ignore": b_ignore, "b_nodata": b_nodata, "b_bins": b_bins, "b_bin_width": b_bin_width}
    if b is None and (b_field is not None or zones is not None):
        raise QuadratError("b_field and zones need b; give that, or leave them out")
    if zones is None and zones_field is not None:
        raise QuadratError("zones_field needs zones; give those, or leave it out")
    layers = {"a": a} | {name: layer for name, layer in (("b", b), ("zones", zones)) if layer is not None}
    return pair_of(threads, memory, **layers).tabulate((a_field, b_field, zones_field), options)


def zonal(
    zones: GeoDataFrame,
    cover: Any,
    field: Hashable | None = None,
    *,
    metric: str | Iterable[str] = (),
    classes: Any = (),
    max_classes: int | None = None,
    shares: bool = True,
    ignore: float | Iterable[float] = (),
    nodata: float | Literal["none"] | None = None,
    bins: int | None = None,
    bin_width: float | None = None,
    invalid: Invalid = "repair",
    threads: int | None = None,
    memory: int = 512,
) -> GeoDataFrame:
    """Gives each polygon the richness, the diversity and the class shares of a raster or of other polygons.

    Args:
        zones: Polygons, which the result is a copy of.
        cover: A raster as an xarray, or polygons with their classes in the column `field`.
        metric: Some of those of `diversity`, with its `classes` and `max_classes`. By default those from
            shannon to majority-share, and share if `classes` is given.
        shares: Whether to add a column for each class's share.
        ignore: Values of the raster that count as nodata too. `nodata` and the bins are as for `tabulate`.
    """
    options = {"metrics": metric, "classes": classes, "max_classes": max_classes, "no_shares": not shares}
    options |= {"ignore": ignore, "nodata": nodata, "bins": bins, "bin_width": bin_width, "invalid": invalid}
    return pair_of(threads, memory, zones=zones, cover=cover).zonal(field, options)


def apportion(
    source: GeoDataFrame,
    target: GeoDataFrame,
    *,
    counts: str | Iterable[str] = (),
    rates: str | Iterable[str] = (),
    invalid: Invalid = "repair",
    threads: int | None = None,
    memory: int = 512,
) -> GeoDataFrame:
    """Gives a copy of `target` the values of `source`, in proportion to area.

    Args:
        counts: Columns that are spread over their polygon, such as people. A target gets the sum of its parts.
        rates: Columns that hold all over their polygon, such as a density. A target gets the mean by area.
    """
    pair = pair_of(threads, memory, source=source, target=target)
    return pair.apportion(_labels(counts), _labels(rates), {"invalid": invalid})


def _labels(given: Hashable | Iterable[Hashable]) -> list[Hashable]:
    """None, one or several labels of columns, as a list."""
    if isinstance(given, Iterable) and not isinstance(given, (str, bytes)):
        return list(given)
    return [] if given is None else [given]


def pair_of(threads: int | None, memory: int, **layers: Any) -> Pair:
    """GeoPandas is imported only when it is needed."""
    try:
        from ._pair import Pair
    except ModuleNotFoundError as cause:
        raise QuadratError(f"this function needs {cause.name}; install quadrat[geopandas]") from cause
    return Pair(layers, threads, memory)
