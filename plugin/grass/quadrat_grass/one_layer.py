"""What dissolving and flattening share: new areas of one map, each with columns of one category and a record."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from quadrat._native import A, TableJob, Value, VectorJob

from .layers import batches
from .projection import projections
from .session import Feedback, ellipsoid, host, message, number, report_pieces, reporting_errors
from .vector import wkb
from .vector.output_map import OutputMap
from .vector.source import InputMap
from .vector.tables import Column, Workspace
from .vector.topology import Faces

#: A multipolygon, and the output's categories for it.
Piece = tuple[bytes, list[int]]


class OneLayer:
    """A category has one row, so all its areas are one feature."""

    def __init__(self, options: dict[str, str], source: InputMap, output: OutputMap) -> None:
        self._options = options
        self._source = source
        self._output = output
        self._host = host(options, a=source.name)
        self._workspace = Workspace(source)
        (self.table,) = self._workspace.tables
        self._features = source.features_by_category()

    def job(self, tool: str, settings: dict[str, Any]) -> TableJob:
        sizes = {key: number(self._options, key, float) for key in ("grid_size", "sliver_area")}
        shared = {"invalid": self._options["invalid"], "ellipsoid": ellipsoid()}
        return TableJob(tool, settings | sizes | shared, self._host)

    def values(self, columns: Sequence[Column]) -> Iterator[list[list[Value]]]:
        """Those of each feature, in batches."""
        for categories in batches(self._features):
            yield [[self.table.value(column, category) for column in columns] for category in categories]

    def write(
        self, job: TableJob, kept: list[Column], doing: str, may_overlap: bool = False, keeps_categories: bool = False
    ) -> None:
        """Runs the job into the output. Each result has the columns `kept` of its feature, and then its record."""
        self._source.warn_of_heights()
        self._source.push(job, A, self._features)
        if self._options["sliver_area"]:
            job.align(projections())
        results = list(job.records(Feedback(doing)))
        report_pieces(job.report())
        sources = [self._features[own].categories[0] for batch in results for own in batch.columns.a.tolist()]
        categories = sources if keeps_categories else range(1, len(sources) + 1)
        geometries = [geometry for batch in results for geometry in batch.columns.wkb]
        pieces = [(geometry, [category]) for geometry, category in zip(geometries, categories)]
        areas = self._write_areas(self._flattened(pieces) if may_overlap and len(pieces) > 1 else pieces)
        if fields := results[-1].fields:
            records = (record for batch in results for record in batch.records)
            kept = kept + self._workspace.add_records(fields, zip(categories, records))
        key = self.table.key.name if keeps_categories else "cat"
        self._output.commit(self._workspace, key, kept, zip(categories, sources))
        message(f"Wrote {areas} areas with {len(categories)} categories")

    def _flattened(self, pieces: list[Piece]) -> list[Piece]:
        """GRASS's areas cannot overlap, so a place in several pieces becomes one area with all their categories."""
        found: dict[bytes, list[int]] = {}
        with VectorJob("flatten", {"each_feature": True}, self._host) as job:
            job.push(A, range(len(pieces)), [geometry for geometry, _ in pieces])
            for batch in job.results(Feedback("Finding overlaps")):
                for geometry, piece in zip(batch.wkb, batch.a.tolist()):
                    found.setdefault(geometry, []).extend(pieces[piece][1])
        return list(found.items())

    def _write_areas(self, pieces: list[Piece]) -> int:
        polygons = [(polygon, categories) for geometry, categories in pieces for polygon in wkb.polygons(geometry)]
        faces = Faces([polygon for polygon, _ in polygons])
        self._output.write_areas(faces, [polygons[polygon][1] for polygon in faces.polygons.tolist()])
        return len(faces.polygons)


@contextmanager
def opened(options: dict[str, str], participle: str) -> Iterator[OneLayer]:
    """The module's input and its output, whose title says what was done."""
    with (
        reporting_errors(),
        InputMap(options["input"], options["layer"]) as source,
        OutputMap(options["output"], [source], f"{source.name}, {participle}") as output,
    ):
        yield OneLayer(options, source, output)
