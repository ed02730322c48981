"""The names and colours of a layer's classes, as the legend documents of docs/hosts/c-api.md."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from osgeo import gdal
from qgis.core import QgsCategorizedSymbolRenderer, QgsExpression, QgsField
from qgis.PyQt.QtGui import QColor

from .gdal_errors import try_open
from .raster_source import RasterSource
from .records import plain
from .vector_source import VectorSource

Document = dict[str, Any]
MOST_ROWS = 2**16
COUNTS = ("count", "histogram")
FLAGS = ("flag_values", "flag_meanings")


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
    shown = [_entry(item.value, item.label, item.color) for item in source.palette()]
    if not source.dataset:
        return {"title": source.name, "classes": shown}
    band = source.dataset.GetRasterBand(source.band)
    flags = {key: band.GetMetadataItem(key) for key in FLAGS}
    table = _attribute_table(band) or _table_beside(source.dataset)
    # QGIS labels classes with the first column after their values, which in ArcGIS's tables counts their cells.
    has_counts = any(name.lower() in COUNTS for name in table.get("attribute_table", [[]])[0])
    if has_counts and all(re.fullmatch(r"[\d.,\se+]+", entry["name"]) for entry in shown):
        shown = [entry | {"name": ""} for entry in shown]
    return {"title": source.name, "classes": _stored_classes(band) + shown, **flags, **table}


def _stored_classes(band: gdal.Band) -> list[Document]:
    names = band.GetCategoryNames() or []
    colours = band.GetColorTable()
    codes = range(colours.GetCount() if colours else 0)
    coloured = [{"class": code, "colour": colours.GetColorEntry(code)[:3]} for code in codes]
    return [{"class": code, "name": name} for code, name in enumerate(names)] + coloured


def copy_class_names(source: gdal.Band, target: gdal.Band) -> None:
    """Names the classes of a new band in each way that the source does."""
    if names := source.GetCategoryNames():
        target.SetCategoryNames(names)
    if table := _table_of_classes(source):
        target.SetDefaultRAT(table)
    for key in filter(source.GetMetadataItem, FLAGS):
        target.SetMetadataItem(key, source.GetMetadataItem(key))


def _table_of_classes(band: gdal.Band) -> gdal.RasterAttributeTable | None:
    """The band's attribute table for a raster of the same classes, and so without its counts of cells."""
    found = _attribute_table(band) or _table_beside(band.GetDataset())
    if not found:
        return None
    header, *rows = found["attribute_table"]
    table = gdal.RasterAttributeTable()
    for column, (name, usage) in enumerate(zip(header, found.get("usages") or [gdal.GFU_Generic] * len(header))):
        if usage == gdal.GFU_PixelCount or name.lower() in COUNTS:
            continue
        is_whole = all(row[column].removeprefix("-").isdecimal() and len(row[column]) < 10 for row in rows)
        table.CreateColumn(name, gdal.GFT_Integer if is_whole else gdal.GFT_String, usage)
        for number, row in enumerate(rows):
            table.SetValueAsString(number, table.GetColumnCount() - 1, row[column])
    if found.get("binning"):
        table.SetLinearBinning(*found["binning"])
    return table


def _attribute_table(band: gdal.Band) -> Document:
    if (table := band.GetDefaultRAT()) is None:
        return {}
    columns, rows = range(table.GetColumnCount()), range(min(table.GetRowCount(), MOST_ROWS))
    header = [table.GetNameOfCol(column) for column in columns]
    texts = [header, *([table.GetValueAsString(row, column) for column in columns] for row in rows)]
    has_binning, *binning = table.GetLinearBinning()
    return {
        "attribute_table": [list(map(_readable, row)) for row in texts],
        "usages": [table.GetUsageOfCol(column) for column in columns],
        "binning": binning if has_binning else None,
    }


def _table_beside(raster: gdal.Dataset) -> Document:
    """ArcGIS keeps the table in a .vat.dbf file, which GDAL reads only from 3.11 on."""
    names = (f"{file}{ending}" for file in (raster.GetFileList() or [])[:1] for ending in (".vat.dbf", ".VAT.DBF"))
    for dataset in filter(None, (try_open(name, kind=gdal.OF_VECTOR) for name in names)):
        header = [field.GetName() for field in dataset.GetLayer().schema]
        rows = (map(row.GetFieldAsString, range(len(header))) for row in islice(dataset.GetLayer(), MOST_ROWS))
        return {"attribute_table": [list(map(_readable, row)) for row in (header, *rows)]}
    return {}


def _readable(text: str | bytes) -> str:
    """GDAL gives text that is not UTF-8 as bytes, or with surrogates."""
    return (text.encode(errors="surrogateescape") if isinstance(text, str) else text).decode(errors="replace")
