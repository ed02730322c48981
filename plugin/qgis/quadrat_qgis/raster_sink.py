"""The raster that a job writes: a GeoTIFF, from which any other format is made at the end."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from osgeo import gdal, gdal_array
from qgis.core import QgsRasterFileWriter

from .binding import Feedback, QuadratError, Rect
from .gdal_errors import DISK_FULL, strictly, try_open
from .staging import staged


class Origin(NamedTuple):
    """Where an output lies, and what it is made from."""

    transform: Sequence[float] | None
    projection: str
    #: The input's files, which the output must not replace.
    files: set[Path]
    #: An input raster, for its control points.
    dataset: gdal.Dataset | None = None


class GeoTiff:
    def __init__(self, name: str) -> None:
        self._name = name
        self._dataset: Any = None

    def create(self, path: Path, like: Origin, report: dict[str, Any], options: list[str]) -> None:
        output = report["output"]
        cell_type = gdal_array.NumericTypeCodeToGDALTypeCode(np.dtype(output["cell_type"]))
        size = report["width"], report["height"], len(output["bands"])
        self._dataset = dataset = gdal.GetDriverByName("GTiff").Create(str(path), *size, cell_type, options)
        if dataset is None:
            return
        if like.transform:
            dataset.SetGeoTransform(like.transform)
        if like.dataset and not like.transform and like.dataset.GetGCPs():
            dataset.SetGCPs(like.dataset.GetGCPs(), like.dataset.GetGCPProjection())
        elif like.projection:
            dataset.SetProjection(like.projection)
        if like.dataset and (coefficients := like.dataset.GetMetadata("RPC")):
            dataset.SetMetadata(coefficients, "RPC")
        for number, description in enumerate(output["bands"], 1):
            dataset.GetRasterBand(number).SetDescription(description)
            if output["nodata"] is not None:
                dataset.GetRasterBand(number).SetNoDataValue(float(output["nodata"]))

    def write(self, rect: Rect, bands: NDArray[Any]) -> None:
        with strictly(f"write '{self._name}'", DISK_FULL):
            for number, cells in enumerate(bands, 1):
                self._dataset.GetRasterBand(number).WriteArray(cells, rect.x, rect.y)
            # Left in the shared cache, a block could be flushed by another thread, and its failure lost.
            self._dataset.FlushCache()

    def close(self) -> None:
        with strictly(f"write '{self._name}'", DISK_FULL):
            self._dataset = None


@contextmanager
def raster_sink(
    name: str, like: Origin, report: dict[str, Any], creation_options: str, threads: int, feedback: Feedback
) -> Iterator[GeoTiff]:
    """A sink on the grid of `like`, which is in place at `name` once the block ends without an error."""
    driver = QgsRasterFileWriter.driverForExtension(Path(name).suffix)
    if driver in ("", "VRT"):
        raise QuadratError(f"the extension of '{name}' names no raster format that holds cells; use .tif")
    direct = driver in ("GTiff", "COG")
    given = [option for option in re.split(r"\||\s+(?=\w+=)", creation_options.strip()) if option]
    if wrong := [option for option in given if "=" not in option]:
        raise QuadratError(f"the creation option '{wrong[0]}' is not of the form KEY=VALUE")
    defaults = [*report["output"]["geotiff_options"], f"NUM_THREADS={threads or 'ALL_CPUS'}"]
    with staged(Path(name), like.files) as path:
        sink, geotiff = GeoTiff(name), path if direct else path.parent.parent / "counts.tif"
        try:
            with strictly(f"create '{name}'", "check the creation options and the free disk space", feedback.warning):
                sink.create(geotiff, like, report, _merged(defaults, given if direct else []))
            yield sink
        except BaseException:
            with suppress(QuadratError):
                sink.close()
            raise
        sink.close()
        if not direct:
            # GeoPackage's default for bytes is JPEG.
            _convert(geotiff, path, driver, _merged(["TILE_FORMAT=PNG"] * (driver == "GPKG"), given), feedback)


def _merged(defaults: list[str], given: list[str]) -> list[str]:
    return list({option.partition("=")[0].upper(): option for option in defaults + given}.values())


def _convert(geotiff: Path, path: Path, driver: str, options: list[str], feedback: Feedback) -> None:
    """Copies the GeoTIFF and reads the copy back: some formats round or clip values without a word."""

    def keep_going(*_progress: object) -> bool:
        with suppress(QuadratError):
            feedback.progress(1)
            return True
        return False

    source: Any = try_open(str(geotiff))
    with strictly(f"write '{path.name}' as {driver}", "check the free disk space, or use .tif", feedback.warning):
        gdal.GetDriverByName(driver).CreateCopy(str(path), source, options=options, callback=keep_going)
    copy, width, height = try_open(str(path)), source.RasterXSize, source.RasterYSize
    inexact = QuadratError(f"'{path.name}' would not hold the exact results as {driver}; use .tif")
    if copy is None or copy.RasterCount < source.RasterCount or (copy.RasterXSize, copy.RasterYSize) != (width, height):
        raise inexact
    rows = max(1, 2**24 // width)
    for number, y in product(range(1, source.RasterCount + 1), range(0, height, rows)):
        feedback.progress(1)
        one, other = (
            file.GetRasterBand(number).ReadAsArray(0, y, width, min(rows, height - y)) for file in (source, copy)
        )
        if not np.array_equal(one, other, equal_nan=True):
            raise inexact
        source.FlushCache()
        copy.FlushCache()
    nodata, kept = (file.GetRasterBand(1).GetNoDataValue() for file in (source, copy))
    if nodata is not None and str(nodata) != str(kept):
        feedback.warning(f"{driver} does not record the nodata value; in '{path.name}', {nodata:g} means nodata")
