"""quadrat:richness."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingOutputNumber, QgsProcessingParameterRasterDestination

from ..base.algorithm import Parameters
from ..base.window import WINDOW_HELP, Window
from ..binding import Feedback

HELP = """\
<p>Counts the distinct classes in a window around every cell of a categorical raster, such as a land-cover map. \
The count is exact for any radius and any number of classes.</p>"""


class Richness(Window):
    KIND = "richness"

    def tags(self) -> list[str]:
        return ["diversity", "variety", "neighbors", "neighbourhood", "focal", "land cover", "classes", "patch"]

    def shortHelpString(self) -> str:
        return HELP + WINDOW_HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_window()
        self.add_advanced()
        self.add(
            QgsProcessingParameterRasterDestination("OUTPUT", "Richness"), "The number of classes around each cell."
        )
        self.addOutput(QgsProcessingOutputNumber("MINIMUM", "Lowest richness"))
        self.addOutput(QgsProcessingOutputNumber("MAXIMUM", "Highest richness"))

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: Feedback) -> Parameters:
        path, report = self.compute(parameters, context, feedback)
        return {"OUTPUT": path, "MINIMUM": report["minimum"], "MAXIMUM": report["maximum"]}
