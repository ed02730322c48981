"""quadrat:thin."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from typing import ClassVar

from qgis.core import QgsProcessingContext, QgsProcessingParameterFeatureSink, QgsProcessingParameterNumber

from ..base.algorithm import DOUBLE, Parameters, QgisFeedback
from ..base.search import SearchAlgorithm
from ..base.vector import POINTS
from ..binding import A
from ..io.spool import Spool
from ..io.styles import style_features
from ..io.vector_sink import Row, VectorSink

HELP = """\
<p>Keeps points that are at least a distance apart, such as species records before a distribution model is fitted. \
They keep their attributes.</p>
<p>Points are taken in the layer's order, and one is dropped if a point that has been kept is nearer than the \
distance. So sort the best records first.</p>
<p>On longitude and latitude, choose metres: they are measured on the ellipsoid.</p>"""


class Thin(SearchAlgorithm):
    LAYERS: ClassVar = {"POINTS": [POINTS]}

    def name(self) -> str:
        return "thin"

    def displayName(self) -> str:
        return "Thin points"

    def tags(self) -> list[str]:
        return ["thinning", "rarefy", "minimum distance", "species", "occurrences", "sampling bias", "duplicates"]

    def shortHelpString(self) -> str:
        return HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_layer("POINTS", "Point layer", "The points to thin.")
        distance = QgsProcessingParameterNumber("DISTANCE", "Distance", DOUBLE, 100, minValue=0)
        self.add(distance, "The least distance between two points that are kept.")
        self.add_units("Distance units")
        self.add_field("CLASS_FIELD", "Class field", "POINTS", "Each class, such as a species, is thinned on its own.")
        self.add_resources()
        self.add(
            QgsProcessingParameterFeatureSink("OUTPUT", "Thinned points", POINTS),
            "The points that are kept, in the layer's order.",
        )

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        distance = self.parameterAsDouble(parameters, "DISTANCE", context)
        self._spacing = {"distance": distance, "units": self.units(parameters, context)}

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        points = self.sources[A]
        sink = VectorSink(self, parameters, context, lambda: [points.fields(), []], points.wkb_type, points.crs)
        with closing(self._rows(feedback)) as rows:
            result = sink.write(rows, self.sources, feedback)
        style_features(context, result, points.renderer)
        return {"OUTPUT": result}

    def _rows(self, feedback: QgisFeedback) -> Generator[Row, None, None]:
        with Spool() as waiting:
            self.gather_points(feedback, lambda features: waiting.extend(map(self.sources[A].row, features)))
            self.check_distances(self.positions, str(self._spacing["units"]), feedback)
            with self.point_set().thin(self._spacing) as search:
                for found in self.finds(search, feedback):
                    yield from map(waiting.get, found.points.tolist())
                feedback.info(f"Kept: {search.report()['count']}")
