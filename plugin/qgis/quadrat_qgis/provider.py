"""The `quadrat` provider."""

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.apportion import Apportion
from .algorithms.buildindex import BuildIndex
from .algorithms.coverage import Coverage
from .algorithms.crossings import Crossings
from .algorithms.diversity import Diversity
from .algorithms.locate import Locate
from .algorithms.nearby import Nearby
from .algorithms.nearbyraster import NearbyRaster
from .algorithms.overlay import Difference, Identity, Intersection, SymmetricalDifference, Union
from .algorithms.richness import Richness
from .algorithms.select import Select
from .algorithms.tabulate import Tabulate, TabulateRasters, TabulateZones
from .algorithms.thin import Thin
from .algorithms.tinbuild import TinBuild, TinExport
from .algorithms.tinedit import TinEdit
from .algorithms.tinmeasure import TinSample, TinVolume
from .algorithms.zonal import ZonalPolygons, ZonalRaster
from .model import Model

MODELS = Path(__file__).with_name("models")
ALGORITHMS = (
    Richness,
    Diversity,
    Intersection,
    Union,
    Identity,
    Difference,
    SymmetricalDifference,
    Crossings,
    Tabulate,
    TabulateRasters,
    TabulateZones,
    ZonalRaster,
    ZonalPolygons,
    Apportion,
    BuildIndex,
    Locate,
    Nearby,
    NearbyRaster,
    Select,
    Coverage,
    TinBuild,
    TinVolume,
    TinSample,
    TinEdit,
    TinExport,
    Thin,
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
        # A model looks for its steps in the registry, which takes a provider only after its first load.
        if QgsApplication.processingRegistry().providerById(self.ID):
            for path in sorted(MODELS.glob("*.model3")):
                self.addAlgorithm(Model(path))

    # The user's own default may be a format that rounds values. QGIS 3 asks for the extension, and 4 for the format.
    def defaultRasterFileExtension(self) -> str:
        return "tif"

    def defaultRasterFileFormat(self) -> str:
        return "GTiff"
