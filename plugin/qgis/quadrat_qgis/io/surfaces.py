"""A triangulated surface in any of the layers and files that may hold one."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path

from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext

from ..binding import Feedback, QuadratError, TinJob, crs_of
from .columns import number_column
from .crs import move_points, must_move, wkt
from .raster_source import RasterSource
from .vector_source import VectorSource


class SurfaceFile:
    """A file that the library reads itself."""

    def __init__(self, path: str, crs: QgsCoordinateReferenceSystem | None = None) -> None:
        self.name = Path(path).name
        self.path = path
        self.crs = crs if crs and crs.isValid() else QgsCoordinateReferenceSystem.fromWkt(crs_of(path) or "")
        self.stored = {Path(path).resolve()}, ""


class Surface:
    def __init__(self, source: VectorSource | RasterSource | SurfaceFile, field: str | None, option: str) -> None:
        """`option` is what named the `field` of the heights."""
        self.source = source
        self._column = None
        #: What may tell the unit of its heights.
        self.height_name = field
        if isinstance(source, RasterSource) and source.dataset:
            self.height_name = source.dataset.GetRasterBand(source.band).GetUnitType()
        if isinstance(source, VectorSource):
            source.choose_fields([field] if field else [])
            self._column = source.column(field) if field else None
        elif field:
            raise QuadratError(f"'{source.name}' has no fields; leave {option} empty")

    def push(self, job: TinJob, layer: int, feedback: Feedback) -> None:
        if isinstance(self.source, SurfaceFile):
            job.use_file(layer, self.source.path)
        elif isinstance(self.source, RasterSource):
            job.push_raster(layer, self.source, feedback)
        else:
            with closing(self.source.read(feedback)) as batches:
                for features, geometries in batches:
                    heights = None if self._column is None else number_column(self.source, features, self._column)
                    job.push(layer, [feature.id() for feature in features], geometries, heights)


def same_plan(one: QgsCoordinateReferenceSystem, other: QgsCoordinateReferenceSystem) -> bool:
    """Whether two systems differ at most in their heights, or one is unknown."""
    if one == other or not (one.isValid() and other.isValid()):
        return True
    plans = [osr.SpatialReference(wkt(crs)) for crs in (one, other)]
    for plan in plans:
        plan.DemoteTo2D(None)
    return bool(plans[0].IsSame(plans[1], ["CRITERION=EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS"]))


def meet(a: Surface, b: Surface, context: QgsProcessingContext, feedback: Feedback) -> Surface:
    """Brings two surfaces into the CRS of the one that cannot be reprojected, or else of `a`, and gives that one."""
    kept, moved = (b, a) if isinstance(a.source, VectorSource) and not isinstance(b.source, VectorSource) else (a, b)
    name = moved.source.name
    other = kept.source.name
    if not must_move(moved.source, kept.source, feedback):
        return kept
    if isinstance(moved.source, VectorSource):
        move_points(moved.source, kept.source, context, feedback)
    elif not same_plan(moved.source.crs, kept.source.crs):
        raise QuadratError(
            f"'{name}' and '{other}' are in different CRSs, and only points and layers of triangles are reprojected; "
            "warp the raster, or export one TIN as triangles"
        )
    feedback.warning(
        f"'{name}' is brought into the CRS of '{other}'; "
        "its heights stay as they are, so they must have the same unit and datum"
    )
    return kept
