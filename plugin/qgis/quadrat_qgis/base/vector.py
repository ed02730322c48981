"""What the vector algorithms share: their layers' parameters, and feeding a job."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any, ClassVar, Literal, TypeVar

from qgis.core import (
    QgsFeature,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsWkbTypes,
)

from ..binding import Batch, LayerJob, QuadratError, VectorJob
from ..compat import parameter_as_names
from ..io.crs import Placed
from ..io.projections import Projections
from ..io.vector_source import SKIP_INVALID, Batches, VectorSource
from .algorithm import DOUBLE, Algorithm, Parameters, QgisFeedback

POINTS = QgsProcessing.SourceType.TypeVectorPoint
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
LINES = QgsProcessing.SourceType.TypeVectorLine
GEOMETRIES = {
    POINTS: (QgsWkbTypes.GeometryType.PointGeometry, "point"),
    LINES: (QgsWkbTypes.GeometryType.LineGeometry, "line"),
    POLYGONS: (QgsWkbTypes.GeometryType.PolygonGeometry, "polygon"),
}
INDEX_FILES = "Quadrat index (*.qdx)"
# Models store positions in this list: add at the end only.
INVALID = {"repair": "Repair", "skip": "Skip", "fail": "Fail"}
# The part of the progress bar that reading each layer takes.
READING = 0.15

Job = TypeVar("Job", bound=LayerJob)
#: Sees each batch of a layer's features once it is pushed.
Keep = Callable[[int, list[QgsFeature]], None]


class VectorAlgorithm(Algorithm):
    #: The parameters that give the job's layers A and B, and what each may hold.
    LAYERS: ClassVar[dict[str, list[Any]]] = {"INPUT": [POLYGONS, LINES], "OVERLAY": [POLYGONS]}

    #: What the job is aligned with once its layers have been pushed, and the layer that this reprojects, if any.
    projections: Projections | None = None
    reprojected: VectorSource | None = None

    def groupId(self) -> str:
        return "vectoroverlay"

    def group(self) -> str:
        return "Vector overlay"

    def add_layer(self, name: str, description: str, help_text: str) -> None:
        self.add(QgsProcessingParameterFeatureSource(name, description, self.LAYERS[name]), help_text)

    def add_pair(self) -> None:
        kinds = "Polygons or lines" if LINES in self.LAYERS["INPUT"] else "Polygons"
        self.add_layer("INPUT", "Input layer", f"{kinds}. Their CRS is that of the result.")
        self.add_layer("OVERLAY", "Overlay layer", "The polygons to lay over them.")

    def add_fields(self, layer: str, description: str) -> None:
        fields = QgsProcessingParameterField(
            f"{layer}_FIELDS", description, None, layer, allowMultiple=True, optional=True
        )
        self.add(fields, "The fields to copy to the result; none means all.")

    def add_grid_size(self) -> None:
        size = QgsProcessingParameterNumber("GRID_SIZE", "Grid size", DOUBLE, optional=True, minValue=0)
        self.add(size, "Snaps every vertex to a grid of this size, in the input layer's units.", advanced=True)

    def add_engine_options(self, *indexed: str) -> None:
        # Where polygons are optional so is this choice, or a model that was stored without it would be invalid.
        invalid = QgsProcessingParameterEnum(
            "INVALID", "Invalid polygons", list(INVALID.values()), defaultValue=0, optional=not self.LAYERS
        )
        self.add(
            invalid, "What to do with invalid polygons. Processing's own setting for them is not used.", advanced=True
        )
        for layer in indexed:
            description = f"Index of the {self.parameterDefinition(layer).description().lower()}"
            index = QgsProcessingParameterFile(f"{layer}_INDEX", description, optional=True, fileFilter=INDEX_FILES)
            self.add(index, "A file that 'Build index' made from this layer.", advanced=True)
        self.add_resources()

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.sources = [self.open_layer(parameters, name, context) for name in self.LAYERS]
        self._indexes = [self.parameterAsFile(parameters, f"{name}_INDEX", context) for name in self.LAYERS]
        self.invalid = self.invalid_choice(parameters, context)
        self._qgis_would_skip = context.invalidGeometryCheck() == SKIP_INVALID
        self.option_names |= {side: f"'{source.name}'" for side, source in zip("ab", self.sources)}

    def invalid_choice(self, parameters: Parameters, context: QgsProcessingContext) -> str | None:
        invalid: str = list(INVALID)[self.parameterAsEnum(parameters, "INVALID", context)]
        return invalid if self.parameterDefinition("INVALID") else None

    def open_layer(
        self, parameters: Parameters, name: str, context: QgsProcessingContext, types: list[Any] | None = None
    ) -> VectorSource:
        """`types` has what a layer that is not in LAYERS may hold."""
        given = parameters.get(name)
        Choice = QgsProcessingFeatureSourceDefinition
        choice, whole = (given, given.source) if isinstance(given, Choice) else (Choice(), given)
        layer = self.parameterAsVectorLayer({name: whole}, name, context)
        features = self.parameterAsSource(parameters, name, context)
        if layer is None or features is None or not layer.isValid():
            raise QuadratError(self.invalidSourceError(parameters, name))
        kinds = dict(GEOMETRIES[kind] for kind in types or self.LAYERS[name] if kind in GEOMETRIES)
        if kinds and layer.geometryType() not in (*kinds, QgsWkbTypes.GeometryType.UnknownGeometry):
            found = QgsWkbTypes.displayString(layer.wkbType())
            wanted = " or ".join(kinds.values())
            raise QuadratError(f"'{layer.name()}' holds {found} features; give a {wanted} layer")
        source = VectorSource(features, layer, choice)
        if names := parameter_as_names(self, parameters, f"{name}_FIELDS", context):
            source.choose_fields(names)
        return source

    def bring(self, moved: VectorSource, fixed: Placed, context: QgsProcessingContext, feedback: QgisFeedback) -> None:
        """Has the job work in the CRS of `fixed`, and reproject the polygons or lines of `moved` to it."""
        self.projections = Projections.between(moved, fixed, context, feedback)
        self.reprojected = moved if self.projections.has_source else None

    def layer_number(self, side: int) -> int:
        """The job's layer for one of the sources."""
        return side

    def job(
        self, kind: Literal["overlay", "crossings", "locate", "index"], options: Parameters, feedback: QgisFeedback
    ) -> AbstractContextManager[VectorJob]:
        return self.running(VectorJob(kind, options | {"invalid": self.invalid}, self.host), feedback)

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

    def after_reading(self, feedback: QgisFeedback) -> QgisFeedback:
        return feedback.part(READING * len(self.sources), 1)

    def push(self, job: LayerJob, feedback: QgisFeedback, keep: Keep | None) -> QgisFeedback:
        """Pushes each layer, and gives the part of the progress bar that is left."""
        for side in range(len(self.sources)):
            with self.reading(side, feedback) as batches:
                for features, geometries in batches:
                    job.push(self.layer_number(side), [feature.id() for feature in features], geometries)
                    if keep:
                        keep(side, features)
        if self.projections:
            job.align(self.projections)
        return self.after_reading(feedback)

    def results(self, job: VectorJob, feedback: QgisFeedback, keep: Keep | None = None) -> Iterator[Batch]:
        yield from job.results(self.push(job, feedback, keep))
