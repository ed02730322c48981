"""The areas and points of vector maps, read through GRASS's C library."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from ctypes import pointer, string_at
from typing import Any, NamedTuple

import numpy as np
from grass.lib import gis, vector

from quadrat._library import QuadratError
from quadrat._vector import VectorJob

from . import wkb
from .session import Feedback, warning

#: The categories that one feature has in a layer, in ascending order.
Categories = tuple[int, ...]
_BATCH_BYTES = 1 << 20


def text(string: Any) -> str:
    """A string from GRASS's bindings, which give bytes or a class of their own; empty for a null pointer."""
    return os.fsdecode(bytes(string)) if string else ""


class Link(NamedTuple):
    """Where the attributes of a layer are."""

    driver: str
    database: str
    table: str
    key: str

    @classmethod
    def of(cls, field: Any) -> Link:
        return cls(*(text(getattr(field.contents, name)) for name in cls._fields))


class Area(NamedTuple):
    categories: Categories
    number: int


class InputMap:
    """One layer of a map."""

    def __init__(self, name: str, layer: str) -> None:
        if not (mapset := text(gis.G_find_vector2(name, ""))):
            raise QuadratError(f"vector map <{name}> not found; list the maps with g.list type=vector")
        self.name = f"{name.partition('@')[0]}@{mapset}"
        self._map = pointer(vector.Map_info())
        if vector.Vect_open_old2(self._map, name, mapset, layer) < 2:
            raise QuadratError(f"<{self.name}> has no topology; build it with v.build")
        self._layer = vector.Vect_get_field_number(self._map, layer)
        if self._layer < 1:
            raise QuadratError(f"<{self.name}> has no layer '{layer}'; list its layers with v.category option=layers")
        field = vector.Vect_get_field(self._map, self._layer)
        self.link = Link.of(field) if field else None
        self.is_3d = bool(vector.Vect_is_3d(self._map))
        self._line, self._cats = vector.Vect_new_line_struct(), vector.Vect_new_cats_struct()

    def __enter__(self) -> InputMap:
        return self

    def __exit__(self, *_exception: object) -> None:
        vector.Vect_close(self._map)

    def areas(self) -> list[Area]:
        """Those that have a category, by lowest category. An area without a centroid is a hole."""
        areas = []
        for number in range(1, vector.Vect_get_num_areas(self._map) + 1):
            if vector.Vect_area_alive(self._map, number) and vector.Vect_get_area_centroid(self._map, number):
                self._check(vector.Vect_get_area_cats(self._map, number, self._cats))
                areas.append(Area(self._categories(), number))
        if not areas:
            warning(f"<{self.name}> has no areas")
        if unnamed := sum(not area.categories for area in areas):
            warning(
                f"Left out {unnamed} of the areas of <{self.name}>, which have no category in layer {self._layer}; "
                "choose another layer, or add categories with v.category"
            )
        return sorted(area for area in areas if area.categories)

    def push(self, job: VectorJob, layer: int, areas: Sequence[Area]) -> None:
        """Makes each area a feature of one of the job's layers, known by its lowest category."""
        feedback = Feedback(f"Reading the areas of <{self.name}>")
        ids, polygons, size = [], [], 0
        for done, area in enumerate(areas, 1):
            ids.append(area.categories[0])
            polygons.append(self._polygon(area.number))
            size += len(polygons[-1])
            if size > _BATCH_BYTES or done == len(areas):
                job.push(layer, ids, polygons)
                feedback.progress(done / len(areas))
                ids, polygons, size = [], [], 0

    def points(self) -> Iterator[tuple[tuple[float, float, float], Categories]]:
        vector.Vect_rewind(self._map)
        line, end_of_map = self._line.contents, -2
        while (kind := vector.Vect_read_next_line(self._map, self._line, self._cats)) != end_of_map:
            if self._check(kind) == vector.GV_POINT:
                yield (line.x[0], line.y[0], line.z[0]), self._categories()

    def _check(self, status: int) -> int:
        if status < 0:
            raise QuadratError(f"cannot read <{self.name}>; rebuild it with v.build, or import it again")
        return status

    def _categories(self) -> Categories:
        cats = self._cats.contents
        return tuple(sorted({cats.cat[i] for i in range(cats.n_cats) if cats.field[i] == self._layer}))

    def _polygon(self, area: int) -> bytes:
        count = vector.Vect_get_area_num_isles(self._map, area)
        isles = [vector.Vect_get_area_isle(self._map, area, isle) for isle in range(count)]
        outline = self._ring(vector.Vect_get_area_points, area)
        return wkb.polygon(outline, [self._ring(vector.Vect_get_isle_points, isle) for isle in isles])

    def _ring(self, read: Any, number: int) -> wkb.Vertices:
        self._check(read(self._map, number, self._line))
        line = self._line.contents
        ring = np.empty(line.n_points, np.complex128)
        ring.real, ring.imag = (np.frombuffer(string_at(axis, 8 * len(ring))) for axis in (line.x, line.y))
        return ring
