"""Raster maps read and written row by row, under the current region and mask."""

from __future__ import annotations

import os
import tempfile
from contextlib import ExitStack
from ctypes import byref, c_void_p
from pathlib import Path
from typing import IO, Any

import grass.script as gs
import numpy as np
from grass.lib import gis, raster
from numpy.typing import NDArray

from quadrat._focal import Rect, Strip
from quadrat._library import QuadratError

CELL_TYPES = {raster.CELL_TYPE: "int32", raster.FCELL_TYPE: "float32", raster.DCELL_TYPE: "float64"}
# The null of an integer map. That of a floating-point map is a NaN.
CELL_NULL = -(2**31)


def _temporary_folder() -> Path:
    (probe := Path(gs.tempfile())).unlink()
    return probe.parent


class RegionSource:
    def __init__(self, name: str) -> None:
        self.name = gs.find_file(name, element="cell")["fullname"]
        if not self.name:
            raise QuadratError(f"raster map <{name}> not found; list the maps with g.list type=raster")
        self._file = raster.Rast_open_old(self.name, "")
        self._map_type = raster.Rast_get_map_type(self._file)
        region = gis.Cell_head()
        raster.Rast_get_window(byref(region))
        self.description: dict[str, Any] = {
            "width": region.cols,
            "height": region.rows,
            "cell_type": CELL_TYPES[self._map_type],
            "nodata": CELL_NULL if self._map_type == raster.CELL_TYPE else None,
            "transform": [region.west, region.ew_res, 0, region.north, 0, -region.ns_res],
            "geographic": region.proj == gis.PROJECTION_LL,
        }

    def __enter__(self) -> RegionSource:
        return self

    def __exit__(self, *_exception: object) -> None:
        raster.Rast_close(self._file)

    def read(self, rect: Rect) -> Strip:
        row = np.empty(self.description["width"], self.description["cell_type"])
        cells = np.empty((rect.height, rect.width), row.dtype)
        # GRASS's bindings would cut a plain integer address to 32 bits.
        address, wanted = c_void_p(row.ctypes.data), row[rect.x : rect.x + rect.width]
        for y in range(rect.height):
            raster.Rast_get_row(self._file, address, rect.y + y, self._map_type)
            cells[y] = wanted
        return cells, None


class RegionSink:
    """A new integer map. It replaces an old one only if the `with` block ends without an error.

    GRASS takes whole rows in order. Once a job writes in panels, the rest waits in a temporary file.
    """

    def __init__(self, name: str, like: RegionSource, nodata: int | None) -> None:
        if gs.find_file(name, element="cell", mapset=".")["fullname"] == like.name:
            raise QuadratError(f"the output <{name}> is the input; choose another name")
        self._width, self._height, self._nodata = like.description["width"], like.description["height"], nodata
        self._file = raster.Rast_open_new(name, raster.CELL_TYPE)
        self._rows_written = 0
        self._spool: IO[bytes] | None = None
        self._count_type: np.dtype[Any] = np.dtype(np.uint8)

    def __enter__(self) -> RegionSink:
        return self

    def __exit__(self, failure: object, *_exception: object) -> None:
        with ExitStack() as unfinished:
            unfinished.callback(self._discard)
            if self._spool:
                with self._spool as spool:
                    spool.seek(0)
                    while not failure and self._rows_written < self._height:
                        self._put(np.frombuffer(spool.read(self._width * self._count_type.itemsize), self._count_type))
            if not failure:
                unfinished.pop_all()
                raster.Rast_close(self._file)

    def write(self, rect: Rect, cells: NDArray[Any]) -> None:
        if rect.width == self._width:
            for row in cells:
                self._put(row)
            return
        if self._spool is None:
            self._spool, self._count_type = tempfile.TemporaryFile(dir=_temporary_folder()), cells.dtype  # noqa: SIM115
        for y, row in enumerate(cells, rect.y - self._rows_written):
            self._spool.seek((y * self._width + rect.x) * row.itemsize)
            self._spool.write(row.tobytes())

    def _discard(self) -> None:
        raster.Rast_unopen(self._file)
        # GRASS would keep the unfinished rows until the session ends.
        for unfinished in _temporary_folder().glob(f"{os.getpid()}.*"):
            unfinished.unlink()

    def _put(self, counts: NDArray[Any]) -> None:
        row = counts.astype(np.int32)
        if self._nodata is not None:
            row[counts == self._nodata] = CELL_NULL
        raster.Rast_put_row(self._file, c_void_p(row.ctypes.data), raster.CELL_TYPE)
        self._rows_written += 1
