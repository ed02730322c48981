"""Runs a tool on a host's layers."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from ctypes import byref, c_char_p, string_at
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .jobs import FeatureJob, packed
from .library import Feedback, Results, Transform, buffer, column, contiguous, load, to_json
from .projections import Projections

#: The two layers. `locate` has its points in A and its polygons in B; an index is built of A.
A, B = 0, 1
#: The polygons in which two rasters are tabulated, or a volume is measured.
ZONES = 2
#: In place of the feature that a result lacks.
NONE = -1
#: A layer with fewer features is pushed whole.
LEAST_FOR_A_REGION = 1000


def may_be_spared(counts: Sequence[int]) -> int | None:
    """Which of two layers of so many features to push last, and only in its `region`. None if both are small."""
    larger = A if counts[A] > counts[B] else B
    return larger if counts[larger] >= LEAST_FOR_A_REGION else None


class Batch(NamedTuple):
    """Results as columns. Features are numbered from 0 in the order pushed; a column that a job lacks is empty."""

    a: NDArray[np.int64]
    b: NDArray[np.int64]
    #: The length, if A is lines.
    area: NDArray[np.float64]
    wkb: list[bytes]


class Region(NamedTuple):
    """Rows of the least x and y and the greatest, in a layer's own CRS. docs/hosts/c-api.md says how to use them."""

    boxes: NDArray[np.float64]
    approaches: NDArray[np.float64]

    def rows_in(self, bounds: NDArray[np.float64]) -> NDArray[np.intp]:
        """Which of some features are needed, by such a row for each."""
        return _rows_in(self.boxes, bounds, np.arange(len(bounds)))


def _rows_in(boxes: NDArray[np.float64], bounds: NDArray[np.float64], rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Boxes that follow each other are near each other, so they are halved."""
    if len(boxes) == 0 or len(rows) == 0:
        return rows[:0]
    (west, south), (east, north) = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    meets = (bounds[:, 0] <= east) & (west <= bounds[:, 2]) & (bounds[:, 1] <= north) & (south <= bounds[:, 3])
    if len(boxes) == 1:
        return np.asarray(rows[meets])
    return np.union1d(*(_rows_in(half, bounds[meets], rows[meets]) for half in np.array_split(boxes, 2)))


def batch_of(results: Results) -> Batch:
    count = results.count
    ends = column(results.wkb_ends, count, np.uintp).tolist()
    data = string_at(results.wkb, ends[-1]) if ends else b""
    return Batch(
        column(results.a, count, np.int64),
        column(results.b, count, np.int64),
        column(results.area, count, np.float64),
        [data[start:end] for start, end in zip([0, *ends], ends)],
    )


class LayerJob(FeatureJob):
    """One run on one or two layers, with the options of docs/hosts/c-api.md."""

    FAMILY = "vector"
    STEP = Results

    def __init__(self, tool: str, options: Mapping[str, Any], host: Mapping[str, Any]) -> None:
        super().__init__("vector_new", tool.encode(), to_json(options), to_json(host))

    def use_index(self, layer: int, path: str) -> None:
        """Takes a layer from a `.qdx` file. Its features must still be pushed, to show that it is not stale."""
        self._library.quadrat_vector_use_index(self._handle, layer, os.fsencode(path), 1)

    def push(self, layer: int, ids: Sequence[int], geometries: Sequence[bytes | None]) -> None:
        """Adds features: the ids by which messages name them, and their WKB without curves."""
        self._library.quadrat_vector_push(self._handle, layer, *packed(ids, geometries))

    def region(
        self, layer: int, extent: Sequence[float], projections: Projections | None, own_classes: bool = False
    ) -> Region | None:
        """Once the other layer has been pushed, where this one's features are needed, or None for everywhere.

        `own_classes` promises that no two of its features are of one class.
        """
        if not np.isfinite(extent).all():
            return None
        systems = projections.systems if projections else None
        options = to_json({"extent": list(map(float, extent)), "systems": systems, "own_classes": own_classes})
        text = c_char_p()
        with projections.lent() if projections and systems else nullcontext(Transform()) as transform:
            self._library.quadrat_vector_region(self._handle, layer, options, transform, None, byref(text))
        found = json.loads(text.value or b"")
        return Region(*(np.reshape(found[key], (-1, 4)) for key in Region._fields)) if found else None

    def set_extent(self, layer: int, extent: ArrayLike) -> None:
        """Says that a layer is a part of a whole that has this least x and y, and this greatest."""
        sides = contiguous(extent, np.float64).reshape(4)
        self._library.quadrat_vector_set_extent(self._handle, layer, buffer(sides)[0])

    def feature_extents(self, layer: int, count: int) -> NDArray[np.float64]:
        """Ends the pushing, and gives such sides for each of a layer's features as the job will see it."""
        extents = np.empty((count, 4))
        self._library.quadrat_vector_feature_extents(self._handle, layer, count, buffer(extents)[0])
        return extents


class VectorJob(LayerJob):
    """A job whose results are features."""

    def push_points(self, positions: ArrayLike) -> None:
        """Adds points to locate, as rows of x and y. A row of two NaNs is a point without a position."""
        rows = contiguous(positions, np.float64).reshape(-1, 2)
        self._library.quadrat_vector_push_points(self._handle, len(rows), buffer(rows)[0])

    def results(self, feedback: Feedback) -> Iterator[Batch]:
        """Ends the input and gives every result."""
        return map(batch_of, self._steps(feedback))


def field_names(names: Sequence[str], reserved: Sequence[str] = (), dbase: bool = False) -> list[str]:
    """The output's names for the fields of A and then B, none of them twice and none `reserved`.

    With `dbase`, those that are not ASCII are cut to fit a shapefile in UTF-8.
    """
    text = c_char_p()
    given = {"names": list(names), "reserved": list(reserved), "dbase": dbase}
    load().quadrat_field_names(to_json(given), byref(text))
    return list(json.loads(text.value or b""))


def csv_text(text: str) -> str:
    """Text for a CSV cell, such that no spreadsheet runs it as a formula."""
    safe = c_char_p()
    load().quadrat_csv_text(text.encode(errors="replace"), byref(safe))
    return (safe.value or b"").decode()
