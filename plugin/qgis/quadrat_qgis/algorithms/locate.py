"""quadrat:locate."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from qgis.core import (
    QgsFeature,
    QgsProcessingContext,
)

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import joining, polygon_options
from ..base.parameters import POINTS, Layer, LayerDestination, Output, Parameters
from ..base.vector import VectorAlgorithm
from ..binding import NONE, A
from ..io.crs import ellipsoid, move_points
from ..io.projections import Projections
from ..io.spool import Spool
from ..io.styles import style_features
from ..io.vector_sink import Row, VectorSink

HELP = """\
<p>Adds to each point the fields of the polygon that holds it, border included. Where several do, the first in the \
layer's order is taken, so no point is counted twice.</p>
<p>The points keep their order, their coordinates and their CRS. A point outside every polygon gets NULLs, unless you \
discard it.</p>"""
JOIN = Layer("JOIN", "Polygon layer", "The polygons whose fields the points get.")


class Locate(VectorAlgorithm):
    """The parameters are named as those of native:joinattributesbylocation."""

    NAME = "locate"
    TITLE = "Locate points in polygons"
    TAGS = ("join", "spatial join", "attributes", "location", "point in polygon", "within", "sample")
    HELP = HELP
    PARAMETERS = (
        Layer("INPUT", "Point layer", "The points to locate.", kinds=(POINTS,)),
        JOIN,
        *joining(JOIN, "Discard points outside every polygon", "points in no polygon"),
        *polygon_options(JOIN),
        LayerDestination("OUTPUT", "Located points", "The points with added fields.", kind=POINTS),
    )
    OUTPUTS = (Output("JOINED_COUNT", "Number of points in a polygon"),)

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        points, polygons = self.sources
        # Reprojected polygons would have other edges, and could not use their index.
        move_points(points, polygons, context, feedback)
        self.projections = Projections(polygons.crs)
        options = {"ellipsoid": ellipsoid(polygons.crs)}
        added = polygons.fields(self.given["PREFIX"] or "")
        sink = VectorSink.extending(points, lambda: added, self, parameters, context)
        discard = self.given["DISCARD_NONMATCHING"]
        joined = 0
        with self.job("locate", options, feedback) as job, Spool() as of_points, Spool() as of_polygons:

            def keep(side: int, features: list[QgsFeature]) -> None:
                if side == A:
                    # Points come back in order, so a whole batch can be one record.
                    of_points.extend([list(map(points.row, features))])
                else:
                    of_polygons.extend(map(polygons.values, features))

            def rows() -> Iterator[Row]:
                nonlocal joined
                waiting = chain.from_iterable(of_points)
                for batch in self.results(job, feedback, keep):
                    joined += int((batch.b != NONE).sum())
                    for polygon, (wkb, values) in zip(batch.b.tolist(), waiting):
                        if polygon != NONE or not discard:
                            yield wkb, values + ([None] * len(added) if polygon == NONE else of_polygons.get(polygon))

            result = sink.write(rows(), self.sources, feedback)
        feedback.info(f"Points in a polygon: {joined}")
        style_features(context, result, points.renderer)
        return {"OUTPUT": result, "JOINED_COUNT": joined}
