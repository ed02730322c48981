"""What counting around sites and around cells share: the range, in space and in time."""

from __future__ import annotations

from typing import ClassVar

from qgis.core import (
    QgsProcessingContext,
)

from ..binding import A, Times, choices
from ..io.columns import Moments
from .common_parameters import DATE_ORDER
from .parameters import Choice, Field, Number, Parameter, Parameters, Text
from .search import ONLY_CLASSES, SearchAlgorithm, distance_units, point_classes, point_layer

RANGE_HELP = """\
<p>The range is a true <b>disk</b>, or a <b>square</b> that reaches the radius along each axis. Its border is \
included. On longitude and latitude, choose metres: they are measured on the ellipsoid.</p>
<p>A point with a NULL class counts as a point, and as no class.</p>
<p>To count only the points that are also near in time, give a time field and a time window, under the advanced \
parameters.</p>"""

COUNTED = point_layer("The points to count, such as species records.")
CLASSES_AND_RADIUS = (
    point_classes("The points' classes, such as species. Without it, only points are counted."),
    ONLY_CLASSES,
    Number("RADIUS", "Radius", "The distance from a site within which points are counted.", default=100),
)
RANGE = (
    distance_units("Radius units"),
    Choice("SHAPE", "Shape", "The shape of the area around a site.", choices=choices.RANGE_SHAPES, default="disk"),
    Field(
        "TIME_FIELD", "Time field", "The points' times: dates, or numbers such as years.", advanced=True, of="POINTS"
    ),
)


def time_and_tolerance(place: str) -> tuple[Parameter, ...]:
    """`place` is what points are counted around."""
    return (
        Text(
            "TIME",
            f"Time of every {place}",
            "One time for all sites or cells: a date such as 2020-12-31, or a number.",
            advanced=True,
        ),
        Text(
            "TIME_WINDOW",
            "Time window",
            "How long before or after a site a point counts: days, or 36h, 90min or 30s; for numbers, in their unit.",
            advanced=True,
        ),
        DATE_ORDER,
        Number(
            "TOLERANCE",
            "Tolerance",
            "Points up to this share of the radius beyond it may count too, which is faster.",
            advanced=True,
        ),
    )


class Around(SearchAlgorithm):
    NEEDS: ClassVar = SearchAlgorithm.NEEDS | {"TIME_FIELD": "TIME_WINDOW", "TIME_WINDOW": "TIME_FIELD"}

    TAGS = ("richness", "species", "count", "buffer", "radius", "within distance", "occurrences", "density")

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        self.time_field = self.given["TIME_FIELD"]
        self.times = Times(self.host, self.given["DATE_ORDER"])
        if self.time_field:
            self.moments = Moments(self.sources[A], self.time_field, self.times)
        self.sources[A].choose_fields([name for name in (self.class_field, self.time_field) if name])
        self.query = self.options_from("RADIUS", "SHAPE", "UNITS", "TIME", "DATE_ORDER", "TIME_WINDOW", "TOLERANCE")
