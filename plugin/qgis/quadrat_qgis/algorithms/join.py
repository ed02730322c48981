"""quadrat:join."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from qgis.core import QgsFeature, QgsField, QgsProcessingContext

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import POLYGON_OR_LINE_INPUT, joining, polygon_options
from ..base.parameters import ANY_GEOMETRY, Layer, LayerDestination, Output, Parameters
from ..base.vector import VectorAlgorithm
from ..binding import NONE, A, TableJob
from ..compat import REAL
from ..io.crs import ellipsoid
from ..io.spool import Spool
from ..io.styles import style_features
from ..io.vector_sink import Row, VectorSink

HELP = """\
<p>Adds to each feature the fields of the polygon that covers most of it, and <b>overlap_share</b>, how much that is \
from 0 to 1. Of polygons that cover as much, the first in the layer's order is taken.</p>
<p>The features keep their order, their coordinates and their CRS. One that no polygon overlaps gets NULLs and a share \
of 0, unless you discard it. Touching is no overlap.</p>"""
JOIN = Layer("JOIN", "Polygon layer", "The polygons whose fields the features get.")


class Join(VectorAlgorithm):
    """The parameters are named as those of native:joinattributesbylocation."""

    NAME = "join"
    TITLE = "Join by largest overlap"
    TAGS = ("spatial join", "attributes", "location", "majority", "largest overlap", "assign")
    HELP = HELP
    PARAMETERS = (
        POLYGON_OR_LINE_INPUT,
        JOIN,
        *joining(JOIN, "Discard features that no polygon overlaps", "features that overlap no polygon"),
        *polygon_options(POLYGON_OR_LINE_INPUT, JOIN),
        LayerDestination("OUTPUT", "Joined", "The features with added fields.", kind=ANY_GEOMETRY),
    )
    OUTPUTS = (Output("JOINED_COUNT", "Number of features that a polygon overlaps"),)

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        a, b = self.sources
        self.bring(b, a, context, feedback)
        options = {"lines": a.is_lines, "invalid": self.invalid, "ellipsoid": ellipsoid(a.crs)}
        added = b.fields(self.given["PREFIX"] or "")
        sink = VectorSink.extending(a, lambda: [*added, QgsField("overlap_share", REAL)], self, parameters, context)
        with self.running(TableJob("join", options, self.host), feedback) as job, Spool() as of_a, Spool() as of_b:

            def keep(side: int, features: list[QgsFeature]) -> None:
                if side == A:
                    # The features come back in order, so a whole batch can be one record.
                    of_a.extend([list(map(a.row, features))])
                else:
                    of_b.extend(map(b.values, features))

            def rows() -> Iterator[Row]:
                waiting = chain.from_iterable(of_a)
                for batch in job.records(self.push(job, feedback, keep)):
                    for polygon, share, (wkb, values) in zip(batch.columns.b.tolist(), batch.records, waiting):
                        if polygon != NONE:
                            yield wkb, values + of_b.get(polygon) + share
                        elif not self.given["DISCARD_NONMATCHING"]:
                            yield wkb, values + [None] * len(added) + share

            result = sink.write(rows(), self.sources, feedback)
            joined = job.report()["joined"]
        feedback.info(f"Features that a polygon overlaps: {joined}")
        style_features(context, result, a.renderer)
        return {"OUTPUT": result, "JOINED_COUNT": joined}
