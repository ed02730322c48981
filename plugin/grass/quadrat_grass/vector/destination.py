"""Where a new vector map and its table go. They replace the old ones only when both are whole."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from ctypes import pointer
from pathlib import Path

import grass.script as gs
from grass.lib import dbmi, vector

from quadrat._native import QuadratError

from ..session import check_draft, name_here, warning
from . import tables
from .source import InputMap, Link, text

_DEFAULT_DATABASE = "$GISDBASE/$LOCATION_NAME/$MAPSET/sqlite/sqlite.db"


def _drop(links: Sequence[Link]) -> None:
    for link in links:
        if dbmi.db_table_exists(link.driver, link.database, link.table) == 1:
            dbmi.db_delete_table(link.driver, link.database, link.table)


class Destination:
    """The map is written in the folder `draft`, and linked to a table of its final `name` in `database`."""

    def __init__(self, name: str, inputs: Sequence[InputMap]) -> None:
        self.session = session = gs.gisenv()
        self.name = name_here(name, session["MAPSET"])
        if vector.Vect_legal_filename(self.name) < 0:
            raise QuadratError(f"<{name}> cannot name a vector map; use a letter and then letters, digits or '_'")
        if any(source.name == f"{self.name}@{session['MAPSET']}" for source in inputs):
            raise QuadratError(f"the output <{name}> is an input; choose another name")
        self._folder = Path(session["GISDBASE"], session["LOCATION_NAME"], session["MAPSET"], "vector", self.name)
        self.draft = self._folder.with_name(gs.append_uuid("quadrat"))
        self._choose_database()

    def table(self, key: str) -> Link:
        """Where the table is written. A database in the map's own folder moves with the draft."""
        path = self._path
        if path.is_relative_to(self._folder):
            path = self.draft / path.relative_to(self._folder)
        return Link("sqlite", str(path), self.name, key)

    def check(self) -> None:
        """Fails if a file of the draft was cut short by a full disk."""
        files = list(self.draft.iterdir())
        check_draft(self.name, files, never_empty=files, replaces=self._folder.exists())

    def publish(self) -> None:
        """Gives the draft its name, and removes the old map."""
        replaced = self.draft.with_name(f"{self.draft.name}_old")
        if self._folder.exists():
            self._folder.rename(replaced)
        self.draft.rename(self._folder)
        shutil.rmtree(replaced, ignore_errors=True)
        _drop(self._obsolete_tables)

    def remove_old(self) -> None:
        """Removes the map that has the name now, with its tables."""
        links = self._old_tables()
        shutil.rmtree(self._folder)
        _drop(links)

    def discard(self) -> None:
        shutil.rmtree(self.draft, ignore_errors=True)

    def _choose_database(self) -> None:
        driver = text(dbmi.db_get_default_driver_name())
        self.database = text(dbmi.db_get_default_database_name())
        if driver != "sqlite" or not self.database:
            self.database = _DEFAULT_DATABASE
        if driver not in ("", "sqlite"):
            warning(f"The table of <{self.name}> goes to SQLite; to move it to {driver}, copy the map with g.copy")
        path = self.database
        for variable in ("GISDBASE", "LOCATION_NAME", "MAPSET"):
            path = path.replace(f"${variable}", self.session[variable])
        self._path = Path(path.replace("$MAP", self.name))

        old_tables = self._old_tables()
        ours = ("sqlite", self._path.resolve(), self.name.lower())
        self._obsolete_tables = [
            old for old in old_tables if (old.driver, Path(old.database).resolve(), old.table.lower()) != ours
        ]
        if self._obsolete_tables == old_tables and tables.exists(self._path, self.name):
            raise QuadratError(
                f"the database has a table <{self.name}> that does not belong to the output; "
                "choose another name, or remove the table with db.droptable"
            )

    def _old_tables(self) -> list[Link]:
        """What GRASS removes with the map that is overwritten. The data behind a linked map is not its own."""
        old = pointer(vector.Map_info())
        if not (self._folder / "dbln").exists():
            return []
        if vector.Vect_open_old_head(old, self.name, self.session["MAPSET"]) < 1:
            raise QuadratError(f"cannot read the old <{self.name}>; remove it with g.remove, or choose another name")
        count = vector.Vect_get_num_dblinks(old) if vector.Vect_maptype(old) == vector.GV_FORMAT_NATIVE else 0
        links = [Link.of(vector.Vect_get_dblink(old, number)) for number in range(count)]
        vector.Vect_close(old)
        return links
