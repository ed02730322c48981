"""quadrat:richness."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..binding import Feedback, QuadratError, RichnessJob
from ..raster_sink import raster_sink
from ..raster_source import open_source
from ..styles import style_counts
from .base import DOUBLE, INTEGER, Algorithm, Parameters

# Models store positions in these lists: add at the end only.
SHAPES = {"square": "Square", "disk": "Disk"}
UNITS = {"cells": "Cells", "map": "Map units"}

HELP = """\
<p>Counts the distinct classes in a window around every cell of a categorical raster, such as a land-cover map. \
The count is exact for any radius and any number of classes.</p>
<p>A <b>square</b> holds the cells up to the radius away along each axis. A <b>disk</b> holds the cells whose centres \
are within the radius. Windows are cut at the raster's edge.</p>
<p>Nodata, NaN and masked cells are not a class, and stay nodata unless you fill them.</p>
<p>For a continuous raster such as elevation, make classes with a number of bins or a bin width, under the advanced \
parameters.</p>"""


class Richness(Algorithm):
    def name(self) -> str:
        return "richness"

    def displayName(self) -> str:
        return "Window richness"

    def groupId(self) -> str:
        return "movingwindow"

    def group(self) -> str:
        return "Moving window"

    def tags(self) -> list[str]:
        return ["diversity", "variety", "neighbors", "neighbourhood", "focal", "land cover", "classes", "patch"]

    def shortHelpString(self) -> str:
        return HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        add, number = self.add, QgsProcessingParameterNumber
        add(QgsProcessingParameterRasterLayer("INPUT", "Input layer"), "A raster whose values are classes.")
        # QGIS 3.22 ignores the default of a band that is not optional.
        add(QgsProcessingParameterBand("BAND", "Band", 1, "INPUT", optional=True), "The band to read.")
        radius = number("RADIUS", "Radius", DOUBLE, 5, minValue=0)
        add(radius, "How far the window reaches from its centre cell; 0 is the cell alone.")
        units = QgsProcessingParameterEnum("UNITS", "Radius units", list(UNITS.values()), defaultValue=0)
        add(units, "Cells, or the unit of the layer's coordinates.")
        shape = QgsProcessingParameterEnum("SHAPE", "Window shape", list(SHAPES.values()), defaultValue=0)
        add(shape, "The outline of the window.")
        fill = QgsProcessingParameterBoolean("FILL_NODATA", "Also compute nodata cells", False)
        add(fill, "Gives every cell a count; an empty window gives 0.")
        nodata = QgsProcessingParameterString("NODATA", "Nodata value", optional=True)
        add(nodata, "Replaces the band's own nodata value; 'none' makes every value a class.", advanced=True)
        bins = number("BINS", "Number of bins", INTEGER, optional=True, minValue=1)
        add(bins, "Makes classes from equal intervals between the lowest and highest value.", advanced=True)
        width = number("BIN_WIDTH", "Bin width", DOUBLE, optional=True, minValue=0)
        add(width, "Makes classes from intervals of this width, counted from zero.", advanced=True)
        self.add_resources()
        creation = QgsProcessingParameterString("CREATION_OPTIONS", "Creation options", optional=True)
        add(creation, "GDAL's options for the output, such as COMPRESS=ZSTD|ZSTD_LEVEL=1.", advanced=True)
        add(QgsProcessingParameterRasterDestination("OUTPUT", "Richness"), "The number of classes around each cell.")
        self.addOutput(QgsProcessingOutputNumber("MINIMUM", "Lowest richness"))
        self.addOutput(QgsProcessingOutputNumber("MAXIMUM", "Highest richness"))

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        layer = self.parameterAsRasterLayer(parameters, "INPUT", context)
        if layer is None or not layer.isValid():
            raise QuadratError(self.invalidRasterError(parameters, "INPUT"))
        band = self.optional_number(parameters, "BAND", context)
        self.source = open_source(layer, 1 if band is None else int(band))
        bins = self.optional_number(parameters, "BINS", context)
        self.options = {
            "radius": self.parameterAsDouble(parameters, "RADIUS", context),
            "units": list(UNITS)[self.parameterAsEnum(parameters, "UNITS", context)],
            "shape": list(SHAPES)[self.parameterAsEnum(parameters, "SHAPE", context)],
            "fill_nodata": self.parameterAsBoolean(parameters, "FILL_NODATA", context),
            "nodata": self.parameterAsString(parameters, "NODATA", context) or None,
            "bins": None if bins is None else int(bins),
            "bin_width": self.optional_number(parameters, "BIN_WIDTH", context),
        }
        self.creation_options = self.parameterAsString(parameters, "CREATION_OPTIONS", context)

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: Feedback) -> Parameters:
        path = self.parameterAsOutputLayer(parameters, "OUTPUT", context)
        with self.source, RichnessJob(self.source, self.options, self.host) as job:
            threads = self.host["threads"]
            with raster_sink(path, self.source, job.report(), self.creation_options, threads, feedback) as sink:
                report = job.run(sink, feedback)
        low, high = report["minimum"], report["maximum"]
        if high is not None:
            style_counts(context, path, low, high)
        return {"OUTPUT": path, "MINIMUM": low, "MAXIMUM": high}
