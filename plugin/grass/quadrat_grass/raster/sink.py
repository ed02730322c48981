"""New raster maps, written row by row in the current region."""

from __future__ import annotations

import os
import tempfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from ctypes import c_void_p
from pathlib import Path
from typing import IO, Any

import grass.script as gs
import numpy as np
from grass.lib import raster
from numpy.typing import NDArray

from quadrat._native import Rect

from ..session import on_fatal_error, stop_cancelling, warn_if_full, write_failed
from .draft import RasterDraft
from .region import CELL_NULL, current
from .source import CELL_TYPES


class _Band:
    """One map while its rows are written."""

    def __init__(self, name: str, kind: int) -> None:
        self.map = RasterDraft(name)
        self.kind = kind
        #: GRASS's number for the map, while it is open.
        self.file: int | None = None
        self.checksum = 0

    def put(self, cells: NDArray[Any], is_null: NDArray[np.bool_]) -> None:
        row = np.where(is_null, 0, cells).astype(CELL_TYPES[self.kind])
        row[is_null] = CELL_NULL if self.kind == raster.CELL_TYPE else np.nan
        if self.map.is_external:
            self.checksum = zlib.crc32(row.data, self.checksum)
        raster.Rast_put_row(self.file, c_void_p(row.ctypes.data), self.kind)

    def close(self, width: int, height: int) -> None:
        file = self.file
        self.file = None
        raster.Rast_close(file)
        # GRASS checks each row that it writes itself. GDAL may not report a failure.
        if self.map.is_external and self._read_back(width, height) != self.checksum:
            raise write_failed(self.map.name)

    def _read_back(self, width: int, height: int) -> int:
        file = raster.Rast_open_old(self.map.draft, "")
        row = np.empty(width, CELL_TYPES[self.kind])
        checksum = 0
        for y in range(height):
            raster.Rast_get_row_nomask(file, c_void_p(row.ctypes.data), y, self.kind)
            if self.kind != raster.CELL_TYPE:
                # GRASS's null is another NaN.
                row[np.isnan(row)] = np.nan
            checksum = zlib.crc32(row.data, checksum)
        raster.Rast_close(file)
        return checksum


class RegionSink:
    """A new map for each band. Write every cell, call `close`, describe the maps, and call `publish`.

    GRASS takes whole rows in order. Once a job writes in panels, the rest waits in a temporary file.
    """

    def __init__(self, maps: Sequence[tuple[str, int]], output: dict[str, Any]) -> None:
        """Each map is a name and one of GRASS's cell types."""
        region = current()
        self._width, self._height = region.cols, region.rows
        self._cell_type = np.dtype(output["cell_type"])
        self._nodata = output["nodata"]
        self._bands = [_Band(name, kind) for name, kind in maps]
        self._rows_written = 0
        self._spool: IO[bytes] | None = None
        (probe := Path(gs.tempfile())).unlink()
        self._temporary_folder = probe.parent

    def __enter__(self) -> RegionSink:
        self._remove_handler = on_fatal_error(self._give_up)
        for band in self._bands:
            band.file = raster.Rast_open_new(band.map.draft, band.kind)
        return self

    def __exit__(self, *_exception: object) -> None:
        if self._spool:
            with suppress(OSError):
                self._spool.close()
        for band in self._bands:
            if band.file is not None:
                raster.Rast_unopen(band.file)
        self._discard()
        self._remove_handler()

    def write(self, rect: Rect, bands: NDArray[Any]) -> None:
        rows = bands.swapaxes(0, 1)
        if rect.width == self._width:
            for row in rows:
                self._put(row)
            return
        if self._spool is None:
            self._spool = tempfile.TemporaryFile(dir=self._temporary_folder)  # noqa: SIM115
        for y, row in enumerate(rows, rect.y - self._rows_written):
            self._spool.seek((y * self._width + rect.x) * len(row) * row.itemsize)
            self._spool.write(row.T.tobytes())

    def close(self) -> list[RasterDraft]:
        """Finishes the maps' cells."""
        if self._spool:
            self._spool.seek(0)
            while self._rows_written < self._height:
                row = self._spool.read(self._width * len(self._bands) * self._cell_type.itemsize)
                self._put(np.frombuffer(row, self._cell_type).reshape(self._width, -1).T)
        for band in self._bands:
            band.close(self._width, self._height)
        return [band.map for band in self._bands]

    def publish(self) -> None:
        """Replaces the old maps, if all the new ones are whole."""
        for band in self._bands:
            band.map.check()
        stop_cancelling()
        for band in self._bands:
            band.map.publish()

    def _give_up(self) -> None:
        warn_if_full(self._temporary_folder, self._bands[0].map.name)
        self._discard()

    def _discard(self) -> None:
        for band in self._bands:
            band.map.discard()
        # GRASS would keep the unfinished rows until the session ends.
        for unfinished in self._temporary_folder.glob(f"{os.getpid()}.*"):
            unfinished.unlink()

    def _put(self, bands: NDArray[Any]) -> None:
        """Takes one row of each band."""
        for band, cells in zip(self._bands, bands):
            band.put(cells, np.isnan(cells) if self._nodata == "nan" else (cells == 0) & (self._nodata is not None))
        self._rows_written += 1
