"""quadrat:richness."""

from __future__ import annotations

from qgis.core import QgsProcessingContext

from ..base.algorithm import QgisFeedback
from ..base.parameters import Output, Parameters, RasterDestination
from ..base.window import WINDOW, WINDOW_ADVANCED, WINDOW_HELP, Window

HELP = """\
<p>Counts the distinct classes in a window around every cell of a categorical raster, such as a land-cover map. \
The count is exact for any radius and any number of classes.</p>"""


class Richness(Window):
    NAME = "richness"
    TITLE = "Window richness"
    TAGS = ("diversity", "variety", "neighbors", "neighbourhood", "focal", "land cover", "classes", "patch")
    HELP = HELP + WINDOW_HELP
    PARAMETERS = (
        *WINDOW,
        *WINDOW_ADVANCED,
        RasterDestination("OUTPUT", "Richness", "The number of classes around each cell."),
    )
    OUTPUTS = (Output("MINIMUM", "Lowest richness"), Output("MAXIMUM", "Highest richness"))

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        path, report = self.compute(parameters, context, feedback)
        return {"OUTPUT": path, "MINIMUM": report["minimum"], "MAXIMUM": report["maximum"]}
