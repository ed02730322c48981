"""Lends a host's coordinate transformations to the library, which decides what to do with them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from ctypes import byref, c_char_p, c_int32
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .library import Feedback, QuadratError, Transform, buffer, contiguous, embedded, load, to_json

#: The CRS of the layer that is reprojected, that of the job, and the longitude and latitude behind the latter.
SOURCE, TARGET, GEOGRAPHIC = 0, 1, 2
Points = NDArray[np.float64]


class Projections:
    """A host gives `systems` and `transform`."""

    #: The document of docs/hosts/c-api.md, or None if the job's CRS is not tied to the Earth.
    systems: dict[str, Any] | None = None

    def transform(self, start: int, end: int, points: Points) -> Points:
        """Rows of x and y in another system, with NaN or infinity for those that fail."""
        raise NotImplementedError

    def describe(
        self, ellipsoid: Mapping[str, float] | None, metres_per_unit: float | None, source_unit: dict[str, float] | None
    ) -> None:
        """Sets `systems`. `source_unit` has the `metres` or the `radians` in the unit of any source."""
        if ellipsoid:
            self.systems = {"ellipsoid": ellipsoid, "metres_per_unit": metres_per_unit, "source_unit": source_unit}
        elif source_unit:
            raise QuadratError(
                "a layer cannot be reprojected to a CRS that is not on the Earth; give both the same CRS"
            )

    @contextmanager
    def lent(self) -> Iterator[Any]:
        """Gives `transform` as a C function. What it raises, Ctrl-C too, cancels the call and is raised here."""
        raised: list[BaseException] = []

        def transform(_context: object, start: int, end: int, count: int, xy: Any) -> int:
            try:
                points = np.ctypeslib.as_array(xy, (count, 2))
                points[:] = self.transform(start, end, points)
            except BaseException as error:
                raised.append(error)
                return 1
            return 0

        try:
            yield Transform(transform)
        except QuadratError:
            if not raised:
                raise
        if raised:
            raise raised[0]

    def check_distances(self, positions: Points, units: str | None, name: str, feedback: Feedback) -> None:
        """Warns if distances are in metres, and the projection distorts them at the positions of the layer `name`."""
        if units in ("metres", "meters"):
            self._check_scale({"quantity": "length"}, positions, name, feedback)

    def check_window(
        self, raster: Mapping[str, Any], options: Mapping[str, Any], name: str, feedback: Feedback
    ) -> None:
        """Warns if the projection distorts what a moving window with these options measures."""
        documents = {"raster": embedded(raster), "window": embedded(options)}
        self._check_scale(documents, np.empty((0, 2)), name, feedback)

    def _check_scale(self, options: Mapping[str, Any], positions: Points, name: str, feedback: Feedback) -> None:
        if self.systems is None:
            return
        rows = contiguous(positions, np.float64)
        text = c_char_p()
        documents = to_json({**options, "systems": self.systems}), to_json({"option_names": {"a": name}})
        with self.lent() as transform:
            load().quadrat_scale_warning(*documents, len(rows), buffer(rows)[0], transform, None, byref(text))
        if text.value:
            feedback.warning(text.value.decode())


def are_degrees(units: Iterable[str]) -> bool:
    """Whether the units of a grid's axes, by the CF conventions, have both degrees east and degrees north."""
    result = c_int32()
    load().quadrat_are_degrees(to_json({"units": list(units)}), byref(result))
    return bool(result.value)
