"""The `quadrat` provider."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import algorithms
from .base.algorithm import Algorithm
from .model import Model

MODELS = Path(__file__).with_name("models")


def _algorithms() -> Iterator[type[Algorithm]]:
    """Each class in the package `algorithms` that has a name."""
    for module in iter_modules(algorithms.__path__):
        members = vars(import_module(f"{algorithms.__name__}.{module.name}")).values()
        yield from (member for member in members if isinstance(member, type) and "NAME" in vars(member))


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
        for algorithm in _algorithms():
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
