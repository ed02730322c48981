"""quadrat:flatten."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingContext

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import GRID_SIZE, SLIVER_AREA, polygon_options
from ..base.one_layer import OneLayer
from ..base.parameters import Field, Layer, LayerDestination, Parameters
from ..binding import A, TableJob
from ..io.records import plain
from ..io.styles import style_features, style_values

HELP = """\
<p>Cuts polygons that overlap each other into pieces that do not. Each piece is all that the same features cover, and \
has their <b>count</b>. With a class field it has their <b>richness</b> too: how many species' ranges lie here?</p>
<p>With a <b>priority field</b>, each place goes to the feature with the lowest value instead, which keeps its fields. \
Of equal values the first feature wins, and NULL comes last.</p>"""
INPUT = Layer("INPUT", "Input layer", "Polygons that may overlap each other.")


class Flatten(OneLayer):
    NAME = "flatten"
    TITLE = "Flatten overlaps"
    TAGS = ("overlap", "self union", "count overlapping", "stack", "species ranges", "richness", "priority", "sliver")
    HELP = HELP
    PARAMETERS = (
        INPUT,
        Field("CLASS_FIELD", "Class field", "The features' classes, such as species. NULL is no class."),
        Field("PRIORITY", "Priority field", "The lowest value wins, such as the year in which a reserve was made."),
        GRID_SIZE,
        SLIVER_AREA,
        *polygon_options(INPUT),
        LayerDestination("OUTPUT", "Flattened", "Pieces that do not overlap."),
    )

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        (source,) = self.sources
        classes = self.given["CLASS_FIELD"]
        priority = self.given["PRIORITY"]
        if not priority:
            source.choose_fields([classes] if classes else [])
        column = source.column(priority) if priority else 0

        def push(job: TableJob, records: list[list[Any]]) -> None:
            if classes or priority:
                job.push_classes(A, [plain(record[column]) for record in records])

        options = {"classes": bool(classes), "priority": bool(priority)}
        merge = partial(self.merge, "flatten", options, parameters, context, feedback, push=push)
        if priority:
            result, _ = merge(keeps_ids=True)
            style_features(context, result, source.renderer)
        else:
            result, names = merge(kept=[])
            style_values(context, result, names[-1])
        return {"OUTPUT": result}
