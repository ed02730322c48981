"""What dissolving and flattening share: new polygons of one layer, each with the fields of one feature and a record."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import Any

from qgis.core import QgsFeature, QgsProcessingContext, QgsWkbTypes

from ..binding import Records, TableJob
from ..io.crs import ellipsoid
from ..io.projections import Projections
from ..io.records import Table
from ..io.spool import Spool
from ..io.vector_sink import Row, VectorSink
from .algorithm import QgisFeedback
from .parameters import Parameters
from .pieces import log_pieces
from .vector import VectorAlgorithm


class OneLayer(VectorAlgorithm):
    def merge(
        self,
        tool: str,
        options: Parameters,
        parameters: Parameters,
        context: QgsProcessingContext,
        feedback: QgisFeedback,
        *,
        kept: Sequence[int] | None = None,
        keeps_ids: bool = False,
        push: Callable[[TableJob, list[list[Any]]], None] | None = None,
    ) -> tuple[str, list[str]]:
        """Runs a tool into OUTPUT, and gives the result's id and the names of its fields.

        `kept` has the places of the source's fields that a result takes from its feature, if not all. With
        `keeps_ids`, those are all, and no feature has two results. `push` takes the values of each batch of features.
        """
        (source,) = self.sources
        fields = source.fields()
        places = range(len(fields)) if kept is None else kept
        self.projections = Projections(source.crs)
        sizes = {name.lower(): self.given[name] or None for name in ("GRID_SIZE", "SLIVER_AREA")}
        options = options | sizes | {"invalid": self.invalid, "ellipsoid": ellipsoid(source.crs)}
        with self.running(TableJob(tool, options, self.host), feedback) as job, Spool() as of_features:

            def keep(_side: int, features: list[QgsFeature]) -> None:
                records = list(map(source.values, features))
                if push:
                    push(job, records)
                if places:
                    of_features.extend([record[place] for place in places] for record in records)

            def batches() -> Iterator[Records]:
                yield from job.records(self.push(job, feedback, keep))

            def rows() -> Iterator[Row]:
                for _, records, (in_a, _, _, geometries) in table.batches():
                    for wkb, feature, record in zip(geometries, in_a.tolist(), records or repeat([])):
                        yield wkb, of_features.get(feature) + record if places else record

            table = Table(batches())
            own = [fields[place] for place in places]
            kind = QgsWkbTypes.Type.MultiPolygon
            sink = VectorSink(self, parameters, context, lambda: [own, table.fields()], kind, source.crs)
            sink.rewritten = source if keeps_ids else None
            result = sink.write(rows(), self.sources, feedback)
            log_pieces(job.report(), "area", source.crs, feedback)
        return result, sink.layout.names
