"""What the moving windows share."""

from __future__ import annotations

from typing import Any, Literal

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..binding import Feedback, WindowJob
from ..io.projections import Projections
from ..io.raster_sink import Origin, raster_sink
from ..io.styles import style_raster
from .algorithm import DOUBLE, INTEGER, Algorithm, Parameters

# Models store positions in these lists: add at the end only.
SHAPES = {"square": "Square", "disk": "Disk"}
UNITS = {"cells": "Cells", "map": "Map units", "metres": "Metres"}

WINDOW_HELP = """\
<p>A <b>square</b> holds the cells up to the radius away along each axis. A <b>disk</b> holds the cells whose centres \
are within the radius. Windows are cut at the raster's edge.</p>
<p>Nodata, NaN and masked cells are not a class, and stay nodata unless you fill them.</p>
<p>For a continuous raster such as elevation, make classes with a number of bins or a bin width, under the advanced \
parameters.</p>"""


class Window(Algorithm):
    KIND: Literal["richness", "diversity"]

    def name(self) -> str:
        return self.KIND

    def displayName(self) -> str:
        return f"Window {self.KIND}"

    def groupId(self) -> str:
        return "movingwindow"

    def group(self) -> str:
        return "Moving window"

    def add_window(self) -> None:
        add = self.add
        number = QgsProcessingParameterNumber
        self.add_raster("INPUT", "Input layer", "BAND")
        radius = number("RADIUS", "Radius", DOUBLE, 5, minValue=0)
        add(radius, "How far the window reaches from its centre cell; 0 is the cell alone.")
        units = QgsProcessingParameterEnum("UNITS", "Radius units", list(UNITS.values()), defaultValue=0)
        add(
            units,
            "Cells, the unit of the layer's coordinates, or metres, which are on the ground in longitude and latitude.",
        )
        shape = QgsProcessingParameterEnum("SHAPE", "Window shape", list(SHAPES.values()), defaultValue=0)
        add(shape, "The shape of the window.")
        fill = QgsProcessingParameterBoolean("FILL_NODATA", "Also compute nodata cells", False)
        add(fill, "Computes the window of a cell even if the cell itself has no class.")

    def add_advanced(self) -> None:
        add = self.add
        number = QgsProcessingParameterNumber
        text = QgsProcessingParameterString
        radii = text("RADII", "Several radii", optional=True)
        add(radii, "Several radii, such as 5,10,50, in place of the one above. Each gets its own bands.", advanced=True)
        self.add_ignore(advanced=True)
        least = number("MIN_VALID", "Least valid share", DOUBLE, optional=True, minValue=0, maxValue=1)
        add(least, "Gives nodata where less than this share of the window has a class.", advanced=True)
        nodata = text("NODATA", "Nodata value", optional=True)
        add(nodata, "Replaces the band's own nodata value; 'none' makes every value a class.", advanced=True)
        bins = number("BINS", "Number of bins", INTEGER, optional=True, minValue=1)
        add(bins, "Makes classes from equal intervals between the lowest and highest value.", advanced=True)
        width = number("BIN_WIDTH", "Bin width", DOUBLE, optional=True, minValue=0)
        add(width, "Makes classes from intervals of this width, counted from zero.", advanced=True)
        self.add_resources()
        self.add_creation_options()

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.source = self.open_raster(parameters, "INPUT", "BAND", context)
        bins = self.optional_number(parameters, "BINS", context)
        if radii := self.parameterAsString(parameters, "RADII", context).strip():
            self.option_names["radius"] = self.option_names["radii"]
        self.options: Parameters = {
            "radius": radii or self.parameterAsDouble(parameters, "RADIUS", context),
            "ignore": self.parameterAsString(parameters, "IGNORE", context),
            "min_valid": self.optional_number(parameters, "MIN_VALID", context),
            "units": list(UNITS)[self.parameterAsEnum(parameters, "UNITS", context)],
            "shape": list(SHAPES)[self.parameterAsEnum(parameters, "SHAPE", context)],
            "fill_nodata": self.parameterAsBoolean(parameters, "FILL_NODATA", context),
            "nodata": self.optional_text(parameters, "NODATA", context),
            "bins": None if bins is None else int(bins),
            "bin_width": self.optional_number(parameters, "BIN_WIDTH", context),
        }

    def compute(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: Feedback
    ) -> tuple[str, dict[str, Any]]:
        """Writes OUTPUT, and gives its path and the job's report."""
        file = self.raster_file(parameters, context)
        with self.source as source, WindowJob(self.KIND, source, self.options, self.host) as job:
            Projections(source.crs).check_window(source.description, self.options, f"'{source.name}'", feedback)
            like = Origin(source.description["transform"], source.reference, source.stored[0], source.dataset)
            with raster_sink(file, like, job.report(), self.host["threads"], feedback) as sink:
                report = job.run(sink, feedback)
        style_raster(context, file.name, report)
        return file.name, report
