"""The ctypes binding: `make dist` copies the `quadrat` package into this one."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quadrat._files import check_room, hidden_folder, sync
    from quadrat._focal import WindowJob
    from quadrat._footprints import CoverageJob
    from quadrat._library import Feedback, QuadratError, load
    from quadrat._osr import OsrProjections, ellipsoid_of, metres_per_unit_of, through_line
    from quadrat._points import Finds, Labels, PointSet, Search, Times
    from quadrat._projections import GEOGRAPHIC, SOURCE, TARGET, Points, are_degrees
    from quadrat._raster import Rect, Strip
    from quadrat._tables import Records, TableJob, Value
    from quadrat._tin import CHANGE, SITES, SUMS, Task, TinJob, crs_of, polygon_wkb
    from quadrat._vector import NONE, ZONES, A, B, Batch, LayerJob, VectorJob, csv_text, field_names
else:
    from .quadrat._files import check_room, hidden_folder, sync
    from .quadrat._focal import WindowJob
    from .quadrat._footprints import CoverageJob
    from .quadrat._library import Feedback, QuadratError, load
    from .quadrat._osr import OsrProjections, ellipsoid_of, metres_per_unit_of, through_line
    from .quadrat._points import Finds, Labels, PointSet, Search, Times
    from .quadrat._projections import GEOGRAPHIC, SOURCE, TARGET, Points, are_degrees
    from .quadrat._raster import Rect, Strip
    from .quadrat._tables import Records, TableJob, Value
    from .quadrat._tin import CHANGE, SITES, SUMS, Task, TinJob, crs_of, polygon_wkb
    from .quadrat._vector import NONE, ZONES, A, B, Batch, LayerJob, VectorJob, csv_text, field_names
