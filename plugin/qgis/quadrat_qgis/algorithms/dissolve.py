"""quadrat:dissolve."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsWkbTypes

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import GRID_SIZE, SLIVER_AREA, polygon_options
from ..base.native import run_native
from ..base.one_layer import OneLayer
from ..base.parameters import ANY_GEOMETRY, Fields, Flag, Layer, LayerDestination, Parameters
from ..binding import TableJob
from ..io.records import plain
from ..io.styles import style_features

HELP = """\
<p>Unites the polygons that have the same values in the dissolve fields, or all of them. NULL is a value like any \
other.</p>
<p>Each result is a valid multipolygon. It has the fields of the group's first feature, the sums that you ask for in \
place of theirs, and <b>count</b>, the number of its features.</p>
<p>If disjoint polygons are kept separate, each has the count and the sums of the features in it. A feature that lies \
in several gives each a share of its value by area.</p>
<p>Points and lines are passed to QGIS's own algorithm of the same name.</p>"""
INPUT = Layer("INPUT", "Input layer", "The polygons to unite.", kinds=(ANY_GEOMETRY,))


class Dissolve(OneLayer):
    """The parameters are those of QGIS's algorithm of the same name, so that a model can use either."""

    NAME = "dissolve"
    TITLE = "Dissolve"
    TAGS = ("merge", "union", "combine", "aggregate", "group", "sum", "sliver")
    HELP = HELP
    PARAMETERS = (
        INPUT,
        Fields("FIELD", "Dissolve fields", "The fields whose values make a group; none makes one of all features."),
        Fields("SUM", "Fields to sum", "Numeric fields to add up in each group, such as people."),
        Flag("SEPARATE_DISJOINT", "Keep disjoint features separate", "Makes each polygon of a group a feature."),
        GRID_SIZE,
        SLIVER_AREA,
        *polygon_options(INPUT),
        LayerDestination("OUTPUT", "Dissolved", "A feature for each group.", kind=ANY_GEOMETRY),
    )

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        (source,) = self.sources
        if source.is_lines or source.geometry_type == QgsWkbTypes.GeometryType.PointGeometry:
            return {"OUTPUT": run_native(self, parameters, context, feedback)}
        names = [field.name() for field in source.fields()]
        by, sums = ([source.column(name) for name in self.given[key]] for key in ("FIELD", "SUM"))
        options = {
            "by": [names[column] for column in by],
            "sum": [names[column] for column in sums],
            "single_parts": self.given["SEPARATE_DISJOINT"],
        }

        def push(job: TableJob, records: list[list[Any]]) -> None:
            job.push_values([[plain(record[column]) for column in by + sums] for record in records])

        kept = [column for column in range(len(names)) if column in by or column not in sums]
        result, _ = self.merge("dissolve", options, parameters, context, feedback, kept=kept, push=push)
        style_features(context, result, source.renderer)
        return {"OUTPUT": result}
