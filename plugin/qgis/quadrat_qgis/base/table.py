"""What the algorithms that measure areas by class share: layers that may be rasters, and a job that gives records."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import ClassVar, Literal

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext, QgsProcessingParameterField

from ..binding import Records, TableJob
from ..io.crs import ellipsoid, must_move
from ..io.projections import Projections
from ..io.raster_source import RasterSource
from ..io.records import Table
from ..io.vector_source import VectorSource
from .algorithm import Parameters, QgisFeedback
from .vector import Keep, VectorAlgorithm


class TableAlgorithm(VectorAlgorithm):
    #: The job's layers that follow those in LAYERS: the parameter of each raster, and that of its band.
    RASTERS: ClassVar[dict[str, str]] = {}

    def groupId(self) -> str:
        return "areasbyclass"

    def group(self) -> str:
        return "Areas by class"

    def add_class_field(self, layer: str, optional: bool = True) -> None:
        field = QgsProcessingParameterField(
            f"{layer}_FIELD", f"{layer.title()} class field", None, layer, optional=optional
        )
        otherwise = " Without a field, each feature is its own." if optional else ""
        self.add(field, f"Features with the same value are one class.{otherwise}")

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        for layer, source in zip(self.LAYERS, self.sources):
            if self.parameterDefinition(f"{layer}_FIELD"):
                name = self.parameterAsString(parameters, f"{layer}_FIELD", context)
                source.choose_fields([name] if name else [])
        self.rasters = [self.open_raster(parameters, *names, context) for names in self.RASTERS.items()]
        self.inputs: list[VectorSource | RasterSource] = [*self.sources, *self.rasters]
        self.option_names |= {side: f"'{source.name}'" for side, source in zip("ab", self.inputs)}
        self._ignore = self.optional_text(parameters, "IGNORE", context)

    def common_crs(self, context: QgsProcessingContext, feedback: QgisFeedback) -> QgsCoordinateReferenceSystem:
        """Brings all layers into the first raster's CRS, since reprojecting changes cells, or else into A's."""
        fixed = self.rasters[0] if self.rasters else self.sources[0]
        for raster in self.rasters:
            raster.check_cell_size(feedback)
        for raster in self.rasters[1:]:
            if must_move(raster, fixed, feedback):
                raster.move_onto(self.rasters[0])
                feedback.warning(
                    f"the CRSs differ, so each cell of '{fixed.name}' gets the class of '{raster.name}' at its centre "
                    "(nearest neighbour)"
                )
        if self.sources:
            self.bring(self.sources[-1], fixed, context, feedback)
        else:
            self.projections = Projections(fixed.crs)
        return fixed.crs

    @contextmanager
    def table_job(
        self,
        kind: Literal["tabulate", "zonal", "apportion"],
        options: Parameters,
        crs: QgsCoordinateReferenceSystem,
        feedback: QgisFeedback,
    ) -> Iterator[TableJob]:
        options = options | {"invalid": self.invalid, "ignore": self._ignore, "ellipsoid": ellipsoid(crs)}
        with ExitStack() as opened:
            rasters = [*(None for _ in self.LAYERS), *map(opened.enter_context, self.rasters)]
            yield opened.enter_context(self.running(TableJob(kind, options, self.host, rasters), feedback))

    def table(self, job: TableJob, feedback: QgisFeedback, keep: Keep) -> Table:
        def batches() -> Iterator[Records]:
            yield from job.records(self.push(job, feedback, keep))

        return Table(batches())
