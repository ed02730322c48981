"""Runs a job on triangulated surfaces."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from ctypes import byref, c_char_p, c_int32, c_void_p
from itertools import groupby
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .jobs import FeatureJob, packed
from .library import Feedback, Numbers, buffer, column, contiguous, load, to_json
from .raster import Rect, Source, answer

#: The layer of the points to sample.
SITES = 3
#: What the numbers of a zone's result are, and those of a change.
SUMS, CHANGE = ("cut", "fill", "area"), ("x", "y", "z", "to_x", "to_y")
CELLS_PER_STRIP = 1 << 18

Task = Literal["build", "volume", "sample", "export", "edit"]


def crs_of(path: str | os.PathLike[str]) -> str | None:
    """That of a `.qtin`, `.2dm` or `.xyz` file, as WKT."""
    text = c_char_p()
    load().quadrat_surface_crs(os.fsencode(path), byref(text))
    return (text.value or b"").decode() or None


def polygon_wkb(triangles: NDArray[np.float64]) -> list[bytes]:
    """Rows of nine numbers as Polygon Z."""
    records = np.empty(len(triangles), [("order", "u1"), ("head", "<u4", 3), ("ring", "<f8", 12)])
    records["order"], records["head"], records["ring"] = 1, (1003, 1, 4), np.hstack([triangles, triangles[:, :3]])
    return list(records.view(f"V{records.itemsize}").tolist())


def _strips(source: Source) -> Iterator[Rect]:
    width, height = source.description["width"], source.description["height"]
    rows = max(1, CELLS_PER_STRIP // width)
    return (Rect(0, top, width, min(rows, height - top)) for top in range(0, height, rows))


class TinJob(FeatureJob):
    """One run, with the options of docs/hosts/c-tin.md. Use it in a `with` block."""

    FAMILY = "tin"
    STEP = Numbers

    def __init__(self, task: Task, options: Mapping[str, Any], host: Mapping[str, Any]) -> None:
        super().__init__(f"tin_{task}_new", to_json(options), to_json(host))

    def use_file(self, layer: int, path: str | os.PathLike[str]) -> None:
        """A surface's file, or the index of zones that are then pushed."""
        self._library.quadrat_tin_use_file(self._handle, layer, os.fsencode(path))

    def push(
        self, layer: int, ids: Sequence[int], geometries: Sequence[bytes | None], heights: ArrayLike | None = None
    ) -> None:
        """Adds features. `heights` take the place of the Z of points."""
        own = None if heights is None else contiguous(heights, np.float64).reshape(len(ids))
        self._library.quadrat_tin_push(self._handle, layer, *packed(ids, geometries), buffer(own)[0])

    def push_numbers(self, layer: int, rows: NDArray[Any]) -> None:
        """Adds to a surface points of the shape (n, 3) or triangles of (n, 3, 3), or to the sites rows of x and y."""
        if layer == SITES:
            own = contiguous(rows, np.float64).reshape(len(rows), 2)
            self._library.quadrat_tin_push_sites(self._handle, len(own), buffer(own)[0])
            return
        is_points = rows.ndim == 2
        own = contiguous(rows, np.float64).reshape(len(rows), 3 if is_points else 9)
        push = self._library.quadrat_tin_push_points if is_points else self._library.quadrat_tin_push_triangles
        push(self._handle, layer, len(own), buffer(own)[0])

    def push_raster(self, layer: int, source: Source, feedback: Feedback) -> None:
        """A raster that may have too many heights is counted first, and refused before any is stored."""
        is_settled = c_int32()

        def count(handle: c_void_p, *strip: object) -> None:
            self._library.quadrat_tin_count_cells(handle, layer, *strip, byref(is_settled))

        def push(handle: c_void_p, *strip: object) -> None:
            self._library.quadrat_tin_push_cells(handle, layer, *strip)

        self._library.quadrat_tin_use_raster(self._handle, layer, to_json(source.description))
        count(self._handle, *buffer(None), *buffer(None))
        for rect in _strips(source):
            if is_settled.value:
                break
            feedback.progress(0)
            answer(count, self._handle, source, rect)
        for rect in _strips(source):
            feedback.progress(rect.y / source.description["height"])
            answer(push, self._handle, source, rect)

    def push_changes(self, ids: Sequence[int], actions: Sequence[object] | None, numbers: ArrayLike) -> None:
        """Each change has a row of the numbers in CHANGE. Without actions, all are inserts."""
        rows = contiguous(numbers, np.float64).reshape(len(ids), len(CHANGE))
        names = np.array(ids, np.int64)
        start = 0
        for action, same in groupby([None] * len(ids) if actions is None else (str(own or "") for own in actions)):
            run = slice(start, start := start + len(list(same)))
            word = None if action is None else action.encode(errors="replace")
            arrays = (buffer(own[run])[0] for own in (names, rows))
            self._library.quadrat_tin_push_changes(self._handle, word, run.stop - run.start, *arrays)

    def results(self, feedback: Feedback) -> Iterator[NDArray[np.float64]]:
        """Ends the input and gives every result, as rows of numbers."""
        for step in self._steps(feedback):
            yield column(step.numbers, step.count * step.width, np.float64).reshape(step.count, step.width)

    def finish(self, feedback: Feedback) -> dict[str, Any]:
        """Runs a job whose results are not wanted, and gives its report."""
        for _ in self.results(feedback):
            pass
        return self.report()
