"""The category labels and the colours of a raster map's classes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from ctypes import byref, c_double, c_int
from typing import Any

from grass.lib import gis, raster

from quadrat._native import Value


def raster_legend(name: str, classes: Iterable[Value]) -> list[dict[str, Any]]:
    """The `classes` of a legend in docs/hosts/c-api.md. A class may come as text, as in the header of a matrix."""
    labels = raster.Categories()
    colours = gis.Colors()
    has_labels = raster.Rast_read_cats(name, "", byref(labels)) == 0
    has_colours = raster.Rast_read_colors(name, "", byref(colours)) >= 0

    def entry(code: float) -> dict[str, Any]:
        cell = c_double(code)
        channels = [c_int(), c_int(), c_int()]
        label = bytes(raster.Rast_get_d_cat(byref(cell), byref(labels))) if has_labels else b""
        is_coloured = has_colours and raster.Rast_get_d_color(byref(cell), *map(byref, channels), byref(colours))
        colour = [channel.value for channel in channels] if is_coloured else None
        return {"class": code, "name": label.decode(errors="backslashreplace"), "colour": colour}

    return [entry(code) for code in {float(value) for value in classes if value is not None} if math.isfinite(code)]
