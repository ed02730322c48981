"""A new vector map of points, lines or areas, with its table."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Iterable, Sequence
from ctypes import byref, c_double, c_int, pointer
from typing import Optional

import numpy as np
from grass.lib import gis, vector

from quadrat._native import NONE

from ..session import Feedback, message, on_fatal_error, warn_if_full, warning, write_failed
from . import tables
from .destination import Destination
from .source import InputMap, text
from .topology import Boundaries, Faces, TopologyError
from .wkb import Vertices

#: A category of each input, or None for a side that is absent.
Pair = tuple[Optional[int], Optional[int]]


class OutputMap:
    """It is written under a temporary name, and removed unless `commit` is called in the `with` block."""

    def __init__(self, name: str, inputs: Sequence[InputMap], title: str, is_3d: bool = False) -> None:
        self._place = Destination(name, inputs)
        self._title = title
        self._is_3d = is_3d
        self._layer = 1
        self._layer_name = ""
        self._map = pointer(vector.Map_info())
        self._line = vector.Vect_new_line_struct()
        self._cats = vector.Vect_new_cats_struct()

    def __enter__(self) -> OutputMap:
        self._remove_handler = on_fatal_error(self._give_up)
        # With v.external.out in force, the draft would become a file that cannot be renamed with it.
        os.environ["GRASS_VECTOR_EXTERNAL_IGNORE"] = "1"
        self._check(vector.Vect_open_new(self._map, self._place.draft.name, self._is_3d) >= 0)
        return self

    def __exit__(self, *_exception: object) -> None:
        self._place.discard()
        self._remove_handler()

    def write_points(self, positions: Iterable[Sequence[float]], categories: Sequence[Sequence[int]]) -> None:
        self._write_points(vector.GV_POINT, positions, categories, Feedback("Writing points"))
        self._build()

    def write_lines(self, lines: Sequence[Vertices], categories: Sequence[Sequence[int]]) -> None:
        feedback = Feedback("Writing lines")
        for done, (line, own) in enumerate(zip(lines, categories), 1):
            self._set_vertices(line)
            self._write(vector.GV_LINE, own)
            feedback.progress(done / len(lines))
        self._build()

    def write_areas(self, faces: Faces, categories: Sequence[Sequence[int]]) -> None:
        feedback = Feedback("Writing boundaries")
        lines = faces.boundaries()
        centroids = faces.centroids()
        for start, end in zip(lines.starts.tolist(), lines.ends.tolist()):
            self._set_vertices(lines.vertices[start:end])
            self._write(vector.GV_BOUNDARY, ())
            feedback.progress(end / len(lines.vertices))
        positions = ((point.real, point.imag, 0.0) for point in centroids.tolist())
        self._write_points(vector.GV_CENTROID, positions, categories, Feedback("Writing centroids"))
        self._build()
        self._verify(lines, centroids)

    def write_copy(self, source: InputMap) -> None:
        """Copies every feature with all its categories. The table will be in the source's layer."""
        self._check(vector.Vect_copy_map_lines(source.handle, self._map) == 0)
        self._build()
        self._layer = source.layer
        if source.link:
            self._layer_name = text(vector.Vect_get_field(source.handle, source.layer).contents.name)
        if vector.Vect_get_num_dblinks(source.handle) > bool(source.link):
            warning(f"The tables of <{source.name}> in other layers than {source.layer} are not copied")

    def take_history_and_colours(self, source: InputMap) -> None:
        """Those of a map in the same mapset."""
        self._check(vector.Vect_hist_copy(source.handle, self._map) == 0)
        colours = self._place.draft.with_name(source.name.partition("@")[0]) / "colr"
        if colours.exists():
            shutil.copy(colours, self._place.draft)

    def note(self, remark: str) -> None:
        """Tells the user something about the map, and keeps it in the history."""
        message(remark)
        vector.Vect_hist_write(self._map, os.fsencode(f"{remark}\n"))

    def commit(
        self, workspace: tables.Workspace, key: str, columns: Sequence[tables.Column], rows: Iterable[tables.Row]
    ) -> None:
        """Adds the table, and gives the map its name."""
        self._describe()
        link = self._layer, self._layer_name or None, self._place.name, key, self._place.database, "sqlite"
        self._check(vector.Vect_map_add_dblink(self._map, *link) == 0)
        self._check(vector.Vect_close(self._map) == 0)
        # Closing does not report every file that it failed to write.
        self._place.check()
        self._check(vector.Vect_open_old(self._map, self._place.draft.name, self._place.session["MAPSET"]) == 2)
        vector.Vect_close(self._map)
        message("Writing attributes...")
        workspace.write(self._place.table(key), columns, rows)
        self._place.publish()

    def _give_up(self) -> None:
        warn_if_full(self._place.draft, self._place.name)
        self._place.discard()

    def _check(self, succeeded: bool) -> None:
        if not succeeded:
            raise write_failed(self._place.name)

    def _write_points(
        self, kind: int, positions: Iterable[Sequence[float]], categories: Sequence[Sequence[int]], feedback: Feedback
    ) -> None:
        for done, (position, own) in enumerate(zip(positions, categories), 1):
            vector.Vect_reset_line(self._line)
            vector.Vect_append_point(self._line, *position)
            self._write(kind, own)
            feedback.progress(done / len(categories))

    def _set_vertices(self, vertices: Vertices) -> None:
        x, y = (c_double.from_buffer(axis.copy().data) for axis in (vertices.real, vertices.imag))
        vector.Vect_copy_xyz_to_pnts(self._line, byref(x), byref(y), None, len(vertices))

    def _write(self, kind: int, categories: Sequence[int]) -> None:
        """Writes the vertices that are set."""
        vector.Vect_reset_cats(self._cats)
        for category in categories:
            vector.Vect_cat_set(self._cats, self._layer, category)
        self._check(vector.Vect_write_line(self._map, kind, self._line, self._cats) >= 0)

    def _build(self) -> None:
        message("Building topology...")
        # GRASS's own messages would name the draft.
        verbosity = gis.G_verbose()
        gis.G_set_verbose(min(verbosity, 0))
        built = vector.Vect_build(self._map)
        gis.G_set_verbose(verbosity)
        self._check(built == 1)

    def _verify(self, lines: Boundaries, centroids: Vertices) -> None:
        """Refuses a map in which GRASS finds any other face beside a boundary than the one that is there."""
        count = len(lines.starts)
        # Entry 0 stands for the outside.
        face_of_area = np.full(vector.Vect_get_num_areas(self._map) + 1, NONE)
        for face, centroid in enumerate(centroids):
            if (area := vector.Vect_get_centroid_area(self._map, count + face + 1)) < 1:
                raise TopologyError(complex(centroid))
            face_of_area[area] = face
        sides = c_int(), c_int()
        for line, faces in enumerate(zip(lines.left.tolist(), lines.right.tolist())):
            vector.Vect_get_line_areas(self._map, line + 1, byref(sides[0]), byref(sides[1]))
            for side, face in zip(sides, faces):
                area = side.value if side.value >= 0 else vector.Vect_get_isle_area(self._map, -side.value)
                if side.value == 0 or face_of_area[area] != face:
                    raise TopologyError(complex(lines.vertices[lines.starts[line]]))

    def _describe(self) -> None:
        """The title and the history. GRASS's own function for the latter knows only the commands of C modules."""
        vector.Vect_set_map_name(self._map, os.fsencode(self._title))
        place = f"LOCATION: {self._place.session['LOCATION_NAME']} MAPSET: {self._place.session['MAPSET']}"
        history = (
            f"COMMAND: {os.environ['CMDLINE']}\nGISDBASE: {self._place.session['GISDBASE']}\n"
            f"{place} USER: {text(gis.G_whoami())} DATE: {time.ctime()}\n"
        )
        vector.Vect_hist_write(self._map, os.fsencode(history))
