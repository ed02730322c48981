"""quadrat:diversity."""

from __future__ import annotations

from qgis.core import QgsProcessingContext

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import metrics
from ..base.parameters import Parameters, RasterDestination
from ..base.window import WINDOW, WINDOW_ADVANCED, WINDOW_HELP, Window

HELP = """\
<p>Measures the mix of classes in a window around every cell of a categorical raster, by FRAGSTATS' definitions. All \
the metrics that you choose come from one pass, each as a named band.</p>
<p>Edge density, aggregation and contagion count a pair of neighbours if both cells are in the window.</p>"""


class Diversity(Window):
    NAME = "diversity"
    TITLE = "Window diversity"
    TAGS = (
        "shannon",
        "simpson",
        "evenness",
        "majority",
        "mode",
        "proportion",
        "edge",
        "contagion",
        "fragstats",
        "focal",
        "land cover",
    )
    HELP = HELP + WINDOW_HELP
    PARAMETERS = (
        *WINDOW,
        *metrics("Each is a band of the result.", ("shannon",), "the raster's classes", of_windows=True),
        *WINDOW_ADVANCED,
        RasterDestination("OUTPUT", "Diversity", "A band for each metric."),
    )

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        self.options |= self.options_from("METRICS", "CLASSES", "MAX_CLASSES")

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        return {"OUTPUT": self.compute(parameters, context, feedback)[0]}
