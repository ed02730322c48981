"""The location's projection, by which the library checks that areas and distances are true to scale."""

from __future__ import annotations

from functools import cache
from importlib.util import find_spec

import grass.script as gs

from quadrat._native import Projections

from .session import metres_per_unit


@cache
def projections() -> Projections:
    """They have no systems unless the location is projected, and Python has GDAL's bindings."""
    if metres_per_unit() is None or not find_spec("osgeo"):
        return Projections()
    from osgeo import osr

    from quadrat._native.osr import OsrProjections, quietly

    # GDAL 3.7 and later warn unless a script has chosen.
    osr.UseExceptions()
    system = quietly(osr.SpatialReference, gs.read_command("g.proj", flags="wf"))
    if system is None:
        return Projections()
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return OsrProjections(system)
