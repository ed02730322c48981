"""The ctypes binding of libquadrat, which is all that the QGIS plugin and the GRASS modules carry.

They take these names from here. `osr` stands apart, since it needs GDAL's bindings.
"""

from . import choices
from .files import Draft, check_output, check_written, side_files, write_advice
from .focal import WindowJob
from .footprints import CoverageJob
from .library import Feedback, ProgressOnly, QuadratError, load
from .points import Finds, Labels, PointSet, Search, TimeColumn, Times
from .projections import GEOGRAPHIC, SOURCE, TARGET, Points, Projections, are_degrees
from .raster import Rect, Strip
from .tables import Field, Records, TableJob, Value
from .tin import CHANGE, SITES, SUMS, Task, TinJob, crs_of, polygon_wkb
from .vector import (
    LEAST_FOR_A_REGION,
    NONE,
    ZONES,
    A,
    B,
    Batch,
    LayerJob,
    Region,
    VectorJob,
    csv_text,
    field_names,
    may_be_spared,
)

__all__ = [
    "CHANGE",
    "GEOGRAPHIC",
    "LEAST_FOR_A_REGION",
    "NONE",
    "SITES",
    "SOURCE",
    "SUMS",
    "TARGET",
    "ZONES",
    "A",
    "B",
    "Batch",
    "CoverageJob",
    "Draft",
    "Feedback",
    "Field",
    "Finds",
    "Labels",
    "LayerJob",
    "PointSet",
    "Points",
    "ProgressOnly",
    "Projections",
    "QuadratError",
    "Records",
    "Rect",
    "Region",
    "Search",
    "Strip",
    "TableJob",
    "Task",
    "TimeColumn",
    "Times",
    "TinJob",
    "Value",
    "VectorJob",
    "WindowJob",
    "are_degrees",
    "check_output",
    "check_written",
    "choices",
    "crs_of",
    "csv_text",
    "field_names",
    "load",
    "may_be_spared",
    "polygon_wkb",
    "side_files",
    "write_advice",
]
