"""Counts a map's points, and their classes, around any number of centres."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadrat._native import Labels, PointSet, Times

from .projection import projections
from .session import Feedback, ellipsoid, message, metres_per_unit, number, warning
from .vector.points import MapPoints
from .vector.source import InputMap
from .vector.tables import Workspace


class _Part(Feedback):
    """One of several searches that share a stage's progress. It keeps its warnings."""

    def __init__(self, whole: Feedback, done: int, parts: int) -> None:
        self._whole = whole
        self._done = done
        self._parts = parts
        self.warnings: list[str] = []

    def progress(self, share: float) -> None:
        self._whole.progress((self._done + share) / self._parts)

    def warning(self, text: str) -> None:
        self.warnings.append(text)


def _point_set(source: InputMap, options: dict[str, str], host: dict[str, Any], times: Times) -> PointSet:
    """A point counts once, with the attributes of its lowest category."""
    points = MapPoints(source)
    kept = [point for point, own in enumerate(points.categories) if own]
    source.warn_of_uncategorised(len(points.categories) - len(kept), "points")
    categories = [points.categories[point][0] for point in kept]
    labels = Labels()
    classes = None
    moments = None
    if options["class_column"] or options["time_column"]:
        (table,) = Workspace(source).tables
        if options["class_column"]:
            classes = labels.places(table.values(options["class_column"], categories))
        if options["time_column"]:
            moments = times.read(table.values(options["time_column"], categories), categories, f"<{source.name}>")
    settings = {
        "labels": labels.listed(),
        "classes": options["classes"] or None,
        "dates": times.are_dates,
        "ellipsoid": ellipsoid(),
        "metres_per_unit": metres_per_unit(),
    }
    if options["units"] != "map":
        projections().check_distances(points.positions[kept, :2], options["units"], f"<{source.name}>", Feedback())
    return PointSet(settings, host, points.positions[kept, :2], classes, moments)


class Counter:
    """The centres come in `parts` calls of `count`. `times` has read the sites' times, if there are any."""

    def __init__(
        self, source: InputMap, options: dict[str, str], host: dict[str, Any], times: Times, parts: int = 1
    ) -> None:
        words = "shape", "units", "time", "time_window", "date_order"
        self._query: dict[str, Any] = {key: options[key] or None for key in words}
        self._query |= {key: number(options, key, float) for key in ("radius", "tolerance")}
        self._points = _point_set(source, options, host, times)
        self._feedback = Feedback("Counting")
        self._done = 0
        self._parts = parts
        self._warnings: list[str] | None = None
        self._structures: set[str] = set()
        self._searched = ""
        #: What `count` gives.
        self.measures = ["count", "richness"] if options["class_column"] else ["count"]

    def count(self, ranges: NDArray[np.float64]) -> NDArray[np.int64]:
        """Takes a row of numbers for each range, and gives a row of the measures, which are -1 if it has a NaN."""
        part = _Part(self._feedback, self._done, self._parts)
        self._done += 1
        with self._points.search(self._query, ranges) as search:
            batches = [np.column_stack((found.counts, found.richness)) for found in search.results(part)]
            report = search.report()
        self._searched = f"{report['points']} points of {report['classes']} classes"
        if batches:
            self._structures.add(report["structure"])
            # What only some parts report, such as that no point was found, is not true of the whole.
            self._warnings = [text for text in part.warnings if self._warnings is None or text in self._warnings]
        return np.vstack([np.empty((0, 2), np.int64), *batches])[:, : len(self.measures)]

    def conclude(self) -> None:
        """Gives the warnings, and says which structure answered."""
        for text in self._warnings or ():
            warning(text)
        if self._structures:
            message(f"Searched {self._searched}, by {' and '.join(sorted(self._structures))}")
