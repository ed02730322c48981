"""The `quadrat` provider."""

from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.buildindex import BuildIndex
from .algorithms.diversity import Diversity
from .algorithms.locate import Locate
from .algorithms.overlay import Difference, Identity, Intersection, SymmetricalDifference, Union
from .algorithms.richness import Richness
from .algorithms.tabulate import Tabulate

ALGORITHMS = (
    Richness,
    Diversity,
    Intersection,
    Union,
    Identity,
    Difference,
    SymmetricalDifference,
    Tabulate,
    BuildIndex,
    Locate,
)


class Provider(QgsProcessingProvider):
    ID = "quadrat"

    def id(self) -> str:
        return self.ID

    def name(self) -> str:
        return "Quadrat"

    def svgIconPath(self) -> str:
        return str(Path(__file__).with_name("icon.svg"))

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def defaultRasterFileExtension(self) -> str:
        return "tif"
