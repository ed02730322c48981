"""The life of every job: it is made, fed, stepped to its report, and freed."""

from __future__ import annotations

import json
import threading
from collections.abc import Iterator, Sequence
from ctypes import Structure, byref, c_char_p, c_void_p
from typing import Any, ClassVar, TypeVar

import numpy as np

from .library import Feedback, QuadratError, load, to_json
from .projections import Projections

# The kinds of step, as in quadrat.h.
READ, _WRITE, _WARNING, _DETAIL, _DONE = 1, 2, 4, 5, 6
_Job = TypeVar("_Job", bound="Job")


def packed(ids: Sequence[int], geometries: Sequence[bytes | None]) -> tuple[Any, ...]:
    """Features as the arguments of a push. The pointers keep their arrays alive."""
    parts = [wkb or b"" for wkb in geometries]
    numbers = np.array(ids, np.int64)
    data = np.frombuffer(b"".join(parts), np.uint8)
    ends = np.cumsum([len(part) for part in parts], dtype=np.uintp)
    if len(numbers) != len(ends):
        raise QuadratError("each geometry needs one id")
    return len(ends), *(array.ctypes.data_as(c_void_p) for array in (numbers, ends, data)), len(data)


class Job:
    """Use it in a `with` block, which ends its threads."""

    #: The word after `quadrat_` in the functions on its handle, and what its steps fill.
    FAMILY: ClassVar[str]
    STEP: ClassVar[type[Structure]]
    #: Whether its warnings come as steps, so that those in its report have been given already.
    WARNS_EARLY: ClassVar[bool] = False

    def __init__(self, start: str, *arguments: Any) -> None:
        """Calls the function `quadrat_<start>`, which gives the handle."""
        self._library = load()
        self._handle = c_void_p()
        self._freeing = threading.Lock()
        getattr(self._library, f"quadrat_{start}")(*arguments, byref(self._handle))

    def _function(self, verb: str) -> Any:
        return getattr(self._library, f"quadrat_{self.FAMILY}_{verb}")

    def __enter__(self: _Job) -> _Job:
        return self

    def __exit__(self, *_exception: object) -> None:
        with self._freeing:
            handle = self._handle
            self._handle = c_void_p()
        self._function("free")(handle)

    def _steps(self, feedback: Feedback) -> Iterator[Any]:
        """Ends the input, and gives each step that reads or writes. Progress and warnings go to `feedback`."""
        step = self.STEP()
        advance = self._function("step")
        while step.kind != _DONE:
            advance(self._handle, byref(step))
            feedback.progress(step.progress)
            if step.kind in (READ, _WRITE):
                yield step
            elif step.kind == _WARNING:
                feedback.warning(step.text.decode())
            elif step.kind == _DETAIL:
                feedback.detail(step.text.decode())
        if not self.WARNS_EARLY:
            for text in self.report()["warnings"]:
                feedback.warning(text)

    def report(self) -> dict[str, Any]:
        """What the job has found. One that takes features has a report only once it has given every result."""
        text = c_char_p()
        self._function("report")(self._handle, byref(text))
        return dict(json.loads(text.value or b""))


class FeatureJob(Job):
    """A job into which the host pushes features before the first step."""

    def cancel(self) -> None:
        """Makes the job's current or next call fail. Any thread may call this, also after the job's end."""
        with self._freeing:
            if self._handle:
                self._function("cancel")(self._handle)

    def align(self, projections: Projections, checks_scale: bool = True) -> None:
        """Ends the pushing and reprojects what is in the source CRS. The report will warn of a distorted scale."""
        if projections.systems is not None:
            options = to_json({"systems": projections.systems, "ignore_scale": not checks_scale})
            with projections.lent() as transform:
                self._function("align")(self._handle, options, transform, None)
