"""quadrat:diversity."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingParameterRasterDestination

from ..base.algorithm import Parameters
from ..base.metrics import add_metrics, metric_options
from ..base.window import WINDOW_HELP, Window
from ..binding import Feedback

HELP = """\
<p>Measures the mix of classes in a window around every cell of a categorical raster, by FRAGSTATS' definitions. All \
the metrics that you choose come from one pass, each as a named band.</p>"""


class Diversity(Window):
    KIND = "diversity"

    def tags(self) -> list[str]:
        return ["shannon", "simpson", "evenness", "majority", "mode", "proportion", "fragstats", "focal", "land cover"]

    def shortHelpString(self) -> str:
        return HELP + WINDOW_HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_window()
        add_metrics(self, [0], "Each is a band of the result.", "the raster's classes")
        self.add_advanced()
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Diversity"), "A band for each metric.")

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        self.options |= metric_options(self, parameters, context)

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: Feedback) -> Parameters:
        return {"OUTPUT": self.compute(parameters, context, feedback)[0]}
