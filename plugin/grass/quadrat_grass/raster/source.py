"""Raster maps read row by row, under the current region and mask."""

from __future__ import annotations

from ctypes import byref, c_void_p
from typing import Any

import grass.script as gs
import numpy as np
from grass.lib import gis, raster

from quadrat._native import QuadratError, Rect, Strip

from ..session import ellipsoid, metres_per_unit, warning
from .region import CELL_NULL, current

CELL_TYPES = {raster.CELL_TYPE: "int32", raster.FCELL_TYPE: "float32", raster.DCELL_TYPE: "float64"}
# A region that strays from a map's grid by less than this share of a cell has only been rounded.
_ROUNDING = 1e-3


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
            "block_height": 1,
        }

    def __enter__(self) -> RegionSource:
        return self

    def __exit__(self, *_exception: object) -> None:
        raster.Rast_close(self._file)

    def refuse_as_output(self, name: str) -> None:
        if name and gs.find_file(name, element="cell", mapset=".")["fullname"] == self.name:
            raise QuadratError(f"the output <{name}> is the input; choose another name")

    def warn_if_resampled(self) -> None:
        region = self._region
        own = gis.Cell_head()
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
        address = c_void_p(row.ctypes.data)
        wanted = row[rect.x : rect.x + rect.width]
        for y in range(rect.height):
            raster.Rast_get_row(self._file, address, rect.y + y, self._map_type)
            cells[y] = wanted
        return cells, None
