"""What the algorithms that measure areas by class share: layers that may be rasters, and a job that gives records."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import product

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext

from ..binding import Records, TableJob
from ..io.crs import ellipsoid, must_move
from ..io.projections import Projections
from ..io.raster_source import RasterSource
from ..io.records import Table
from ..io.vector_source import VectorSource
from .algorithm import QgisFeedback
from .common_parameters import CLASS_OPTIONS, IGNORE
from .parameters import Parameters, Raster
from .vector import Keep, VectorAlgorithm

#: What the name of an option on classes starts with, here and in the library.
SIDES = {"": "", "INPUT_": "a_", "OVERLAY_": "b_"}


class TableAlgorithm(VectorAlgorithm):
    """The rasters that it declares are the job's layers that follow its vector layers."""

    GROUP_ID = "areasbyclass"
    GROUP = "Areas by class"

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        for layer, source in zip(self.layer_names, self.sources):
            if f"{layer}_FIELD" in self.given:
                self.choose_class_field(layer, source)
        rasters = [own for own in self.declared(Raster).values() if not own.optional or parameters.get(own.name)]
        self.rasters = [self.open_raster(parameters, raster.name, raster.band, context) for raster in rasters]
        self.inputs: list[VectorSource | RasterSource] = [*self.sources, *self.rasters]
        self.option_names |= {side: f"'{source.name}'" for side, source in zip("ab", self.inputs)}

    def choose_class_field(self, layer: str, source: VectorSource) -> None:
        name = self.given[f"{layer}_FIELD"]
        source.choose_fields([name] if name else [])

    def common_crs(self, context: QgsProcessingContext, feedback: QgisFeedback) -> QgsCoordinateReferenceSystem:
        """Brings all layers into the first raster's CRS, since reprojecting changes cells, or else into A's."""
        fixed = self.rasters[0] if self.rasters else self.sources[0]
        for raster in self.rasters:
            raster.check_cell_size(feedback)
            raster.warn_if_picture(feedback)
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
        tool: str,
        options: Parameters,
        crs: QgsCoordinateReferenceSystem,
        feedback: QgisFeedback,
    ) -> Iterator[TableJob]:
        options = options | {"invalid": self.invalid, "ellipsoid": ellipsoid(crs)} | self._class_options()
        with ExitStack() as opened:
            rasters = [*(None for _ in self.layer_names), *map(opened.enter_context, self.rasters)]
            job = opened.enter_context(self.running(TableJob(tool, options, self.host, rasters), feedback))
            yield job
            for bins in filter(None, job.report().get("bins", {}).values()):
                feedback.info(bins["text"])

    def _class_options(self) -> Parameters:
        """Those for every raster, and for the first and the second alone."""
        options = {}
        for (own, side), option in product(SIDES.items(), (IGNORE, *CLASS_OPTIONS)):
            if (name := own + option.name) in self.given:
                options[side + option.name.lower()] = self.given[name]
                self.option_names[side + option.name.lower()] = self.option_names[name.lower()]
        return options

    def table(self, job: TableJob, feedback: QgisFeedback, keep: Keep) -> Table:
        def batches() -> Iterator[Records]:
            yield from job.records(self.push(job, feedback, keep))

        return Table(batches())
