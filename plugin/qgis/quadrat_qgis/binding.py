"""The ctypes binding: `make dist` copies the `quadrat` package into this one."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quadrat._native.files import check_room, hidden_folder, sync
    from quadrat._native.focal import WindowJob
    from quadrat._native.footprints import CoverageJob
    from quadrat._native.library import Feedback, QuadratError, load
    from quadrat._native.osr import OsrProjections, ellipsoid_of, metres_per_unit_of, through_line
    from quadrat._native.points import Finds, Labels, PointSet, Search, Times
    from quadrat._native.projections import GEOGRAPHIC, SOURCE, TARGET, Points, are_degrees
    from quadrat._native.raster import Rect, Strip
    from quadrat._native.tables import Records, TableJob, Value
    from quadrat._native.tin import CHANGE, SITES, SUMS, Task, TinJob, crs_of, polygon_wkb
    from quadrat._native.vector import NONE, ZONES, A, B, Batch, LayerJob, VectorJob, csv_text, field_names
else:
    from .quadrat._native.files import check_room, hidden_folder, sync
    from .quadrat._native.focal import WindowJob
    from .quadrat._native.footprints import CoverageJob
    from .quadrat._native.library import Feedback, QuadratError, load
    from .quadrat._native.osr import OsrProjections, ellipsoid_of, metres_per_unit_of, through_line
    from .quadrat._native.points import Finds, Labels, PointSet, Search, Times
    from .quadrat._native.projections import GEOGRAPHIC, SOURCE, TARGET, Points, are_degrees
    from .quadrat._native.raster import Rect, Strip
    from .quadrat._native.tables import Records, TableJob, Value
    from .quadrat._native.tin import CHANGE, SITES, SUMS, Task, TinJob, crs_of, polygon_wkb
    from .quadrat._native.vector import NONE, ZONES, A, B, Batch, LayerJob, VectorJob, csv_text, field_names
