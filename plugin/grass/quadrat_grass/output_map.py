"""A new vector map and its table, which replace the old ones only when both are whole."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Iterable, Mapping, Sequence
from ctypes import byref, c_double, c_int, pointer
from pathlib import Path
from typing import Optional

import grass.script as gs
import numpy as np
from grass.lib import dbmi, gis, vector

from quadrat._library import QuadratError
from quadrat._vector import NONE

from . import tables
from .session import Feedback, message, warning
from .topology import Boundaries, Faces, TopologyError
from .vectors import InputMap, Link, text
from .wkb import Vertices

#: A category of each input, or None for a side that is absent.
Pair = tuple[Optional[int], Optional[int]]
_LAYER = 1
_DEFAULT_DATABASE = "$GISDBASE/$LOCATION_NAME/$MAPSET/sqlite/sqlite.db"


class OutputMap:
    """It is written under a temporary name, and removed unless `commit` is called in the `with` block."""

    def __init__(self, name: str, inputs: Sequence[InputMap], title: str, is_3d: bool = False) -> None:
        self._session = session = gs.gisenv()
        self._name, _, mapset = name.partition("@")
        if mapset not in ("", session["MAPSET"]):
            raise QuadratError(f"the output <{name}> is not in the current mapset; leave out '@{mapset}'")
        if vector.Vect_legal_filename(self._name) < 0:
            raise QuadratError(f"<{name}> cannot name a vector map; use a letter and then letters, digits or '_'")
        if any(source.name == f"{self._name}@{session['MAPSET']}" for source in inputs):
            raise QuadratError(f"the output <{name}> is an input; choose another name")
        self._folder = Path(session["GISDBASE"], session["LOCATION_NAME"], session["MAPSET"], "vector", self._name)
        self._draft = self._folder.with_name(gs.append_uuid("quadrat"))
        self._choose_database()
        self._title, self._is_3d = title, is_3d
        self._map = pointer(vector.Map_info())
        self._line, self._cats = vector.Vect_new_line_struct(), vector.Vect_new_cats_struct()
        # A fatal error in GRASS's library ends the process without unwinding Python's stack.
        self._on_fatal_error = gis.G_add_error_handler.argtypes[0](self._discard)

    def __enter__(self) -> OutputMap:
        gis.G_add_error_handler(self._on_fatal_error, None)
        # With v.external.out in force, the draft would become a file that cannot be renamed with it.
        os.environ["GRASS_VECTOR_EXTERNAL_IGNORE"] = "1"
        self._check(vector.Vect_open_new(self._map, self._draft.name, self._is_3d) >= 0)
        return self

    def __exit__(self, *_exception: object) -> None:
        self._discard()
        gis.G_remove_error_handler(self._on_fatal_error, None)

    def write_points(self, positions: Iterable[Sequence[float]], categories: Sequence[Sequence[int]]) -> None:
        self._write_points(vector.GV_POINT, positions, categories, Feedback("Writing points"))
        self._build()

    def write_areas(self, faces: Faces, categories: Sequence[Sequence[int]]) -> None:
        feedback = Feedback("Writing boundaries")
        lines, centroids = faces.boundaries(), faces.centroids()
        x, y = lines.vertices.real.copy(), lines.vertices.imag.copy()
        for start, end in zip(lines.starts.tolist(), lines.ends.tolist()):
            axes = (byref(c_double.from_buffer(axis.data, start * axis.itemsize)) for axis in (x, y))
            vector.Vect_copy_xyz_to_pnts(self._line, *axes, None, end - start)
            self._check(vector.Vect_write_line(self._map, vector.GV_BOUNDARY, self._line, self._cats) >= 0)
            feedback.progress(end / len(x))
        positions = ((point.real, point.imag, 0.0) for point in centroids.tolist())
        self._write_points(vector.GV_CENTROID, positions, categories, Feedback("Writing centroids"))
        self._build()
        self._verify(lines, centroids)

    def commit(
        self, workspace: tables.Workspace, key: str, columns: Sequence[tables.Column], rows: Mapping[Pair, int]
    ) -> None:
        """Adds the table, which has a row for each pair under its new category, and gives the map its name."""
        self._describe()
        self._check(vector.Vect_map_add_dblink(self._map, _LAYER, None, self._name, key, self._database, "sqlite") == 0)
        self._check(vector.Vect_close(self._map) == 0)
        # Closing does not report every file that it failed to write.
        self._check(vector.Vect_open_old(self._map, self._draft.name, self._session["MAPSET"]) == 2)
        vector.Vect_close(self._map)
        database = self._database_path
        if database.is_relative_to(self._folder):
            database = self._draft / database.relative_to(self._folder)
        message("Writing attributes...")
        link = Link("sqlite", str(database), self._name, key)
        workspace.write(link, columns, ((category, *pair) for pair, category in rows.items()))
        for old in self._obsolete_tables:
            if dbmi.db_table_exists(*old[:3]) == 1:
                dbmi.db_delete_table(*old[:3])
        replaced = self._draft.with_name(f"{self._draft.name}_old")
        if self._folder.exists():
            self._folder.rename(replaced)
        self._draft.rename(self._folder)
        shutil.rmtree(replaced, ignore_errors=True)

    def _choose_database(self) -> None:
        driver, self._database = text(dbmi.db_get_default_driver_name()), text(dbmi.db_get_default_database_name())
        if driver != "sqlite" or not self._database:
            self._database = _DEFAULT_DATABASE
        if driver not in ("", "sqlite"):
            warning(f"The table of <{self._name}> goes to SQLite; to move it to {driver}, copy the map with g.copy")
        path = self._database
        for variable in ("GISDBASE", "LOCATION_NAME", "MAPSET"):
            path = path.replace(f"${variable}", self._session[variable])
        self._database_path = Path(path.replace("$MAP", self._name))

        old_tables = self._old_tables()
        ours = ("sqlite", self._database_path.resolve(), self._name.lower())
        self._obsolete_tables = [
            old for old in old_tables if (old.driver, Path(old.database).resolve(), old.table.lower()) != ours
        ]
        if self._obsolete_tables == old_tables and tables.exists(self._database_path, self._name):
            raise QuadratError(
                f"the database has a table <{self._name}> that does not belong to the output; "
                "choose another name, or remove the table with db.droptable"
            )

    def _old_tables(self) -> list[Link]:
        """What GRASS removes with the map that is overwritten. The data behind a linked map is not its own."""
        old = pointer(vector.Map_info())
        if not (self._folder / "dbln").exists():
            return []
        if vector.Vect_open_old_head(old, self._name, self._session["MAPSET"]) < 1:
            raise QuadratError(f"cannot read the old <{self._name}>; remove it with g.remove, or choose another name")
        count = vector.Vect_get_num_dblinks(old) if vector.Vect_maptype(old) == vector.GV_FORMAT_NATIVE else 0
        links = [Link.of(vector.Vect_get_dblink(old, number)) for number in range(count)]
        vector.Vect_close(old)
        return links

    def _discard(self, _closure: object = None) -> None:
        shutil.rmtree(self._draft, ignore_errors=True)

    def _check(self, succeeded: bool) -> None:
        if not succeeded:
            raise QuadratError(f"cannot write <{self._name}>; check the free disk space and the mapset's permissions")

    def _write_points(
        self, kind: int, positions: Iterable[Sequence[float]], categories: Sequence[Sequence[int]], feedback: Feedback
    ) -> None:
        for done, (position, own) in enumerate(zip(positions, categories), 1):
            vector.Vect_reset_line(self._line)
            vector.Vect_append_point(self._line, *position)
            vector.Vect_reset_cats(self._cats)
            for category in own:
                vector.Vect_cat_set(self._cats, _LAYER, category)
            self._check(vector.Vect_write_line(self._map, kind, self._line, self._cats) >= 0)
            feedback.progress(done / len(categories))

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
        place = f"LOCATION: {self._session['LOCATION_NAME']} MAPSET: {self._session['MAPSET']}"
        history = (
            f"COMMAND: {os.environ['CMDLINE']}\nGISDBASE: {self._session['GISDBASE']}\n"
            f"{place} USER: {text(gis.G_whoami())} DATE: {time.ctime()}\n"
        )
        vector.Vect_hist_write(self._map, os.fsencode(history))
