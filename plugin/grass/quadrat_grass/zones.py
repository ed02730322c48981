"""A map whose categories each get a record from a job, and its copy with those records as new columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from itertools import chain

from quadrat._native import Records, TableJob, field_names

from .vector.output_map import OutputMap
from .vector.source import InputMap
from .vector.tables import Column, Workspace

# PostgreSQL cuts a name at 63 characters, and a suffix may be needed.
_LONGEST_NAME = 58


def _sql_name(text: str) -> str:
    """An ASCII letter and then letters, digits or '_', for GRASS's modules put names into SQL without quotes."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    name = re.sub(r"[^A-Za-z0-9_]+", "_", plain)
    return (name if name[:1].isalpha() else f"x{name}")[:_LONGEST_NAME]


class Zones:
    """A category has one row, so all its areas are one zone."""

    def __init__(self, source: InputMap) -> None:
        source.refuse_linked()
        self._source = source
        self._workspace = Workspace(source)
        self._features = source.features_by_category()
        self._categories = [feature.categories[0] for feature in self._features]
        self._added: list[Column] = []

    def push(self, job: TableJob, layer: int) -> None:
        self._source.push(job, layer, self._features)

    def add(self, batches: Iterator[Records]) -> None:
        """Takes a record for each zone, in the order pushed."""
        first = next(batches)
        records = chain(first.records, (record for batch in batches for record in batch.records))
        # The job gives its warnings after the last record, so it is the records that must run out.
        numbered = ((self._categories[zone], record) for zone, record in enumerate(records))
        self._added = self._workspace.add_records(first.fields, numbered)

    def write(self, output: OutputMap) -> None:
        (table,) = self._workspace.tables
        names = field_names(
            [_sql_name(column.name) for column in self._added], [column.name for column in table.columns]
        )
        output.write_copy(self._source)
        for name, column in zip(names, self._added):
            if name != column.name:
                output.note(f"The column for {column.name!r} is {name}")
        added = [column._replace(name=name) for name, column in zip(names, self._added)]
        rows = ((category, category) for category in {*self._categories, *table.categories()})
        output.commit(self._workspace, table.key.name, table.attributes + added, rows)
