"""What the vector algorithms share: their layers' parameters, and feeding a job."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, ClassVar, Literal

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

from ..binding import Batch, QuadratError, VectorJob
from ..compat import parameter_as_names
from ..vector_source import SKIP_INVALID, VectorSource
from .base import DOUBLE, Algorithm, Parameters, QgisFeedback

POINTS, POLYGONS = QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVectorPolygon
INDEX_FILES = "Quadrat index (*.qdx)"
# Models store positions in this list: add at the end only.
INVALID = {"repair": "Repair", "skip": "Skip", "fail": "Fail"}
# The part of the progress bar that reading each layer takes.
READING = 0.15


class VectorAlgorithm(Algorithm):
    #: The parameters that give the job's layers A and B, and what each holds.
    LAYERS: ClassVar[dict[str, Any]] = {"INPUT": POLYGONS, "OVERLAY": POLYGONS}

    def groupId(self) -> str:
        return "vectoroverlay"

    def group(self) -> str:
        return "Vector overlay"

    def add_layer(self, name: str, description: str, help_text: str) -> None:
        self.add(QgsProcessingParameterFeatureSource(name, description, [self.LAYERS[name]]), help_text)

    def add_pair(self) -> None:
        self.add_layer("INPUT", "Input layer", "Polygons. Their CRS is that of the result.")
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
        invalid = QgsProcessingParameterEnum("INVALID", "Invalid polygons", list(INVALID.values()), defaultValue=0)
        self.add(invalid, "Takes the place of Processing's setting for invalid features.", advanced=True)
        for layer in indexed:
            description = f"Index of the {self.parameterDefinition(layer).description().lower()}"
            index = QgsProcessingParameterFile(f"{layer}_INDEX", description, optional=True, fileFilter=INDEX_FILES)
            self.add(index, "A file that 'Build index' made from this layer.", advanced=True)
        self.add_resources()

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.sources = [self._open(parameters, name, context) for name in self.LAYERS]
        self._indexes = [self.parameterAsFile(parameters, f"{name}_INDEX", context) for name in self.LAYERS]
        self._invalid = list(INVALID)[self.parameterAsEnum(parameters, "INVALID", context)]
        self._qgis_would_skip = context.invalidGeometryCheck() == SKIP_INVALID
        self.option_names |= {side: f"'{source.name}'" for side, source in zip("ab", self.sources)}

    def _open(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> VectorSource:
        given, Choice = parameters.get(name), QgsProcessingFeatureSourceDefinition
        choice, whole = (given, given.source) if isinstance(given, Choice) else (Choice(), given)
        layer = self.parameterAsVectorLayer({name: whole}, name, context)
        features = self.parameterAsSource(parameters, name, context)
        if layer is None or features is None or not layer.isValid():
            raise QuadratError(self.invalidSourceError(parameters, name))
        kinds, points = QgsWkbTypes.GeometryType, self.LAYERS[name] == POINTS
        if layer.geometryType() not in (
            kinds.PointGeometry if points else kinds.PolygonGeometry,
            kinds.UnknownGeometry,
        ):
            found, wanted = QgsWkbTypes.displayString(layer.wkbType()), "point" if points else "polygon"
            raise QuadratError(f"'{layer.name()}' holds {found} features; give a {wanted} layer")
        source = VectorSource(features, layer, choice)
        if names := parameter_as_names(self, parameters, f"{name}_FIELDS", context):
            source.choose_fields(names)
        return source

    @contextmanager
    def job(
        self, kind: Literal["overlay", "tabulate", "locate", "index"], options: Parameters, feedback: QgisFeedback
    ) -> Iterator[VectorJob]:
        with VectorJob(kind, options | {"invalid": self._invalid}, self.host) as job, feedback.cancelling(job.cancel):
            for side, (source, index) in enumerate(zip(self.sources, self._indexes)):
                if index and source.transform:
                    feedback.warning(f"the index of '{source.name}' is not used, since that layer must be reprojected")
                elif index:
                    job.use_index(side, index)
            yield job

    def results(
        self, job: VectorJob, feedback: QgisFeedback, keep: Callable[[int, list[QgsFeature]], None] | None = None
    ) -> Iterator[Batch]:
        """Pushes each layer, showing its features to `keep`, and then gives the job's results."""
        for side, source in enumerate(self.sources):
            with closing(source.read(feedback.part(READING * side, READING * (side + 1)))) as batches:
                for features, geometries in batches:
                    job.push(side, [feature.id() for feature in features], geometries)
                    if keep:
                        keep(side, features)
            if source.lost:
                feedback.warning(f"{source.lost} of the points of '{source.name}' cannot be reprojected; check its CRS")
        yield from job.results(feedback.part(READING * len(self.sources), 1))
        report = job.report()
        if (
            self._qgis_would_skip
            and self._invalid == "repair"
            and any(report.get(side, {}).get("invalid") for side in "ab")
        ):
            feedback.warning(
                "Processing's setting to skip invalid features does not apply here; "
                f"to leave them out, set {self.option_names['invalid']} to Skip"
            )
