"""quadrat:buildindex."""

from __future__ import annotations

import os
from pathlib import Path
from typing import ClassVar

from qgis.core import QgsProcessingContext, QgsProcessingParameterFileDestination

from ..base.algorithm import Parameters, QgisFeedback
from ..base.vector import INDEX_FILES, POLYGONS, VectorAlgorithm
from ..io.crs import wkt
from ..io.staging import check_output

HELP = """\
<p>Saves the checked and sorted edges of a polygon layer in a file. Give that file to Quadrat's other algorithms, \
under their advanced parameters, when you use the same layer many times.</p>
<p>The index holds no attributes, and is refused once the layer's polygons have changed.</p>"""


class BuildIndex(VectorAlgorithm):
    LAYERS: ClassVar = {"INPUT": [POLYGONS]}

    def name(self) -> str:
        return "buildindex"

    def displayName(self) -> str:
        return "Build index"

    def tags(self) -> list[str]:
        return ["spatial index", "quadtree", "qdx", "polygon"]

    def shortHelpString(self) -> str:
        return HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_layer("INPUT", "Input layer", "The polygons to index.")
        self.add_engine_options()
        self.add(QgsProcessingParameterFileDestination("OUTPUT", "Index", INDEX_FILES), "The .qdx file to write.")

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
