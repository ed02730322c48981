"""Runs an overlay, a search for crossings, a point location or the building of an index on a host's features."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from ctypes import byref, c_char_p, c_void_p, string_at
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import Feedback, QuadratError, Results, buffer, column, load, to_json

#: The two layers. `locate` has its points in A and its polygons in B; an index is built of A.
A, B = 0, 1
#: In place of the feature that a result lacks.
NONE = -1
READ, _WRITE, _DONE = 1, 2, 6


class Batch(NamedTuple):
    """Results as columns. Features are numbered from 0 in the order pushed; a column that a job lacks is empty."""

    a: NDArray[np.int64]
    b: NDArray[np.int64]
    #: The length, if A is lines.
    area: NDArray[np.float64]
    wkb: list[bytes]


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


_Job = TypeVar("_Job", bound="LayerJob")


class LayerJob:
    """One run on one or two layers, with the options of docs/c-api.md. Use it in a `with` block."""

    def __init__(self, kind: str, options: Mapping[str, Any], host: Mapping[str, Any]) -> None:
        self._library = load()
        self._handle = c_void_p()
        self._freeing = threading.Lock()
        getattr(self._library, f"quadrat_{kind}_new")(to_json(options), to_json(host), byref(self._handle))

    def __enter__(self: _Job) -> _Job:
        return self

    def __exit__(self, *_exception: object) -> None:
        with self._freeing:
            handle, self._handle = self._handle, c_void_p()
        self._library.quadrat_vector_free(handle)

    def cancel(self) -> None:
        """Makes the job's current or next call fail. Any thread may call this, also after the job's end."""
        with self._freeing:
            if self._handle:
                self._library.quadrat_vector_cancel(self._handle)

    def use_index(self, layer: int, path: str) -> None:
        """Takes a layer from a `.qdx` file. Its features must still be pushed, to show that it is not stale."""
        self._library.quadrat_vector_use_index(self._handle, layer, os.fsencode(path), 1)

    def push(self, layer: int, ids: Sequence[int], geometries: Sequence[bytes | None]) -> None:
        """Adds features: the ids by which messages name them, and their WKB without curves."""
        parts = [wkb or b"" for wkb in geometries]
        numbers, data = np.array(ids, np.int64), np.frombuffer(b"".join(parts), np.uint8)
        ends = np.cumsum([len(part) for part in parts], dtype=np.uintp)
        if len(numbers) != len(ends):
            raise QuadratError("each geometry needs one id")
        self._library.quadrat_vector_push(
            self._handle, layer, len(ends), buffer(numbers)[0], buffer(ends)[0], *buffer(data)
        )

    def _steps(self, feedback: Feedback) -> Iterator[Results]:
        """Ends the input, and gives each step that reads or writes."""
        results = Results()
        while results.kind != _DONE:
            self._library.quadrat_vector_step(self._handle, byref(results))
            feedback.progress(results.progress)
            if results.kind in (READ, _WRITE):
                yield results
        for text in self.report()["warnings"]:
            feedback.warning(text)

    def report(self) -> dict[str, Any]:
        """What the job found, once it has given every result."""
        text = c_char_p()
        self._library.quadrat_vector_report(self._handle, byref(text))
        return dict(json.loads(text.value or b""))


class VectorJob(LayerJob):
    """A job whose results are features."""

    def __init__(
        self,
        kind: Literal["overlay", "crossings", "locate", "index"],
        options: Mapping[str, Any],
        host: Mapping[str, Any],
    ) -> None:
        super().__init__(kind, options, host)

    def push_points(self, positions: ArrayLike) -> None:
        """Adds points to locate, as rows of x and y. A row of two NaNs is a point without a position."""
        rows = np.ascontiguousarray(positions, np.float64).reshape(-1, 2)
        self._library.quadrat_vector_push_points(self._handle, len(rows), buffer(rows)[0])

    def results(self, feedback: Feedback) -> Iterator[Batch]:
        """Ends the input and gives every result."""
        return map(batch_of, self._steps(feedback))


def field_names(names: Sequence[str], reserved: Sequence[str] = ()) -> list[str]:
    """The output's names for the fields of A and then B, none of them twice and none `reserved`."""
    text = c_char_p()
    load().quadrat_field_names(to_json({"names": list(names), "reserved": list(reserved)}), byref(text))
    return list(json.loads(text.value or b""))


def csv_text(text: str) -> str:
    """Text for a CSV cell, such that no spreadsheet runs it as a formula."""
    safe = c_char_p()
    load().quadrat_csv_text(text.encode(errors="replace"), byref(safe))
    return (safe.value or b"").decode()
