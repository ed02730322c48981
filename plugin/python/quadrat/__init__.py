"""Exact, fast land-use analysis on NumPy, xarray and Dask arrays, and on GeoDataFrames.

The names here are stable. The modules are private; the QGIS plugin and the GRASS modules carry them too.
"""

from . import tin
from ._calls import QuadratWarning
from ._coverage import Coverage, coverage
from ._index import PointIndex, thin
from ._landscape import landscape, patches
from ._layers import apportion, crossings, dissolve, flatten, join, locate, overlay, tabulate, zonal
from ._live import LiveCounter, LiveIndex
from ._native.library import QuadratError
from ._windows import diversity, richness

__all__ = [
    "Coverage",
    "LiveCounter",
    "LiveIndex",
    "PointIndex",
    "QuadratError",
    "QuadratWarning",
    "apportion",
    "coverage",
    "crossings",
    "dissolve",
    "diversity",
    "flatten",
    "join",
    "landscape",
    "locate",
    "overlay",
    "patches",
    "richness",
    "tabulate",
    "thin",
    "tin",
    "zonal",
]
