"""quadrat:thin."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing

from qgis.core import QgsProcessingContext

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import RESOURCES
from ..base.parameters import POINTS, LayerDestination, Number, Parameters
from ..base.search import SearchAlgorithm, distance_units, point_classes, point_layer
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
    NAME = "thin"
    TITLE = "Thin points"
    TAGS = ("thinning", "rarefy", "minimum distance", "species", "occurrences", "sampling bias", "duplicates")
    HELP = HELP
    PARAMETERS = (
        point_layer("The points to thin."),
        Number("DISTANCE", "Distance", "The least distance between two points that are kept.", default=100),
        distance_units("Distance units"),
        point_classes("Each class, such as a species, is thinned on its own."),
        *RESOURCES,
        LayerDestination("OUTPUT", "Thinned points", "The points that are kept, in the layer's order.", kind=POINTS),
    )

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        points = self.sources[A]
        sink = VectorSink.extending(points, list, self, parameters, context)
        with closing(self._rows(feedback)) as rows:
            result = sink.write(rows, self.sources, feedback)
        style_features(context, result, points.renderer)
        return {"OUTPUT": result}

    def _rows(self, feedback: QgisFeedback) -> Generator[Row, None, None]:
        with Spool() as waiting:
            self.gather_points(feedback, lambda features: waiting.extend(map(self.sources[A].row, features)))
            self.check_distances(self.positions, self.given["UNITS"], feedback)
            with self.point_set().thin(self.options_from("DISTANCE", "UNITS")) as search:
                for found in self.finds(search, feedback):
                    yield from map(waiting.get, found.points.tolist())
                feedback.info(f"Kept: {search.report()['count']}")
