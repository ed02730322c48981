"""quadrat:diversity."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from ..binding import Feedback
from .base import INTEGER, Parameters
from .window import WINDOW_HELP, Window

# Models store positions in this list: add at the end only.
METRICS = {
    "shannon": "Shannon's diversity",
    "simpson": "Simpson's diversity",
    "modified-simpson": "Modified Simpson's diversity",
    "shannon-evenness": "Shannon's evenness",
    "simpson-evenness": "Simpson's evenness",
    "richness": "Richness",
    "relative-richness": "Relative richness (%)",
    "richness-density": "Richness per 100 hectares",
    "majority": "Majority class",
    "majority-share": "Share of the majority class",
    "share": "Share of chosen classes",
}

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
        metrics = QgsProcessingParameterEnum("METRICS", "Metrics", list(METRICS.values()), True, [0])
        self.add(metrics, "Each is a band of the result.")
        classes = QgsProcessingParameterString("CLASSES", "Chosen classes", optional=True)
        self.add(classes, "The classes whose summed share is wanted, such as 41,42,43.")
        most = QgsProcessingParameterNumber("MAX_CLASSES", "Possible classes", INTEGER, optional=True, minValue=1)
        self.add(most, "What relative richness is a percentage of; by default the raster's classes.", advanced=True)
        self.add_advanced()
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Diversity"), "A band for each metric.")

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        most = self.optional_number(parameters, "MAX_CLASSES", context)
        self.options |= {
            "metrics": [list(METRICS)[at] for at in self.parameterAsEnums(parameters, "METRICS", context)],
            "classes": self.parameterAsString(parameters, "CLASSES", context),
            "max_classes": None if most is None else int(most),
        }

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: Feedback) -> Parameters:
        return {"OUTPUT": self.compute(parameters, context, feedback)[0]}
