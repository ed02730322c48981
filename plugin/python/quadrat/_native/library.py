"""Loads libquadrat, and turns its status codes into exceptions."""

from __future__ import annotations

import ctypes
import functools
import json
import math
from collections.abc import Mapping
from ctypes import POINTER, c_char_p, c_double, c_int32, c_int64, c_size_t, c_uint32, c_void_p
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .discovery import FILE_NAME, candidates, system

ABI_VERSION = 8


class QuadratError(Exception):
    """A failure whose message names the cause and the fix."""


class Feedback(Protocol):
    def progress(self, share: float) -> None:
        """Called at least ten times a second between reads and writes; raise to cancel."""

    def warning(self, text: str) -> None: ...

    def detail(self, text: str) -> None: ...


class ProgressOnly:
    """The feedback of a job whose warnings another job gives."""

    def __init__(self, feedback: Feedback) -> None:
        self._feedback = feedback

    def progress(self, share: float) -> None:
        self._feedback.progress(share)

    def warning(self, text: str) -> None:
        pass

    def detail(self, text: str) -> None:
        pass


class Step(ctypes.Structure):
    """QuadratStep in quadrat.h."""

    _fields_ = (
        ("kind", c_int32),
        ("x", c_size_t),
        ("y", c_size_t),
        ("width", c_size_t),
        ("height", c_size_t),
        ("progress", c_double),
        ("text", c_char_p),
    )


class Results(ctypes.Structure):
    """QuadratResults in quadrat.h."""

    _fields_ = (
        ("kind", c_int32),
        ("progress", c_double),
        ("count", c_size_t),
        ("a", POINTER(c_int64)),
        ("b", POINTER(c_int64)),
        ("area", POINTER(c_double)),
        ("percent", POINTER(c_double)),
        ("wkb_ends", POINTER(c_size_t)),
        ("wkb", POINTER(ctypes.c_uint8)),
    )


class Read(ctypes.Structure):
    """QuadratRead in quadrat.h."""

    _fields_ = (("layer", c_int32), ("x", c_size_t), ("y", c_size_t), ("width", c_size_t), ("height", c_size_t))


class Found(ctypes.Structure):
    """QuadratFound in quadrat.h."""

    _fields_ = (
        ("kind", c_int32),
        ("progress", c_double),
        ("count", c_size_t),
        *((name, POINTER(c_int64)) for name in ("counts", "richness", "ranges", "points")),
    )


class Numbers(ctypes.Structure):
    """QuadratNumbers in quadrat.h."""

    _fields_ = (
        ("kind", c_int32),
        ("progress", c_double),
        ("count", c_size_t),
        ("width", c_size_t),
        ("numbers", POINTER(c_double)),
    )


class LiveFound(ctypes.Structure):
    """QuadratLiveFound in quadrat.h."""

    _fields_ = (
        ("count", c_size_t),
        ("ranges", POINTER(c_int64)),
        ("ids", POINTER(c_int64)),
        ("ys", POINTER(c_double)),
        ("counts", POINTER(c_int64)),
        ("richness", POINTER(c_int64)),
    )


#: QuadratTransform in quadrat.h.
Transform = ctypes.CFUNCTYPE(c_int32, c_void_p, c_int32, c_int32, c_size_t, POINTER(c_double))

# The arguments of every function that returns a status.
_CALLS: dict[str, list[Any]] = {
    "quadrat_focal_new": [c_char_p, c_char_p, c_char_p, c_char_p, POINTER(c_void_p)],
    "quadrat_focal_step": [c_void_p, POINTER(Step)],
    "quadrat_focal_push": [c_void_p, c_void_p, c_size_t, c_void_p, c_size_t],
    "quadrat_focal_pull": [c_void_p, c_void_p, c_size_t],
    "quadrat_focal_report": [c_void_p, POINTER(c_char_p)],
    "quadrat_focal_free": [c_void_p],
    "quadrat_vector_new": [c_char_p, c_char_p, c_char_p, POINTER(c_void_p)],
    "quadrat_vector_push_range": [c_void_p, c_size_t, c_size_t, c_void_p, c_int32],
    "quadrat_vector_use_index": [c_void_p, c_int32, c_char_p, c_int32],
    "quadrat_vector_push": [c_void_p, c_int32, c_size_t, c_void_p, c_void_p, c_void_p, c_size_t],
    "quadrat_vector_push_points": [c_void_p, c_size_t, c_void_p],
    "quadrat_vector_push_classes": [c_void_p, c_int32, c_char_p],
    "quadrat_vector_push_values": [c_void_p, c_char_p],
    "quadrat_vector_set_extent": [c_void_p, c_int32, c_void_p],
    "quadrat_vector_region": [c_void_p, c_int32, c_char_p, Transform, c_void_p, POINTER(c_char_p)],
    "quadrat_vector_align": [c_void_p, c_char_p, Transform, c_void_p],
    "quadrat_vector_feature_extents": [c_void_p, c_int32, c_size_t, c_void_p],
    "quadrat_vector_wanted": [c_void_p, POINTER(Read)],
    "quadrat_vector_push_cells": [c_void_p, c_void_p, c_size_t, c_void_p, c_size_t],
    "quadrat_vector_records": [c_void_p, POINTER(c_char_p)],
    "quadrat_vector_numbers": [c_void_p, c_void_p, c_size_t, POINTER(c_size_t)],
    "quadrat_vector_html": [c_void_p, c_char_p, POINTER(c_char_p)],
    "quadrat_vector_step": [c_void_p, POINTER(Results)],
    "quadrat_vector_report": [c_void_p, POINTER(c_char_p)],
    "quadrat_vector_cancel": [c_void_p],
    "quadrat_vector_free": [c_void_p],
    "quadrat_points_new": [c_char_p, c_char_p, c_size_t, c_void_p, c_void_p, c_void_p, POINTER(c_void_p)],
    "quadrat_points_search": [c_void_p, c_char_p, c_void_p, c_size_t, POINTER(c_void_p)],
    "quadrat_points_thin": [c_void_p, c_char_p, POINTER(c_void_p)],
    "quadrat_points_free": [c_void_p],
    "quadrat_search_step": [c_void_p, POINTER(Found)],
    "quadrat_search_report": [c_void_p, POINTER(c_char_p)],
    "quadrat_search_free": [c_void_p],
    **{
        f"quadrat_tin_{task}_new": [c_char_p, c_char_p, POINTER(c_void_p)]
        for task in ("build", "volume", "sample", "export", "edit")
    },
    "quadrat_tin_use_file": [c_void_p, c_int32, c_char_p],
    "quadrat_tin_use_raster": [c_void_p, c_int32, c_char_p],
    "quadrat_tin_push": [c_void_p, c_int32, c_size_t, c_void_p, c_void_p, c_void_p, c_size_t, c_void_p],
    "quadrat_tin_push_points": [c_void_p, c_int32, c_size_t, c_void_p],
    "quadrat_tin_push_triangles": [c_void_p, c_int32, c_size_t, c_void_p],
    "quadrat_tin_push_cells": [c_void_p, c_int32, c_void_p, c_size_t, c_void_p, c_size_t],
    "quadrat_tin_count_cells": [c_void_p, c_int32, c_void_p, c_size_t, c_void_p, c_size_t, POINTER(c_int32)],
    "quadrat_tin_push_sites": [c_void_p, c_size_t, c_void_p],
    "quadrat_tin_push_changes": [c_void_p, c_char_p, c_size_t, c_void_p, c_void_p],
    "quadrat_tin_align": [c_void_p, c_char_p, Transform, c_void_p],
    "quadrat_tin_step": [c_void_p, POINTER(Numbers)],
    "quadrat_tin_report": [c_void_p, POINTER(c_char_p)],
    "quadrat_tin_cancel": [c_void_p],
    "quadrat_tin_free": [c_void_p],
    "quadrat_surface_crs": [c_char_p, POINTER(c_char_p)],
    "quadrat_live_new": [c_char_p, c_char_p, POINTER(c_void_p)],
    "quadrat_live_insert": [c_void_p, c_size_t, c_void_p, c_void_p, c_void_p, POINTER(c_size_t)],
    "quadrat_live_delete": [c_void_p, c_size_t, c_void_p, POINTER(c_size_t)],
    "quadrat_live_search": [c_void_p, c_char_p, c_void_p, c_size_t, POINTER(c_size_t), POINTER(LiveFound)],
    "quadrat_live_size": [c_void_p, POINTER(c_size_t)],
    "quadrat_live_free": [c_void_p],
    "quadrat_scale_warning": [c_char_p, c_char_p, c_size_t, c_void_p, Transform, c_void_p, POINTER(c_char_p)],
    "quadrat_are_degrees": [c_char_p, POINTER(c_int32)],
    "quadrat_times": [c_char_p, c_char_p, POINTER(c_char_p)],
    "quadrat_field_names": [c_char_p, POINTER(c_char_p)],
    "quadrat_csv_text": [c_char_p, POINTER(c_char_p)],
    "quadrat_lookalike_warning": [c_char_p, POINTER(c_char_p)],
    "quadrat_output_check": [c_char_p, c_size_t, POINTER(c_char_p)],
    "quadrat_output_new": [c_char_p, c_size_t, POINTER(c_char_p), POINTER(c_void_p)],
    "quadrat_output_path": [c_void_p, POINTER(c_char_p)],
    "quadrat_output_commit": [c_void_p],
    "quadrat_output_free": [c_void_p],
    "quadrat_check_written": [c_char_p],
    "quadrat_write_advice": [c_char_p, c_char_p, c_char_p, POINTER(c_char_p)],
    "quadrat_side_files": [c_char_p, POINTER(c_char_p)],
}


def _open() -> ctypes.CDLL:
    """The first candidate that loads and is new enough."""
    causes = []
    for path in candidates():
        try:
            library = ctypes.CDLL(path)
            library.quadrat_abi_version.restype = c_uint32
        except (OSError, AttributeError) as cause:
            causes.append(str(cause))
            continue
        if (version := library.quadrat_abi_version()) >= ABI_VERSION:
            return library
        causes.append(f"{path} is too old: ABI revision {version}, needed {ABI_VERSION}")
    raise QuadratError(
        f"cannot load Quadrat's library ({'; '.join(causes) or f'there is none for {system()}'}); install the Quadrat "
        f"build for this system, such as its wheel with pip, or set QUADRAT_LIBRARY to the path of {FILE_NAME}"
    )


@functools.cache
def load() -> ctypes.CDLL:
    """The library, with its functions declared."""
    library = _open()
    library.quadrat_last_error.restype = c_char_p

    def check(status: Any, _function: object, _arguments: object) -> None:
        if status != 0:
            raise QuadratError(library.quadrat_last_error().decode())

    for name, arguments in _CALLS.items():
        function = getattr(library, name)
        function.argtypes = arguments
        function.restype = c_int32
        function.errcheck = check
    return library


def contiguous(values: Any, kind: Any = None) -> NDArray[Any]:
    """An array that is contiguous, and aligned too, which one from a pickle or a table of records need not be."""
    return np.require(np.ascontiguousarray(values, kind), requirements="A")


def buffer(array: NDArray[Any] | None) -> tuple[c_void_p, int]:
    """A contiguous array as a pointer and a length in bytes.

    Never pass a bare address: importing GRASS's bindings makes all of ctypes cut those to 32 bits.
    """
    return (c_void_p(), 0) if array is None else (c_void_p(array.ctypes.data), array.nbytes)


def column(pointer: Any, count: int, kind: type) -> NDArray[Any]:
    """A copy of one of the library's columns, which is empty if that is null."""
    return np.ctypeslib.as_array(pointer, (count,)).copy() if pointer else np.empty(0, kind)


def to_json(fields: Mapping[str, Any]) -> bytes:
    """A document for the library. None means the default, and numbers that JSON lacks go as text."""
    given = {
        key: str(value) if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in fields.items()
        if value is not None
    }
    return json.dumps(given, default=str).encode()


def embedded(fields: Mapping[str, Any]) -> Any:
    """The same document, to be a value in another."""
    return json.loads(to_json(fields))
