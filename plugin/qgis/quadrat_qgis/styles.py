"""How results look when QGIS loads them."""

from __future__ import annotations

from qgis.core import (
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsPalettedRasterRenderer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

# Viridis. The user's style library may lack it.
COLOURS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
MOST_LEGEND_ENTRIES = 20

# QGIS owns a post-processor, but calls the Python method only while Python holds it too.
_waiting: list[CountStyle] = []


def style_counts(context: QgsProcessingContext, path: str, low: int, high: int) -> None:
    """Colours the counts in `path` from `low` to `high`, if it is going to be loaded."""
    if context.willLoadLayerOnCompletion(path):
        _waiting.append(style := CountStyle(low, high))
        context.layerToLoadOnCompletionDetails(path).setPostProcessor(style)


class CountStyle(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, low: int, high: int) -> None:
        super().__init__()
        self._low, self._high = low, high

    def postProcessLayer(self, layer: QgsRasterLayer, _context: object, _feedback: object) -> None:
        low, high = self._low, self._high
        stops = [QgsGradientStop(at / (len(COLOURS) - 1), QColor(colour)) for at, colour in enumerate(COLOURS)]
        ramp = QgsGradientColorRamp(stops[0].color, stops[-1].color, False, stops[1:-1])
        if high - low < MOST_LEGEND_ENTRIES:
            entry, span = QgsPalettedRasterRenderer.Class, max(1, high - low)
            entries = [entry(count, ramp.color((count - low) / span), str(count)) for count in range(low, high + 1)]
            renderer = QgsPalettedRasterRenderer(layer.dataProvider(), 1, entries)
        else:
            colours, shader = QgsColorRampShader(low, high, ramp), QgsRasterShader(low, high)
            colours.classifyColorRamp()
            shader.setRasterShaderFunction(colours)
            renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
            renderer.setClassificationMin(low)
            renderer.setClassificationMax(high)
        layer.setRenderer(renderer)
        layer.triggerRepaint()
        if self in _waiting:
            _waiting.remove(self)
