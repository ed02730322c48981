"""Raster maps read and written row by row, under the current region and mask."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from ctypes import byref, c_void_p
from pathlib import Path
from typing import IO, Any

import grass.script as gs
import numpy as np
from grass.lib import gis, raster
from numpy.typing import NDArray

from quadrat._library import QuadratError
from quadrat._raster import Rect, Strip

from .region import CELL_NULL, current
from .session import ellipsoid, metres_per_unit, warning

CELL_TYPES = {raster.CELL_TYPE: "int32", raster.FCELL_TYPE: "float32", raster.DCELL_TYPE: "float64"}
# A region that strays from a map's grid by less than this share of a cell has only been rounded.
_ROUNDING = 1e-3


def _temporary_folder() -> Path:
    (probe := Path(gs.tempfile())).unlink()
    return probe.parent


def describe(name: str, title: str, units: str | None, source: str) -> None:
    """Gives a new map its title and its history."""
    gs.run_command("r.support", map=name, title=title, units=units, source1=source, quiet=True)
    gs.raster_history(name, overwrite=True)


class RegionSource:
    def __init__(self, name: str) -> None:
        self.name = gs.find_file(name, element="cell")["fullname"]
        if not self.name:
            raise QuadratError(f"raster map <{name}> not found; list the maps with g.list type=raster")
        self._file = raster.Rast_open_old(self.name, "")
        self._map_type = raster.Rast_get_map_type(self._file)
        self._region = region = current()
        self.description: dict[str, Any] = {
            "width": region.cols,
            "height": region.rows,
            "cell_type": CELL_TYPES[self._map_type],
            "nodata": CELL_NULL if self._map_type == raster.CELL_TYPE else None,
            "transform": [region.west, region.ew_res, 0, region.north, 0, -region.ns_res],
            "geographic": region.proj == gis.PROJECTION_LL,
            "ellipsoid": ellipsoid(),
            "metres_per_unit": metres_per_unit(),
        }

    def __enter__(self) -> RegionSource:
        return self

    def __exit__(self, *_exception: object) -> None:
        raster.Rast_close(self._file)

    def warn_if_resampled(self) -> None:
        region, own = self._region, gis.Cell_head()
        raster.Rast_get_cellhd(self.name, "", byref(own))
        # The sides of the region, counted in the map's cells.
        west, east = ((x - own.west) / own.ew_res for x in (region.west, region.east))
        north, south = ((own.north - y) / own.ns_res for y in (region.north, region.south))
        strays = west - round(west), east - west - region.cols, north - round(north), south - north - region.rows
        if max(map(abs, strays)) > _ROUNDING:
            warning(
                f"The region resamples <{self.name}> by nearest neighbour; "
                f"to use the map's own cells, run g.region align={self.name}"
            )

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
    """A new map for each band. They replace old ones only if the `with` block ends without an error.

    GRASS takes whole rows in order. Once a job writes in panels, the rest waits in a temporary file.
    """

    def __init__(self, maps: Sequence[tuple[str, int]], output: dict[str, Any]) -> None:
        """Each map is a name and one of GRASS's cell types."""
        region = current()
        self._width, self._height = region.cols, region.rows
        self._cell_type, self._nodata = np.dtype(output["cell_type"]), output["nodata"]
        self._files = [(raster.Rast_open_new(name, kind), kind) for name, kind in maps]
        self._rows_written = 0
        self._spool: IO[bytes] | None = None

    def __enter__(self) -> RegionSink:
        return self

    def __exit__(self, failure: object, *_exception: object) -> None:
        with ExitStack() as unfinished:
            unfinished.callback(self._discard)
            if self._spool:
                with self._spool as spool:
                    spool.seek(0)
                    while not failure and self._rows_written < self._height:
                        row = spool.read(self._width * len(self._files) * self._cell_type.itemsize)
                        self._put(np.frombuffer(row, self._cell_type).reshape(self._width, -1).T)
            if not failure:
                unfinished.pop_all()
                for file, _ in self._files:
                    raster.Rast_close(file)

    def write(self, rect: Rect, bands: NDArray[Any]) -> None:
        rows = bands.swapaxes(0, 1)
        if rect.width == self._width:
            for row in rows:
                self._put(row)
            return
        if self._spool is None:
            self._spool = tempfile.TemporaryFile(dir=_temporary_folder())  # noqa: SIM115
        for y, row in enumerate(rows, rect.y - self._rows_written):
            self._spool.seek((y * self._width + rect.x) * len(row) * row.itemsize)
            self._spool.write(row.T.tobytes())

    def _discard(self) -> None:
        for file, _ in self._files:
            raster.Rast_unopen(file)
        # GRASS would keep the unfinished rows until the session ends.
        for unfinished in _temporary_folder().glob(f"{os.getpid()}.*"):
            unfinished.unlink()

    def _put(self, bands: NDArray[Any]) -> None:
        """Takes one row of each band."""
        for (file, kind), cells in zip(self._files, bands):
            is_null = np.isnan(cells) if self._nodata == "nan" else (cells == 0) & (self._nodata is not None)
            row = np.where(is_null, 0, cells).astype(CELL_TYPES[kind])
            row[is_null] = CELL_NULL if kind == raster.CELL_TYPE else np.nan
            raster.Rast_put_row(file, c_void_p(row.ctypes.data), kind)
        self._rows_written += 1
