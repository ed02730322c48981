"""quadrat:buildindex."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsProcessingContext

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import INDEX_FILES, polygon_options
from ..base.parameters import FileDestination, Layer, Parameters
from ..base.vector import VectorAlgorithm
from ..binding import check_output
from ..io.crs import wkt

HELP = """\
<p>Saves the checked and sorted edges of a polygon layer in a file. Give that file to Quadrat's other algorithms, \
under their advanced parameters, when you use the same layer many times.</p>
<p>The index holds no attributes, and is refused once the layer's polygons have changed.</p>"""


class BuildIndex(VectorAlgorithm):
    NAME = "buildindex"
    TITLE = "Build index"
    TAGS = ("spatial index", "quadtree", "qdx", "polygon")
    HELP = HELP
    PARAMETERS = (
        Layer("INPUT", "Input layer", "The polygons to index."),
        *polygon_options(),
        FileDestination("OUTPUT", "Index", "The .qdx file to write.", kinds=INDEX_FILES),
    )

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        (source,) = self.sources
        path = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        source.choose_fields([])
        files, table = source.stored
        check_output(Path(path), files)
        origin = {"crs": wkt(source.crs)} if source.crs.isValid() else {}
        if source.is_as_stored:
            origin |= {"path": os.path.abspath(source.path), "layer": table}
        with self.job("index", {"path": path, "source": origin}, feedback) as job:
            for _ in self.results(job, feedback):
                pass
        return {"OUTPUT": path}
