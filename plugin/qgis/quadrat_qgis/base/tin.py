"""What the algorithms on triangulated surfaces share: a surface's parameters, and running a job."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, ClassVar

from qgis.core import (
    QgsMeshLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsRasterLayer,
)

from ..binding import QuadratError, Task, TinJob
from ..io.raster_source import RasterSource
from ..io.surfaces import Surface, SurfaceFile
from .algorithm import INTEGER, Parameters, QgisFeedback
from .vector import POINTS, POLYGONS, READING, VectorAlgorithm

TIN_FILES = "Quadrat TIN (*.qtin)"
KINDS = [POINTS, POLYGONS, QgsProcessing.SourceType.TypeRaster, QgsProcessing.SourceType.TypeMesh]
# Models store positions in this list: add at the end only.
DUPLICATES = {"fail": "Fail", "lowest": "Keep the lowest", "highest": "Keep the highest", "mean": "Take the mean"}
SURFACE_HELP = """\
<p>Give a surface as a layer or as a file. Points are joined by Delaunay's rule, and their heights are their Z values \
or a field. Triangles with Z values and 2DM meshes are kept as they are. A raster's vertices are the centres of its \
cells, and its nodata leaves holes. A file is a .qtin from 'Build TIN', a .2dm mesh or an .xyz list of points.</p>"""


class TinAlgorithm(VectorAlgorithm):
    #: The parameter of each surface, and what its descriptions call it. LAYERS has what these and the others may hold.
    SURFACES: ClassVar[dict[str, str]] = {"INPUT": "Surface"}
    LAYERS: ClassVar[dict[str, list[Any]]] = {"INPUT": [POINTS, POLYGONS]}

    def groupId(self) -> str:
        return "surfaces"

    def group(self) -> str:
        return "Triangulated surfaces"

    def tags(self) -> list[str]:
        return ["tin", "triangulation", "delaunay", "mesh", "terrain", "elevation", "survey"]

    def add_surfaces(self) -> None:
        for name, called in self.SURFACES.items():
            layer = QgsProcessingParameterMapLayer(name, called, optional=True, types=KINDS)
            self.add(layer, "Points, triangles, a raster of heights or a 2DM mesh.")
            files = "Surfaces (*.qtin *.2dm *.xyz)"
            file = QgsProcessingParameterFile(f"{name}_FILE", f"{called}, as a file", optional=True, fileFilter=files)
            self.add(file, "A file to read the surface from, in place of a layer.")
            field = QgsProcessingParameterString(f"{name}_FIELD", f"{called}: field of heights", optional=True)
            self.add(field, "The field of heights, for points whose heights are not their Z values.")
            band = QgsProcessingParameterNumber(f"{name}_BAND", f"{called}: band", INTEGER, 1, True, minValue=1)
            self.add(band, "The band to read, if the layer is a raster.", advanced=True)
        choice = QgsProcessingParameterEnum("DUPLICATES", "Duplicate points", list(DUPLICATES.values()), defaultValue=0)
        self.add(choice, "What to do with points that share a position but not a height.", advanced=True)

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.surfaces = [self._surface(parameters, name, context) for name in self.SURFACES]
        self.inputs: list[Any] = [surface.source for surface in self.surfaces]
        self.options: Parameters = {
            "duplicates": list(DUPLICATES)[self.parameterAsEnum(parameters, "DUPLICATES", context)]
        }
        self.option_names |= {side: f"'{source.name}'" for side, source in zip("ab", self.inputs)}
        self.option_names["z"] = "the surface's field of heights"

    def _surface(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> Surface:
        layer = self.parameterAsLayer(parameters, name, context)
        path = self.parameterAsFile(parameters, f"{name}_FILE", context)
        own, as_file, field = (self.option_names[f"{name}{end}".lower()] for end in ("", "_FILE", "_FIELD"))
        if (layer is None) == (not path):
            raise QuadratError(f"give either {own} or {as_file}")
        heights = self.optional_text(parameters, f"{name}_FIELD", context)
        if path:
            return Surface(SurfaceFile(path), heights, field)
        if isinstance(layer, QgsMeshLayer):
            if not layer.source().lower().endswith(".2dm"):
                raise QuadratError(f"the mesh '{layer.name()}' is no .2dm file; export its faces with Z values first")
            return Surface(SurfaceFile(layer.source(), layer.crs()), heights, field)
        if isinstance(layer, QgsRasterLayer):
            return Surface(self.open_raster(parameters, name, f"{name}_BAND", context), heights, field)
        return Surface(self.open_layer(parameters, name, context), heights, field)

    @contextmanager
    def tin_job(self, task: Task, options: Parameters, feedback: QgisFeedback) -> Iterator[TinJob]:
        """Gives a job that has its surfaces, and QGIS's cancel."""
        with TinJob(task, self.options | options, self.host) as job, feedback.cancelling(job.cancel):
            with ExitStack() as opened:
                for side, surface in enumerate(self.surfaces):
                    if isinstance(surface.source, RasterSource):
                        opened.enter_context(surface.source)
                    surface.push(job, side, feedback.part(READING * side, READING * (side + 1)))
                yield job
