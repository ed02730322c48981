"""The algorithms whose result is one of the layers, with a record added to each feature."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

from qgis.core import QgsFeature, QgsProcessingContext

from ..binding import TableJob, Value
from ..io.records import plain
from ..io.spool import Spool
from ..io.styles import style_values
from ..io.vector_sink import Row, VectorSink
from .algorithm import QgisFeedback
from .parameters import Parameters
from .table import TableAlgorithm


class Extension(TableAlgorithm):
    #: The layer that is written again.
    EXTENDED: int

    def shown_field(self, added: list[str]) -> int:
        """Which of the added fields colours the result."""
        return 0

    def write(
        self,
        job: TableJob,
        push: Callable[[list[list[Value]]], None],
        parameters: Parameters,
        context: QgsProcessingContext,
        feedback: QgisFeedback,
    ) -> dict[str, Any]:
        """Runs the job into OUTPUT. `push` takes the values of each batch of the other layer's features."""
        layer = self.sources[self.EXTENDED]
        with Spool() as waiting:

            def keep(side: int, features: list[QgsFeature]) -> None:
                if side == self.EXTENDED:
                    waiting.extend([list(map(layer.row, features))])
                else:
                    push([list(map(plain, self.sources[side].values(feature))) for feature in features])

            def rows() -> Iterator[Row]:
                for record, (wkb, values) in zip(table, chain.from_iterable(waiting)):
                    yield wkb, values + record

            table = self.table(job, feedback, keep)
            sink = VectorSink.extending(layer, table.fields, self, parameters, context)
            result = sink.write(rows(), self.inputs, feedback)
        shown = len(layer.fields()) + self.shown_field([field.name() for field in table.fields()])
        style_values(context, result, sink.layout.names[shown])
        return {"OUTPUT": result}
