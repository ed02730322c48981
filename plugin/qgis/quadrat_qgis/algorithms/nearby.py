"""quadrat:nearby."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from itertools import chain
from typing import ClassVar

import numpy as np
from qgis.core import QgsField, QgsProcessingContext

from ..base.algorithm import QgisFeedback
from ..base.around import CLASSES_AND_RADIUS, COUNTED, RANGE, RANGE_HELP, Around, time_and_tolerance
from ..base.common_parameters import RESOURCES
from ..base.parameters import POINTS, Field, Layer, LayerDestination, Parameters
from ..binding import B, QuadratError
from ..compat import INT
from ..io.columns import Column, Moments, Positions, Radii
from ..io.crs import move_points
from ..io.spool import Spool
from ..io.styles import style_values
from ..io.vector_sink import Row, VectorSink

HELP = """\
<p>Adds to each site <b>count</b>, the number of points near it, and <b>richness</b>, the number of their classes: how \
many species were recorded within 50 m of each plot?</p>
<p>Distances are measured in the CRS of the sites. A site that lacks a position, a radius or a time gets NULL.</p>"""


class Nearby(Around):
    NAME = "nearby"
    TITLE = "Points near sites"
    HELP = HELP + RANGE_HELP
    PARAMETERS = (
        COUNTED,
        Layer(
            "SITES",
            "Site layer",
            "The places to count around. A site that is also a point counts itself.",
            kinds=(POINTS,),
        ),
        *CLASSES_AND_RADIUS,
        Field("RADIUS_FIELD", "Radius field", "Each site's own radius, in place of the one above.", of="SITES"),
        *RANGE,
        Field(
            "SITES_TIME_FIELD",
            "Time field of the sites",
            "The sites' time field, if it has another name than the points' field.",
            advanced=True,
            of="SITES",
        ),
        *time_and_tolerance("site"),
        *RESOURCES,
        LayerDestination("OUTPUT", "Counted sites", "The sites with added fields.", kind=POINTS),
    )
    NEEDS: ClassVar = Around.NEEDS | {"SITES_TIME_FIELD": "TIME_FIELD"}

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        sites = self.sources[B]
        # In the order that the library takes a range's numbers.
        self._ranges: list[Column] = [Positions(sites)]
        if radii := self.given["RADIUS_FIELD"]:
            self.query["radius"] = None
            self._ranges.append(Radii(sites, radii))
        own = self.given["SITES_TIME_FIELD"]
        if own and self.query["time"]:
            raise QuadratError(f"give {self.option_names['sites_time_field']} or {self.option_names['time']}, not both")
        if self.time_field and not self.query["time"]:
            self._ranges.append(Moments(sites, own or self.time_field, self.times))

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        points, sites = self.sources
        move_points(points, sites, context, feedback)
        added = [QgsField(name, INT) for name in (("count", "richness") if self.classes else ("count",))]
        sink = VectorSink.extending(sites, lambda: added, self, parameters, context)
        with closing(self._rows(len(added), feedback)) as rows:
            result = sink.write(rows, self.sources, feedback)
        style_values(context, result, sink.layout.names[-1])
        return {"OUTPUT": result}

    def _rows(self, added: int, feedback: QgisFeedback) -> Generator[Row, None, None]:
        with Spool() as kept:
            self.gather_points(feedback)
            self.gather(B, self._ranges, feedback, lambda batch: kept.extend([list(map(self.sources[B].row, batch))]))
            self.check_distances(self._ranges[0], self.query["units"], feedback)
            waiting = chain.from_iterable(kept)
            numbers = np.hstack([column.rows() for column in self._ranges])
            with self.point_set(self.chosen).search(self.query, numbers) as search:
                for found in self.finds(search, feedback):
                    records = np.column_stack([found.counts, found.richness][:added])
                    for record, (wkb, values) in zip(records.tolist(), waiting):
                        yield wkb, values + ([None] * added if record[0] < 0 else record)
