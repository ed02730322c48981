"""quadrat:nearbyraster."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import (
    QgsProcessingContext,
)

from ..base.algorithm import QgisFeedback
from ..base.around import CLASSES_AND_RADIUS, COUNTED, RANGE, RANGE_HELP, Around, time_and_tolerance
from ..base.common_parameters import CREATION_OPTIONS, RESOURCES
from ..base.parameters import Extent, Number, Parameters, RasterDestination
from ..binding import A, Rect, Search
from ..io.crs import spatial_reference
from ..io.raster_sink import GeoTiff, Origin, raster_sink
from ..io.styles import style_raster

HELP = """\
<p>Makes a raster of the number of classes among the points near the centre of each cell, such as a map of species \
richness from records. Without a class field, it has the number of points.</p>
<p>The raster is in the CRS of the points.</p>"""
OUTPUT = {"cell_type": "uint32", "nodata": None}


class NearbyRaster(Around):
    NAME = "nearbyraster"
    TITLE = "Points near cells (raster)"
    HELP = HELP + RANGE_HELP
    PARAMETERS = (
        COUNTED,
        *CLASSES_AND_RADIUS,
        *RANGE,
        Number(
            "CELL_SIZE",
            "Cell size",
            "The side of a cell in the points' map units, whatever the unit of the radius.",
            default=100,
        ),
        Extent("EXTENT", "Extent", "The cells start at the extent's top left. By default they cover the points."),
        *time_and_tolerance("cell"),
        *RESOURCES,
        CREATION_OPTIONS,
        RasterDestination("OUTPUT", "Counted cells", "The number of classes, or of points, near each cell."),
    )

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        self.query["cell_size"] = self.given["CELL_SIZE"]
        box = self.parameterAsExtent(parameters, "EXTENT", context, self.sources[A].crs)
        if not box.isNull():
            self.query["extent"] = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        points = self.sources[A]
        file = self.raster_file(parameters, context)
        self.gather_points(feedback)
        self.check_distances(self.positions, self.query["units"], feedback)
        with self.point_set(self.chosen).search(self.query) as search:
            report = search.report()["raster"]
            bands = ["richness" if self.classes else "count"]
            report["output"] = OUTPUT | {"bands": bands, "geotiff_options": report["geotiff_options"]}
            like = Origin(report["transform"], spatial_reference(points.crs), points.stored[0])
            with raster_sink(file, like, report, self.host["threads"], feedback) as sink:
                report["ranges"] = [self._fill(sink, search, report["width"], feedback)]
        style_raster(context, file.name, report)
        return {"OUTPUT": file.name}

    def _fill(self, sink: GeoTiff, search: Search, width: int, feedback: QgisFeedback) -> tuple[float, float]:
        """Writes every row, and gives the lowest and highest value."""
        y = 0
        low = math.inf
        high = 0.0
        for found in self.finds(search, feedback):
            cells = (found.richness if self.classes else found.counts).astype(np.uint32).reshape(-1, width)
            sink.write(Rect(0, y, width, len(cells)), cells[np.newaxis])
            y = y + len(cells)
            low = min(low, float(cells.min()))
            high = max(high, float(cells.max()))
        return low, high
