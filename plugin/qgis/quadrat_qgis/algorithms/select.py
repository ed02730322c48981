"""quadrat:select."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from typing import ClassVar

from qgis.core import QgsFeature, QgsField, QgsProcessingContext, QgsProcessingParameterFeatureSink

from ..base.algorithm import Parameters, QgisFeedback
from ..base.search import SearchAlgorithm
from ..base.vector import POINTS, POLYGONS
from ..binding import B
from ..compat import LONG
from ..io.columns import Boxes
from ..io.crs import move_points
from ..io.spool import Spool
from ..io.styles import style_features
from ..io.vector_sink import Row, VectorSink

HELP = """\
<p>Extracts the points of chosen classes in each of many windows, such as the oaks on each map sheet. A point comes \
once for each window that holds it, border included, with the window's id and fields.</p>
<p>A window is an axis-aligned rectangle in its layer's CRS. Any other polygon stands for the box around it.</p>
<p>The points keep their coordinates and their CRS.</p>"""


class Select(SearchAlgorithm):
    LAYERS: ClassVar = {"POINTS": [POINTS], "WINDOWS": [POLYGONS]}

    def name(self) -> str:
        return "select"

    def displayName(self) -> str:
        return "Points in windows"

    def tags(self) -> list[str]:
        return ["select", "extract", "rectangle", "extent", "map sheet", "species", "classes"]

    def shortHelpString(self) -> str:
        return HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_layer("POINTS", "Point layer", "The points to choose from.")
        self.add_layer("WINDOWS", "Window layer", "Upright rectangles, which may overlap.")
        self.add_classes("The points' classes, such as species.")
        self.add_resources()
        self.add(
            QgsProcessingParameterFeatureSink("OUTPUT", "Points in windows", POINTS),
            "The selected points, in the order of their windows.",
        )

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        points, windows = self.sources
        move_points(points, windows, context, feedback)
        fields = points.fields(), [QgsField("window", LONG), *windows.fields()]
        sink = VectorSink(self, parameters, context, lambda: fields, points.wkb_type, points.crs)
        with closing(self._rows(feedback)) as rows:
            result = sink.write(rows, self.sources, feedback)
        style_features(context, result, points.renderer)
        return {"OUTPUT": result}

    def _rows(self, feedback: QgisFeedback) -> Generator[Row, None, None]:
        points, windows = self.sources
        boxes = Boxes(windows)
        query = {"shape": "rectangle", "list": True, "classes": self.chosen}
        with Spool() as of_points, Spool() as of_windows:

            def keep_windows(features: list[QgsFeature]) -> None:
                of_windows.extend([feature.id(), *windows.values(feature)] for feature in features)

            self.gather_points(feedback, lambda features: of_points.extend(map(points.row, features)))
            self.gather(B, [boxes], feedback, keep_windows)
            if boxes.unfilled:
                feedback.warning(
                    f"{boxes.unfilled} windows of '{windows.name}' are no axis-aligned rectangles, so the boxes "
                    "around them are used; for the points in polygons, use 'Locate points in polygons'"
                )
            with self.point_set().search(query, boxes.rows()) as search:
                for found in self.finds(search, feedback):
                    for window, point in zip(found.ranges.tolist(), found.points.tolist()):
                        wkb, values = of_points.get(point)
                        yield wkb, values + of_windows.get(window)
