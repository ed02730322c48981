"""What the algorithms on triangulated surfaces share: a surface's parameters, and running a job."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from qgis.core import (
    QgsMeshLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsRasterLayer,
)

from ..binding import QuadratError, Task, TinJob, choices
from ..io.raster_source import RasterSource
from ..io.surfaces import Surface, SurfaceFile
from .algorithm import QgisFeedback
from .parameters import POINTS, POLYGONS, Choice, File, MapLayer, Number, Parameter, Parameters, Text
from .vector import READING, VectorAlgorithm

TIN_FILES = "Quadrat TIN (*.qtin)"
KINDS = (POINTS, POLYGONS, QgsProcessing.SourceType.TypeRaster, QgsProcessing.SourceType.TypeMesh)
#: How points become triangles.
JOINING = (
    Choice(
        "DUPLICATES",
        "Duplicate points",
        "What to do with points that share a position but not a height.",
        advanced=True,
        choices=choices.DUPLICATE_POLICIES,
    ),
    Number(
        "MAX_EDGE",
        "Longest edge",
        "Leaves out the triangles between points that have a longer edge than this, in map units.",
        advanced=True,
    ),
)
SURFACE_HELP = """\
<p>Give a surface as a layer or as a file. Points are joined by Delaunay's rule, and their heights are their Z values \
or a field. Triangles with Z values and 2DM meshes are kept as they are. A raster's vertices are the centres of its \
cells, and its nodata leaves holes. A file is a .qtin from 'Build TIN', a .2dm mesh or an .xyz list of points.</p>"""


def surface_parameters(name: str = "INPUT", label: str = "Surface") -> tuple[Parameter, ...]:
    """The parameters that give one surface, as a layer or as a file."""
    return (
        MapLayer(name, label, "Points, triangles, a raster of heights or a 2DM mesh.", kinds=KINDS, optional=True),
        File(
            f"{name}_FILE",
            f"{label}, as a file",
            "A file to read the surface from, in place of a layer.",
            kinds="Surfaces (*.qtin *.2dm *.xyz)",
        ),
        Text(
            f"{name}_FIELD",
            f"{label}: field of heights",
            "The field of heights, for points whose heights are not their Z values.",
        ),
        Number(
            f"{name}_BAND",
            f"{label}: band",
            "The band to read, if the layer is a raster.",
            advanced=True,
            default=1,
            minimum=1,
            is_integer=True,
            optional=True,
        ),
    )


class TinAlgorithm(VectorAlgorithm):
    """The surfaces that it declares are the job's A and B."""

    GROUP_ID = "surfaces"
    GROUP = "Triangulated surfaces"
    TAGS: tuple[str, ...] = ("tin", "triangulation", "delaunay", "mesh", "terrain", "elevation", "survey")

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.surfaces = [self._surface(parameters, name, context) for name in self.declared(MapLayer)]
        self.inputs: list[Any] = [surface.source for surface in self.surfaces]
        self.options = self.options_from("DUPLICATES", "MAX_EDGE")
        self.option_names |= {side: f"'{source.name}'" for side, source in zip("ab", self.inputs)}
        self.option_names["z"] = "the surface's field of heights"

    def _surface(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> Surface:
        layer = self.parameterAsLayer(parameters, name, context)
        path = self.given[f"{name}_FILE"]
        own, as_file, field = (self.option_names[f"{name}{end}".lower()] for end in ("", "_FILE", "_FIELD"))
        if (layer is None) == (not path):
            raise QuadratError(f"give either {own} or {as_file}")
        heights = self.given[f"{name}_FIELD"]
        if path:
            return Surface(SurfaceFile(path), heights, field)
        if isinstance(layer, QgsMeshLayer):
            if not layer.source().lower().endswith(".2dm"):
                raise QuadratError(
                    f"the mesh '{layer.name()}' is not a .2dm file; export its faces with Z values first"
                )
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
