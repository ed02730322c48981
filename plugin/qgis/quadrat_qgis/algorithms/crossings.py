"""quadrat:crossings."""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessingContext, QgsProcessingParameterFeatureSink, QgsWkbTypes

from ..base.algorithm import Parameters, QgisFeedback
from ..base.pieces import Pieces
from ..base.vector import LINES, POINTS
from ..io.crs import ellipsoid

HELP = """\
<p>Makes a point, with the fields of both features, wherever a line of the input layer crosses or touches a line of \
the intersect layer, such as a road and a river. A stretch that two lines share gives no point.</p>
<p>The intersect layer is reprojected to the input layer's CRS. Curves become lines, and Z and M are dropped.</p>"""


class Crossings(Pieces):
    """The parameters are those of native:lineintersections, so that a model can use either."""

    LAYERS: ClassVar = {"INPUT": [LINES], "INTERSECT": [LINES]}

    def name(self) -> str:
        return "crossings"

    def displayName(self) -> str:
        return "Line crossings"

    def tags(self) -> list[str]:
        return ["line intersections", "junction", "bridge", "road", "river"]

    def shortHelpString(self) -> str:
        return HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_layer("INPUT", "Input layer", "Lines. Their CRS is that of the result.")
        self.add_layer("INTERSECT", "Intersect layer", "The lines to cross them with.")
        for layer in self.LAYERS:
            self.add_fields(layer, f"{layer.title()} fields to keep")
        self.add_prefix("INTERSECT")
        self.add_resources()
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", "Crossings", POINTS), "The points.")

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        a, b = self.sources
        self.bring(b, a, context, feedback)
        with self.job("crossings", {"ellipsoid": ellipsoid(a.crs)}, feedback) as job:
            result = self.write(job, QgsWkbTypes.Type.Point, parameters, context, feedback)
            feedback.info(f"Crossings: {job.report()['count']}")
        return {"OUTPUT": result}
