"""Runs a moving window between a host's reader and writer."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from ctypes import byref, c_char_p, c_void_p
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from .library import Feedback, Step, buffer, load, to_json
from .raster import Rect, Source, answer

_READ, _WRITE, _WARNING, _DETAIL, _DONE = 1, 2, 4, 5, 6


class Sink(Protocol):
    def write(self, rect: Rect, bands: NDArray[Any]) -> None: ...


class WindowJob:
    """One run of a moving window. Use it in a `with` block, which ends its threads."""

    def __init__(
        self,
        kind: Literal["richness", "diversity"],
        source: Source,
        options: Mapping[str, Any],
        host: Mapping[str, Any],
    ) -> None:
        self._library = load()
        self._source = source
        self._handle = c_void_p()
        documents = (to_json(document) for document in (source.description, options, host))
        getattr(self._library, f"quadrat_{kind}_new")(*documents, byref(self._handle))

    def __enter__(self) -> WindowJob:
        return self

    def __exit__(self, *_exception: object) -> None:
        handle, self._handle = self._handle, c_void_p()
        self._library.quadrat_focal_free(handle)

    def report(self) -> dict[str, Any]:
        """The raster to create, and what the job has found so far."""
        text = c_char_p()
        self._library.quadrat_focal_report(self._handle, byref(text))
        return dict(json.loads(text.value or b""))

    def run(
        self, sink: Sink | None, feedback: Feedback, place: Callable[[Rect], NDArray[Any] | None] = lambda _: None
    ) -> dict[str, Any]:
        """Serves the job's reads and writes to the end, and returns its report.

        Where `place` gives contiguous room for a write, the sink is spared it. A survey needs no sink.
        """
        step, output = Step(), self.report()["output"]
        while step.kind != _DONE:
            self._library.quadrat_focal_step(self._handle, byref(step))
            feedback.progress(step.progress)
            rect = Rect(step.x, step.y, step.width, step.height)
            if step.kind == _READ:
                answer(self._library.quadrat_focal_push, self._handle, self._source, rect)
            elif step.kind == _WRITE and sink:
                room, shape = place(rect), (len(output["bands"]), rect.height, rect.width)
                bands = np.empty(shape, output["cell_type"]) if room is None else room
                self._library.quadrat_focal_pull(self._handle, *buffer(bands))
                if room is None:
                    sink.write(rect, bands)
            elif step.kind == _WARNING:
                feedback.warning(step.text.decode())
            elif step.kind == _DETAIL:
                feedback.detail(step.text.decode())
        return self.report()
