"""`PointIndex` and `thin`: range searching on points that have classes."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _crs
from ._calls import Warner, host, is_from, numbers, plain, plain_values, refuse_path
from ._native.choices import DistanceUnits, RangeShape, Structure
from ._native.library import QuadratError
from ._native.points import Finds, Labels, PointSet, Search, Times


class Counts(NamedTuple):
    """For each range; -1 for one with a NaN."""

    #: The points in it.
    points: NDArray[np.int64]
    #: Their distinct classes.
    richness: NDArray[np.int64]


class Pairs(NamedTuple):
    """The positions of a range and of a point in it, sorted by both."""

    ranges: NDArray[np.int64]
    points: NDArray[np.int64]


def rows(values: Any, width: int, name: str) -> NDArray[np.float64]:
    """One row may stand alone."""
    table = numbers(values, name)
    if table.size and (table.ndim not in (1, 2) or table.shape[-1] != width):
        raise QuadratError(f"{name} has the shape {table.shape}; give rows of {width} numbers")
    return np.asarray(table.reshape(-1, width))


def positions(points: Any, crs: Any, name: str) -> NDArray[np.float64]:
    refuse_path(points, name, "geopandas.read_file")
    if not is_from("geopandas", points):
        return rows(points, 2, name)
    geometry = points.geometry if crs is None or _crs.parsed(points.crs) is None else points.geometry.to_crs(crs)
    boxes = geometry.bounds.to_numpy()
    if (boxes[:, :2] < boxes[:, 2:]).any():
        raise QuadratError(f"{name} has features that are not single points; explode them, or take their centroids")
    return rows(boxes[:, :2], 2, name)


def _column(layer: Any, values: Any, name: str) -> Any:
    """The values, or the column that they name."""
    if not (isinstance(values, str) and hasattr(layer, "columns")):
        return values
    if values not in layer.columns:
        raise QuadratError(
            f"there is no column {values!r}; {name} must be one of: {', '.join(map(str, layer.columns))}"
        )
    return layer[values]


def class_places(classes: Any, labels: Labels) -> Any:
    """Each point's place among the labels, or -1."""
    if isinstance(classes, (list, tuple)) or np.asarray(classes).dtype.kind not in "biufU" or hasattr(classes, "isna"):
        return labels.places(plain_values(classes))
    distinct, places = np.unique(np.asarray(classes), return_inverse=True)
    places = np.array(labels.places(distinct.tolist()))[places]
    return np.where(getattr(classes, "mask", False), -1, places)


def _times(values: Any, times: Times, name: str) -> NDArray[np.float64]:
    kind = getattr(getattr(values, "dtype", None), "kind", "O")
    if kind not in "Miuf" or (kind == "M" and times.are_dates is False):
        listed = plain_values(values if np.ndim(values) else [values])
        return times.read(listed, range(len(listed)), name)
    if kind != "M":
        flat = numbers(values, name).reshape(-1)
        return times.read_numbers(flat, np.arange(len(flat)), name)
    times.are_dates = True
    dates = np.asarray(values, "datetime64[ms]").reshape(-1)
    return np.where(np.isnat(dates), np.nan, dates.astype(np.int64))


class PointIndex:
    """Points with classes, to be searched many times. Each structure is built when it is first needed, and kept.

    >>> index = PointIndex([[0, 0], [3, 4], [1, 1], [9, 9]], ["oak", "ash", None, "ash"])
    >>> index.nearby([[0, 0], [9, 9]], radius=5)
    Counts(points=array([3, 1]), richness=array([2, 1]))
    >>> index.select([[2, -np.inf, np.inf, 5]], classes=["ash"]).points
    array([1])

    Args:
        points: Rows of x and y, or a GeoDataFrame or GeoSeries of points.
        classes: Each point's, as numbers or text, or the name of a column. None and NaN are no class.
        times: Each point's date, or a number such as a year or a depth; or the name of a column.
        crs: That of rows of x and y, for radii in metres. GeoDataFrames are reprojected to it.
        only: Keeps only the points of these classes.
        aspect: Makes squares rectangles, which reach these two multiples of their radius in x and in y.
        threads: By default one for each processor.
        memory: The megabytes for the points and their structures. The structure used least lately makes room.

    Raises:
        QuadratError: An option or an input cannot be used, here or in a search.
    """

    def __init__(
        self,
        points: Any,
        classes: Any = None,
        *,
        times: Any = None,
        crs: Any = None,
        only: Sequence[Any] | None = None,
        aspect: Sequence[float] | None = None,
        threads: int = 0,
        memory: int = 512,
    ) -> None:
        self._crs = _crs.parsed(getattr(points, "crs", None) if crs is None else crs)
        self._host = host(threads, memory, a="points", b="the ranges")
        reader = Times(self._host)
        labels = Labels()
        places = None if classes is None else class_places(_column(points, classes, "classes"), labels)
        times = None if times is None else _times(_column(points, times, "times"), reader, "points")
        options = {
            "labels": labels.listed(),
            "dates": reader.are_dates,
            "classes": plain(only),
            "aspect": plain(aspect),
        }
        self._are_dates = reader.are_dates
        self._points = PointSet(
            options | _crs.units(self._crs), self._host, positions(points, self._crs, "points"), places, times
        )
        self._projections = _crs.PyprojProjections(self._crs)
        #: Of the last search: its `structure`, that one's `bytes`, and its `warnings`.
        self.report: dict[str, Any] = {}

    def nearby(
        self,
        sites: Any,
        radius: ArrayLike,
        shape: RangeShape = "disk",
        *,
        units: DistanceUnits = "map",
        times: Any = None,
        time_window: float | str | timedelta | np.timedelta64 | None = None,
        tolerance: float | None = None,
        structure: Structure | None = None,
    ) -> Counts:
        """Counts the points and their classes around each site, the border included.

        Args:
            sites: As the points are given.
            radius: One for all sites, or each one's, or the name of a column.
            shape: A square reaches the radius along each axis.
            units: On longitude and latitude, "map" is degrees.
            times: One for all sites, or each one's, or the name of a column.
            time_window: Only points this long before or after a site's time count. For dates, a number is days.
            tolerance: Points up to this share of the radius beyond it may count too, which is faster.
            structure: The search structure to use. By default Quadrat picks the fastest.
        """
        options = {"shape": shape, "units": units, "tolerance": tolerance, "structure": structure}
        return Counts(*self._round(sites, radius, times, time_window, options)[:2])

    def within(
        self,
        sites: Any,
        radius: ArrayLike,
        shape: RangeShape = "disk",
        *,
        units: DistanceUnits = "map",
        times: Any = None,
        time_window: float | str | timedelta | np.timedelta64 | None = None,
    ) -> Pairs:
        """Lists the points that `nearby` counts."""
        return Pairs(
            *self._round(sites, radius, times, time_window, {"shape": shape, "units": units, "list": True})[2:]
        )

    def count(self, windows: ArrayLike) -> Counts:
        """Counts the points and their classes in rectangles: rows of xmin, ymin, xmax and ymax, perhaps infinite."""
        return Counts(*self._search({"shape": "rectangle"}, rows(windows, 4, "windows"))[:2])

    def select(self, windows: ArrayLike, classes: Sequence[Any] | None = None) -> Pairs:
        """Lists the points of some classes, or all, in such rectangles. Other classes' points cost next to nothing."""
        options = {"shape": "rectangle", "list": True, "classes": classes}
        return Pairs(*self._search(options, rows(windows, 4, "windows"))[2:])

    def select_half_planes(self, terms: ArrayLike, classes: Sequence[Any] | None = None) -> Pairs:
        """The same in half-planes: rows of a, b and c, for `a * x + b * y <= c`."""
        options = {"shape": "half-plane", "list": True, "classes": classes}
        return Pairs(*self._search(options, rows(terms, 3, "terms"))[2:])

    def _round(self, sites: Any, radius: Any, times: Any, window: Any, options: dict[str, Any]) -> Finds:
        columns = [*positions(sites, self._crs, "sites").T]
        radius = _column(sites, radius, "radius")
        if np.ndim(radius):
            columns.append(rows(np.expand_dims(radius, -1), 1, "radius")[:, 0])
        if (times is None) != (window is None):
            raise QuadratError("times and time_window need each other; give both or neither")
        if times is not None:
            is_date = isinstance(times, str) and times[:1].isdigit() and times not in getattr(sites, "columns", ())
            read = _times(
                times if is_date else _column(sites, times, "times"),
                Times(self._host, are_dates=self._are_dates),
                "sites",
            )
            columns.append(read.repeat(len(columns[0])) if len(read) == 1 else read)
        if any(len(column) != len(columns[0]) for column in columns):
            raise QuadratError(f"there are {len(columns[0])} sites, so give as many radii and times, or one for all")
        if isinstance(window, (timedelta, np.timedelta64)):
            window = f"{np.timedelta64(window) / np.timedelta64(1, 's')}s"
        options |= {"radius": None if np.ndim(radius) else radius, "time_window": window}
        ranges = np.column_stack(columns)
        self._projections.check_distances(ranges[:, :2], options["units"], "points", Warner())
        return self._search(options, ranges)

    def _search(self, options: dict[str, Any], numbers: NDArray[np.float64]) -> Finds:
        return self._results(self._points.search({key: plain(value) for key, value in options.items()}, numbers))

    def _results(self, search: Search) -> Finds:
        with search:
            batches = [Finds(*np.empty((4, 0), np.int64)), *search.results(Warner())]
            self.report = search.report()
        return Finds(*map(np.concatenate, zip(*batches)))


def thin(
    points: Any,
    distance: float,
    classes: Any = None,
    *,
    units: DistanceUnits = "map",
    crs: Any = None,
    threads: int = 0,
    memory: int = 512,
) -> NDArray[np.int64]:
    """The positions of the points to keep so that those of one class are at least a distance apart.

    Points are taken in their order, and one is dropped if a point that has been kept is nearer than that.

    >>> thin([[0, 0], [1, 1], [3, 4], [1, 1]], 5, ["oak", "oak", "oak", "ash"])
    array([0, 2, 3])

    Args:
        points: As for `PointIndex`, like `classes`, `crs`, `threads` and `memory`.
        distance: The least between two that are kept.
        units: On longitude and latitude, "map" is degrees.

    Raises:
        QuadratError: An option or an input cannot be used.
    """
    index = PointIndex(points, classes, crs=crs, threads=threads, memory=memory)
    if units != "map":
        index._projections.check_distances(positions(points, index._crs, "points"), units, "points", Warner())
    return index._results(index._points.thin({"distance": plain(distance), "units": units})).points
