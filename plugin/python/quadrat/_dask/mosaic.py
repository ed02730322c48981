"""A raster of which a task has some chunks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays.plain import slices, strip
from .._native.raster import Rect, Strip


def overlap(one: Rect, other: Rect) -> Rect:
    x, y = max(one.x, other.x), max(one.y, other.y)
    right = min(one.x + one.width, other.x + other.width)
    bottom = min(one.y + one.height, other.y + other.height)
    return Rect(x, y, max(right - x, 0), max(bottom - y, 0))


class Mosaic:
    """The part of a raster that some arrays cover. Reading joins them strip by strip."""

    def __init__(self, description: dict[str, Any], rects: Sequence[Rect], parts: Sequence[Any]) -> None:
        self.description = description
        self._parts = list(zip(rects, parts))
        self._buffer = np.empty(0, description["cell_type"])

    def read(self, rect: Rect) -> Strip:
        if len(self._buffer) < (count := rect.height * rect.width):
            self._buffer = np.empty(count, self._buffer.dtype)
        cells = self._buffer[:count].reshape(rect.height, rect.width)
        mask = None
        for own, part in self._parts:
            shared = overlap(own, rect)
            if shared.width and shared.height:
                there = slices(shared, rect.x, rect.y)
                cells[there], valid = strip(part[slices(shared, own.x, own.y)])
                if valid is not None:
                    mask = np.ones(cells.shape, bool) if mask is None else mask
                    mask[there] = valid
        return cells, mask
