"""The models that ship with the plugin."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDistanceArea,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRasterLayer,
)

from .base.algorithm import QgisFeedback
from .binding import QuadratError
from .io.styles import style_change, style_values
from .io.vector_sink import store

#: How a model colours its result, and by which field, unless that is the share.
STYLES = {"fragmentationbydistrict": (style_change, "MESH_change")}


def _cell_area(raster: QgsRasterLayer, context: QgsProcessingContext) -> float:
    """That of the middle cell on the ground, or without a CRS on the map."""
    middle = raster.extent()
    middle.scale(1 / max(raster.width(), raster.height(), 1))
    ground = QgsDistanceArea()
    ground.setSourceCrs(raster.crs(), context.transformContext())
    ground.setEllipsoid("EPSG:7030" if raster.crs().isValid() else "NONE")
    on_map = raster.rasterUnitsPerPixelX() * raster.rasterUnitsPerPixelY()
    return float(on_map * ground.measureArea(QgsGeometry.fromRect(middle)) / middle.area())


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
        if self.name() == "fragmentationbydistrict":
            dates = [self.parameterAsRasterLayer(parameters, date, context) for date in ("BEFORE", "AFTER")]
            if all(dates) and not math.isclose(*(_cell_area(own, context) for own in dates), rel_tol=0.05):
                feedback.pushWarning(
                    "the two rasters have cells of different sizes, which changes every metric by itself; "
                    "resample them to one size with Warp"
                )
        # QGIS's own steps would write straight over the old file, and might not notice a full disk.
        held = [key for key in self._native_outputs() if self._is_stored(parameters, key, context)]
        results = dict(super().processAlgorithm(parameters | dict.fromkeys(held, "memory:"), context, feedback))
        try:
            for key in held:
                if key in results:
                    results[key] = store(results[key], key, self, parameters, context, [], QgisFeedback(feedback, 1, 1))
        except (QuadratError, OSError) as error:
            raise QgsProcessingException(str(error)) from None
        # A result whose last step is one of QGIS's has no style yet.
        for result, details in context.layersToLoadOnCompletion().items():
            if result in results.values() and not details.postProcessor():
                style, field = STYLES.get(self.name(), (style_values, "share"))
                style(context, result, field)
        return results

    def _native_outputs(self) -> list[str]:
        """The outputs that one of QGIS's own steps writes."""
        steps = (step for step in self.childAlgorithms().values() if not step.algorithmId().startswith("quadrat:"))
        return [f"{step.childId()}:{name}" for step in steps for name in step.modelOutputs()]

    def _is_stored(self, parameters: dict[str, Any], key: str, context: QgsProcessingContext) -> bool:
        """Whether an output goes to a file or a database that the user has named."""
        given = parameters.get(key)
        if isinstance(given, QgsProcessingOutputLayerDefinition):
            given = given.sink
        if isinstance(given, QgsProperty):
            given = given.valueAsString(context.expressionContext())[0]
        return bool(given) and given != "TEMPORARY_OUTPUT" and not str(given).startswith("memory:")
