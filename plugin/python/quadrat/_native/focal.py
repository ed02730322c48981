"""Runs a moving window between a host's reader and writer."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .jobs import READ, Job
from .library import Feedback, ProgressOnly, Step, buffer, to_json
from .raster import Rect, Source, answer


class Sink(Protocol):
    def write(self, rect: Rect, bands: NDArray[Any]) -> None: ...


class WindowJob(Job):
    """One run of a moving window, or a numbering of patches. Its report has the raster to create from the start."""

    FAMILY = "focal"
    STEP = Step
    WARNS_EARLY = True

    def __init__(self, tool: str, source: Source, options: Mapping[str, Any], host: Mapping[str, Any]) -> None:
        super().__init__("focal_new", tool.encode(), to_json(source.description), to_json(options), to_json(host))
        self._source = source

    @classmethod
    def ready(
        cls, tool: str, source: Source, options: Mapping[str, Any], host: Mapping[str, Any], feedback: Feedback
    ) -> WindowJob:
        """A job that knows its bands. If the metric `shares` was given no classes, the raster is read for them."""
        job = cls(tool, source, options, host)
        if not job.report().get("needs_classes"):
            return job
        with job:
            classes = job.find_classes(feedback)
        return cls(tool, source, {**options, "band_classes": classes}, host)

    def find_classes(self, feedback: Feedback) -> list[float]:
        """Runs a job whose report has `needs_classes`, and gives the option `band_classes` for the next."""
        return list(self.run(None, ProgressOnly(feedback))["band_classes"])

    def run(
        self, sink: Sink | None, feedback: Feedback, place: Callable[[Rect], NDArray[Any] | None] = lambda _: None
    ) -> dict[str, Any]:
        """Serves the job's reads and writes to the end, and returns its report.

        Where `place` gives contiguous room for a write, the sink is spared it. A survey needs no sink.
        """
        output = self.report()["output"]
        for step in self._steps(feedback):
            rect = Rect(step.x, step.y, step.width, step.height)
            if step.kind == READ:
                answer(self._library.quadrat_focal_push, self._handle, self._source, rect)
            elif sink:
                room = place(rect)
                shape = len(output["bands"]), rect.height, rect.width
                bands = np.empty(shape, output["cell_type"]) if room is None else room
                self._library.quadrat_focal_pull(self._handle, *buffer(bands))
                if room is None:
                    sink.write(rect, bands)
        return self.report()
