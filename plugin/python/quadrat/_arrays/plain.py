"""Arrays as rasters, and a moving window on those of NumPy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _crs
from .._calls import Warner, plain
from .._native.focal import WindowJob
from .._native.library import Feedback, QuadratError
from .._native.raster import Rect, Source, Strip


class Grid(NamedTuple):
    """What an array does not say of itself."""

    nodata: Any = None
    #: GDAL's six coefficients, or an `affine.Affine`.
    transform: Any = None
    crs: Any = None
    scale: Any = None
    offset: Any = None
    #: Whether its axes say that they are longitude and latitude.
    is_in_degrees: bool = False
    #: Whether it has coordinates that give its cells no one size.
    is_uneven: bool = False

    def replaced(self, transform: Any, crs: Any) -> Grid:
        """With each of those that is not None in place of its own. Its axes then say nothing of its CRS."""
        given = {key: value for key, value in (("transform", transform), ("crs", crs)) if value is not None}
        return self._replace(**given, is_in_degrees=self.is_in_degrees and not given)


def describe(array: Any, grid: Grid) -> dict[str, Any]:
    """The raster document of an array's last two axes."""
    if array.dtype.kind not in "biuf" or array.dtype.itemsize > 8:
        raise QuadratError(f"the array holds {array.dtype}; convert it to integers, or to floats of up to 64 bits")
    if array.ndim < 2:
        raise QuadratError(f"the array has the shape {array.shape}; give one with rows and columns")
    if np.isnan(array.shape).any():
        raise QuadratError("the sizes of the array's chunks are unknown; call its compute_chunk_sizes() first")
    transform = grid.transform.to_gdal() if hasattr(grid.transform, "to_gdal") else grid.transform
    units = _crs.units(_crs.parsed(grid.crs))
    return units | {
        "height": array.shape[-2],
        "width": array.shape[-1],
        "cell_type": {"bool": "uint8", "float16": "float32"}.get(array.dtype.name, array.dtype.name),
        "geographic": "ellipsoid" in units or (grid.is_in_degrees and not units),
        "transform": plain(transform),
        "nodata": plain(grid.nodata),
        "scale": plain(grid.scale),
        "offset": plain(grid.offset),
    }


def slices(rect: Rect, x: int = 0, y: int = 0) -> tuple[slice, slice]:
    """A rectangle in an array that starts at this column and row."""
    return slice(rect.y - y, rect.y - y + rect.height), slice(rect.x - x, rect.x - x + rect.width)


def strip(cells: Any) -> Strip:
    mask: Any = getattr(cells, "mask", np.ma.nomask)
    return np.asarray(cells), None if mask is np.ma.nomask else ~mask


class ArraySource:
    """A raster in one array, of which a lazy one is computed strip by strip."""

    def __init__(self, array: Any, description: dict[str, Any]) -> None:
        self.description = description
        self.array = array

    def read(self, rect: Rect) -> Strip:
        cells = self.array[slices(rect)]
        return strip(cells.compute() if hasattr(cells, "compute") else cells)


class Window(NamedTuple):
    """All that a moving window or a numbering of patches is asked, apart from its raster."""

    kind: Literal["richness", "diversity", "patches"]
    options: Mapping[str, Any]
    host: Mapping[str, Any]

    def job(self, source: Source, **options: Any) -> WindowJob:
        return WindowJob(self.kind, source, {**self.options, **options}, self.host)

    def classes_in(self, source: Source, region: Rect) -> list[float]:
        """Those of a region, for the metric `shares`."""
        with self.job(source, region=region._asdict(), survey_only=True) as job:
            return job.find_classes(Warner())

    def run(self, source: Source, region: Rect, is_masked: bool, feedback: Feedback, **options: Any) -> NDArray[Any]:
        """The bands of a region. If `is_masked`, their nodata is."""
        if (region.width, region.height) != (source.description["width"], source.description["height"]):
            options["region"] = region._asdict()
        with self.job(source, **options) as job:
            output = job.report()["output"]
            bands = np.empty((len(output["bands"]), region.height, region.width), output["cell_type"])
            sink = _ArraySink(bands, region)
            job.run(sink, feedback, sink.place)
        if not is_masked:
            return bands
        fill = np.nan if output["nodata"] == "nan" else output["nodata"]
        mask = False if fill is None else bands == 0 if fill == 0 else np.isnan(bands)
        return np.ma.MaskedArray(bands, mask, fill_value=fill)  # type: ignore[no-untyped-call]


class _ArraySink(NamedTuple):
    bands: NDArray[Any]
    region: Rect

    def _part(self, rect: Rect) -> NDArray[Any]:
        return self.bands[(..., *slices(rect, self.region.x, self.region.y))]

    def place(self, rect: Rect) -> NDArray[Any] | None:
        part = self._part(rect)
        return part if part.flags.c_contiguous else None

    def write(self, rect: Rect, bands: NDArray[Any]) -> None:
        self._part(rect)[...] = bands
