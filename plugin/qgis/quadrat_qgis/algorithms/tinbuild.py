"""quadrat:tinbuild and tinexport."""

from __future__ import annotations

import math
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from qgis.core import (
    QgsField,
    QgsProcessingContext,
    QgsWkbTypes,
)

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import RESOURCES
from ..base.parameters import FileDestination, LayerDestination, Parameters
from ..base.tin import JOINING, SURFACE_HELP, TIN_FILES, TinAlgorithm, surface_parameters
from ..base.vector import READING
from ..binding import check_output, polygon_wkb
from ..compat import REAL
from ..io.crs import wkt
from ..io.styles import style_values
from ..io.vector_sink import Row, VectorSink


class TinBuild(TinAlgorithm):
    NAME = "tinbuild"
    TITLE = "Build TIN"
    HELP = f"<p>Stores a surface in a file that is quick to query and can be edited.</p>{SURFACE_HELP}"
    PARAMETERS = (
        *surface_parameters(),
        *JOINING,
        *RESOURCES,
        FileDestination("OUTPUT", "TIN", "The .qtin file to write.", kinds=TIN_FILES),
    )

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        (source,) = self.inputs
        path = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        check_output(Path(path), source.stored[0])
        if not math.isnan(epoch := source.crs.coordinateEpoch()):
            feedback.warning(f"a .qtin file does not record the coordinate epoch; its coordinates are those of {epoch}")
        with self.tin_job("build", {"path": path, "crs": wkt(source.crs) or None}, feedback) as job:
            report = job.finish(feedback.part(READING, 1))
        feedback.info(f"Vertices: {report['vertices']}; triangles: {report['triangles']}")
        return {"OUTPUT": path}


class TinExport(TinAlgorithm):
    NAME = "tinexport"
    TITLE = "Triangles of a TIN"
    HELP = f"<p>Gives a surface's triangles with Z values, and the mean <b>height</b> of each.</p>{SURFACE_HELP}"
    PARAMETERS = (
        *surface_parameters(),
        *JOINING,
        *RESOURCES,
        LayerDestination("OUTPUT", "Triangles", "One polygon for each triangle."),
    )

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        fields = [[QgsField("height", REAL)]]
        kind = QgsWkbTypes.Type.PolygonZ
        sink = VectorSink(self, parameters, context, lambda: fields, kind, self.inputs[0].crs)

        def rows() -> Generator[Row, None, None]:
            with self.tin_job("export", {}, feedback) as job:
                for batch in job.results(feedback.part(READING, 1)):
                    yield from zip(polygon_wkb(batch), batch[:, 2::3].mean(axis=1, keepdims=True).tolist())

        with closing(rows()) as triangles:
            result = sink.write(triangles, self.inputs, feedback)
        style_values(context, result, "height")
        return {"OUTPUT": result}
