"""Attributes that wait on disk until their results are written.

Fetching them from the layer again would read a large feature's geometry once per piece.
"""

from __future__ import annotations

import pickle
import tempfile
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from qgis.core import QgsGeometry
from qgis.PyQt.QtCore import QDateTime, Qt

from .binding import QuadratError
from .compat import NULL_TYPES

ISO = Qt.DateFormat.ISODateWithMs


def geometry_of(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry


def _null() -> None:
    return None


def _moment(text: str) -> QDateTime:
    return QDateTime.fromString(text, ISO)


_REDUCERS: dict[type, Any] = {kind: lambda _: (_null, ()) for kind in NULL_TYPES} | {
    # PyQt's own way forgets the offset from UTC.
    QDateTime: lambda value: (_moment, (value.toString(ISO),)),
    QgsGeometry: lambda value: (geometry_of, (value.asWkb().data(),)),
}


class Spool:
    """A list in an unnamed temporary file. Add every record before reading any."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._ends = array("q", [0])
        self._pickler = pickle.Pickler(self._file, pickle.HIGHEST_PROTOCOL)
        self._pickler.dispatch_table = _REDUCERS

    def __enter__(self) -> Spool:
        return self

    def __exit__(self, *_exception: object) -> None:
        with suppress(OSError):
            self._file.close()

    def extend(self, records: Iterable[Any]) -> None:
        try:
            for record in records:
                self._pickler.dump(record)
                self._pickler.clear_memo()
                self._ends.append(self._file.tell())
            self._file.flush()
        except OSError as cause:
            raise QuadratError(
                f"cannot keep attributes in '{tempfile.gettempdir()}' ({cause.strerror}); "
                "if the disk is full, free some space or set TMPDIR to another"
            ) from cause
        except TypeError as cause:
            raise QuadratError(f"cannot copy an attribute ({cause}); convert its field to text, or drop it") from cause

    def __getitem__(self, number: int) -> Any:
        start, end = self._ends[number], self._ends[number + 1]
        self._file.seek(start)
        return pickle.loads(self._file.read(end - start))

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self._ends) - 1))
