"""quadrat:select."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing

from qgis.core import QgsFeature, QgsField, QgsProcessingContext

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import RESOURCES
from ..base.parameters import POINTS, Layer, LayerDestination, Parameters
from ..base.search import ONLY_CLASSES, SearchAlgorithm, point_classes, point_layer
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
    NAME = "select"
    TITLE = "Points in windows"
    TAGS = ("select", "extract", "rectangle", "extent", "map sheet", "species", "classes")
    HELP = HELP
    PARAMETERS = (
        point_layer("The points to choose from."),
        Layer("WINDOWS", "Window layer", "Axis-aligned rectangles, which may overlap."),
        point_classes("The points' classes, such as species."),
        ONLY_CLASSES,
        *RESOURCES,
        LayerDestination(
            "OUTPUT", "Points in windows", "The selected points, in the order of their windows.", kind=POINTS
        ),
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
                    f"{boxes.unfilled} windows of '{windows.name}' are not axis-aligned rectangles, so the boxes "
                    "around them are used; for the points in polygons, use 'Locate points in polygons'"
                )
            with self.point_set().search(query, boxes.rows()) as search:
                for found in self.finds(search, feedback):
                    for window, point in zip(found.ranges.tolist(), found.points.tolist()):
                        wkb, values = of_points.get(point)
                        yield wkb, values + of_windows.get(window)
