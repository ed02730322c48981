"""Between QGIS's attributes and the plain values of a job that makes a table."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import chain

from qgis.core import QgsField
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ..binding import Records, Value
from ..compat import INT, LONG, NULL_TYPES, REAL, TEXT
from .spool import ISO

TYPES = {"count": INT, "integer": LONG, "real": REAL, "text": TEXT}


def plain(value: object) -> Value:
    """An attribute as a number or text that sorts as it does."""
    if isinstance(value, NULL_TYPES):
        return None
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, QDateTime):
        return str(value.toUTC().toString(ISO))
    if isinstance(value, (QDate, QTime)):
        return str(value.toString(ISO))
    return value if isinstance(value, (int, float)) else str(value)


def plain_time(value: object) -> Value:
    """An attribute as a time. One without a zone keeps its clock, which `plain` would read in this computer's zone."""
    if isinstance(value, QDateTime) and value.timeSpec() == Qt.TimeSpec.LocalTime and not value.isNull():
        return f"{plain(value.date())}T{plain(value.time())}"
    return plain(value)


class Table:
    """A job's results. Its fields depend on the classes, so the job runs once they or the records are asked for."""

    def __init__(self, batches: Iterator[Records]) -> None:
        self._batches = batches

    @cached_property
    def _first(self) -> Records:
        return next(self._batches)

    def fields(self) -> list[QgsField]:
        # A field must have a name, and that of the class NULL is empty.
        return [QgsField(field.name or "NULL", TYPES[field.type]) for field in self._first.fields]

    def batches(self) -> Iterator[Records]:
        return chain([self._first], self._batches)

    def __iter__(self) -> Iterator[list[Value]]:
        for batch in self.batches():
            yield from batch.records
