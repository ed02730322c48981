"""Quadrat's Processing provider for QGIS."""

from qgis.core import QgsApplication

from .provider import Provider


class Plugin:
    """Adds the provider, in the desktop and in qgis_process alike."""

    def __init__(self) -> None:
        self._added = False

    def initProcessing(self) -> None:
        if not self._added:
            # The registry owns the provider; the reference keeps its Python half alive.
            self._provider = Provider()
            self._added = QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._added:
            QgsApplication.processingRegistry().removeProvider(Provider.ID)
            self._added = False


def classFactory(_iface: object) -> Plugin:
    return Plugin()
