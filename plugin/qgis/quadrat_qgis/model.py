"""The models that ship with the plugin."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingModelAlgorithm

from .styles import style_values


class Model(QgsProcessingModelAlgorithm):
    """Its id is its file's name, where QGIS would take its title."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self.fromFile(str(path))

    def name(self) -> str:
        return self._path.stem

    def createInstance(self) -> Model:
        return Model(self._path)

    def editable(self) -> QgsProcessingModelAlgorithm:
        """A copy that belongs to no file, since an upgrade of the plugin would replace this one."""
        copy = QgsProcessingModelAlgorithm()
        copy.loadVariant(self.toVariant())
        return copy

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        results = dict(super().processAlgorithm(parameters, context, feedback))
        # A result whose last step is one of QGIS's has no style yet.
        for result, details in context.layersToLoadOnCompletion().items():
            if result in results.values() and not details.postProcessor():
                style_values(context, result, "share")
        return results
