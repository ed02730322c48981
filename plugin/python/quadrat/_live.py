"""`LiveIndex` and `LiveCounter`: points that come and go between searches."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterator
from ctypes import byref, c_size_t, c_void_p
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._calls import host, plain
from ._index import Counts, Pairs, class_places, positions, rows
from ._native.choices import RangeShape
from ._native.library import LiveFound, QuadratError, buffer, column, contiguous, load, to_json
from ._native.points import Labels

# These take the first places among the labels, which become negative numbers.
_NO_CLASS = (None, "")


class Lowest(NamedTuple):
    """For each range, the point of least y."""

    #: -1 for a range with no point.
    ids: NDArray[np.int64]
    #: NaN for such a range.
    ys: NDArray[np.float64]


def _ids(values: ArrayLike) -> NDArray[np.int64]:
    ids = np.asarray(values)
    if ids.ndim > 1 or np.ma.is_masked(values) or (ids.size and ids.dtype.kind not in "iu"):  # type: ignore[no-untyped-call]
        raise QuadratError("ids must be whole numbers from 0 to 2**63 - 1; give one, or a list or an array of them")
    return contiguous(ids, np.int64)


class _Live:
    def __init__(self, structure: str, memory: int) -> None:
        self._library = load()
        self._handle = c_void_p()
        self._lock = threading.RLock()
        self._library.quadrat_live_new(to_json({"structure": structure}), to_json(host(1, memory)), byref(self._handle))
        weakref.finalize(self, self._library.quadrat_live_free, self._handle)

    def __len__(self) -> int:
        size = c_size_t()
        with self._lock:
            self._library.quadrat_live_size(self._handle, byref(size))
        return size.value

    def delete(self, ids: ArrayLike) -> int:
        """Takes points away, and gives the number of those that were there."""
        own = _ids(ids)
        with self._lock:
            before = len(self)
            list(self._steps(self._library.quadrat_live_delete, len(own), len(own), buffer(own)[0]))
            return before - len(self)

    def _steps(
        self, call: Callable[..., None], count: int, *arguments: Any, last: tuple[Any, ...] = ()
    ) -> Iterator[None]:
        """Repeats a call, at least once, until its batch is done. Python sees Ctrl-C in between."""
        done = c_size_t()
        while True:
            call(self._handle, *arguments, byref(done), *last)
            yield
            if done.value == count:
                return

    def _insert(self, ids: ArrayLike, points: Any, classes: Any = None) -> None:
        own = _ids(ids)
        xy = contiguous(positions(points, None, "points"))
        places = None if classes is None else contiguous(classes, np.int64)
        if len(xy) != len(own) or (places is not None and places.shape != own.shape):
            raise QuadratError(f"there are {len(own)} ids, so give as many points, and classes if there are any")
        arrays = (buffer(values)[0] for values in (own, xy, places))
        with self._lock:
            list(self._steps(self._library.quadrat_live_insert, len(own), len(own), *arrays))

    def _search(self, options: dict[str, Any], ranges: NDArray[np.float64], *names: str) -> list[NDArray[Any]]:
        """Those columns of the results."""
        numbers = contiguous(ranges)
        found = LiveFound()
        arguments = to_json(options), buffer(numbers)[0], numbers.size
        with self._lock:
            batches = [
                [column(getattr(found, name), found.count, np.float64 if name == "ys" else np.int64) for name in names]
                for _ in self._steps(self._library.quadrat_live_search, len(numbers), *arguments, last=(byref(found),))
            ]
        return list(map(np.concatenate, zip(*batches)))


class LiveIndex(_Live):
    """Points that come and go, searched from a least to a greatest x and up to a greatest y, borders included.

    >>> index = LiveIndex()
    >>> index.insert([7, 8, 9], [[0, 5], [1, 3], [2, 4]])
    >>> index.delete(8)
    1
    >>> index.select([[-np.inf, 2, 5]]).points
    array([7, 9])
    >>> index.lowest([[0, 2], [3, 4]])
    Lowest(ids=array([ 9, -1]), ys=array([ 4., nan]))

    Args:
        memory: The megabytes for the points.

    Raises:
        QuadratError: A batch cannot be used, here or in any method. Nothing has then changed.
    """

    def __init__(self, *, memory: int = 512) -> None:
        super().__init__("priority-tree", memory)

    def insert(self, ids: ArrayLike, points: Any) -> None:
        """Adds rows of x and y, or a GeoSeries, under whole numbers from 0. A point whose id is there moves."""
        self._insert(ids, points)

    def select(self, ranges: ArrayLike) -> Pairs:
        """Lists the ids of the points in ranges: rows of xmin, xmax and ymax, perhaps infinite."""
        return Pairs(*self._search({"find": "all"}, rows(ranges, 3, "ranges"), "ranges", "ids"))

    def any(self, ranges: ArrayLike) -> NDArray[np.bool_]:
        """Whether each such range has a point."""
        return self._search({"find": "any"}, rows(ranges, 3, "ranges"), "counts")[0].astype(np.bool_)

    def lowest(self, spans: ArrayLike) -> Lowest:
        """The point of least y for rows of xmin and xmax. Of several, it is that of least x, and then of least id."""
        return Lowest(*self._search({"find": "lowest"}, rows(spans, 2, "spans"), "ids", "ys"))


class LiveCounter(_Live):
    """Points with classes that come and go, counted around sites in the plane.

    >>> counter = LiveCounter()
    >>> counter.insert([0, 1, 2], [[0, 0], [3, 4], [1, 1]], ["oak", "ash", "oak"])
    >>> counter.delete([1])
    1
    >>> counter.nearby([[0, 0]], radius=5, tolerance=0.1)
    Counts(points=array([2]), richness=array([1]))

    Args:
        memory: The megabytes for the points.

    Raises:
        QuadratError: A batch cannot be used, here or in any method. Nothing has then changed.
    """

    def __init__(self, *, memory: int = 512) -> None:
        super().__init__("skip-quadtree", memory)
        self._labels = Labels()
        self._labels.places(_NO_CLASS)

    def insert(self, ids: ArrayLike, points: Any, classes: Any = None) -> None:
        """As for `LiveIndex`, with each point's class as a number or text. None and NaN are no class."""
        with self._lock:
            self._insert(
                ids,
                points,
                None if classes is None else np.subtract(class_places(classes, self._labels), len(_NO_CLASS)),
            )

    def nearby(
        self,
        sites: Any,
        radius: ArrayLike,
        shape: RangeShape = "disk",
        *,
        tolerance: float | None = None,
    ) -> Counts:
        """Counts the points and their classes around each site, as `PointIndex.nearby` does."""
        centres = positions(sites, None, "sites")
        radii = rows(np.expand_dims(radius, -1), 1, "radius")
        if len(radii) not in (1, len(centres)):
            raise QuadratError(f"there are {len(centres)} sites, so give as many radii, or one for all")
        ranges = np.hstack([centres, np.broadcast_to(radii, (len(centres), 1))])
        options = {"find": "count", "shape": shape, "tolerance": plain(tolerance)}
        return Counts(*self._search(options, ranges, "counts", "richness"))
