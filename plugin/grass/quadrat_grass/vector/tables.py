"""Attribute tables, copied and joined on disk by SQLite.

GRASS's own database interface would cut integers to 32 bits, and take a statement for every row.
"""

from __future__ import annotations

import os
import sqlite3
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import NamedTuple, Optional
from urllib.parse import quote

import grass.script as gs

from quadrat._native import Field, QuadratError, Value, field_names, write_advice

from ..session import stop_cancelling
from .source import InputMap, Link

#: A category of the output, and then that of each input, or None for a side that is absent.
Row = tuple[Optional[int], ...]
_LOCK_SECONDS = 60
_SQL_TYPES = {"count": "integer", "integer": "integer", "real": "double precision", "text": "text"}


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a URI that names a server, so that of a Windows share stays in the path."""
    text = path.as_posix()
    return f"file://{'' if text.startswith('/') else '/'}{quote(os.fsencode(text), safe='/:')}"


@contextmanager
def _explaining(action: str, fix: str, written: str = "") -> Iterator[None]:
    """If a file is `written`, a full disk may be the cause."""
    try:
        yield
    except sqlite3.Error as cause:
        advice = write_advice(written, str(cause), fix) if written else fix
        raise QuadratError(f"cannot {action} ({cause}); {advice}") from cause


class Column(NamedTuple):
    name: str
    type: str
    #: The SQL for its value, in a join of `pairs` and the workspace's tables.
    value: str


class Table:
    """A copy of a map's attributes in the workspace. A map without a table has only its categories."""

    def __init__(self, workspace: sqlite3.Connection, alias: str, source: InputMap) -> None:
        self._workspace = workspace
        self.alias = alias
        self._map = source.name
        key = source.link.key if source.link else "cat"
        if not key:
            raise QuadratError(f"the table of <{source.name}> has no key column; import the map with v.import")
        with _explaining(f"read the attributes of <{source.name}>", "check its table with v.db.connect -p"):
            if source.link:
                types = self._copy(source.link)
            else:
                workspace.execute(f"CREATE TABLE {alias} (cat integer)")
                types = {key: "integer"}
        self.columns = [Column(name, kind, f"{alias}.{_quoted(name)}") for name, kind in types.items()]
        self._stored_key = key_column = self.column(key)
        self.joined = f"LEFT JOIN {alias} ON {key_column.value} = pairs.{alias}"
        # A category that has no row is still known.
        self.key = Column(key_column.name, "integer", f"pairs.{alias}")
        self.columns[self.columns.index(key_column)] = self.key
        #: All columns but the key.
        self.attributes = [column for column in self.columns if column != self.key]
        with _explaining(f"index the attributes of <{source.name}>", "its table must have one row for each category"):
            workspace.execute(f"CREATE UNIQUE INDEX {alias}_key ON {alias} ({_quoted(key_column.name)})")

    def column(self, name: str) -> Column:
        for column in self.columns:
            if column.name.lower() == name.lower():
                return column
        names = ", ".join(column.name for column in self.columns)
        raise QuadratError(f"<{self._map}> has no column '{name}'; choose one of {names}")

    def categories(self) -> list[int]:
        """Those that have a row."""
        key = self._stored_key.value
        query = f"SELECT {key} FROM {self.alias} WHERE typeof({key}) = 'integer'"
        return [category for (category,) in self._workspace.execute(query)]

    def value(self, column: Column, category: int | None) -> Value:
        query = f"SELECT {column.value} FROM (SELECT ? AS {self.alias}) AS pairs {self.joined}"
        (value,) = self._workspace.execute(query, (category,)).fetchone()
        return value.hex() if isinstance(value, bytes) else value

    def values(self, name: str, categories: Iterable[int | None]) -> list[Value]:
        """Those of the column with that name; None for a category that has no row."""
        column = self.column(name)
        return [self.value(column, category) for category in categories]

    def _copy(self, link: Link) -> dict[str, str]:
        """Gives the declared type of each column."""
        if link.driver != "sqlite":
            with tempfile.TemporaryDirectory() as folder:
                copy = Link("sqlite", str(Path(folder, "copy.db")), "copy", link.key)
                ends = {"from": link, "to": copy}
                options = {f"{end}_{part}": getattr(ends[end], part) for end in ends for part in Link._fields[:3]}
                process = gs.start_command("db.copy", stdout=subprocess.DEVNULL, **options)
                if process.wait():
                    raise sqlite3.OperationalError(f"the {link.driver} driver failed")
                return self._copy(copy)
        self._workspace.execute("ATTACH ? AS source", (f"{sqlite_uri(Path(link.database).resolve())}?mode=ro",))
        self._workspace.execute(f"CREATE TABLE {self.alias} AS SELECT * FROM source.{_quoted(link.table)}")
        types = dict(self._workspace.execute("SELECT name, type FROM pragma_table_info(?, 'source')", (link.table,)))
        self._workspace.execute("DETACH source")
        return types


class Workspace:
    """The tables of one or two maps, in a temporary database that has no name and so cannot be left behind."""

    def __init__(self, *maps: InputMap) -> None:
        self._database = sqlite3.connect("", _LOCK_SECONDS, isolation_level=None, uri=True)
        # GRASS does not know the encoding of its tables. Text that is not UTF-8 must still differ where it differs.
        self._database.text_factory = lambda data: data.decode(errors="backslashreplace")
        self.tables = [Table(self._database, alias, source) for alias, source in zip("ab", maps)]
        self._joins = [table.joined for table in self.tables]

    def prefixed_columns(self) -> list[Column]:
        """Those of both maps, named as v.overlay names them."""
        return [
            column._replace(name=f"{table.alias}_{column.name}") for table in self.tables for column in table.columns
        ]

    def add_records(self, fields: Sequence[Field], records: Iterable[tuple[int, Sequence[Value]]]) -> list[Column]:
        """Keeps a job's record for each category of the output, and gives their columns."""
        names = [f"value_{number}" for number in range(len(fields))]
        temporary = str(Path(tempfile.gettempdir(), "results"))
        with _explaining("keep the results in a temporary file", "check TMPDIR", temporary), self._database:
            self._database.execute("BEGIN")
            self._database.execute(f"CREATE TABLE records (category integer PRIMARY KEY, {', '.join(names)})")
            insert = f"INSERT INTO records VALUES (?{', ?' * len(names)})"
            self._database.executemany(insert, ((category, *record) for category, record in records))
        self._joins.append("LEFT JOIN records ON records.category = pairs.category")
        return [Column(field.name, self._type(field, name), f"records.{name}") for field, name in zip(fields, names)]

    def _type(self, field: Field, name: str) -> str:
        """GRASS reads only 32 bits of an integer, so a column of records that needs more becomes one of reals."""
        is_long = f"SELECT 1 FROM records WHERE {name} NOT BETWEEN -2147483648 AND 2147483647"
        needs_reals = field.type == "integer" and self._database.execute(is_long).fetchone()
        return _SQL_TYPES["real" if needs_reals else field.type]

    def write(self, link: Link, columns: Sequence[Column], rows: Iterable[Row]) -> None:
        """Replaces a table, wholly or not at all."""
        names = field_names([column.name for column in columns], [link.key])
        declared = [f"{_quoted(name)} {column.type}" for name, column in zip(names, columns)]
        table = f"target.{_quoted(link.table)}"
        run = self._database.execute
        Path(link.database).parent.mkdir(parents=True, exist_ok=True)
        fix = "close other programs that use the database"
        with _explaining(f"write the table <{link.table}>", fix, link.database), self._database:
            run("ATTACH ? AS target", (sqlite_uri(Path(link.database).resolve()),))
            # Only a transaction that begins by writing waits for another writer.
            run("BEGIN IMMEDIATE")
            sides = [f"{source.alias} integer" for source in self.tables]
            run(f"CREATE TABLE pairs (category integer PRIMARY KEY, {', '.join(sides)})")
            self._database.executemany(f"INSERT INTO main.pairs VALUES (?{', ?' * len(sides)})", rows)
            run(f"DROP TABLE IF EXISTS {table}")
            run(f"CREATE TABLE {table} ({_quoted(link.key)} integer PRIMARY KEY, {', '.join(declared)})")
            values = ", ".join(column.value for column in columns)
            run(f"INSERT INTO {table} SELECT pairs.category, {values} FROM pairs {' '.join(self._joins)}")
            stop_cancelling()
        # The database may be in the map's folder, which Windows cannot rename while a file in it is open.
        run("DETACH target")


def exists(path: Path, table: str) -> bool:
    """Whether an SQLite database has anything under that name."""
    if not path.exists():
        return False
    with _explaining(f"read {path}", "check the connection with db.connect -p"):
        with closing(sqlite3.connect(path, _LOCK_SECONDS)) as database:
            query = "SELECT 1 FROM sqlite_master WHERE name = ? COLLATE NOCASE"
            return bool(database.execute(query, (table,)).fetchall())
