"""Proof that an output is whole, since GDAL does not report every failed write.

With libtiff 4.5 and later, a full disk may reach only standard error. The disk may also have room again by the end,
and then a file's structure is sound and some of its contents are not.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from osgeo import gdal, ogr

from ..binding import Feedback, QuadratError, Rect, check_written
from .gdal_errors import TRY_AGAIN, heard, try_open, write_failed

INCOMPLETE = "it does not read back whole"
DATABASES = (".gpkg", ".sqlite")
# Formats that give back one feature for each that they were given.
SAME_FEATURES = (".shp", ".fgb", ".geojson", ".json", ".geojsonl", ".geojsons", ".gml", ".csv", ".dbf", ".tab")
# Formats that can be read again, but may skip features without geometry or take the header for one.
SOME_FEATURES = (".kml", ".xlsx", ".ods")


def files_with(draft: Path) -> list[Path]:
    """All that were written in the folder that a draft has to itself."""
    return list(filter(Path.is_file, draft.parent.rglob("*")))


def check_files(files: Sequence[Path], name: str) -> None:
    """Fails if a file cannot grow, or is a side file that was left empty."""
    try:
        for file in files:
            check_written(file)
    except QuadratError as cause:
        raise write_failed(name, str(cause)) from cause


class Checksum(NamedTuple):
    """The cells that were written to one rectangle of one band."""

    band: int
    rect: Rect
    crc: int

    @classmethod
    def of(cls, band: int, rect: Rect, cells: NDArray[Any]) -> Checksum:
        return cls(band, rect, zlib.crc32(np.ascontiguousarray(cells).data))


def has_cells(dataset: gdal.Dataset, checksums: Sequence[Checksum], feedback: Feedback) -> bool:
    """Whether `dataset` has the cells that the checksums were taken from."""
    for checksum in checksums:
        feedback.progress(1)
        band = dataset.GetRasterBand(checksum.band)
        rect = checksum.rect
        cells = None
        with heard() as failures:
            cells = band.ReadAsArray(*rect)
            # The block cache is all of QGIS's, and far larger than the job's budget.
            if (rect.y + rect.height) % band.GetBlockSize()[1] == 0:
                dataset.FlushCache()
        if failures or cells is None or Checksum.of(checksum.band, rect, cells) != checksum:
            return False
    return True


class Georeferencing:
    """Where a raster lies."""

    def __init__(self, dataset: gdal.Dataset) -> None:
        self._transform = dataset.GetGeoTransform(can_return_null=True)
        self._has_crs = bool(dataset.GetProjection())

    def warn_if_lost(self, copy: gdal.Dataset, name: str, feedback: Feedback) -> None:
        """Some formats and creation options have no place for it."""
        kept = Georeferencing(copy)
        fix = "to keep it, use .tif without creation options"
        if self._transform and not (kept._transform and _is_same_grid(self._transform, kept._transform)):
            feedback.warning(f"'{name}' does not record where the raster lies; {fix}")
        if self._has_crs and not kept._has_crs:
            feedback.warning(f"'{name}' does not record the CRS; {fix}")


def _is_same_grid(one: Sequence[float], other: Sequence[float]) -> bool:
    """To a hundredth of a cell, since formats of text round their numbers."""
    return bool(np.allclose(one, other, rtol=0, atol=math.hypot(one[1], one[4]) / 100))


def first_layer(dataset: gdal.Dataset) -> ogr.Layer | None:
    """Of a file that has just been written. GDAL lists no table without geometry in a plain SQLite file."""
    if dataset.GetLayerCount():
        return dataset.GetLayer()
    if dataset.GetDriver().ShortName != "SQLite":
        return None
    newest = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY rowid DESC"
    return dataset.GetLayerByName(_first_value(dataset, newest) or "")


def _first_value(dataset: gdal.Dataset, query: str) -> Any:
    if (answer := dataset.ExecuteSQL(query)) is None:
        return None
    value = next((row[0] for row in answer), None)
    dataset.ReleaseResultSet(answer)
    return value


def count_features(path: Path) -> int | None:
    """Those in a file's first layer, or None if reading fails."""
    count = None
    with heard() as failures:
        if dataset := try_open(str(path), kind=gdal.OF_VECTOR):
            layer = first_layer(dataset)
            if layer is None:
                count = 0
            elif path.suffix.lower() in DATABASES:
                # SQLite stores a row whole or not at all. GDAL's own count is a note that it keeps beside the table.
                table = layer.GetName().replace('"', '""')
                count = _first_value(dataset, f'SELECT count(*) FROM "{table}"')
            else:
                count = sum(1 for _ in layer)
    return None if failures else count


def check_layer(path: Path, files: Sequence[Path], name: str, count: int | None) -> None:
    """Fails unless `path` and its `files` are whole, with `count` features if that is known."""
    extension = path.suffix.lower()
    if not path.exists():
        raise QuadratError(f"QGIS cannot write this result as '{path.name}'; use .gpkg")
    check_files(files, name)
    if count and extension in DATABASES + SAME_FEATURES + SOME_FEATURES:
        found = count_features(path)
        if found is None or (found != count and extension not in SOME_FEATURES):
            raise layer_failed(name, INCOMPLETE)


def layer_failed(name: str, cause: str | None) -> QuadratError:
    """The format may be the cause, too."""
    return write_failed(name, cause, TRY_AGAIN if ".gpkg" in name.lower() else "if the format is the cause, use .gpkg")
