"""Quadrat's Processing provider for QGIS."""

from contextlib import ExitStack

from qgis.core import QgsApplication, QgsMessageLog, QgsRenderContext

from .provider import MODELS, Provider


class Plugin:
    """Adds the provider, in the desktop and in qgis_process alike."""

    def __init__(self) -> None:
        self._added = False
        self._menu = ExitStack()

    def initProcessing(self) -> None:
        if not self._added:
            # Every vector writer makes one of these. If the first is made on a worker thread that then ends,
            # QGIS 3.22 crashes at the next point that it cannot reproject.
            QgsRenderContext()
            # The registry owns the provider; the reference keeps its Python half alive.
            self._provider = Provider()
            self._added = QgsApplication.processingRegistry().addProvider(self._provider)
            if self._added:
                self._provider.refreshAlgorithms()

    def initGui(self) -> None:
        self.initProcessing()
        # Processing's windows exist only on the desktop, and are no stable part of QGIS. The algorithms need none.
        try:
            from .model_menu import edit_action

            self._menu.enter_context(edit_action())
        except Exception as error:
            text = f"The toolbox cannot open the models in this QGIS ({error}); in the model designer, open one from"
            QgsMessageLog.logMessage(f"{text} {MODELS}, and save a copy", "Quadrat", notifyUser=False)

    def unload(self) -> None:
        self._menu.close()
        if self._added:
            QgsApplication.processingRegistry().removeProvider(Provider.ID)
            self._added = False


def classFactory(_iface: object) -> Plugin:
    return Plugin()
