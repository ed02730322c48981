"""quadrat:crossings."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsWkbTypes

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import RESOURCES, fields_prefix, kept_fields
from ..base.parameters import LINES, POINTS, Layer, LayerDestination, Parameters
from ..base.pieces import Pieces
from ..io.crs import ellipsoid

HELP = """\
<p>Makes a point, with the fields of both features, wherever a line of the input layer crosses or touches a line of \
the intersect layer, such as a road and a river. A stretch that two lines share gives no point.</p>
<p>The intersect layer is reprojected to the input layer's CRS. Curves become lines, and Z and M are dropped.</p>"""
INPUT = Layer("INPUT", "Input layer", "Lines. Their CRS is that of the result.", kinds=(LINES,))
INTERSECT = Layer("INTERSECT", "Intersect layer", "The lines to cross them with.", kinds=(LINES,))


class Crossings(Pieces):
    """The parameters are those of native:lineintersections, so that a model can use either."""

    NAME = "crossings"
    TITLE = "Line crossings"
    TAGS = ("line intersections", "junction", "bridge", "road", "river")
    HELP = HELP
    PARAMETERS = (
        INPUT,
        INTERSECT,
        kept_fields(INPUT),
        kept_fields(INTERSECT),
        fields_prefix(INTERSECT),
        *RESOURCES,
        LayerDestination(
            "OUTPUT", "Crossings", "A point for each crossing, with the fields of both lines.", kind=POINTS
        ),
    )

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        a, b = self.sources
        self.bring(b, a, context, feedback)
        with self.job("crossings", {"ellipsoid": ellipsoid(a.crs)}, feedback) as job:
            result = self.write(job, QgsWkbTypes.Type.Point, parameters, context, feedback)
            feedback.info(f"Crossings: {job.report()['count']}")
        return {"OUTPUT": result}
