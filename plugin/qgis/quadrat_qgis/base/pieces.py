"""What overlays and crossings share: results that have the fields of a feature from each layer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsFeature, QgsProcessingContext

from ..binding import NONE, A, B, VectorJob
from ..io.crs import unit
from ..io.spool import Spool
from ..io.vector_sink import Row, VectorSink
from .algorithm import QgisFeedback
from .parameters import Parameters
from .vector import VectorAlgorithm


def log_pieces(report: dict[str, Any], quantity: str, crs: Any, feedback: QgisFeedback) -> None:
    """`quantity` is "area" or "length"."""
    dropped = f", and {report['dropped_area']:.12g} dropped" if report.get("dropped_area") else ""
    feedback.info(f"Pieces: {report['count']}; {quantity}: {report[quantity]:.12g}{dropped} ({unit(crs, quantity)})")
    if slivers := report.get("slivers"):
        feedback.info(f"Slivers that joined a neighbour: {slivers['joined']} of {slivers['count']}")


class Pieces(VectorAlgorithm):
    #: Whether a feature of the first layer gives at most one piece, and no other feature gives any.
    KEEPS_IDS = False

    def write(
        self, job: VectorJob, kind: Any, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback
    ) -> str:
        """Runs the job into OUTPUT, whose geometries are of this WKB type."""
        a, b = self.sources
        prefix = self.given.get(f"{self.layer_names[B]}_FIELDS_PREFIX") or ""
        fields = a.fields(), b.fields(prefix)
        sink = VectorSink(self, parameters, context, lambda: fields, kind, a.crs)
        sink.rewritten = a if self.KEEPS_IDS else None
        with Spool() as of_a, Spool() as of_b:
            spools = of_a, of_b

            def keep(side: int, features: list[QgsFeature]) -> None:
                spools[side].extend(map(self.sources[side].values, features))

            def values(side: int, number: int) -> list[object]:
                return [None] * len(fields[side]) if number == NONE else spools[side].get(number)

            def rows() -> Iterator[Row]:
                for batch in self.results(job, feedback, keep):
                    for wkb, in_a, in_b in zip(batch.wkb, batch.a.tolist(), batch.b.tolist()):
                        yield wkb, values(A, in_a) + values(B, in_b)

            return sink.write(rows(), self.sources, feedback)
