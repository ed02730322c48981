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
from osgeo import gdal, gdal_array, osr

from ..binding import Draft, Feedback, QuadratError, Rect
from .gdal_errors import heard, strictly_writing, try_open, write_failed
from .legends import copy_class_names
from .raster_source import RasterSource
from .read_back import INCOMPLETE, Checksum, Georeferencing, check_files, files_with, has_cells

# Where a format's own defaults would lose values. GeoPackage's for bytes is JPEG, and COG's overviews blend classes.
FORMAT_OPTIONS = {"GPKG": ["TILE_FORMAT=PNG"], "COG": ["COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER", "RESAMPLING=NEAREST"]}
#: The formats that have whole numbers with nodata and a colour table.
KEEP_COLOURS = ("GTiff", "COG", "HFA")


class RasterFile(NamedTuple):
    """An output as the user chose it."""

    name: str
    #: GDAL's name for the format, or nothing if the extension has none.
    driver: str
    creation_options: str


class Origin(NamedTuple):
    """Where an output lies, and what it is made from."""

    transform: Sequence[float] | None
    crs: osr.SpatialReference | None
    #: The input's files, which the output must not replace.
    files: set[Path]
    #: An input raster, for its control points.
    dataset: gdal.Dataset | None = None
    #: The band whose classes the results are, if they are. Its colours and names are kept.
    classes: gdal.Band | None = None

    @classmethod
    def of(cls, source: RasterSource) -> Origin:
        """For an output on the grid of a source that is open."""
        return cls(source.description["transform"], source.reference, source.stored[0], source.dataset)


class GeoTiff:
    def __init__(self, path: Path, name: str) -> None:
        self._path = path
        self._name = name
        self._dataset: Any = None
        self._checksums: list[Checksum] = []
        self._output: dict[str, Any] = {}

    def create(self, like: Origin, report: dict[str, Any], options: list[str]) -> None:
        self._output = output = report["output"]
        cell_type = gdal_array.NumericTypeCodeToGDALTypeCode(np.dtype(output["cell_type"]))
        size = report["width"], report["height"], len(output["bands"])
        self._dataset = dataset = gdal.GetDriverByName("GTiff").Create(str(self._path), *size, cell_type, options)
        if dataset is None:
            return
        if like.transform:
            dataset.SetGeoTransform(like.transform)
        if like.dataset and not like.transform and like.dataset.GetGCPs():
            dataset.SetGCPs(like.dataset.GetGCPs(), like.dataset.GetGCPProjection())
        elif like.crs is not None:
            dataset.SetSpatialRef(like.crs)
        if like.dataset and (coefficients := like.dataset.GetMetadata("RPC")):
            dataset.SetMetadata(coefficients, "RPC")
        for number, description in enumerate(output["bands"], 1):
            dataset.GetRasterBand(number).SetDescription(description)
            if output["nodata"] is not None:
                dataset.GetRasterBand(number).SetNoDataValue(float(output["nodata"]))
            if like.classes:
                copy_class_names(like.classes, dataset.GetRasterBand(number))
        takes_colours = len(output["bands"]) == 1 and output["cell_type"] in ("uint8", "uint16")
        if takes_colours and like.classes and (colours := like.classes.GetColorTable()):
            dataset.GetRasterBand(1).SetColorTable(colours)

    def name_variables(self) -> list[str]:
        """Gives the creation options for NetCDF. Before 3.9, GDAL adds each band's number to its variable's name."""
        names = self._output["bands"]
        for number, name in enumerate(names, 1):
            # The band's number must not read as part of a radius.
            variable = f"{name}_" if name[-1].isdigit() else name
            self._dataset.GetRasterBand(number).SetMetadata({"NETCDF_VARNAME": variable, "long_name": name})
        known = gdal.GetDriverByName("netCDF").GetMetadataItem("DMD_CREATIONOPTIONLIST")
        return [f"BAND_NAMES={','.join(names)}"] if "BAND_NAMES" in known else []

    def write_header(self) -> None:
        """GDAL 3.6 waits for ever for its compressing threads if cells follow a header that was not written."""
        with strictly_writing(self._name):
            self._dataset.FlushCache()
        self._reopen()

    def write(self, rect: Rect, bands: NDArray[Any]) -> None:
        if bands.dtype != self._output["cell_type"]:
            # Classes come as floats.
            bands = np.nan_to_num(bands, nan=self._output["nodata"] or 0).astype(self._output["cell_type"])
        with strictly_writing(self._name):
            for number, cells in enumerate(bands, 1):
                self._dataset.GetRasterBand(number).WriteArray(cells, rect.x, rect.y)
                self._checksums.append(Checksum.of(number, rect, cells))
            # Left in the shared cache, a block could be flushed by another thread, and its failure lost.
            self._dataset.FlushCache()

    def close(self) -> None:
        with strictly_writing(self._name):
            self._dataset = None

    def finish(self, has_own_options: bool, feedback: Feedback) -> None:
        """Closes the file, and proves that it is whole. The user's own creation options may have lost precision."""
        georeferencing = Georeferencing(self._dataset)
        self.close()
        written = self._reopen()
        try:
            is_exact = has_cells(written, self._checksums, feedback)
            georeferencing.warn_if_lost(written, self._name, feedback)
        finally:
            # A traceback would keep it open, and Windows cannot remove an open file.
            del written
        if not is_exact and has_own_options:
            fix = "leave out any creation option that loses precision"
            raise write_failed(self._name, "it does not hold the exact results", fix)
        if not is_exact:
            raise write_failed(self._name, INCOMPLETE)

    def _reopen(self) -> gdal.Dataset:
        check_files(files_with(self._path), self._name)
        if (dataset := try_open(str(self._path))) is None:
            raise write_failed(self._name, INCOMPLETE)
        return dataset


@contextmanager
def raster_sink(
    file: RasterFile, like: Origin, report: dict[str, Any], threads: int, feedback: Feedback
) -> Iterator[GeoTiff]:
    """A sink on the grid of `like`, whose file is in place once the block ends without an error."""
    name, driver, creation_options = file
    given = [option for option in re.split(r"\||\s+(?=\w+=)", creation_options.strip()) if option]
    if name.lower().endswith(".cog") or (driver == "GTiff" and "LAYOUT=COG" in map(str.upper, given)):
        driver = "COG"
        given = [option for option in given if option.upper() != "LAYOUT=COG"]
    if driver in ("", "VRT"):
        raise QuadratError(f"the extension of '{name}' names no raster format that holds cells; use .tif")
    direct = driver == "GTiff"
    if wrong := [option for option in given if "=" not in option]:
        raise QuadratError(f"the creation option '{wrong[0]}' is not of the form KEY=VALUE")
    defaults = [*report["output"]["geotiff_options"], f"NUM_THREADS={threads or 'ALL_CPUS'}"]
    format_options = FORMAT_OPTIONS.get(driver, [])
    with Draft(Path(name), like.files) as draft:
        geotiff = draft.path if direct else draft.scratch / "counts.tif"
        sink = GeoTiff(geotiff, name)
        try:
            with strictly_writing(name, "check the creation options", feedback.warning):
                sink.create(like, report, _merged(defaults, given if direct else []))
                if driver == "netCDF" and len(report["output"]["bands"]) > 1:
                    format_options = sink.name_variables()
            sink.write_header()
            yield sink
        except BaseException:
            with suppress(QuadratError):
                sink.close()
            raise
        sink.finish(direct and bool(given), feedback)
        if not direct:
            _convert(geotiff, draft.path, name, driver, _merged(format_options, given), feedback)
        draft.commit()


def _merged(defaults: list[str], given: list[str]) -> list[str]:
    return list({option.partition("=")[0].upper(): option for option in defaults + given}.values())


def _convert(geotiff: Path, path: Path, name: str, driver: str, options: list[str], feedback: Feedback) -> None:
    """Copies the GeoTIFF and reads the copy back: some formats round or clip values without a word."""

    def keep_going(*_progress: object) -> bool:
        with suppress(QuadratError):
            feedback.progress(1)
            return True
        return False

    source: Any = try_open(str(geotiff))
    with strictly_writing(name, "check the creation options, or use .tif", feedback.warning):
        gdal.GetDriverByName(driver).CreateCopy(str(path), source, options=options, callback=keep_going)
    check_files(files_with(path), name)
    copies = _variables(try_open(str(path)))
    if not _is_same(source, copies, feedback):
        fix = "leave out any creation option that loses precision, or use .tif"
        raise write_failed(name, f"it would not hold the exact results as {driver}", fix)
    Georeferencing(source).warn_if_lost(copies[0], path.name, feedback)
    nodata, kept = (file.GetRasterBand(1).GetNoDataValue() for file in (source, copies[0]))
    if nodata is not None and str(nodata) != str(kept):
        feedback.warning(f"{driver} does not record the nodata value; in '{path.name}', {nodata:g} means nodata")


def _variables(copy: gdal.Dataset | None) -> list[Any]:
    """The copy, or each of its variables if it has one for each band."""
    if copy is None or copy.RasterCount:
        return [copy] if copy else []
    return list(filter(None, (try_open(name) for name, _ in copy.GetSubDatasets())))


def _is_same(source: gdal.Dataset, copies: list[Any], feedback: Feedback) -> bool:
    width, height = source.RasterXSize, source.RasterYSize
    bands = [copy.GetRasterBand(number + 1) for copy in copies for number in range(copy.RasterCount)]
    if len(bands) < source.RasterCount or any((band.XSize, band.YSize) != (width, height) for band in bands):
        return False
    rows = max(1, 2**24 // width)
    for number, y in product(range(source.RasterCount), range(0, height, rows)):
        feedback.progress(1)
        with heard() as failures:
            both = source.GetRasterBand(number + 1), bands[number]
            one, other = (band.ReadAsArray(0, y, width, min(rows, height - y)) for band in both)
        if failures or not np.array_equal(one, other, equal_nan=True):
            return False
        for dataset in (source, *copies):
            dataset.FlushCache()
    return True
