"""What counting around sites and around cells share: the range, in space and in time."""

from __future__ import annotations

from typing import ClassVar

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..binding import A, Times
from ..io.columns import Moments
from .algorithm import DOUBLE, Parameters
from .search import SearchAlgorithm

# Models store positions in this list: add at the end only. A moving window has a list of its own.
SHAPES = {"square": "Square", "disk": "Disk"}

# Models store positions in this list: add at the end only.
DATE_ORDERS = {None: "Not given", "dmy": "dmy (day first)", "mdy": "mdy (month first)"}

RANGE_HELP = """\
<p>The range is a true <b>disk</b>, or a <b>square</b> that reaches the radius along each axis. Its border is \
included. On longitude and latitude, choose metres: they are measured on the ellipsoid.</p>
<p>A point with a NULL class counts as a point, and as no class.</p>
<p>To count only the points that are also near in time, give a time field and a time window, under the advanced \
parameters.</p>"""


class Around(SearchAlgorithm):
    NEEDS: ClassVar = SearchAlgorithm.NEEDS | {"TIME_FIELD": "TIME_WINDOW", "TIME_WINDOW": "TIME_FIELD"}

    def tags(self) -> list[str]:
        return ["richness", "species", "count", "buffer", "radius", "within distance", "occurrences", "density"]

    def add_radius(self) -> None:
        self.add_classes("The points' classes, such as species. Without it, only points are counted.")
        radius = QgsProcessingParameterNumber("RADIUS", "Radius", DOUBLE, 100, minValue=0)
        self.add(radius, "The distance from a site within which points are counted.")

    def add_range(self) -> None:
        self.add_units("Radius units")
        choice = QgsProcessingParameterEnum
        shape = choice("SHAPE", "Shape", list(SHAPES.values()), defaultValue=list(SHAPES).index("disk"))
        self.add(shape, "The shape of the area around a site.")
        self.add_field("TIME_FIELD", "Time field", "POINTS", "Dates, or numbers such as years.", advanced=True)

    def add_advanced(self, place: str) -> None:
        add = self.add
        text = QgsProcessingParameterString
        time = text("TIME", f"Time of every {place}", optional=True)
        add(time, "One time for all sites or cells: a date such as 2020-12-31, or a number.", advanced=True)
        window = text("TIME_WINDOW", "Time window", optional=True)
        add(
            window,
            "How long before or after a site a point counts: days, or 36h, 90min or 30s; for numbers, in their unit.",
            advanced=True,
        )
        order = QgsProcessingParameterEnum("DATE_ORDER", "Date order", list(DATE_ORDERS.values()), defaultValue=0)
        add(order, "Whether the day or the month comes first in text such as 1/2/2020.", advanced=True)
        tolerance = QgsProcessingParameterNumber("TOLERANCE", "Tolerance", DOUBLE, optional=True, minValue=0)
        add(tolerance, "Points up to this share of the radius beyond it may count too, which is faster.", advanced=True)
        self.add_resources()

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        self.time_field = self.optional_text(parameters, "TIME_FIELD", context)
        order = list(DATE_ORDERS)[self.parameterAsEnum(parameters, "DATE_ORDER", context)]
        self.times = Times(self.host, order)
        if self.time_field:
            self.moments = Moments(self.sources[A], self.time_field, self.times)
        self.sources[A].choose_fields([name for name in (self.class_field, self.time_field) if name])
        self.query: Parameters = {
            "radius": self.parameterAsDouble(parameters, "RADIUS", context),
            "shape": list(SHAPES)[self.parameterAsEnum(parameters, "SHAPE", context)],
            "units": self.units(parameters, context),
            "time": self.optional_text(parameters, "TIME", context),
            "date_order": order,
            "time_window": self.optional_text(parameters, "TIME_WINDOW", context),
            "tolerance": self.optional_number(parameters, "TOLERANCE", context),
        }
