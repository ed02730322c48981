"""quadrat:locate."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import ClassVar

from qgis.core import (
    QgsFeature,
    QgsProcessingContext,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterString,
)

from ..base.algorithm import Parameters, QgisFeedback
from ..base.vector import POINTS, POLYGONS, VectorAlgorithm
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


class Locate(VectorAlgorithm):
    """The parameters are named as those of native:joinattributesbylocation."""

    LAYERS: ClassVar = {"INPUT": [POINTS], "JOIN": [POLYGONS]}

    def name(self) -> str:
        return "locate"

    def displayName(self) -> str:
        return "Locate points in polygons"

    def tags(self) -> list[str]:
        return ["join", "spatial join", "attributes", "location", "point in polygon", "within", "sample"]

    def shortHelpString(self) -> str:
        return HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_layer("INPUT", "Point layer", "The points to locate.")
        self.add_layer("JOIN", "Polygon layer", "The polygons whose fields they get.")
        self.add_fields("JOIN", "Fields to add")
        discard = QgsProcessingParameterBoolean("DISCARD_NONMATCHING", "Discard points outside every polygon", False)
        self.add(discard, "Leaves out the points in no polygon. Otherwise they get NULL in the added fields.")
        prefix = QgsProcessingParameterString("PREFIX", "Added fields prefix", optional=True)
        self.add(prefix, "Text to put before the name of each added field.")
        self.add_engine_options("JOIN")
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", "Located points", POINTS), "The points with added fields.")
        self.addOutput(QgsProcessingOutputNumber("JOINED_COUNT", "Number of points in a polygon"))

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        points, polygons = self.sources
        # Reprojected polygons would have other edges, and could not use their index.
        move_points(points, polygons, context, feedback)
        self.projections = Projections(polygons.crs)
        options = {"ellipsoid": ellipsoid(polygons.crs)}
        added = polygons.fields(self.parameterAsString(parameters, "PREFIX", context))
        sink = VectorSink(self, parameters, context, lambda: [points.fields(), added], points.wkb_type, points.crs)
        discard = self.parameterAsBoolean(parameters, "DISCARD_NONMATCHING", context)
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
