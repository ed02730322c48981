"""Runs range searches on a host's points."""

from __future__ import annotations

import json
import weakref
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from ctypes import byref, c_char_p, c_void_p
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .jobs import Job
from .library import Feedback, Found, QuadratError, buffer, column, contiguous, load, to_json
from .tables import Value, plain_value


class Finds(NamedTuple):
    """Results as columns: the counts of each range in turn, -1 if it has a NaN; or with `list`, pairs of numbers."""

    counts: NDArray[np.int64]
    richness: NDArray[np.int64]
    ranges: NDArray[np.int64]
    points: NDArray[np.int64]


class Labels:
    """Numbers the classes in the order that they come."""

    def __init__(self) -> None:
        self._places: dict[Value, int] = {}

    def places(self, classes: Iterable[Value]) -> list[int]:
        return [self._places.setdefault(plain_value(value), len(self._places)) for value in classes]

    def listed(self) -> list[Value]:
        """The option `labels`."""
        return list(self._places)


class Times:
    """Reads the times of one search: numbers, or dates as text."""

    def __init__(self, host: Mapping[str, Any], date_order: str | None = None, are_dates: bool | None = None) -> None:
        self._host = host
        self._order = date_order
        #: The option `dates`, once a time has been read.
        self.are_dates = are_dates

    def read(self, values: Sequence[Value], ids: Sequence[int], layer: str) -> NDArray[np.float64]:
        """Reads a whole field, with NaN for null. An error names the feature by its id, and the layer."""
        document = {"values": list(map(plain_value, values)), "ids": list(ids), "layer": layer}
        text = c_char_p()
        known = {"dates": self.are_dates, "date_order": self._order}
        load().quadrat_times(to_json(document | known), to_json(self._host), byref(text))
        read = json.loads(text.value or b"")
        self.are_dates = read["dates"]
        return np.array(read["times"], np.float64)

    def read_numbers(self, numbers: NDArray[np.float64], ids: ArrayLike, layer: str) -> NDArray[np.float64]:
        """The same for a field of numbers, which stay as they are unless they are dates such as 20200229."""
        has_eight_digits = (numbers >= 1e7) & (numbers < 1e8) & (np.floor(numbers) == numbers)
        if not self.are_dates and (self.are_dates is False or not has_eight_digits.any()):
            self.are_dates = False
            return numbers
        distinct, firsts, places = np.unique(numbers, return_index=True, return_inverse=True)
        return np.asarray(self.read(distinct.tolist(), np.asarray(ids)[firsts].tolist(), layer)[places])


class TimeColumn:
    """Gathers a field in batches and reads it at the end, since what a number means depends on the other values."""

    def __init__(self, times: Times, layer: str) -> None:
        self.times = times
        self._layer = layer
        self._distinct: dict[Value, int] = {}
        # The first feature that has each distinct value, and the place of each feature's value among those.
        self._firsts: list[int] = []
        self._places = array("q")

    def extend(self, values: Iterable[Value], ids: Iterable[int]) -> None:
        for value, feature in zip(values, ids):
            place = self._distinct.setdefault(plain_value(value), len(self._firsts))
            if place == len(self._firsts):
                self._firsts.append(feature)
            self._places.append(place)

    def read(self) -> NDArray[np.float64]:
        return self.times.read(list(self._distinct), self._firsts, self._layer)[np.asarray(self._places, np.int64)]


class PointSet:
    """Points that can be searched many times, with the options of docs/hosts/c-api.md."""

    def __init__(
        self,
        options: Mapping[str, Any],
        host: Mapping[str, Any],
        xy: ArrayLike,
        classes: ArrayLike | None = None,
        times: ArrayLike | None = None,
    ) -> None:
        rows = contiguous(xy, np.float64).reshape(-1, 2)
        columns = [
            None if values is None else contiguous(values, kind)
            for values, kind in ((classes, np.int64), (times, np.float64))
        ]
        if any(values is not None and values.shape != (len(rows),) for values in columns):
            raise QuadratError(f"there are {len(rows)} points, so give as many classes and times, or none")
        self._library = load()
        self._handle = c_void_p()
        arrays = (buffer(values)[0] for values in (rows, *columns))
        self._library.quadrat_points_new(to_json(options), to_json(host), len(rows), *arrays, byref(self._handle))
        # No call can then be using the handle, since each holds this object.
        weakref.finalize(self, self._library.quadrat_points_free, self._handle)

    def search(self, options: Mapping[str, Any], numbers: ArrayLike = ()) -> Search:
        """Starts a search. `numbers` has a row for each range."""
        flat = contiguous(numbers, np.float64)
        return Search("points_search", self._handle, to_json(options), buffer(flat)[0], flat.size)

    def thin(self, options: Mapping[str, Any]) -> Search:
        """Starts a search whose results are the `points` to keep."""
        return Search("points_thin", self._handle, to_json(options))


class Search(Job):
    """With a cell size, its report has `raster` from the start."""

    FAMILY = "search"
    STEP = Found

    def results(self, feedback: Feedback) -> Iterator[Finds]:
        """Gives every result, and then the warnings. With a cell size, each batch is whole rows."""
        for found in self._steps(feedback):
            yield Finds(*(column(getattr(found, name), found.count, np.int64) for name in Finds._fields))
