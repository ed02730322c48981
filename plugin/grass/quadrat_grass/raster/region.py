"""The cells of the current region, some rows at a time."""

from __future__ import annotations

from ctypes import byref, c_void_p

import numpy as np
from grass.lib import gis, raster
from numpy.typing import NDArray

from quadrat._native import Rect

#: The null of an integer map. That of a floating-point map is a NaN.
CELL_NULL = -(2**31)
_CELLS_PER_STRIP = 1 << 19


def current() -> gis.Cell_head:
    region = gis.Cell_head()
    raster.Rast_get_window(byref(region))
    return region


def strips() -> list[Rect]:
    """Whole rows, from the top."""
    region = current()
    height = max(1, _CELLS_PER_STRIP // region.cols)
    return [Rect(0, y, region.cols, min(height, region.rows - y)) for y in range(0, region.rows, height)]


def unmasked(strip: Rect) -> NDArray[np.bool_]:
    """False where the mask hides a cell."""
    mask = np.ones((strip.height, strip.width), np.int32)
    if (file := raster.Rast_maskfd()) >= 0:
        for y, row in enumerate(mask, strip.y):
            raster.Rast_get_row_nomask(file, c_void_p(row.ctypes.data), y, raster.CELL_TYPE)
    return np.isin(mask, (0, CELL_NULL), invert=True)


def centres(strip: Rect, chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
    """A row of x and y for each chosen cell."""
    region = current()
    (rows, columns) = np.nonzero(chosen)
    x, y = region.west + (columns + 0.5) * region.ew_res, region.north - (strip.y + rows + 0.5) * region.ns_res
    return np.column_stack((x, y))
