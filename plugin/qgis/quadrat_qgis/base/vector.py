"""What the vector algorithms share: opening their layers, and feeding a job."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any, TypeVar

from qgis.core import (
    QgsFeature,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsWkbTypes,
)

from ..binding import A, B, Batch, LayerJob, QuadratError, VectorJob, may_be_spared
from ..io.crs import Placed
from ..io.projections import Projections
from ..io.vector_source import SKIP_INVALID, Batches, VectorSource
from .algorithm import Algorithm, QgisFeedback
from .parameters import ANY_GEOMETRY, LINES, POINTS, POLYGONS, Layer, Parameters

GEOMETRIES = {
    POINTS: (QgsWkbTypes.GeometryType.PointGeometry, "point"),
    LINES: (QgsWkbTypes.GeometryType.LineGeometry, "line"),
    POLYGONS: (QgsWkbTypes.GeometryType.PolygonGeometry, "polygon"),
}
# The part of the progress bar that reading each layer takes.
READING = 0.15

Job = TypeVar("Job", bound=LayerJob)
#: Sees each batch of a layer's features once it is pushed.
Keep = Callable[[int, list[QgsFeature]], None]


class VectorAlgorithm(Algorithm):
    """The layers that it declares are the job's A and B in that order. Of optional ones, only an OVERLAY can be."""

    GROUP_ID = "vectoroverlay"
    GROUP = "Vector overlay"

    #: What the job is aligned with once its layers have been pushed, and the layer that this reprojects, if any.
    projections: Projections | None = None
    reprojected: VectorSource | None = None

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.layer_names = [
            name
            for name, layer in self.declared(Layer).items()
            if not layer.optional or (name == "OVERLAY" and parameters.get(name))
        ]
        self.sources = [self.open_layer(parameters, name, context) for name in self.layer_names]
        self._indexes = [self.given.get(f"{name}_INDEX") for name in self.layer_names]
        self.invalid = self.given.get("INVALID")
        self._qgis_would_skip = context.invalidGeometryCheck() == SKIP_INVALID
        self.option_names |= {side: f"'{source.name}'" for side, source in zip("ab", self.sources)}

    def open_layer(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> VectorSource:
        given: Any = parameters.get(name)
        has_selection = isinstance(given, QgsProcessingFeatureSourceDefinition)
        selection = given if has_selection else QgsProcessingFeatureSourceDefinition()
        whole = selection.source if has_selection else given
        layer = self.parameterAsVectorLayer({name: whole}, name, context)
        features = self.parameterAsSource(parameters, name, context)
        if layer is None or features is None or not layer.isValid():
            raise QuadratError(self.invalidSourceError(parameters, name))
        declared = self.declared(Layer)[name].kinds
        kinds = dict(GEOMETRIES[kind] for kind in GEOMETRIES if kind in declared or ANY_GEOMETRY in declared)
        is_wanted = not kinds or layer.geometryType() in (*kinds, QgsWkbTypes.GeometryType.UnknownGeometry)
        # An empty GeoJSON file has no type.
        if not is_wanted and (layer.isSpatial() or layer.featureCount()):
            found = QgsWkbTypes.displayString(layer.wkbType())
            wanted = " or ".join(kinds.values())
            raise QuadratError(f"'{layer.name()}' holds {found} features; give a {wanted} layer")
        source = VectorSource(features, layer, selection)
        if names := self.given.get(f"{name}_FIELDS"):
            # As in QGIS's own algorithms, so that one model serves layers with different fields.
            unknown = [own for own in names if features.fields().lookupField(own) < 0]
            self.warnings += [f"{source.no_such_field(own)}; it is left out" for own in unknown]
            source.choose_fields([own for own in names if own not in unknown])
        return source

    def bring(self, moved: VectorSource, fixed: Placed, context: QgsProcessingContext, feedback: QgisFeedback) -> None:
        """Has the job work in the CRS of `fixed`, and reproject the polygons or lines of `moved` to it."""
        self.projections = Projections.between(moved, fixed, context, feedback)
        self.reprojected = moved if self.projections.has_source else None

    def layer_number(self, side: int) -> int:
        """The job's layer for one of the sources."""
        return side

    def job(self, tool: str, options: Parameters, feedback: QgisFeedback) -> AbstractContextManager[VectorJob]:
        return self.running(VectorJob(tool, options | {"invalid": self.invalid}, self.host), feedback)

    @contextmanager
    def running(self, job: Job, feedback: QgisFeedback) -> Iterator[Job]:
        """Gives a job its indexes and QGIS's cancel, for a block that takes all its results."""
        with job, feedback.cancelling(job.cancel):
            for side, (source, index) in enumerate(zip(self.sources, self._indexes)):
                if index and source is self.reprojected:
                    feedback.warning(f"the index of '{source.name}' is not used, since that layer must be reprojected")
                elif index:
                    job.use_index(self.layer_number(side), index)
            yield job
            report = job.report()
        met_invalid = any(report.get(side, {}).get("invalid") for side in ("a", "b", "zones"))
        if met_invalid and self._qgis_would_skip and self.invalid == "repair":
            feedback.warning(
                "Processing's setting to skip invalid features does not apply here; "
                f"to leave them out, set {self.option_names['invalid']} to Skip"
            )

    def reading(self, side: int, feedback: QgisFeedback) -> AbstractContextManager[Batches]:
        return closing(self.sources[side].read(feedback.part(READING * side, READING * (side + 1))))

    def has_own_classes(self) -> bool:
        """Whether no two features of the first layer are of one class."""
        return False

    def after_reading(self, feedback: QgisFeedback) -> QgisFeedback:
        return feedback.part(READING * len(self.sources), 1)

    def push(self, job: LayerJob, feedback: QgisFeedback, keep: Keep | None) -> QgisFeedback:
        """Pushes each layer, and gives the part of the progress bar that is left."""
        sides = list(range(len(self.sources)))
        is_pair = [self.layer_number(side) for side in sides] == [A, B]
        spared = may_be_spared([source.count for source in self.sources]) if is_pair else None
        for turn, side in enumerate(sides[::-1] if spared == A else sides):
            source = self.sources[side]
            extent = source.extent if side == spared else None
            region = job.region(side, extent, self.projections, self.has_own_classes()) if extent else None
            with closing(source.read(feedback.part(READING * turn, READING * (turn + 1)), region)) as batches:
                for features, geometries in batches:
                    job.push(self.layer_number(side), [feature.id() for feature in features], geometries)
                    if keep:
                        keep(side, features)
        self.end_input(job)
        return self.after_reading(feedback)

    def end_input(self, job: LayerJob) -> None:
        if self.projections:
            job.align(self.projections)

    def results(self, job: VectorJob, feedback: QgisFeedback, keep: Keep | None = None) -> Iterator[Batch]:
        yield from job.results(self.push(job, feedback, keep))
