"""The areas, lines and points of vector maps, read through GRASS's C library."""

from __future__ import annotations

import os
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from ctypes import byref, pointer, string_at
from typing import Any, NamedTuple

import numpy as np
from grass.lib import gis, vector

from quadrat._native import LEAST_FOR_A_REGION, A, B, LayerJob, QuadratError, may_be_spared

from ..projection import projections
from ..session import Feedback, warning
from . import wkb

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


class Feature(NamedTuple):
    categories: Categories
    #: The numbers of the areas or lines that it is made of.
    parts: tuple[int, ...]


class InputMap:
    """One layer of a map. `kind` chooses its features: area, line, or auto for the lines of a map with no area."""

    def __init__(self, name: str, layer: str, kind: str = "area") -> None:
        if not (mapset := text(gis.G_find_vector2(name, ""))):
            raise QuadratError(f"vector map <{name}> not found; list the maps with g.list type=vector")
        self.name = f"{name.partition('@')[0]}@{mapset}"
        self.handle = pointer(vector.Map_info())
        if vector.Vect_open_old2(self.handle, name, mapset, layer) < 2:
            raise QuadratError(f"<{self.name}> has no topology; build it with v.build")
        self.layer = vector.Vect_get_field_number(self.handle, layer)
        if self.layer < 1:
            raise QuadratError(f"<{self.name}> has no layer '{layer}'; list its layers with v.category option=layers")
        field = vector.Vect_get_field(self.handle, self.layer)
        self.link = Link.of(field) if field else None
        self.is_3d = bool(vector.Vect_is_3d(self.handle))
        if kind == "auto" and not vector.Vect_get_num_areas(self.handle):
            self.is_lines = bool(vector.Vect_get_num_primitives(self.handle, vector.GV_LINE))
        else:
            self.is_lines = kind == "line"
        self._plural = "lines" if self.is_lines else "areas"
        self._line = vector.Vect_new_line_struct()
        self._cats = vector.Vect_new_cats_struct()

    def __enter__(self) -> InputMap:
        return self

    def __exit__(self, *_exception: object) -> None:
        vector.Vect_close(self.handle)

    def refuse_linked(self) -> None:
        """Each polygon of a linked map has a boundary of its own, so a copy would have every shared border twice."""
        if vector.Vect_maptype(self.handle) != vector.GV_FORMAT_NATIVE:
            raise QuadratError(f"<{self.name}> is a linked map, which cannot be copied; import it with v.import")

    def warn_of_heights(self) -> None:
        if self.is_3d:
            warning(f"The heights of <{self.name}> are dropped")

    def warn_of_uncategorised(self, count: int, plural: str) -> None:
        if count:
            warning(
                f"Left out {count} of the {plural} of <{self.name}>, which have no category in layer "
                f"{self.layer}; choose another layer, or add categories with v.category"
            )

    def features(self) -> list[Feature]:
        """Each area or line that has a category, by lowest category."""
        features = list(self._lines() if self.is_lines else self._areas())
        if not features:
            fix = "; to use boundaries, turn them into lines with v.type" if self.is_lines else ""
            warning(f"<{self.name}> has no {self._plural}{fix}")
        self.warn_of_uncategorised(sum(not feature.categories for feature in features), self._plural)
        return sorted(feature for feature in features if feature.categories)

    def features_by_category(self) -> list[Feature]:
        """One for each category, made of all areas or lines that have it."""
        parts: dict[int, list[int]] = defaultdict(list)
        for feature in self.features():
            for category in feature.categories:
                parts[category] += feature.parts
        return [Feature((category,), tuple(parts[category])) for category in sorted(parts)]

    def needed(self, job: LayerJob, layer: int, features: list[Feature]) -> list[Feature]:
        """Those of the features that a job needs, once it has been given its other layer."""
        if len(features) < LEAST_FOR_A_REGION:
            return features
        box = vector.bound_box()
        vector.Vect_get_map_box(self.handle, byref(box))
        if (region := job.region(layer, [box.W, box.S, box.E, box.N], projections())) is None:
            return features
        near: set[int] = set()
        found = vector.Vect_new_boxlist(0)
        box.B, box.T = -sys.float_info.max, sys.float_info.max
        for box.W, box.S, box.E, box.N in region.boxes.tolist():
            if self.is_lines:
                vector.Vect_select_lines_by_box(self.handle, byref(box), vector.GV_LINE, found)
            else:
                vector.Vect_select_areas_by_box(self.handle, byref(box), found)
            near.update(found.contents.id[: found.contents.n_values])
        vector.Vect_destroy_boxlist(found)
        return [feature for feature in features if not near.isdisjoint(feature.parts)]

    def push(self, job: LayerJob, layer: int, features: Sequence[Feature]) -> None:
        """Gives features to one of the job's layers, each known by its lowest category."""
        feedback = Feedback(f"Reading the {self._plural} of <{self.name}>")
        geometry = self._linestring if self.is_lines else self._polygon
        ids = []
        geometries = []
        size = 0
        for done, feature in enumerate(features, 1):
            ids.append(feature.categories[0])
            geometries.append(wkb.union([geometry(part) for part in feature.parts]))
            size += len(geometries[-1])
            if size > _BATCH_BYTES or done == len(features):
                job.push(layer, ids, geometries)
                feedback.progress(done / len(features))
                ids = []
                geometries = []
                size = 0

    def points(self) -> Iterator[tuple[tuple[float, float, float], Categories]]:
        vector.Vect_rewind(self.handle)
        line = self._line.contents
        end_of_map = -2
        while (kind := vector.Vect_read_next_line(self.handle, self._line, self._cats)) != end_of_map:
            if self._check(kind) == vector.GV_POINT:
                yield (line.x[0], line.y[0], line.z[0]), self._categories()

    def _check(self, status: int) -> int:
        if status < 0:
            raise QuadratError(f"cannot read <{self.name}>; rebuild it with v.build, or import it again")
        return status

    def _categories(self) -> Categories:
        cats = self._cats.contents
        return tuple(sorted({cats.cat[i] for i in range(cats.n_cats) if cats.field[i] == self.layer}))

    def _areas(self) -> Iterator[Feature]:
        """An area without a centroid is a hole."""
        for number in range(1, vector.Vect_get_num_areas(self.handle) + 1):
            if vector.Vect_area_alive(self.handle, number) and vector.Vect_get_area_centroid(self.handle, number):
                self._check(vector.Vect_get_area_cats(self.handle, number, self._cats))
                yield Feature(self._categories(), (number,))

    def _lines(self) -> Iterator[Feature]:
        for number in range(1, vector.Vect_get_num_lines(self.handle) + 1):
            if vector.Vect_get_line_type(self.handle, number) == vector.GV_LINE:
                self._check(vector.Vect_read_line(self.handle, self._line, self._cats, number))
                yield Feature(self._categories(), (number,))

    def _polygon(self, area: int) -> bytes:
        count = vector.Vect_get_area_num_isles(self.handle, area)
        isles = [vector.Vect_get_area_isle(self.handle, area, isle) for isle in range(count)]
        outline = self._vertices(vector.Vect_get_area_points(self.handle, area, self._line))
        holes = [self._vertices(vector.Vect_get_isle_points(self.handle, isle, self._line)) for isle in isles]
        return wkb.polygon(outline, holes)

    def _linestring(self, line: int) -> bytes:
        return wkb.line(self._vertices(vector.Vect_read_line(self.handle, self._line, self._cats, line)))

    def _vertices(self, status: int) -> wkb.Vertices:
        """What the read that gave this status has found."""
        self._check(status)
        line = self._line.contents
        vertices = np.empty(line.n_points, np.complex128)
        vertices.real, vertices.imag = (np.frombuffer(string_at(axis, 8 * len(vertices))) for axis in (line.x, line.y))
        return vertices


def push_both(job: LayerJob, maps: Sequence[InputMap], features: Sequence[list[Feature]]) -> list[list[Feature]]:
    """Pushes the features of A and B that the job needs, and gives those."""
    pushed = list(features)
    spared = may_be_spared([len(own) for own in features])
    for layer in (B, A) if spared == A else (A, B):
        if layer == spared:
            pushed[layer] = maps[layer].needed(job, layer, features[layer])
        maps[layer].warn_of_heights()
        maps[layer].push(job, layer, pushed[layer])
    return pushed
