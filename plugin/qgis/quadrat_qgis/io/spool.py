"""Attributes that wait on disk until their results are written.

Fetching them from the layer again would read a large feature's geometry once per piece.
"""

from __future__ import annotations

import pickle
import tempfile
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsReferencedGeometry
from qgis.PyQt.QtCore import QByteArray, QDateTime, Qt

from ..binding import QuadratError, write_advice
from ..compat import NULL_TYPES

ISO = Qt.DateFormat.ISODateWithMs
CACHED_RECORDS = 4096


def geometry_of(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry


def _null() -> None:
    return None


def _moment(text: str) -> QDateTime:
    return QDateTime.fromString(text, ISO)


def _reduced_moment(value: QDateTime) -> tuple[Any, ...]:
    """PyQt's own way forgets the offset from UTC. Text would lose a time that this computer's clocks skip."""
    if value.timeSpec() == Qt.TimeSpec.LocalTime:
        return QDateTime, (value.date(), value.time())
    return _moment, (value.toString(ISO),)


def _byte_array(data: bytes) -> QByteArray:
    return QByteArray(data)


def _referenced(wkb: bytes, crs: str) -> QgsReferencedGeometry:
    return QgsReferencedGeometry(geometry_of(wkb), QgsCoordinateReferenceSystem.fromWkt(crs))


_REDUCERS: dict[type, Any] = {kind: lambda _: (_null, ()) for kind in NULL_TYPES} | {
    QDateTime: _reduced_moment,
    # PyQt6's own way raises SystemError.
    QByteArray: lambda value: (_byte_array, (bytes(value),)),
    # A database's further geometry columns.
    QgsGeometry: lambda value: (geometry_of, (bytes(value.asWkb()),)),
    QgsReferencedGeometry: lambda value: (_referenced, (bytes(value.asWkb()), value.crs().toWkt())),
}


class Spool:
    """A list in an unnamed temporary file. Add every record before reading any."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._ends = array("q", [0])
        self._pickler = pickle.Pickler(self._file, pickle.HIGHEST_PROTOCOL)
        self._pickler.dispatch_table = _REDUCERS
        #: The record of a number, which must not be changed. Nearby results ask for the same few.
        self.get = lru_cache(CACHED_RECORDS)(self._read)

    def __enter__(self) -> Spool:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.get.cache_clear()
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
            folder = tempfile.gettempdir()
            advice = write_advice(f"{folder}/attributes", str(cause), "check that folder")
            raise QuadratError(
                f"cannot keep attributes in '{folder}' ({cause.strerror}); {advice}; TMPDIR chooses the folder"
            ) from cause
        except TypeError as cause:
            raise QuadratError(f"cannot copy an attribute ({cause}); convert its field to text, or drop it") from cause

    def _read(self, number: int) -> Any:
        start, end = self._ends[number], self._ends[number + 1]
        self._file.seek(start)
        return pickle.loads(self._file.read(end - start))

    def __iter__(self) -> Iterator[Any]:
        yield from map(self._read, range(len(self._ends) - 1))
