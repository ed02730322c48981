"""How results look when QGIS loads them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from qgis.core import (
    QgsClassificationEqualInterval,
    QgsColorRampShader,
    QgsFeatureRenderer,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRandomColorRamp,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRenderContext,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

# Viridis. The user's style library may lack it.
COLOURS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
MOST_LEGEND_ENTRIES, MOST_CODES = 20, 1000
MOST_STOPS = 20_000
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
#: The limits of the classes of a change in percent, and their colours from loss to gain.
CHANGES = {-25: "#a6611a", -5: "#dfc27d", 5: "#f5f5f5", 25: "#80cdc1", math.inf: "#018571"}
# Translucent, so that the inputs show through, with a thin outline, so that small pieces do.
PIECES = {"color": "33,145,140,130", "outline_color": "35,35,35,255", "outline_width": "0.1"}
DOTS = PIECES | {"size": "2.6"}

# QGIS owns a post-processor, but calls the Python method only while Python holds it too.
_waiting: list[Style] = []


class Style(QgsProcessingLayerPostProcessorInterface):
    """Gives a layer the renderer that a function makes for it."""

    def __init__(self, renderer: Callable[[Any], Any]) -> None:
        super().__init__()
        self._renderer = renderer

    def attach(self, context: QgsProcessingContext, result: str) -> None:
        if context.willLoadLayerOnCompletion(result):
            _waiting.append(self)
            context.layerToLoadOnCompletionDetails(result).setPostProcessor(self)

    def postProcessLayer(self, layer: Any, _context: object, _feedback: object) -> None:
        if renderer := self._renderer(layer):
            layer.setRenderer(renderer)
            layer.triggerRepaint()
        if self in _waiting:
            _waiting.remove(self)


def _ramp() -> QgsGradientColorRamp:
    stops = [QgsGradientStop(at / (len(COLOURS) - 1), QColor(colour)) for at, colour in enumerate(COLOURS)]
    return QgsGradientColorRamp(stops[0].color, stops[-1].color, False, stops[1:-1])


def style_raster(context: QgsProcessingContext, path: str, report: dict[str, Any], palette: Sequence[Any] = ()) -> None:
    """Colours the first band of `path`, if it is going to be loaded: by the input's `palette`, or over its range."""
    if report["ranges"][0] is None:
        return
    (low, high) = report["ranges"][0]
    measure = report["output"]["bands"][0].partition("_")[0]

    def renderer(layer: QgsRasterLayer) -> Any:
        entry = QgsPalettedRasterRenderer.Class
        if palette:
            shown = [entry(own.value, own.color, own.label) for own in palette]
            return QgsPalettedRasterRenderer(layer.dataProvider(), 1, shown)
        if measure == "majority" and high - low < MOST_CODES and low.is_integer() and high.is_integer():
            # Codes have no order, and a gradient would suggest one.
            classes = QgsPalettedRasterRenderer.classDataFromRaster(layer.dataProvider(), 1, QgsRandomColorRamp())
            return QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes)
        ramp = _ramp()
        if measure == "richness" and high - low < MOST_LEGEND_ENTRIES:
            span = max(1, high - low)
            entries = [
                entry(count, ramp.color((count - low) / span), str(count)) for count in range(int(low), int(high) + 1)
            ]
            return QgsPalettedRasterRenderer(layer.dataProvider(), 1, entries)
        colours = QgsColorRampShader(low, high, ramp)
        shader = QgsRasterShader(low, high)
        colours.classifyColorRamp()
        shader.setRasterShaderFunction(colours)
        gradient = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        gradient.setClassificationMin(low)
        gradient.setClassificationMax(high)
        return gradient

    Style(renderer).attach(context, path)


def style_numbers(context: QgsProcessingContext, path: str, count: int) -> None:
    """Colours a raster of the numbers from 1 to `count` so that those which follow each other differ."""

    def renderer(layer: QgsRasterLayer) -> Any:
        # Between the stops of a long list, the hue goes on turning.
        step = math.ceil(count / MOST_STOPS)
        stops = [
            QgsColorRampShader.ColorRampItem(number, QColor.fromHsvF(turn * GOLDEN_RATIO % 1, 0.6, 0.9), str(number))
            for turn, number in enumerate(range(1, count + step, step))
        ]
        colours = QgsColorRampShader(1, count)
        colours.setColorRampItemList(stops)
        shader = QgsRasterShader(1, count)
        shader.setRasterShaderFunction(colours)
        gradient = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        gradient.setClassificationMin(1)
        gradient.setClassificationMax(count)
        return gradient

    if count:
        Style(renderer).attach(context, path)


def style_features(context: QgsProcessingContext, result: str, like: QgsFeatureRenderer | None) -> None:
    """Colours a result as its input is, if that is by fields that the result has."""

    def renderer(layer: QgsVectorLayer) -> QgsFeatureRenderer | None:
        if like and (used := like.usedAttributes(QgsRenderContext())) and used <= set(layer.fields().names()):
            return like.clone()
        if layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
            return QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(PIECES))
        return None

    Style(renderer).attach(context, result)


def style_values(context: QgsProcessingContext, result: str, field: str) -> None:
    """Colours polygons or points by a numeric field, if the result has it and its values differ."""

    def renderer(layer: QgsVectorLayer) -> QgsFeatureRenderer | None:
        column = layer.fields().indexOf(field)
        if not layer.isSpatial() or column < 0 or layer.minimumValue(column) == layer.maximumValue(column):
            return None
        graduated = QgsGraduatedSymbolRenderer(field)
        breaks = QgsClassificationEqualInterval()
        breaks.setLabelTrimTrailingZeroes(True)
        highest = layer.maximumValue(column)
        if isinstance(highest, float) and highest - layer.minimumValue(column) > 100:
            breaks.setLabelPrecision(0)
        is_points = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
        graduated.setSourceSymbol(
            QgsMarkerSymbol.createSimple(DOTS) if is_points else QgsFillSymbol.createSimple(PIECES)
        )
        graduated.setSourceColorRamp(_ramp())
        graduated.setClassificationMethod(breaks)
        graduated.updateClasses(layer, len(COLOURS))
        return graduated

    Style(renderer).attach(context, result)


def style_change(context: QgsProcessingContext, result: str, field: str) -> None:
    """Colours polygons by a change in percent, in fixed classes from loss to gain."""

    def renderer(_layer: QgsVectorLayer) -> QgsFeatureRenderer:
        ranges = []
        for low, (high, colour) in zip([-100, *CHANGES], CHANGES.items()):
            label = f"over {low:+}%" if math.isinf(high) else f"{low:+}% to {high:+}%"
            symbol = QgsFillSymbol.createSimple(PIECES | {"color": colour})
            ranges.append(QgsRendererRange(low, min(high, 1e30), symbol, label))
        return QgsGraduatedSymbolRenderer(field, ranges)

    Style(renderer).attach(context, result)
