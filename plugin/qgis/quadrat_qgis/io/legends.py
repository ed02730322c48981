"""The names and colours of a layer's classes, as the legend documents of docs/hosts/c-api.md."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsExpression,
    QgsField,
    QgsPalettedRasterRenderer,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from .raster_source import RasterSource
from .records import plain
from .vector_source import VectorSource

Document = dict[str, Any]
MOST_ROWS = 2**16


def _entry(value: object, name: str, colour: QColor | None) -> Document:
    code = plain(value)
    if isinstance(code, float) and not math.isfinite(code):
        code = str(code)
    return {"class": code, "name": name, "colour": colour and colour.getRgb()[:3]}


def vector_legend(source: VectorSource) -> Document:
    """The source has been narrowed to its class field, if it has one."""
    fields = source.fields()
    classes = list(_categories(source.renderer, fields[0])) if fields else []
    return {"title": source.name, "has_field": bool(fields), "classes": classes}


def _categories(renderer: Any, field: QgsField) -> Iterator[Document]:
    names = field.name(), QgsExpression.quotedColumnRef(field.name())
    if not isinstance(renderer, QgsCategorizedSymbolRenderer) or renderer.classAttribute() not in names:
        return
    for category in renderer.categories():
        merged = category.value() if isinstance(category.value(), list) else [category.value()]
        colour = category.symbol().color() if category.symbol() else None
        # An empty value stands for all others. A saved style has the rest as text, whatever the field's type.
        for value in (value for value in merged if plain(value) not in (None, "")):
            with suppress(ValueError):
                yield _entry(field.convertCompatible(value), category.label(), colour)


def raster_legend(source: RasterSource) -> Document:
    """What the user sees goes last, and so replaces what the file says."""
    band = source.dataset and source.dataset.GetRasterBand(source.band)
    shown = [_entry(item.value, item.label, item.color) for item in _palette(source.renderer, source.band)]
    classes, table = (_stored_classes(band), _attribute_table(band)) if band else ([], [])
    return {"title": source.name, "classes": classes + shown, "attribute_table": table}


def _palette(renderer: Any, band: int) -> list[Any]:
    if renderer is None or renderer.usesBands() != [band]:
        return []
    if isinstance(renderer, QgsPalettedRasterRenderer):
        return list(renderer.classes())
    if isinstance(renderer, QgsSingleBandPseudoColorRenderer) and renderer.shader():
        ramp = renderer.shader().rasterShaderFunction()
        if isinstance(ramp, QgsColorRampShader) and ramp.colorRampType() == QgsColorRampShader.Type.Exact:
            return list(ramp.colorRampItemList())
    return []


def _stored_classes(band: gdal.Band) -> list[Document]:
    names = band.GetCategoryNames() or []
    colours = band.GetColorTable()
    codes = range(colours.GetCount() if colours else 0)
    coloured = [{"class": code, "colour": colours.GetColorEntry(code)[:3]} for code in codes]
    return [{"class": code, "name": name} for code, name in enumerate(names)] + coloured


def _attribute_table(band: gdal.Band) -> list[list[str]]:
    if (table := band.GetDefaultRAT()) is None:
        return []
    columns, rows = range(table.GetColumnCount()), range(min(table.GetRowCount(), MOST_ROWS))
    header = [table.GetNameOfCol(column) for column in columns]
    texts = [header, *([table.GetValueAsString(row, column) for column in columns] for row in rows)]
    # GDAL gives text that is not UTF-8 as bytes, or with surrogates.
    return [[_readable(text) for text in row] for row in texts]


def _readable(text: str | bytes) -> str:
    return (text.encode(errors="surrogateescape") if isinstance(text, str) else text).decode(errors="replace")
