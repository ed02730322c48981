"""The `quadrat` provider."""

from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.richness import Richness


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
        self.addAlgorithm(Richness())

    def defaultRasterFileExtension(self) -> str:
        return "tif"
