"""One band of a raster layer, read in strips on a worker thread."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from osgeo import gdal, osr
from qgis.core import (
    Qgis,
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsPalettedRasterRenderer,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterRange,
    QgsRectangle,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtCore import QThread

from ..binding import Feedback, QuadratError, Rect, Strip, are_degrees
from .crs import ellipsoid, metres_per_unit, spatial_reference
from .dataset_files import files_of
from .gdal_errors import DAMAGED, strictly, try_open

# GDAL and QGIS name their types alike.
NUMPY_LIKE = ("Int8", "UInt16", "Int16", "UInt32", "Int32", "UInt64", "Int64", "Float32", "Float64")
CELL_TYPES = {"Byte": "uint8", "Float16": "float32"} | {name: name.lower() for name in NUMPY_LIKE}
#: The drivers of grids in text, each with its setting for the type of the cells.
TEXT_GRIDS = {"AAIGrid": "AAIGRID_DATATYPE", "GRASSASCIIGrid": "GRASSASCIIGRID_DATATYPE"}
RGB = [gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand]


def _extreme_numbers(name: str) -> set[float]:
    """The numbers in a text file that are about as large as a single float can be."""
    if not os.path.isfile(name):
        return set()
    with open(name, "rb") as lines:
        words = {word for line in lines if b"+38" in line for word in line.split() if word.endswith(b"+38")}
    return {float(word) for word in words if re.fullmatch(rb"-?\d\.?\d*[eE]\+38", word)}


def _open_exactly(name: str, options: list[str] | None) -> gdal.Dataset | None:
    """GDAL reads a text grid that has a decimal point as single floats, which hold seven digits.

    One that rounds the greatest single float in several ways is read so all the same, to have one nodata value.
    """
    dataset = try_open(name, options)
    if dataset is None or (setting := TEXT_GRIDS.get(dataset.GetDriver().ShortName)) is None:
        return dataset
    band = dataset.GetRasterBand(1)
    if band.DataType not in (gdal.GDT_Float32, gdal.GDT_Float64):
        return dataset
    has_two_spellings = abs(band.GetNoDataValue() or 0) > 1e38 and len(_extreme_numbers(name)) > 1
    gdal.SetThreadLocalConfigOption(setting, "Float32" if has_two_spellings else "Float64")
    try:
        return try_open(name, options)
    finally:
        gdal.SetThreadLocalConfigOption(setting, None)


def open_source(layer: QgsRasterLayer, band: int) -> RasterSource:
    """Takes from the layer all that a worker thread will need. Call it on the layer's thread."""
    if not 1 <= band <= layer.bandCount():
        raise QuadratError(f"'{layer.name()}' has no band {band}; choose one from 1 to {layer.bandCount()}")
    if layer.providerType() == "gdal":
        parts = QgsProviderRegistry.instance().decodeUri("gdal", layer.source())
        options = parts.pop("openOptions", None)
        dataset = _open_exactly(QgsProviderRegistry.instance().encodeUri("gdal", parts), options)
        if dataset is not None and band <= dataset.RasterCount:
            return FileSource(layer, band, dataset)
    return ProviderSource(layer, band)


class RasterSource:
    """What both kinds of source take from the layer's settings."""

    #: The GDAL dataset behind the layer, for its control points and its files.
    dataset: gdal.Dataset | None = None
    #: Datasets that each read the one before, from `dataset` to another grid. None may outlive its source.
    _views: Sequence[gdal.Dataset] = ()

    def __init__(self, layer: QgsRasterLayer, band: int) -> None:
        self.name = layer.name()
        self.band = band
        self.path = layer.source()
        self._renderer = layer.renderer().clone() if layer.renderer() else None
        self.description: dict[str, Any] = {}
        self._set_crs(layer.crs())
        self._ranges = layer.dataProvider().userNoDataValues(band)

    def _set_crs(self, crs: QgsCoordinateReferenceSystem) -> None:
        self.crs = crs
        #: The CRS for GDAL, if there is one.
        self.reference = spatial_reference(crs)
        figure = ellipsoid(crs)
        self.description |= {"geographic": bool(figure), "ellipsoid": figure, "metres_per_unit": metres_per_unit(crs)}

    def check_cell_size(self, feedback: Feedback) -> None:
        """Refuses a raster whose cells have places but no one size, and warns if they have only control points."""
        if not self.dataset or self.description["transform"]:
            return
        if _has_geolocation(self.dataset) or _has_axes_in_degrees(self.dataset):
            raise QuadratError(
                f"the cells of '{self.name}' are not evenly spaced, so their areas are unknown; warp it to an even grid"
            )
        if self.dataset.GetGCPs():
            feedback.warning(
                f"'{self.name}' has control points but no cell size, so areas are numbers of cells; warp it first"
            )

    def warn_if_picture(self, feedback: Feedback) -> None:
        """One channel of a picture does not tell its colours apart."""
        if not self.dataset or self.dataset.RasterCount < len(RGB) or self.band != 1:
            return
        if [self.dataset.GetRasterBand(number).GetColorInterpretation() for number in (1, 2, 3)] == RGB:
            feedback.warning(
                f"'{self.name}' is an RGB picture, and only its red band is read, so colours with equal red are one "
                "class; use the map's raster of class codes, or make one with 'RGB to PCT'"
            )

    def palette(self) -> list[Any]:
        """The value, label and colour of each class that the layer's style shows."""
        renderer = self._renderer
        if renderer is None or renderer.usesBands() != [self.band]:
            return []
        if isinstance(renderer, QgsPalettedRasterRenderer):
            return list(renderer.classes())
        if isinstance(renderer, QgsSingleBandPseudoColorRenderer) and renderer.shader():
            ramp = renderer.shader().rasterShaderFunction()
            if isinstance(ramp, QgsColorRampShader) and ramp.colorRampType() == QgsColorRampShader.Type.Exact:
                return list(ramp.colorRampItemList())
        return []

    @property
    def is_masked(self) -> bool:
        """Whether cells may lack a class whatever their value."""
        return True

    def __enter__(self) -> RasterSource:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._views = ()
        self.dataset = None

    @property
    def stored(self) -> tuple[set[Path], str]:
        """The files that hold the layer, and its name if it is in a GeoPackage."""
        return files_of(self.dataset), (self.dataset and self.dataset.GetMetadataItem("IDENTIFIER")) or ""

    def move_onto(self, like: RasterSource) -> None:
        """Has the layer read on the grid of one in another CRS: each cell gets the value at its centre."""
        raise QuadratError(f"cannot reproject '{self.name}' to the CRS of '{like.name}'; export it as a GeoTIFF first")

    def read(self, rect: Rect) -> Strip:
        cells, masks = self._read(rect)
        if self._ranges:
            scale = self.description.get("scale") or 1
            offset = self.description.get("offset") or 0
            values = cells if (scale, offset) == (1, 0) else cells * float(scale) + offset
            masks += [~_within(values, span) for span in self._ranges]
        return cells, np.logical_and.reduce(masks) if masks else None

    def _read(self, rect: Rect) -> tuple[NDArray[Any], list[NDArray[Any]]]:
        raise NotImplementedError

    def _cell_type(self, name: str) -> str:
        if name not in CELL_TYPES:
            raise QuadratError(f"the cells of '{self.name}' are colours or complex numbers; choose a band of classes")
        return CELL_TYPES[name]


def _within(values: NDArray[Any], span: QgsRasterRange) -> NDArray[Any]:
    """Which values lie in one of the layer's additional nodata ranges, whose open ends are NaN."""
    kinds = QgsRasterRange.BoundsType
    low, high = -math.inf if math.isnan(span.min()) else span.min(), math.inf if math.isnan(span.max()) else span.max()
    above = values >= low if span.bounds() in (kinds.IncludeMinAndMax, kinds.IncludeMin) else values > low
    below = values <= high if span.bounds() in (kinds.IncludeMinAndMax, kinds.IncludeMax) else values < high
    return above & below


class FileSource(RasterSource):
    """A layer that GDAL opens, read on its own grid.

    QGIS's provider would resample a rotated or south-up grid, round 64-bit and scaled values, and in
    3.22 return the lost part of a truncated file as data.
    """

    def __init__(self, layer: QgsRasterLayer, band: int, dataset: gdal.Dataset) -> None:
        super().__init__(layer, band)
        self.dataset = dataset
        if not self.crs.isValid() and dataset.GetGeoTransform(can_return_null=True) and _has_axes_in_degrees(dataset):
            self._set_crs(QgsCoordinateReferenceSystem("EPSG:4326"))
        elif layer.crs() == layer.dataProvider().crs() and dataset.GetSpatialRef():
            self.reference = dataset.GetSpatialRef()
        cells = dataset.GetRasterBand(band)
        self.description |= {
            "width": dataset.RasterXSize,
            "height": dataset.RasterYSize,
            "cell_type": self._cell_type(_type_name(cells)),
            "nodata": _nodata(cells) if _uses_own_nodata(layer, band) else None,
            "transform": dataset.GetGeoTransform(can_return_null=True),
            "scale": cells.GetScale(),
            "offset": cells.GetOffset(),
            "block_height": cells.GetBlockSize()[1],
        }
        self._check_length(dataset)
        # GDAL's mask stands for an alpha band only if that is of 8 or 16 bits and there is no nodata.
        self._has_mask = cells.GetMaskFlags() in (0, gdal.GMF_PER_DATASET, gdal.GMF_PER_DATASET | gdal.GMF_NODATA)
        others = (number for number in range(1, dataset.RasterCount + 1) if number != band)
        alphas = [n for n in others if dataset.GetRasterBand(n).GetColorInterpretation() == gdal.GCI_AlphaBand]
        self._alpha = alphas[-1:]

    @property
    def is_masked(self) -> bool:
        return bool(self._has_mask or self._alpha or self._ranges)

    def _check_length(self, dataset: gdal.Dataset) -> None:
        """GDAL reads the missing end of an ENVI file as zeros, without a word."""
        header = dataset.GetMetadata("ENVI") or {}
        path = dataset.GetDescription()
        if dataset.GetDriver().ShortName == "ENVI" and header.get("file_compression") != "1" and os.path.isfile(path):
            cells = dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount
            is_half = _type_name(dataset.GetRasterBand(self.band)) == "Float16"
            cell_bytes = 2 if is_half else np.dtype(self.description["cell_type"]).itemsize
            needed = int(header.get("header_offset", 0)) + cells * cell_bytes
            if os.path.getsize(path) < needed:
                raise QuadratError(f"cannot read '{self.name}'; {DAMAGED}")

    def move_onto(self, like: RasterSource) -> None:
        grid = {key: like.description[key] for key in ("width", "height", "transform")}
        left, dx, xy, top, yx, dy = grid["transform"] or [0] * 6
        action = f"reproject '{self.name}' to the CRS of '{like.name}'"
        fix = "give both the same CRS"
        if xy or yx or not dx > 0 > dy:
            raise QuadratError(f"cannot {action} (that grid is not north up); {fix}")
        # Nodata and masks pass as plain values: the warper would heed only some, and not the layer's settings.
        bands = [self.band, *[f"mask,{self.band}"] * self._has_mask, *self._alpha]
        plain = "-of VRT -mask none -a_nodata none -colorinterp " + ",".join("undefined" for _ in bands)
        plain += "".join(f" -b {band}" for band in bands)
        exact = "-of VRT -r near -et 0 -ovr NONE -dstalpha -novshift -ts {width} {height}".format_map(grid)
        extent = left, top + dy * grid["height"], left + dx * grid["width"], top
        place = *_crs_options("s", self.reference), *_crs_options("t", like.reference), "-te", *map(str, extent)
        with strictly(action, fix):
            values = gdal.Translate("", self.dataset, options=plain)
            warped = gdal.Warp("", values, options=[*exact.split(), *place])
        self._views = [values, warped]
        self.description |= grid | {"block_height": warped.GetRasterBand(1).GetBlockSize()[1]}
        self.description |= {key: like.description[key] for key in ("geographic", "ellipsoid", "metres_per_unit")}

    def _read(self, rect: Rect) -> tuple[NDArray[Any], list[NDArray[Any]]]:
        assert self.dataset is not None
        if self._views:
            band, *mask_bands = (self._views[-1].GetRasterBand(n + 1) for n in range(self._views[-1].RasterCount))
        else:
            band = self.dataset.GetRasterBand(self.band)
            mask_bands = [band.GetMaskBand()] * self._has_mask + [self.dataset.GetRasterBand(n) for n in self._alpha]
        # GDAL widens Float16.
        is_real = self.description["cell_type"] == "float32"
        with strictly(f"read '{self.name}'", DAMAGED):
            cells = band.ReadAsArray(*rect, buf_type=gdal.GDT_Float32 if is_real else None)
            masks = [mask.ReadAsArray(*rect, buf_type=gdal.GDT_Byte) for mask in mask_bands]
            # The block cache is all of QGIS's, and far larger than the job's budget.
            if (rect.y + rect.height) % self.description["block_height"] == 0:
                for cached in (self.dataset, *self._views):
                    cached.FlushCache()
        # Before GDAL 3.7, a warp forgets that bytes are signed.
        return cells.view(self.description["cell_type"]), masks


def _has_geolocation(dataset: gdal.Dataset) -> bool:
    """Whether arrays give each cell's longitude and latitude, as in GDAL for axes that are uneven or in metres."""
    return bool(dataset.GetMetadata("GEOLOCATION"))


def _has_axes_in_degrees(dataset: gdal.Dataset) -> bool:
    """GDAL gives a file that follows the CF conventions no CRS for such axes, unless it also has a grid mapping."""
    units = (value for key, value in dataset.GetMetadata().items() if key.endswith("#units"))
    return not _has_geolocation(dataset) and are_degrees(units)


def _type_name(band: gdal.Band) -> str:
    """Before 3.7, GDAL calls signed bytes Byte and notes the sign aside. Later versions warn if they are asked."""
    is_signed = not hasattr(gdal, "GDT_Int8") and band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE"
    return "Int8" if is_signed else str(gdal.GetDataTypeName(band.DataType))


def _nodata(band: gdal.Band) -> Any:
    """As a cell holds it. A file of half floats may declare -9999, which its cells round to -10000."""
    nodata = band.GetNoDataValue()
    if nodata is None or _type_name(band) != "Float16":
        return nodata
    with np.errstate(over="ignore"):
        return float(np.float16(nodata))


def _crs_options(side: str, reference: osr.SpatialReference | None) -> list[str]:
    """gdalwarp's options for the CRS of its source, "s", or its target, "t"."""
    if reference is None:
        return []
    epoch = reference.GetCoordinateEpoch()
    text = reference.ExportToWkt(["FORMAT=WKT2_2019"])
    return [f"-{side}_srs", text, *([f"-{side}_coord_epoch", str(epoch)] if epoch else [])]


def _uses_own_nodata(layer: QgsRasterLayer, band: int) -> bool:
    provider = layer.dataProvider()
    return bool(provider.useSourceNoDataValue(band) or not provider.sourceHasNoDataValue(band))


class ProviderSource(RasterSource):
    """Any other layer with a grid of its own: WCS, PostGIS, a virtual raster."""

    def __init__(self, layer: QgsRasterLayer, band: int) -> None:
        super().__init__(layer, band)
        self._provider = layer.dataProvider().clone()
        self._provider.setUserNoDataValue(band, [])
        data_type = self._provider.dataType(band)
        cell_type = self._cell_type(next((n for n in CELL_TYPES if getattr(Qgis.DataType, n, None) == data_type), ""))
        width = layer.width()
        height = layer.height()
        extent = layer.extent()
        if width == 0 or height == 0:
            raise QuadratError(f"'{self.name}' has no grid of its own; export it as a GeoTIFF first")
        transform = [extent.xMinimum(), extent.width() / width, 0, extent.yMaximum(), 0, -extent.height() / height]
        self.description |= {"width": width, "height": height, "cell_type": cell_type, "transform": transform}
        if layer.providerType() == "virtualraster":
            # The raster calculator's nodata, which this provider does not declare.
            self.description["nodata"] = float(np.finfo("float32").min)
        # A provider's network replies and timers work only on its own thread. With none, a worker may take it.
        self._provider.moveToThread(None)

    def __enter__(self) -> RasterSource:
        self._provider.moveToThread(QThread.currentThread())
        return self

    def __exit__(self, *exception: object) -> None:
        # It must also be destroyed there.
        del self._provider
        super().__exit__(*exception)

    def _read(self, rect: Rect) -> tuple[NDArray[Any], list[NDArray[Any]]]:
        left, dx, _, top, _, dy = self.description["transform"]
        x, y = left + rect.x * dx, top + rect.y * dy
        request = (self.band, QgsRectangle(x, y + rect.height * dy, x + rect.width * dx, y), rect.width, rect.height)

        def cells_of(block: Any) -> NDArray[Any]:
            if block is None or block.isEmpty() or not block.error().isEmpty():
                raise QuadratError(f"cannot read '{self.name}'; check its source, or export it as a GeoTIFF first")
            return np.frombuffer(block.data().data(), self.description["cell_type"]).reshape(rect.height, rect.width)

        block = self._provider.block(*request)
        cells = cells_of(block)
        if block.hasNoDataValue():
            return cells, [cells != cells.dtype.type(block.noDataValue())]
        if not block.hasNoData():
            return cells, []
        # The block marks nodata in a bitmap that Python cannot reach. Those cells are the ones that
        # change with the value that QGIS is told to write in their place.
        nuller = QgsRasterNuller(self._provider)
        filled = []
        for value in (0, 1):
            nuller.setOutputNoDataValue(self.band, value)
            filled.append(cells_of(nuller.block(*request)))
        return cells, [filled[0] == filled[1]]
